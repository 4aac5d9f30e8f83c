"""From a qubit operator back to a ``FermionicOp``."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_nature.second_q.operators import FermionicOp

from .. import gf2
from .._arrays import POWERS_OF_I, Array, offsets_of
from .._limits import require_memory
from ..encoding._encoding import Encoding
from ..operators._ladders import TO_LADDERS
from ..operators._majorana_sum import ROUNDING, MajoranaSum
from ._dense import encode_sum
from ._qubit_ops import as_pauli_sum


def _monomials(op: SparsePauliOp, encoding: Encoding) -> tuple[Array, Array, Array]:
    """Return each string's even and odd Majoranas, and its monomial's coefficient."""
    table, size = encoding._table, encoding.num_modes
    x, z = gf2.unpack(table.x, size), gf2.unpack(table.z, size)
    crossed = gf2.multiply(op.paulis.x, z.T) ^ gf2.multiply(op.paulis.z, x.T)
    # An even monomial anticommutes with its own factors, and an odd one with all the others.
    factors = crossed ^ (crossed.sum(axis=1, keepdims=True) % 2).astype(np.uint8)
    indices = np.nonzero(factors)[1].astype(np.int32)
    units = MajoranaSum(indices, offsets_of(factors.sum(axis=1)), np.ones(len(op), complex))
    return factors[:, ::2], factors[:, 1::2], op.coeffs * encode_sum(units, encoding).coeffs


def unmap(qubit_op: Any, encoding_for: Callable[[int], Encoding], tolerance: float) -> FermionicOp:
    """Return the ``FermionicOp`` that the encoding of its size sends to a qubit operator."""
    op = as_pauli_sum(qubit_op)
    even, odd, coeffs = _monomials(op, encoding_for(op.num_qubits))
    widest = int((even | odd).sum(axis=1).max())
    require_memory(200 << widest, f"a string on {widest} modes, which has 2^{widest} ladder terms,")
    tables: dict[tuple[tuple[int, ...], tuple[int, ...]], Array] = {}
    for term, coeff in enumerate(coeffs.tolist()):
        flips = tuple(np.flatnonzero(even[term] ^ odd[term]).tolist())
        key = flips, tuple(np.flatnonzero(even[term] & odd[term]).tolist())
        if key not in tables:
            tables[key] = np.zeros((2,) * len(flips), complex)
        tables[key][tuple(odd[term, list(flips)])] += coeff
    sizes = [1 << len(flips) + len(pairs) for flips, pairs in tables]
    require_memory(200 * min(sum(sizes), 4**op.num_qubits), "the FermionicOp")
    terms: dict[str, complex] = defaultdict(complex)
    for (flips, pairs), table in tables.items():
        _add_ladder_terms(terms, flips, pairs, table)
    scale = np.abs(coeffs[(even | odd).any(axis=1)]).max(initial=0)
    floor = max(tolerance, ROUNDING) * scale
    kept = {label: value for label, value in terms.items() if abs(value) > floor}
    return FermionicOp(kept, num_spin_orbitals=op.num_qubits, copy=False)


def _add_ladder_terms(
    terms: dict[str, complex], flips: tuple[int, ...], pairs: tuple[int, ...], table: Array
) -> None:
    """Add the monomials on given modes, each pair being 2n - 1."""
    for _ in flips:
        table = np.tensordot(table, TO_LADDERS, (0, 1))
    table = (
        table * POWERS_OF_I[(len(flips) * (len(flips) - 1) // 2 + 2 * len(flips) * len(pairs)) % 4]
    )
    for pattern in np.argwhere(table).tolist():
        ladders = [(mode, f"{'-+'[up]}_{mode}") for mode, up in zip(flips, pattern, strict=True)]
        for count in range(len(pairs) + 1):
            value = complex(table[tuple(pattern)]) * 2**count * (-1) ** (len(pairs) - count)
            for chosen in itertools.combinations(pairs, count):
                factors = sorted(ladders + [(mode, f"+_{mode} -_{mode}") for mode in chosen])
                terms[" ".join(text for _, text in factors)] += value
