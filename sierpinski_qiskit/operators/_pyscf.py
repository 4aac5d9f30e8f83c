"""Integrals from PySCF objects."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._extras import import_extra
from .._limits import require_memory
from ._integrals import Integrals
from ._molecule import Molecule


def molecule_of(solver: Any) -> Molecule:
    """Return the integrals of a mean-field object's orbitals, or of a CASCI's active space."""
    if solver.mo_coeff is None:
        raise ValueError(f"the {type(solver).__name__} object has no orbitals yet; run it first")
    mean_field, orbitals = getattr(solver, "_scf", solver), np.asarray(solver.mo_coeff)
    if (
        hasattr(mean_field, "cell")
        or orbitals.dtype.kind != "f"
        or (orbitals.shape[-2] != mean_field.mol.nao and mean_field.mol.nao)
    ):
        raise ValueError("only molecules with real alpha and beta orbitals are read from PySCF")
    ao2mo = import_extra("pyscf.ao2mo", "pyscf")
    if hasattr(solver, "ncas"):
        one, core = solver.get_h1eff()
        size, particles, two = solver.ncas, solver.nelecas, solver.get_h2eff()
    else:
        size, core = orbitals.shape[-1], solver.energy_nuc()
        particles = getattr(solver, "nelec", solver.mol.nelec)
        require_memory(6 * size**4, f"integrals on {size} orbitals", "choose an active space")
        one = orbitals.swapaxes(-1, -2) @ solver.get_hcore() @ orbitals
        source = solver.mol if getattr(solver, "_eri", None) is None else solver._eri
        if orbitals.ndim == 2:
            two = ao2mo.kernel(source, orbitals)
        else:
            pairs = (orbitals[[a, a, b, b]] for a, b in ((0, 0), (0, 1), (1, 1)))
            two = [ao2mo.kernel(source, tuple(four)) for four in pairs]
    if orbitals.ndim == 2:
        one_body, two_body = (one, one), (ao2mo.restore(8, two, size),) * 4
    else:
        mixed = ao2mo.restore(4, two[1], size)
        same_alpha, same_beta = ao2mo.restore(8, two[0], size), ao2mo.restore(8, two[2], size)
        one_body, two_body = (one[0], one[1]), (same_alpha, mixed, mixed.T, same_beta)
    counts = int(particles[0]), int(particles[1])
    return Molecule(Integrals(size, 0, one_body, two_body), counts, float(core))
