"""Reduce labels such as ``+_3 -_0`` or ``_1 _4`` to a canonical form with a sign."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets_of
from .._jit import int64, kernel, subroutine
from ._dict_reader import LabelBlock

_PLUS, _MINUS, _UNDERSCORE, _ZERO, _SPACE = b"+-_0 "
_MAX_INDEX = 1 << 30
#: Where a row of ``Terms`` has its owner, its number of flipped modes, and the first of those.
OWNER, NUM_FLIPS, FLIPS = range(3)
#: How many entries of a row are no modes.
ROW_EXTRA = 3


class Terms(NamedTuple):
    """Terms in canonical form.

    Row t starts at ``rows[starts[t]]`` and reads ``owner, f, f flipped modes, d, d other modes``,
    each list ascending. The term is its coefficient, times a ladder operator on each flipped mode
    in that order, times a projector on each other mode. Bit k of the pattern is set where the
    k-th listed mode has a†, or n; otherwise it has a, or 1 - n.

    A Majorana term lists its indices in place of the flipped modes, with d = 0 and no pattern.
    """

    rows: Array
    starts: Array
    patterns: Array
    coeffs: Array

    def take(self, chosen: Array) -> Terms:
        """Return a copy of some of the terms."""
        lengths = self.starts[chosen + 1] - self.starts[chosen]
        starts = offsets_of(lengths)
        places = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], lengths)
        return Terms(self.rows[places], starts, self.patterns[chosen], self.coeffs[chosen])


class Survey(NamedTuple):
    """What a block says of the operators in it, and its longest product.

    A row of ``peaks`` has an operator's highest index plus one, and its largest coefficient.
    """

    owners: slice
    peaks: Array
    widest: int


def parse_block(block: LabelBlock, majorana: bool) -> tuple[Terms, Survey]:
    """Parse a block of labels.

    Raises:
        ValueError: A label is malformed, or a coefficient is not finite.
    """
    text, ends, coeffs, owners, longest = block
    count, first, last = len(ends), owners.item(0), owners.item(-1)
    rows = np.empty(ends.item(-1) // (3 if majorana else 4) + 3 * count + 1, np.int32)
    starts, patterns = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    factors, peaks = np.empty(longest // 2 + 2, np.int64), np.zeros((last - first + 1, 2))
    widest = _parse(text, ends, coeffs, owners, majorana, factors, rows, starts, patterns, peaks)
    if widest >= 0:
        return Terms(rows, starts, patterns, coeffs), Survey(slice(first, last + 1), peaks, widest)
    bad = ~widest
    start = block.ends[bad - 1] + 1 if bad else 0
    label = block.text[start : block.ends[bad]].tobytes().decode()
    if not np.isfinite(coeff := block.coeffs[bad]):
        shown = coeff if coeff.imag else coeff.real
        raise ValueError(f"the coefficient of {label!r} is {shown}, but must be finite")
    kind = "MajoranaOp" if majorana else "FermionicOp"
    raise ValueError(f"{label!r} is not a {kind} label with indices below 2^30")


@kernel
def _parse(
    text: Array,
    ends: Array,
    coeffs: Array,
    owners: Array,
    majorana: bool,
    factors: Array,
    rows: Array,
    starts: Array,
    patterns: Array,
    peaks: Array,
) -> int:
    """Fill in the terms and the survey. Return the longest product, or ~t if term t is bad."""
    begin, used, widest = int64(0), int64(0), 0
    starts[0] = 0
    for term in range(len(ends)):
        count = _read_factors(text, begin, ends[term], majorana, factors)
        coeff, owner = coeffs[term], np.uint64(owners[term] - owners[0])
        if count < 0 or not (math.isfinite(coeff.real) and math.isfinite(coeff.imag)):
            return ~term
        swaps = _sort_four(factors) if count == 4 else _sort(factors, count)
        if count:
            widest = max(widest, count)
            used_indices = (factors[np.uint64(count - 1)] >> 1) + 1
            size = math.hypot(coeff.real, coeff.imag) if coeff.imag else abs(coeff.real)
            if used_indices > peaks[owner, 0]:
                peaks[owner, 0] = used_indices
            if size > peaks[owner, 1]:
                peaks[owner, 1] = size
        rows[np.uint64(used)] = owners[term]
        used, pattern = _reduce(factors, count, majorana, rows, used + 1)
        sign = 0.0 if pattern < 0 else 1.0 - 2 * (swaps & 1)
        coeffs[term] = complex(sign * coeff.real, sign * coeff.imag)
        patterns[term], starts[term + 1], begin = pattern, used, ends[term] + 1
    return widest


@subroutine
def _digit(text: Array, at: int) -> int:
    """Return the value of a digit, or for any other byte a number above 9."""
    return int64(text[np.uint64(at)] - _ZERO) & 255


@subroutine
def _read_factors(text: Array, at: int, end: int, majorana: bool, factors: Array) -> int:
    """Write a label's factors as ``2 index + is_creation``. Return their number, or -1.

    The text ends in a zero byte, which no step reads past.
    """
    count = 0
    while at < end:
        first = text[np.uint64(at)]
        if 0 < first <= _SPACE:
            at += 1
            continue
        if not majorana:
            if (first != _PLUS) & (first != _MINUS):
                return -1
            at += 1
        if text[np.uint64(at)] != _UNDERSCORE or _digit(text, at + 1) > 9:
            return -1
        # Whether an index has one digit or two is hard to predict, so there is no branch on it.
        tens, units = _digit(text, at + 1), _digit(text, at + 2)
        index, at = tens + (units <= 9) * (9 * tens + units), at + 2 + (units <= 9)
        while text[np.uint64(at)] > _SPACE:
            index, at = 10 * index + _digit(text, at), at + 1
            if _digit(text, at - 1) > 9 or index >= _MAX_INDEX:
                return -1
        factors[np.uint64(count)] = 2 * index + (first == _PLUS)
        count, at = count + 1, at + 1
    return count


@subroutine
def _sort(factors: Array, count: int) -> int:
    """Sort factors stably by index, and return how many exchanges that took."""
    swaps = 0
    for start in range(1, count):
        factor, place = factors[start], start
        while place and factors[place - 1] >> 1 > factor >> 1:
            factors[place] = factors[place - 1]
            place, swaps = place - 1, swaps + 1
        factors[place] = factor
    return swaps


@subroutine
def _sort_four(factors: Array) -> int:
    """Do the same for the commonest length, by counting what each must pass, with no branch."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    ab, ac, ad = int64(a >> 1 > b >> 1), int64(a >> 1 > c >> 1), int64(a >> 1 > d >> 1)
    bc, bd, cd = int64(b >> 1 > c >> 1), int64(b >> 1 > d >> 1), int64(c >> 1 > d >> 1)
    factors[ab + ac + ad], factors[1 - ab + bc + bd] = a, b
    factors[2 - ac - bc + cd], factors[3 - ad - bd - cd] = c, d
    return ab + ac + ad + bc + bd + cd


@subroutine
def _reduce(factors: Array, count: int, majorana: bool, rows: Array, at: int) -> tuple[int, int]:
    """Write the row of sorted factors. Return its end and its pattern, which is -1 for zero.

    Ladder operators on one mode must alternate. An odd run then equals its first factor, and an
    even run is n or 1 - n, as its first factor is a† or a. Majoranas cancel in pairs.
    """
    if count == 4 and factors[0] >> 1 < factors[1] >> 1 < factors[2] >> 1 < factors[3] >> 1:
        rows[np.uint64(at)], rows[np.uint64(at + 5)], pattern = 4, 0, 0
        for place in range(4):
            rows[np.uint64(at + 1 + place)] = factors[place] >> 1
            pattern |= (factors[place] & 1) << place
        return at + 6, pattern
    flips, others, pattern, first = 0, 0, 0, 0
    while first < count:
        last = first
        while last + 1 < count and factors[last + 1] >> 1 == factors[first] >> 1:
            last += 1
            if factors[last] == factors[last - 1] and not majorana:
                rows[at] = rows[at + 1] = 0
                return at + 2, -1
        if (last - first) & 1 == 0:
            rows[at + 1 + flips] = factors[first] >> 1
            pattern |= (factors[first] & 1) << min(flips, 62)
            flips += 1
        elif not majorana:
            factors[others] = factors[first]
            others += 1
        first = last + 1
    rows[at], rows[at + 1 + flips] = flips, others
    for other in range(others):
        rows[at + 2 + flips + other] = factors[other] >> 1
        pattern |= (factors[other] & 1) << min(flips + other, 62)
    return at + 2 + flips + others, pattern
