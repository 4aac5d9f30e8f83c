"""The variational quantum eigensolver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from .._arrays import Array, as_count
from .._progress import ProgressBar
from .._warn import warn
from ..devices._layout import logical_qubits
from ..mapping._laid_out import in_logical_order
from ..mapping._qubit_ops import as_pauli_sum, real_coefficients
from ..problems._conservation import conserved_spin_orders
from ..problems._spin_order import SPIN_ORDERS, spin_modes
from ..simulation._adjoint import Adjoint
from ..simulation._expectation import Evaluator
from ..simulation._sampling import check_values
from ..simulation._vqe import VQEResult as VQEResult
from ..states._encoded import QUBIT_OPERATORS, EncodedCircuit
from ..states._uccsd import check_spin_order_of

_STEP = 1e-7
_AGREEMENT = 1e-6
_OPTIONS = "noise_model", "coupling_map", "method", "seed"
_SHOT_OPTIONS = "final_shots", "sampler", "entangling", "mitigate_readout"


def vqe(
    qubit_op: Any,
    ansatz: QuantumCircuit | EncodedCircuit,
    *,
    initial_point: Any = None,
    max_iterations: int = 200,
    shots: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> VQEResult:
    """Minimise an operator's expectation value over the parameters of a circuit.

    Exact values are minimised by L-BFGS-B, and the final one comes from Aer. Gradients come from
    the adjoint method, or from finite differences under noise and for circuits that are not
    unitary. It warns if the ansatz keeps its spins in an order that the operator does not.

    Args:
        qubit_op: The Hermitian qubit operator. With an encoded ansatz it may be fermionic.
        ansatz: The circuit, such as :func:`uccsd` or :func:`ucc` gives.
        initial_point: Where to start; by default at zero.
        max_iterations: The most iterations that the optimiser may take.
        shots: The shots for each energy of the search, over all its circuits. The final energy is
            measured afresh with ``final_shots``, by default 100 times as many.
        progress: Whether to draw a progress bar. By default long work draws one on a terminal.
        **options: ``noise_model``, ``coupling_map``, ``method`` and ``seed``, as for
            :func:`expectation`. With shots also ``final_shots``, and ``sampler``, ``entangling``
            and ``mitigate_readout`` as for :func:`estimate`.
    """
    for name in options:
        if name not in _OPTIONS + _SHOT_OPTIONS:
            raise TypeError(
                f"vqe has no option {name!r}; it takes {', '.join(_OPTIONS + _SHOT_OPTIONS)}"
            )
        if name in _SHOT_OPTIONS and shots is None:
            raise TypeError(f"the option {name!r} needs shots")
    op, circuit, qubits = _checked(qubit_op, ansatz)
    size, limit = circuit.num_parameters, as_count(max_iterations, "max_iterations")
    point = check_values(circuit, np.zeros(size) if initial_point is None else initial_point)
    history: list[float] = []
    with ProgressBar("VQE", None, progress) as bar:

        def report(energy: float) -> None:
            history.append(float(energy))
            bar.advance(status=f"{len(history)}: {energy:.8f}")

        if shots is None:
            evaluate, std_error, spent = Evaluator(ansatz, [op], **options), 0.0, 0
            is_noisy = options.get("noise_model") is not None
            adjoint = Adjoint.of(circuit, op, qubits) if size and not is_noisy else None
            point, energy, converged = _minimise(evaluate, adjoint, point, limit, report)
        else:
            from ._noisy import minimise_with_shots

            found = minimise_with_shots(op, ansatz, point, shots, limit, report, **options)
            point, energy, std_error, converged, spent = found
    bound = ansatz.assign_parameters(point)
    return VQEResult(energy, point, bound, tuple(history), converged, std_error, spent)


def _checked(operator: Any, ansatz: Any) -> tuple[SparsePauliOp, QuantumCircuit, list[int]]:
    """Return the qubit operator, the plain circuit, and the qubits that the operator lies on."""
    if isinstance(ansatz, EncodedCircuit):
        circuit, qubits = ansatz.circuit, list(ansatz.qubits)
        op = as_pauli_sum(ansatz._mapped([operator])[0])
    else:
        circuit, qubits = ansatz, logical_qubits(ansatz)
        op = as_pauli_sum(in_logical_order(operator, qubits))
    op.coeffs = real_coefficients(op)
    if op.num_qubits != len(qubits):  # It is as wide as the device, or will be refused.
        return op, circuit, list(range(circuit.num_qubits))
    if not isinstance(ansatz, EncodedCircuit) or "alpha_parity" in circuit.metadata:
        check_spin_order_of(circuit, op)
    elif ansatz.spin_order and ansatz.spin_order not in (kept := _orders(operator, op, ansatz)):
        warn(
            f"the ansatz has its spins {ansatz.spin_order}, but the operator conserves them "
            + (f"only in {kept[0]} order" if kept else "in neither order")
            + ", so the ground state may be out of reach"
        )
    return op, circuit, qubits


def _orders(operator: Any, op: SparsePauliOp, state: EncodedCircuit) -> tuple[str, ...]:
    """Return the spin orders that an operator conserves; a mapped one shows only their parities."""
    if not isinstance(operator, QUBIT_OPERATORS):
        return conserved_spin_orders(operator, state.num_modes)
    patterns = op.paulis.x[abs(op.coeffs) > 1e-8 * abs(op.coeffs).max()]
    rows = state._register.bits.decode(np.vstack([patterns, np.zeros(op.num_qubits, bool)]))
    counts = ((rows ^ rows[-1])[:, spin_modes(state.num_modes, o)].sum(axis=2) for o in SPIN_ORDERS)
    return tuple(o for o, count in zip(SPIN_ORDERS, counts, strict=True) if not (count % 2).any())


def _minimise(
    evaluate: Evaluator,
    adjoint: Adjoint | None,
    point: Array,
    limit: int,
    report: Callable[[float], None],
) -> tuple[Array, float, bool]:
    """Return the best point, Aer's energy there, and whether the optimiser converged."""

    def by_differences(values: Array) -> tuple[float, Array]:
        found = evaluate(np.vstack([values, values + _STEP * np.eye(len(values))]))[:, 0].real
        return found[0], (found[1:] - found[0]) / _STEP

    def objective(values: Array) -> tuple[float, Array]:
        energy, gradient = (adjoint.value_and_gradient if adjoint else by_differences)(values)
        report(energy)
        return energy, gradient

    best = None
    if len(point):
        options = {"maxiter": limit, "ftol": 1e-11, "gtol": 1e-5, "maxcor": 30}
        best = scipy.optimize.minimize(
            objective, point, method="L-BFGS-B", jac=True, options=options
        )
        point = best.x
    report(energy := float(evaluate(point[None])[0, 0].real))
    if best is not None and abs(energy - best.fun) > _AGREEMENT * max(1, abs(energy)):
        warn(f"Aer's final energy, {energy!r}, is not the optimiser's, {float(best.fun)!r}")
    return point, energy, best is None or bool(best.success)
