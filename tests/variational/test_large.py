"""The path of ``ground_state`` for large problems, on ones small enough to check."""

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

import sierpinski_qiskit as sq
from sierpinski_qiskit.problems._systems import as_system
from sierpinski_qiskit.simulation import _sparse_states as sparse
from sierpinski_qiskit.variational import _large
from tests import reference as ref
from tests.states.products import excited


def energy_from_circuit(state, system):
    circuit, qubits = state.logical()
    op = state.mapper.map(system.operator)
    return Statevector(circuit).expectation_value(op, qubits).real + system.constant


@settings(max_examples=15)
@given(ref.seeds)
def test_the_sparse_simulation_and_its_gradient(seed):
    rng = np.random.default_rng(seed)
    filled, half = (rng.permutation(6) % 2).astype(np.uint8), ref.random_operator(6, rng, terms=20)
    modes = [rng.permutation(6).tolist() for _ in range(8)]
    excitations = [(tuple(m[: 1 + k % 2]), tuple(m[3 : 4 + k % 2])) for k, m in enumerate(modes)]
    angles, op = rng.normal(size=8), half + half.adjoint()
    state, vector = (
        sparse.simulate(filled, excitations, angles, 64),
        excited(filled, excitations, angles),
    )
    places, dense = state.determinants[:, 0], ref.fock_matrix(op, 6).real
    np.testing.assert_allclose(state.amplitudes, vector[places], atol=1e-10)
    matrix = sparse.SparseOperator(sparse.strings_within(op, 6, range(6)), state)
    np.testing.assert_allclose(matrix @ np.eye(len(places)), dense[places][:, places], atol=1e-10)
    start = 1.0 * (places == filled @ (1 << np.arange(6)))
    pairs, step = [state.pairs(pair) for pair in excitations], 1e-6 * rng.normal(size=8)
    energy, gradient = sparse.energy_and_gradient(matrix, start, pairs, angles)
    moved = sparse.energy_and_gradient(matrix, start, pairs, angles + step)[0]
    assert energy == pytest.approx((vector.conj() @ dense @ vector).real)
    assert moved - energy == pytest.approx(gradient @ step, abs=1e-9)


def test_determinants_of_several_words(monkeypatch):
    monkeypatch.setattr(sparse, "_ENTRIES_A_CALL", 1)
    system = as_system(sq.hubbard(35), occupations=[1, 0, 0, 1] * 17 + [1, 0])
    hops = [((0,), (2,)), ((64,), (62,)), ((63,), (65,))]
    state = sparse.simulate(system.occupations, hops, [0.1, 0.2, 0.3], 100)
    matrix = sparse.SparseOperator(sparse.strings_within(system.operator, 70, range(70)), state)
    circuit = sq.ucc(system.occupations, hops, [0.1, 0.2, 0.3])
    assert matrix.mean(state.amplitudes) == pytest.approx(energy_from_circuit(circuit, system))


@pytest.mark.parametrize(
    "options", [{}, {"mapper": sq.SierpinskiMapper()}, {"device": CouplingMap.from_line(5)}]
)
def test_the_energy_is_the_circuits_and_the_budget_holds(options):
    system = as_system(ref.molecule("h2o"))
    state = _large.large_ground_state(system, 30, **options)
    assert 15 < state.circuit.num_nonlocal_gates() <= 30
    assert state.energy == pytest.approx(energy_from_circuit(state, system), abs=1e-8)
    assert ref.FCI["h2o"] < state.energy < ref.HARTREE_FOCK["h2o"] - 0.025
    assert state.energy_method.startswith("exact simulation")


def test_no_gates_and_more_than_enough():
    system = as_system(ref.molecule("h2"))
    plain = _large.large_ground_state(system, 0, mapper=sq.SierpinskiMapper())
    assert plain.energy == pytest.approx(ref.HARTREE_FOCK["h2"])
    assert _large.large_ground_state(system, 10**6).energy == pytest.approx(ref.FCI["h2"])


def test_a_simulation_that_drops_much_says_so(monkeypatch):
    monkeypatch.setattr(_large, "_ROOM_FOR_ENERGY", 8)
    with pytest.warns(UserWarning, match="rough estimate"):
        state = _large.large_ground_state(as_system(sq.hubbard(4)), 20)
    assert state.dropped > 1e-4
    assert "largest 8 determinants" in state.energy_method
