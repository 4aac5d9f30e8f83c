"""Particle numbers and the Hartree-Fock occupations."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Bits, as_count
from ._spin_order import BLOCKED, check_spin_order, spin_modes


def spin_counts(num_particles: Any, num_orbitals: int) -> tuple[int, int]:
    """Check (alpha, beta) counts. A total is shared evenly, an odd electron being alpha."""
    if np.ndim(num_particles) == 0:
        total = as_count(num_particles, "num_particles", 0)
        num_particles = total - total // 2, total // 2
    if len(num_particles) != 2:
        raise ValueError(f"num_particles must be (alpha, beta), not {num_particles!r}")
    alpha, beta = (as_count(count, "a number of electrons", 0) for count in num_particles)
    if max(alpha, beta) > num_orbitals:
        raise ValueError(
            f"more electrons than orbitals: {alpha} alpha and {beta} beta in {num_orbitals}"
        )
    return alpha, beta


def total_count(num_particles: Any, num_modes: int) -> int:
    """Check a total number of particles."""
    total = as_count(num_particles, "num_particles", 0)
    if total > num_modes:
        raise ValueError(f"more electrons than orbitals: {total} in {num_modes} modes")
    return total


def hartree_fock_occupations(
    num_spatial_orbitals: int, num_particles: Any, spin_order: str | None = None
) -> Bits:
    """Fill the first orbitals of each spin. The spin order is blocked unless it is stated."""
    size = as_count(num_spatial_orbitals, "num_spatial_orbitals")
    modes = spin_modes(2 * size, check_spin_order(spin_order) or BLOCKED)
    filled = np.zeros(2 * size, np.uint8)
    filled[modes] = [np.arange(size) < count for count in spin_counts(num_particles, size)]
    return filled
