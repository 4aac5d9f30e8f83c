"""The Pauli weights of an operator's terms."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..encoding._encoding import Encoding
from ..mapping._dense import encode_sum
from ..mapping._forest_walk import forest_strings
from ..operators._majorana_sum import PIECE_TERMS, MajoranaSum


def term_weights(terms: MajoranaSum, encoding: Encoding) -> Array:
    """Return the Pauli weight of each term, without keeping the strings."""
    weights, forest = np.empty(len(terms.coeffs), np.int64), encoding._plain_forest
    step = PIECE_TERMS if forest is not None else max(1, (1 << 22) // encoding.num_modes)
    for start in range(0, len(weights), step):
        part = terms.between(start, start + step)
        if forest is not None:
            weights[start : start + step] = np.diff(forest_strings(part, forest).offsets)
        else:
            z, x, _, _ = encode_sum(part, encoding)
            weights[start : start + step] = (z | x).sum(axis=1)
    return weights
