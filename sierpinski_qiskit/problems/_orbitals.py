"""A lattice model as a molecule, in the eigenvectors of its hopping."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit_nature.second_q.operators import FermionicOp

from .._arrays import Array
from .._limits import require_memory
from ..operators._inputs import as_operator
from ..operators._integrals import Integrals
from ..operators._labels import Labels
from ..operators._molecule import Molecule


def in_hopping_orbitals(
    op: Any, modes: Array, num_particles: tuple[int, int], constant: float
) -> Molecule:
    """Rewrite an operator in the eigenvectors of its one-body part, averaged over the spins.

    Args:
        op: Ladder operators, at most four to a term, that conserve each spin's number.
        modes: The mode of each spin and site.
        num_particles: The numbers of alpha and beta particles.
        constant: An energy to add.
    """
    offset, one, two = _site_integrals(as_operator(op), modes)
    energies, orbitals = np.linalg.eigh(one.mean(axis=0))
    one = orbitals.conj().T @ one @ orbitals
    for axis in range(4):  # Each product takes the first orbital axis, and puts it last.
        two = np.tensordot(two, orbitals if axis % 2 else orbitals.conj(), (1, 0))
    integrals = Integrals(len(energies), 0, (one[0], one[1]), (two[0], two[1], two[2], two[3]))
    return Molecule(integrals, num_particles, constant + offset, energies[None])


def _site_integrals(op: Any, modes: Array) -> tuple[float, Array, Array]:
    if not isinstance(op, Labels) or op.majorana:
        raise ValueError("only an operator made of ladder operators can be written as integrals")
    size = modes.shape[1]
    require_memory(3 * 64 * size**4, f"integrals on {size:,} orbitals")
    spins, sites = np.divmod(np.argsort(modes, axis=None), size)
    offset, one, two = 0.0, np.zeros((2, size, size), complex), np.zeros((4, *[size] * 4), complex)
    for factors, coeff in FermionicOp(op.data, modes.size).normal_order().terms():
        actions, where = "".join(action for action, _ in factors), [mode for _, mode in factors]
        if not actions:
            offset += coeff.real
        elif actions == "+-" and spins[where[0]] == spins[where[1]]:
            one[spins[where[0]], *sites[where]] += coeff
        elif actions == "++--" and sorted(spins[where[:2]]) == sorted(spins[where[2:]]):
            p, r, s, q = where
            if spins[p] != spins[q]:
                q, s, coeff = s, q, -coeff
            two[2 * spins[p] + spins[r], *sites[[p, q, r, s]]] += coeff
            two[2 * spins[r] + spins[p], *sites[[r, s, p, q]]] += coeff
        else:
            raise ValueError(f"the term {factors} is no one- or two-body term that keeps the spins")
    return (offset, one, two) if one.imag.any() or two.imag.any() else (offset, one.real, two.real)
