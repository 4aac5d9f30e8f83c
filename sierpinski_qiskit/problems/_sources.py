"""The systems that the command line can name."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._fcidump import read_molecule
from ._hubbard import hubbard
from ._spin_order import INTERLEAVED
from ._systems import System, molecule_system


def fcidump_system(path: str) -> System:
    """Read an FCIDUMP file."""
    return molecule_system(path, read_molecule(path))


def xyz_system(
    path: str,
    basis: str = "sto-3g",
    charge: int = 0,
    spin: int = 0,
    active: tuple[int, int] | None = None,
) -> System:
    """Run Hartree-Fock on an XYZ file."""
    from ._xyz import xyz_molecule

    return molecule_system(path, xyz_molecule(path, basis, charge, spin, active))


def lattice_system(rows: int, columns: int, **parameters: Any) -> System:
    """Build a Hubbard model, with the Néel state for its reference."""
    op, sites = hubbard(rows, columns, **parameters), np.arange(rows * columns)
    filled = np.zeros(2 * len(sites), np.uint8)
    filled[2 * sites + (sites // columns + sites % columns) % 2] = 1
    return System(f"Hubbard {rows}x{columns}", op, len(filled), 0.0, filled, INTERLEAVED)
