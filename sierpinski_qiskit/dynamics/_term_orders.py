"""Orders of a Hamiltonian's strings besides the compiler's own tour."""

from __future__ import annotations

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_nature.second_q.operators import FermionicOp

from .._arrays import Array, Bits
from ..compiler._tour import chained_tour, pattern_groups, short_tour
from ..mapping._register import Register


def _commuting_groups(op: SparsePauliOp) -> Array:
    """Number the strings by X pattern, and then by the parity of their Ys."""
    x, z = op.paulis.x, op.paulis.z
    return np.asarray(2 * pattern_groups(x) + (x & z).sum(axis=1) % 2)


def all_commute_by_pattern(op: SparsePauliOp) -> bool:
    """Return whether strings with the same X pattern commute, as they do if H is real."""
    groups = _commuting_groups(op)
    return len(np.unique(groups)) == len(np.unique(groups // 2))


def as_tour(op: SparsePauliOp) -> SparsePauliOp:
    """Put the terms in a short tour, each factor of which conserves what the operator does."""
    return op[short_tour(op.paulis.x, op.paulis.z, _commuting_groups(op))]


def by_pattern(op: SparsePauliOp) -> SparsePauliOp:
    """Sort the terms by X pattern, the diagonal ones first. After tapering that beats the tour."""
    groups = _commuting_groups(op)
    rows = np.argsort(groups, kind="stable")
    return op[rows[chained_tour(op.paulis.x[rows], op.paulis.z[rows], groups[rows])]]


def mean_field(op: SparsePauliOp, register: Register, occupations: Bits) -> SparsePauliOp | None:
    """Return Σ ε_j n_j, where ε_j is what filling mode j adds to the diagonal terms' energy.

    Args:
        op: The Jordan-Wigner image of the Hamiltonian.
        register: The qubits to map the sum to.
        occupations: The state of the other modes.
    """
    diagonal = ~op.paulis.x.any(axis=1)
    z, signs = op.paulis.z[diagonal], 1 - 2 * occupations.astype(int)
    values = op.coeffs[diagonal].real * np.where(z, signs, 1).prod(axis=1)
    energies = -2 * signs * (values @ z)
    labels = {f"+_{mode} -_{mode}": energy for mode, energy in enumerate(energies.tolist())}
    field = register.mapper.map(FermionicOp(labels, len(occupations)))
    acts = field.paulis.z.any(axis=1)
    return field[acts] if acts.any() else None


def with_split_field(op: SparsePauliOp, field: SparsePauliOp) -> SparsePauliOp | None:
    """Move half of a diagonal operator from its strings in a sweep to that sweep's far end.

    With all diagonal terms at one end, a second-order step has its two sweeps of the other terms at
    the same moment of the diagonal's evolution. The split spaces them evenly, which quarters the
    part of the error that comes from the orbital energies.
    """
    diagonal = np.flatnonzero(~op.paulis.x.any(axis=1))
    rows = {op.paulis.z[row].tobytes(): row for row in diagonal.tolist()}
    own = [number for number, z in enumerate(field.paulis.z) if z.tobytes() in rows]
    if not own:
        return None
    half, coeffs = field[own] / 2, op.coeffs.copy()
    coeffs[[rows[z.tobytes()] for z in half.paulis.z]] -= half.coeffs
    rest = SparsePauliOp(op.paulis, coeffs)
    return rest + half if np.median(diagonal) < len(op) / 2 else half + rest
