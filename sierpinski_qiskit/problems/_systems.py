"""A Hamiltonian together with its constant energy and a reference state."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bits
from .._limits import require_memory
from ..operators._integrals import Integrals
from ..operators._molecule import Molecule
from ._fcidump import read_molecule
from ._hubbard import hubbard
from ._occupations import hartree_fock_occupations


class System(NamedTuple):
    """``molecule()`` gives the same physics in orbitals that suit a Hartree-Fock state."""

    name: str
    operator: Any
    num_modes: int
    constant: float
    occupations: Bits
    molecule: Callable[[], Molecule]


def _of_molecule(name: str, molecule: Molecule) -> System:
    size = molecule.integrals.num_orbitals
    filled = hartree_fock_occupations(size, molecule.num_particles)
    return System(
        name, molecule.integrals, 2 * size, molecule.core_energy, filled, lambda: molecule
    )


def fcidump_system(path: str) -> System:
    """Read an FCIDUMP file."""
    return _of_molecule(path, read_molecule(path))


def xyz_system(
    path: str,
    basis: str = "sto-3g",
    charge: int = 0,
    spin: int = 0,
    active: tuple[int, int] | None = None,
) -> System:
    """Run Hartree-Fock on an XYZ file."""
    from ._xyz import xyz_molecule

    return _of_molecule(path, xyz_molecule(path, basis, charge, spin, active))


def lattice_system(rows: int, columns: int, **parameters: Any) -> System:
    """Build a Hubbard model, with the Néel state for its reference."""
    op, sites = hubbard(rows, columns, **parameters), np.arange(rows * columns)
    filled = np.zeros(2 * len(sites), np.uint8)
    filled[2 * sites + (sites // columns + sites % columns) % 2] = 1
    name = f"Hubbard {rows}x{columns}"
    return System(name, op, len(filled), 0.0, filled, partial(_in_hopping_orbitals, op))


def _in_hopping_orbitals(op: Any) -> Molecule:
    """Rewrite a Hubbard model, at half filling, in the eigenvectors of its one-body part."""
    sites = op.num_spin_orbitals // 2
    require_memory(16 * sites**4, f"integrals on {sites:,} orbitals")
    hopping, interaction = np.zeros((sites, sites)), np.zeros(sites)
    for factors, coeff in op.terms():
        first, second = factors[0][1] // 2, factors[1][1] // 2
        if len(factors) == 2:
            hopping[first, second] = coeff
        else:
            interaction[first] = coeff
    energies, orbitals = np.linalg.eigh(hopping)
    densities = orbitals[:, :, None] * orbitals[:, None, :]
    two = np.tensordot(interaction[:, None, None] * densities, densities, (0, 0))
    one = np.diag(energies)
    integrals = Integrals(sites, 0, (one, one), (two, two, two, two))
    return Molecule(integrals, (sites - sites // 2, sites // 2), 0.0)
