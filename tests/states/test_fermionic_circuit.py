import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import given, settings
from qiskit.quantum_info import Statevector
from qiskit_nature.second_q.operators import FermionicOp

import sierpinski_qiskit as sq
from tests import reference as ref

pytest.importorskip("qiskit_fermions")
from qiskit_fermions.circuit import FermionicCircuit, library  # noqa: E402
from qiskit_fermions.circuit.library.synthesis import FermionicSuzukiTrotter  # noqa: E402
from qiskit_fermions.operators import FermionOperator  # noqa: E402


def one_body(matrix, modes, n):
    terms = {f"+_{modes[i]} -_{modes[j]}": value for (i, j), value in np.ndenumerate(matrix)}
    return ref.fock_matrix(FermionicOp(terms, n), n)


def theirs(matrix):
    terms = {((True, i), (False, j)): value for (i, j), value in np.ndenumerate(matrix) if value}
    return FermionOperator.from_dict(terms)


@settings(max_examples=12)
@given(ref.seeds)
def test_modes_rotations_and_evolutions_in_any_encoding(seed):
    rng, circuit = np.random.default_rng(seed), FermionicCircuit(5)
    filled, enc = rng.integers(2, size=5), ref.random_encoding(5, rng)
    circuit.append(library.InitializeModes(filled.astype(bool)), circuit.modes)
    vector = np.eye(32)[filled @ 2 ** np.arange(5)]
    for size in (4, 3):
        modes, hop = rng.permutation(5)[:size], np.array([[0, 0.7], [0.7, 0]])
        unitary = scipy.stats.unitary_group.rvs(size, random_state=rng)
        circuit.append(library.OrbitalRotation(unitary), [circuit.modes[m] for m in modes])
        circuit.append(
            library.Evolution(2, theirs(hop), 0.4), [circuit.modes[m] for m in modes[:2]]
        )
        vector = scipy.linalg.expm(one_body(scipy.linalg.logm(unitary), modes, 5)) @ vector
        vector = scipy.linalg.expm(-0.4j * one_body(hop, modes, 5)) @ vector
    circuit.measure_all()
    state = sq.encoded(circuit, enc, effort=0.1)
    np.testing.assert_allclose(
        Statevector(state.circuit).data, ref.encoder(enc) @ vector, atol=1e-9
    )


def test_a_formula_on_a_device_with_a_tapered_mapper():
    hop = np.kron([[0.3, 1], [1, 0]], np.eye(2))
    formula, circuit = FermionicSuzukiTrotter(order=2, reps=8), FermionicCircuit(4)
    circuit.append(library.InitializeModes([True, False, False, True]), circuit.modes)
    circuit.append(library.Evolution(4, theirs(hop), 1.0, synthesis=formula), circuit.modes)
    mapper = sq.taper(sq.hubbard(2), sq.SierpinskiMapper(), [1, 0, 0, 1])
    state = sq.encoded(circuit, mapper, [(0, 1), (1, 2)])
    moved = scipy.linalg.expm(-1j * hop)[:, [0, 3]]
    np.testing.assert_allclose(sq.one_rdm(state), moved.conj() @ moved.T, atol=2e-3)
    circuit.append(library.OrbitalRotation(np.eye(2)[::-1]), circuit.modes[:2])
    with pytest.raises(ValueError, match="breaks a symmetry"):
        sq.encoded(circuit, mapper)
    circuit.append(library.InitializeModes([True]), circuit.modes[:1])
    with pytest.raises(ValueError, match="must come before"):
        sq.encoded(circuit, None)


def test_a_ucj_ansatz_equals_ffsims():
    ffsim = pytest.importorskip("ffsim")
    ucj, circuit = ffsim.random.random_ucj_op_spin_balanced(3, seed=1), FermionicCircuit(6)
    circuit.append(library.InitializeModes([True, True, False, True, False, False]), circuit.modes)
    circuit.append(library.UCJ(ucj), circuit.modes)
    vector = ffsim.apply_unitary(ffsim.hartree_fock_state(3, (2, 1)), ucj, 3, (2, 1))
    expected = ffsim.qiskit.ffsim_vec_to_qiskit_vec(vector, 3, (2, 1))
    state = sq.encoded(circuit, None, effort=0.1)
    np.testing.assert_allclose(Statevector(state.circuit).data, expected, atol=1e-9)
    assert state.spin_order == "blocked"
