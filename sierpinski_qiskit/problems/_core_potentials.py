"""The core potentials that belong to a basis set."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import scipy.linalg

from .._extras import import_extra
from .._warn import warn

#: Families whose potentials PySCF files under another name than the basis.
_FAMILIES = {
    r"ccecp(he|reg|28|36)?.*": r"ccecp\1",
    r"bfd.*": "bfd-pp",
    r".*ccp(?:wc)?v[dtq5]zpp": "cc-pvdz-pp",
    r".*def2.*": "def2-svp",
    r"qavgvszps?": "ecp-q-vszp",
}
#: Any all-electron basis binds one electron to a bare nucleus with at least this share of Z²/2.
_BOUND = 0.9


def core_potentials(symbols: Iterable[str], basis: Any, ecp: Any) -> dict[str, Any]:
    """Return each element's potential: the basis's own if ``ecp`` is ``None``, none if false."""
    elements = sorted(set(symbols))
    if ecp is False or (isinstance(ecp, str) and ecp.lower() == "none"):
        return {}
    named = {} if ecp is None or ecp is True else ecp
    if isinstance(named, str):
        found = {symbol: data for symbol in elements if (data := _load(named, symbol))}
        if not found:
            raise ValueError(f"PySCF has no core potential {named!r} for any of these atoms")
        return found
    if not isinstance(named, dict):
        raise TypeError(f"ecp must be a name, a dict of names or False, not {ecp!r}")
    found = {}
    for symbol in elements:
        own = basis.get(symbol, basis.get("default")) if isinstance(basis, dict) else basis
        if symbol not in named:
            found[symbol] = next(filter(None, (_load(name, symbol) for name in _names(own))), None)
        elif isinstance(named[symbol], str):
            found |= core_potentials([symbol], basis, named[symbol])
        else:
            found[symbol] = named[symbol]
    return {symbol: data for symbol, data in found.items() if data}


def _names(basis: Any) -> Iterator[str]:
    """Yield the names under which a basis's own potential may be filed."""
    if isinstance(basis, str):
        yield (name := re.sub(r"^unc-?|@.*", "", basis, flags=re.IGNORECASE))
        plain = re.sub(r"[-_ ]", "", name.lower())
        for pattern, potential in _FAMILIES.items():
            if match := re.fullmatch(pattern, plain):
                yield match.expand(potential)


def _load(name: str, symbol: str) -> Any:
    with contextlib.suppress(RuntimeError, KeyError, OSError, TypeError, ValueError):
        return import_extra("pyscf.gto", "pyscf").basis.load_ecp(name, symbol)
    return None


def check_cores(mol: Any) -> None:
    """Warn of atoms that have all their electrons, but a basis with no functions for the core."""
    lacking = set()
    for atom, (first, last, _, _) in enumerate(mol.aoslice_by_atom()):
        charge, shells = mol.atom_charge(atom), (first, last, first, last)
        if charge <= 2 or mol.atom_nelec_core(atom) or first == last:
            continue
        with mol.with_rinv_at_nucleus(atom):
            overlap, kinetic, attraction = (
                mol.intor(f"int1e_{kind}", shls_slice=shells) for kind in ("ovlp", "kin", "rinv")
            )
        overlap += 1e-10 * np.eye(len(overlap))
        if (
            scipy.linalg.eigvalsh(kinetic - charge * attraction, overlap)[0]
            > -_BOUND * charge**2 / 2
        ):
            lacking.add(mol.atom_pure_symbol(atom))
    if lacking:
        warn(
            f"the basis has no core functions for {', '.join(sorted(lacking))}, and no core "
            "potential is in use, so the energy means little; give ecp"
        )
