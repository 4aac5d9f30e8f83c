"""Weights and times of tailor: python -m benchmarks.tailoring [sections] [options]."""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import sierpinski_qiskit as sq
from benchmarks.cases import ROOT, grid_score_operator, hamiltonian, molecule_path
from benchmarks.report import header, row, table, verdict

# The weights of release 80987c9, which ours may exceed by 0.1% at most.
MOLECULES = {"lih": 2752, "h2o": 5139, "n2": 12_484}
MOLECULES |= {"h2o_631g": 82_378, "n2_631g": 162_432, "n2_ccpvdz": 953_287}
SCORES = [201, 436, 773, 1228, 1790, 2463, 3249, 4154, 5166, 6291, 7528, 8879, 10351]
# For sides 3 to 15: the records of the fermionic-encoding-challenge leaderboard.
RECORDS = [201, 438, 773, 1231, 1810, 2630, 3430, 4363, 5366, 6623, 8006, 9619, 11202]
GRID_OPTIONS = {"objective": "coefficient_weight", "effort": 5}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
TIMER = """
import pathlib, pickle, sys, time
import sierpinski_qiskit as sq
assert pathlib.Path(sq.__file__).parents[1].samefile(sys.argv[1]), "no package is installed there"
op, options = pickle.load(sys.stdin.buffer)
if isinstance(op, pathlib.Path):  # The tensors of qiskit-nature cannot be unpickled.
    op = sq.read_fcidump(op).hamiltonian
sq.tailor(op, **options | {"effort": 0.001})  # Compiles or loads the kernels.
start = time.perf_counter()
encoding = sq.tailor(op, progress=False, **options)
print(time.perf_counter() - start)
encoding.save("found.json")
"""


def cost(op, encoding, objective="weight", **_):
    """Count on the mapped operator, apart from the search's own counting."""
    image = sq.EncodingMapper(encoding).map(op)
    weights = (image.paulis.x | image.paulis.z).sum(axis=1)
    return int(weights.sum()) if objective == "weight" else round(weights @ abs(image.coeffs))


def tailored(case, install=ROOT, **options):
    """Return the cost and the seconds of tailoring an operator, or a molecule by its name.

    It runs in a new process, with the package that is installed in a given folder.
    """
    op, sent = (hamiltonian(case), molecule_path(case)) if isinstance(case, str) else (case, case)
    with tempfile.TemporaryDirectory() as folder:
        seconds = subprocess.check_output(
            [sys.executable, "-c", TIMER, str(install)],
            input=pickle.dumps((sent, options)),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(install)},
        )
        return cost(op, sq.Encoding.load(Path(folder, "found.json")), **options), float(seconds)


def speed(release):
    table(
        "Against the release", "", "80987c9", "seconds", "tailored", "seconds", "times as fast", ""
    )
    cases = [(name, name, {}) for name in ("n2", "n2_631g", "n2_ccpvdz")]
    for name, case, options in [*cases, ("8×8 grid", grid_score_operator(8), GRID_OPTIONS)]:
        (old, slow), (new, fast) = (tailored(case, path, **options) for path in (release, ROOT))
        met = verdict(slow >= 3 * fast and new <= 1.001 * old)
        row(name, old, f"{slow:.1f}", new, f"{fast:.1f}", f"{slow / fast:.1f}", met)


def molecules():
    table("Total weight", "", "Jordan-Wigner", "Sierpinski", "tailored", "seconds", "")
    for name, before in MOLECULES.items():
        op = hamiltonian(name)
        named = (cost(op, build) for build in (sq.Encoding.jordan_wigner, sq.Encoding.sierpinski))
        found, seconds = tailored(name)
        row(name, *named, found, f"{seconds:.1f}", verdict(found <= 1.001 * before))


def effort():
    table("Total weight, effort=10", "", "tailored", "under 80987c9", "seconds", "")
    for name in ("n2_631g", "n2_ccpvdz"):
        found, seconds = tailored(name, effort=10)
        gain = 1 - found / MOLECULES[name]
        row(name, found, f"{gain:.2%}", f"{seconds:.0f}", verdict(gain >= 0.01))


def grids():
    table("Grid score, effort=5", "L", "record", "tailored", "seconds", "")
    for side, (record, before) in enumerate(zip(RECORDS, SCORES, strict=True), 3):
        found, seconds = tailored(grid_score_operator(side), **GRID_OPTIONS)
        row(side, record, found, f"{seconds:.0f}", verdict(found <= min(record, 1.001 * before)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help="speed, molecules, effort or grids")
    parser.add_argument("--release", type=Path, help="the folder that 80987c9 is installed in")
    parser.add_argument("--avx2", action="store_true", help="compile for AVX2, whatever the CPU")
    arguments = parser.parse_args()
    sections = {"molecules": molecules, "effort": effort, "grids": grids}
    if arguments.release:
        sections = {"speed": lambda: speed(arguments.release.resolve())} | sections
    if unknown := set(arguments.sections) - sections.keys():
        parser.error(
            "speed needs --release" if "speed" in unknown else f"no section {min(unknown)}"
        )
    os.environ |= AVX2 if arguments.avx2 else {}
    header()
    for name in arguments.sections or sections:
        sections[name]()


if __name__ == "__main__":
    main()
