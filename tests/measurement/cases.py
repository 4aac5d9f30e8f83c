"""States and operators for the tests of measurement."""

import functools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_clifford, random_pauli_list

import sierpinski_qiskit as sq
from tests import reference as ref

JORDAN_WIGNER = sq.EncodingMapper(sq.Encoding.jordan_wigner)


def random_sum(n, rng, terms=30):
    paulis = random_pauli_list(n, terms, seed=rng, phase=False)
    return SparsePauliOp(paulis, rng.normal(size=terms) * 10 ** rng.uniform(-3, 0, terms))


def random_circuit(n, rng, clifford=False):
    circuit = QuantumCircuit(n)
    for _ in range(1 if clifford else 2):
        circuit.compose(random_clifford(n, rng).to_circuit(), inplace=True)
        for qubit in range(0 if clifford else n):
            circuit.ry(rng.normal(), qubit)
    return circuit


@functools.cache
def molecule_state(name, tapered=False, spread=0.1):
    """Return a UCCSD state at random angles, the Hamiltonian, and its exact value."""
    problem = ref.molecule(name)
    mapper = sq.taper(problem, sq.SierpinskiMapper()) if tapered else JORDAN_WIGNER
    ansatz = sq.uccsd(problem.num_spatial_orbitals, problem.num_particles, mapper)
    angles = spread * np.random.default_rng(0).normal(size=ansatz.num_parameters)
    state = sq.encoded(ansatz.assign_parameters(angles), mapper)
    return state, problem.hamiltonian, exact(state, problem.hamiltonian).real


def exact(state, op):
    return Statevector(state.circuit).expectation_value(state.observable(op))


def variance(op, vector):
    image = op.to_matrix(sparse=True) @ np.asarray(vector)
    return np.vdot(image, image).real - np.vdot(vector, image).real ** 2


def cost(plan, vector):
    """The shots times the squared error."""
    return sum(variance(g, vector) / m for g, m in zip(plan.groups, plan.shares, strict=True))


def exact_counts(circuit, total=10**13):
    """Counts in the proportions of a measured circuit's probabilities."""
    read = {circuit.find_bit(g.clbits[0]).index: g.qubits[0] for g in circuit.data if g.clbits}
    qubits = [circuit.find_bit(read[bit]).index for bit in sorted(read)]
    chances = Statevector(circuit.remove_final_measurements(False)).probabilities_dict(qubits)
    return {str(key): round(chance * total) for key, chance in chances.items()}
