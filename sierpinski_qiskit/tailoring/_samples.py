"""Samples of a Hamiltonian's terms, on which a move is priced nearly right for far less work.

Most moves change a few Majoranas, so their price depends most on how many terms hold each Majorana
and each pair of them. A sample is chosen to keep those numbers in proportion.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, offsets_of
from .._jit import kernel, subroutine
from .._limits import require_memory
from ..operators._majorana_sum import MajoranaSum

_CANDIDATES, _PASSES = 12, 3
#: Of a longer term, only so many Majoranas are sorted and balanced.
_FACTORS = 4


def samples(
    terms: MajoranaSum, size: int, costs: Array, count: int
) -> Iterator[tuple[MajoranaSum, Array]]:
    """Yield endless samples of at most ``count`` terms, each with the costs that it stands for.

    Terms that outweigh one draw are always kept. The others are sorted by their modes and cut into
    runs of equal cost, and each run gives one term.
    """
    require_memory(120 * len(costs) + 32 * size**2, f"sampling {len(costs):,} terms")
    degrees, rng = np.diff(terms.offsets), np.random.default_rng(count)
    places = np.minimum(terms.offsets[:-1, None] + np.arange(_FACTORS), len(terms.indices) - 1)
    factors = np.where(np.arange(_FACTORS) < degrees[:, None], terms.indices[places], -1)
    order = np.lexsort((factors >> 1).astype(np.int16).T[::-1])
    order = order[degrees[order] > 0]
    share = _share(costs[order], count)
    heavy, light = order[costs[order] > share], order[costs[order] <= share]
    runs, ends = count - len(heavy), np.cumsum(costs[light])
    owed = np.zeros((2 * size, 2 * size), np.float32)
    _tally(factors[light], costs[light] / share, owed)
    while True:
        draws = (rng.permutation(runs)[:, None] + rng.random((runs, _CANDIDATES))) * share
        candidates = light[np.minimum(np.searchsorted(ends, draws), len(light) - 1)]
        picks = np.zeros(runs, np.int64)
        _balance(factors[candidates], owed.copy(), picks)
        chosen = np.concatenate([heavy, candidates[np.arange(runs), picks]])
        yield _subset(terms, chosen), np.maximum(costs[chosen], share)


def _share(costs: Array, count: int) -> float:
    """Return the cost of one draw, such that the draws and the heavier terms number ``count``."""
    ascending = np.sort(costs)
    shares = np.cumsum(ascending)[::-1][:count] / (count - np.arange(count))
    return float(shares[np.argmax(ascending[::-1][:count] <= shares)])


def _subset(terms: MajoranaSum, chosen: Array) -> MajoranaSum:
    degrees = terms.offsets[chosen + 1] - terms.offsets[chosen]
    offsets = offsets_of(degrees)
    places = np.arange(offsets[-1]) + np.repeat(terms.offsets[chosen] - offsets[:-1], degrees)
    return MajoranaSum(terms.indices[places], offsets, terms.coeffs[chosen])


@subroutine
def _add(factors: Array, amount: float, owed: Array) -> float:
    """Add to what is owed to a term's Majoranas and their pairs.

    Returns how far taking the term would have lowered half the sum of the squares of the debts.
    """
    before = 0.0
    for second in range(_FACTORS):
        for first in range(second + 1 if factors[second] >= 0 else 0):
            before += owed[factors[first], factors[second]] - 0.5
            owed[factors[first], factors[second]] += amount
    return before


@kernel
def _tally(factors: Array, amounts: Array, owed: Array) -> None:
    for term in range(len(factors)):
        _add(factors[term], amounts[term], owed)


@kernel
def _balance(factors: Array, owed: Array, picks: Array) -> None:
    """From each run in turn, take the candidate to which most is owed."""
    for run in range(len(picks)):
        _add(factors[run, 0], -1.0, owed)
    for _ in range(_PASSES):
        for run in range(len(picks)):
            _add(factors[run, picks[run]], 1.0, owed)
            most = -np.inf
            for candidate in range(_CANDIDATES):
                claim = _add(factors[run, candidate], 0.0, owed)
                if claim > most:
                    most, picks[run] = claim, candidate
            _add(factors[run, picks[run]], -1.0, owed)
