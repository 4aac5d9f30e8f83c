"""The exact ground state, and the few qubits on which it can be approximated."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from .. import gf2
from .._arrays import POWERS_OF_I, Array
from ..encoding._encoding import Encoding
from ..mapping._mapper import EncodingMapper
from ..mapping._qubit_ops import real_coefficients
from ..mapping._tapering import TaperedMapper
from ..problems._spin_order import spin_modes
from ..problems._systems import System

_DENSE_UP_TO = 200


def counted_modes(system: System) -> list[list[int]]:
    """Return the sets of modes whose numbers of particles are conserved."""
    if system.spin_order is not None:
        return list(spin_modes(system.num_modes, system.spin_order).tolist())
    return [list(range(system.num_modes))] if system.conserves_number else []


def num_determinants(system: System) -> int:
    """Return the number of Fock states that have the reference's numbers of particles."""
    groups, filled = counted_modes(system), system.occupations
    if not groups:
        return 1 << system.num_modes
    return math.prod(math.comb(len(modes), int(filled[modes].sum())) for modes in groups)


def lowest_state(matrix: Any, tolerance: float = 1e-13) -> tuple[float, Array]:
    """Return the lowest eigenvalue of a sparse symmetric matrix, and its vector."""
    size = matrix.shape[0]
    if size <= _DENSE_UP_TO:
        values, vectors = np.linalg.eigh(matrix.toarray())
        return float(values[0]), vectors[:, 0]
    shift = 1.1 * float(abs(matrix).sum(axis=1).max()) or 1.0  # ARPACK cannot find a zero.
    guess = np.random.default_rng(0).normal(size=size)
    values, vectors = scipy.sparse.linalg.eigsh(
        matrix - shift * scipy.sparse.eye_array(size), k=1, which="SA", v0=guess, tol=tolerance
    )
    return float(values[0]) + shift, vectors[:, 0]


class Hamiltonian:
    """A real Hamiltonian between Fock states, which are integers with bit j for mode j.

    Attributes:
        flips: A basis of the changes of occupations that its terms make, by pivot.
        num_patterns: How many different changes they make.
        size: The sum of its coefficients' sizes, which bounds its energies.
        masks: The sets of modes whose numbers of particles it conserves.
    """

    def __init__(self, system: System) -> None:
        op = EncodingMapper(Encoding.jordan_wigner(system.num_modes)).map(system.operator)
        x, z = (np.array(gf2.to_ints(bits), np.int64) for bits in (op.paulis.x, op.paulis.z))
        factors = real_coefficients(op) * POWERS_OF_I[np.bitwise_count(x & z) % 4]
        if abs(factors.imag).max() > 1e-10 * abs(factors[(x | z) != 0]).max(initial=0):
            raise ValueError(
                "the Hamiltonian has complex matrix elements, but ground_state prepares real "
                "states; use real orbitals, or vqe with a complex ansatz"
            )
        order = np.argsort(x, kind="stable")
        patterns, starts = np.unique(x[order], return_index=True)
        parts = (np.split(column[order], starts[1:]) for column in (z, factors.real))
        self._terms = list(zip(patterns.tolist(), *parts, strict=True))
        self.flips = gf2.reduced_basis(patterns.tolist())
        self.size = float(abs(factors).sum()) or 1.0
        self.num_patterns = len(patterns)
        self.masks = [sum(1 << mode for mode in modes) for modes in counted_modes(system)]

    def matrix(self, states: Array) -> Any:
        """Return the sparse matrix among some Fock states, in their order."""
        order = np.argsort(states)
        ordered, rows, columns, values = states[order], [], [], []
        for x, z, factors in self._terms:
            places = np.searchsorted(ordered, ordered ^ x) % len(ordered)
            sources = np.flatnonzero(ordered[places] == ordered ^ x)
            found = (1.0 - 2 * (np.bitwise_count(ordered[sources, None] & z) & 1)) @ factors
            sources = sources[kept := abs(found) > 1e-13 * abs(factors).max()]
            rows.append(order[places[sources]])
            columns.append(order[sources])
            values.append(found[kept])
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return scipy.sparse.csr_array(entries, shape=(len(states), len(states)))

    def particle_sectors(self, states: Array) -> Array:
        """Return a number for each state that is the same where the numbers of particles are."""
        labels = np.zeros(len(states), np.int64)
        for mask in self.masks:
            labels = 64 * labels + np.bitwise_count(states & mask)
        return labels


class Solution(NamedTuple):
    """The ground state, in the symmetry sector where it lies.

    Attributes:
        energy: Its energy, without the constant.
        states: The sector's Fock states.
        matrix: The Hamiltonian among them.
        vector: The ground state's amplitudes.
        start: The place of the largest amplitude.
    """

    energy: float
    states: Array
    matrix: Any
    vector: Array
    start: int

    @property
    def reference(self) -> int:
        """The Fock state from which circuits start."""
        return int(self.states[self.start])


def _determinants(system: System) -> Array:
    groups = counted_modes(system)
    states = np.zeros(1, np.int64) if groups else np.arange(1 << system.num_modes)
    for modes in groups:
        choices = itertools.combinations(modes, int(system.occupations[modes].sum()))
        parts = [sum(1 << mode for mode in filled) for filled in choices]
        states = (states[:, None] | np.array(parts, np.int64)).ravel()
    return np.sort(states)


def _modulo(changes: Array, flip: int) -> Array:
    return np.where(changes & flip & -flip, changes ^ flip, changes)


def solve(
    system: System, hamiltonian: Hamiltonian, within: TaperedMapper | None = None
) -> Solution:
    """Diagonalise in each symmetry sector. The reference's own sector wins a tie."""
    states = _determinants(system)
    if within is not None:
        for symmetry, parity in zip(gf2.to_ints(within.symmetries), within.sector, strict=True):
            states = states[np.bitwise_count(states & symmetry) % 2 == parity]
        if not len(states):
            raise ValueError("no state with these particle numbers lies in the tapered sector")
    reference = gf2.to_ints(system.occupations[None])[0]
    sectors = states ^ reference
    for flip in hamiltonian.flips.values():
        sectors = _modulo(sectors, flip)
    whole, sectors = hamiltonian.matrix(states), np.unique(sectors, return_inverse=True)[1]
    floors, diagonal = np.full(sectors.max() + 1, np.inf), whole.diagonal()
    np.minimum.at(floors, sectors, diagonal + abs(diagonal) - abs(whole).sum(axis=1))  # Gershgorin.
    best, bar = None, np.inf
    for sector, floor in enumerate(floors):
        if floor < bar:
            inside = np.flatnonzero(sectors == sector)
            energy, vector = lowest_state(matrix := whole[inside][:, inside])
            if energy < bar:
                start = (abs(vector).round(7) + 1e-8 * (states[inside] == reference)).argmax()
                best = Solution(energy, states[inside], matrix, vector, int(start))
                bar = energy - 1e-11 * hamiltonian.size
    assert best is not None
    return best


def spanned(start: int, flips: Sequence[int]) -> Array:
    """Return what each subset of the flips makes of a state. Bit j of the place is flip j."""
    states = np.array([start])
    for flip in flips:
        states = np.append(states, states ^ flip)
    return states


def ranked_flips(solution: Solution) -> list[int]:
    """Return a basis of the sector's flips, each bringing in the most weight that is left."""
    changes = rest = solution.states ^ solution.reference
    weights, basis = (solution.vector**2).round(14), []
    while rest.any():
        classes, members = np.unique(rest, return_inverse=True)
        heaviest = classes[1 + np.bincount(members, weights)[1:].round(12).argmax()]
        basis.append(int(changes[np.where(rest == heaviest, weights, -1).argmax()]))
        rest = _modulo(rest, int(heaviest))
    return basis


def truncation_error(solution: Solution, basis: Sequence[int]) -> float:
    """Return the energy that is lost by allowing only some flips of the reference."""
    rest = solution.states ^ solution.reference
    for flip in gf2.reduced_basis(basis).values():
        rest = _modulo(rest, flip)
    inside = np.flatnonzero(rest == 0)
    return lowest_state(solution.matrix[inside][:, inside])[0] - solution.energy
