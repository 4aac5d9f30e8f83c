"""The Pauli strings that some operators share, and each operator's coefficients on them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from .. import gf2
from .._arrays import Array

# An imaginary part below this share of the largest coefficient is rounding.
_ROUNDING = 1e-12


def pack_strings(x: Array, z: Array) -> Array:
    """Return strings by row, X or Z part, and word."""
    padding = np.zeros((len(x), 0 if x.shape[1] else 1), bool)  # At least one word.
    parts = [gf2.pack(np.hstack([bits, padding])) for bits in (x, z)]
    return np.stack(parts, axis=1).view(np.int64)


def unpack_strings(strings: Array, num_qubits: int) -> tuple[Array, Array]:
    """Undo :func:`pack_strings`."""
    x, z = (gf2.unpack(strings[:, part], num_qubits).view(bool) for part in range(2))
    return x, z


def pauli_sum(strings: Array, coeffs: Array, num_qubits: int) -> SparsePauliOp:
    """Return packed strings and their coefficients as an operator."""
    x, z = unpack_strings(strings, num_qubits)
    return SparsePauliOp(PauliList.from_symplectic(z, x), coeffs)


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return where each distinct row first occurs, and which of them each row is."""
    flat = np.ascontiguousarray(rows).reshape(len(rows), int(np.prod(rows.shape[1:])))
    keys = flat.view(f"V{flat.shape[1] * flat.itemsize}")[:, 0]
    _, firsts, classes = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, classes


class Terms(NamedTuple):
    """Operators as real parts: 2k is the Hermitian part of operator k, and 2k + 1 the rest over i.

    Attributes:
        num_qubits: The width of the operators.
        strings: The distinct strings but the identity, packed, with the largest coefficients first.
        string: Each term's string, in ascending order.
        part: Each term's part.
        coeffs: Each term's coefficient.
        constants: Each part's multiple of the identity.
    """

    num_qubits: int
    strings: Array
    string: Array
    part: Array
    coeffs: Array
    constants: Array

    @classmethod
    def of(cls, ops: Sequence[SparsePauliOp]) -> Terms:
        """Merge the strings of operators that have one width."""
        x, z = np.vstack([op.paulis.x for op in ops]), np.vstack([op.paulis.z for op in ops])
        owners = np.repeat(np.arange(len(ops)), [len(op) for op in ops])
        strings, given = pack_strings(x, z), np.concatenate([op.coeffs for op in ops])
        firsts, string = distinct_rows(strings)
        strings = strings[firsts]
        keys, merged = np.unique(string * len(ops) + owners, return_inverse=True)
        string, owner = np.divmod(keys, len(ops))
        real, imaginary = (np.bincount(merged, values) for values in (given.real, given.imag))
        largest = np.zeros(len(ops))
        np.maximum.at(largest, owners, abs(given))
        imaginary[abs(imaginary) <= _ROUNDING * largest[owner]] = 0
        coeffs = np.column_stack([real, imaginary]).ravel()
        string, part = string.repeat(2), (2 * owner[:, None] + np.arange(2)).ravel()
        acts = strings[string].any(axis=(1, 2))
        constants = np.bincount(part[~acts], coeffs[~acts], 2 * len(ops)).astype(float)
        kept = acts & (coeffs != 0)
        terms = cls(x.shape[1], strings, string[kept], part[kept], coeffs[kept], constants)
        return terms._largest_first()

    def _largest_first(self) -> Terms:
        sizes = np.zeros(len(self.strings))
        np.hypot.at(sizes, self.string, self.coeffs)
        # Sizes that differ by rounding alone keep their order, which puts like strings together.
        order = np.argsort(-np.round(np.log(sizes + (sizes == 0)), 9), kind="stable")
        order = order[sizes[order] > 0]
        ranks = np.zeros(len(sizes), np.int64)
        ranks[order] = np.arange(len(order))
        by_string = np.argsort(ranks[self.string], kind="stable")
        return self._replace(
            strings=self.strings[order],
            string=ranks[self.string][by_string],
            part=self.part[by_string],
            coeffs=self.coeffs[by_string],
        )
