"""The variational quantum eigensolver on Aer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize
from qiskit import QuantumCircuit

from .._arrays import Array, as_count
from .._progress import ProgressBar
from ..mapping._qubit_ops import as_pauli_sum, real_coefficients
from ..simulation._expectation import Evaluator
from ..simulation._sampling import check_values

_STEP = 1e-7


@dataclass(frozen=True, eq=False)
class VQEResult:
    """What :func:`vqe` found.

    Attributes:
        energy: The operator's expectation value at the end.
        parameters: The parameter values there.
        circuit: The ansatz with those values.
        history: The energy at each point that the optimiser tried.
        converged: Whether the optimiser stopped by its own criterion.
    """

    energy: float
    parameters: Array
    circuit: QuantumCircuit
    history: tuple[float, ...]
    converged: bool


def vqe(
    qubit_op: Any,
    ansatz: QuantumCircuit,
    *,
    initial_point: Any = None,
    max_iterations: int = 200,
    shots: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> VQEResult:
    """Minimise an operator's expectation value over the parameters of a circuit.

    Exact values are minimised by L-BFGS-B with finite differences, and sampled ones by COBYLA.

    Args:
        qubit_op: The Hermitian qubit operator.
        ansatz: The circuit, such as :func:`uccsd` gives.
        initial_point: Where to start; by default at zero.
        max_iterations: The most iterations that the optimiser may take.
        shots: As for :func:`expectation`.
        progress: Whether to draw a progress bar. By default long work draws one on a terminal.
        **options: ``noise_model``, ``coupling_map``, ``method`` and ``seed``, as for
            :func:`expectation`.
    """
    op = as_pauli_sum(qubit_op)
    op.coeffs = real_coefficients(op)
    evaluate = Evaluator(ansatz, [op], shots, **options)
    size, limit = ansatz.num_parameters, as_count(max_iterations, "max_iterations")
    point = check_values(ansatz, np.zeros(size) if initial_point is None else initial_point)
    history: list[float] = []
    converged = True
    with ProgressBar("VQE", None, progress) as bar:

        def energies(points: Array) -> Array:
            values = evaluate(points)[:, 0].real
            history.append(float(values[0]))
            bar.advance(status=f"{len(history)}: {values[0]:.8f}")
            return values

        def with_gradient(values: Array) -> tuple[float, Array]:
            found = energies(np.vstack([values, values + _STEP * np.eye(size)]))
            return found[0], (found[1:] - found[0]) / _STEP

        if size and shots is None:
            settings = {"maxiter": limit, "ftol": 1e-11, "gtol": 1e-5}
            best = scipy.optimize.minimize(
                with_gradient, point, method="L-BFGS-B", jac=True, options=settings
            )
            point, converged = best.x, bool(best.success)
        elif size:
            settings = {"maxiter": max(limit, size + 2), "rhobeg": 0.2, "tol": 1e-3}
            best = scipy.optimize.minimize(
                lambda values: energies(values[None])[0], point, method="COBYLA", options=settings
            )
            point, converged = best.x, bool(best.success)
        energy = float(energies(point[None])[0])  # Afresh: the least of noisy values is biased.
    return VQEResult(energy, point, ansatz.assign_parameters(point), tuple(history), converged)
