from tests import reference as ref
from tests.cli.running import invoke, run

HYDROGEN = ref.molecule_path("h2")


def test_energy_from_shots():
    found = run("energy", HYDROGEN, "--shots", 5000)
    assert (found["shots"], found["num_circuits"]) == (5000, 2)
    assert abs(found["total_energy"] - ref.HARTREE_FOCK["h2"]) < 4 * found["std_error"] < 0.02


def test_energy_to_a_precision():
    found = run("energy", HYDROGEN, "--method", "vqe", "--taper", "--precision", 1e-3)
    assert abs(found["total_energy"] - ref.FCI["h2"]) < 4 * found["std_error"] <= 4e-3


def test_too_few_shots_and_too_many():
    for words, message in [(["--shots", 1], "too few"), (["--precision", 1e-9], "needs about")]:
        status, _, errors = invoke("energy", HYDROGEN, *words)
        assert status != 0
        assert message in errors
