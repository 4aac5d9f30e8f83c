"""The variational quantum eigensolver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from .._arrays import Array, as_count
from .._progress import ProgressBar
from ..mapping._qubit_ops import as_pauli_sum, real_coefficients
from ..simulation._adjoint import Adjoint
from ..simulation._aer import logical_qubits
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

    Exact values are minimised by L-BFGS-B, and Aer confirms the final one. Gradients come from the
    adjoint method, or from finite differences under noise and for circuits that are not unitary.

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

        def report(energy: float) -> float:
            history.append(float(energy))
            bar.advance(status=f"{len(history)}: {energy:.8f}")
            return history[-1]

        if size and shots is None:
            point, converged = _minimise(op, ansatz, point, limit, report, evaluate, options)
        elif size:
            settings = {"maxiter": max(limit, size + 2), "rhobeg": 0.2, "tol": 1e-3}
            best = scipy.optimize.minimize(
                lambda values: report(evaluate(values[None])[0, 0].real),
                point,
                method="COBYLA",
                options=settings,
            )
            point, converged = best.x, bool(best.success)
        energy = report(evaluate(point[None])[0, 0].real)
    return VQEResult(energy, point, ansatz.assign_parameters(point), tuple(history), converged)


def _minimise(
    op: SparsePauliOp,
    ansatz: QuantumCircuit,
    point: Array,
    limit: int,
    report: Callable[[float], float],
    evaluate: Evaluator,
    options: dict[str, Any],
) -> tuple[Array, bool]:
    def by_differences(values: Array) -> tuple[float, Array]:
        found = evaluate(np.vstack([values, values + _STEP * np.eye(len(values))]))[:, 0].real
        return found[0], (found[1:] - found[0]) / _STEP

    noisy = options.get("noise_model") is not None
    adjoint = None if noisy else Adjoint.of(ansatz, op, logical_qubits(ansatz))
    with_gradient = by_differences if adjoint is None else adjoint.value_and_gradient

    def objective(values: Array) -> tuple[float, Array]:
        energy, gradient = with_gradient(values)
        return report(energy), gradient

    settings = {"maxiter": limit, "ftol": 1e-11, "gtol": 1e-5, "maxcor": 30}
    best = scipy.optimize.minimize(objective, point, method="L-BFGS-B", jac=True, options=settings)
    return best.x, bool(best.success)
