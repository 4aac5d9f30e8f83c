"""Which numbers of particles a mapped operator conserves."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from .._arrays import POWERS_OF_I, Array
from ..problems._conservation import cancels, random_codes
from ..problems._spin_order import SPIN_ORDERS, spin_modes
from ._qubit_ops import as_pauli_sum
from ._register import Register, register_on


class QubitNumbers:
    """Commutators of a qubit operator with numbers of particles.

    A mode's number is (1 ± Z^r) / 2 for some qubits r. Its commutator with a string X^x Z^z that
    flips the mode is ± X^x Z^(z + r), up to a common factor, and with any other string is zero.
    """

    def __init__(self, op: SparsePauliOp, register: Register) -> None:
        x, z, size = op.paulis.x, op.paulis.z, register.num_qubits
        self._register, codes = register, random_codes(2 * size)
        vacuum = register.bits.decode(np.zeros(size, np.uint8))
        self._signs = 1 - 2 * vacuum.astype(int)
        self._flips = register.bits.decode(x) ^ vacuum
        self._turns = _codes((register.bits.decode(np.eye(size)) ^ vacuum).T, codes[size:])
        self._strings = _codes(x, codes[:size]) ^ _codes(z, codes[size:])
        self._factors = op.coeffs * POWERS_OF_I[(x & z).sum(axis=1) % 4]

    def conserves(self, modes: Array) -> bool:
        """Return whether the operator conserves the number of particles in some modes."""
        terms, places = np.nonzero(self._flips[:, modes])
        values = self._factors[terms] * self._signs[modes[places]]
        return cancels(self._strings[terms] ^ self._turns[modes[places]], values)

    def spin_orders(self) -> tuple[str, ...]:
        """Return the orders that conserve alpha and beta. A tapered mapper settles a tie."""
        size = self._register.encoding.num_modes
        orders = tuple(
            order
            for order in (() if size % 2 else SPIN_ORDERS)
            if all(map(self.conserves, spin_modes(size, order)))
        )
        known = getattr(self._register.mapper, "spin_order", None)
        return (known,) if known is not None and known in orders else orders


def _codes(rows: Array, codes: Array) -> Array:
    found = np.zeros(len(rows), np.uint64)
    for column, code in zip(rows.T, codes, strict=True):
        found ^= column * code
    return found


def qubit_spin_orders(qubit_op: Any, mapper: Any) -> tuple[str, ...]:
    """Return the spin orders in which a mapped operator conserves the alpha and beta numbers."""
    op = as_pauli_sum(qubit_op)
    return QubitNumbers(op, register_on(mapper, op.num_qubits)).spin_orders()
