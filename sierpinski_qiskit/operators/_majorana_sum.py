"""Sums of Majorana monomials, the form that every operator takes before it meets an encoding."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets_of
from .._jit import subroutine

#: A sum is known to about this share of the magnitudes that went into it.
ROUNDING = 16 * float(np.finfo(float).eps)
#: How many monomials are built, and then encoded, at a time.
PIECE_TERMS = 1 << 14


class MajoranaSum(NamedTuple):
    """Term t is ``coeffs[t]`` times the monomial on ``indices[offsets[t]:offsets[t + 1]]``.

    The monomial on m ascending indices is i^(m(m-1)/2) times their product. That makes it
    Hermitian, so its image is a Pauli string times +1 or -1, and real coefficients stay real.
    On one mode's pair it is 2n - 1.
    """

    indices: Array
    offsets: Array
    coeffs: Array

    def between(self, start: int, stop: int) -> MajoranaSum:
        """Return a view of a run of the terms."""
        return MajoranaSum(self.indices, self.offsets[start : stop + 1], self.coeffs[start:stop])


class Piece(NamedTuple):
    """A run of ``size`` terms that are counted, but built only on request."""

    size: int
    build: Callable[[], MajoranaSum]


def allocate_sum(num_terms: int, num_indices: int) -> MajoranaSum:
    """Return a sum for a kernel to fill."""
    offsets = np.empty(num_terms + 1, np.int64)
    offsets[0] = 0
    return MajoranaSum(np.empty(num_indices, np.int32), offsets, np.empty(num_terms, complex))


def join_sums(sums: Sequence[MajoranaSum]) -> MajoranaSum:
    """Put sums that share no monomial end to end."""
    parts = [allocate_sum(0, 0), *sums]
    return MajoranaSum(
        np.concatenate([part.indices[part.offsets[0] : part.offsets[-1]] for part in parts]),
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.coeffs for part in parts]),
    )


def split_evenly(offsets: Array, target: float) -> list[tuple[int, int]]:
    """Cut rows, given by their offsets, into runs of about ``target`` in size."""
    rows, total = len(offsets) - 1, offsets[-1]
    if total <= target:
        return [(0, rows)] if total else []
    runs = min(rows, -int(-total // target))
    inner = np.searchsorted(offsets, np.arange(1, runs) * (total / runs)).tolist()
    cuts = sorted({0, *inner, rows})
    return [(a, b) for a, b in zip(cuts, cuts[1:], strict=False) if offsets[b] > offsets[a]]


@subroutine
def cleaned(value: complex, floor: float, noise: float) -> complex:
    """Zero each part that is at most ``floor``, and an imaginary part that is only rounding."""
    real = value.real if abs(value.real) > floor else 0.0
    imag = value.imag if abs(value.imag) > max(floor, noise) else 0.0
    return complex(real, imag)


@subroutine
def ladders_to_majoranas(cells: Array, start: int, flips: int, pairs: int) -> None:
    """Change the basis of the 2^flips coefficients at ``start``, in place.

    Going in, bit k of a cell's number says that the k-th flipped mode has a† and not a. Coming
    out, it says that the mode has its odd Majorana. Since a† and a are (γ_even ∓ i γ_odd) / 2,
    this is a Walsh-Hadamard transform with a factor of i on each difference.
    """
    size = 1 << flips
    for bit in range(flips):
        step = 1 << bit
        for half in range(size >> 1):
            low = start + half + (half & -step)
            even, odd = np.uint64(low), np.uint64(low + step)
            total, difference = cells[even] + cells[odd], cells[even] - cells[odd]
            cells[even], cells[odd] = total, complex(-difference.imag, difference.real)
    turns = flips * (flips - 1) // 2 + 2 * flips * pairs
    scale = (1 - (turns & 2)) / size
    for cell in range(size):
        value = cells[np.uint64(start + cell)]
        real, imag = (value.imag, -value.real) if turns & 1 else (value.real, value.imag)
        cells[np.uint64(start + cell)] = complex(scale * real, scale * imag)
