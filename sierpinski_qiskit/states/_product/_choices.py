"""Choose, among the equal forms of a block, those that are lightest in a frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ... import gf2
from ._parities import combinations, combine, lightest
from ._reach import Block

_VARIANTS = 3
_MOST_COVERS = 8


class Form(NamedTuple):
    """One way to write a block."""

    sign: int
    conditions: tuple[int, ...]

    def strings(self) -> list[int]:
        """Return the parity of each of its Pauli strings."""
        return combinations(self.conditions, self.sign)


class View:
    """A frame's tableau by rows. A parity is seen with its qubits below its own bits."""

    def __init__(self, x: Sequence[int], z: Sequence[int]) -> None:
        self.size = size = len(x) // 2
        self.flips, self.flip_signs = x[:size], z[:size]
        self.parities = [1 << size, *(row | 2 << size + j for j, row in enumerate(z[size:]))]

    @classmethod
    def plain(cls, size: int) -> View:
        """Return the frame in which each coordinate is a qubit."""
        units = [1 << qubit for qubit in range(size)]
        return cls(units + [0] * size, [0] * size + units)

    def seen(self, parities: Sequence[int]) -> list[int]:
        """Return parities together with the qubits that hold them."""
        return [combine(parity, self.parities) for parity in parities]


def is_fixed(block: Block) -> bool:
    """Return whether all forms of a block have the same strings."""
    size = len(block.covers[0].parities)
    spare = len(block.covers[0].freedom) >= max(size, 1) or len(block.sign_freedom) > size
    return len(block.covers) == 1 and not spare


def light_forms(block: Block, view: View) -> list[Form]:
    """Return different forms of a block, the lightest first."""
    if is_fixed(block):
        return [Form(block.sign, block.covers[0].parities)]
    qubits, flips = (1 << view.size) - 1, combine(block.flips, view.flips)
    start = view.seen([block.sign])[0] ^ combine(block.flips, view.flip_signs)
    signs = lightest(start, view.seen(block.sign_freedom), qubits & ~flips, _VARIANTS)
    priced = []
    for conditions in _light_covers(block, view):
        used = _union(conditions) & qubits
        for sign in signs:
            extra = min(
                (other & qubits & ~flips).bit_count() for other in combinations(conditions, sign)
            )
            form = Form(sign >> view.size, tuple(row >> view.size for row in conditions))
            priced.append((used.bit_count() + extra, form))
    forms = [form for _, form in sorted(priced, key=lambda entry: entry[0])]
    return different(forms)


def different(forms: Sequence[Form]) -> list[Form]:
    """Return the forms but for those with the strings of an earlier one."""
    unique: dict[frozenset[int], Form] = {}
    for form in forms:
        unique.setdefault(frozenset(form.strings()), form)
    return list(unique.values())


def _light_covers(block: Block, view: View) -> list[list[int]]:
    qubits, found = (1 << view.size) - 1, {}
    for cover in block.covers:
        if not cover.parities:
            return [[]]
        *fixed, last = view.seen(cover.parities)
        for choice in lightest(last, view.seen(cover.freedom), qubits, _VARIANTS):
            found[tuple(gf2.reduced_basis([*fixed, choice]).values())] = [*fixed, choice]
    return sorted(found.values(), key=lambda rows: (_union(rows) & qubits).bit_count())[
        :_MOST_COVERS
    ]


def _union(rows: Sequence[int]) -> int:
    total = 0
    for row in rows:
        total |= row
    return total
