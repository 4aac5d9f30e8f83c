"""Rounds of annealing chains and of walks, and the ranking of what they find."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._executors import run_tasks
from .._progress import ProgressBar
from ..devices._graph import Graph
from ..devices._placement import Region, default_qubits, regions
from ..encoding._encoding import Encoding
from ..encoding._names import named_encodings
from ..operators._majorana_sum import MajoranaSum
from ._chains import (
    ALL_MOVES,
    CNOT_MOVES,
    Chain,
    Landscape,
    encoding_of_rows,
    rows_of_encoding,
    run_chain,
)
from ._regions import device_weights, region_encoding
from ._terms import is_dense, term_bits
from ._walks import Walk, run_walk
from ._weights import term_weights

# Above about 0.3 a molecule's encoding melts, and does not find its order again on cooling.
_FIRST_HEATS = (0.3, 0.22, 0.26, 0.17, 0.3, 0.24, 0.28, 0.2, 0.3, 0.12, 0.26, 0.22)
_LATER_HEATS = (0.26, 0.2, 0.23, 0.1)
_BASES = (2.0, 4.0, 1.5, 8.0)
_LATER_ROUNDS = 2
_CORE_SECONDS = 15
_STEPS_A_PAIR = 200_000
# A plain sum of weights needs fewer steps: so many for each pair of modes, up to a limit.
_SUM_STEPS_A_PAIR, _DENSE_STEPS, _SPARSE_STEPS, _SPARSE_STEPS_A_MODE = 30_000, 6e7, 2e7, 30_000
_CHAIN_STEPS_A_PAIR = 150
_HOP_STEPS_A_PAIR, _LEAST_HOP_STEPS = 8, 6000
_WALK_HEATS = (0.15, 0.25, 0.4, 0.6)
_HOPS_A_ROUND = 40
_POLISH_HEAT, _POLISH_SHARE = 0.03, 0.03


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
        self._places: list[int] | None = None
        if graph is not None and all(len(others) == len(graph) - 1 for others in graph.values()):
            # Where every pair is coupled, a term needs its own qubits alone.
            self._places, graph = default_qubits(graph, size), None
        self._terms, self._size, self._objective, self._graph = terms, size, objective, graph
        self._rng, self._executor = rng, executor
        self._moves = CNOT_MOVES if cnot_only else ALL_MOVES
        by_coefficient = objective == "coefficient_weight"
        self._costs = abs(terms.coeffs) if by_coefficient else np.ones(len(terms.coeffs))
        self._regions: Sequence[Region | None] = [None] if graph is None else regions(graph, size)
        self._regions_by_qubits = {tree and tuple(tree.qubits): tree for tree in self._regions}
        self._default = None if graph is None else default_qubits(graph, size)
        self._landscape: Landscape | None = None
        self.found: list[tuple[tuple[float, float], Encoding]] = []
        self._note(relabelled(Encoding.jordan_wigner(size), self._default))

    def best(self) -> Encoding:
        """Return the best encoding so far, counting the chains that are under way."""
        if self._landscape is not None:
            for rows, region in list(self._landscape.running.values()):
                self._note(encoding_of_rows(rows, region))
        best = min(self.found, key=lambda entry: entry[0])[1]
        return best if self._places is None else relabelled(best, self._places)

    def run(self, effort: float, bar: ProgressBar) -> None:
        """Search, advancing the bar by 1 in all."""
        places: list[Sequence[int] | None] = [self._default]
        places += [region.qubits for region in self._regions if region]
        for encoding, qubits in itertools.product(named_encodings(self._size).values(), places):
            self._note(relabelled(encoding, qubits))
        if self._size < 2 or not len(self._terms.indices):
            return
        general = self._graph is not None or self._objective == "max_weight"
        hopping = not general and is_dense(self._terms, self._size)
        if hopping:
            landscape = Landscape.sampled(self._terms, self._size, self._costs)
        else:
            landscape = Landscape(term_bits(self._terms, self._size, self._costs))
        self._landscape = landscape
        try:
            if hopping:
                self._cool_and_hop(landscape, effort, bar)
            else:
                self._cool_and_reheat(landscape, general, effort, bar)
        finally:
            landscape.stopped.set()

    def _cool_and_reheat(
        self, landscape: Landscape, general: bool, effort: float, bar: ProgressBar
    ) -> None:
        step, pairs, copies = landscape.step_seconds(general), self._size**2, math.ceil(effort / 5)
        if general:
            # Small problems are solved well before the budget is spent. Large ones get up to 4.
            budget = _CORE_SECONDS * min(max(1, landscape.step_seconds(False) / 6.5e-7), 4)
            seconds = effort * min(budget, _STEPS_A_PAIR * pairs * step)
            count = copies * len(_FIRST_HEATS)
        else:
            limit = max(_SPARSE_STEPS, _SPARSE_STEPS_A_MODE * self._size)
            steps = effort * min(limit, _SUM_STEPS_A_PAIR * pairs)
            seconds, count = steps * step, self._chain_count(0.6 * steps, copies)
        self._round(landscape, self._first_chains(count), 0.6, seconds, bar)
        for _ in range(_LATER_ROUNDS):
            self._round(landscape, self._later_chains(copies), 0.4 / _LATER_ROUNDS, seconds, bar)

    def _cool_and_hop(self, landscape: Landscape, effort: float, bar: ProgressBar) -> None:
        pairs, copies = self._size**2, math.ceil(effort / 20)
        steps, walkers = (
            effort * min(_DENSE_STEPS, _SUM_STEPS_A_PAIR * pairs),
            copies * len(_WALK_HEATS),
        )
        seconds = steps * landscape.step_seconds(False)
        cooling = min(max(0.1, walkers * _CHAIN_STEPS_A_PAIR * pairs / steps), 0.7)
        chains = self._first_chains(self._chain_count(cooling * steps, copies))
        self._round(landscape, chains, cooling, seconds, bar)
        self._walk(landscape, walkers, 1 - cooling - _POLISH_SHARE, steps, bar)
        self._landscape = exact = Landscape(landscape.terms)
        chains = (Chain(start, _POLISH_HEAT, 0, 0) for start in self._leaders(2))
        try:
            self._round(exact, chains, _POLISH_SHARE, seconds, bar)
        finally:
            exact.stopped.set()

    def _chain_count(self, steps: float, copies: int) -> int:
        """Return among how many chains to share steps, so that none cools too fast."""
        fitting = int(steps / (_CHAIN_STEPS_A_PAIR * self._size**2))
        return min(max(fitting // 4 * 4, 4), copies * len(_FIRST_HEATS))

    def _walk(
        self, landscape: Landscape, walkers: int, share: float, steps: float, bar: ProgressBar
    ) -> None:
        """Walk from the leaders. After each round, the better a walker the colder it goes on."""
        hop = max(_HOP_STEPS_A_PAIR * self._size**2, _LEAST_HOP_STEPS)
        hops = math.ceil(share * steps / walkers / hop)
        hop, rounds = int(share * steps / walkers / hops), math.ceil(hops / _HOPS_A_ROUND)
        heats = sorted(_WALK_HEATS * (walkers // len(_WALK_HEATS)))
        starts = [*map(rows_of_encoding, self._leaders(walkers))] * walkers
        record = math.inf
        for _ in range(rounds):
            seeds = self._rng.integers(1 << 63, size=walkers).tolist()
            walks = [
                Walk(rows, heat, round(hops / rounds), hop, seed, self._moves)
                for rows, heat, seed in zip(starts, heats, seeds, strict=False)
            ]
            ends = []
            for end, best in run_tasks(run_walk, landscape, walks, self._executor):
                ends.append(end)
                if best.cost < record:
                    record = best.cost
                    self._note(encoding_of_rows(best.rows, None))
                self._advance(bar, share / rounds / walkers)
            starts = [end.rows for end in sorted(ends, key=lambda end: end.cost)]

    def _first_chains(self, count: int) -> Iterator[Chain]:
        builds = (Encoding.sierpinski, Encoding.sierpinski, Encoding.jordan_wigner)
        for number, heat in zip(range(count), itertools.cycle(_FIRST_HEATS)):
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
        leaders = self._leaders(2)
        for number, heat in enumerate(_LATER_HEATS * copies):
            start = leaders[-1 if number % 4 == 2 else 0]
            yield Chain(
                start, heat, 0, 0, self._regions_by_qubits[start.device_qubits], self._base(number)
            )

    def _leaders(self, count: int) -> list[Encoding]:
        """Return the best encodings of distinct costs among those that chains can start from."""
        ranked = sorted(self.found, key=lambda entry: entry[0])
        distinct = {
            cost: enc for cost, enc in ranked if enc.device_qubits in self._regions_by_qubits
        }
        return list(distinct.values())[:count]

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
            self._advance(bar, each)

    def _advance(self, bar: ProgressBar, share: float) -> None:
        bar.advance(share, f"{min(cost for cost, _ in self.found)[0]:,.8g}")

    def _note(self, encoding: Encoding) -> None:
        if self._graph is None:
            weights = term_weights(self._terms, encoding)
        else:
            weights = device_weights(
                self._terms, encoding, self._graph, encoding.device_qubits or ()
            )
        summed, most = float((self._costs * weights).sum()), float(weights.max(initial=0))
        cost = (most, summed) if self._objective == "max_weight" else (summed, most)
        self.found.append((cost, encoding))
