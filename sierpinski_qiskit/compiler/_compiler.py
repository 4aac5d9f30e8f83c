"""Try several orders, outlooks and placements for a product of rotations, and keep the best."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._progress import ProgressBar
from .._threads import thread_map
from ..devices._placement import Region, place_qubits
from ..synthesis._cnots import pair_depth
from ..synthesis._program import Program, formula, ladder_sweep
from ._descent import searched_undo
from ._emit import emit
from ._modes import in_modes
from ._network import Network, Outlook, search_network
from ._pattern_search import can_search, search_patterns
from ._pools import POOL, Estimate, Strings
from ._schedule import scheduled_network
from ._tour import in_layers, pattern_groups, short_tour
from ._weights import (
    FREE_ESTIMATES,
    FREE_OUTLOOKS,
    IDLE_WEIGHTS,
    PATTERN_IDLE_WEIGHTS,
    TREE_ESTIMATES,
    TREE_OUTLOOKS,
)

#: On more qubits than this a frame is too large to search, and each string gets its own ladder.
MAX_SEARCH_QUBITS = 1024
_WORK = 1.2e7
_WIDTHS = 8, 256
_UNROLLED_TERMS = 50_000
# The search over patterns pays off where there are many strings, and many for each qubit. Its work
# is the width, times the strings, times those in play at a time.
_FEWEST_STRINGS, _FEWEST_A_QUBIT = 200, 10
_PATTERN_WORK, _PATTERN_WIDTHS = 6e8, (5, 128)
# Beside it, the search along a tour keeps this share of its width on all pairs.
_BACKUP_SHARE = 1 / 8
_UNDO_WORK, _UNDO_WIDTH, _MOST_UNDO_QUBITS = 1e6, 96, 100
_FEWEST_SCHEDULED = 8
# A long search is left out if a narrow one is this many times as deep as the schedule.
_LONG_WORK, _PILOT_WIDTH, _HOPELESS = 100_000, 2, 3


@dataclass(frozen=True)
class Product:
    """What to compile.

    Attributes:
        x: The strings' X parts. None of the strings is the identity.
        z: Their Z parts.
        orders: The orders to try.
        runs: A number for each string. Neighbours with the same number may change places.
        order: The order of the formula.
        steps: Its number of steps.
        by_depth: Whether depth counts for more than gates.
        effort: A factor on the width of the search.
        keep_places: Whether each qubit must end where it starts, also on a tree.
        regroup: Whether any order will do that keeps the strings of each X pattern together.
            The first of ``orders`` must be such an order.
    """

    x: Array
    z: Array
    orders: list[Array]
    runs: Array
    order: int = 1
    steps: int = 1
    by_depth: bool = False
    effort: float = 1
    keep_places: bool = False
    regroup: bool = False

    def cost(self, pairs: list[tuple[int, int]]) -> tuple[int, int]:
        """Return what to minimise."""
        count, depth = len(pairs), pair_depth(pairs)
        return (depth, count) if self.by_depth else (count, depth)

    @cached_property
    def flips(self) -> Array | None:
        """The modes that each string flips, if the search is to choose the order of patterns."""
        count, size = self.x.shape
        if not self.regroup or count < max(_FEWEST_STRINGS, _FEWEST_A_QUBIT * size):
            return None
        modes = in_modes(self.x, self.z) if can_search(size, False) else None
        return None if modes is None else modes.x


def free_orders(x: Array, z: Array, by_depth: bool) -> tuple[list[Array], Array]:
    """Return orders that keep X patterns together, and the runs of strings that commute."""
    groups = pattern_groups(x)
    orders = [short_tour(x, z, groups)]
    if by_depth:  # Backward, the layers end with the lightest strings, which leaves less to undo.
        layers = in_layers(x, z, orders[0], groups)
        orders += [layers, layers[::-1]]
    return orders, 2 * groups + (x & z).sum(axis=1) % 2


class _Attempt(NamedTuple):
    rows: Array
    judge: Outlook | Estimate
    region: Region
    logical: Array
    sweeps: int
    width: int


class Compiled(NamedTuple):
    """A program, and for each place its device qubit and the logical qubit that starts there."""

    program: Program
    qubits: list[int]
    logical: list[int]


def search_width(count: int, size: int, effort: float, on_tree: bool) -> int:
    """Return how many frames to keep, so that the work grows more slowly than the problem."""
    work = count * size * (2 + size // 64) / 2
    width = min(max(_WORK / work, _WIDTHS[0]), _WIDTHS[1]) / (3 if on_tree else 1)
    return math.ceil(effort * width)


def _placement(
    product: Product, rows: Array, region: Region, layout: Sequence[int] | None
) -> Array:
    """Return the logical qubit at each place of a region."""
    size = product.x.shape[1]
    if layout is not None:
        return np.array([list(layout).index(qubit) for qubit in region.qubits])
    if not region.parents:
        return np.arange(size)
    x, z = product.x[rows], product.z[rows]
    supports = np.vstack([x | z, x[1:] ^ x[:-1] | z[1:] ^ z[:-1]])
    steps = math.ceil(min(100 * size**2, 200_000) * min(1, 2 * product.effort))
    return place_qubits(supports, region.parents, steps, 0)


def _chooses_patterns(product: Product, on_tree: bool) -> bool:
    return product.flips is not None and can_search(product.x.shape[1], on_tree)


def _along_tour(product: Product, on_tree: bool) -> Iterator[tuple[Outlook, int, int]]:
    """Yield the outlook, the sweeps and the width of each search that keeps to an order."""
    (count, size), effort = product.x.shape, product.effort
    if _chooses_patterns(product, on_tree) and not on_tree:
        effort *= _BACKUP_SHARE
    unroll = product.order == 1 and product.steps > 1 and count * product.steps <= _UNROLLED_TERMS
    for sweeps in (1, product.steps) if unroll else (1,):
        width = search_width(count * sweeps, size, effort, on_tree)
        for outlook in TREE_OUTLOOKS if on_tree else FREE_OUTLOOKS:
            for idle in IDLE_WEIGHTS if product.by_depth else (0,):
                yield outlook._replace(idle=idle), sweeps, width


def _over_patterns(product: Product, on_tree: bool) -> Iterator[tuple[Estimate, int, int]]:
    """Yield the same for each search that chooses the order of the patterns."""
    count = len(product.x)
    width = np.clip(_PATTERN_WORK / count / min(count, POOL), *_PATTERN_WIDTHS)
    width = math.ceil(product.effort * width / (3 if on_tree else 1))
    estimates: tuple[Estimate, ...] = TREE_ESTIMATES if on_tree else FREE_ESTIMATES
    kinds = [estimates]  # Also for depth, since a lucky short circuit is often the shallowest.
    if product.by_depth:
        kinds.append(tuple(estimates[0]._replace(idle=idle) for idle in PATTERN_IDLE_WEIGHTS))
    for kind in kinds:
        tries = 1 if count > 2 * POOL else math.ceil(2 * product.effort * len(kind))
        for estimate in kind[:tries]:
            yield estimate, 1, width


def _attempts(
    product: Product, regions: Sequence[Region], layout: Sequence[int] | None
) -> list[_Attempt]:
    attempts = []
    for rows, region in itertools.product(product.orders, regions):
        logical, on_tree = _placement(product, rows, region, layout), bool(region.parents)
        searches: list[tuple[Outlook | Estimate, int, int]] = [*_along_tour(product, on_tree)]
        if rows is product.orders[0] and _chooses_patterns(product, on_tree):
            searches[:0] = _over_patterns(product, on_tree)
        attempts += [_Attempt(rows, judge, region, logical, *rest) for judge, *rest in searches]
    return attempts


def _search(product: Product, attempt: _Attempt, tick: Callable[[float], None]) -> Network:
    rows, parents = np.tile(attempt.rows, attempt.sweeps), attempt.region.parents
    x, z = (part[rows][:, attempt.logical] for part in (product.x, product.z))
    permute = bool(parents) and attempt.sweeps == product.steps and not product.keep_places
    options: dict[str, Any] = {"permute": permute, "closed": product.order == 1, "tick": tick}
    if isinstance(attempt.judge, Estimate):
        assert product.flips is not None
        strings = Strings(x, z, product.flips[rows])
        return search_patterns(strings, parents, attempt.judge, attempt.width, **options)
    sweep_of = np.arange(len(rows)) // len(attempt.rows)
    runs = product.runs[rows] + (product.runs.max() + 1) * sweep_of
    return search_network(x, z, runs, parents, attempt.judge, attempt.width, **options)


def compile_product(
    product: Product,
    regions: Sequence[Region] | None = None,
    layout: Sequence[int] | None = None,
    progress: bool | None = False,
) -> Compiled:
    """Compile for all-to-all gates, or else within one of the regions."""
    count, size = product.x.shape
    everywhere, results = list(range(size)), []
    scheduled = _scheduled(product) if regions is None else None
    if scheduled is not None and count * size > _LONG_WORK and _outruns_search(product, scheduled):
        return Compiled(scheduled, everywhere, everywhere)
    if regions is None and (product.by_depth or size > MAX_SEARCH_QUBITS or count * size < 5000):
        for rows in product.orders:
            sweep = ladder_sweep(product.x, product.z, rows.tolist(), product.by_depth)
            results.append(
                Compiled(formula(sweep, product.order, product.steps), everywhere, everywhere)
            )
    if size <= MAX_SEARCH_QUBITS:
        attempts = _attempts(product, regions or [Region(everywhere, [])], layout)
        results.append(_best_attempt(product, attempts, progress))
    best = min(results, key=lambda result: product.cost(result.program.pairs()))
    if scheduled is not None and _is_worth_its_gates(scheduled, best.program):
        return Compiled(scheduled, everywhere, everywhere)
    return best


def _is_worth_its_gates(scheduled: Program, other: Program) -> bool:
    """Return whether a schedule is shallower, at no more than 2% of gates for each 1% of depth."""
    ours, theirs = scheduled.pairs(), other.pairs()
    depth, other_depth = pair_depth(ours), pair_depth(theirs)
    return depth <= other_depth and len(ours) * depth**2 <= len(theirs) * other_depth**2


def _scheduled(product: Product) -> Program | None:
    x, z, closed = product.x, product.z, product.order == 1
    if not (product.regroup and product.by_depth) or x.shape[1] < _FEWEST_SCHEDULED:
        return None
    if (network := scheduled_network(x, z, closed)) is None:
        return None
    return formula(emit(network, x, z, range(len(x)), closed), product.order, product.steps)


def _outruns_search(product: Product, program: Program) -> bool:
    """Return whether a program is far shallower than a narrow search makes its product."""
    places = np.arange(product.x.shape[1])
    outlook = FREE_OUTLOOKS[-1]._replace(idle=IDLE_WEIGHTS[-1])

    def depth(rows: Array) -> int:
        attempt = _Attempt(rows, outlook, Region(places.tolist(), []), places, 1, _PILOT_WIDTH)
        return pair_depth(_search(product, attempt, lambda share: None).pairs())

    sweeps = sum(bool(op[3]) for op in program.ops) / len(product.x)
    least = min(thread_map(depth, product.orders))
    return least * sweeps > _HOPELESS * pair_depth(program.pairs())


def _with_shorter_undo(product: Product, network: Network) -> Network:
    """Search for a better way to undo the last frame, on all pairs."""
    size = product.x.shape[1]
    if len(network.undo) < 3 or size > _MOST_UNDO_QUBITS:
        return network
    width = math.ceil(product.effort * min(_UNDO_WIDTH, _UNDO_WORK / size**3))
    other = network._replace(undo=searched_undo(itertools.chain(*network.steps), size, width))
    return min(network, other, key=lambda found: product.cost(found.pairs()))


def _best_attempt(product: Product, attempts: list[_Attempt], progress: bool | None) -> Compiled:
    lock, stopped = threading.Lock(), threading.Event()

    def tick(share: float) -> None:
        if stopped.is_set():
            raise KeyboardInterrupt  # Ends a worker's search once nobody waits for it.
        with lock:
            bar.advance(share)

    def cost(number: int) -> tuple[int, int]:
        repeats = product.steps // attempts[number].sweeps
        return product.cost(
            networks[number].pairs() * min(repeats, 1 + _UNROLLED_TERMS // len(product.x))
        )

    with ProgressBar("Compiling", len(attempts), progress) as bar:
        try:
            networks = list(thread_map(lambda attempt: _search(product, attempt, tick), attempts))
        finally:
            stopped.set()
    best = min(range(len(attempts)), key=cost)
    rows, _, region, logical, sweeps, _ = attempts[best]
    terms = np.tile(rows, sweeps)
    x, z = (part[terms][:, logical] for part in (product.x, product.z))
    network = networks[best]
    if product.order == 1 and not region.parents:
        network = _with_shorter_undo(product, network)
    sweep = emit(network, x, z, terms.tolist(), closed=product.order == 1)
    program = formula(
        sweep._replace(order=sweep.order[: len(rows)]), product.order, product.steps // sweeps
    )
    return Compiled(program, region.qubits, logical.tolist())
