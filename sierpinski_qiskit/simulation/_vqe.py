"""The result of ``vqe``. Pickles name this module, so the class stays here."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit import QuantumCircuit

from .._arrays import Array
from ..states._encoded import EncodedCircuit


@dataclass(frozen=True, eq=False)
class VQEResult:
    """What :func:`vqe` found.

    Attributes:
        energy: The operator's expectation value at the end.
        parameters: The parameter values there.
        circuit: The ansatz with those values, encoded if the ansatz was.
        history: The energy at each point that the optimiser tried, or with shots at each step.
        converged: Whether the optimiser stopped by its own criterion.
        std_error: The standard error of ``energy``, which is 0 without shots.
        shots: All the shots that were spent.
    """

    energy: float
    parameters: Array
    circuit: QuantumCircuit | EncodedCircuit
    history: tuple[float, ...]
    converged: bool
    std_error: float = 0.0
    shots: int = 0
