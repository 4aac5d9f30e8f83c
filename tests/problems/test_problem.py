"""Our problems serve qiskit-nature as those of its own PySCF driver do."""

import functools
import io

import numpy as np
import pytest
from qiskit_algorithms import NumPyEigensolver, NumPyMinimumEigensolver
from qiskit_nature.second_q.algorithms import ExcitedStatesEigensolver, GroundStateEigensolver
from qiskit_nature.second_q.algorithms.initial_points import MP2InitialPoint
from qiskit_nature.second_q.drivers import PySCFDriver
from qiskit_nature.second_q.transformers import FreezeCoreTransformer

import sierpinski_qiskit as sq
from tests import reference as ref

MAPPER, LIH = sq.SierpinskiMapper(), "Li 0.1 0.2 0; H 0.1 0.2 1.595"


@functools.cache
def theirs():
    return PySCFDriver(LIH).run()


def solve(problem):
    solver = NumPyMinimumEigensolver(filter_criterion=problem.get_default_filter_criterion())
    return GroundStateEigensolver(MAPPER, solver).solve(problem)


def test_a_frozen_core_and_the_printed_result():
    freeze = FreezeCoreTransformer(remove_orbitals=[3, 4, 5])
    ours, expected = sq.read_xyz(LIH), solve(freeze.transform(theirs()))
    assert ours.molecule.masses == pytest.approx(theirs().molecule.masses)
    assert ours.orbital_energies == pytest.approx(theirs().orbital_energies, abs=1e-5)
    for problem in (freeze.transform(ours), sq.read_xyz(LIH, active=(2, 2))):
        result = solve(problem)
        assert result.total_energies == pytest.approx(expected.total_energies, abs=1e-6)
        assert result.hartree_fock_energy == pytest.approx(expected.hartree_fock_energy)
        assert result.dipole_moment[0] == pytest.approx(expected.dipole_moment[0], abs=1e-4)
        assert "S^2: 0.000" in str(result).replace("-0.000", "0.000")


def test_a_core_is_not_frozen_twice():
    problem = sq.read_xyz(LIH, frozen_core=1)
    with pytest.raises(Exception, match="requires the molecule"):
        FreezeCoreTransformer().transform(problem)


def test_triplets_do_not_pass_as_singlets():
    problem = ref.molecule("h2")
    solver = NumPyEigensolver(k=3, filter_criterion=problem.get_default_filter_criterion())
    result = ExcitedStatesEigensolver(MAPPER, solver).solve(problem)
    assert result.total_energies == pytest.approx([-1.137306, -0.162753, 0.495058], abs=1e-6)
    assert "EXCITED STATE" in str(result)


@pytest.mark.parametrize("spin", [1, -1])
def test_a_doublet_passes_the_default_filter(spin):
    problem = sq.read_xyz("H 0 0 0; H 0 0 1", charge=1, spin=spin)
    assert problem.num_alpha - problem.num_beta == spin
    result = solve(problem)
    assert result.total_energies[0] == pytest.approx(problem.reference_energy)
    assert result.spin == pytest.approx([0.5])


def test_a_result_prints_when_its_spin_is_unknown():
    blocks = ["1 1 1 1 1", "2 1 1 1 1", "0.5 1 1 1 1", "-1 1 1 0 0", "-2 1 1 0 0"]
    text = "&FCI NORB=1,NELEC=2,IUHF=1/\n" + "".join(f"{block}\n0 0 0 0 0\n" for block in blocks)
    result = solve(sq.read_fcidump(io.BytesIO(text.encode())))
    assert np.isnan(result.spin[0])
    assert "-2.5" in str(result)


def test_mp2():
    from pyscf import gto

    expected = gto.M(atom=LIH, verbose=0).RHF().run().MP2().run().e_tot
    for problem in (sq.read_xyz(LIH), ref.molecule("lih")):
        point = MP2InitialPoint()
        point.problem = problem
        assert point.total_energy == pytest.approx(expected, abs=1e-6)
