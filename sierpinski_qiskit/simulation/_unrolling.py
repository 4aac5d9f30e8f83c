"""Write a circuit as Pauli rotations on |0...0>, followed by one Clifford gate."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Pauli

from .. import gf2

#: (x, z, p) stands for i^p X^x Z^z.
String: TypeAlias = tuple[int, int, int]

_CLIFFORDS = {"h", "s", "sdg", "sx", "sxdg", "x", "y", "z"}
_CLIFFORDS |= {"cx", "cy", "cz", "dcx", "ecr", "iswap", "swap"}
_IDLE = {"barrier", "delay", "global_phase", "id"}
_AXES = {"rx": (1, 0), "ry": (1, 1), "rz": (0, 1), "p": (0, 1), "u1": (0, 1)}
_AXES |= {"rxx": (3, 0), "ryy": (3, 3), "rzz": (0, 3), "rzx": (2, 1)}


class Rotation(NamedTuple):
    """exp(-i angle P / 2) for a Hermitian string P. The angle may hold parameters."""

    axis: String
    angle: Any


class NotUnitaryError(Exception):
    """The circuit holds a reset, a measurement, a channel or a gate with no definition."""


def _times(left: String, right: String) -> String:
    power = left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], power % 4


@functools.cache
def _conjugates(name: str) -> list[tuple[String, String]]:
    """Return g† X g and g† Z g for each qubit of a Clifford gate g."""
    gate = get_standard_gate_name_mapping()[name]

    def image(letter: str, qubit: int) -> String:
        label = "I" * (gate.num_qubits - qubit - 1) + letter + "I" * qubit
        pauli = Pauli(label).evolve(gate, frame="h")
        x, z = gf2.to_ints(pauli.x[None])[0], gf2.to_ints(pauli.z[None])[0]
        return x, z, ((x & z).bit_count() - int(pauli.phase)) % 4

    return [(image("X", qubit), image("Z", qubit)) for qubit in range(gate.num_qubits)]


class Unrolled:
    """A circuit's rotations, with all its Clifford gates moved behind them.

    Raises:
        NotUnitaryError: The circuit cannot be written so.
    """

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.rotations: list[Rotation] = []
        qubits = range(circuit.num_qubits)
        self._meanings = [((1 << qubit, 0, 0), (0, 1 << qubit, 0)) for qubit in qubits]
        self._read(circuit, qubits)

    def meaning(self, string: String, qubits: Sequence[int]) -> String:
        """Return C† P C for a string P on some qubits, C being the Clifford gates."""
        product = 0, 0, string[2]
        for letter in (0, 1):
            for place in gf2.set_bits(string[letter]):
                product = _times(product, self._meanings[qubits[place]][letter])
        return product

    def _read(self, circuit: QuantumCircuit, qubits: Sequence[int]) -> None:
        places = dict(zip(circuit.qubits, qubits, strict=True))
        for gate in circuit.data:
            name = gate.name if gate.is_standard_gate() or gate.name in _IDLE else ""
            on = [places[qubit] for qubit in gate.qubits]
            if name in _CLIFFORDS:
                images = [(self.meaning(x, on), self.meaning(z, on)) for x, z in _conjugates(name)]
                for qubit, image in zip(on, images, strict=True):
                    self._meanings[qubit] = image
            elif name in _AXES:
                self._rotate(name, gate.params[0], on)
            elif name == "u":
                for axis, place in (("rz", 2), ("ry", 0), ("rz", 1)):
                    self._rotate(axis, gate.params[place], on)
            elif name not in _IDLE:
                self._read(_definition(gate.operation), on)

    def _rotate(self, name: str, angle: Any, qubits: Sequence[int]) -> None:
        x, z = _AXES[name]
        axis = self.meaning((x, z, (x & z).bit_count()), qubits)
        if not isinstance(angle, ParameterExpression) or not angle.parameters:
            angle = float(angle)
            turns = angle / (math.pi / 2)
            if abs(turns - round(turns)) < 1e-12:
                for _ in range(round(turns) % 4):
                    self._quarter_turn(axis, qubits)
                return
        self.rotations.append(Rotation(axis, angle))

    def _quarter_turn(self, axis: String, qubits: Sequence[int]) -> None:
        def turned(string: String) -> String:
            odd = ((axis[0] & string[1]) ^ (axis[1] & string[0])).bit_count() % 2
            return _times((axis[0], axis[1], axis[2] + 1), string) if odd else string

        for qubit in qubits:
            of_x, of_z = self._meanings[qubit]
            self._meanings[qubit] = turned(of_x), turned(of_z)


def _definition(operation: Any) -> QuantumCircuit:
    if hasattr(operation, "to_circuit") and not isinstance(operation, Gate):  # A Clifford.
        return operation.to_circuit()
    if getattr(operation, "definition", None) is None:
        raise NotUnitaryError(operation.name)
    return operation.definition
