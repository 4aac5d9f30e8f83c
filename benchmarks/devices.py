"""Estimated fidelity on IBM's fake backends, beside Qiskit's level-3 pass manager."""

import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_ibm_runtime import fake_provider
from qiskit_nature.second_q.circuit.library import UCCSD, HartreeFock
from qiskit_nature.second_q.mappers import JordanWignerMapper

import sierpinski_qiskit as sq
from benchmarks import report
from benchmarks.cases import molecule_path

BACKENDS = ["FakeTorino", "FakeFez", "FakeSherbrooke", "FakeNighthawk"]
NEEL = [1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1]
SEEDS = 4


def quench():
    """One first-order step of Hubbard 2×3 from the Néel state."""
    mapper, plain = sq.SierpinskiMapper(), JordanWignerMapper()
    model = sq.hubbard(2, 3)
    stock = QuantumCircuit(12).compose(sq.fock_state(NEEL, plain))
    stock.append(PauliEvolutionGate(plain.map(model), 0.3), range(12))
    unrouted = sq.trotter(plain.map(model), 0.3, initial_state=sq.fock_state(NEEL, plain))

    def ours(device):
        start = sq.fock_state(NEEL, mapper)
        return sq.trotter(mapper.map(model), 0.3, coupling_map=device, initial_state=start)

    return stock, unrouted, ours


def lih_uccsd():
    """All symmetry-allowed singles and doubles, on the 8 qubits that tapering leaves."""
    problem = sq.read_fcidump(molecule_path("lih"))
    shape = problem.num_spatial_orbitals, problem.num_particles
    plain, mapper = (sq.taper(problem, m) for m in (JordanWignerMapper(), sq.SierpinskiMapper()))
    stock = UCCSD(*shape, plain, initial_state=HartreeFock(*shape, plain))
    angles = np.random.default_rng(0).uniform(0.02, 0.2, stock.num_parameters)
    ansatz = sq.uccsd(*shape, mapper).assign_parameters(angles)
    unrouted = sq.uccsd(*shape, plain).assign_parameters(angles)
    return (
        stock.assign_parameters(angles),
        unrouted,
        lambda d: sq.encoded(ansatz, mapper, d).circuit,
    )


def figures(circuit, backend):
    fidelity = 1.0
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        fidelity *= 1 - (backend.target[gate.name][qubits].error or 0)
    return fidelity, circuit.num_nonlocal_gates()


def level_3(circuit, backend):
    managers = (generate_preset_pass_manager(3, backend, seed_transpiler=s) for s in range(SEEDS))
    return max(figures(manager.run(circuit), backend) for manager in managers)


def main():
    report.header("qiskit-ibm-runtime")
    columns = "Qiskit", "Qiskit on our unrouted circuit", "ours", "goal"
    report.table("Estimated fidelity (two-qubit gates)", "", "backend", *columns)
    for title, case in (("Hubbard 2×3", quench), ("`lih` UCCSD", lih_uccsd)):
        stock, unrouted, ours = case()
        for name in BACKENDS:
            with warnings.catch_warnings(action="ignore"):
                backend = getattr(fake_provider, name)()
            found = (
                level_3(stock, backend),
                level_3(unrouted, backend),
                figures(ours(backend), backend),
            )
            cells = (f"{fidelity:.2g} ({count:,})" for fidelity, count in found)
            report.row(title, name, *cells, report.verdict(found[2] > max(found[:2])))


if __name__ == "__main__":
    main()
