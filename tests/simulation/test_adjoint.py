import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector, random_clifford, random_pauli_list
from qiskit.transpiler import CouplingMap

from sierpinski_qiskit.simulation._adjoint import Adjoint
from tests import reference as ref

GATES = [
    gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay") and 0 < gate.num_qubits <= 3
]
REAL_GATES = [gate for gate in GATES if gate.name in ("ry", "cx", "cz", "h", "x", "cry", "swap")]


def random_circuit(size, gates, rng):
    t, circuit = ParameterVector("t", 3), QuantumCircuit(size)
    angles = [t[0], 0.3 - 2 * t[1], t[0] + t[2], t[1] * t[2], t[2].sin(), 0.7, np.pi / 2, -np.pi]
    circuit.ry(t[0], 0)
    for _ in range(25):
        gate = gates[rng.integers(len(gates))]
        made = gate.base_class(*(angles[rng.integers(len(angles))] for _ in gate.params))
        circuit.append(made, rng.permutation(size)[: gate.num_qubits].tolist())
    return circuit


def check(circuit, rng, plain=None, qubits=None):
    plain = circuit if plain is None else plain
    size = plain.num_qubits
    op = SparsePauliOp(random_pauli_list(size, 60, rng, phase=False), rng.normal(size=60))
    point = rng.normal(size=circuit.num_parameters)

    def energy(values):
        return Statevector(plain.assign_parameters(values)).expectation_value(op).real

    value, gradient = Adjoint.of(circuit, op, qubits or range(size)).value_and_gradient(point)
    slopes = [(energy(point + h) - energy(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))]
    assert value == pytest.approx(energy(point), abs=1e-10)
    assert gradient == pytest.approx(slopes, abs=1e-6)


@given(ref.seeds)
def test_values_and_gradients_equal_those_of_the_statevector(seed):
    rng = np.random.default_rng(seed)
    check(random_circuit(int(rng.integers(3, 7)), GATES if seed % 2 else REAL_GATES, rng), rng)


def test_composite_gates_are_opened():
    circuit = QuantumCircuit(3)
    circuit.append(random_clifford(3, seed=1), [2, 0, 1])
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XYZ", "ZZZ"]), Parameter("t")), range(3))
    circuit.barrier()
    check(circuit, np.random.default_rng(0))


def test_idle_qubits_of_a_wide_device_cost_nothing():
    rng = np.random.default_rng(0)
    plain = random_circuit(4, REAL_GATES, rng)
    line = CouplingMap.from_line(100)
    wide = transpile(plain, basis_gates=["ecr", "rz", "sx"], coupling_map=line, seed_transpiler=0)
    check(wide, rng, plain, wide.layout.final_index_layout())


def test_a_reset_or_a_huge_state_is_declined():
    circuit = QuantumCircuit(70)
    circuit.ry(Parameter("t"), range(70))
    assert Adjoint.of(circuit, SparsePauliOp("Z"), [0]) is None
    circuit = QuantumCircuit(1)
    circuit.reset(0)
    assert Adjoint.of(circuit, SparsePauliOp("Z"), [0]) is None
