"""The overlap of unrestricted alpha and beta orbitals, which S² needs and files do not hold."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..operators._integrals import Integrals
from ..operators._mean_field import look_up

_ROUNDING = 1e-5
_DENSITIES = 4


def spin_overlap(integrals: Integrals) -> Array | None:
    """Return ⟨alpha p|beta q⟩ if the two sets of orbitals span one space, and else ``None``.

    The Coulomb field of any density is then A in the alpha orbitals and B = UᵀAU in the beta ones.
    The eigenvectors of one field give U but for a sign each, and other fields give the signs.
    """
    size = integrals.num_orbitals
    fields = [_coulomb_fields(integrals, block) for block in (0, 1)]
    if not fields[0].any():  # A model on sites, in which only opposite spins repel.
        return np.eye(size)
    alpha, beta = (np.linalg.eigh(field[0])[1] for field in fields)
    in_alpha, in_beta = alpha.T @ fields[0] @ alpha, beta.T @ fields[1] @ beta
    agreement = (in_alpha * in_beta).sum(axis=0)
    signs = np.zeros(size)
    signs[0] = 1
    for _ in range(size - 1):
        votes = agreement @ signs
        best = np.where(signs == 0, abs(votes), -1).argmax()
        signs[best] = 1 if votes[best] >= 0 else -1
    for overlap in (np.eye(size), (alpha * signs) @ beta.T):
        error = abs(overlap.T @ fields[0] @ overlap - fields[1]).max()
        if np.isrealobj(overlap) and error <= _ROUNDING * abs(fields[0]).max():
            return overlap
    return None


def _coulomb_fields(integrals: Integrals, block: int) -> Array:
    """Return Σ D[p, q] (pq|rs) for a few fixed densities D with no symmetry."""
    size = integrals.num_orbitals
    densities = np.random.default_rng(0).normal(size=(size, _DENSITIES, size))
    q, r, s = np.ogrid[:size, :size, :size]
    parts = (
        np.tensordot(densities[p], look_up(integrals, block, p, q, r, s), 1) for p in range(size)
    )
    return np.asarray(sum(parts))
