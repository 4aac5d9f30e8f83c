"""A molecule's total energy by one of three methods."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._limits import require_memory
from ..encoding._encoding import Encoding
from ..mapping._mapper import EncodingMapper
from ..mapping._tapering import taper
from ..operators._molecule import Molecule
from ..problems._occupations import hartree_fock_occupations
from ..states._fock import fock_state


class Energy(NamedTuple):
    """The energy, and the size of the work."""

    total_energy: float
    num_qubits: int
    num_terms: int
    num_parameters: int | None = None
    converged: bool | None = None


def total_energy(molecule: Molecule, encoding: Encoding, method: str, tapered: bool) -> Energy:
    """Return the energy by ``"hf"``, ``"exact"`` or ``"vqe"``."""
    size, particles = molecule.integrals.num_orbitals, molecule.num_particles
    filled = hartree_fock_occupations(size, particles)
    mapper: Any = (
        taper(molecule.integrals, encoding, filled) if tapered else EncodingMapper(encoding)
    )
    op = mapper.map(molecule.integrals)
    if method == "hf":
        from ..simulation._expectation import expectation

        value = expectation(fock_state(filled, mapper), op)
        return Energy(value + molecule.core_energy, op.num_qubits, len(op))
    if method == "exact":
        from ..simulation._exact import exact_energy

        value = exact_energy(op, mapper, particles)
        return Energy(value + molecule.core_energy, op.num_qubits, len(op))
    from ..states._uccsd import uccsd
    from ._vqe import vqe

    what = f"a statevector simulation of {op.num_qubits} qubits"
    require_memory(16 << op.num_qubits, what, "taper, or choose an active space")
    result = vqe(op, uccsd(size, particles, mapper))
    sizes = op.num_qubits, len(op), len(result.parameters)
    return Energy(result.energy + molecule.core_energy, *sizes, result.converged)
