"""Majorana monomials to a ``SparseObservable``, in time and memory that follow the weight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparseObservable

from .._arrays import offsets_of
from .._progress import ProgressBar
from .._threads import thread_map
from ..encoding._encoding import Encoding
from ..operators._majorana_sum import MajoranaSum, Piece
from ._dense import encode_sum
from ._forest_walk import SparseStrings, X, Z, forest_strings, require_sparse_memory

_DENSE_CELLS = 1 << 22


def _table_strings(terms: MajoranaSum, encoding: Encoding) -> list[SparseStrings]:
    """Return the images of monomials through dense blocks of a fixed size."""
    blocks, step = [], max(1, _DENSE_CELLS // encoding.num_modes)
    for start in range(0, len(terms.coeffs), step):
        z, x, _, coeffs = encode_sum(terms.between(start, start + step), encoding)
        letters = z.view(np.uint8) * np.uint8(Z) + x.view(np.uint8) * np.uint8(X)
        rows, qubits = np.nonzero(letters)
        offsets = offsets_of(np.bincount(rows, minlength=len(coeffs)))
        blocks.append(SparseStrings(coeffs, letters[rows, qubits], qubits.astype("u4"), offsets))
    return blocks


def sparse_observable(
    pieces: Sequence[Piece], encoding: Encoding, progress: bool | None
) -> SparseObservable:
    """Build and encode the pieces."""

    def encode(piece: Piece) -> list[SparseStrings]:
        if (forest := encoding._plain_forest) is not None:
            return [forest_strings(piece.build(), forest)]
        return _table_strings(piece.build(), encoding)

    blocks: list[SparseStrings] = []
    with ProgressBar("Mapping", len(pieces), progress, steady=True) as bar:
        for more in thread_map(encode, pieces, parallel=len(pieces) > 1):
            blocks += more
            require_sparse_memory(sum(len(block.letters) for block in blocks))
            bar.advance()
    if not blocks:
        return SparseObservable.zero(encoding.num_modes)
    offsets = offsets_of(np.concatenate([np.diff(block.offsets) for block in blocks]))
    arrays = [np.concatenate([block[field] for block in blocks]) for field in range(3)]
    blocks.clear()
    return SparseObservable.from_raw_parts(encoding.num_modes, *arrays, offsets.astype(np.uintp))
