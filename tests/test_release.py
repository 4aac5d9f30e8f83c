"""Programs written against a release keep working, and the files that it saved keep opening."""

import json
import pickle
import shutil

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import sierpinski_qiskit as sq
from tests import reference as ref
from tests import release

RELEASES = sorted(path.parent for path in ref.ROOT.glob("tests/samples/*/signatures.json"))
pytestmark = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
MODEL = sq.hubbard(2)


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def accepts_every_call(new, old):
    """Old parameters keep their names, places and defaults, and new ones are optional."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in by_name or default not in (None, by_name[name][2]):
            return False
        if kind != "KEYWORD_ONLY" and by_name[name][1] != kind:
            return False
        if kind == "POSITIONAL_OR_KEYWORD" and by_name[name][0] != place:
            return False
    added = (entry for entry in new if entry[0] not in [name for name, _, _ in old])
    return all(default is not None or kind.startswith("VAR") for _, kind, default in added)


def test_signatures(folder):
    old = recorded(folder, "signatures")
    for entry in old["read_xyz"]:  # Still 0, unless the file itself states a charge or a spin.
        entry[2] = "None" if entry[0] in ("charge", "spin") else entry[2]
    new = release.signatures({name.partition(".")[0] for name in old})
    assert [name for name in old if name not in new] == []
    assert [
        name for name in old if old[name] and not accepts_every_call(new[name], old[name])
    ] == []
    assert not accepts_every_call(new["trotter"][1:], old["trotter"])


def test_flags(folder):
    for command, old in recorded(folder, "flags").items():
        new = release.flags()[command]
        assert old.keys() <= new.keys()
        assert [flag for flag in new if new[flag] and not old.get(flag)] == []


def test_named_encodings(folder):
    assert recorded(folder, "parents").items() <= release.named_parents().items()


def test_pickles_and_encoding_files(folder):
    encodings, mappers = pickle.loads((folder / "values.pickle").read_bytes())
    for name, wanted in release.encodings().items():
        for found in (encodings[name], sq.Encoding.load(folder / f"{name}.json")):
            assert (found, found.name, found.device_qubits) == (
                wanted,
                wanted.name,
                wanted.device_qubits,
            )
    for name, wanted in release.mappers().items():
        mapper = mappers[name]
        assert mapper.map(MODEL) == wanted.map(MODEL)
        state = sq.encoded(sq.fock_state([1, 1, 0, 0], mapper), mapper, [(2, 3), (3, 5), (5, 7)])
        assert sq.expectation(state, MODEL) == pytest.approx(4)
        assert sq.exact_energy(mapper.map(MODEL), mapper, (1, 1)) == pytest.approx(2 - 8**0.5)


@pytest.mark.parametrize("name", ["dense.json", "dense.npz", "sparse.json", "sparse.npz"])
def test_operator_files(folder, name):
    op = sq.load_operator(folder / name, add_constant=True)
    op = op if isinstance(op, SparsePauliOp) else SparsePauliOp.from_sparse_observable(op)
    expected = ref.encoded_matrix(MODEL, sq.Encoding.sierpinski(4)) + 0.5 * np.eye(16)
    np.testing.assert_allclose(op.to_matrix(), expected)


def test_shards_open_and_resume(folder, tmp_path):
    mapper, copy = sq.SierpinskiMapper(), shutil.copytree(folder / "shards", tmp_path / "shards")
    ref.assert_same_terms(sum(sq.load_shards(copy)), mapper.map(MODEL))
    (copy / "shard-000001.npz").unlink()
    sq.save_shards(MODEL, mapper, copy, max_terms=4)
    ref.assert_same_terms(sum(sq.load_shards(copy)), mapper.map(MODEL))


def test_pickled_results(folder):
    old, encoding = (
        pickle.loads((folder / "results.pickle").read_bytes()),
        sq.Encoding.sierpinski(4),
    )
    found = old["vqe"]
    assert type(found) is sq.VQEResult
    assert (found.energy, found.history[-1]) == pytest.approx((4, 4))
    assert (found.converged, found.std_error, found.shots) == (True, 0, 0)
    assert (old["weights"], old["report"]) == (encoding.weight_summary(), sq.verify(encoding))
    assert old["costs"][0] == sq.compare_encodings(MODEL)[0]
