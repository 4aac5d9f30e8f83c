import json

import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import sierpinski_qiskit as sq
from sierpinski_qiskit.variational import _shortest
from tests import reference as ref
from tests.cli.running import invoke, run

LIH = ref.molecule_path("lih_long")
PREPARE = "prepare", "--effort", 0.15


def test_the_files_hold_the_circuit_and_its_encoding(tmp_path):
    output, picture = tmp_path / "state.qasm", tmp_path / "error.png"
    fields = run(*PREPARE, LIH, "--accuracy", 1e-3, "-o", output, "--plot", picture)
    assert fields["reached"]
    assert fields["total_energy"] == pytest.approx(-7.798843160, abs=1e-3)
    state, problem = sq.EncodedCircuit.load(fields["state_file"]), ref.molecule("lih_long")
    energy = Statevector(qasm2.load(output)).expectation_value(
        state.observable(problem.hamiltonian)
    )
    assert energy.real + problem.nuclear_repulsion_energy == pytest.approx(fields["total_energy"])
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_lattice_on_a_line_in_a_given_encoding(tmp_path):
    options = "--encoding", "jw", "--coupling", "line:9", "-o", tmp_path / "state.json"
    fields = run(*PREPARE, "--hubbard", "1x3", *options)
    state = sq.EncodedCircuit.load(tmp_path / "state.json")
    assert state.mapper.encoding(6) == sq.Encoding.jordan_wigner(6)
    assert (fields["num_qubits"], fields["two_qubit_gates"]) == (6, state.cnots)


def test_a_missed_accuracy_is_reported_unless_none_was_asked_for():
    status, out, err = invoke(*PREPARE, LIH, "--max-cnots", 1)
    assert status == 0
    assert ["reached", "no"] in map(str.split, out.splitlines())
    assert err.startswith("warning: the accuracy of 0.0016 was not reached")
    assert run(*PREPARE, LIH, "--max-cnots", 1, "--spend")["reached"] is None


def test_ctrl_c_writes_the_best_so_far(tmp_path, monkeypatch):
    def show(self, cnots, *_):
        if cnots >= 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(_shortest.Pace, "show", show)
    status, out, _ = invoke(*PREPARE, LIH, "-o", tmp_path / "state.json", "--json")
    assert (status, json.loads(out)["interrupted"]) == (130, True)
    assert sq.EncodedCircuit.load(tmp_path / "state.json").energy == json.loads(out)["total_energy"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([LIH, "--accuracy", 0], "accuracy must be a positive number"),
        ([LIH, "--spend"], "needs --max-cnots"),
        ([LIH, "-o", "state.txt"], "must end in .json"),
        ([LIH, "--plot", "error.gif"], "must end in .png"),
        ([ref.molecule_path("n2_631g")], "too large for an accuracy"),
    ],
)
def test_bad_input(words, message):
    status, _, err = invoke("prepare", *words)
    assert (status, err.count("\n")) == (1, 1)
    assert message in err


def test_a_large_problem_has_no_plot_but_keeps_its_circuit(tmp_path):
    options = "--max-cnots", 0, "--spend", "-o", tmp_path / "s.json", "--plot", tmp_path / "p.png"
    status, _, err = invoke(*PREPARE, "--hubbard", "1x12", *options)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (0, ["s.json"])
    assert "p.png is not written" in err
