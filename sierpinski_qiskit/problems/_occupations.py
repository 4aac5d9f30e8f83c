"""Particle numbers and the Hartree-Fock occupations."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Bits, as_count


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


def hartree_fock_occupations(num_spatial_orbitals: int, num_particles: Any) -> Bits:
    """Fill the lowest orbitals of each spin, alpha modes first."""
    size = as_count(num_spatial_orbitals, "num_spatial_orbitals")
    filled = [np.arange(size) < count for count in spin_counts(num_particles, size)]
    return np.concatenate(filled).astype(np.uint8)
