"""Leave out the two-qubit gates that a circuit's initial basis state makes needless."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer

from .._arrays import Array

_NOTHING = 1e-14


class _Follower:
    """Holds the state of each qubit that is not yet entangled, and prepares it once it must be."""

    def __init__(self, circuit: QuantumCircuit, states: dict[Any, Array]) -> None:
        self.circuit, self.states = circuit, states
        self.phases: list[Any] = []

    def release(self, qubit: Any) -> None:
        if (state := self.states.pop(qubit, None)) is None:
            return
        zero, one = state
        if abs(zero) < _NOTHING:
            self.circuit.x(qubit)
        if min(abs(zero), abs(one)) < _NOTHING:
            self.circuit.global_phase += cmath.phase(zero + one)
            return
        self.circuit.ry(2 * math.atan2(abs(one), abs(zero)), qubit)
        self.circuit.rz(cmath.phase(one) - cmath.phase(zero), qubit)
        self.circuit.global_phase += (cmath.phase(one) + cmath.phase(zero)) / 2

    def absorbs(self, gate: Any) -> bool:
        """Apply a gate to the states that are held, unless it entangles them."""
        if gate.is_parameterized():
            sizes = abs(self.states[gate.qubits[0]]) if gate.name == "rz" else np.ones(2)
            if is_phase := bool(sizes.min() < _NOTHING):
                self.phases.append(gate.params[0] * (int(sizes.argmax()) - 0.5))
            return is_phase
        if (matrix := gate.matrix) is None:
            return False
        if len(gate.qubits) == 1:
            self.states[gate.qubits[0]] = matrix @ self.states[gate.qubits[0]]
            return True
        tensor = matrix.reshape(2, 2, 2, 2)  # The second qubit's index comes first.
        return self._factors(tensor, *gate.qubits[::-1]) or self._factors(
            tensor.transpose(1, 0, 3, 2), *gate.qubits
        )

    def _factors(self, tensor: Array, held: Any, other: Any) -> bool:
        """On the state of ``held``, the gate may be a single-qubit gate on each."""
        if held not in self.states:
            return False
        rows = np.einsum("abcd,c->abd", tensor, self.states[held]).reshape(2, 4)
        larger = rows[np.linalg.norm(rows, axis=1).argmax()]
        unitary = larger * (math.sqrt(2) / np.linalg.norm(larger))
        state = rows @ unitary.conj() / 2
        if abs(rows - np.outer(state, unitary)).max() > _NOTHING:
            return False
        self.states[held] = state
        if other in self.states:
            self.states[other] = unitary.reshape(2, 2) @ self.states[other]
        else:
            gates = OneQubitEulerDecomposer("ZYZ")(unitary.reshape(2, 2), atol=_NOTHING)
            self.circuit.compose(gates, [other], inplace=True)
        return True


def from_basis_state(
    circuit: QuantumCircuit, bits: Mapping[int, int]
) -> tuple[QuantumCircuit, list[Any]]:
    """Return a circuit that makes of |0...0> what a given one makes of given bits.

    A qubit that has no bit may be in any state. Global phases with parameters are listed apart.
    """
    states = {circuit.qubits[qubit]: np.eye(2, dtype=complex)[bit] for qubit, bit in bits.items()}
    follower = _Follower(circuit.copy_empty_like(), states)
    for gate in circuit.data:
        if states and any(qubit in states for qubit in gate.qubits):
            if follower.absorbs(gate):
                continue
            for qubit in gate.qubits:
                follower.release(qubit)
        follower.circuit._append(gate)  # Qiskit's documented fast path.
    for qubit in list(states):
        follower.release(qubit)
    return follower.circuit, follower.phases
