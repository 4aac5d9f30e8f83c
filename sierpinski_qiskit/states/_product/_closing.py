"""The gates that take r qubits, and others in |0>, to a given encoding in any order of qubits."""

from __future__ import annotations

import itertools

import numpy as np

from ... import gf2
from ..._arrays import Array, Bits
from ...synthesis._cnots import Cnots
from ...synthesis._program import Op
from ._beam import CX, CZ
from ._parities import combine
from ._writer import gate_ops

_POWERS_OF_S = "s", "z", "sdg"
#: The most bits in the table of what each possible CZ does.
_MOST_TABLE_BITS = 4e7


def closing_cnots(matrix: Bits, tries: int) -> tuple[Cnots, list[int]]:
    """Return CNOTs that take |u, 0> to |matrix u>, and the wire on which each of its bits ends."""
    used = np.flatnonzero(matrix.any(axis=1)).tolist()
    attempts = (_Thinning(matrix[used], seed).run() for seed in range(tries))
    best = min(attempts, key=lambda attempt: len(attempt.first) + len(attempt.last))
    heads = [used[row] for row in np.nonzero(best.matrix.T)[1]]
    wires = np.argsort(heads + sorted(set(range(len(matrix))) - set(heads))).tolist()
    last = [(wires[used[source]], wires[used[target]]) for source, target in reversed(best.last)]
    return best.first + last, wires


class _Thinning:
    """Takes gates off both ends of a matrix, until each of its columns has a single one."""

    def __init__(self, matrix: Bits, seed: int) -> None:
        self.matrix, self.rng = matrix.astype(np.float32), np.random.default_rng(seed)
        self.first, self.last = Cnots(), Cnots()

    def run(self) -> _Thinning:
        while self.matrix.sum() > self.matrix.shape[1]:
            by_row, by_column = self._best(self.matrix), self._best(self.matrix.T)
            if max(by_row, by_column)[0] < 1:
                self._eliminate()
            elif by_row > by_column:
                self._add_row(*by_row[1:])
            else:
                self._add_column(*by_column[1:])
        return self

    def _best(self, rows: Array) -> tuple[float, int, int]:
        """Return the most ones that adding one row to another removes, and those rows."""
        overlaps = rows @ rows.T
        gains = 2 * overlaps - overlaps.diagonal()[:, None]
        gains += self.rng.random(gains.shape, np.float32) / 2
        np.fill_diagonal(gains, 0)
        source, target = divmod(int(gains.argmax()), len(rows))
        return float(gains[source, target]), source, target

    def _add_row(self, source: int, target: int) -> None:
        self.matrix[target] = self.matrix[target] != self.matrix[source]
        self.last.append((source, target))

    def _add_column(self, source: int, target: int) -> None:
        self.matrix[:, target] = self.matrix[:, target] != self.matrix[:, source]
        self.first.append((target, source))

    def _eliminate(self) -> None:
        """Clear the row and the column of the entry that has the fewest others in them."""
        others = self.matrix.sum(axis=1)[:, None] + self.matrix.sum(axis=0) - 2
        costs = np.where((self.matrix > 0) & (others > 0), others, np.inf)
        row, column = divmod(int(costs.argmin()), costs.shape[1])
        for other in np.flatnonzero(self.matrix[:, column]).tolist():
            if other != row:
                self._add_row(row, other)
        for other in np.flatnonzero(self.matrix[row]).tolist():
            if other != column:
                self._add_column(column, other)


def with_phase(cnots: Cnots, phase: Array) -> list[Op]:
    """Return the CNOTs with the S and CZ gates among them that multiply |u> by i^(uᵀ phase u).

    An S on any parity that a wire holds at some time costs nothing. What those leave is thinned by
    the CZ, on any two parities that are held together, that removes the most.
    """
    size = len(phase)
    held, pairs = _parities_held(cnots, size)
    bits, (rows, columns) = gf2.from_ints([h[2] for h in held], size), np.triu_indices(size, 1)
    squares = gf2.to_ints(bits[:, rows] & bits[:, columns])
    # Each square is tagged with its number, so that what is left of a sum says what went into it.
    free = gf2.reduced_basis(row | 1 << len(rows) + number for number, row in enumerate(squares))
    free = {pivot: row for pivot, row in free.items() if pivot < len(rows)}
    wanted = (phase[rows, columns] % 2).astype(np.uint8)
    paid = _paid_pairs(bits, pairs, free, wanted)
    for first, second in paid:
        wanted ^= _products(bits[first], bits[second])
    rest = gf2.to_ints(wanted[None])[0]
    rest ^= combine(
        rest & sum(1 << pivot for pivot in free), [free.get(p, 0) for p in range(len(rows))]
    )
    powers = gf2.from_ints([rest >> len(rows)], len(held))[0].astype(np.int64)
    made = powers @ bits + 2 * sum(bits[first] & bits[second] for first, second in paid)
    powers[:size] += phase.diagonal() - made
    slots: list[list[Op]] = [[], *(gate_ops((*cnot, CX)) for cnot in cnots)]
    for (time, wire, _), power in zip(held, (powers % 4).tolist(), strict=True):
        slots[time] += [(_POWERS_OF_S[power - 1], wire, -1, 0.0)] * (power > 0)
    for first, second in paid:
        slots[held[second][0]] += gate_ops((held[first][1], held[second][1], CZ))
    return [op for slot in slots for op in slot]


def _parities_held(
    cnots: Cnots, size: int
) -> tuple[list[tuple[int, int, int]], list[tuple[int, int]]]:
    """Return (time, wire, parity) for all that is ever held, and the pairs held together."""
    held = [(0, wire, 1 << wire) for wire in range(size)]
    pairs = list(itertools.combinations(range(size), 2))
    latest = {wire: wire for wire in range(size)}
    for time, (control, target) in enumerate(cnots, 1):
        parity = held[latest[control]][2] if control in latest else 0
        parity ^= held[latest.pop(target)][2] if target in latest else 0
        pairs += [(other, len(held)) for other in latest.values()]
        latest[target] = len(held)
        held.append((time, target, parity))
    return held, pairs


def _products(first: Bits, second: Bits) -> Bits:
    """Return the pairs of bits whose products sum to that of two parities, for one or many."""
    rows, columns = np.triu_indices(first.shape[-1], 1)
    return first[..., rows] & second[..., columns] ^ first[..., columns] & second[..., rows]


def _paid_pairs(
    bits: Bits, pairs: list[tuple[int, int]], free: dict[int, int], wanted: Bits
) -> list[tuple[int, int]]:
    """Choose CZ gates that make up the wanted products, but for those of the free gates."""
    room = int(_MOST_TABLE_BITS / (1 + len(wanted)))
    if not wanted.any() or room < 2 * len(wanted):
        return [pairs[pair] for pair in np.flatnonzero(wanted)]
    later = pairs[len(wanted) :]
    pairs = pairs[: len(wanted)] + later[:: 1 + len(later) // room]
    firsts, seconds = np.array(pairs).T
    table = gf2.pack(np.vstack([wanted, _products(bits[firsts], bits[seconds])]))
    rows = gf2.ints_to_words([row % (1 << len(wanted)) for row in free.values()], len(wanted))
    for pivot, row in zip(free, rows, strict=True):
        table[table[:, pivot // 64] >> pivot % 64 & 1 == 1] ^= row
    rest, paid = table[0], []
    while rest.any():
        best = int(np.bitwise_count(table[1:] ^ rest).sum(axis=1).argmin())
        rest = rest ^ table[1 + best]
        paid.append(pairs[best])
    return paid
