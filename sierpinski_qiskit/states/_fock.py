"""Fock states, which every encoding here stores as basis states."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from .._arrays import as_bits
from ..mapping._register import register_for
from ..problems._occupations import hartree_fock_occupations


def fock_state(occupations: ArrayLike, mapper: Any) -> QuantumCircuit:
    """Prepare |f) with X gates on the ones of G f, and the global phase i^q(f).

    Args:
        occupations: A 0 or 1 for each mode. A string is read right to left.
        mapper: One of our mappers, tapered or not, an :class:`Encoding`, or a qiskit-nature mapper
            that keeps the basis. Every state function takes the same.

    Raises:
        ValueError: The mapper has another size, or its sector does not hold the state.

    Example:
        >>> from sierpinski_qiskit import SierpinskiMapper
        >>> dict(fock_state([1, 0, 0], SierpinskiMapper()).count_ops())
        {'x': 2}
    """
    bits = as_bits(occupations, "the occupations")
    if bits.ndim != 1 or not len(bits):
        raise ValueError(f"the occupations must be one row of bits, but the shape is {bits.shape}")
    register = register_for(mapper, len(bits))
    phase = math.pi / 2 * int(register.encoding.phase(bits))
    circuit = QuantumCircuit(register.num_qubits, name="fock", global_phase=phase)
    for qubit in np.flatnonzero(register.bits.encode(bits)).tolist():
        circuit.x(qubit)
    return circuit


def hartree_fock(
    num_spatial_orbitals: int, num_particles: tuple[int, int] | int, mapper: Any
) -> QuantumCircuit:
    """Prepare the Fock state that fills the lowest orbitals of each spin, alpha modes first.

    Raises:
        ValueError: There are more electrons of a spin than orbitals.
    """
    return fock_state(hartree_fock_occupations(num_spatial_orbitals, num_particles), mapper)
