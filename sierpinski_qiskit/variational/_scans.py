"""Kernels that find the rotations along which a network's error falls fastest."""

from __future__ import annotations

import math

from .._arrays import Array
from .._jit import kernel, subroutine
from ..simulation._rotations import overlap, rotate
from ..simulation._vectors import exchanged, fma, load, signed, splat, store, times, width
from ._algebra import dot
from ._network import apply_cnot
from ._reductions import Reductions


@kernel
def walsh(vector: Array) -> None:
    """Apply the Walsh-Hadamard transform in place."""
    lanes, one, minus = width(vector), splat(vector, 1.0), splat(vector, -1.0)
    for at in range(0, len(vector), lanes):
        values, bit = load(vector, at), 1
        while bit < lanes:
            values, bit = fma(signed(one, bit), values, exchanged(values, bit)), 2 * bit
        store(vector, at, values)
    bit = lanes
    while bit < len(vector):
        for at in range(0, len(vector), lanes):
            if not at & bit:
                low, high = load(vector, at), load(vector, at | bit)
                store(vector, at, fma(one, high, low))
                store(vector, at | bit, fma(minus, high, low))
        bit *= 2


@subroutine
def _slopes(state: Array, pull: Array, x: int, out: Array) -> None:
    lanes = width(state)
    for at in range(0, len(state), lanes):
        store(out, at, times(load(state, at), exchanged(load(pull, at ^ x & -lanes), x)))
    walsh(out)


@kernel
def steepest_strings(
    table: Reductions, vectors: Array, used: int, flips: Array, signs: Array, slopes: Array
) -> None:
    """For each X part and each cost, write the Z part with the largest slope, and that slope.

    ``vectors`` are ψ and Kψ in the last frame, and a buffer. Z parts keep to the ``used`` qubits.
    """
    found = vectors[2]
    for row in range(len(flips)):
        x = flips[row]
        _slopes(vectors[0], vectors[1], x, found)
        for at in range(table.starts[x], table.starts[x + 1]):
            z, cost = table.signs[at], table.costs[at]
            if not z & ~used and abs(found[z]) > slopes[row, cost]:
                signs[row, cost], slopes[row, cost] = z, abs(found[z])


@subroutine
def _pair_string(frame: Array, a: int, b: int, which: int) -> tuple[int, int]:
    """Return what YX, YZ, ZY or XY on two qubits stands for."""
    x, z = frame[a, 0] ^ frame[b, 0], frame[a, 1] ^ frame[b, 1]
    if which < 2:
        return (frame[a, 0], z) if which else (x, frame[a, 1])
    return (frame[b, 0], z) if which == 2 else (x, frame[b, 1])


@kernel
def pair_slopes(
    strings: Array, angles: Array, frames: Array, slots: Array, vectors: Array, out: Array
) -> None:
    """Write the squared slope of a general gate at each (place, qubit, qubit), sorted by place.

    ``vectors`` are ψ and Kψ, and are used up.
    """
    state, pull, left = vectors[0], vectors[1], len(angles)
    for row in range(len(slots) - 1, -1, -1):
        place = slots[row, 0]
        while left > len(angles) - 2 * (len(frames) - 1 - place):
            left -= 1
            cos, sin = math.cos(angles[left]), -math.sin(angles[left])
            rotate(state, strings[left, 0], strings[left, 1], cos, sin)
            rotate(pull, strings[left, 0], strings[left, 1], cos, sin)
        out[row] = 0
        for which in range(4):
            x, z = _pair_string(frames[place], slots[row, 1], slots[row, 2], which)
            out[row] += overlap(pull, x, z, state) ** 2


@kernel
def pair_strings(frames: Array, slots: Array, out: Array) -> None:
    """Write the four strings of each slot."""
    for row in range(len(slots)):
        for which in range(4):
            x, z = _pair_string(frames[slots[row, 0]], slots[row, 1], slots[row, 2], which)
            out[4 * row + which, 0], out[4 * row + which, 1] = x, z


@kernel
def run_strings(frame: Array, runs: Array, lengths: Array, out: Array) -> None:
    """Write the two rotations that follow each gate of each run. The frame is restored."""
    count = 0
    for row in range(len(runs)):
        run = runs[row]
        for step in range(lengths[row]):
            apply_cnot(frame, run[step, 0], run[step, 1])
            for qubit in (run[step, 0], run[step, 1]):
                out[count, 0], out[count, 1] = frame[qubit, 0], frame[qubit, 1]
                count += 1
        for step in range(lengths[row] - 1, -1, -1):
            apply_cnot(frame, run[step, 0], run[step, 1])


@kernel
def joint_gains(
    rows: tuple[Array, Array, Array],
    slopes: Array,
    starts: Array,
    damping: float,
    work: Array,
    steps: Array,
    gains: Array,
) -> None:
    """Write what each group of new angles gains, and its angles, if the old ones move too.

    ``rows`` are the new tangents V, KV, and their parts L⁻¹JᵀKV along the old tangents.
    """
    tangents, pulls, known = rows
    for group in range(len(gains)):
        first, size = starts[group], starts[group + 1] - starts[group]
        step, gains[group] = steps[first:], 0
        for i in range(size):
            step[i] = -slopes[first + i]
            for j in range(i + 1):
                value = dot(tangents[first + i], pulls[first + j], pulls.shape[1])
                value -= dot(known[first + i], known[first + j], known.shape[1])
                for k in range(j):
                    value -= work[i, k] * work[j, k]
                if j < i:
                    work[i, j] = value / work[j, j]
                    step[i] -= work[i, j] * step[j]
                else:
                    work[i, i] = math.sqrt(max(value, 0.0) + damping)
            step[i] /= work[i, i]
            gains[group] += step[i] ** 2
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                step[i] -= work[j, i] * step[j]
            step[i] /= work[i, i]
