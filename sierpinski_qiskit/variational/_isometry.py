"""Few CNOTs that spread some bits into given parities, on any of the qubits.

The bits start on the first qubits, and the others start at zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import gf2
from .._arrays import Array, Bits
from ..synthesis._cnots import Cnots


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
