import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import (
    Operator,
    Pauli,
    PauliList,
    SparsePauliOp,
    Statevector,
    random_statevector,
)
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

import sierpinski_qiskit as sq
from tests import reference as ref
from tests.compiler import networks

MAPPER = sq.SierpinskiMapper()
DEVICES = [CouplingMap.from_line(6), CouplingMap.from_grid(2, 3)]
DEVICES += [CouplingMap([(0, 1), (2, 1), (1, 3), (4, 3), (3, 5)])]


def random_sum(n, rng, terms):
    z, x = rng.random((2, terms, n)) < 0.5
    return SparsePauliOp(PauliList.from_symplectic(z, x), rng.normal(size=terms))


def product_formula(op, term_order, time, steps, order):
    def sweep(t, terms):
        factors = [scipy.linalg.expm(-1j * t * op[k].to_matrix()) for k in terms]
        return np.linalg.multi_dot([np.eye(2**op.num_qubits), *factors[::-1]])

    def second(t):
        return sweep(t / 2, term_order + term_order[::-1])

    p, t = 1 / (4 - 4 ** (1 / 3)), time / steps
    if order == 4:
        outer = second(p * t) @ second(p * t)
        return np.linalg.matrix_power(outer @ second((1 - 4 * p) * t) @ outer, steps)
    return np.linalg.matrix_power(sweep(t, term_order) if order == 1 else second(t), steps)


def assert_is_its_formula(circuit, op, time, steps=1, order=1):
    term_order = circuit.metadata["term_order"]
    assert sorted(term_order) == list(range(len(op)))
    assert all(len(gate.qubits) == 1 or gate.name == "cx" for gate in circuit.data)
    expected = product_formula(op, term_order, time, steps, order)
    np.testing.assert_allclose(Operator.from_circuit(circuit).data, expected, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 4])
@given(st.integers(1, 5), st.integers(1, 3), st.sampled_from(["count", "depth"]), ref.seeds)
def test_the_unitary_and_its_phase(order, n, steps, optimize, seed):
    rng = np.random.default_rng(seed)
    op = random_sum(n, rng, rng.integers(1, 90 if order == 1 else 12))
    circuit = sq.trotter(op, 0.7, steps, order, optimize=optimize, effort=0.05)
    assert_is_its_formula(circuit, op, 0.7, steps, order)
    patterns = [
        op.paulis.x[k].tobytes() for k in circuit.metadata["term_order"] if op.paulis.x[k].any()
    ]
    assert len(list(itertools.groupby(patterns))) == len(set(patterns))


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(
    ("terms", "steps", "order"), [(1, 1, 1), (4, 2, 1), (40, 1, 1), (25, 2, 1), (20, 1, 2)]
)
def test_on_a_device(device, terms, steps, order):
    op = random_sum(6, np.random.default_rng(terms), terms)
    circuit = sq.trotter(op, 0.3, steps, order, device, effort=0.2)
    assert_is_its_formula(circuit, op, 0.3, steps, order)
    pairs = [tuple(circuit.find_bit(q).index for q in gate.qubits) for gate in circuit.data]
    assert {pair for pair in pairs if len(pair) == 2} <= set(device.get_edges())
    stock = QuantumCircuit(6)
    stock.append(PauliEvolutionGate(op, 0.3, synthesis=SuzukiTrotter(order, steps)), range(6))
    options = {"basis_gates": ["cx", "u"], "optimization_level": 2, "seed_transpiler": 0}
    routed = transpile(stock, coupling_map=device, **options)
    assert circuit.count_ops()["cx"] <= routed.count_ops()["cx"]


@pytest.mark.parametrize("layout", [None, [8, 4, 5, 1], [0, 8, 2, 6]])
def test_apply_layout_on_a_larger_device(layout):
    op, start = MAPPER.map(ref.molecule("h2").hamiltonian), sq.hartree_fock(2, (1, 1), MAPPER)
    options = {"initial_state": start, "initial_layout": layout, "effort": 0.2}
    circuit = sq.trotter(op, 2.0, coupling_map=CouplingMap.from_grid(3, 3), **options)
    state = Statevector(start).evolve(
        product_formula(op, circuit.metadata["term_order"], 2.0, 1, 1)
    )
    for probe in map(SparsePauliOp, ["IIIZ", "ZIII", "IZZI"]):
        found = Statevector(circuit).expectation_value(probe.apply_layout(circuit.layout))
        assert found == pytest.approx(state.expectation_value(probe))
    assert layout in (None, circuit.layout.initial_index_layout(filter_ancillas=True))


@pytest.mark.parametrize("device", [None, CouplingMap.from_line(4)])
def test_a_parameter_for_the_time_and_the_callers_order(device):
    op, time = random_sum(4, np.random.default_rng(0), 20) + SparsePauliOp("IIII"), Parameter("t")
    circuit = sq.trotter(op, 2 * time, 2, 1, device, preserve_order=True, effort=0.1)
    assert circuit.metadata["term_order"] == list(range(21))
    assert_is_its_formula(circuit.assign_parameters([0.2]), op, 0.4, 2)


def test_a_bond_that_stock_synthesis_merges_into_one_block():
    bonds = [(letters, [j, j + 1], 1) for j in range(4) for letters in ("XX", "YY", "ZZ")]
    op = SparsePauliOp.from_sparse_list(bonds, 5)
    circuit = sq.trotter(op, 0.3, coupling_map=CouplingMap.from_line(5))
    assert circuit.count_ops()["cx"] == 3 * 4
    assert_is_its_formula(circuit, op, 0.3)


def test_tiny_angles_survive_routing():
    op = SparsePauliOp(["XIX", "ZZI", "IYY"], [1e-6, 0.5, 0.50001])
    assert_is_its_formula(sq.trotter(op, 1, coupling_map=CouplingMap.from_line(3)), op, 1)


def test_operators_with_no_rotation():
    assert_is_its_formula(sq.trotter(SparsePauliOp("II", [2]), 0.3), SparsePauliOp("II", [2]), 0.3)
    assert sq.trotter(SparsePauliOp("XX", [0]), 1, coupling_map=DEVICES[0]).size() == 0


def test_particle_number_and_spin_are_conserved():
    circuit = sq.trotter(MAPPER.map(ref.molecule("lih").hamiltonian), 3.0, effort=0.1)
    state = Statevector(sq.hartree_fock(6, (2, 2), MAPPER)).evolve(circuit)
    occupations = MAPPER.encoding(12).decode(ref.all_bits(12)[abs(state.data) > 1e-11])
    assert len(occupations) > 20
    assert (occupations.reshape(-1, 2, 6).sum(axis=2) == 2).all()


@pytest.mark.parametrize(("rows", "columns"), [(5, 5), (1, 35), (1, 520)])
def test_pauli_propagation_on_many_qubits(rows, columns):
    op = MAPPER.map(sq.hubbard(rows, columns, onsite=0.3))
    circuit, n = sq.trotter(op, 0.1, effort=0.1), op.num_qubits
    # What X and Z on each qubit stand for, in terms of the qubits at the start.
    images = {
        p: [Pauli((np.eye(n)[q] * (p == "z"), np.eye(n)[q] * (p == "x"))) for q in range(n)]
        for p in "xz"
    }
    x, z, start = images["x"], images["z"], [*images["x"], *images["z"]]
    terms = iter(circuit.metadata["term_order"][1:])
    for gate in circuit.data:
        q, *target = (circuit.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name == "cx":
            x[q], z[target[0]] = x[q].dot(x[target[0]]), z[q].dot(z[target[0]])
            continue
        axes = {"x": x[q], "z": z[q], "y": 1j * x[q].dot(z[q])}
        if gate.params:
            term, axis = op[next(terms)], axes[gate.name[1]]
            assert axis.equiv(term.paulis[0])
            assert gate.params[0] * (-1j) ** axis.phase == pytest.approx(0.2 * term.coeffs[0])
            continue
        moved = (Pauli(letter).evolve(gate.operation).to_label().lower() for letter in "XZ")
        x[q], z[q] = (-axes[label[1]] if label[0] == "-" else axes[label] for label in moved)
    assert next(terms, None) is None
    assert [*x, *z] == start


def test_steps_cost_less_than_their_sum_and_depth_can_be_favoured():
    op = sq.EncodingMapper(sq.Encoding.jordan_wigner).map(sq.hubbard(1, 12))
    one, three = (sq.trotter(op, 1, steps) for steps in (1, 3))
    assert three.count_ops()["cx"] < 3 * one.count_ops()["cx"]
    depths = [c.depth(lambda g: g.name == "cx") for c in (sq.trotter(op, 1, optimize="depth"), one)]
    assert depths[0] < depths[1]


def test_the_plugin():
    op = MAPPER.map(ref.molecule("h2").hamiltonian)
    circuit = QuantumCircuit(4)
    circuit.append(PauliEvolutionGate(op, 0.5, synthesis=SuzukiTrotter(2, 3)), range(4))
    config = HLSConfig(PauliEvolution=[("sierpinski", {"effort": 0.5})])
    result = transpile(circuit, basis_gates=["cx", "u"], hls_config=config, optimization_level=0)
    direct = sq.trotter(op, 0.5, 3, 2, effort=0.5)
    assert result.count_ops()["cx"] == direct.count_ops()["cx"]
    assert Operator(result) == Operator(direct)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"qubit_op": SparsePauliOp("XYZ", [1j])}, "not Hermitian"),
        ({"qubit_op": SparsePauliOp("XYZ", [np.nan])}, "NaN"),
        ({"coupling_map": [(0, 1)]}, "too small"),
        ({"coupling_map": [(0, 1), (2, 3)]}, "disconnected"),
        ({"order": 3}, "1, 2 or 4"),
        ({"steps": 0}, "at least 1"),
        ({"steps": 10**12}, "memory"),
        ({"time": np.inf}, "finite"),
        ({"effort": 0}, "effort"),
        ({"initial_layout": [0, 1, 2]}, "needs a coupling_map"),
    ],
)
def test_bad_input_names_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        sq.trotter(**{"qubit_op": SparsePauliOp("XYZ"), "time": 1} | options)


def test_edges_may_come_from_an_iterator():
    edges, op = [(1, 0), (2, 1)], SparsePauliOp(["XZX", "YZY", "ZIZ"], [0.5, 0.4, 0.3])
    circuit = sq.trotter(op, 0.1, coupling_map=iter(edges))
    gates = (gate.qubits for gate in circuit.data if len(gate.qubits) == 2)
    assert {tuple(circuit.find_bit(qubit).index for qubit in on) for on in gates} == set(edges)


@pytest.mark.parametrize(
    ("device", "optimize"), [(None, "depth"), (CouplingMap.from_line(12), "count")]
)
def test_a_molecule_is_its_formula_with_its_patterns_together(device, optimize):
    op = MAPPER.map(ref.molecule("lih").hamiltonian)
    options = {"optimize": optimize, "effort": 0.05, "restore_layout": True}
    circuit = sq.trotter(op, 0.9, coupling_map=device, **options)
    order = circuit.metadata["term_order"]
    networks.assert_keeps_patterns(op.paulis.x[order[1:]], list(range(len(op) - 1)))
    state = start = random_statevector(2**12, seed=0).data
    placed = op.apply_layout(circuit.layout)
    for term in order:
        angle, matrix = 0.9 * op.coeffs[term].real, placed.paulis[term].to_matrix(sparse=True)
        state = np.cos(angle) * state - 1j * np.sin(angle) * (matrix @ state)
    np.testing.assert_allclose(Statevector(start).evolve(circuit).data, state, atol=1e-9)


def test_asking_for_depth_on_a_device_never_gives_a_deeper_molecule():
    op, line = MAPPER.map(ref.molecule("lih").hamiltonian), CouplingMap.from_line(12)
    short, shallow = (
        sq.trotter(op, 1, coupling_map=line, optimize=optimize, effort=0.05)
        for optimize in ("count", "depth")
    )
    assert shallow.depth(lambda g: g.name == "cx") <= short.depth(lambda g: g.name == "cx")
