"""Where the logical qubits of a circuit start and end."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout, TranspileLayout


def record_layout(circuit: QuantumCircuit, initial: Sequence[int], final: Sequence[int]) -> None:
    """Note where each logical qubit starts and ends on the device, as the transpiler does."""
    spare = sorted(set(range(circuit.num_qubits)) - set(initial))
    registers = [QuantumRegister(len(initial), "q"), QuantumRegister(len(spare), "ancilla")]
    virtual = [*registers[0], *registers[1]]
    start = Layout(dict(zip(virtual, [*initial, *spare], strict=True)))
    for register in registers[: 2 if spare else 1]:
        start.add_register(register)
    ends = [*final, *sorted(set(range(circuit.num_qubits)) - set(final))]
    moves = zip([*initial, *spare], ends, strict=True)
    circuit._layout = TranspileLayout(
        initial_layout=start,
        input_qubit_mapping={qubit: index for index, qubit in enumerate(virtual)},
        final_layout=Layout({circuit.qubits[source]: target for source, target in moves}),
        _input_qubit_count=len(initial),
        _output_qubit_list=list(circuit.qubits),
    )
