"""What an estimate gives back, in the shape in which its operators came."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from .._arrays import Array


@dataclass(frozen=True)
class Estimate:
    """An expectation value from shots.

    Attributes:
        value: The value. It is complex only for a non-Hermitian operator in a list or dict.
        std_error: Its standard error, from the scatter of the shots. Noise biases it besides.
        shots: All the shots that were used, for planning and calibration too.
        num_circuits: The number of different circuits behind the value.
        rounds: The number of jobs.
        kept: The share of the shots that passed post-selection.
        plan: The :class:`MeasurementPlan` behind the value.
    """

    value: Any
    std_error: float
    shots: int
    num_circuits: int
    rounds: int = 1
    kept: float = field(default=1.0, repr=False)
    plan: Any = field(default=None, repr=False, compare=False)
    _circuits: Callable[[], list[QuantumCircuit]] = field(default=list, repr=False, compare=False)

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """The circuits behind the value."""
        return self._circuits()


class _Shared:
    """What the estimates of a list or dict have in common can be read from the whole."""

    def __getattr__(self, name: str) -> Any:
        if name not in ("shots", "num_circuits", "rounds", "kept", "plan", "circuits"):
            raise AttributeError(f"these estimates have no {name!r}")
        return getattr(self._first(), name)

    def _first(self) -> Estimate:
        raise NotImplementedError


class EstimateList(_Shared, list[Estimate]):
    """An estimate for each operator of a list. ``value`` and ``std_error`` are arrays."""

    def _first(self) -> Estimate:
        return self[0]

    @property
    def value(self) -> Array:
        return np.array([each.value for each in self])

    @property
    def std_error(self) -> Array:
        return np.array([each.std_error for each in self])


class EstimateDict(_Shared, dict[Hashable, Estimate]):
    """An estimate for each operator of a dict. ``value`` and ``std_error`` are dicts."""

    def _first(self) -> Estimate:
        return next(iter(self.values()))

    @property
    def value(self) -> dict[Hashable, Any]:
        return {key: each.value for key, each in self.items()}

    @property
    def std_error(self) -> dict[Hashable, float]:
        return {key: each.std_error for key, each in self.items()}


class Shape(NamedTuple):
    """How operators were given: as ``"one"``, a ``"list"``, or a ``"dict"`` with these keys."""

    kind: str
    keys: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, ops: Any) -> tuple[Shape, list[Any]]:
        """Return the shape, and the operators as a list."""
        if not (isinstance(ops, dict | list) or type(ops) is tuple):
            return cls("one"), [ops]
        if not ops:
            raise ValueError("there is no operator to measure")
        if isinstance(ops, dict):
            return cls("dict", tuple(ops)), list(ops.values())
        return cls("list"), list(ops)

    def arrange(self, items: Sequence[Any]) -> Any:
        """Return one item for each operator in this shape."""
        if self.kind == "dict":
            return dict(zip(self.keys, items, strict=True))
        return list(items) if self.kind == "list" else items[0]

    def estimates(self, items: Sequence[Estimate]) -> Any:
        """Return one estimate for each operator in this shape."""
        arranged = self.arrange(items)
        if self.kind == "dict":
            return EstimateDict(arranged)
        return EstimateList(arranged) if self.kind == "list" else arranged
