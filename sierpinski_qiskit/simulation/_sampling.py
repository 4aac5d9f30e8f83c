"""Shots on Aer, and their decoding to occupations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.primitives import BitArray
from qiskit_aer.primitives import SamplerV2

from .._arrays import Array, Bits, as_bits, as_count
from ..mapping._register import register_on
from ..problems._occupations import spin_counts
from ._aer import Run, logical_qubits, prepare_run


def check_values(circuit: QuantumCircuit, parameter_values: Any) -> Array:
    """Return one value for each of the circuit's parameters."""
    if isinstance(parameter_values, Mapping):
        if missing := [name for name in circuit.parameters if name not in parameter_values]:
            raise ValueError(f"parameter_values gives nothing for {missing[0]}")
        parameter_values = [parameter_values[name] for name in circuit.parameters]
    values = np.array([] if parameter_values is None else parameter_values, float)
    if values.shape != (circuit.num_parameters,) or not np.isfinite(values).all():
        raise ValueError(f"the circuit needs {circuit.num_parameters} finite parameter values")
    return values


def measure(
    run: Run, bases: Sequence[Array], values: Array, shots: int, seed: int | None
) -> list[Bits]:
    """Return rows of qubit bits for each basis, in which 1 is X, 3 is Y, and the rest Z."""
    if not run.qubits:
        return [np.zeros((shots, 0), np.uint8) for _ in bases]
    turns = {letter: QuantumCircuit(1) for letter in (1, 3)}
    turns[1].h(0)
    turns[3].sx(0)
    if run.backend_options["noise_model"] is not None:
        turns = {k: transpile(turn, basis_gates=run.basis_gates) for k, turn in turns.items()}
    bound, pubs = run.circuit.assign_parameters(values), []
    for basis in bases:
        circuit = bound.copy()
        for qubit, letter in zip(run.qubits, basis.tolist(), strict=True):
            if letter in turns:
                circuit.compose(turns[letter], [qubit], inplace=True)
        circuit.add_register(outcomes := ClassicalRegister(len(run.qubits), "outcomes"))
        circuit.measure(run.qubits, outcomes)
        pubs.append(circuit)
    # Aer gives consecutive shots consecutive seeds, so nearby seeds would share most of them.
    spread = int(np.random.default_rng(seed).integers(1 << 31))
    sampler = SamplerV2(seed=spread, options={"backend_options": run.backend_options})
    return [_rows(result.data.outcomes) for result in sampler.run(pubs, shots=shots).result()]


def _rows(shots: BitArray) -> Bits:
    packed = shots.array.reshape(-1, shots.array.shape[-1])[:, ::-1]
    return np.unpackbits(packed, axis=1, count=shots.num_bits, bitorder="little")


def decode_counts(
    counts: Mapping[str, int] | BitArray,
    mapper: Any,
    num_particles: tuple[int, int] | int | None = None,
) -> BitArray:
    """Turn measured qubits into occupations, keeping the shots with the right particle number.

    Args:
        counts: Counts by bit string, or a sampler's ``BitArray``.
        mapper: The mapper or encoding, tapered or not.
        num_particles: Keep only the shots with this total, or with these numbers of alpha and
            beta electrons, alpha modes being the first half.

    Returns:
        One shot a row, with mode j as bit j. Its bit strings so have beta on the left and alpha on
        the right, as qiskit-addon-sqd takes them. ``get_counts()`` tallies them.

    Example:
        >>> from sierpinski_qiskit import Encoding
        >>> decode_counts({"11": 5, "01": 2}, Encoding.parity(2), 1).get_counts()
        {'01': 5}
    """
    if isinstance(counts, BitArray):
        return _decode(_rows(counts), mapper, num_particles)
    if not isinstance(counts, Mapping) or not counts:
        raise ValueError("counts must be a BitArray, or a dict from bit strings to counts")
    if not all(isinstance(key, str) for key in counts):
        raise ValueError("the keys of counts must be bit strings")
    rows = as_bits([as_bits(key.replace(" ", ""), "a key") for key in counts], "the counts")
    repeats = [as_count(count, "a count", 0) for count in counts.values()]
    return _decode(rows.repeat(repeats, axis=0), mapper, num_particles)


def _decode(rows: Bits, mapper: Any, num_particles: Any) -> BitArray:
    occupations = register_on(mapper, rows.shape[1]).bits.decode(rows)
    occupations = occupations[_has_particles(occupations, num_particles)]
    packed = np.packbits(occupations, axis=1, bitorder="little")[:, ::-1]
    return BitArray(np.ascontiguousarray(packed), occupations.shape[1])


def _has_particles(occupations: Bits, num_particles: Any) -> Array:
    size = occupations.shape[1]
    if num_particles is None:
        return np.ones(len(occupations), bool)
    if np.ndim(num_particles) == 0:
        if (total := as_count(num_particles, "num_particles", 0)) > size:
            raise ValueError(f"more electrons than orbitals: {total} in {size} modes")
        return np.asarray(occupations.sum(axis=1) == total)
    if size % 2:
        raise ValueError(f"{size} modes do not divide into alpha and beta; give a total")
    found = occupations.reshape(len(occupations), 2, size // 2).sum(axis=2)
    return np.asarray((found == spin_counts(num_particles, size // 2)).all(axis=1))


def sample_occupations(
    circuit: QuantumCircuit,
    mapper: Any,
    shots: int = 1024,
    *,
    num_particles: tuple[int, int] | int | None = None,
    parameter_values: Any = None,
    noise_model: Any = None,
    coupling_map: Any = None,
    method: str | None = None,
    seed: int | None = None,
) -> BitArray:
    """Measure a circuit's state on Aer, and decode the shots as :func:`decode_counts` does.

    The other arguments are those of :func:`expectation`.
    """
    register = register_on(mapper, len(logical_qubits(circuit)))
    _has_particles(np.zeros((0, register.encoding.num_modes), np.uint8), num_particles)
    values, count = check_values(circuit, parameter_values), as_count(shots, "shots")
    options = {"noise_model": noise_model, "coupling_map": coupling_map, "method": method}
    run = prepare_run(circuit, exact=False, seed=seed, **options)
    (rows,) = measure(run, [np.zeros(len(run.qubits))], values, count, seed)
    return _decode(rows, register.mapper, num_particles)
