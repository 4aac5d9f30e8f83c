"""The fewest parities that tell the determinants on which a factor acts from the others."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ... import gf2
from ..._arrays import Array
from ._parities import combinations, combine, even_on, even_on_all, sample_of, values

_MOST_TRIED = 35
_SMALL_SPACE = 4


class Cover(NamedTuple):
    """Parities that are all even just where a factor acts.

    Any sum of ``freedom`` may be added to the last of them.
    """

    parities: tuple[int, ...]
    freedom: Sequence[int] = ()


def fewest_conditions(
    natural: list[int], seeds: list[int], even: list[int], idle: Array
) -> list[Cover]:
    """Return covers of the least size that is found.

    All parities of a cover but one are tried from among the sums of the seeds. That the last is
    odd on the determinants that they leave is a linear system.

    Args:
        natural: A cover that holds on any determinant.
        seeds: Independent parities that are even wherever the factor acts.
        even: A basis of all such parities.
        idle: The determinants on which the factor does not act.
    """
    if not len(idle):
        return [Cover(())]
    few, own = sample_of(idle), Cover(tuple(natural))
    for size in range(len(natural) - (len(even) == len(natural))):
        tried = (
            tuple(combine(row, seeds) for row in rows) for rows in _subspaces(len(seeds), size)
        )
        if len(few) < len(idle):
            tried = (fixed for fixed in list(tried) if _completed(fixed, even, few))
        if covers := [cover for fixed in tried if (cover := _completed(fixed, even, idle))]:
            return [cover for cover in covers if len(cover.parities) == size + 1] or covers[:1]
    return [own]


def _completed(fixed: tuple[int, ...], even: list[int], idle: Array) -> Cover | None:
    for parity in fixed:
        idle = idle[~values(parity, idle)]
    if not len(idle):
        return Cover(fixed)
    first = int(idle[0])
    constant = even_on_all(even, idle ^ first)
    odd = [parity for parity in constant if (parity & first).bit_count() % 2]
    return Cover((*fixed, odd[0]), even_on(constant, first)) if odd else None


@functools.cache
def _subspaces(dimension: int, size: int) -> list[tuple[int, ...]]:
    """Return bases of subspaces of this size: all in a small space, and else a few."""
    if dimension > _SMALL_SPACE:
        units = [1 << bit for bit in range(dimension)]
        return list(itertools.islice(itertools.combinations(units, size), _MOST_TRIED))
    return list(dict.fromkeys(_bases(combinations([1 << bit for bit in range(dimension)]), size)))


def _bases(vectors: list[int], size: int) -> Iterator[tuple[int, ...]]:
    for chosen in itertools.combinations(vectors[1:], size):
        if len(basis := gf2.reduced_basis(chosen)) == size:
            yield tuple(basis.values())
