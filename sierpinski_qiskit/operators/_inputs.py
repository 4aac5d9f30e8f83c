"""Recognise an operator of any supported type."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, TypeAlias

from qiskit_nature.second_q.operators import FermionicOp, MajoranaOp

from ._integral_parts import IntegralParts
from ._integrals import Integrals
from ._labels import Labels, expand_labels
from ._majorana_sum import MajoranaSum, join_sums
from ._spin_labels import SpinLabels

DEFAULT_TOLERANCE = 1e-10

Operator: TypeAlias = Labels | Integrals


def check_tolerance(tolerance: float) -> float:
    """Return ``tolerance`` if it can be a share of the largest coefficient."""
    if not isinstance(tolerance, Real) or not math.isfinite(tolerance) or tolerance < 0:
        raise ValueError(f"tolerance must be a finite number, 0 or more, not {tolerance!r}")
    return float(tolerance)


def as_operator(op: Any) -> Operator:
    """View an operator as labels or as integrals.

    Raises:
        TypeError: It is no fermionic operator.
    """
    if isinstance(op, Labels | Integrals):
        return op
    if isinstance(op, FermionicOp):
        return Labels(_data(op), False, op.num_spin_orbitals)
    if isinstance(op, MajoranaOp):
        return Labels(_data(op), True, None if op.num_modes is None else (op.num_modes + 1) // 2)
    from ._foreign import convert

    return as_operator(convert(op))


def _data(op: Any) -> dict[str, Any]:
    data = getattr(op, "_data", None)  # The public items() makes a Python call for each term.
    return data if isinstance(data, dict) else dict(op.items())


def on_register(op: Any, size: int) -> Operator:
    """View an operator on at least ``size`` modes. Integrals keep their own size."""
    operator = as_operator(op)
    if isinstance(operator, Integrals) or size <= (operator.num_modes or 0):
        return operator
    if isinstance(operator, SpinLabels):
        return operator.on_register(size)
    return operator._replace(num_modes=size)


def majorana_sum(op: Any, tolerance: float = DEFAULT_TOLERANCE) -> tuple[MajoranaSum, int]:
    """Return one operator's monomials, and its number of modes."""
    operator = as_operator(op)
    if isinstance(operator, Integrals):
        pieces = list(IntegralParts(operator, tolerance).pieces())
        size = 2 * operator.num_orbitals
    else:
        pieces, _, modes_used = expand_labels([operator], tolerance)
        size = operator.num_modes or max(1, int(modes_used[0]))
        check_register(int(modes_used[0]), size)
    return join_sums([piece.build() for piece in pieces]), size


def check_register(modes_used: int, size: int) -> None:
    """Refuse an operator that reaches past the register."""
    if modes_used > size:
        raise ValueError(f"mode {modes_used - 1} is beyond the register of {size} modes")
