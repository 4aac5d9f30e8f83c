"""Hand a molecule to qiskit-nature."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit_nature.second_q.hamiltonians import ElectronicEnergy
from qiskit_nature.second_q.operators.symmetric_two_body import (
    S1Integrals,
    S4Integrals,
    S8Integrals,
)
from qiskit_nature.second_q.problems import ElectronicBasis, ElectronicStructureProblem
from qiskit_nature.second_q.properties import Magnetization, ParticleNumber

from .._arrays import Array
from ..operators._molecule import Molecule


def _tensor(array: Array | None) -> Any:
    if array is None:
        return None
    return {1: S8Integrals, 2: S4Integrals, 4: S1Integrals}[array.ndim](np.ascontiguousarray(array))


def as_problem(molecule: Molecule) -> ElectronicStructureProblem:
    """Return the ``ElectronicStructureProblem`` of a molecule."""
    size, _, (one_alpha, one_beta), (same_alpha, _, beta_alpha, same_beta) = molecule.integrals
    tensors = [one_alpha, _tensor(same_alpha)]
    if one_beta is not one_alpha:
        tensors += [one_beta, _tensor(same_beta), _tensor(beta_alpha)]
    energy = ElectronicEnergy.from_raw_integrals(*tensors, auto_index_order=False)
    energy.nuclear_repulsion_energy = molecule.core_energy
    problem = ElectronicStructureProblem(energy)
    problem.basis = ElectronicBasis.MO
    problem.num_particles = molecule.num_particles
    problem.properties.particle_number = ParticleNumber(size)
    problem.properties.magnetization = Magnetization(size)
    if molecule.orbital_energies is not None:
        problem.orbital_energies, *beta = molecule.orbital_energies
        problem.orbital_energies_b = beta[0] if beta else None
    return problem
