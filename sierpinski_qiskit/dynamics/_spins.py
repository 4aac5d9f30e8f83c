"""The spin order that an evolved state records."""

from __future__ import annotations

from typing import Any

from .._arrays import Bits
from ..problems._conservation import conserved_spin_orders
from ..problems._spin_order import BLOCKED
from ..problems._systems import System, as_system


def spin_order_of(problem: Any, occupations: Bits, stated: str | None = None) -> str | None:
    """Return the order that is stated or conserved. If both are, the problem must say which."""
    system = as_system(problem, occupations=occupations, spin_order=stated)
    is_guess = system.spin_order == BLOCKED and not stated and not isinstance(problem, System)
    if is_guess and len(occupations) > 2 and len(conserved_spin_orders(system.operator)) > 1:
        return None
    return system.spin_order
