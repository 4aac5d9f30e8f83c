"""Choose an Aer method, check that it fits in memory, and get a circuit ready for it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

from .._limits import require_memory
from ..devices._graph import device_graph, two_way_map

_CLIFFORD_GATES = {"barrier", "cx", "cy", "cz", "h", "id", "s", "sdg", "swap", "sx", "sxdg"}
_CLIFFORD_GATES |= {"x", "y", "z"}
_GATES = [*sorted(_CLIFFORD_GATES - {"barrier"}), "rx", "ry", "rz", "p", "u"]
_METHODS = ("statevector", "density_matrix", "stabilizer", "matrix_product_state")
_NOISY_DENSITY_UP_TO = 10


def is_clifford(circuit: QuantumCircuit) -> bool:
    """Return whether Aer's stabilizer method takes every gate."""
    others = circuit.count_ops().keys() - _CLIFFORD_GATES
    if others != {"rz"} or circuit.num_parameters:
        return not others
    turns = (float(gate.params[0]) / (math.pi / 2) for gate in circuit.data if gate.name == "rz")
    return all(abs(turn - round(turn)) < 1e-12 for turn in turns)


class Run(NamedTuple):
    """A circuit that Aer can run, where each logical qubit ends up, and the simulator's options."""

    circuit: QuantumCircuit
    qubits: list[int]
    backend_options: dict[str, Any]
    basis_gates: list[str]


def logical_qubits(circuit: QuantumCircuit) -> list[int]:
    """Return where each of the circuit's logical qubits is at its end."""
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"circuit must be a QuantumCircuit, not {type(circuit).__name__}")
    if circuit.layout is None:
        return list(range(circuit.num_qubits))
    return list(circuit.layout.final_index_layout())


def prepare_run(
    circuit: QuantumCircuit,
    *,
    exact: bool,
    noise_model: Any = None,
    coupling_map: Any = None,
    method: str | None = None,
    seed: int | None = None,
) -> Run:
    """Transpile a circuit for a noise model's gates and a device, and pick the method."""
    qubits = logical_qubits(circuit)
    if method is not None and method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}, not {method!r}")
    circuit = circuit.remove_final_measurements(inplace=False)
    if "measure" in circuit.count_ops():
        raise ValueError("the circuit may measure only at its end")
    _choose_method(circuit, qubits, exact, noise_model, method, assume_clifford=True)
    basis, device = _GATES, None
    if noise_model is not None:
        known = AerSimulator(method="density_matrix").configuration().basis_gates
        basis = [gate for gate in noise_model.basis_gates if gate in known]
    if coupling_map is not None:
        device = two_way_map(device_graph(coupling_map, circuit.num_qubits))
    if device is not None or circuit.count_ops().keys() - {"barrier", *basis}:
        circuit = transpile(
            circuit,
            basis_gates=basis,
            coupling_map=device,
            optimization_level=int(device is not None or noise_model is not None),
            seed_transpiler=seed or 0,
        )
        if device is not None:
            moved = logical_qubits(circuit)
            qubits = [moved[qubit] for qubit in qubits]
    options = {"method": _choose_method(circuit, qubits, exact, noise_model, method)}
    return Run(circuit, qubits, options | {"noise_model": noise_model}, basis)


def _choose_method(
    circuit: QuantumCircuit,
    qubits: list[int],
    exact: bool,
    noise_model: Any,
    method: str | None,
    assume_clifford: bool = False,
) -> str:
    """Return the method, having checked its memory. Before transpiling, the check is lenient."""
    active = {circuit.qubits[qubit] for qubit in qubits}
    active.update(qubit for gate in circuit.data if gate.name != "barrier" for qubit in gate.qubits)
    width = len(active)
    if noise_model is not None and exact and method not in (None, "density_matrix"):
        raise ValueError(f"exact values under noise need the density_matrix method, not {method}")
    if method is None and noise_model is not None:
        method = "density_matrix" if exact or width <= _NOISY_DENSITY_UP_TO else "statevector"
    if method is None:
        may_be = assume_clifford and not circuit.num_parameters
        method = "stabilizer" if may_be or is_clifford(circuit) else "statevector"
    if method in ("statevector", "density_matrix"):
        require_memory(
            16 << width * (2 if method == "density_matrix" else 1),
            f"a {method} simulation of {width} qubits",
            "taper, choose an active space, or pass method='matrix_product_state'",
        )
    return method
