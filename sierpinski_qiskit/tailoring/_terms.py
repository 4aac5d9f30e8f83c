"""A Hamiltonian's terms as bit sets, the form that the annealer works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets_of
from .._limits import require_memory
from ..operators._majorana_sum import MajoranaSum
from ._lanes import LANES, MAX_DEPTH

_HEAVIEST = 1 << 20
# The borders between classes of cost, as shares of the greatest. Products are exact on every
# processor, and powers are not.
_CLASS_BORDERS = np.cumprod(np.full(200, 1 / 1.2))[::-1]
_MOST_PADDING = 1.06
_DENSE_TERMS = 40


class TermBits(NamedTuple):
    """Each term has one bit in a row of words.

    ``LANES`` words are a block, and ``depth`` blocks with the same weights are a strip. A span is a
    set of strips, with a bit for each strip's number modulo 64.

    Attributes:
        members: For each Majorana, the terms that contain it.
        weights: For each word, what one letter of one of its terms costs.
        spans: For each Majorana, the strips that have any of its terms.
        neighbours: For each mode, a sample of the modes that share a term with it.
        mass: What one letter on every term costs.
        load: What one letter on every term of a Majorana costs, on average. Temperatures are
            shares of it.
        strips: The number of strips.
        depth: The number of blocks in a strip.
    """

    members: Array
    weights: Array
    spans: Array
    neighbours: Array
    mass: float
    load: float
    strips: int
    depth: int


def aligned_zeros(*shape: int) -> Array:
    """Return zeroed words that start on a cache line."""
    spare = np.zeros(int(np.prod(shape)) + LANES, np.int64)
    start = -spare.ctypes.data // 8 % LANES
    return spare[start : start + len(spare) - LANES].reshape(shape)


def is_dense(terms: MajoranaSum, size: int) -> bool:
    """Return whether each Majorana is in many terms, as in a molecule and not in a lattice."""
    return len(terms.indices) >= _DENSE_TERMS * 2 * size


def term_bits(terms: MajoranaSum, size: int, costs: Array) -> TermBits:
    """Lay out terms so that a strip's lane has terms of like cost, which count at their mean."""
    degrees = np.diff(terms.offsets)
    kept = np.flatnonzero(degrees)
    costs = costs / costs[kept].max()
    classes = -np.searchsorted(_CLASS_BORDERS, np.maximum(costs[kept], costs[kept].mean() / 1000))
    order = np.lexsort((terms.indices[terms.offsets[kept]], classes))
    counts = np.unique(classes, return_counts=True)[1]
    depth = _depth(counts, is_dense(terms, size))
    strips, starts = _strips(counts, depth), offsets_of(-(-counts // (64 * depth)) * 64 * depth)
    words = strips * depth * LANES
    require_memory(80 * size * words, f"tailoring {len(kept):,} terms on {size:,} modes")
    places = np.zeros(len(degrees), np.int64)
    padding = np.repeat(starts[:-1] - offsets_of(counts)[:-1], counts)
    places[kept[order]] = np.arange(len(kept)) + padding
    lanes = places // (64 * depth)
    word_of = (lanes // LANES * depth + places // 64 % depth) * LANES + lanes % LANES
    owners = np.repeat(np.arange(len(degrees)), degrees)
    members, spans = aligned_zeros(2 * size, words), np.zeros(2 * size, np.int64)
    np.bitwise_or.at(members, (terms.indices, word_of[owners]), 1 << (places[owners] & 63))
    np.bitwise_or.at(spans, terms.indices, 1 << (lanes[owners] // LANES & 63))
    filled = np.bincount(lanes[kept], minlength=strips * LANES)
    sums = np.bincount(lanes[kept], costs[kept], strips * LANES)
    means = np.rint(_HEAVIEST * sums / np.maximum(filled, 1)).astype(np.int64)
    weights = aligned_zeros(words)
    weights.reshape(strips, depth, LANES)[:] = means.reshape(strips, 1, LANES)
    neighbours = _neighbours(terms, owners, size)
    mass, load = float(means @ filled), float(means[lanes[owners]].sum()) / (2 * size)
    return TermBits(members, weights, spans, neighbours, mass, load, strips, depth)


def _strips(counts: Array, depth: int) -> int:
    """Return how many strips hold classes of these sizes, each in lanes of its own."""
    return -(-int((-(-counts // (64 * depth))).sum()) // LANES)


def _depth(counts: Array, dense: bool) -> int:
    """Return the greatest depth that wastes few words, or 1 where most strips can be skipped."""
    blocks = _strips(counts, 1)
    if blocks > 3 and not dense:
        return 1
    depths = range(1, MAX_DEPTH + 1)
    return max(d for d in depths if d * _strips(counts, d) <= _MOST_PADDING * blocks)


def _neighbours(terms: MajoranaSum, owners: Array, size: int, samples: int = 64) -> Array:
    rng, modes = np.random.default_rng(0), terms.indices >> 1
    by_mode = np.argsort(modes.astype(np.int16), kind="stable")
    starts = offsets_of(np.bincount(modes, minlength=size))
    picks = starts[:-1, None] + rng.random((size, samples)) * np.diff(starts)[:, None]
    chosen = owners[by_mode[np.minimum(picks.astype(np.int64), len(modes) - 1)]]
    return np.asarray(
        modes[rng.integers(terms.offsets[chosen], terms.offsets[chosen + 1])], np.int64
    )
