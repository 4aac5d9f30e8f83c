"""A product of excitations, simulated on the determinants that matter most.

A determinant is a row of 64-bit words. It is looked up by its code, the XOR of a random word for
each filled mode, so that the code of a flip pattern is the XOR of two determinants' codes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .. import gf2
from .._arrays import POWERS_OF_I, Array, Bits
from .._jit import kernel, popcount
from .._limits import require_memory
from ..encoding._encoding import Encoding
from ..mapping._mapper import EncodingMapper
from ..problems._conservation import random_codes
from ..states._product._factors import Excitation, Factor, mask_of

_ENTRIES_A_CALL = 1 << 21


class Pairs(NamedTuple):
    """The determinants that an excitation's T joins: T |source) = sign |target)."""

    sources: Array
    targets: Array
    signs: Array

    def rotate(self, vector: Array, angle: float) -> None:
        """Apply exp(θ (T - T†)) in place."""
        cosine, sines = math.cos(angle), math.sin(angle) * self.signs
        source, target = vector[self.sources], vector[self.targets]
        vector[self.sources] = cosine * source - sines * target
        vector[self.targets] = cosine * target + sines * source

    def element(self, left: Array, right: Array) -> float:
        """Return (left|T - T†|right)."""
        there, back = (
            left[self.targets] * right[self.sources],
            left[self.sources] * right[self.targets],
        )
        return float(self.signs @ (there - back))


class SparseState:
    """Real amplitudes on determinants, in the order of their codes.

    Attributes:
        dropped: The sum of the squares of the amplitudes that there was no room for.
    """

    def __init__(self, occupations: Bits, room: int) -> None:
        self._size, self._room, self._of_mode = (
            len(occupations),
            room,
            random_codes(len(occupations)),
        )
        self.determinants = gf2.pack(occupations[None])
        self.codes = np.array([self.code(np.flatnonzero(occupations))])
        self.amplitudes, self.dropped = np.ones(1), 0.0

    def code(self, modes: Any) -> np.uint64:
        """Return the code of some modes."""
        return np.uint64(np.bitwise_xor.reduce(self._of_mode[list(modes)]))

    def excite(self, excitation: Excitation, angle: float) -> None:
        """Apply an excitation, and drop the smallest amplitudes if there are too many."""
        flipped = [*excitation[0], *excitation[1]]
        acting = np.concatenate([self._filling(side, flipped) for side in excitation])
        new = acting[self.find(self.codes[acting] ^ self.code(flipped)) < 0]
        self.determinants = np.vstack(
            [self.determinants, self.determinants[new] ^ self._words(mask_of(flipped))]
        )
        self.codes = np.append(self.codes, self.codes[new] ^ self.code(flipped))
        self.amplitudes = np.append(self.amplitudes, np.zeros(len(new)))
        self._keep(np.argsort(self.codes, kind="stable"))
        self.pairs(excitation).rotate(self.amplitudes, angle)
        if (excess := len(self.codes) - self._room) > 0:
            smallest = np.argpartition(abs(self.amplitudes), excess)[:excess]
            self.dropped += float(np.square(self.amplitudes[smallest]).sum())
            self._keep(np.delete(np.arange(len(self.codes)), smallest))

    def pairs(self, excitation: Excitation) -> Pairs:
        """Return the pairs of our determinants that an excitation joins."""
        factor = Factor.of_excitation(excitation)
        sources = self._filling(factor.removed, factor.flipped)
        targets = self.find(self.codes[sources] ^ self.code(factor.flipped))
        sources, (below, constant) = sources[targets >= 0], factor.sign()
        filled = np.bitwise_count(self.determinants[sources] & self._words(below)).sum(axis=1)
        return Pairs(sources, targets[targets >= 0], 1.0 - 2.0 * ((filled + constant) % 2))

    def find(self, codes: Array) -> Array:
        """Return the place of each code, or -1."""
        places = np.minimum(np.searchsorted(self.codes, codes), len(self.codes) - 1)
        return np.where(self.codes[places] == codes, places, -1)

    def _words(self, mask: int) -> Array:
        return gf2.ints_to_words([mask], self._size)

    def _filling(self, filled: Sequence[int], among: Sequence[int]) -> Array:
        """Return the determinants that fill just these among some modes."""
        found = self.determinants & self._words(mask_of(among))
        return np.flatnonzero((found == self._words(mask_of(filled))).all(axis=1))

    def _keep(self, rows: Array) -> None:
        self.determinants, self.codes = self.determinants[rows], self.codes[rows]
        self.amplitudes = self.amplitudes[rows]


class Strings(NamedTuple):
    """The real part of an operator: coefficients of X^x Z^z, in the order of the codes of x."""

    codes: Array
    z: Array
    coeffs: Array
    most_flips: int


def strings_within(op: Any, num_modes: int, modes: Sequence[int]) -> Strings:
    """Return an operator's Jordan-Wigner strings that flip none but the given modes."""
    others, parts = np.delete(np.arange(num_modes), list(modes)), []
    for chunk in EncodingMapper(Encoding.jordan_wigner(num_modes), progress=False).map_chunks(op):
        kept = ~chunk.paulis.x[:, others].any(axis=1)
        x, z = chunk.paulis.x[kept], chunk.paulis.z[kept]
        coeffs = (chunk.coeffs[kept] * POWERS_OF_I[(x & z).sum(axis=1) % 4]).real
        codes = np.bitwise_xor.reduce(x * random_codes(num_modes), axis=1)
        parts.append((codes, gf2.pack(z), coeffs, x.sum(axis=1)))
    codes, z, coeffs, flips = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(codes, kind="stable")
    return Strings(codes[order], z[order], coeffs[order], int(flips.max(initial=0)))


class SparseOperator:
    """An operator's matrix on the determinants of a state."""

    def __init__(self, strings: Strings, state: SparseState) -> None:
        size, row = len(state.codes), 0
        counts, columns, values = np.zeros(size + 1, np.int64), [], []
        while row < size:
            room = np.empty(_ENTRIES_A_CALL + size, np.int32), np.empty(_ENTRIES_A_CALL + size)
            start, row = (
                row,
                _fill_rows(strings, state.determinants, state.codes, row, counts, *room),
            )
            columns.append(room[0][: counts[row] - counts[start]])
            values.append(room[1][: len(columns[-1])])
            require_memory(32 * counts[row], f"a matrix on {size:,} determinants")
        entries = np.concatenate(values), np.concatenate(columns), counts
        self._half = scipy.sparse.csr_array(entries, (size, size))

    def __matmul__(self, vector: Array) -> Array:
        return np.asarray(self._half @ vector + self._half.T @ vector)

    def mean(self, vector: Array) -> float:
        """Return the expectation value in a vector of any length."""
        return float(vector @ (self @ vector) / (vector @ vector))


@kernel
def _fill_rows(
    strings: Strings,
    determinants: Array,
    codes: Array,
    start: int,
    counts: Array,
    columns: Array,
    values: Array,
) -> int:
    """Write rows of the upper triangle, its diagonal halved, while there is room for a full one."""
    size, words, used = len(codes), determinants.shape[1], 0
    for row in range(start, size):
        if used + size > len(values):
            return row
        for column in range(row, size):
            distance = popcount(determinants[row, 0] ^ determinants[column, 0])
            if distance > strings.most_flips:
                continue
            code, term, stop, value = codes[row] ^ codes[column], 0, len(strings.codes), 0.0
            while term < stop:
                middle = (term + stop) >> 1
                term, stop = (middle + 1, stop) if strings.codes[middle] < code else (term, middle)
            while term < len(strings.codes) and strings.codes[term] == code:
                filled = 0
                for word in range(words):
                    filled += popcount(strings.z[term, word] & determinants[column, word])
                value, term = value + strings.coeffs[term] * (1 - 2 * (filled & 1)), term + 1
            if value:
                columns[used], values[used] = column, value / 2 if column == row else value
                used += 1
        counts[row + 1] = counts[start] + used
    return size


def simulate(
    occupations: Bits, excitations: Sequence[Excitation], angles: Any, room: int
) -> SparseState:
    """Return the product's state, on at most ``room`` determinants."""
    state = SparseState(occupations, room)
    for excitation, angle in zip(excitations, angles, strict=True):
        state.excite(excitation, angle)
    return state


def energy_and_gradient(
    matrix: SparseOperator, start: Array, pairs: Sequence[Pairs], angles: Array
) -> tuple[float, Array]:
    """Return the energy of rotations on a vector, and its gradient by running them backwards."""
    vector, gradient = start.copy(), np.empty(len(angles))
    for joined, angle in zip(pairs, angles, strict=True):
        joined.rotate(vector, angle)
    image = matrix @ vector
    energy = float(vector @ image)
    for number in reversed(range(len(angles))):
        gradient[number] = 2 * pairs[number].element(image, vector)
        pairs[number].rotate(vector, -angles[number])
        pairs[number].rotate(image, -angles[number])
    return energy, gradient
