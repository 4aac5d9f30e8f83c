"""Other libraries' operators. Each library's own Jordan-Wigner map fixes its conventions."""

import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf
from qiskit.quantum_info import SparsePauliOp
from qiskit_nature.second_q.hamiltonians import FermiHubbardModel, IsingModel, QuadraticHamiltonian
from qiskit_nature.second_q.hamiltonians.lattices import LineLattice
from qiskit_nature.second_q.mappers import InterleavedQubitMapper, JordanWignerMapper
from qiskit_nature.second_q.operators import FermionicOp

import sierpinski_qiskit as sq
from tests import reference as ref

MAPPER, PLAIN = sq.SierpinskiMapper(), sq.EncodingMapper(sq.Encoding.jordan_wigner)


@pytest.fixture(scope="module")
def lih():
    """The mean field, its integrals, and qiskit-nature's operator for them."""
    from qiskit_nature.second_q.hamiltonians import ElectronicEnergy

    field = scf.RHF(gto.M(atom="Li 0 0 0; H 0 0 1.595", symmetry=True, verbose=0)).run()
    one = field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff
    two = ao2mo.restore(1, ao2mo.kernel(field.mol, field.mo_coeff), 6)
    return field, one, two, ElectronicEnergy.from_raw_integrals(one, two).second_q_op()


def from_openfermion(op, n):
    terms = [("".join(p for _, p in key), [q for q, _ in key], c) for key, c in op.terms.items()]
    return SparsePauliOp.from_sparse_list(terms, n)


def test_openfermion(lih):
    of = pytest.importorskip("openfermion")
    _, one, two, expected = lih
    spin_one, spin_two = of.chem.molecular_data.spinorb_from_spatial(one, two.transpose(0, 2, 3, 1))
    tensors = of.InteractionOperator(0.0, spin_one, spin_two / 2)
    for op in (tensors, of.get_fermion_operator(tensors), of.get_majorana_operator(tensors)):
        ref.assert_same_terms(MAPPER.map(op), InterleavedQubitMapper(MAPPER).map(expected))
    odd = of.FermionOperator("2^ 0 1", 1j) + of.FermionOperator("", 2)
    for op in (odd, of.MajoranaOperator((5, 0, 3), 1 + 2j)):
        ref.assert_same_terms(PLAIN.map(op), from_openfermion(of.jordan_wigner(op), 3))
    assert sq.compare_encodings(odd, [sq.tailor(odd, effort=0.01)])[0].num_terms == 9


@pytest.mark.parametrize("seed", range(4))
def test_export_to_a_binary_code(seed):
    of = pytest.importorskip("openfermion")
    enc = ref.random_encoding(5, np.random.default_rng(seed), phase=False)
    op = of.FermionOperator("4^ 1", 1j) + of.FermionOperator("3^ 2^ 2 0", 2)
    theirs = of.binary_code_transform(op, enc.to_binary_code())
    ref.assert_same_terms(sq.EncodingMapper(enc).map(op), from_openfermion(theirs, 5))
    with pytest.raises(ValueError, match="phase"):
        sq.Encoding.ternary_tree(5).to_binary_code()


def test_ffsim(lih):
    ffsim = pytest.importorskip("ffsim")
    _, one, two, expected = lih
    hamiltonian = ffsim.MolecularHamiltonian(one, two)
    for op in (hamiltonian, ffsim.fermion_operator(hamiltonian)):
        ref.assert_same_terms(MAPPER.map(op), MAPPER.map(expected))
    rng = np.random.default_rng(0)
    tensors = rng.normal(size=(2, 2, 2)), rng.normal(size=(3, 2, 2, 2, 2))
    unrestricted = ffsim.MolecularHamiltonianUnrestricted(*tensors, constant=2.0)
    for op in (ffsim.random.random_molecular_hamiltonian(3, seed=0), unrestricted):
        ref.assert_same_terms(PLAIN.map(op), ffsim.qiskit.jordan_wigner(ffsim.fermion_operator(op)))


def test_lifting_ffsims_lucj():
    from qiskit import QuantumCircuit

    ffsim = pytest.importorskip("ffsim")
    ansatz, energy = (
        ffsim.random.random_ucj_op_spin_balanced(3, seed=0),
        ffsim.random.random_molecular_hamiltonian(3, seed=1),
    )
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (2, 1)), range(6))
    circuit.append(ffsim.qiskit.UCJOpSpinBalancedJW(ansatz), range(6))
    state = ffsim.apply_unitary(ffsim.hartree_fock_state(3, (2, 1)), ansatz, 3, (2, 1))
    expected = np.vdot(state, ffsim.linear_operator(energy, 3, (2, 1)) @ state)
    assert sq.expectation(sq.lift_circuit(circuit, MAPPER), MAPPER.map(energy)) == pytest.approx(
        expected
    )


def test_qiskit_fermions():
    operators = pytest.importorskip("qiskit_fermions.operators")
    from qiskit_fermions.mappers.library import fermion_to_majorana, jordan_wigner
    from qiskit_fermions.operators.library import FCIDump

    problem = ref.molecule("lih")
    ladders = operators.FermionOperator.from_fcidump(
        FCIDump.from_file(str(ref.molecule_path("lih")))
    )
    expected = MAPPER.map(problem) + SparsePauliOp("I" * 12, problem.nuclear_repulsion_energy)
    for op in (ladders, fermion_to_majorana(ladders)):
        ref.assert_same_terms(MAPPER.map(op), expected.simplify(), atol=1e-9)
    others = [operators.MajoranaOperator.from_dict({(5, 0, 3): 1j})]
    for kind in (operators.EdgeVertexOperator, operators.TransferVertexOperator):
        others.append(kind.from_dict({((0, 2), (1, 1)): 0.5}))
    for op in others:
        theirs = SparsePauliOp.from_sparse_observable(jordan_wigner(op, 3)).simplify()
        ref.assert_same_terms(PLAIN.map(op), theirs)


def test_qiskit_natures_models():
    pairing = np.array([[0, 1j], [-1j, 0]])
    models = FermiHubbardModel(LineLattice(3), 4.0), QuadraticHamiltonian(np.eye(2), pairing, 1.5)
    for model in models:
        ref.assert_same_terms(PLAIN.map(model), JordanWignerMapper().map(model.second_q_op()))
    with pytest.raises(TypeError, match="SpinOp"):
        PLAIN.map(IsingModel(LineLattice(2)))


def test_hubbard_equals_qiskit_natures():
    from qiskit_nature.second_q.hamiltonians.lattices import BoundaryCondition, SquareLattice

    lattice = SquareLattice(4, 3, -1.0, 0.5, BoundaryCondition.PERIODIC)  # Rows vary fastest there.
    ours = sq.hubbard(3, 4, onsite=0.5, periodic=True)
    ref.assert_same_terms(MAPPER.map(ours), MAPPER.map(FermiHubbardModel(lattice, 4.0)))


def test_pyscf(lih):
    field, _, _, expected = lih
    ref.assert_same_terms(MAPPER.map(field), MAPPER.map(expected))
    active = mcscf.CASCI(field, 4, 2).run()
    energy = sq.exact_energy(MAPPER.map(active), MAPPER, (1, 1))
    assert energy == pytest.approx(active.e_cas, abs=1e-8)
    with pytest.raises(ValueError, match="run it first"):
        MAPPER.map(scf.RHF(field.mol))
    with pytest.raises(ValueError, match="alpha and beta"):
        MAPPER.map(scf.GHF(gto.M(atom="H 0 0 0; H 0 0 1", verbose=0)).run())


@pytest.mark.parametrize("method", [scf.UHF, scf.ROHF])
def test_pyscf_open_shells(method):
    field = method(gto.M(atom="H 0 0 0; H 0 0 1; H 0 1 2.2", spin=1, verbose=0)).run()
    op, core = MAPPER.map(field), field.energy_nuc()
    assert sq.expectation(sq.hartree_fock(3, (2, 1), MAPPER), op) + core == pytest.approx(
        field.e_tot
    )
    assert sq.exact_energy(op, MAPPER, (2, 1)) + core == pytest.approx(fci.FCI(field).kernel()[0])


def test_ffsims_beta_modes_follow_the_register():
    ffsim = pytest.importorskip("ffsim")
    number, on_3 = ffsim.number_operator(0, ffsim.Spin.BETA), FermionicOp({"+_3 -_3": 1}, 6)
    hamiltonian, fixed = ffsim.random.random_molecular_hamiltonian(3, seed=0), PLAIN.encoding(6)
    images = [
        PLAIN.map(number, register_length=6),
        PLAIN.map([hamiltonian, number])[1],
        PLAIN.map({"h": ffsim.fermion_operator(hamiltonian), "n": number})["n"],
        sq.EncodingMapper(fixed).map(number),
        SparsePauliOp.from_sparse_observable(PLAIN.map_sparse(number, register_length=6)),
        *PLAIN.map_chunks(number, register_length=6),
    ]
    for image in images:
        ref.assert_same_terms(image, PLAIN.map(on_3))
    tapered = sq.taper(hamiltonian, MAPPER, num_particles=(2, 1))
    ref.assert_same_terms(tapered.map(number), tapered.map(on_3))
    hop = ffsim.FermionOperator({(ffsim.cre_b(0), ffsim.des_b(1)): 1})
    assert sq.taper(hop, PLAIN, [0, 0, 0, 1, 0, 0]).kept_qubits == (3,)
    with pytest.raises(ValueError, match="even register"):
        PLAIN.map(number, register_length=5)


def test_ffsims_other_hamiltonians():
    ffsim = pytest.importorskip("ffsim")
    dense = ffsim.random.random_molecular_hamiltonian(3, seed=0, dtype=float)
    hamiltonians = [
        ffsim.random.random_diagonal_coulomb_hamiltonian(3, seed=0),
        ffsim.random.random_double_factorized_hamiltonian(3, seed=0),
        ffsim.random.random_double_factorized_hamiltonian(3, z_representation=True, seed=0),
        ffsim.SingleFactorizedHamiltonian.from_molecular_hamiltonian(dense),
    ]
    spinless = ffsim.random.random_molecular_hamiltonian_spinless(3, seed=0)
    for op, particles in [*((op, (2, 1)) for op in hamiltonians), (spinless, 2)]:
        theirs = ffsim.linear_operator(op, 3, particles)
        states = ffsim.addresses_to_strings(range(theirs.shape[0]), 3, particles)
        image = PLAIN.map(op)
        assert image.num_qubits == (3 if op is spinless else 6)
        ours = image.to_matrix()[np.ix_(states, states)]
        np.testing.assert_allclose(ours, theirs @ np.eye(len(states), dtype=complex), atol=1e-7)


def test_openfermions_diagonal_coulomb_hamiltonian():
    of = pytest.importorskip("openfermion")
    one, two = np.random.default_rng(0).normal(size=(2, 3, 3))
    op = of.DiagonalCoulombHamiltonian(one + one.T + 1j * (one - one.T), two + two.T, 0.5)
    ref.assert_same_terms(PLAIN.map(op), from_openfermion(of.jordan_wigner(op), 3))


def test_a_subclass_decides_its_own_operator():
    from qiskit_nature.second_q.hamiltonians import ElectronicEnergy
    from qiskit_nature.second_q.problems import ElectronicStructureProblem

    plain, field = ref.molecule("h2").hamiltonian, FermionicOp({"+_0 -_1": 0.1, "+_1 -_0": 0.1}, 4)

    class InField(ElectronicEnergy):
        def second_q_op(self):
            return super().second_q_op() + field

    class ProblemInField(ElectronicStructureProblem):
        def second_q_ops(self):
            return self.hamiltonian.second_q_op() + field, {}

    energy, expected = InField(plain.electronic_integrals), plain.second_q_op() + field
    ref.assert_same_terms(MAPPER.map(energy), MAPPER.map(expected))
    for problem in (ElectronicStructureProblem(energy), ProblemInField(plain)):
        ref.assert_same_terms(MAPPER.map(problem), MAPPER.map(expected))
        problem.num_particles = 1, 1
        assert sq.taper(problem, MAPPER).num_qubits == 2


@pytest.mark.parametrize(
    ("periodic", "terms"), [((False, False), 57), ((True, False), 69), ((0, 1), 69), ([1, 1], 81)]
)
def test_hubbard_takes_a_flag_for_each_direction(periodic, terms):
    from qiskit_nature.second_q.hamiltonians.lattices import BoundaryCondition, SquareLattice

    assert len(sq.hubbard(3, 3, periodic=periodic)) == terms
    sides = tuple(BoundaryCondition.PERIODIC if f else BoundaryCondition.OPEN for f in periodic)
    theirs = FermiHubbardModel(SquareLattice(4, 3, -1.0, 0.0, sides[::-1]), 4.0)
    ref.assert_same_terms(MAPPER.map(sq.hubbard(3, 4, periodic=sides)), MAPPER.map(theirs))


@pytest.mark.parametrize("periodic", ["no", (True,), (True, True, True), 0.5])
def test_hubbard_refuses_other_flags(periodic):
    with pytest.raises(ValueError, match="one for each direction"):
        sq.hubbard(3, 3, periodic=periodic)
