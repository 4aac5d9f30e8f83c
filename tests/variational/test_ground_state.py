import functools
import warnings

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_nature.second_q.mappers import JordanWignerMapper
from qiskit_nature.second_q.operators import FermionicOp

import sierpinski_qiskit as sq
from sierpinski_qiskit.variational import _ground_state, _shortest
from tests import backends
from tests import reference as ref

QUICK = {"effort": 0.15, "progress": False}
LIH_LONG = -7.798843160
CHAIN = sq.hubbard(3)
ground_state = functools.partial(sq.ground_state, **QUICK)


def fock_vector(state):
    """Read the circuit's state back into Fock space, from the mapper's definition."""
    circuit, qubits = state.logical()
    mapper, encoding = state.mapper, state.mapper.encoding(state.num_modes)
    bits = np.arange(2**circuit.num_qubits)[:, None] >> np.array(qubits) & 1
    f = (mapper if isinstance(mapper, sq.TaperedMapper) else encoding).decode(bits)
    vector = np.zeros(2**state.num_modes, complex)
    amplitudes = Statevector(circuit).data * (-1j) ** encoding.phase(f)
    np.add.at(vector, f @ (1 << np.arange(state.num_modes)), amplitudes)
    return vector


def check_in_fock_space(state, op, groups, counts, accuracy=1.6e-3, max_leak=1e-3):
    size, vector = state.num_modes, fock_vector(state)
    matrix, f = ref.fock_matrix(op, size), np.arange(2**size)[:, None] >> np.arange(size) & 1
    inside = np.ones(2**size, bool)
    for modes, count in zip(groups, counts, strict=True):
        inside &= f[:, modes].sum(axis=1) == count
    exact = np.linalg.eigvalsh(matrix[np.ix_(inside, inside)])[0]
    assert state.exact_energy == pytest.approx(exact, abs=1e-9)
    assert state.energy == pytest.approx((vector.conj() @ matrix @ vector).real, abs=1e-9)
    assert state.leak == pytest.approx((abs(vector[~inside]) ** 2).sum(), abs=1e-12)
    assert state.reached
    assert abs(state.error) <= accuracy
    assert state.leak <= max_leak


def check_chain(state, counts=(2, 1), **limits):
    check_in_fock_space(state, CHAIN, [[0, 2, 4], [1, 3, 5]], counts, **limits)


@pytest.mark.parametrize(("mapper", "most"), [(None, 5), (JordanWignerMapper(), 16)])
def test_stretched_lih_takes_a_handful_of_cnots(mapper, most):
    problem = ref.molecule("lih_long")
    state = ground_state(problem, mapper=mapper)
    assert state.circuit.count_ops().keys() <= {"ry", "cx", "x"}
    assert state.cnots == state.circuit.count_ops()["cx"] <= most
    op = (mapper or state.mapper).map(problem.hamiltonian.second_q_op())
    energy = Statevector(state.circuit).expectation_value(op).real
    assert energy + problem.nuclear_repulsion_energy == pytest.approx(state.energy, abs=1e-8)
    assert state.exact_energy == pytest.approx(LIH_LONG, abs=1e-8)
    assert 0 < state.energy - LIH_LONG <= 1.6e-3


@pytest.mark.parametrize("counts", [(2, 1), (1, 1), (3, 1), (0, 0), (3, 3)])
@pytest.mark.parametrize("max_leak", [1e-3, 0])
def test_open_shells_and_single_determinants(counts, max_leak):
    state = ground_state(CHAIN, num_particles=counts, max_leak=max_leak)
    check_chain(state, counts, max_leak=max_leak)
    assert state.spin_order == "interleaved"


def test_the_hubbard_square():
    state = ground_state(sq.hubbard(2, 2))
    assert state.energy == pytest.approx(-2.102748, abs=1.6e-3)
    check_in_fock_space(state, sq.hubbard(2, 2), [range(0, 8, 2), range(1, 8, 2)], (2, 2))


def test_a_fine_accuracy_and_a_small_leak():
    check_chain(ground_state(CHAIN, 1e-8), accuracy=1e-8)
    check_chain(ground_state(CHAIN, 0.1, max_leak=1e-5), accuracy=0.1, max_leak=1e-5)


@pytest.mark.parametrize("pairing", [0, 0.7])
def test_operators_without_spin(pairing):
    op = FermionicOp({"+_0 -_0 +_3 -_3": 1.5, "+_4 -_4": 0.3}, 5)
    for j in range(4):
        bond = FermionicOp({f"+_{j} -_{j + 1}": -1, f"+_{j} +_{j + 1}": pairing}, 5)
        op += bond + bond.adjoint()
    sector = ([], []) if pairing else ([range(5)], [2])
    check_in_fock_space(ground_state(op), op, *sector)


@pytest.mark.parametrize("seed", range(8))
def test_it_ends_in_any_encoding_on_any_graph(seed):
    rng = np.random.default_rng(seed)
    encoding = ref.random_encoding(6, rng)
    mapper = sq.taper(CHAIN, encoding, [1, 0, 0, 1, 1, 0]) if seed & 1 else encoding
    edges = [(q, int(rng.integers(q))) for q in range(1, 8)] if seed & 2 else None
    max_leak = 0 if seed & 4 else 1e-3
    state = ground_state(CHAIN, mapper=mapper, device=edges, max_leak=max_leak)
    assert state.mapper.encoding(6) == encoding
    assert edges is None or sq.Device(edges).holds(state.circuit)
    check_chain(state, max_leak=max_leak)


def test_an_encoding_that_is_meant_for_device_qubits_ends_on_them():
    places = [7, 5, 6, 3, 4, 8]
    encoding = sq.Encoding.from_matrix(np.eye(6), device_qubits=places)
    state = ground_state(CHAIN, mapper=encoding, device=CouplingMap.from_line(10))
    assert list(state.qubits) == places
    check_chain(state)


def test_beyond_the_exact_state_a_budget_is_needed():
    problem = ref.molecule("h2o_631g")
    with pytest.raises(sq.TooLargeError, match="max_cnots"):
        ground_state(problem)
    with pytest.warns(UserWarning, match="cannot be vouched for"):
        state = ground_state(problem, max_cnots=4)
    assert (state.reached, state.error, state.leak) == (None, None, 0)
    assert state.cnots <= 4
    assert state.energy < -75.983974473


def test_it_runs_on_a_backend_and_can_be_saved(tmp_path):
    backend, problem = backends.fake("FakeTorino"), ref.molecule("lih_long")
    state = ground_state(problem, device=backend)
    backends.assert_runs_on(state.circuit, backend)
    assert state.cnots <= 10
    state.save(tmp_path / "state.json")
    loaded = sq.EncodedCircuit.load(tmp_path / "state.json")
    assert loaded.details == state.details
    energy = sq.expectation(loaded, problem.hamiltonian) + problem.nuclear_repulsion_energy
    assert energy == pytest.approx(LIH_LONG, abs=1.6e-3)


def test_a_device_needs_room_only_for_the_flips_that_matter():
    problem = ref.molecule("lih_long")
    assert ground_state(problem, device=CouplingMap.from_line(4)).reached
    with pytest.raises(ValueError, match="too small"):
        ground_state(problem, device=CouplingMap.from_line(3))


@pytest.mark.parametrize("options", [{}, {"mapper": JordanWignerMapper()}, {"max_leak": 0}])
def test_a_budget_is_kept_and_a_missed_accuracy_is_reported(options):
    errors = []
    for budget in (0, 8):
        with pytest.warns(UserWarning, match=f"not reached.*max_cnots is {budget}"):
            state = ground_state(sq.hubbard(4), max_cnots=budget, **options)
        assert state.cnots <= budget
        assert state.reached is False
        assert state.leak <= options.get("max_leak", 1e-3)
        errors.append(state.error)
    assert errors[0] > errors[1] > 1.6e-3


def test_without_an_accuracy_the_budget_is_spent():
    problem = ref.molecule("lih_long")
    with warnings.catch_warnings(action="error", category=UserWarning):
        state = ground_state(problem, None, max_cnots=9)
    assert state.reached is None
    assert state.error < ground_state(problem, max_cnots=9).error


def test_the_ground_state_may_have_another_symmetry_than_the_reference():
    problem, excited = ref.molecule("h2"), [1, 0, 0, 1]
    assert ground_state(problem, occupations=excited).energy == pytest.approx(ref.FCI["h2"])
    with pytest.warns(UserWarning, match="outside the tapered mapper's sector"):
        state = ground_state(problem, mapper=sq.taper(problem, sq.SierpinskiMapper(), excited))
    assert state.energy == pytest.approx(-0.524616, abs=1e-6)


def test_a_wide_register_is_confirmed_before_the_change_of_encoding(monkeypatch):
    monkeypatch.setattr(_ground_state, "_MOST_SIMULATED", 5)
    state = ground_state(CHAIN, mapper=sq.SierpinskiMapper())
    assert state.energy_method.startswith("Aer, before")
    check_chain(state)


def test_threads_do_not_change_the_result():
    circuits = []
    try:
        for threads in (1, 3):
            sq.set_num_threads(threads)
            circuits.append(ground_state(sq.hubbard(4)).circuit)
    finally:
        sq.set_num_threads(None)
    assert circuits[0] == circuits[1]


@pytest.mark.parametrize("max_leak", [1e-3, 0])
def test_ctrl_c_keeps_the_best_so_far(max_leak, monkeypatch):
    def show(self, count, *_):
        if count >= 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(_shortest.Pace, "show", show)
    with pytest.raises(_ground_state.GroundStateInterrupted) as caught:
        ground_state(sq.hubbard(4), max_leak=max_leak)
    best = caught.value.best
    assert not best.reached
    assert best.leak <= max_leak
    assert best.error < best.history[0][1]
    assert sq.expectation(best, sq.hubbard(4)) == pytest.approx(best.energy)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        *((CHAIN, {"accuracy": bad}, "positive") for bad in (0, -1, np.nan, np.inf, "1", None)),
        (CHAIN, {"max_cnots": -1}, "max_cnots"),
        (CHAIN, {"max_leak": 1}, "max_leak"),
        (CHAIN, {"effort": 0}, "effort"),
        (CHAIN, {"mapper": sq.Encoding.parity(4)}, "4 modes"),
        (CHAIN, {"mapper": sq.SierpinskiMapper(), "device": [(0, 1)]}, "too small"),
        (CHAIN, {"mapper": sq.taper(CHAIN, sq.SierpinskiMapper(), [1, 1, 0, 0, 0, 0])}, "no state"),
        (FermionicOp({"+_0 -_1": 1j, "+_1 -_0": -1j}, 2), {}, "complex"),
        (FermionicOp({"+_0 -_1": 1}, 2), {}, "Hermitian"),
        (sq.hubbard(4, 4), {}, "too large.*165,636,900 determinants.*max_cnots"),
        (sq.hubbard(2, 4), {}, "too large.*would take too long"),
    ],
)
def test_bad_input(problem, options, message):
    with pytest.raises(ValueError, match=message):
        ground_state(problem, **options)
