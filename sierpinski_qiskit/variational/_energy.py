"""A system's total energy by one of three methods."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import gf2
from .._arrays import Bits
from .._limits import require_memory
from .._warn import warn
from ..encoding._encoding import Encoding
from ..mapping._mapper import EncodingMapper
from ..mapping._tapering import TaperedMapper, taper
from ..problems._reference import is_degenerate
from ..problems._spin_order import BLOCKED, spin_modes
from ..problems._systems import System, molecule_system
from ..simulation._exact import Sector, exact_energy
from ..states._fock import fock_state

CHEMICAL_ACCURACY = 1.6e-3
#: With more symmetry sectors than these, it is quicker to diagonalise them all at once.
_MOST_SECTORS = 64


class Energy(NamedTuple):
    """The energy, and the size of the work."""

    total_energy: float
    num_qubits: int
    num_terms: int
    num_parameters: int | None = None
    converged: bool | None = None
    exact_energy: float | None = None


def total_energy(
    system: System, encoding: Encoding, method: str, tapered: bool, all_sectors: bool = True
) -> Energy:
    """Return the energy by ``"hf"``, ``"exact"`` or ``"vqe"``."""
    if method == "exact" and all_sectors:
        return _in_all_sectors(system, encoding, tapered)
    if method == "vqe":
        return _variational(system, encoding, tapered)
    system = _in_orbitals(system)
    if method == "exact":
        return _diagonalised(system, taper(system, encoding, system.occupations))
    from ..simulation._expectation import expectation

    mapper = _mapper(system, encoding, tapered)
    op = mapper.map(system.operator)
    value = expectation(fock_state(system.occupations, mapper), op)
    return Energy(value + system.constant, op.num_qubits, len(op))


def _mapper(system: System, encoding: Encoding, tapered: bool) -> Any:
    return taper(system, encoding, system.occupations) if tapered else EncodingMapper(encoding)


def _in_orbitals(system: System) -> System:
    """Return the system in orbitals that suit Hartree-Fock, warning if that state is not unique."""
    molecule = system.molecule()
    if is_degenerate(molecule):
        warn(
            "the reference state is degenerate: it fills part of a level, and another choice may "
            "give another energy or symmetry sector"
        )
    return molecule_system(system.name, molecule._replace(filled=molecule.occupations))


def _diagonalised(system: System, mapper: Any) -> Energy:
    op = mapper.map(system.operator)
    value = exact_energy(op, mapper, system.num_particles, spin_order=system.spin_order)
    return Energy(value + system.constant, op.num_qubits, len(op))


def _particle_sector(system: System) -> Sector:
    groups = spin_modes(system.num_modes, system.spin_order or BLOCKED)
    return Sector(groups, tuple(system.occupations[groups].sum(axis=1).tolist()))


def _in_all_sectors(system: System, encoding: Encoding, tapered: bool) -> Energy:
    _particle_sector(system).require_room()
    references = _one_of_each_sector(system, _mapper(system, encoding, True)) if tapered else []
    if not 0 < len(references) <= _MOST_SECTORS:
        return _diagonalised(system, EncodingMapper(encoding))
    return min(_diagonalised(system, taper(system, encoding, filled)) for filled in references)


def _one_of_each_sector(system: System, mapper: TaperedMapper) -> list[Bits]:
    rows = _particle_sector(system).occupations()
    parities = np.packbits(gf2.multiply(rows, mapper.symmetries.T), axis=1)
    return list(rows[np.unique(parities, axis=0, return_index=True)[1]])


def _variational(system: System, encoding: Encoding, tapered: bool) -> Energy:
    from ..states._uccsd import uccsd
    from ._vqe import vqe

    system = _in_orbitals(system)
    mapper = _mapper(system, encoding, tapered)
    op = mapper.map(system.operator)
    what = f"a statevector simulation of {op.num_qubits} qubits"
    require_memory(16 << op.num_qubits, what, "taper, or choose an active space")
    result = vqe(op, uccsd(system.num_modes // 2, system.num_particles, mapper))
    exact = _in_all_sectors(system, encoding, True).total_energy
    energy = result.energy + system.constant
    converged = result.converged and energy - exact <= CHEMICAL_ACCURACY
    return Energy(energy, op.num_qubits, len(op), len(result.parameters), converged, exact)
