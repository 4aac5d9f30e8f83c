import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CXGate, CZGate, ECRGate, RZGate, RZZGate, SXGate, XGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator

import sierpinski_qiskit as sq
from sierpinski_qiskit.devices._blocks import merge_blocks
from sierpinski_qiskit.devices._gates import gate_qubits, in_gates
from tests import reference as ref
from tests.backends import assert_runs_on, fake

MAPPER = sq.SierpinskiMapper()
DIMER = MAPPER.map(sq.hubbard(2))


def line_target(errors, gates=(CXGate(),), readouts=None):  # noqa: B008
    size = len(errors) + 1
    target = Target(num_qubits=size)
    for gate in (RZGate(Parameter("a")), SXGate(), XGate(), Measure()):
        rates = readouts if gate.name == "measure" and readouts else [0.0] * size
        target.add_instruction(
            gate, {(q,): InstructionProperties(0, rates[q]) for q in range(size)}
        )
    for gate in gates:
        pairs = {(q + 1, q): InstructionProperties(0, e) for q, e in enumerate(errors)}
        target.add_instruction(gate, pairs)
    return target


def used(circuit):
    return {qubit for _, on in gate_qubits(circuit) for qubit in on}


def test_dead_couplers_and_qubits_are_left_out():
    device = sq.Device(line_target([0.1, 1, 0.1, 0.1, 0.1], readouts=[0, 0, 0, 0, 0, 0.5]))
    assert device.edges == {(1, 0), (3, 2), (4, 3)}
    assert device.part(3) == {2: [3], 3: [2, 4], 4: [3]}
    with pytest.raises(ValueError, match="3 of its working qubits are joined, but 4 are needed"):
        device.part(4)
    with pytest.raises(ValueError, match="qubit 5 of the device is dead"):
        sq.trotter(SparsePauliOp("XX"), 1, coupling_map=device, initial_layout=[4, 5])


def test_error_rates_choose_the_qubits():
    errors = [0.05, 0.02, 0.03, 0.002, 0.001, 0.002, 0.04, 0.001]
    target = line_target(errors)
    circuit = sq.trotter(DIMER, 0.3, coupling_map=target, effort=0.1)
    assert used(circuit) == {3, 4, 5, 6}
    assert used(sq.encoded(sq.uccsd(2, (1, 1), MAPPER), MAPPER, target).circuit) == {3, 4, 5, 6}
    expected = math.prod(1 - errors[min(on)] for _, on in gate_qubits(circuit) if len(on) == 2)
    assert sq.Device(target).fidelity(circuit) == pytest.approx(expected)


@pytest.mark.parametrize(
    "device", [[(0, 1), (4, 5), (5, 7), (9, 7)], CouplingMap([(2, 3), (3, 4), (4, 6)])]
)
def test_a_map_with_gaps_and_islands(device):
    start = sq.fock_state([1, 0, 0, 1], MAPPER)
    plain = sq.trotter(DIMER, 0.4, preserve_order=True, initial_state=start)
    routed = sq.trotter(DIMER, 0.4, 1, 1, device, preserve_order=True, initial_state=start)
    np.testing.assert_allclose(sq.one_rdm(routed, MAPPER), sq.one_rdm(plain, MAPPER), atol=1e-9)
    enc = ref.random_encoding(4, np.random.default_rng(1))
    assert sq.verify(enc, sq.encoding_circuit(enc, coupling_map=device)).ok


def test_c_g_on_a_backend():
    backend, enc = fake("FakeSherbrooke"), sq.Encoding.sierpinski(9)
    circuit = sq.encoding_circuit(enc, coupling_map=backend)
    assert_runs_on(circuit, backend)
    assert sq.verify(enc, circuit, samples=1).ok


def test_couplers_may_differ_in_their_gates():
    target = line_target([0.01] * 3, gates=())
    target.add_instruction(CXGate(), {(1, 0): None, (2, 3): None})
    target.add_instruction(ECRGate(), {(2, 1): None})
    circuit = sq.trotter(DIMER, 0.3, coupling_map=target, preserve_order=True, effort=0.1)
    assert sq.Device(target).runs(circuit)
    assert Operator.from_circuit(circuit) == Operator(sq.trotter(DIMER, 0.3, preserve_order=True))


def test_a_device_whose_couplers_all_fail_says_so():
    with pytest.raises(ValueError, match="no working coupler"):
        sq.trotter(DIMER, 0.3, coupling_map=line_target([1] * 4))


def test_a_simulator_is_a_device_with_no_graph():
    circuit = sq.trotter(DIMER, 0.3, coupling_map=AerSimulator(), preserve_order=True)
    assert Operator.from_circuit(circuit) == Operator(sq.trotter(DIMER, 0.3, preserve_order=True))


def test_rzz_is_used_where_it_saves_gates():
    op = SparsePauliOp.from_sparse_list([("ZZ", [q, q + 1], (-2.0) ** q) for q in range(3)], 4)
    op += SparsePauliOp("IXXI", [0.4])
    plain, fractional = (
        line_target([0.01] * 3, gates)
        for gates in ([CZGate()], [CZGate(), RZZGate(Parameter("a"))])
    )
    circuits = [sq.trotter(op, 0.7, 1, 1, t, preserve_order=True) for t in (plain, fractional)]
    assert circuits[1].num_nonlocal_gates() == 4 < circuits[0].num_nonlocal_gates()
    assert Operator.from_circuit(circuits[1]) == Operator.from_circuit(circuits[0])
    assert sq.Device(fractional).runs(circuits[1])
    assert all(0 < g.params[0] <= math.pi / 2 for g in circuits[1].data if g.name == "rzz")
    state = sq.encoded(sq.trotter(op, Parameter("t"), preserve_order=True), MAPPER, fractional)
    bound = state.assign_parameters([0.7])
    assert bound.circuit.num_nonlocal_gates() < state.circuit.num_nonlocal_gates()
    assert Operator.from_circuit(bound.circuit) == Operator.from_circuit(circuits[0])


@given(ref.seeds)
def test_merging_blocks_is_exact(seed):
    circuit = in_gates(random_circuit(3, 8, max_operands=2, seed=seed))
    tiny = QuantumCircuit(3)
    for angle in (1e-7, 0.3):
        tiny.rxx(angle, 0, 2)
        tiny.rzz(1e-6, 2, 0)
    for gates, rzz in itertools.product((circuit, in_gates(tiny)), (False, True)):
        merged = merge_blocks(gates, lambda a, b, rzz=rzz: rzz)
        np.testing.assert_allclose(Operator(merged).data, Operator(gates).data, atol=1e-10)
        assert merged.num_nonlocal_gates() <= gates.num_nonlocal_gates()


def test_device_qubits_are_used_unless_they_are_dead():
    enc = sq.Encoding.from_matrix(MAPPER.encoding(4).matrix, device_qubits=[5, 3, 4, 6])
    mapper, line = sq.EncodingMapper(enc), CouplingMap.from_line(8)
    circuits = [
        sq.encoded(sq.uccsd(2, (1, 1), mapper), mapper, line).circuit,
        sq.trotter(mapper.map(sq.hubbard(2)), 0.1, coupling_map=line, mapper=mapper, effort=0.1),
        sq.encoding_circuit(enc, coupling_map=line),
    ]
    for circuit in circuits:
        assert circuit.layout.initial_index_layout(filter_ancillas=True) == [5, 3, 4, 6]
    broken = line_target([0.1, 0.1, 0.1, 0.1, 1, 0.1])
    with pytest.warns(UserWarning, match="not using the encoding's device_qubits"):
        state = sq.encoded(sq.uccsd(2, (1, 1), mapper), mapper, broken)
    assert max(state.qubits) <= 4


def test_a_huge_device_is_routed_in_a_small_window():
    circuit = sq.trotter(DIMER, 0.3, coupling_map=CouplingMap.from_heavy_hex(41), effort=0.1)
    assert len(used(circuit)) <= 6


@pytest.mark.parametrize("device", [3, "line", [(0, 1, 2)], [(0, -1)]])
def test_what_is_no_device(device):
    with pytest.raises(TypeError, match="a device must be a backend"):
        sq.Device(device)
