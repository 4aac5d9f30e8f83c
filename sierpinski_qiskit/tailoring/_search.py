"""Rounds of annealing chains, and the ranking of what they find."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._executors import run_tasks
from .._progress import ProgressBar
from ..devices._graph import Graph
from ..devices._placement import Region, regions
from ..encoding._encoding import Encoding
from ..encoding._names import named_encodings
from ..operators._majorana_sum import MajoranaSum
from ._chains import ALL_MOVES, CNOT_MOVES, Chain, Landscape, encoding_of_rows, run_chain
from ._regions import device_weights, region_encoding
from ._terms import term_bits
from ._weights import term_weights

# Above about 0.3 a molecule's encoding melts, and does not find its order again on cooling.
_FIRST_HEATS = (0.3, 0.22, 0.26, 0.17, 0.3, 0.24, 0.28, 0.2, 0.3, 0.12, 0.26, 0.22)
_LATER_HEATS = (0.26, 0.2, 0.23, 0.1)
_BASES = (2.0, 4.0, 1.5, 8.0)
_LATER_ROUNDS = 2
_CORE_SECONDS = 15
_STEPS_A_PAIR = 200_000


def relabelled(encoding: Encoding, device_qubits: Sequence[int] | None) -> Encoding:
    """Return an encoding as a tailored one, on given device qubits."""
    matrix, phase = encoding.matrix, encoding.phase_matrix
    return Encoding.from_matrix(matrix, phase=phase, device_qubits=device_qubits, name="tailored")


class Search:
    """A search for the least weight. ``found`` holds every encoding so far, with its cost."""

    def __init__(
        self,
        terms: MajoranaSum,
        size: int,
        objective: str,
        graph: Graph | None,
        rng: np.random.Generator,
        cnot_only: bool,
        executor: Any,
    ) -> None:
        self._terms, self._size, self._objective, self._graph = terms, size, objective, graph
        self._rng, self._executor = rng, executor
        self._moves = CNOT_MOVES if cnot_only else ALL_MOVES
        by_coefficient = objective == "coefficient_weight"
        self._costs = abs(terms.coeffs) if by_coefficient else np.ones(len(terms.coeffs))
        self._regions: Sequence[Region | None] = [None] if graph is None else regions(graph, size)
        self._landscape: Landscape | None = None
        self.found: list[tuple[tuple[float, float], Encoding]] = []
        self._note(relabelled(Encoding.jordan_wigner(size), None if graph is None else range(size)))

    def best(self) -> Encoding:
        """Return the best encoding so far, counting the chains that are under way."""
        if self._landscape is not None:
            for rows, region in list(self._landscape.running.values()):
                self._note(encoding_of_rows(rows, region))
        return min(self.found, key=lambda entry: entry[0])[1]

    def run(self, effort: float, bar: ProgressBar) -> None:
        """Search, advancing the bar by 1 in all."""
        places: list[Sequence[int] | None] = [None] if self._graph is None else [range(self._size)]
        places += [region.qubits for region in self._regions if region]
        for encoding, qubits in itertools.product(named_encodings(self._size).values(), places):
            self._note(relabelled(encoding, qubits))
        if self._size < 2 or not len(self._terms.indices):
            return
        self._landscape = landscape = Landscape(term_bits(self._terms, self._size, self._costs))
        general = self._graph is not None or self._objective == "max_weight"
        step = landscape.step_seconds(general)
        # Small problems are solved well before the budget is spent. Large ones get up to 4 of it.
        budget = _CORE_SECONDS * min(max(1, landscape.step_seconds(False) / 6.5e-7), 4)
        seconds = effort * min(budget, _STEPS_A_PAIR * self._size**2 * step)
        copies = math.ceil(effort / 5)
        try:
            self._round(landscape, self._first_chains(copies), 0.6, seconds, bar)
            for _ in range(_LATER_ROUNDS):
                self._round(
                    landscape, self._later_chains(copies), 0.4 / _LATER_ROUNDS, seconds, bar
                )
        finally:
            landscape.stopped.set()

    def _first_chains(self, copies: int) -> Iterator[Chain]:
        builds = (Encoding.sierpinski, Encoding.sierpinski, Encoding.jordan_wigner)
        for number, heat in enumerate(_FIRST_HEATS * copies):
            region = self._regions[number % len(self._regions)]
            start = builds[number % 3](self._size)
            if region is not None and number % 3 == 0 and self._moves == ALL_MOVES:
                start = region_encoding(region)
            elif region is not None and number % 3 == 1:
                start = Encoding.jordan_wigner(self._size)
            # The plain sum anneals faster, and gives a search for the least maximum good starts.
            base = self._base(number // 2) if number % 2 else 0.0
            yield Chain(start, heat, 0, 0, region, base)

    def _later_chains(self, copies: int) -> Iterator[Chain]:
        regions_by_qubits = {region and tuple(region.qubits): region for region in self._regions}
        ranked = sorted(self.found, key=lambda entry: entry[0])
        distinct = {cost: enc for cost, enc in ranked if enc.device_qubits in regions_by_qubits}
        leaders = list(distinct.values())[:2]
        for number, heat in enumerate(_LATER_HEATS * copies):
            start = leaders[-1 if number % 4 == 2 else 0]
            yield Chain(
                start, heat, 0, 0, regions_by_qubits[start.device_qubits], self._base(number)
            )

    def _base(self, number: int) -> float:
        return _BASES[number % len(_BASES)] if self._objective == "max_weight" else 0.0

    def _round(
        self,
        landscape: Landscape,
        planned: Iterator[Chain],
        share: float,
        seconds: float,
        bar: ProgressBar,
    ) -> None:
        chains = list(planned)
        each = share / len(chains)
        seeds = self._rng.integers(1 << 63, size=len(chains)).tolist()
        tasks = [
            chain._replace(seconds=each * seconds, seed=seed, moves=self._moves)
            for chain, seed in zip(chains, seeds, strict=True)
        ]
        for encoding in run_tasks(run_chain, landscape, tasks, self._executor):
            self._note(encoding)
            bar.advance(each, f"{min(cost for cost, _ in self.found)[0]:,.8g}")

    def _note(self, encoding: Encoding) -> None:
        if self._graph is None:
            weights = term_weights(self._terms, encoding)
        else:
            weights = device_weights(self._terms, encoding, self._graph)
        summed, most = float((self._costs * weights).sum()), float(weights.max(initial=0))
        cost = (most, summed) if self._objective == "max_weight" else (summed, most)
        self.found.append((cost, encoding))
