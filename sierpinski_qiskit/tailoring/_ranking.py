"""The encodings that a search has met, by their true costs."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from ..devices._graph import Graph
from ..encoding._encoding import Encoding
from ..operators._majorana_sum import MajoranaSum
from ._regions import device_weights
from ._weights import term_weights


class Ranking:
    """Encodings, ranked by an objective and then by the other of sum and maximum.

    The annealer rounds costs, samples terms and keeps to a tree of the device. This does not.
    """

    def __init__(self, terms: MajoranaSum, objective: str, graph: Graph | None) -> None:
        self._terms, self._by_maximum, self._graph = terms, objective == "max_weight", graph
        by_coefficient = objective == "coefficient_weight"
        #: What one letter of each term costs.
        self.costs = abs(terms.coeffs) if by_coefficient else np.ones(len(terms.coeffs))
        self._found: list[tuple[tuple[float, float], Encoding]] = []

    def add(self, encoding: Encoding) -> None:
        """Rank an encoding. On a device, it must have ``device_qubits``."""
        if self._graph is None:
            weights = term_weights(self._terms, encoding)
        else:
            places = encoding.device_qubits or ()
            weights = device_weights(self._terms, encoding, self._graph, places)
        summed, most = float((self.costs * weights).sum()), float(weights.max(initial=0))
        self._found.append(((most, summed) if self._by_maximum else (summed, most), encoding))

    def best(self) -> tuple[float, Encoding]:
        """Return the least cost, and the first encoding that had it."""
        cost, encoding = min(self._found, key=lambda entry: entry[0])
        return cost[0], encoding

    def leaders(self, count: int, places: Container[tuple[int, ...] | None]) -> list[Encoding]:
        """Return the best encodings of distinct costs among those with given device qubits."""
        ranked = sorted(self._found, key=lambda entry: entry[0])
        distinct = {cost: found for cost, found in ranked if found.device_qubits in places}
        return list(distinct.values())[:count]
