"""The filled orbitals of FCIDUMP files, and their active spaces."""

import functools
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf import ao2mo, gto, mcscf, scf
from pyscf.tools import fcidump
from qiskit_nature.second_q.mappers import JordanWignerMapper, ParityMapper

import sierpinski_qiskit as sq
from tests import reference as ref

MAPPER, BY_IRREP = sq.SierpinskiMapper(), ref.molecule_path("h2o_by_irrep")
WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"


@functools.cache
def field(atoms, spin=0, charge=0, method=scf.RHF, **irreps):
    mol = gto.M(atom=atoms, spin=spin, charge=charge, symmetry=True, verbose=0)
    return method(mol).run(irrep_nelec=irreps, conv_tol=1e-11)


def dump(solver, order, keys="", energies=None):
    """Write a mean field's orbitals in some order."""
    orbitals, text = np.array(solver.mo_coeff)[:, order], io.StringIO()
    text.write(
        f"&FCI NORB={len(order)},NELEC={solver.mol.nelectron},MS2={solver.mol.spin},{keys}/\n"
    )
    fcidump.write_eri(text, ao2mo.kernel(solver.mol, orbitals), len(order), tol=1e-12)
    fcidump.write_hcore(text, orbitals.T @ solver.get_hcore() @ orbitals, len(order), tol=1e-12)
    for orbital, energy in enumerate([] if energies is None else energies[order], 1):
        text.write(f"{energy} {orbital} 0 0 0\n")
    return io.BytesIO(f"{text.getvalue()}{solver.energy_nuc()} 0 0 0 0\n".encode())


def orbsym(solver, order):
    labels = np.array(fcidump.ORBSYM_MAP["C2v"])[solver.get_orbsym()[order]]
    return f"ORBSYM={','.join(map(str, labels))},"


def exact(problem, mapper=MAPPER):
    energy = sq.exact_energy(mapper.map(problem), mapper, problem.num_particles)
    return energy + problem.nuclear_repulsion_energy


def test_water_by_irrep():
    problem = sq.read_fcidump(BY_IRREP)
    filled, tapered = sq.reference_occupations(problem), sq.taper(problem, MAPPER)
    assert problem.orbital_occupations.tolist() == filled[:7].tolist() == [1, 1, 1, 0, 1, 1, 0]
    energy = sq.expectation(sq.fock_state(filled, tapered), tapered.map(problem))
    assert energy + problem.nuclear_repulsion_energy == pytest.approx(-74.963023, abs=1e-6)
    assert exact(problem, tapered) == pytest.approx(ref.FCI["h2o"], abs=1e-8)
    ordered = sq.read_fcidump(BY_IRREP, filled_first=True)
    assert sq.reference_occupations(ordered).tolist() == [1, 1, 1, 1, 1, 0, 0] * 2
    assert ordered.orbital_energies == pytest.approx(field(WATER).mo_energy, abs=1e-5)


def test_the_reference_is_found_for_other_readers_and_other_electrons():
    from qiskit_nature.second_q.formats.fcidump import FCIDump
    from qiskit_nature.second_q.formats.fcidump_translator import fcidump_to_problem

    theirs, cation = fcidump_to_problem(FCIDump.from_file(BY_IRREP)), sq.read_fcidump(BY_IRREP)
    assert sq.reference_occupations(theirs).tolist() == [1, 1, 1, 0, 1, 1, 0] * 2
    cation.num_particles = 5, 4
    assert exact(cation, sq.taper(cation, MAPPER)) == pytest.approx(exact(cation), abs=1e-8)
    assert sq.reference_occupations(cation)[7:].tolist() == [1, 1, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("mapper", [JordanWignerMapper(), ParityMapper((2, 1))])
def test_qiskit_natures_tapering_takes_the_filled_orbitals(mapper):
    cation = field("H 0 0 0; H 0 0 1; H 0 0 2", 1)
    problem = sq.read_fcidump(dump(cation, [1, 0, 2]))
    op = problem.get_tapered_mapper(mapper).map(problem.hamiltonian.second_q_op())
    energy = np.linalg.eigvalsh(op.to_matrix())[0] + problem.nuclear_repulsion_energy
    assert energy == pytest.approx(exact(problem))


MOLECULES = [
    (WATER, 0, 0),
    (WATER, 1, 1),
    ("O 0 0 0; O 0 0 1.21", 2, 0),
    ("N 0 0 0; N 0 0 1.098", 0, 0),
    ("C 0 0 0; H 0 0.99 0.6; H 0 -0.99 0.6", 2, 0),
    ("; ".join(f"H 0 0 {1.5 * j}" for j in range(6)), 0, 0),
]


@settings(max_examples=30)
@given(st.sampled_from(MOLECULES), ref.seeds)
def test_hartree_fock_is_found_in_any_order_of_the_orbitals(molecule, seed):
    solver = field(*molecule)
    order = np.random.default_rng(seed).permutation(solver.mol.nao)
    problem = sq.read_fcidump(dump(solver, order))
    assert problem.reference_energy == pytest.approx(solver.e_tot, abs=1e-8)
    filled = sq.reference_occupations(problem).reshape(2, -1).sum(axis=0)
    assert filled.tolist() == solver.mo_occ[order].tolist()


@pytest.mark.parametrize(
    ("keys", "alpha"),
    [
        ("OCC=4,0,1,0,CLOSED=4,0,1,0", [1, 1, 1, 1, 0, 1, 0]),
        ("OCC=3,0,2", [1, 1, 1, 0, 0, 1, 1]),
        ("OCC=2*0,5*1,CLOSED=2*0,5*1", [0, 0, 1, 1, 1, 1, 1]),
        ("OCC=4,1,2,CLOSED=1", [1, 1, 1, 0, 1, 1, 0]),  # An active space, and no determinant.
        ("OCC=1,4,CLOSED=1,4", [1, 1, 1, 0, 1, 1, 0]),
        ("OCC='x',CLOSED=999999999*1", [1, 1, 1, 0, 1, 1, 0]),
    ],
)
def test_occ_and_closed(keys, alpha):
    text = BY_IRREP.read_text().replace("ISYM=1", keys).replace("1,1,1,1,2", "4*1,2")
    assert (
        sq.reference_occupations(sq.read_fcidump(io.BytesIO(text.encode()))).tolist() == alpha * 2
    )


@pytest.mark.parametrize(("irreps", "isym"), [({"A1": 5, "B1": 2}, 1), ({"B2": 1, "B1": 2}, 3)])
def test_isym_names_an_excited_cation(irreps, isym):
    solver, order = field(WATER, 1, 1, **irreps), [6, 2, 4, 0, 5, 3, 1]
    problem = sq.read_fcidump(dump(solver, order, orbsym(solver, order) + f"ISYM={isym}"))
    assert problem.reference_energy == pytest.approx(solver.e_tot, abs=1e-8)
    assert solver.e_tot > field(WATER, 1, 1).e_tot + 0.05


def test_isym_of_one_is_not_trusted_alone():
    solver, order = field(WATER, 1, 1), [6, 2, 4, 0, 5, 3, 1]
    problem = sq.read_fcidump(dump(solver, order, orbsym(solver, order) + "ISYM=1"))
    assert problem.reference_energy == pytest.approx(solver.e_tot, abs=1e-8)


def test_orbital_energies_name_a_state_that_is_not_the_lowest():
    solver = field("H 0 0 0; H 0 0 0.735")
    problem = sq.read_fcidump(dump(solver, [0, 1], energies=np.array([0.5, -0.5])))
    assert sq.reference_occupations(problem).tolist() == [0, 1, 0, 1]


def test_a_lattice_in_a_file_starts_from_the_neel_state():
    lines = [f"4 {j} {j} {j} {j}\n-1 {j} {j % 4 + 1} 0 0\n" for j in range(1, 5)]
    problem = sq.read_fcidump(io.BytesIO(f"&FCI NORB=4,NELEC=4/\n{''.join(lines)}".encode()))
    assert sq.reference_occupations(problem).tolist() == [1, 0, 1, 0, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("molecule", "options", "active"),
    [
        (MOLECULES[0], {"active": (4, 4)}, (4, 4)),
        (MOLECULES[0], {"frozen_core": 1}, (8, 6)),
        (MOLECULES[0], {"active": (6, 4), "filled_first": True}, (6, 4)),
        (MOLECULES[2], {"active": (8, 6)}, (8, 6)),
    ],
)
def test_active_spaces_equal_casci(molecule, options, active):
    solver = field(*molecule)
    order = np.random.default_rng(1).permutation(solver.mol.nao)
    problem = sq.read_fcidump(dump(solver, order), **options)
    assert problem.reference_energy == pytest.approx(solver.e_tot, abs=1e-8)
    assert exact(problem) == pytest.approx(mcscf.CASCI(solver, *active[::-1]).kernel()[0], abs=1e-7)


def test_an_unrestricted_active_space_and_its_spin():
    from sierpinski_qiskit.operators._pyscf import molecule_of
    from sierpinski_qiskit.problems._fcidump import reduced
    from sierpinski_qiskit.problems._problem import as_problem

    solver = field("Be 0 0 0; H 0 0 2.2", 1, 0, scf.UHF)
    whole = as_problem(molecule_of(solver))
    spin = MAPPER.map(whole.properties.angular_momentum.second_q_ops()["AngularMomentum"])
    state = sq.fock_state(sq.reference_occupations(whole), MAPPER)
    assert sq.expectation(state, spin) == pytest.approx(solver.spin_square()[0], abs=1e-6)
    assert solver.spin_square()[0] > 0.8
    part = as_problem(reduced(molecule_of(solver), None, 1))
    assert exact(part) == pytest.approx(mcscf.UCASCI(solver, 5, (2, 1)).kernel()[0], abs=1e-7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"active": (3, 4)}, "does not fit 10 electrons in 7"),
        ({"active": (4, 9)}, "does not fit"),
        ({"active": 4}, r"\(electrons, orbitals\)"),
        ({"frozen_core": 6}, "at most 5"),
        ({"frozen_core": True}, "names no atoms"),
        ({"frozen_core": 1, "active": (4, 4)}, "no frozen core too"),
    ],
)
def test_bad_active_spaces(options, cause):
    with pytest.raises(ValueError, match=cause):
        sq.read_fcidump(BY_IRREP, **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_active_space_that_splits_a_level_gets_a_warning():
    nitrogen = ref.molecule_path("n2")
    assert sq.read_fcidump(nitrogen, active=(6, 6)).num_spatial_orbitals == 6
    for active, side in (((6, 4), "left out"), ((4, 4), "frozen")):
        with pytest.warns(UserWarning, match=f"splits the degenerate level.* are {side}"):
            sq.read_fcidump(nitrogen, active=active)
    with pytest.warns(UserWarning, match="splits the degenerate level"):
        sq.read_xyz("Li 0 0 0; H 0 0 1.595", active=(2, 3))
