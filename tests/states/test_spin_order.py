"""Hartree-Fock states and UCCSD in both spin orders."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import sierpinski_qiskit as sq
from sierpinski_qiskit.states._uccsd import check_spin_order_of
from tests import reference as ref

MAPPER = sq.SierpinskiMapper()
DIMER = sq.hubbard(2)


def occupations_of(circuit, decoder):
    index = int(np.abs(Statevector(circuit).data).argmax())
    return decoder.decode(ref.all_bits(circuit.num_qubits)[index]).tolist()


@pytest.mark.parametrize(
    ("stated", "order", "filled"),
    [
        (None, "blocked", [1, 1, 0, 1, 0, 0]),
        ("blocked", "blocked", [1, 1, 0, 1, 0, 0]),
        ("interleaved", "interleaved", [1, 1, 1, 0, 0, 0]),
    ],
)
def test_hartree_fock_records_its_order(stated, order, filled):
    circuit = sq.hartree_fock(3, (2, 1), MAPPER, spin_order=stated)
    assert occupations_of(circuit, MAPPER.encoding(6)) == filled
    assert circuit.metadata == {"spin_order": order, "spin_order_assumed": stated is None}


def test_a_tapered_mapper_shows_the_order_and_the_reference():
    mapper = sq.taper(DIMER, MAPPER, [1, 0, 0, 1])
    circuit = sq.hartree_fock(2, (1, 1), mapper)
    assert occupations_of(circuit, mapper) == [1, 0, 0, 1]
    assert circuit.metadata == {"spin_order": "interleaved", "spin_order_assumed": False}


def test_a_reference_with_other_electrons_is_not_used():
    mapper = sq.taper(sq.hubbard(3), MAPPER, [1, 0, 0, 0, 0, 1])
    assert occupations_of(sq.hartree_fock(3, (3, 1), mapper), mapper) == [1, 1, 1, 0, 1, 0]


@pytest.mark.parametrize("filled", [None, [1, 0, 0, 1], [1, 1, 0, 0]])
def test_uccsd_solves_the_hubbard_dimer(filled):
    mapper = MAPPER if filled is None else sq.taper(DIMER, MAPPER, filled)
    ansatz = sq.uccsd(2, (1, 1), mapper, spin_order=None if filled else "interleaved")
    assert ansatz.metadata["spin_order"] == "interleaved"
    assert sq.vqe(mapper.map(DIMER), ansatz).energy == pytest.approx(-0.828427, abs=1e-6)


def test_an_order_that_the_operator_breaks_is_noticed():
    with pytest.warns(UserWarning, match="spin_order='interleaved'"):
        check_spin_order_of(sq.uccsd(2, (1, 1), MAPPER), MAPPER.map(DIMER))
    lih = MAPPER.map(ref.molecule("lih").hamiltonian)
    with pytest.warns(UserWarning, match="spin_order='blocked'"):
        check_spin_order_of(sq.uccsd(6, (1, 0), MAPPER, spin_order="interleaved"), lih)


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_order_that_the_operator_keeps_passes():
    ansatz = sq.uccsd(2, (1, 1), MAPPER, spin_order="interleaved")
    assert check_spin_order_of(ansatz, MAPPER.map(DIMER)) is None


def test_an_unknown_order_is_refused():
    with pytest.raises(ValueError, match="'blocked' or 'interleaved'"):
        sq.uccsd(2, (1, 1), MAPPER, spin_order="alternating")


def test_uccsd_from_given_occupations():
    ansatz = sq.uccsd(3, (2, 1), MAPPER, spin_order="blocked", occupations=[0, 1, 1, 0, 0, 1])
    start = ansatz.assign_parameters(np.zeros(ansatz.num_parameters))
    assert occupations_of(start, MAPPER.encoding(6)) == [0, 1, 1, 0, 0, 1]
    assert ansatz.metadata["excitations"][:3] == [((1,), (0,)), ((2,), (0,)), ((5,), (3,))]
    with pytest.raises(ValueError, match="do not hold"):
        sq.uccsd(3, (2, 1), MAPPER, occupations=[1, 0, 0, 0, 0, 1])


def test_orbitals_sorted_by_irrep():
    problem = ref.molecule("h2o_by_irrep")
    mapper = sq.taper(problem, MAPPER)
    energy = sq.expectation(sq.hartree_fock(7, (5, 5), mapper), mapper.map(problem.hamiltonian))
    assert energy + problem.nuclear_repulsion_energy == pytest.approx(ref.HARTREE_FOCK["h2o"])


def test_hartree_fock_takes_the_filled_orbitals_of_a_problem():
    water, mapper = ref.molecule("h2o_by_irrep"), sq.SierpinskiMapper()
    filled = sq.reference_occupations(water)
    circuit = sq.hartree_fock(7, (5, 5), mapper, occupations=filled)
    energy = sq.expectation(circuit, mapper.map(water)) + water.nuclear_repulsion_energy
    assert energy == pytest.approx(ref.HARTREE_FOCK["h2o"])
    with pytest.raises(ValueError, match="do not hold"):
        sq.hartree_fock(7, (5, 4), mapper, occupations=filled)
