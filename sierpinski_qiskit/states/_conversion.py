"""Carry circuits and states from one encoding to another."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from .. import gf2
from .._arrays import POWERS_OF_I, as_count
from ..devices._layout import read_layout
from ..encoding._encoding import Encoding
from ..mapping._register import untapered
from ..synthesis._encoding_circuit import append_phase, encoding_circuit

_DIRECT_UP_TO = 150


def _width(circuit: QuantumCircuit) -> int:
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"expected a QuantumCircuit, not {type(circuit).__name__}")
    if "measure" in circuit.count_ops():
        raise ValueError("the circuit measures its qubits; remove the measurements first")
    if read_layout(circuit) is not None:
        raise ValueError("the circuit is laid out on a device; convert it before transpiling")
    return int(circuit.num_qubits)


def lift_circuit(
    circuit: QuantumCircuit, mapper: Any, *, from_vacuum: bool = False
) -> QuantumCircuit:
    """Return C_G U C_G†, which does in an encoding what the circuit U does under Jordan-Wigner.

    Args:
        circuit: U, with qubit j holding mode j. It may have parameters.
        mapper: The mapper or encoding to lift it into.
        from_vacuum: Leave out C_G†. That is right only for a circuit that starts from |0...0>.
    """
    encoder = encoding_circuit(untapered(mapper, _width(circuit)))
    lifted = circuit.copy_empty_like()
    lifted.global_phase = 0
    for part in (circuit, encoder) if from_vacuum else (encoder.inverse(), circuit, encoder):
        lifted.compose(part, inplace=True)
    return lifted


def conversion_circuit(source: Any, target: Any, num_modes: int | None = None) -> QuantumCircuit:
    """Return the circuit that takes each Fock state from one encoding to the other.

    Args:
        source: The mapper or encoding that the state is in.
        target: The one that it should be in.
        num_modes: The number of modes, needed if neither is an :class:`Encoding`.
    """
    if num_modes is None:
        sizes = [side.num_modes for side in (source, target) if isinstance(side, Encoding)]
        if not sizes:
            raise ValueError("give num_modes: a mapper serves any number of modes")
        num_modes = sizes[0]
    size = as_count(num_modes, "num_modes")
    old, new = untapered(source, size), untapered(target, size)
    circuit = encoding_circuit(old).inverse().compose(encoding_circuit(new))
    if size > _DIRECT_UP_TO:
        return QuantumCircuit(size) if old == new else circuit
    # The same map as one phase and one matrix, in terms of the old qubits' bits.
    difference = (new.phase_matrix.astype(np.int64) - old.phase_matrix) % 4
    phase = old.inverse_matrix.T @ difference @ old.inverse_matrix
    direct = QuantumCircuit(size)
    append_phase(direct, np.where(np.eye(size), phase % 4, phase % 2), range(size))
    matrix = gf2.multiply(new.matrix, old.inverse_matrix)
    direct.compose(encoding_circuit(Encoding.from_matrix(matrix)), inplace=True)
    return min(direct, circuit, key=lambda candidate: candidate.num_nonlocal_gates())


def convert_state(state: Any, source: Any, target: Any) -> Any:
    """Return a state in another encoding.

    Args:
        state: A circuit that prepares it, a ``Statevector`` or an array. A circuit gives a circuit,
            and the others a ``Statevector``.
        source: The mapper or encoding that the state is in.
        target: The one that it should be in.
    """
    if isinstance(state, QuantumCircuit):
        return state.compose(conversion_circuit(source, target, _width(state)))
    amplitudes = np.asarray(state, complex)
    size = amplitudes.size.bit_length() - 1
    if size < 1 or amplitudes.shape != (1 << size,):
        raise ValueError(f"a state must have 2^n amplitudes, but the shape is {amplitudes.shape}")
    old, new = untapered(source, size), untapered(target, size)
    converted = np.empty_like(amplitudes)
    for start in range(0, len(amplitudes), 1 << 16):
        numbers = np.arange(start, min(start + (1 << 16), len(amplitudes)))
        f = old.decode(numbers[:, None] >> np.arange(size) & 1)
        turns = POWERS_OF_I[(new.phase(f) - old.phase(f)) % 4]
        converted[new.encode(f) @ (1 << np.arange(size))] = amplitudes[numbers] * turns
    return Statevector(converted)
