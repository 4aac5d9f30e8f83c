"""The lowest energy in one particle sector, by diagonalising the qubit operator there."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from .. import gf2
from .._arrays import POWERS_OF_I, Array, offsets_of
from .._jit import kernel, popcount
from .._limits import require_memory
from .._progress import ProgressBar
from ..mapping._qubit_ops import as_pauli_sum, real_coefficients
from ..mapping._register import Register, register_on
from ..mapping._tapering import TaperedMapper
from ..problems._occupations import spin_counts

_DENSE_UP_TO = 500
_ROWS_AT_A_TIME = 1 << 10


def exact_energy(
    qubit_op: Any,
    mapper: Any,
    num_particles: tuple[int, int],
    *,
    progress: bool | None = None,
) -> float:
    """Return the lowest eigenvalue among the states with given numbers of electrons.

    Args:
        qubit_op: The mapped Hamiltonian, on at most 63 qubits.
        mapper: The mapper or encoding that gave it. A tapered one narrows the states further.
        num_particles: The numbers of alpha and beta electrons, alpha modes being the first half.
        progress: Whether to draw a progress bar. By default long work draws one on a terminal.

    Raises:
        TooLargeError: The sector's matrix would not fit in memory.
    """
    op = as_pauli_sum(qubit_op)
    coeffs, register = real_coefficients(op), register_on(mapper, op.num_qubits)
    orbitals, odd = divmod(register.encoding.num_modes, 2)
    if odd:
        raise ValueError(f"{2 * orbitals + 1} modes do not divide into alpha and beta")
    counts = spin_counts(num_particles, orbitals)
    dimension = math.prod(math.comb(orbitals, count) for count in counts)
    what = f"exact diagonalisation over {dimension:,} determinants"
    require_memory(dimension * (400 + 12 * orbitals), what, "choose an active space")
    if op.num_qubits > 63:
        raise ValueError(f"exact diagonalisation takes at most 63 qubits, not {op.num_qubits}")
    x, z = _numbers(op.paulis.x), _numbers(op.paulis.z)
    order = np.argsort(x, kind="stable")
    flips, sizes = np.unique(x, return_counts=True)
    factors = (coeffs * POWERS_OF_I[np.bitwise_count(x & z) % 4])[order]
    terms = flips, offsets_of(sizes), z[order], factors
    # A flip of four modes keeps the numbers of about a quarter of the states, at half filling.
    require_memory(dimension * len(flips) // 20, what, "choose an active space")
    states, blocks = _sector(register, orbitals, counts), []
    with ProgressBar("Building the matrix", len(states), progress) as bar:
        for start in range(0, len(states), _ROWS_AT_A_TIME):
            blocks.append(_block(states, states[start : start + _ROWS_AT_A_TIME], terms))
            if not start:
                scale = 3 * len(states) / blocks[0].shape[0]
                require_memory(scale * blocks[0].data.nbytes, what, "choose an active space")
            bar.advance(blocks[-1].shape[0])
    matrix = scipy.sparse.vstack(blocks, format="csr")
    if len(states) <= _DENSE_UP_TO or not matrix.nnz:
        return float(np.linalg.eigvalsh(matrix.toarray())[0]) if matrix.nnz else 0.0
    guess = np.random.default_rng(0).normal(size=len(states))
    # ARPACK cannot converge on an eigenvalue of zero, so shift the whole spectrum below that.
    shift = 1.1 * float(abs(matrix).sum(axis=1).max())
    matrix = matrix - shift * scipy.sparse.eye_array(len(states))
    (lowest,), _ = scipy.sparse.linalg.eigsh(matrix, k=1, which="SA", v0=guess, tol=1e-12)
    return float(lowest) + shift


def _numbers(bits: Array) -> Array:
    return np.asarray(bits @ (1 << np.arange(bits.shape[1], dtype=np.int64)), np.int64)


def _sector(register: Register, orbitals: int, counts: tuple[int, int]) -> Array:
    """Return the basis states of the sector as sorted integers."""
    alpha, beta = (
        np.array(
            [
                [mode in filled for mode in range(orbitals)]
                for filled in itertools.combinations(range(orbitals), count)
            ]
        )
        for count in counts
    )
    rows = np.hstack([alpha.repeat(len(beta), axis=0), np.tile(beta, (len(alpha), 1))])
    if isinstance(tapered := register.mapper, TaperedMapper):
        rows = rows[(gf2.multiply(rows, tapered.symmetries.T) == tapered.sector).all(axis=1)]
    if not len(rows):
        raise ValueError("no state with these particle numbers lies in the tapered sector")
    return np.sort(_numbers(register.bits.encode(rows)))


def _block(states: Array, chosen: Array, terms: tuple[Array, Array, Array, Array]) -> Any:
    room = len(chosen) * min(len(terms[0]), len(states))
    starts = np.zeros(len(chosen) + 1, np.int64)
    columns, values = np.empty(room, np.int32), np.empty(room, complex)
    _fill_rows(states, chosen, *terms, starts, columns, values)
    values = values[: starts[-1]] if terms[3].imag.any() else values[: starts[-1]].real
    parts = values.copy(), columns[: starts[-1]].copy(), starts
    return scipy.sparse.csr_array(parts, shape=(len(chosen), len(states)))


@kernel
def _fill_rows(
    states: Array,
    chosen: Array,
    flips: Array,
    flip_starts: Array,
    z_masks: Array,
    factors: Array,
    starts: Array,
    columns: Array,
    values: Array,
) -> None:
    """Write rows of the transposed matrix, which has the same eigenvalues."""
    used = 0
    for row in range(len(chosen)):
        for flip in range(len(flips)):
            value = 0j
            for term in range(flip_starts[flip], flip_starts[flip + 1]):
                value += factors[term] * (1 - 2 * (popcount(z_masks[term] & chosen[row]) & 1))
            wanted, low, high = chosen[row] ^ flips[flip], 0, len(states) - 1
            while value != 0 and low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if states[middle] < wanted else (low, middle)
            if value != 0 and states[low] == wanted:
                columns[used], values[used] = low, value
                used += 1
        starts[row + 1] = used
