"""Few CNOTs that spread some bits into given parities, on any of the qubits.

The bits start on the first qubits, and the others start at zero.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.optimize

from .. import gf2
from .._arrays import Array, Bits
from ..devices._graph import Graph, spanning_tree, subgraph
from ..synthesis._cnots import Cnots, variants
from ..synthesis._routed_cnots import cancel_pairs, steiner_cnots


class Spreading(NamedTuple):
    """The gates, and the qubit on which each parity ends."""

    cnots: Cnots
    ends: list[int]


class _Step(NamedTuple):
    """Row or column ``source`` is added to ``target``: a CNOT at the end, or at the start."""

    on_rows: bool
    source: int
    target: int


def _costs_of_additions(matrices: Array) -> Array:
    """Return Σ √weight over all rows and columns after adding each row to each other."""
    ones = matrices.astype(np.float32)
    rows, columns = ones.sum(axis=2), ones.sum(axis=1)
    added = rows[:, :, None] + rows[:, None] - 2 * ones @ ones.transpose(0, 2, 1)
    more, fewer = np.sqrt(columns + 1), np.sqrt(np.maximum(columns - 1, 0))
    changes = np.where(matrices, fewer[:, None], more[:, None]) - np.sqrt(columns)[:, None]
    costs = np.sqrt(added) - np.sqrt(rows)[:, None] + np.einsum("bsc,btc->bst", ones, changes)
    costs += (np.sqrt(rows).sum(axis=1) + np.sqrt(columns).sum(axis=1))[:, None, None]
    useless = np.eye(matrices.shape[1], dtype=bool) | (rows == 0)[:, :, None] | (rows == 0)[:, None]
    return np.where(useless, np.inf, costs.round(4))


def _after(matrix: Bits, step: _Step) -> Bits:
    changed = matrix.copy()
    lines = changed if step.on_rows else changed.T
    lines[step.target] ^= lines[step.source]
    return changed


def _eliminated(matrix: Bits) -> list[_Step]:
    """Clear each column with its lightest row. That always ends."""
    steps, free = [], set(range(len(matrix)))
    for column in np.argsort(matrix.sum(axis=0), kind="stable"):
        rows = np.flatnonzero(matrix[:, column]).tolist()
        free.remove(pivot := min(sorted(free.intersection(rows)), key=lambda r: matrix[r].sum()))
        for row in rows:
            if row != pivot:
                steps.append(_Step(True, pivot, row))
                matrix = _after(matrix, steps[-1])
    return steps


def _searched(matrix: Bits, width: int) -> list[_Step]:
    """Thin the matrix to one bit in each column by a beam search."""
    size, bits = matrix.shape
    best, seen = _eliminated(matrix), set()
    beam: list[tuple[Bits, list[_Step]]] = [(matrix, [])]
    while beam and len(beam[0][1]) < len(best) - 1:
        matrices = np.array([one for one, _ in beam])
        parts = _costs_of_additions(matrices), _costs_of_additions(matrices.transpose(0, 2, 1))
        costs = np.hstack([part.reshape(len(beam), -1) for part in parts]).ravel()
        parents, beam = beam, []
        for choice in np.argsort(costs, kind="stable")[: 8 * width].tolist():
            parent, move = divmod(choice, size**2 + bits**2)
            on_rows = move < size**2
            step = _Step(
                on_rows, *(divmod(move, size) if on_rows else divmod(move - size**2, bits))
            )
            thinner = _after(parents[parent][0], step)
            if len(beam) == width or costs[choice] == np.inf:
                break
            if (key := thinner.tobytes()) not in seen:
                seen.add(key)
                beam.append((thinner, [*parents[parent][1], step]))
        for thinner, steps in beam[:1]:
            best = min(best, steps + _eliminated(thinner), key=len)
    return best


def spread(parities: Bits, width: int) -> Spreading:
    """Return a short circuit for a matrix with a row for each parity, and independent columns."""
    steps, matrix = _searched(parities, width), parities
    for step in steps:
        matrix = _after(matrix, step)
    spare = iter(range(parities.shape[1], len(parities)))
    ends = [row.bit_length() - 1 if row else next(spare) for row in gf2.to_ints(matrix)]
    first = [(step.target, step.source) for step in steps if not step.on_rows]
    last = [(ends[step.source], ends[step.target]) for step in reversed(steps) if step.on_rows]
    return Spreading(first + last, ends)


def _by_steiner_trees(rows: Bits, graph: Graph, root: int) -> Cnots:
    """Complete the matrix to a square one, and leave out the gates that a zero controls."""
    size, bits = rows.shape
    others = np.setdiff1d(np.arange(size), gf2.row_reduce(rows.T)[1]).tolist()
    own = [row for row in others if row >= bits]
    strays = iter(row for row in others if row < bits)
    units = [column if column in own else next(strays) for column in range(bits, size)]
    square = np.hstack([rows, np.eye(size, dtype=np.uint8)[:, units]])

    def needed(cnots: Cnots) -> Cnots:
        held, kept = [1 << qubit if qubit < bits else 0 for qubit in range(size)], []
        for control, target in cnots:
            if held[control]:
                held[target] ^= held[control]
                kept.append((control, target))
        return cancel_pairs(kept)

    method = partial(steiner_cnots, graph=graph, root=root)
    return min(map(needed, variants(method, square)), key=len)


def spread_on(graph: Graph, parities: Bits, tries: int, ends: list[int] | None = None) -> Spreading:
    """Do as :func:`spread` does on a graph, in which each qubit touches an earlier one.

    Unless ``ends`` fixes where the parities end, a random walk looks for good places.
    """
    rng = np.random.default_rng(0)
    if ends is not None:
        rows = parities[np.argsort(ends)]
        return Spreading(min((_by_steiner_trees(rows, graph, r) for r in graph), key=len), ends)
    count = int(parities.any(axis=1).sum())  # The others stay zero, wherever they are.
    graph, order = subgraph(graph, range(count)), _near_their_bits(graph, parities, count)
    best, limit = Spreading([], np.argsort(order).tolist()), np.inf
    for attempt in range(tries if count else 0):
        trial = order.copy()
        if attempt:
            a, b = rng.integers(count, size=2)
            trial[[a, b]] = trial[[b, a]]
        cnots = _by_steiner_trees(parities[trial[:count]], graph, int(rng.integers(count)))
        if not attempt or len(cnots) < len(best.cnots):
            best = Spreading(cnots, np.argsort(trial).tolist())
        if len(cnots) <= limit:
            order, limit = trial, len(cnots)
        limit += 0.1
    return best


def _near_their_bits(graph: Graph, parities: Bits, count: int) -> Array:
    """Return a parity for each qubit, close to the bits that it holds, with the zeros last."""
    distances = np.zeros((parities.shape[1], count))
    for bit, row in enumerate(distances):
        for qubit, parent in spanning_tree(subgraph(graph, range(count)), bit).items():
            row[qubit] = 0 if parent < 0 else row[parent] + 1
    order = np.argsort(~parities.any(axis=1), kind="stable")
    places = scipy.optimize.linear_sum_assignment(parities[order[:count]] @ distances**2)[1]
    order[places] = order[:count].copy()
    return order
