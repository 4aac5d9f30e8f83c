"""Turn the steps of a search into gates and signed rotations, and say how they end."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ... import gf2
from ..._arrays import Array, Bits
from ...synthesis._program import Op
from ._beam import CX, CY, CZ
from ._reach import Block, Reach
from ._search import Gate, Step

#: (x, z, p) stands for i^p X^x Z^z on the coordinates.
_Pauli: TypeAlias = tuple[int, int, int]

_ROTATIONS = {CX: "rx", CZ: "rz", CY: "ry"}
_AROUND = {CZ: ("h", "h"), CY: ("sdg", "s")}


class Written(NamedTuple):
    """Gates that leave the amplitude of |f + uᵀ flips) on |u>, times i^(uᵀ phase u).

    Attributes:
        ops: The gates.
        constants: Each factor that turns the global phase, with the share of its angle.
        flips: For each qubit, the modes that change with it.
        phase: A symmetric matrix.
    """

    ops: list[Op]
    constants: list[tuple[int, float]]
    flips: Bits
    phase: Array


def gate_ops(gate: Gate) -> list[Op]:
    """Return a CX, a CY or a CZ as a CX between single-qubit gates."""
    control, target, kind = gate
    ops: list[Op] = [(name, target, -1, 0.0) for name in _AROUND.get(kind, ())]
    return [*ops[:1], ("cx", control, target, 0.0), *ops[1:]]


def write(reach: Reach, coordinates: Sequence[int], steps: list[Step], num_modes: int) -> Written:
    """Write the steps, given the coordinate that starts on each qubit."""
    writer, size = _Writer(coordinates), len(coordinates)
    for block, step in zip(reach.blocks, steps, strict=True):
        writer.run(block, step)
    of_x = [writer.meaning(qubit, CX) for qubit in range(size)]
    x, z = (gf2.from_ints([pauli[part] for pauli in of_x], size) for part in (0, 1))
    phase = gf2.multiply(z, x.T).astype(np.int64)
    np.fill_diagonal(phase, [-pauli[2] for pauli in of_x])
    phase += carried(gf2.from_ints(reach.twists, size), x.T)
    flips = gf2.multiply(x, gf2.from_ints(reach.patterns, num_modes))
    return Written(writer.ops, writer.constants, flips, phase)


def carried(phase: Array, matrix: Array) -> Array:
    """Return the phase matrix on y that equals one on ``matrix @ y``, modulo 4."""
    columns = matrix.astype(float)
    return np.asarray((columns.T @ (phase % 4) @ columns).astype(np.int64) % 4)


def _times(left: _Pauli, right: _Pauli, power: int = 0) -> _Pauli:
    power += left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], power % 4


class _Writer:
    """Follows which Pauli string on the coordinates each qubit's X and Z stand for."""

    def __init__(self, coordinates: Sequence[int]) -> None:
        self.ops, self.constants = list[Op](), list[tuple[int, float]]()
        self.of_x: list[_Pauli] = [(1 << j, 0, 0) for j in coordinates]
        self.of_z: list[_Pauli] = [(0, 1 << j, 0) for j in coordinates]

    def meaning(self, qubit: int, letter: int) -> _Pauli:
        of_x, of_z = self.of_x[qubit], self.of_z[qubit]
        return of_x if letter == CX else of_z if letter == CZ else _times(of_x, of_z, 1)

    def run(self, block: Block, step: Step) -> None:
        signs = step.form.strings()
        share = block.share / len(signs)
        powers = {(block.flips, sign >> 1): block.power + 2 * (sign & 1) for sign in signs}
        if (0, 0) in powers:
            self.constants.append((block.factor, (powers.pop((0, 0)) - 1) * share))
        self._rotate(range(len(self.of_x)), powers, block.factor, share)
        for gate in step.gates:
            self._entangle(gate)
            self._rotate(gate[:2], powers, block.factor, share)
        assert not powers, "the search brings each string to one qubit"

    def _entangle(self, gate: Gate) -> None:
        control, target, kind = gate
        self.of_x[control] = _times(self.of_x[control], self.meaning(target, kind))
        if kind != CX:
            self.of_x[target] = _times(self.of_z[control], self.of_x[target])
        if kind != CZ:
            self.of_z[target] = _times(self.of_z[control], self.of_z[target])
        self.ops += gate_ops(gate)

    def _rotate(
        self, qubits: Iterable[int], powers: dict[tuple[int, int], int], factor: int, share: float
    ) -> None:
        """Turn about each string that lies on one of these qubits, and strike it off."""
        for qubit in qubits:
            for letter, name in _ROTATIONS.items():
                x, z, power = self.meaning(qubit, letter)
                if (x, z) in powers:
                    sign = 1 - (powers.pop((x, z)) - power) % 4
                    self.ops.append((name, qubit, factor, 2 * sign * share))
