"""Majorana monomials to a ``SparsePauliOp``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.quantum_info.operators.symplectic.base_pauli import BasePauli

from .._arrays import Array, offsets_of
from .._jit import kernel, popcount, store_word, subroutine
from .._limits import require_memory
from .._progress import ProgressBar
from .._threads import thread_map
from ..encoding._encoding import Encoding
from ..operators._majorana_sum import PIECE_TERMS, MajoranaSum, Piece

#: A forest on more modes than this is walked, since its table of Majoranas grows as modes².
MAX_TABLE_MODES = 4096
# Each byte's eight bits, spread out to a byte apiece.
_SPREAD = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(np.uint64)


class PauliArrays(NamedTuple):
    """The arrays of a ``SparsePauliOp``, which keeps each string's Y count mod 4 as its phase."""

    z: Array
    x: Array
    y_counts: Array
    coeffs: Array

    def operator(self, start: int = 0, stop: int | None = None) -> SparsePauliOp:
        """Wrap a run of the rows without copying them. No rows give the zero operator."""
        z, x, y_counts, coeffs = (array[start:stop] for array in self)
        if not len(coeffs):
            return SparsePauliOp("I" * z.shape[1], [0])
        paulis = PauliList(BasePauli(z, x, y_counts))  # from_symplectic would count the Ys again.
        return SparsePauliOp(paulis, coeffs, ignore_pauli_phase=True, copy=False)


def require_dense_memory(num_terms: int, num_qubits: int) -> None:
    """Refuse a ``SparsePauliOp`` that is too large."""
    require_memory(
        num_terms * (2 * num_qubits + 24),
        f"a SparsePauliOp with {num_terms:,} or more terms on {num_qubits:,} qubits",
        "use map_sparse, or map_chunks",
    )


def encode_pieces(
    pieces: Sequence[Piece], encoding: Encoding, progress: bool | None = False
) -> PauliArrays:
    """Build each piece and write its Pauli strings to their place in the result."""
    starts, size = offsets_of([piece.size for piece in pieces]).tolist(), encoding.num_modes
    total = starts[-1]
    require_dense_memory(total, size)
    z, x = np.empty((total, size), bool), np.empty((total, size), bool)
    result = PauliArrays(z, x, np.empty(total, np.int64), np.empty(total, complex))
    forest = encoding._plain_forest if size > MAX_TABLE_MODES else None
    table = encoding._table if forest is None else None

    def encode(number: int) -> int:
        terms = pieces[number].build()
        z, x, y_counts, coeffs = (array[starts[number] : starts[number + 1]] for array in result)
        if table is not None:
            flat = z.reshape(-1).view(np.uint8), x.reshape(-1).view(np.uint8)
            _encode(*terms, *table, size, *flat, y_counts, coeffs)
        elif forest is not None:
            from ._forest_walk import forest_strings

            forest_strings(terms, forest).scatter(z, x, y_counts, coeffs)
        return len(coeffs)

    with ProgressBar("Mapping", total, progress, steady=True) as bar:
        for done in thread_map(encode, range(len(pieces)), parallel=total > PIECE_TERMS):
            bar.advance(done)
    return result


def encode_sum(terms: MajoranaSum, encoding: Encoding) -> PauliArrays:
    """Return the Pauli strings of monomials that are built already."""
    return encode_pieces([Piece(len(terms.coeffs), lambda: terms)], encoding)


@subroutine
def _spread_word(flags: Array, start: int, count: int, word: np.uint64) -> None:
    """Write bits as bytes. Up to seven bytes too many are written, but never past the array."""
    if start + count + 7 <= len(flags):
        for done in range(0, count, 8):
            store_word(flags, start + done, _SPREAD[word >> np.uint64(done) & np.uint64(255)])
    else:
        for bit in range(count):
            flags[start + bit] = word >> np.uint64(bit) & np.uint64(1)


@kernel
def _encode(
    indices: Array,
    offsets: Array,
    coeffs: Array,
    table_x: Array,
    table_z: Array,
    powers: Array,
    num_qubits: int,
    z_flags: Array,
    x_flags: Array,
    y_counts: Array,
    signed_coeffs: Array,
) -> None:
    for term in range(len(coeffs)):
        first, last = offsets[term], offsets[term + 1]
        power, y_count = (last - first) * (last - first - 1) >> 1, 0
        for word in range(table_x.shape[1]):
            x, z = np.uint64(0), np.uint64(0)
            for at in range(first, last):
                majorana = np.uint64(indices[np.uint64(at)])
                power += 2 * popcount(z & table_x[majorana, word])  # Its Xs pass our Zs.
                power += powers[majorana] if word == 0 else 0
                x, z = x ^ table_x[majorana, word], z ^ table_z[majorana, word]
            y_count += popcount(x & z)
            start, count = term * num_qubits + 64 * word, min(64, num_qubits - 64 * word)
            _spread_word(x_flags, start, count, x)
            _spread_word(z_flags, start, count, z)
        sign = 1.0 - ((power - y_count) & 2)  # XZ = -iY. Adding 0.0 turns -0.0 into 0.0.
        y_counts[term] = y_count & 3
        signed_coeffs[term] = complex(
            sign * coeffs[term].real + 0.0, sign * coeffs[term].imag + 0.0
        )
