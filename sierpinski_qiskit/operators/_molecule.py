"""The integrals of a molecule, with its electrons and its core energy."""

from __future__ import annotations

from typing import NamedTuple

from .._arrays import Array
from ._integrals import Integrals


class Molecule(NamedTuple):
    """Integrals without the core energy, and what else a file says."""

    integrals: Integrals
    num_particles: tuple[int, int]
    core_energy: float
    orbital_energies: Array | None = None
