"""Which modes are alpha and which are beta."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Array

#: All alpha modes and then all beta modes, as in qiskit-nature's molecules and in ffsim.
BLOCKED = "blocked"
#: Mode 2·orbital + spin, as in ``hubbard``, qiskit-nature's lattices and OpenFermion.
INTERLEAVED = "interleaved"
SPIN_ORDERS = BLOCKED, INTERLEAVED
_SPELLINGS = {"block": BLOCKED, "blocks": BLOCKED}


def check_spin_order(spin_order: Any) -> str | None:
    """Return one of ``SPIN_ORDERS``, or ``None`` if the order is not stated."""
    if spin_order is None:
        return None
    name = _SPELLINGS.get(spin_order, spin_order) if isinstance(spin_order, str) else None
    if name not in SPIN_ORDERS:
        raise ValueError(f"spin_order must be 'blocked' or 'interleaved', not {spin_order!r}")
    return name


def spin_modes(num_modes: int, spin_order: str) -> Array:
    """Return the mode of each spin and orbital, with alpha in row 0."""
    if num_modes % 2:
        raise ValueError(f"{num_modes} modes do not divide into alpha and beta; give a total")
    modes = np.arange(num_modes)
    return modes.reshape(2, -1) if spin_order == BLOCKED else modes.reshape(-1, 2).T
