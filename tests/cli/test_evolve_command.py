import json

import numpy as np
import pytest
from qiskit import qpy
from qiskit.quantum_info import Operator, Statevector

import sierpinski_qiskit as sq
from tests import reference as ref
from tests.cli.running import invoke
from tests.dynamics.lattices import distance, exact

CHAIN = ["evolve", "--hubbard", "1x3", "--time", 0.5, "--effort", 0.05]
NEEL = [1, 0, 0, 1, 1, 0]


def run(*words):
    status, out, errors = invoke(*CHAIN, *words, "--json")
    assert (status, errors) == (0, "")
    return json.loads(out)


def load(path):
    with open(path, "rb") as stream:
        return qpy.load(stream)[0]


def test_accuracy_ends_in_the_default_encoding(tmp_path):
    result = run("--accuracy", 0.01, "-o", tmp_path / "c.qpy")
    wanted = ref.encoder(sq.Encoding.sierpinski(6)) @ exact(sq.hubbard(3), 0.5, NEEL)
    error = np.linalg.norm(Statevector(load(tmp_path / "c.qpy")).data - wanted)
    assert error == pytest.approx(result["error"])
    assert (error < 0.01, result["encoding"]) == (True, "sierpinski")
    assert f"{error:.3g}" in invoke(*CHAIN, "--accuracy", 0.01)[1]


def test_a_chosen_encoding_is_saved_with_the_circuit(tmp_path):
    words = ["--encoding", "auto", "--steps", 4, "--order", 2, "--coupling", "line:7"]
    result = run(*words, "-o", tmp_path / "s.json")
    state = sq.EncodedCircuit.load(tmp_path / "s.json")
    assert (state.method, state.circuit.num_qubits) == (result["method"], 7)
    assert distance(state, sq.hubbard(3), 0.5, NEEL) < 0.03


def test_without_an_initial_state_the_circuit_evolves_any_state(tmp_path):
    result = run("-o", tmp_path / "c.qpy")
    expected = sq.trotter(sq.SierpinskiMapper().map(sq.hubbard(3)), 0.5, effort=0.05)
    assert Operator(load(tmp_path / "c.qpy")) == Operator(expected)
    assert (result["steps"], result["order"], "method" in result) == (1, 1, False)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--steps", 2, "--accuracy", 0.1], "either --steps or --accuracy"),
        (["--accuracy", -1], "positive"),
        (["--order", 0], "1, 2 or 4"),
        (["--order", 0, "--initial-state"], "1, 2 or 4"),
        (["--encoding", "auto", "-o", "c.qasm"], "must be .json"),
    ],
)
def test_bad_input(words, cause):
    status, out, errors = invoke(*CHAIN, *words)
    assert (status, out, errors.count("\n"), cause in errors) == (1, "", 1, True)
