"""Product formulas for time evolution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from .._arrays import Array, as_count, as_effort
from .._limits import require_memory
from ..devices._graph import as_coupling_map, device_graph
from ..devices._layout import record_layout
from ..mapping._qubit_ops import as_pauli_sum, real_coefficients
from ..synthesis._program import to_circuit
from ._compiler import Product, compile_product, free_orders
from ._routing import follow_directions, route
from ._tour import chained_tour, pattern_groups

_SWEEPS = {1: 1, 2: 2, 4: 10}


def trotter(
    qubit_op: Any,
    time: Any,
    steps: int = 1,
    order: int = 1,
    coupling_map: Any = None,
    *,
    optimize: str = "count",
    preserve_order: bool = False,
    effort: float = 1,
    initial_layout: Iterable[int] | None = None,
    initial_state: QuantumCircuit | None = None,
    progress: bool | None = None,
) -> QuantumCircuit:
    """Compile exp(-i t H) as a product formula, in CX and single-qubit gates.

    The circuit equals the formula exactly, global phase included. A first-order step applies the
    terms in the order ``circuit.metadata["term_order"]``, which lists indices into ``qubit_op``.
    Order 2 runs through them and back, and order 4 is Suzuki's product of five such steps. Terms
    with the same X pattern stay together, so a real Hamiltonian that conserves the particle number
    and S_z still does so exactly. On a device the diagonal terms, which conserve both one by one,
    are split up if that is shorter.

    Args:
        qubit_op: H, a Hermitian qubit operator.
        time: t, a number or a ``Parameter``.
        steps: The number of steps.
        order: 1, 2 or 4.
        coupling_map: A device. The circuit is then as wide as that, and ``circuit.layout`` says
            where each qubit starts and ends, so that ``apply_layout`` works.
        optimize: ``"count"`` or ``"depth"``, of the two-qubit gates.
        preserve_order: Keep the terms in the order given.
        effort: A factor on the width of the search, and so on its time.
        initial_layout: The device qubit on which each qubit must start.
        initial_state: A circuit to run first. On a device it may have only single-qubit gates.
        progress: Whether to draw a progress bar. By default long work draws one on a terminal.

    Raises:
        ValueError: The operator is not Hermitian, or the device is too small or disconnected.

    Example:
        >>> circuit = trotter(SparsePauliOp(["XZX", "YZY"], [0.5, 0.5]), time=0.1)
        >>> circuit.count_ops()["cx"]
        4
    """
    op = as_pauli_sum(qubit_op)
    coeffs, size, duration = real_coefficients(op), op.num_qubits, _checked_time(time)
    if order not in _SWEEPS:
        raise ValueError(f"order must be 1, 2 or 4, not {order!r}")
    if optimize not in ("count", "depth"):
        raise ValueError(f"optimize must be 'count' or 'depth', not {optimize!r}")
    rotations = as_count(steps, "steps") * _SWEEPS[order] * len(op)
    require_memory(2000 * rotations, f"a circuit of {rotations:,} rotations")
    device = None if coupling_map is None else as_coupling_map(coupling_map)
    graph = None if device is None else device_graph(device, size)
    layout = _checked_layout(initial_layout, size, graph)
    _check_state(initial_state, size, graph is not None)
    acts = (op.paulis.x | op.paulis.z).any(axis=1)
    terms, idle = np.flatnonzero(acts & (coeffs != 0)), np.flatnonzero(~acts | (coeffs == 0))
    x, z, rates = op.paulis.x[terms], op.paulis.z[terms], (2 * coeffs[terms] / steps).tolist()
    settings = int(order), int(steps), optimize == "depth", as_effort(effort)

    def angle(term: int, share: float) -> Any:
        return duration * (rates[term] * share)

    circuit, used = QuantumCircuit(size if graph is None else len(graph)), list[int]()
    if len(terms):
        given = np.arange(len(terms))
        orders, runs = ([given], given) if preserve_order else free_orders(x, z, settings[2])
        product = Product(x, z, orders, runs, *settings)
        if graph is None or len(graph) == 1:
            program = compile_product(product, progress=progress).program
            circuit, used = to_circuit(program, angle, range(size), size), program.order
        else:
            stock = [given] if preserve_order else _stock_orders(x, z)
            circuit, used = route(product, stock, angle, graph, layout, progress)
            circuit = follow_directions(circuit, device)
    if graph is not None and circuit.layout is None:
        record_layout(circuit, layout or range(size), layout or range(size))
    if constant := float(coeffs[~acts].sum()):
        circuit.global_phase -= constant * duration
    if initial_state is not None:
        places = circuit.layout and circuit.layout.initial_index_layout(filter_ancillas=True)
        circuit.compose(initial_state, places, front=True, inplace=True)
    listed = range(len(op)) if preserve_order else [*idle.tolist(), *terms[used].tolist()]
    circuit.name, circuit.metadata = "trotter", {"term_order": list(listed)}
    return circuit


def _checked_time(time: Any) -> Any:
    if isinstance(time, ParameterExpression) and time.parameters:
        return time
    if not isinstance(time, Real | ParameterExpression) or not math.isfinite(float(time)):
        raise ValueError(f"time must be a finite real number or a Parameter, not {time!r}")
    return float(time)


def _checked_layout(layout: Iterable[int] | None, size: int, graph: Any) -> list[int] | None:
    if layout is None:
        return None
    if graph is None:
        raise ValueError("initial_layout needs a coupling_map")
    qubits = [as_count(qubit, "a device qubit", 0) for qubit in layout]
    if len(qubits) != size or len(set(qubits) & graph.keys()) != size:
        raise ValueError(f"initial_layout must list {size} different qubits of the device")
    return qubits


def _check_state(state: QuantumCircuit | None, size: int, on_device: bool) -> None:
    if state is not None and state.num_qubits != size:
        raise ValueError(
            f"initial_state has {state.num_qubits} qubits, but the operator has {size}"
        )
    if state is not None and on_device and state.num_nonlocal_gates():
        raise ValueError("on a device, initial_state may have only single-qubit gates")


def _stock_orders(x: Array, z: Array) -> list[Array]:
    """Return the order given and the order by label, each with its X patterns brought together.

    Diagonal terms stay where they are, since a ZZ beside its bond's XX and YY joins their block.
    """
    orders, groups = [], np.where(x.any(axis=1), pattern_groups(x), -1 - np.arange(len(x)))
    for rows in (np.arange(len(x)), np.lexsort((2 * z + (x ^ z)).T)):
        _, firsts, numbers = np.unique(groups[rows], return_index=True, return_inverse=True)
        orders.append(rows[np.argsort(firsts[numbers], kind="stable")])
    return orders


def exponentials_circuit(
    generators: Sequence[SparsePauliOp], times: Sequence[Any], effort: float
) -> QuantumCircuit:
    """Compile exp(-i t_k H_k) for each k in turn. The strings of each H_k must commute."""
    op = SparsePauliOp.sum(list(generators))
    owners = np.repeat(np.arange(len(generators)), [len(generator) for generator in generators])
    kept = op.coeffs != 0
    x, z, owners, rates = (
        op.paulis.x[kept],
        op.paulis.z[kept],
        owners[kept],
        2 * op.coeffs[kept].real,
    )
    product = Product(x, z, [chained_tour(x, z, owners)], owners, effort=as_effort(effort))
    program, size = compile_product(product, progress=None).program, op.num_qubits

    def angle(term: int, share: float) -> Any:
        return times[owners[term]] * float(rates[term] * share)

    return to_circuit(program, angle, range(size), size)


def evolution_gate_circuit(gate: Any, **options: Any) -> QuantumCircuit | None:
    """Compile a ``PauliEvolutionGate``, unless it asks for something other than our formulas."""
    formula = getattr(gate, "synthesis", None)
    if type(formula) not in (LieTrotter, SuzukiTrotter) or gate.synthesis.order not in _SWEEPS:
        return None
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    op = SparsePauliOp.sum([as_pauli_sum(part) for part in parts])
    return trotter(op, gate.time, gate.synthesis.reps, gate.synthesis.order, **options)
