import gzip
import io
import itertools
import json
import os
import re

import numpy as np
import pytest
from pyscf import ao2mo
from pyscf.tools import fcidump
from qiskit_nature.second_q.operators import FermionicOp

import sierpinski_qiskit as sq
from tests import reference as ref

SAMPLES = ref.ROOT.parent / "shared" / "fcidump"
INDEX = json.loads((SAMPLES / "index.json").read_text()) if SAMPLES.exists() else []
MAPPER = sq.SierpinskiMapper()
HEADER = "&FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,1,\n&END\n"
BODY = "0.7 1 1 1 1\n0.6 2 2 1 1\n0.2 2 1 2 1\n-1.25 1 1 0 0\n0.1 2 1 0 0\n0.75 0 0 0 0\n"
PLAIN = HEADER + BODY


def read(data, **options):
    return sq.read_fcidump(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def meaning(problem):
    image = ref.as_dict(MAPPER.map(problem.hamiltonian))
    return image, problem.num_particles, problem.nuclear_repulsion_energy


@pytest.mark.parametrize("entry", INDEX, ids=lambda entry: entry["file"])
def test_real_files(entry):
    if entry["refuse"]:
        with pytest.raises(ValueError, match=r"line \d+: .*not Hermitian"):
            sq.read_fcidump(SAMPLES / entry["file"])
        return
    problem = sq.read_fcidump(SAMPLES / entry["file"])
    particles, core = (entry["n_alpha"], entry["n_beta"]), problem.nuclear_repulsion_energy
    assert (problem.num_spatial_orbitals, problem.num_particles) == (entry["norb"], particles)
    op = MAPPER.map(problem.hamiltonian)
    aufbau = sq.expectation(sq.hartree_fock(entry["norb"], particles, MAPPER), op)
    assert aufbau + core == pytest.approx(entry["aufbau_energy"], abs=1e-6)
    lowest = sq.exact_energy(op, MAPPER, particles)
    assert lowest + core == pytest.approx(entry["fci_energy"], abs=1e-6)


def test_it_equals_pyscfs_reader():
    theirs = fcidump.read(str(ref.molecule_path("n2_631g")), verbose=False)
    ours = ref.molecule("n2_631g").hamiltonian.electronic_integrals.alpha
    np.testing.assert_array_equal(ours["+-"].array, theirs["H1"])
    np.testing.assert_array_equal(ours["++--"].array, ao2mo.restore(8, theirs["H2"], 18))


@pytest.mark.parametrize(
    "data",
    [
        "$fci norb=2 nelec=2 $end\n" + BODY,
        "&FCI NORB = 2, NELEC= 2, ORBSYM=2*1, SYMLZ=2*0, NAME='a/b', UHF=.FALSE. /\n" + BODY,
        "Water, run 3/4\n! NORB=9\n&FCI ! NELEC=7 /\nNORB=2\n\nNELEC=2\n/\n\n" + BODY + "\n\n",
        PLAIN.replace("\n", "\r\n").replace(" ", "\t"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("0.7 ", "7.0D-01 ").replace("0.6 ", "0.06d+1 ").rstrip(),
        PLAIN.replace("0.7 ", "7.0-001 "),
        PLAIN + "0.6 1 1 2 2 ! again\n0.2 1 2 2 1\n0.1 1 2 0 0\n-0.5 1 0 0 0\n",
        HEADER + re.sub(r"(?m)^(\S+)", r"( \1, 0.0 )", BODY),
        HEADER + re.sub(r"(?m)^(\S+)", r"\1 0.0", BODY),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        ("Å title\n" + PLAIN).encode("cp1252"),
        gzip.compress(PLAIN.encode("utf-16"), mtime=0),
    ],
    ids=range(15),
)
def test_spellings_of_one_file(data):
    assert meaning(read(data)) == meaning(read(PLAIN))


def test_optional_parts():
    assert read(PLAIN.replace("NELEC=2", "NELEC=3")).num_particles == (2, 1)
    assert read(PLAIN.replace("MS2=0", "MS2=-2")).num_particles == (0, 2)
    assert read(PLAIN.replace("0.75 0 0 0 0", "")).nuclear_repulsion_energy == 0
    assert read(PLAIN + "-0.5 1 0 0 0\n0.5 2 0 0 0").orbital_energies.tolist() == [-0.5, 0.5]


def random_integrals(kind):
    """Spin-orbital integrals on two orbitals, alpha first, from orbitals on a grid."""
    rng = np.random.default_rng(0)
    orbitals = rng.normal(size=(4, 5)) + (1j * rng.normal(size=(4, 5)) if kind != "real" else 0)
    same_spin = np.kron(np.eye(2), np.ones((2, 2)))
    densities = np.einsum("px,qx,pq->pqx", orbitals.conj(), orbitals, same_spin)
    one, two = densities @ rng.normal(size=5), np.einsum("pqx,rsx->pqrs", densities, densities)
    return (one, two) if kind == "complex" else (one.real, two.real)


def dialect(layout, kind, one, two):
    number = {"interleaved": [1, 3, 2, 4], "offset": [1, 2, 3, 4], "blocks": [1, 2, 1, 2]}[layout]
    flags = {"interleaved": "NORB=4,UHF=.TRUE.", "offset": "NORB=2", "blocks": "NORB=2,IUHF=1"}
    lines = [f"&FCI {flags[layout]},NELEC=2,{'SYMLZ=1,-1' if kind == 'lz' else ''}/"]
    alpha, beta = [0, 1], [2, 3]
    two_body = [[alpha] * 4, [beta] * 4, [alpha] * 2 + [beta] * 2]
    for ranges in [*two_body, [alpha] * 2, [beta] * 2]:
        for index in itertools.product(*ranges):
            if index[0] >= index[1]:
                value = complex((two if len(index) == 4 else one)[index])
                shown = f"({value.real!r},{value.imag!r})" if kind == "complex" else value.real
                indices = [*(number[i] for i in index), 0, 0][:4]
                lines.append(f"{shown} " + " ".join(map(str, indices)))
        lines += ["0.0 0 0 0 0"] if layout == "blocks" else []
    return "\n".join([*lines, "1.5 0 0 0 0\n"])


@pytest.mark.parametrize("layout", ["interleaved", "offset", "blocks"])
@pytest.mark.parametrize("kind", ["real", "lz", "complex"])
def test_unrestricted_and_complex_dialects(layout, kind):
    one, two = random_integrals(kind)
    terms = {f"+_{p} -_{q}": value for (p, q), value in np.ndenumerate(one)}
    terms |= {f"+_{p} +_{r} -_{s} -_{q}": v / 2 for (p, q, r, s), v in np.ndenumerate(two)}
    expected = ref.encoded_matrix(FermionicOp(terms), sq.Encoding.sierpinski(4))
    problem = read(dialect(layout, kind, one, two))
    assert problem.nuclear_repulsion_energy == 1.5
    for op in (problem.hamiltonian, problem.hamiltonian.second_q_op()):
        np.testing.assert_allclose(MAPPER.map(op).to_matrix(), expected, atol=1e-10)


FIXED_WIDTH = "&FCI NORB=12,NELEC=2/\n" + "".join(f"0.5{j:4}{j:4}{j:4}{j:4}\n" for j in (9, 10, 12))
FAULTS = [
    (PLAIN[:-4], "line 9: the line is cut off"),
    (FIXED_WIDTH[:-2], "line 4: the line is cut off"),
    (HEADER + "0.7 0.0 1 1 1 1\n0.1 0 1 1 1", "line 5: the line is cut off"),
    (PLAIN + "0.1 3 1 1 1\n", "line 10: an index is beyond NORB=2"),
    (PLAIN + "\n0.1 3 3 0 0\n", "line 11: an index is beyond NORB=2"),
    (PLAIN + "0.1 -1 1 1 1\n", "line 10: .*negative"),
    (PLAIN + "0.1 1 0 1 1\n", "line 10: the indices must read"),
    (PLAIN + "0.1 1.5 1 1 1\n", "line 10: '1.5' is not an orbital index"),
    (PLAIN + "0,1 1 1 1 1\n", "line 10: '0,1' is not a number"),
    (PLAIN + "0.5 1 1 2 2\n", "line 10: the value disagrees with line 5"),
    (PLAIN + "0.8 0 0 0 0\n", "line 10: the value disagrees with line 9"),
    (PLAIN + "(1.0, 0.5) 2 2 0 0\n", "line 10: .*Hermitian"),
    (PLAIN.replace("0.2", "NaN"), "line 6: the value is NaN"),
    (PLAIN.replace("0.2", "1e999"), "line 6: the value is NaN or infinite"),
    (PLAIN.replace("0.2", "1e308"), "line 6: the value is too large"),
    (PLAIN.replace("NELEC=2", "NELEC=5"), "line 1: too many electrons"),
    (PLAIN.replace("MS2=0", "MS2=1"), "line 1: .*no state"),
    (PLAIN.replace("NORB=2", "NORB=100000"), "line 1: .*limit of 256"),
    (PLAIN.replace("NORB=2,", ""), "line 1: the header gives no NORB"),
    (PLAIN.replace("ORBSYM", "NORB=3,ORBSYM"), "line 2: NORB is given twice"),
    (PLAIN.replace("ORBSYM", "ST=1,ORBSYM"), "line 2: .*not Hermitian"),
    (PLAIN.replace("ORBSYM", "IUHF=1,ORBSYM"), "line 2: .*DIRAC"),
    (PLAIN.replace("ORBSYM", "UHF=T,ORBSYM"), "line 6: .*alpha into beta"),
    (PLAIN.replace("&END", ""), "line 1: the header has no end"),
    (HEADER, "line 3: there are no integrals"),
    (BODY, "line 1: no FCIDUMP header"),
    ("", "line 1: the file is empty"),
    (bytes(range(256)), "line 1: binary"),
    (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "line 1: the gzip data is damaged"),
]


@pytest.mark.parametrize(("data", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_give_the_file_the_line_and_the_cause(tmp_path, data, message):
    (tmp_path / "bad").write_bytes(data.encode() if isinstance(data, str) else data)
    with pytest.raises(ValueError, match=f"bad: {message}[^\n]*$"):
        sq.read_fcidump(tmp_path / "bad")


def test_a_gzip_file_that_expands_past_the_limit():
    with pytest.raises(ValueError, match="expands to more than the limit of 100,000"):
        read(gzip.compress(PLAIN.encode() + b" " * 10**7), max_bytes=10**5)


def test_fuzzed_files_are_read_or_refused_in_one_line():
    rng, messages = np.random.default_rng(0), []
    layouts = itertools.product(["interleaved", "offset", "blocks"], ["real", "complex"])
    sources = [PLAIN, *(dialect(a, b, *random_integrals(b)) for a, b in layouts)]
    junk = [*"0123456789-+.,()*=/!&$'\n\t DE\x0c\x1c²٣", "", "9" * 30, "nan", "1e308", "UHF=T "]
    for _ in range(int(os.environ.get("FUZZ_RUNS", "1000"))):
        text = sources[rng.integers(len(sources))]
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(45 if rng.random() < 0.4 else len(text) + 1)
            text = text[:at] + rng.choice(junk) + text[at + rng.choice([0, 1, 1, 30, 9999]) :]
        try:
            assert not MAPPER.map(read(text).hamiltonian).coeffs.imag.any()
        except ValueError as error:
            messages.append(str(error))
    assert messages
    assert [m for m in messages if not re.fullmatch(r"stream: line \d+: [^\n]+", m)] == []
