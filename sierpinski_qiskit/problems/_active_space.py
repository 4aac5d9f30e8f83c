"""Active spaces and frozen cores."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, as_count
from .._warn import warn
from ..operators._mean_field import freeze, is_restricted
from ..operators._molecule import Molecule
from ._reference import orbital_levels

#: Orbital energies this near, in hartree, belong to one level.
_SAME_LEVEL = 1e-6


class Window(NamedTuple):
    """How many of the lowest orbitals are frozen, and how many of the next are active."""

    core: int
    size: int


def choose_window(
    num_particles: tuple[int, int], orbitals: int, active: Any, frozen_core: Any
) -> Window:
    """Check an active space, given as (electrons, orbitals), or a number of frozen orbitals."""
    electrons = sum(num_particles)
    if active is None:
        core = as_count(frozen_core or 0, "frozen_core", 0)
        if core > min(num_particles) or core >= orbitals:
            most = min(*num_particles, orbitals - 1)
            raise ValueError(
                f"cannot freeze {core} orbitals, but at most {most} doubly filled ones"
            )
        return Window(core, orbitals - core)
    if frozen_core:
        raise ValueError("an active space freezes all that lies below it; give no frozen core too")
    if np.shape(active) != (2,):
        raise ValueError(f"an active space must be (electrons, orbitals), not {active!r}")
    inside, size = (as_count(count, "a number in the active space") for count in active)
    core, odd = divmod(electrons - inside, 2)
    if (
        odd
        or not 0 <= core <= min(num_particles)
        or not max(num_particles) <= core + size <= orbitals
    ):
        raise ValueError(
            f"an active space of {inside} electrons in {size} orbitals does not fit "
            f"{electrons} electrons in {orbitals} orbitals"
        )
    return Window(core, size)


def check_levels(levels: Array, window: Window) -> None:
    """Warn if a window cuts through a degenerate level. Each row has a spin's ranked energies."""
    end = window.core + window.size
    inside = levels[:, window.core : end]
    for side, outside in (("frozen", levels[:, : window.core]), ("left out", levels[:, end:])):
        shared = (abs(inside[:, :, None] - outside[:, None]) < _SAME_LEVEL).any(axis=2)
        if shared.any():
            warn(
                f"the active space splits the degenerate level at {inside[shared][0]:.6f}: some of "
                f"its orbitals are {side}, so results depend on an arbitrary choice and lose "
                "symmetry; take all of the level or none"
            )


def in_window(molecule: Molecule, window: Window, filled_first: bool = False) -> Molecule:
    """Keep the active orbitals: in their own order, or with the filled ones first."""
    size, filled = molecule.integrals.num_orbitals, molecule.occupations.reshape(2, -1)
    if window.size == size and not filled_first:
        return molecule
    energies = orbital_levels(molecule)
    ranked = _ranked(molecule, energies)
    frozen, kept = ranked[:, : window.core], ranked[:, window.core : window.core + window.size]
    kept = kept if filled_first else np.sort(kept)
    core = np.zeros((2, size), np.uint8)
    np.put_along_axis(core, frozen, 1, axis=1)
    active = np.take_along_axis(filled, kept, axis=1)
    if (core > filled).any() or active.sum() + core.sum() != filled.sum():
        raise ValueError("the active space must hold every singly filled orbital")
    check_levels(np.take_along_axis(energies, ranked, axis=1), window)
    integrals, energy = freeze(molecule.integrals, core.ravel(), kept)
    levels = molecule.orbital_energies
    if levels is not None:
        levels = np.take_along_axis(levels, kept[: len(levels)], axis=1)
    alpha, beta = active.sum(axis=1).tolist()
    return Molecule(integrals, (alpha, beta), molecule.core_energy + energy, levels, active.ravel())


def _ranked(molecule: Molecule, energies: Array) -> Array:
    """Sort each spin's orbitals by their electrons, and then by energy."""
    electrons = molecule.occupations.reshape(2, -1).astype(int)
    if is_restricted(molecule.integrals):
        electrons = electrons + electrons[::-1]
    return np.lexsort([energies.round(7), -electrons])
