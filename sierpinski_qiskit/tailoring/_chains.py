"""One run of the annealer, from an encoding to a better one."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import numpy as np

from .. import gf2
from .._arrays import Array
from ..devices._placement import Region
from ..encoding._encoding import Encoding
from ..encoding._from_paulis import phase_mod_two
from ._anneal_general import Measure, anneal_general
from ._anneal_weight import Tallies, anneal_weight
from ._lanes import LANES
from ._moves import State
from ._terms import TermBits, aligned_zeros

#: (how many of the gates, how many moves in five are exchanges).
ALL_MOVES, CNOT_MOVES, EXCHANGE_MOVES = (5, 1), (2, 0), (2, 5)
_COLDEST, _QUENCH = 0.035, 0.008
_LEVELS = 100
_SECONDS_A_CALL = 0.1


class Chain(NamedTuple):
    """A run to make.

    Attributes:
        start: The encoding to start from.
        heat: The first temperature, as a share of the weight of one Majorana's terms.
        seconds: Its length, in the nominal seconds of ``Landscape.step_seconds``.
        seed: Its seed.
        region: The tree of device qubits that the encoding lies on, if any.
        base: The base of the soft maximum, or 0 to minimise the sum.
        moves: Which moves to make.
    """

    start: Encoding
    heat: float
    seconds: float
    seed: int
    region: Region | None = None
    base: float = 0.0
    moves: tuple[int, int] = ALL_MOVES


class Landscape:
    """The terms that chains work on, and a view of the chains that run in this process."""

    def __init__(self, terms: TermBits) -> None:
        self.terms = terms
        self.stopped = threading.Event()
        self.running: dict[int, tuple[Array, Region | None]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.terms,)

    def step_seconds(self, general: bool, base: float = 0) -> float:
        """Return a nominal time for one move. It sets numbers of steps, and is never measured."""
        size, blocks = len(self.terms.members) // 2, len(self.terms.weights) // LANES
        if general:
            return 1e-9 * (120 + blocks * size * (9 if base else 4))
        used = float(np.bitwise_count(self.terms.spans.view(np.uint64)).mean()) * -(-blocks // 64)
        return 1e-9 * (70 + size / 8 + 11 * used + blocks)


def _restore(terms: TermBits) -> Landscape:
    return Landscape(TermBits._make([*map(np.array, terms[:-1]), terms.mass]))


def _state(terms: TermBits, encoding: Encoding, seed: int) -> State:
    size, table = encoding.num_modes, encoding._table
    parts = np.stack([gf2.unpack(part, size).T for part in (table.x, table.z)], axis=1)
    columns = aligned_zeros(size, 2, len(terms.weights))
    for qubit, part in np.ndindex(size, 2):
        columns[qubit, part] = np.bitwise_xor.reduce(terms.members[parts[qubit, part] > 0])
    holders = gf2.pack(parts.reshape(2 * size, 2 * size)).view(np.int64).reshape(size, 2, -1)
    rows = np.stack([table.x, table.z], axis=1).view(np.int64)
    changes = np.zeros((size + 2, 5), np.int64)
    return State(columns, holders, rows, rows.copy(), changes, np.array([seed], np.uint64))


def encoding_of_rows(rows: Array, region: Region | None) -> Encoding:
    """Return the encoding with these Majoranas, up to signs, whose vacuum is |0...0>."""
    x, z = (gf2.unpack(rows[::2, part], len(rows) // 2) for part in range(2))
    qubits = None if region is None else region.qubits
    return Encoding.from_matrix(
        x.T, phase=phase_mod_two(x, z), device_qubits=qubits, name="tailored"
    )


def run_chain(landscape: Landscape, chain: Chain) -> Encoding:
    """Cool geometrically, quench, and return the best encoding met."""
    terms, size = landscape.terms, chain.start.num_modes
    state, general = _state(terms, chain.start, chain.seed), bool(chain.region or chain.base)
    anneal: Any = anneal_general if general else anneal_weight
    memory: Measure | Tallies
    if general:
        parents = np.array(chain.region.parents if chain.region else [], np.int64)
        scratch = aligned_zeros(size, 2, LANES), aligned_zeros(size.bit_length(), LANES)
        memory = Measure(parents, float(chain.base), *scratch, np.full(2, 1 << 62))
    else:
        memory = Tallies(*(np.zeros(shape, np.int64) for shape in ((size, 5), (4096, 8), 3)))
    load = (np.bitwise_count(terms.members.view(np.uint64)) @ terms.weights).mean()
    heats = np.geomspace(chain.heat, min(_COLDEST, chain.heat), _LEVELS)
    heats = np.append(heats, np.geomspace(heats[-1], _QUENCH, _LEVELS // 20))
    heats = heats.repeat(1 + int(chain.seconds / len(heats) / _SECONDS_A_CALL))
    steps = 1 + int(chain.seconds / len(heats) / landscape.step_seconds(general, chain.base))
    for heat in heats.tolist():
        if landscape.stopped.is_set():
            break
        anneal(state, terms, memory, steps, heat * load, *chain.moves)
        landscape.running[chain.seed] = state.best_rows.copy(), chain.region
    result = encoding_of_rows(state.best_rows, chain.region)
    landscape.running.pop(chain.seed, None)
    return result
