"""Other compilers' circuits for one first-order step."""

import itertools

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes import HLSConfig

from benchmarks.cases import molecule_path

# Discount rates and depth weights: GreedyPauliSimp's own, and the best of a scan on lih.
TKET_SETTINGS = (0.7, 0.3), (0.5, 0.0), (0.97, 0.0)


def figures(circuit):
    """Return the number of two-qubit gates, and their depth."""
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def stock_circuits(op, time, device=None):
    """Return Qiskit's default synthesis on sorted terms, and Rustiq free to reorder them."""
    circuit = QuantumCircuit(op.num_qubits)
    circuit.append(PauliEvolutionGate(op.sort(), time), circuit.qubits)
    rustiq = HLSConfig(PauliEvolution=[("rustiq", {"preserve_order": False, "upto_phase": True})])
    options = {"basis_gates": ["cx", "u"], "coupling_map": device, "seed_transpiler": 0}
    level = 3 if device is None else 2
    return [
        transpile(circuit, hls_config=c, optimization_level=level, **options)
        for c in (None, rustiq)
    ]


def tket_orders(op):
    """Return the terms by label, by X pattern, and in sets that commute."""
    op = op[(op.paulis.x | op.paulis.z).any(axis=1)].sort()
    by_pattern = op[np.lexsort(op.paulis.x.T)]
    return op, by_pattern, op.sum(op.group_commuting())


def tket_step(op, discount_rate, depth_weight):
    """Return the figures of GreedyPauliSimp, which may end with the qubits permuted."""
    from pytket import Circuit, OpType
    from pytket.circuit import PauliExpBox
    from pytket.passes import AutoRebase, GreedyPauliSimp
    from pytket.pauli import Pauli

    circuit = Circuit(op.num_qubits)
    for letters, qubits, coeff in op.to_sparse_list():
        box = PauliExpBox([getattr(Pauli, letter) for letter in letters], 2 * coeff.real / np.pi)
        circuit.add_gate(box, qubits)
    GreedyPauliSimp(discount_rate, depth_weight, thread_timeout=10_000).apply(circuit)
    AutoRebase({OpType.CX, OpType.TK1}).apply(circuit)
    return circuit.n_2qb_gates(), circuit.depth_2q()


def tket_best(op):
    trials = itertools.product(tket_orders(op), TKET_SETTINGS)
    return min(tket_step(terms, *settings) for terms, settings in trials)


def double_factorised(name, tolerance):
    """Return the figures of ffsim's step, and its error in the Hartree-Fock energy."""
    import ffsim

    data = ffsim.MolecularData.from_fcidump(molecule_path(name))
    exact, filled = data.hamiltonian, data.nelec[0]
    factorised = ffsim.DoubleFactorizedHamiltonian.from_molecular_hamiltonian(exact, tol=tolerance)
    circuit = QuantumCircuit(2 * data.norb)
    circuit.append(ffsim.qiskit.SimulateTrotterDoubleFactorizedJW(factorised, 1.0), circuit.qubits)
    circuit = ffsim.qiskit.PRE_INIT.run(circuit)  # Merges neighbouring orbital rotations.
    circuit = transpile(circuit, basis_gates=["cx", "u"], optimization_level=1)

    def energy(hamiltonian):
        one = hamiltonian.one_body_tensor[:filled, :filled]
        two = hamiltonian.two_body_tensor[:filled, :filled, :filled, :filled]
        return (2 * one.trace() + 2 * np.einsum("iijj", two) - np.einsum("ijji", two)).real

    return figures(circuit), abs(energy(factorised.to_molecular_hamiltonian()) - energy(exact))
