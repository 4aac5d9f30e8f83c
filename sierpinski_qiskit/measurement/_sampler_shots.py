"""The shots of a plan, from a sampler of the caller's."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator

from .._arrays import Array
from ..devices._gates import BASIS_GATES, CLIFFORD_GATES, in_gates
from ..states._encoded import EncodedCircuit
from ._circuits import as_pubs
from ._outcomes import Outcomes
from ._plan import MeasurementPlan
from ._schedule import batches

# Where the simulators among the samplers keep a seed: Qiskit's and Aer's, then the backends' own.
_SEEDS = (("_seed",), ("options", "seed_simulator"), ("options", "simulator", "seed_simulator"))


def backend_of(sampler: Any) -> Any:
    """Return the backend that a sampler runs on, if it has one."""
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    return backend() if callable(backend) else backend


def noise_of(sampler: Any) -> Any:
    """Return the noise model of a sampler that runs on Aer, if it has one."""
    backend = backend_of(sampler)
    return backend.options.noise_model if isinstance(backend, AerSimulator) else None


class SamplerShots:
    """Runs plans on one state, which may have parameters, in one job for each call."""

    def __init__(self, state: EncodedCircuit, sampler: Any) -> None:
        if not callable(getattr(sampler, "run", None)) or hasattr(sampler, "target"):
            raise TypeError(f"sampler must be a BaseSamplerV2, not {type(sampler).__name__}")
        self._state, self._sampler, self._jobs = state, sampler, 0

    def run(
        self, plan: MeasurementPlan, points: Array, shots: int, calibrated: bool
    ) -> list[list[Outcomes]]:
        """Return the outcomes of each circuit, for each row of parameter values."""
        schedule, pubs, places = batches(plan._shares(calibrated), shots), [], []
        for row, point in enumerate(points):
            state = self._state.assign_parameters(point) if len(point) else self._state
            circuits = self._runnable(plan.circuits(state, mitigate_readout=calibrated))
            more, owners = as_pubs(circuits, *schedule, state)
            pubs += more
            places += [(row, owner) for owner in owners]
        with self._fresh_seed() as shared:
            results = self._sampler.run(pubs).result()
        self._jobs += 1
        found: list[list[list[Outcomes]]] = [[[] for _ in schedule[1]] for _ in points]
        for (row, owner), result in zip(places, results, strict=True):
            outcomes = Outcomes.of(result)
            if shared:
                outcomes = outcomes._replace(draws=np.arange(len(outcomes.rows)))
            found[row][owner].append(outcomes)
        return [[Outcomes.join(parts) for parts in row] for row in found]

    def _runnable(self, circuits: list[QuantumCircuit]) -> list[QuantumCircuit]:
        """Write circuits that lie on no backend in gates that the sampler knows, and its noise."""
        if self._state.device is not None and self._state.device.target is not None:
            return circuits
        basis = {*BASIS_GATES, *CLIFFORD_GATES, "p", "u", "reset"}
        if (model := noise_of(self._sampler)) is not None:
            basis = {*model.basis_gates} & {*backend_of(self._sampler).target.operation_names}
        return [in_gates(circuit, sorted({*basis, "measure"})) for circuit in circuits]

    @contextlib.contextmanager
    def _fresh_seed(self) -> Iterator[bool]:
        """Keep a seeded simulator from repeating its shots, and yield whether its PUBs still do.

        Each starts every job from its seed. ``StatevectorSampler`` and the runtime's local mode
        start every PUB from it, and only the first can be given a generator instead.
        """
        for *path, name in _SEEDS:
            holder = functools.reduce(lambda at, key: getattr(at, key, None), path, self._sampler)
            if isinstance(seed := getattr(holder, name, None), Integral):
                break
        else:
            yield False
            return
        rng = np.random.default_rng([abs(int(seed)), self._jobs])
        takes_generator = isinstance(self._sampler, StatevectorSampler)
        setattr(holder, name, rng if takes_generator else int(rng.integers(1 << 31)))
        try:
            yield "simulator" in path
        finally:
            setattr(holder, name, seed)
