"""The canonical form of terms: a row of integers, or for a short one a single integer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets_of
from .._jit import int64, subroutine

#: Where a row has its owner, its number of flipped modes, and the first of those.
OWNER, NUM_FLIPS, FLIPS = range(3)
#: How many entries of a row are no modes.
ROW_EXTRA = 3
#: A row's code has its entries from the top bits down, and zeros after them.
CODE_ENTRIES, ENTRY_BITS = 7, 9
#: In place of a code: the term has a row, or is zero and needs none.
NO_CODE, VANISHES = -1, -2


class Terms(NamedTuple):
    """Terms in canonical form.

    Row t starts at ``rows[starts[t]]`` and reads ``owner, f, f flipped modes, d, d other modes``,
    each list ascending. The term is its coefficient, times a ladder operator on each flipped mode
    in that order, times a projector on each other mode. Bit k of the pattern is set where the
    k-th listed mode has a†, or n; otherwise it has a, or 1 - n.

    A Majorana term lists its indices in place of the flipped modes, with d = 0 and no pattern.

    A term of no, two or four ladder operators may have a code in ``codes`` in place of its row.
    """

    rows: Array
    starts: Array
    codes: Array
    patterns: Array
    coeffs: Array

    def take(self, chosen: Array) -> Terms:
        """Return a copy of some of the terms."""
        lengths = self.starts[chosen + 1] - self.starts[chosen]
        starts = offsets_of(lengths)
        places = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], lengths)
        rest = self.codes[chosen], self.patterns[chosen], self.coeffs[chosen]
        return Terms(self.rows[places], starts, *rest)


@subroutine
def placed(entry: int, at: int) -> int:
    """Return what an entry of a row adds to its code."""
    return entry << ENTRY_BITS * (CODE_ENTRIES - 1 - at)


@subroutine
def entry_of(code: int, at: int) -> int:
    """Return an entry of the row that has this code."""
    return code >> ENTRY_BITS * (CODE_ENTRIES - 1 - at) & (1 << ENTRY_BITS) - 1


@subroutine
def code_of(row: Array) -> int:
    """Return a row's code, or a negative hash if it has too many entries or too large ones."""
    code, seen = np.uint64(0), 0
    for entry in row:
        code = code << np.uint64(ENTRY_BITS) | code >> np.uint64(64 - ENTRY_BITS)
        code, seen = code + np.uint64(entry), seen | entry
    if len(row) > CODE_ENTRIES or seen >> ENTRY_BITS:
        return int64(code) | -1 << 63
    return int64(code) << ENTRY_BITS * (CODE_ENTRIES - len(row))
