"""What a seed gives wherever it runs, and searches on devices with faults."""

import os
import pickle
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator

import sierpinski_qiskit as sq
from sierpinski_qiskit.tailoring import _walks
from tests import reference as ref
from tests.backends import fake

OLDER_CPU = "haswell" if __cpu_features__.get("AVX512BW") else "generic"
SEARCHES = """
import sierpinski_qiskit as sq
from benchmarks.cases import hamiltonian
found = [
    sq.tailor(hamiltonian("h2o_631g"), "coefficient_weight", effort=0.003, seed=1),
    sq.tailor(hamiltonian("n2"), effort=0.003, seed=2),
    sq.tailor(sq.hubbard(9, 9), effort=0.003, seed=3),
]
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="compiles for an x86")
@pytest.mark.parametrize("cpu", os.environ.get("OTHER_CPUS", OLDER_CPU).split())
def test_a_seed_gives_the_same_on_another_processor(cpu):
    older = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
    older["NPY_DISABLE_CPU_FEATURES"] = " ".join(filter(__cpu_features__.get, __cpu_dispatch__))
    script = SEARCHES + "import pickle, sys; pickle.dump(found, sys.stdout.buffer)"
    there = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | older, cwd=ref.ROOT
    )
    exec(SEARCHES, here := {})
    assert pickle.loads(there) == here["found"]


class PicklingExecutor(ThreadPoolExecutor):
    def submit(self, *call):
        return super().submit(*pickle.loads(pickle.dumps(call)))


@pytest.mark.parametrize("name", ["h2o", "h2o_631g"])
def test_walks_give_the_same_on_other_workers(name):
    op = ref.molecule(name).hamiltonian
    with PicklingExecutor(3) as executor:
        assert sq.tailor(op, effort=0.01, executor=executor) == sq.tailor(op, effort=0.01)


def test_hops_find_what_cooling_misses():
    """Chains end at 12,484, however slow. The result keeps the Hartree-Fock energy."""
    problem = ref.molecule("n2")
    mapper = sq.EncodingMapper(sq.tailor(problem, effort=0.5))
    op = mapper.map(problem.hamiltonian)
    assert (op.paulis.x | op.paulis.z).sum() < 12_200
    energy = sq.expectation(sq.hartree_fock(10, (7, 7), mapper), op)
    assert energy + problem.nuclear_repulsion_energy == pytest.approx(-107.495975031, abs=1e-7)


def test_an_interrupted_walk_keeps_its_best(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(_walks, "_hop", interrupt)
    op = ref.molecule("lih").hamiltonian
    with pytest.raises(sq.TailoringInterrupted) as stop:
        sq.tailor(op, effort=0.05)
    ours, plain = sq.compare_encodings(op, [stop.value.best, sq.Encoding.jordan_wigner(12)])
    assert ours.total_weight < plain.total_weight


def broken_line():
    """Twelve qubits in a line, of which a dead coupler cuts off the first three."""
    target = Target(num_qubits=12)
    for gate in (SXGate(), RZGate(Parameter("t"))):
        target.add_instruction(gate, {(q,): InstructionProperties(error=1e-4) for q in range(12)})
    errors = {(q, q + 1): InstructionProperties(error=1 if q == 2 else 0.01) for q in range(11)}
    target.add_instruction(CZGate(), errors)
    return target


def line(qubits):
    return list(zip(qubits, qubits[1:], strict=False))


DEVICES = {
    "dead coupler": (broken_line, range(3, 12)),
    "disconnected": (lambda: CouplingMap([(0, 1), *line(range(2, 11))]), range(2, 11)),
    "gap": (lambda: line([0, 1, 2, 5, 6, 7, 9, 10]), [0, 1, 2, 5, 6, 7, 9, 10]),
}


@pytest.mark.parametrize("name", DEVICES)
def test_only_joined_qubits_are_used(name):
    (build, joined), op = DEVICES[name], sq.hubbard(2, 2)
    found = [sq.tailor(op, goal, build(), effort=0.01) for goal in ("weight", "max_weight")]
    found.append(sq.device_tree_encoding(build(), 8))
    assert all(set(encoding.device_qubits) <= set(joined) for encoding in found)
    costs = sq.compare_encodings(op, [*found, sq.Encoding.jordan_wigner(8)], coupling_map=build())
    assert costs[0].device_weight <= costs[-1].device_weight
    for encoding, cost in zip(found, costs, strict=False):  # On a line a term spans a stretch.
        along = np.array([list(joined).index(qubit) for qubit in encoding.device_qubits])
        paulis = sq.EncodingMapper(encoding).map(op).paulis
        spans = [np.ptp(along[row]) + 1 for row in paulis.x | paulis.z if row.any()]
        assert cost.device_weight == sum(spans)


def test_gates_are_counted_and_sought_on_joined_qubits():
    op, target = sq.hubbard(1, 3), broken_line()
    encoding = sq.tailor(op, "gates", target, effort=0.01)
    assert set(encoding.device_qubits) <= set(range(3, 12))
    cost = sq.compare_encodings(op, [encoding], gates=True, coupling_map=target)[0]
    assert cost.two_qubit_gates > 0


def test_an_encoding_across_a_dead_coupler_is_refused():
    across = sq.device_tree_encoding(CouplingMap.from_line(8), 8)
    with pytest.raises(ValueError, match="no path joins"):
        sq.compare_encodings(sq.hubbard(2, 2), [across], coupling_map=broken_line())
    with pytest.raises(ValueError, match="9 of its working qubits are joined"):
        sq.tailor(sq.hubbard(1, 5), coupling_map=broken_line())


def test_a_backend_with_dead_couplers():
    backend, op = fake("FakeSherbrooke"), sq.hubbard(2, 3)
    working = [pair for pair, gate in backend.target["ecr"].items() if gate.error < 0.5]
    assert len(working) < len(backend.target["ecr"])
    for encoding in (
        sq.tailor(op, coupling_map=backend, effort=0.01),
        sq.device_tree_encoding(backend, 60),
    ):
        places = {qubit: place for place, qubit in enumerate(encoding.device_qubits)}
        inner = [(places[a], places[b]) for a, b in working if a in places and b in places]
        joined = CouplingMap(inner)
        assert (joined.size(), joined.is_connected()) == (len(places), True)


def test_a_device_with_every_coupler_costs_the_plain_weight():
    op = sq.hubbard(2, 2)
    plain = sq.compare_encodings(op, [sq.tailor(op, effort=0.05)])[0]
    for device in (AerSimulator(), CouplingMap.from_full(9)):
        encoding = sq.tailor(op, coupling_map=device, effort=0.05)
        cost = sq.compare_encodings(op, [encoding], coupling_map=device)[0]
        assert (cost.device_weight, encoding.device_qubits) == (plain.total_weight, (*range(8),))
