"""Merge canonical terms by hash as they arrive.

Each projector is expanded at once into 1 and its mode's Majorana pair. What remains falls into
groups with the same flipped modes and the same pairs. A group keeps one cell for each way to put
a† or a on its flipped modes, and no two groups share a monomial.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._jit import int64, kernel, subroutine
from .._limits import require_memory
from ._label_parser import FLIPS, NUM_FLIPS, ROW_EXTRA, Terms

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# The merger's state: how many groups there are, how many of them the slots hold, and the room
# that the next term may need.
_NUM_GROUPS, _NUM_FILED, _NEED_GROUPS, _NEED_KEYS, _NEED_CELLS = range(5)


class Groups(NamedTuple):
    """Group g has a key, laid out as a row of ``Terms``, and a run of cells.

    ``masses[g]`` sums the magnitudes that were added to the group, which bounds its rounding.
    """

    keys: Array
    key_starts: Array
    cells: Array
    cell_starts: Array
    masses: Array


class Merger:
    """A hash table of groups, which grows on demand."""

    def __init__(self, expected_terms: int, majorana: bool) -> None:
        self._majorana = majorana
        groups = expected_terms // 8 + 16
        self._groups = Groups(
            np.empty(7 * groups, np.int32),
            np.zeros(groups + 1, np.int64),
            np.empty(10 * groups, complex),
            np.zeros(groups + 1, np.int64),
            np.empty(groups),
        )
        self._state = np.zeros(5, np.int64)
        self._slots = self._empty_slots()

    def add(self, terms: Terms) -> None:
        """Add terms to their groups."""
        done = 0
        while (
            done := _merge(terms, done, self._majorana, self._groups, self._slots, self._state)
        ) < len(terms.coeffs):
            self._grow()

    def finish(self) -> tuple[Groups, Array]:
        """Return the groups, and their numbers in the order of their keys."""
        count = int(self._state[_NUM_GROUPS])
        if count and self._groups.masses[:count].max() == np.inf:
            raise ValueError("the coefficients are too large for their sums to be finite")
        packed = np.empty(count, np.int64)
        if _pack_keys(self._groups.keys, self._groups.key_starts, packed):
            return self._groups, packed.argsort()
        buffers = np.arange(count), np.empty(count, np.int64)
        return self._groups, buffers[_sort(self._groups.keys, self._groups.key_starts, *buffers)]

    def _empty_slots(self) -> Array:
        return np.zeros(1 << (2 * len(self._groups.masses)).bit_length(), np.int32)

    def _grow(self) -> None:
        groups, keys, cells = self._state[[_NEED_GROUPS, _NEED_KEYS, _NEED_CELLS]].tolist()
        require_memory(
            2 * (4 * keys + 16 * cells + 40 * groups),
            "the merged terms",
            "map_chunks builds them a part at a time",
        )
        table = self._groups
        for array, need in ((table.keys, keys), (table.cells, cells)):
            if need > len(array):
                array.resize(need + len(array) // 2, refcheck=False)
        if groups > len(table.masses):
            table.masses.resize(groups + len(table.masses) // 2, refcheck=False)
            table.key_starts.resize(len(table.masses) + 1, refcheck=False)
            table.cell_starts.resize(len(table.masses) + 1, refcheck=False)
            self._slots = self._empty_slots()
            self._state[_NUM_FILED] = 0


@subroutine
def _find_slot(groups: Groups, slots: Array, key: Array) -> int:
    """Return the slot that holds a key's group plus one, or the empty slot where that goes."""
    keys, key_starts = groups.keys, groups.key_starts
    code = np.uint64(0)
    for at in range(len(key)):
        code = (code << np.uint64(9) | code >> np.uint64(55)) + np.uint64(key[at] + 1)
    code *= _MULTIPLIER
    slot = int64(((code ^ code >> np.uint64(29)) * _MULTIPLIER) >> np.uint64(32))
    while slots[slot & (len(slots) - 1)]:
        other = key_starts[slots[slot & (len(slots) - 1)] - 1]
        at = 0  # A key states its own lengths, so none is the start of another.
        while at < len(key) and key[at] == keys[np.uint64(other + at)]:
            at += 1
        if at == len(key):
            break
        slot += 1
    return slot & (len(slots) - 1)


@subroutine
def _expand(row: Array, pattern: int, subset: int, key: Array) -> tuple[int, float]:
    """Write the key that has the pairs of a subset of a row's projectors.

    Return its length and its factor: n = (1 + pair) / 2, and 1 - n = (1 - pair) / 2.
    """
    flips = row[NUM_FLIPS]
    count_at, first_other = FLIPS + flips, ROW_EXTRA + flips
    for at in range(count_at):
        key[np.uint64(at)] = row[at]
    pairs, factor = 0, 1.0
    for other in range(row[count_at]):
        factor *= 0.5
        if subset >> other & 1:
            key[first_other + pairs] = row[first_other + other]
            pairs += 1
            factor = factor if pattern >> (flips + other) & 1 else -factor
    key[count_at] = pairs
    return first_other + pairs, factor


@subroutine
def _open_group(groups: Groups, group: int, key: Array, width: int) -> None:
    first_key, first_cell = groups.key_starts[group], groups.cell_starts[group]
    for at in range(len(key)):
        groups.keys[np.uint64(first_key + at)] = key[at]
    for cell in range(first_cell, first_cell + width):
        groups.cells[np.uint64(cell)] = 0
    groups.masses[group] = 0
    groups.key_starts[group + 1] = first_key + len(key)
    groups.cell_starts[group + 1] = first_cell + width


@kernel
def _merge(
    terms: Terms, first_term: int, majorana: bool, groups: Groups, slots: Array, state: Array
) -> int:
    """Add terms until the table may be too small. Return the first that was not added."""
    keys, key_starts, cells, cell_starts, masses = groups
    count = state[_NUM_GROUPS]
    for group in range(state[_NUM_FILED], count):
        slots[_find_slot(groups, slots, keys[key_starts[group] : key_starts[group + 1]])] = (
            group + 1
        )
    for term in range(first_term, len(terms.coeffs)):
        coeff, pattern = terms.coeffs[term], terms.patterns[term]
        if coeff == 0:
            continue
        row = terms.rows[terms.starts[term] : terms.starts[term + 1]]
        flips = row[NUM_FLIPS]
        others = row[FLIPS + flips]
        width, subsets = 1 if majorana else 1 << flips, 1 << others
        need_keys = key_starts[count] + subsets * len(row)
        need_cells = cell_starts[count] + subsets * width
        if count + subsets > len(masses) or need_keys > len(keys) or need_cells > len(cells):
            state[_NUM_GROUPS], state[_NUM_FILED], state[_NEED_GROUPS] = (
                count,
                count,
                count + subsets,
            )
            state[_NEED_KEYS], state[_NEED_CELLS] = need_keys, need_cells
            return term
        for subset in range(subsets):
            key, value = row, coeff
            if others:
                spare = keys[key_starts[count] :]
                length, factor = _expand(row, pattern, subset, spare)
                key, value = spare[:length], complex(factor * coeff.real, factor * coeff.imag)
            slot = _find_slot(groups, slots, key)
            if not slots[slot]:
                _open_group(groups, count, key, width)
                slots[slot] = count = count + 1
            group = slots[slot] - 1
            cells[cell_starts[group] + (pattern & (width - 1))] += value
            masses[group] += abs(value.real) + abs(value.imag)
    state[_NUM_GROUPS] = state[_NUM_FILED] = count
    return len(terms.coeffs)


@kernel
def _pack_keys(keys: Array, key_starts: Array, packed: Array) -> bool:
    """Write each key as one integer that sorts the same way, if all are short enough."""
    length, seen, bits = 0, 0, 1
    for group in range(len(packed)):
        length = max(length, key_starts[group + 1] - key_starts[group])
    for at in range(key_starts[len(packed)]):
        seen |= keys[at]
    while seen >> bits:
        bits += 1
    for group in range(len(packed) if length * bits < 64 else 0):
        value = 0
        for at in range(key_starts[group], key_starts[group + 1]):
            value = value << bits | keys[np.uint64(at)]
        packed[group] = value << bits * (length - key_starts[group + 1] + key_starts[group])
    return length * bits < 64


@kernel
def _sort(keys: Array, key_starts: Array, source: Array, target: Array) -> int:
    """Merge-sort group numbers by key between two buffers. Return which holds the result."""
    size, run, passes = len(source), 1, 0
    while run < size:
        for begin in range(0, size, 2 * run):
            middle, end = min(begin + run, size), min(begin + 2 * run, size)
            left, right = begin, middle
            for place in range(begin, end):
                take_left = right == end
                if left < middle and right < end:
                    first, second = key_starts[source[left]], key_starts[source[right]]
                    while keys[np.uint64(first)] == keys[np.uint64(second)]:
                        first, second = first + 1, second + 1
                    take_left = keys[np.uint64(first)] < keys[np.uint64(second)]
                target[place] = source[left if take_left else right]
                left, right = left + take_left, right + (not take_left)
        source, target = target, source
        run, passes = 2 * run, passes + 1
    return passes & 1
