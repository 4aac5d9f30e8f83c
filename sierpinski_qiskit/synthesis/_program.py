"""Lists of gates and rotations, before they become a Qiskit circuit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping

from .._arrays import Array

#: (name, qubit, other, share). ``other`` is a CX's target, or a rotation's term, and else -1.
#: A rotation turns by ``share`` of its term's angle. Any other gate has the share 0.
Op: TypeAlias = tuple[str, int, int, float]

_INVERSES = {"s": "sdg", "sdg": "s", "sx": "sxdg", "sxdg": "sx"}
_FOURTH_ORDER = 1 / (4 - 4 ** (1 / 3))


class Program(NamedTuple):
    """Gates on places, which stand for device qubits.

    Attributes:
        ops: The gates.
        order: The terms of the first sweep, in an order whose product the gates equal.
        phase: What the global phase must be for the gates to be exactly their rotations.
        ends: The place where the qubit that starts at each place ends.
    """

    ops: list[Op]
    order: list[int]
    phase: float
    ends: list[int]

    def pairs(self) -> list[tuple[int, int]]:
        """Return the qubits of each CX."""
        return [(first, second) for name, first, second, _ in self.ops if name == "cx"]


def mirrored(ops: Sequence[Op]) -> list[Op]:
    """Return the gates inverted and in reverse, and the rotations in reverse."""
    return [(_INVERSES.get(name, name), a, b, share) for name, a, b, share in reversed(ops)]


def cancelled(ops: Iterable[Op]) -> list[Op]:
    """Remove gates that meet their inverses, and join rotations of one term that meet."""
    kept: list[Op | None] = []
    stacks: dict[int, list[int]] = {}
    for op in ops:
        name, qubit, other, share = op
        first = stacks.setdefault(qubit, [])
        second = stacks.setdefault(other, []) if name == "cx" else first
        last = kept[first[-1]] if first and second and first[-1] == second[-1] else None
        if last is None or last[:3] != (_INVERSES.get(name, name), qubit, other):
            first.append(len(kept))
            if second is not first:
                second.append(len(kept))
            kept.append(op)
        elif name.startswith("r"):
            kept[first[-1]] = name, qubit, other, share + last[3]
        else:
            kept[first.pop()] = None
            if second is not first:
                second.pop()
    return [op for op in kept if op is not None]


def formula(sweep: Program, order: int, steps: int) -> Program:
    """Repeat a sweep. For orders 2 and 4 it runs there and back, so it need not undo its frame."""
    if order == 1:
        ops = sweep.ops if steps == 1 else cancelled(sweep.ops * steps)
        return sweep._replace(ops=ops, phase=sweep.phase * steps)
    shares = (
        [1.0] if order == 2 else [*[_FOURTH_ORDER] * 2, 1 - 4 * _FOURTH_ORDER, *[_FOURTH_ORDER] * 2]
    )
    both_ways = sweep.ops + mirrored(sweep.ops)
    step = [(name, a, b, turn * share / 2) for share in shares for name, a, b, turn in both_ways]
    return Program(cancelled(step * steps), sweep.order, 0.0, list(range(len(sweep.ends))))


def ladder_sweep(x: Array, z: Array, order: Sequence[int], balanced: bool) -> Program:
    """Give each string a ladder of CNOTs of its own: a chain, or else a balanced tree."""
    ops: list[Op] = []
    for term in order:
        qubits = np.flatnonzero(x[term] | z[term]).tolist()
        ladder: list[Op] = [("sx" if z[term, q] else "h", q, -1, 0.0) for q in qubits if x[term, q]]
        while len(qubits) > 1:
            pairs = list(zip(qubits[::-2], qubits[-2::-2], strict=False))[: None if balanced else 1]
            ladder += [("cx", control, target, 0.0) for control, target in pairs]
            qubits = sorted(set(qubits) - {control for control, _ in pairs})
        ops += [*ladder, ("rz", qubits[0], term, 1.0), *mirrored(ladder)]
    return Program(cancelled(ops), list(order), 0.0, list(range(x.shape[1])))


def to_circuit(
    program: Program, angle: Callable[[int, float], Any], places: Sequence[int], width: int
) -> QuantumCircuit:
    """Write a program on given qubits, with ``angle(term, share)`` for each rotation."""
    circuit, gates = (
        QuantumCircuit(width, global_phase=program.phase),
        get_standard_gate_name_mapping(),
    )
    qubits, made = [circuit.qubits[place] for place in places], {}
    append = getattr(circuit, "_append", circuit.append)  # Qiskit's documented fast path.
    rotate = {"rx": circuit.rx, "ry": circuit.ry, "rz": circuit.rz}
    for op in program.ops:
        name, qubit, other, share = op
        if name in rotate:
            rotate[name](angle(other, share), qubits[qubit])
            continue
        if op not in made:
            on = (qubits[qubit], qubits[other]) if name == "cx" else (qubits[qubit],)
            made[op] = CircuitInstruction(gates[name], on)
        append(made[op])
    return circuit
