"""The integrals of a molecule, with its electrons and its core energy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Bits
from ._integrals import Integrals


class Molecule(NamedTuple):
    """Integrals without the core energy, and what else the input says.

    ``orbital_energies`` has one row, or one for each spin. ``filled`` marks the modes of the
    reference state, alpha modes first; ``None`` means the first orbitals of each spin.
    """

    integrals: Integrals
    num_particles: tuple[int, int]
    core_energy: float
    orbital_energies: Array | None = None
    filled: Bits | None = None

    @property
    def occupations(self) -> Bits:
        """The reference state, alpha modes first."""
        if self.filled is not None:
            return self.filled
        orbitals = np.arange(self.integrals.num_orbitals)
        return np.concatenate([orbitals < count for count in self.num_particles]).astype(np.uint8)
