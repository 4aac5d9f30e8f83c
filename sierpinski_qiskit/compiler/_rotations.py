"""Read a circuit on |0...0> as a basis state and then a product of Pauli rotations."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from .. import gf2
from .._arrays import Array
from ..devices._gates import in_gates
from ._emit import SignedPauli, times
from ._global_phase import global_phase

_QUARTER_TURNS = {"rz": ("s",), "rx": ("sx",), "ry": ("z", "h")}
_CLIFFORDS = {"sdg": ("z", "s"), "barrier": (), **{g: (g,) for g in ("cx", "h", "s", "sx", "x")}}


class Rotations(NamedTuple):
    """The state exp(i phase) Π_k exp(-i angles[k] P_k / 2) |bits>, with k = 0 acting first."""

    bits: Array
    x: Array
    z: Array
    angles: list[Any]
    phase: Any


class _Later:
    """What the Clifford gates from some point to the end make of each qubit's X and Z."""

    def __init__(self, size: int) -> None:
        self.x: list[SignedPauli] = [(1 << qubit, 0, 0) for qubit in range(size)]
        self.z: list[SignedPauli] = [(0, 1 << qubit, 0) for qubit in range(size)]
        self.gates: list[tuple[str, int, int]] = []

    def prepend(self, name: str, qubit: int, target: int = -1) -> None:
        x, z = self.x, self.z
        self.gates.append((name, qubit, target))
        if name == "cx":
            x[qubit], z[target] = times(x[qubit], x[target]), times(z[qubit], z[target])
        elif name == "h":
            x[qubit], z[qubit] = z[qubit], x[qubit]
        elif name == "s":
            x[qubit] = times(x[qubit], z[qubit], 1)
        elif name == "sx":
            z[qubit] = times(x[qubit], z[qubit], 3)
        else:
            negated = z if name == "x" else x
            negated[qubit] = times(negated[qubit], (0, 0, 2))

    def axis(self, name: str, qubit: int) -> SignedPauli:
        x, z = self.x[qubit], self.z[qubit]
        return x if name == "rx" else z if name == "rz" else times(x, z, 1)


def quarter_turns(angle: Any) -> int | None:
    """Return how many times π/2 an angle is, if it is a multiple to within rounding."""
    if getattr(angle, "parameters", None):
        return None
    turns = float(angle) / (math.pi / 2)
    return round(turns) if abs(turns - round(turns)) < 1e-12 else None


def as_rotations(circuit: QuantumCircuit) -> Rotations | None:
    """Return the rotations, unless the Clifford gates alone make no basis state of |0...0>."""
    circuit = in_gates(circuit)
    size, phase = circuit.num_qubits, circuit.global_phase
    numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    later, axes, angles = _Later(size), [], []
    for gate in reversed(circuit.data):
        qubits, names = [numbers[qubit] for qubit in gate.qubits], _CLIFFORDS.get(gate.name)
        if gate.name in _QUARTER_TURNS:
            if (turns := quarter_turns(gate.params[0])) is None:
                x, z, power = later.axis(gate.name, qubits[0])
                axes.append((x, z))
                angles.append(gate.params[0] * (1 - (power - (x & z).bit_count()) % 4))
                continue
            names = _QUARTER_TURNS[gate.name] * (turns % 8)
            phase -= 0 if gate.name == "ry" else turns % 8 * math.pi / 4
        if names is None:
            return None
        for name in reversed(names):
            later.prepend(name, *qubits)
    if not size or any(x for x, _, _ in later.z):
        return None
    signs = np.array([power // 2 for _, _, power in later.z], np.uint8)
    bits = gf2.multiply(gf2.invert(gf2.from_ints([z for _, z, _ in later.z], size)), signs)
    flips = [("x", qubit, -1) for qubit in np.flatnonzero(bits).tolist()]
    phase += global_phase([*later.gates[::-1], *flips], size)
    parts = (gf2.from_ints([axis[part] for axis in axes[::-1]], size) for part in range(2))
    x_part, z_part = (part.reshape(-1, size).astype(bool) for part in parts)
    return Rotations(bits, x_part, z_part, angles[::-1], phase)


def commuting_runs(x: Array, z: Array) -> Array:
    """Number the runs of neighbours with one X pattern and one parity of Ys, which commute."""
    keys = np.column_stack([x, (x & z).sum(axis=1) % 2])
    return np.append(0, (keys[1:] != keys[:-1]).any(axis=1).cumsum())
