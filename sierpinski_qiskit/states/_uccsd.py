"""The unitary coupled-cluster ansatz with single and double excitations."""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit_nature.second_q.circuit.library.ansatzes.utils import generate_fermionic_excitations
from qiskit_nature.second_q.operators import FermionicOp

from ..compiler._trotter import exponentials_circuit
from ..mapping._register import register_for
from ..mapping._tapering import TaperedMapper
from ..problems._occupations import spin_counts
from ._fock import hartree_fock


def uccsd(
    num_spatial_orbitals: int,
    num_particles: tuple[int, int] | int,
    mapper: Any,
    *,
    effort: float = 1,
) -> QuantumCircuit:
    """Return the Hartree-Fock state, then exp(θ_k (T_k - T_k†)) for each excitation in turn.

    Excitations, their order and their signs are those of qiskit-nature's ``UCCSD``: T_k is
    a†_i a†_j a_a a_b for filled i, j and empty a, b. A tapered mapper leaves out those that break
    a symmetry. ``circuit.metadata["excitations"]`` lists (filled, empty) for each parameter.

    Args:
        num_spatial_orbitals: The number of orbitals.
        num_particles: The numbers of alpha and beta electrons.
        mapper: The mapper or encoding, tapered or not.
        effort: As for :func:`trotter`.
    """
    circuit = hartree_fock(num_spatial_orbitals, num_particles, mapper)
    size, particles = 2 * num_spatial_orbitals, spin_counts(num_particles, num_spatial_orbitals)
    excitations = [
        excitation
        for rank in (1, 2)
        for excitation in generate_fermionic_excitations(rank, num_spatial_orbitals, particles)
    ]
    if isinstance(mapper, TaperedMapper):
        symmetries = mapper.symmetries
        excitations = [
            (f, e) for f, e in excitations if not (symmetries[:, f + e].sum(1) % 2).any()
        ]
    generators = register_for(mapper, size).mapper.map(
        [_generator(filled, empty, size) for filled, empty in excitations]
    )
    if generators:
        angles = list(ParameterVector("t", len(generators)))
        circuit.compose(exponentials_circuit(generators, angles, effort), inplace=True)
    circuit.name, circuit.metadata = "uccsd", {"excitations": excitations}
    return circuit


def _generator(filled: tuple[int, ...], empty: tuple[int, ...], size: int) -> FermionicOp:
    """Return i (T - T†)."""

    def label(created: tuple[int, ...], removed: tuple[int, ...]) -> str:
        return " ".join([f"+_{mode}" for mode in created] + [f"-_{mode}" for mode in removed])

    terms = {label(filled, empty): 1j, label(empty[::-1], filled[::-1]): -1j}
    return FermionicOp(terms, num_spin_orbitals=size, copy=False)
