"""A product formula on a device: our search on a tree of its qubits, or else Qiskit's SABRE."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.transpiler import CouplingMap, Layout

from .._arrays import Array
from ..devices._graph import Graph, two_way_map
from ..devices._layout import record_layout
from ..devices._placement import regions, regions_on
from ..synthesis._cnots import cnots_of
from ..synthesis._program import Program, formula, ladder_sweep, to_circuit
from ._compiler import MAX_SEARCH_QUBITS, Product, compile_product

_BASIS = ["cx", "h", "rx", "ry", "rz", "s", "sdg", "sx", "x"]
_SABRE_WORK = 8000
_DISTINCT = 1e-3


def route(
    product: Product,
    stock_orders: list[Array],
    angle: Callable[[int, float], Any],
    graph: Graph,
    layout: Sequence[int] | None,
    progress: bool | None,
) -> tuple[QuantumCircuit, list[int]]:
    """Return the best circuit on the device, with its layout, and its order of the terms."""
    size, results = product.x.shape[1], []
    trees = regions(graph, size) if layout is None else regions_on(graph, layout)
    if trees and size <= MAX_SEARCH_QUBITS:
        program, qubits, logical = compile_product(product, trees, layout, progress)
        circuit, places = to_circuit(program, angle, qubits, len(graph)), np.argsort(logical)
        record_layout(
            circuit, [qubits[p] for p in places], [qubits[program.ends[p]] for p in places]
        )
        results.append((product.cost(program.pairs()), circuit, program.order))
    for program in _unrouted(product, stock_orders, progress):
        count, least = (
            product.cost(program.pairs())[0],
            min((r[0][0] for r in results), default=None),
        )
        if least is not None and count > 2 * least:  # No cancellation makes up for that.
            continue
        tries = math.ceil(min(8, _SABRE_WORK / (1 + len(program.pairs()))) * product.effort)
        for seed in range(tries):
            circuit = _sabre(program, angle, graph, layout, seed)
            results.append((product.cost(cnots_of(circuit)), circuit, program.order))
            if least is not None and results[-1][0][0] > 1.25 * least:
                break
    return min(results, key=lambda result: result[0])[1:]


def _unrouted(
    product: Product, stock_orders: list[Array], progress: bool | None
) -> Iterator[Program]:
    yield compile_product(product, progress=progress).program
    for rows in stock_orders:  # These are the ladders of Qiskit's own synthesis.
        yield formula(
            ladder_sweep(product.x, product.z, rows.tolist(), False), product.order, product.steps
        )


def _is_safe_to_resynthesise(angles: list[Any]) -> bool:
    """Qiskit rounds two-qubit blocks whose angles nearly vanish or nearly agree."""
    if not all(isinstance(angle, float) for angle in angles):
        return False
    quarter = np.abs(
        np.remainder(np.array([0.0, *angles]) + math.pi / 4, math.pi / 2) - math.pi / 4
    )
    gaps = np.diff(np.sort(quarter))
    return not ((gaps > 1e-14) & (gaps < _DISTINCT)).any() and min(map(abs, angles)) > _DISTINCT


def _sabre(
    program: Program,
    angle: Callable[[int, float], Any],
    graph: Graph,
    layout: Sequence[int] | None,
    seed: int,
) -> QuantumCircuit:
    size, one = len(program.ends), Parameter("_sierpinski_one")
    safe = _is_safe_to_resynthesise([angle(op[2], op[3]) for op in program.ops if op[3]])
    scale = 1.0 if safe else one
    circuit = to_circuit(program, lambda term, share: angle(term, share) * scale, range(size), size)
    routed = transpile(
        circuit,
        basis_gates=_BASIS,
        coupling_map=two_way_map(graph),
        initial_layout=None if layout is None else list(layout),
        optimization_level=2,
        seed_transpiler=seed,
    )
    # Qiskit 2.1 takes the first entries of a layout for the logical qubits, but does not sort it.
    start, numbers = routed.layout.initial_layout, routed.layout.input_qubit_mapping
    routed.layout.initial_layout = Layout({q: start[q] for q in sorted(numbers, key=numbers.get)})
    for register in start.get_registers():
        routed.layout.initial_layout.add_register(register)
    return routed.assign_parameters({one: 1.0}, strict=False)


def follow_directions(circuit: QuantumCircuit, device: CouplingMap) -> QuantumCircuit:
    """Turn round, with Hadamards, each CX that the device has only the other way."""
    edges = set(device.get_edges())
    if all((second, first) in edges for first, second in edges):
        return circuit
    turned = circuit.copy_empty_like()
    for gate in circuit.data:
        pair = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name != "cx" or pair in edges:
            turned.append(gate)
            continue
        turned.h(pair)
        turned.cx(pair[1], pair[0])
        turned.h(pair)
    return turned
