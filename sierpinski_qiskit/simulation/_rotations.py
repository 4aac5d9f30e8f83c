"""Kernels for real Pauli strings on a real state vector.

The string (x, z) is the matrix A = X^x Z^z, which takes |i> to (-1)^(z·i) |i ^ x>. Where x·z is
odd, A is antisymmetric and exp(θA) = cos θ + A sin θ is a rotation. A vector's length is a power
of two, and at least ``BLOCK``.
"""

from __future__ import annotations

import math

from .._arrays import Array
from .._jit import kernel, subroutine
from ._vectors import exchanged, fma, load, negated, signed, splat, store, times, total, width


@subroutine
def rotate(state: Array, x: int, z: int, cos: float, sin: float) -> None:
    """Multiply a state by cos + A sin, for an antisymmetric string."""
    lanes = width(state)
    far = x & -lanes
    skipped = far & -far  # Each pair of registers is visited from the one that lacks this bit.
    stay, move = splat(state, cos), signed(splat(state, -sin), z)
    at = 0
    while at < len(state):
        share = negated(move, at & z)
        here, there = load(state, at), exchanged(load(state, at ^ far), x)
        store(state, at, fma(share, there, times(stay, here)))
        store(state, at ^ far, exchanged(fma(negated(share, 1), here, times(stay, there)), x))
        at = ((at | skipped) + lanes) & ~skipped


@subroutine
def overlap(left: Array, x: int, z: int, right: Array) -> float:
    """Return <left| A |right>."""
    lanes = width(left)
    far, sums = x & -lanes, splat(left, 0.0)
    for at in range(0, len(left), lanes):
        moved = negated(exchanged(load(left, at ^ far), x), at & z)
        sums = fma(moved, load(right, at), sums)
    return total(signed(sums, z))


@subroutine
def add_string(out: Array, x: int, z: int, factor: float, state: Array) -> None:
    """Add factor A |state> to another vector."""
    lanes = width(state)
    far, share = x & -lanes, exchanged(signed(splat(state, factor), z), x)
    for at in range(0, len(state), lanes):
        moved = exchanged(load(state, at), x)
        store(out, at ^ far, fma(negated(share, at & z), moved, load(out, at ^ far)))


@subroutine
def reach(x: int, size: int) -> int:
    """Return the least power of two, from ``size`` on, that is above x."""
    while size <= x:
        size *= 2
    return size


@kernel
def evolve(strings: Array, angles: Array, state: Array) -> None:
    """Write the product of rotations on |0>, the first row of ``strings`` acting first."""
    for index in range(len(state)):
        state[index] = 0
    state[0], size = 1, width(state)
    for row in range(len(angles)):
        size = reach(strings[row, 0], size)
        cos, sin = math.cos(angles[row]), math.sin(angles[row])
        rotate(state[:size], strings[row, 0], strings[row, 1], cos, sin)


@kernel
def unwind(strings: Array, angles: Array, state: Array, pull: Array, gradient: Array) -> None:
    """Write the gradient of <state|H|state>, given H|state> as ``pull``. Both are used up."""
    for row in range(len(angles) - 1, -1, -1):
        x, z = strings[row, 0], strings[row, 1]
        gradient[row] = 2 * overlap(pull, x, z, state)
        cos, sin = math.cos(angles[row]), -math.sin(angles[row])
        rotate(state, x, z, cos, sin)
        rotate(pull, x, z, cos, sin)


@kernel
def apply_sum(strings: Array, factors: Array, state: Array, out: Array) -> float:
    """Write H|state> for a sum of strings, and return <state|H|state>."""
    for index in range(len(out)):
        out[index] = 0
    for row in range(len(factors)):
        add_string(out, strings[row, 0], strings[row, 1], factors[row], state)
    return overlap(out, 0, 0, state)
