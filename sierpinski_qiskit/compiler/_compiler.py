"""Try several orders, outlooks and placements for a product of rotations, and keep the best."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._progress import ProgressBar
from .._threads import thread_map
from ..devices._placement import Region, place_qubits
from ..synthesis._cnots import pair_depth
from ..synthesis._program import Program, formula, ladder_sweep
from ._emit import emit
from ._network import Network, Outlook, search_network
from ._schedule import scheduled_network
from ._tour import in_layers, pattern_groups, short_tour

#: On more qubits than this a frame is too large to search, and each string gets its own ladder.
MAX_SEARCH_QUBITS = 1024
_WORK = 1.2e7
_WIDTHS = 8, 256
_UNROLLED_TERMS = 50_000

# From a random search on small molecules and lattices. The first of each pair lets the frame roam,
# which suits molecules. The second keeps it near the encoding, which suits lattices.
_FREE_OUTLOOKS = (
    Outlook((0.09, 0.94), (0.03, 0.94), 0.035),
    Outlook((0.16, 0.92), (0.08, 0.97), 0.17),
)
_TREE_OUTLOOKS = Outlook((0.25, 0.94), (0.04, 0.94), 0.12), Outlook((0.4, 0.96), (0.08, 0.96), 0.2)
_IDLE_WEIGHTS = 0.0, 0.1, 0.4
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


def free_orders(x: Array, z: Array, by_depth: bool) -> tuple[list[Array], Array]:
    """Return orders that keep X patterns together, and the runs of strings that commute."""
    groups = pattern_groups(x)
    tour = short_tour(x, z, groups)
    orders = [tour, in_layers(x, z, tour, groups)] if by_depth else [tour]
    return orders, 2 * groups + (x & z).sum(axis=1) % 2


class _Attempt(NamedTuple):
    rows: Array
    outlook: Outlook
    region: Region
    logical: Array
    sweeps: int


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


def _attempts(
    product: Product, regions: Sequence[Region], layout: Sequence[int] | None
) -> list[_Attempt]:
    count, size = product.x.shape
    unroll = product.order == 1 and product.steps > 1 and count * product.steps <= _UNROLLED_TERMS
    attempts = []
    for rows in product.orders:
        for region in regions:
            logical = np.arange(size)
            if layout is not None:
                logical = np.array([list(layout).index(qubit) for qubit in region.qubits])
            elif region.parents:
                x, z = product.x[rows], product.z[rows]
                supports = np.vstack([x | z, x[1:] ^ x[:-1] | z[1:] ^ z[:-1]])
                logical = place_qubits(
                    supports,
                    region.parents,
                    math.ceil(min(100 * size**2, 200_000) * min(1, 2 * product.effort)),
                    0,
                )
            outlooks = list(_TREE_OUTLOOKS if region.parents else _FREE_OUTLOOKS)
            if product.by_depth:
                outlooks = [o._replace(idle=idle) for o in outlooks for idle in _IDLE_WEIGHTS]
            for sweeps in (1, product.steps) if unroll else (1,):
                attempts += [_Attempt(rows, look, region, logical, sweeps) for look in outlooks]
    return attempts


def _search(
    product: Product, attempt: _Attempt, tick: Callable[[float], None], width: int | None = None
) -> Network:
    rows, parents = np.tile(attempt.rows, attempt.sweeps), attempt.region.parents
    runs = product.runs[rows] + (product.runs.max() + 1) * (
        np.arange(len(rows)) // len(attempt.rows)
    )
    x, z = (part[rows][:, attempt.logical] for part in (product.x, product.z))
    width = width or search_width(len(x), x.shape[1], product.effort, bool(parents))
    permute = bool(parents) and attempt.sweeps == product.steps and not product.keep_places
    options = {"permute": permute, "closed": product.order == 1}
    return search_network(x, z, runs, parents, attempt.outlook, width, tick=tick, **options)


def compile_product(
    product: Product,
    regions: Sequence[Region] | None = None,
    layout: Sequence[int] | None = None,
    progress: bool | None = False,
) -> Compiled:
    """Compile for all-to-all gates, or else within one of the regions."""
    count, size = product.x.shape
    everywhere, results = list(range(size)), []
    if regions is None and (scheduled := _scheduled(product)) is not None:
        results.append(Compiled(scheduled, everywhere, everywhere))
        if count * size > _LONG_WORK and _outruns_search(product, scheduled):
            return results[0]
    if regions is None and (product.by_depth or size > MAX_SEARCH_QUBITS or count * size < 5000):
        for rows in product.orders:
            sweep = ladder_sweep(product.x, product.z, rows.tolist(), product.by_depth)
            results.append(
                Compiled(formula(sweep, product.order, product.steps), everywhere, everywhere)
            )
    if size <= MAX_SEARCH_QUBITS:
        attempts = _attempts(product, regions or [Region(everywhere, [])], layout)
        results.append(_best_attempt(product, attempts, progress))
    return min(results, key=lambda result: product.cost(result.program.pairs()))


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
    outlook = _FREE_OUTLOOKS[-1]._replace(idle=_IDLE_WEIGHTS[-1])

    def depth(rows: Array) -> int:
        attempt = _Attempt(rows, outlook, Region(places.tolist(), []), places, 1)
        return pair_depth(_search(product, attempt, lambda share: None, _PILOT_WIDTH).pairs())

    sweeps = sum(bool(op[3]) for op in program.ops) / len(product.x)
    least = min(thread_map(depth, product.orders))
    return least * sweeps > _HOPELESS * pair_depth(program.pairs())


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
    rows, _, region, logical, sweeps = attempts[best]
    terms = np.tile(rows, sweeps)
    x, z = (part[terms][:, logical] for part in (product.x, product.z))
    sweep = emit(networks[best], x, z, terms.tolist(), closed=product.order == 1)
    program = formula(
        sweep._replace(order=sweep.order[: len(rows)]), product.order, product.steps // sweeps
    )
    return Compiled(program, region.qubits, logical.tolist())
