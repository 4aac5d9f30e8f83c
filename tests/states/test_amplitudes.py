"""The excitations and amplitudes that ``ucc`` takes from a problem, against PySCF."""

import sys

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import sierpinski_qiskit as sq
from sierpinski_qiskit.problems._systems import as_system
from sierpinski_qiskit.states._amplitudes import Perturbation, amplitudes
from tests import reference as ref

QUICK = {"effort": 0.05}


def energy_of(state, problem):
    value = Statevector(state.circuit).expectation_value(state.observable(problem.hamiltonian))
    return value.real + problem.nuclear_repulsion_energy


@pytest.fixture(scope="module", params=[0, 1], ids=["closed", "open"])
def field(request):
    gto = pytest.importorskip("pyscf.gto")
    atoms = "Li 0 0 0; H 0 0 1.6" if not request.param else "Be 0 0 0; H 0 0 1.3"
    return gto.M(atom=atoms, spin=request.param, verbose=0).HF().run(conv_tol=1e-12)


def test_mp2_is_pyscfs(field):
    view = Perturbation(as_system(field))
    doubles = view.allowed(2)
    energy = -np.dot([view.couplings[pair] for pair in doubles], amplitudes(view, doubles, "mp2"))
    assert energy == pytest.approx(field.MP2().run().e_corr, abs=1e-7)


def test_ccsd_angles_give_nearly_the_ccsd_energy(field):
    state, solver = sq.ucc(field, angles="ccsd", **QUICK), field.CCSD().run()
    value = Statevector(state.circuit).expectation_value(state.observable(field))
    assert value.real + as_system(field).constant == pytest.approx(solver.e_tot, abs=1e-4)


def test_symmetry_leaves_out_what_tapering_does():
    problem = ref.molecule("h2o")
    theirs = sq.uccsd(7, (5, 5), sq.taper(problem, sq.SierpinskiMapper()), **QUICK)
    state = sq.ucc(problem, **QUICK)
    ours = [tuple(map(tuple, excitation)) for excitation in state.excitations]
    assert sorted(ours) == sorted(theirs.metadata["excitations"])
    assert (np.diff(np.abs(state.amplitudes)) < 1e-8).all()
    assert energy_of(state.assign_parameters(state.amplitudes), problem) < -74.99


@pytest.mark.parametrize("method", ["mp2", "ccsd"])
def test_the_order_of_the_orbitals_does_not_matter(method):
    pytest.importorskip("pyscf")
    problems = ref.molecule("h2o"), ref.molecule("h2o_by_irrep")
    first, second = (energy_of(sq.ucc(p, 17, method, **QUICK), p) for p in problems)
    assert ref.FCI["h2o"] < first < ref.HARTREE_FOCK["h2o"] - 0.04
    assert second == pytest.approx(first, abs=1e-4)


def test_given_excitations_get_amplitudes_in_any_order_of_their_modes():
    problem = ref.molecule("h2")
    plain, turned = (sq.ucc(problem, [(f, (1, 3))], "mp2") for f in ((0, 2), (2, 0)))
    assert plain.amplitudes[0] == -turned.amplitudes[0]
    assert energy_of(turned, problem) == pytest.approx(energy_of(plain, problem))
    assert energy_of(plain, problem) < ref.HARTREE_FOCK["h2"] - 0.015


def test_a_lattice_with_a_solver():
    state = sq.ucc(sq.hubbard(2))
    assert state.spin_order == "interleaved"
    result = sq.vqe(state.observable(sq.hubbard(2)), state.circuit)
    assert result.energy == pytest.approx(-0.828427, abs=1e-6)


def test_mp2_needs_no_pyscf(monkeypatch):
    for name in ("pyscf", "pyscf.cc"):
        monkeypatch.setitem(sys.modules, name, None)
    assert len(sq.ucc(ref.molecule("lih"), 3, "mp2").excitations) == 3
    with pytest.raises(ImportError, match="pyscf"):
        sq.ucc(ref.molecule("lih"), 3, "ccsd")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((3, "mp3"), "'mp2' or 'ccsd'"), ((-1,), "at least 0"), ((3, "ccsd"), "integrals")],
)
def test_bad_input_names_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sq.ucc(sq.hubbard(2), *arguments)


def test_singles_that_mp2_leaves_at_zero_take_no_gates():
    problem = ref.molecule("lih")
    state = sq.ucc(problem, None, "mp2")
    doubles = sq.ucc(problem, sum(len(filled) == 2 for filled, _ in state.excitations), "mp2")
    assert len(state.excitations) > len(doubles.excitations)
    assert state.circuit == doubles.circuit
