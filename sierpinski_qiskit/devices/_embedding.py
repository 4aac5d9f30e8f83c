"""Move a routed circuit to the qubits on which it is least likely to fail."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator

from ._device import Device
from ._gates import gate_qubits
from ._graph import Graph, components, spanning_tree
from ._layout import Placed

_WORK = 40_000
_FREE_GATES = ("id", "p", "rz", "s", "sdg", "t", "tdg", "z")


class _Load:
    """How often a circuit uses each place and each pair, and what that costs on a device."""

    def __init__(self, placed: Placed, device: Device) -> None:
        self._device, self._read = device, {placed.ends[place] for place in placed.start}
        self.pairs: dict[int, Counter[int]] = {p: Counter() for p in range(len(placed.qubits))}
        self._pulses: Counter[int] = Counter()
        for name, places in gate_qubits(placed.circuit):
            if len(places) == 2:
                self.pairs[places[0]][places[1]] += 1
                self.pairs[places[1]][places[0]] += 1
            elif places and name not in _FREE_GATES:
                self._pulses[places[0]] += 1

    def of_place(self, place: int, qubit: int) -> float:
        # Single-qubit gates merge, so at most two pulses lie between two-qubit gates.
        pulses = min(self._pulses[place], 2 * self.pairs[place].total() + 2)
        readout = self._device.readout_error(qubit) if place in self._read else 0.0
        return -pulses * math.log1p(-self._device.gate_error(qubit)) - math.log1p(-readout)

    def of_pair(self, count: int, first: int, second: int) -> float:
        return -count * math.log1p(-self._device.gate_error(first, second))

    def total(self, qubits: list[int]) -> float:
        return sum(self.of_place(place, qubit) for place, qubit in enumerate(qubits)) + sum(
            self.of_pair(count, qubits[place], qubits[other]) / 2
            for place, counts in self.pairs.items()
            for other, count in counts.items()
        )


def loss(placed: Placed, device: Device) -> float:
    """Return minus the logarithm of the chance that no gate and no readout fails."""
    return _Load(placed, device).total(placed.qubits)


def _in_turn(load: _Load) -> list[int]:
    """List the places so that each touches an earlier one where it can, the busiest first."""
    pattern = {place: sorted(counts) for place, counts in load.pairs.items()}
    roots = (max(sorted(part), key=lambda p: load.pairs[p].total()) for part in components(pattern))
    return [place for root in roots for place in spanning_tree(pattern, root)]


def _extensions(
    load: _Load, graph: Graph, order: list[int], beam: list[tuple[float, tuple[int, ...]]]
) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Yield each way to give the next place a qubit, with the loss so far."""
    place, turns = order[len(beam[0][1])], {p: turn for turn, p in enumerate(order)}
    links = [(turns[p], count) for p, count in load.pairs[place].items() if turns[p] < turns[place]]
    own = {qubit: load.of_place(place, qubit) for qubit in graph}
    for so_far, chosen in beam if links else beam[: 1 + _WORK // (10 * len(graph))]:
        for qubit in graph[chosen[links[0][0]]] if links else graph:
            if qubit not in chosen and all(qubit in graph[chosen[turn]] for turn, _ in links):
                added = sum(load.of_pair(count, qubit, chosen[turn]) for turn, count in links)
                yield so_far + own[qubit] + added, (*chosen, qubit)


def embedded(placed: Placed, device: Device) -> Placed:
    """Return the same gates on the best qubits that a beam search finds for their graph."""
    load, graph = _Load(placed, device), device.part(len(placed.qubits))
    order, width = _in_turn(load), max(100, _WORK // max(1, len(placed.qubits)) // 2)
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for _ in order:
        if not (beam := heapq.nsmallest(width, _extensions(load, graph, order, beam))):
            return placed
    least, chosen = beam[0]
    if least >= load.total(placed.qubits):
        return placed
    return placed._replace(qubits=[qubit for _, qubit in sorted(zip(order, chosen, strict=True))])
