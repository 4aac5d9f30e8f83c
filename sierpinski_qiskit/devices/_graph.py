"""The graph of a device, and trees within it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, TypeAlias

from qiskit.transpiler import CouplingMap

from .._arrays import as_count

MAX_DEVICE_QUBITS = 100_000

#: Each qubit's neighbours, in ascending order.
Graph: TypeAlias = dict[int, list[int]]


def as_coupling_map(device: Any) -> CouplingMap:
    """Return a ``CouplingMap``, or a list of edges as one."""
    if isinstance(device, CouplingMap):
        return device
    try:
        edges = [(as_count(a, "a qubit", 0), as_count(b, "a qubit", 0)) for a, b in device]
    except (TypeError, ValueError):
        raise TypeError("a device must be a CouplingMap or a list of pairs of qubits") from None
    if max(map(max, edges), default=0) >= MAX_DEVICE_QUBITS:
        raise ValueError(f"a device may have at most {MAX_DEVICE_QUBITS:,} qubits")
    return CouplingMap(edges)


def device_graph(device: Any, num_qubits: int) -> Graph:
    """Check that a device is connected and large enough, and return it without directions."""
    coupling_map = as_coupling_map(device)
    size = max(coupling_map.size(), 1)
    if size < num_qubits:
        raise ValueError(
            f"the device is too small: it has {size} qubits, but {num_qubits} are needed"
        )
    neighbours: dict[int, set[int]] = {qubit: set() for qubit in range(size)}
    for first, second in coupling_map.get_edges():
        if first != second:
            neighbours[first].add(second)
            neighbours[second].add(first)
    graph = {qubit: sorted(others) for qubit, others in neighbours.items()}
    if unreached := graph.keys() - spanning_tree(graph, 0).keys():
        raise ValueError(f"the device is disconnected: no path joins qubits 0 and {min(unreached)}")
    return graph


def require_qubits(graph: Graph, places: Iterable[int]) -> None:
    """Check that a device has every qubit that an encoding lies on."""
    if (highest := max(places)) >= len(graph):
        raise ValueError(f"the device is too small: the encoding uses its qubit {highest}")


class RatedGraph(dict[int, list[int]]):
    """A graph whose edges have error rates, which ``rate(first, second)`` gives."""

    def __init__(self, graph: Graph, rate: Callable[[int, int], float]) -> None:
        super().__init__(graph)
        self.rate = rate


def subgraph(graph: Graph, qubits: Collection[int]) -> Graph:
    """Return the graph on some of the qubits."""
    kept = set(qubits)
    part = {qubit: [other for other in graph[qubit] if other in kept] for qubit in sorted(kept)}
    return RatedGraph(part, graph.rate) if isinstance(graph, RatedGraph) else part


def _breadth_first(graph: Graph, sources: Iterable[int]) -> Iterator[tuple[int, int]]:
    queue = list(sources)
    seen = set(queue)
    for qubit in queue:
        for other in graph[qubit]:
            if other not in seen:
                seen.add(other)
                queue.append(other)
                yield other, qubit


def nearest_first(graph: Graph, sources: Iterable[int]) -> Iterator[int]:
    """Yield the other qubits that can be reached from some, by their distance."""
    return (qubit for qubit, _ in _breadth_first(graph, sources))


def components(graph: Graph) -> list[set[int]]:
    """Return the connected parts, the largest first."""
    parts, seen = [], set[int]()
    for qubit in graph:
        if qubit not in seen:
            parts.append({qubit, *nearest_first(graph, [qubit])})
            seen |= parts[-1]
    return sorted(parts, key=len, reverse=True)


def spanning_tree(graph: Graph, root: int, size: int | None = None) -> dict[int, int]:
    """Return each reachable qubit's parent, nearest first, up to a size. The root's is -1."""
    return dict(
        itertools.islice(itertools.chain([(root, -1)], _breadth_first(graph, [root])), size)
    )


def steiner_tree(graph: Graph, root: int, terminals: Iterable[int]) -> dict[int, int]:
    """Join the nearest terminal to the tree until all are in. Parents come before children."""
    tree, missing = {root: -1}, set(terminals) - {root}
    while missing:
        came_from = {}
        for qubit, previous in _breadth_first(graph, tree):
            came_from[qubit] = previous
            if qubit in missing:
                break
        missing.remove(qubit)
        path = []
        while qubit not in tree:
            path.append(qubit)
            qubit = came_from[qubit]
        tree.update((qubit, came_from[qubit]) for qubit in reversed(path))
    return tree


def two_way_map(graph: Graph) -> CouplingMap | None:
    """Return the graph for Qiskit's transpiler, which takes no device of one qubit."""
    return CouplingMap([(a, b) for a in graph for b in graph[a]]) if len(graph) > 1 else None
