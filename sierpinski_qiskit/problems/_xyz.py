"""Molecules from XYZ files, by way of PySCF."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

from .._arrays import as_count
from .._extras import import_extra
from .._files import PathLike, blaming
from ..operators._molecule import Molecule
from ..operators._pyscf import molecule_of
from ._fcidump import MAX_ORBITALS
from ._fcidump_text import FormatError, quoted, read_text

if TYPE_CHECKING:
    from qiskit_nature.second_q.problems import ElectronicStructureProblem

_MAX_XYZ_BYTES = 1 << 20


def _atoms(text: str) -> list[tuple[str, tuple[float, ...]]]:
    """Parse an XYZ file here, since PySCF would evaluate its text as Python."""
    elements = import_extra("pyscf.data.elements", "pyscf").ELEMENTS
    lines = text.split("\n")
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    if not lines[first].strip().isdecimal() or not int(lines[first]):
        raise FormatError(first + 1, "an XYZ file must start with its number of atoms")
    atoms: list[tuple[str, tuple[float, ...]]] = []
    for number, line in enumerate(lines[first + 2 :], first + 3):
        if not (words := line.split()):
            continue
        if len(atoms) == int(lines[first]):
            raise FormatError(number, f"text after the last of {len(atoms)} atoms")
        symbol = words[0].capitalize()
        if symbol.isdecimal() and int(symbol) < len(elements):
            symbol = elements[int(symbol)]
        if symbol not in elements[1:]:
            raise FormatError(number, f"{quoted(words[0])} is not an element")
        try:
            place = tuple(float(word.upper().replace("D", "E")) for word in words[1:4])
        except ValueError:
            place = ()
        if len(place) != 3 or not all(map(math.isfinite, place)):
            raise FormatError(number, f"expected an element and three numbers: {quoted(line)}")
        if any(math.dist(place, other) < 1e-3 for _, other in atoms):
            raise FormatError(number, "the atom lies on an earlier one")
        atoms.append((symbol, place))
    if len(atoms) < int(lines[first]):
        raise FormatError(
            first + 1, f"{int(lines[first])} atoms are announced, {len(atoms)} follow"
        )
    return atoms


def xyz_molecule(
    path: PathLike, basis: str, charge: int, spin: int, active: tuple[int, int] | None
) -> Molecule:
    """Run Hartree-Fock on an XYZ file."""
    pyscf = import_extra("pyscf", "pyscf")
    with open(path, "rb") as stream, blaming(path):
        atoms = _atoms(read_text(stream, _MAX_XYZ_BYTES))
        electrons = sum(pyscf.gto.charge(symbol) for symbol, _ in atoms) - charge
        if electrons < max(1, abs(spin)) or (electrons - spin) % 2:
            raise ValueError(f"{electrons} electrons cannot have spin={spin} (alpha minus beta)")
        try:
            with warnings.catch_warnings(action="ignore"):  # PySCF advertises another package.
                options = {"charge": charge, "spin": spin, "symmetry": True, "verbose": 0}
                mol = pyscf.gto.M(atom=atoms, basis=basis, **options)
        except (RuntimeError, KeyError, AssertionError, OSError):
            raise ValueError(f"PySCF has no basis {basis!r} for these atoms") from None
        if max(mol.nelec) > mol.nao:
            raise ValueError(f"too many electrons: {electrons} in {mol.nao} orbitals")
        if active is not None:
            _check_active(active, electrons, spin, mol.nao)
        elif mol.nao > MAX_ORBITALS:
            raise ValueError(f"{mol.nao} orbitals are over {MAX_ORBITALS}; choose an active space")
        solver = pyscf.scf.RHF(mol).run(conv_tol=1e-11, max_cycle=200)
        if not solver.converged:
            raise ValueError("Hartree-Fock did not converge")
    if active is not None:
        solver = import_extra("pyscf.mcscf", "pyscf").CASCI(solver, active[1], active[0])
    return molecule_of(solver)


def _check_active(active: tuple[int, int], electrons: int, spin: int, orbitals: int) -> None:
    inside, size = (as_count(count, "a number in the active space") for count in active)
    core, odd = divmod(electrons - inside, 2)
    if odd or core < 0 or core + size > orbitals or not abs(spin) <= inside <= 2 * size - abs(spin):
        raise ValueError(
            f"an active space of {inside} electrons in {size} orbitals does not fit "
            f"{electrons} electrons in {orbitals} orbitals"
        )


def read_xyz(
    path: PathLike,
    basis: str = "sto-3g",
    *,
    charge: int = 0,
    spin: int = 0,
    active: tuple[int, int] | None = None,
) -> ElectronicStructureProblem:
    """Read a geometry in ångström, and return its problem in restricted Hartree-Fock orbitals.

    This needs the ``pyscf`` extra.

    Args:
        path: The XYZ file.
        basis: A basis set that PySCF knows.
        charge: The total charge.
        spin: The number of alpha electrons minus that of beta electrons.
        active: (electrons, orbitals) of an active space around the Fermi level. The frozen core's
            energy goes into the nuclear repulsion energy.
    """
    from ._problem import as_problem

    return as_problem(xyz_molecule(path, basis, charge, spin, active))
