"""Expectation values on Aer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2
from qiskit_nature.second_q.operators import FermionicOp

from .. import gf2
from .._arrays import Array, as_count
from ..devices._layout import logical_qubits
from ..mapping._laid_out import in_logical_order
from ..mapping._mapper import apply_to_each
from ..mapping._qubit_ops import as_pauli_sum
from ..states._encoded import EncodedCircuit
from ._aer import prepare_run
from ._sampling import as_state, check_values, measure, on_meant_qubits

_ESTIMATOR_UP_TO = 4000


class Evaluator:
    """A circuit and observables that are prepared once, and evaluated at many parameter values."""

    def __init__(
        self,
        circuit: QuantumCircuit | EncodedCircuit,
        observables: Sequence[Any],
        shots: int | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        if isinstance(circuit, EncodedCircuit):
            circuit, options["coupling_map"] = on_meant_qubits(circuit, options.get("coupling_map"))
            observables, qubits = circuit._mapped(list(observables)), list(circuit.qubits)
            circuit = circuit.circuit
        else:
            qubits = logical_qubits(circuit)
            observables = [in_logical_order(op, qubits) for op in observables]
        self._ops, qubits = _on_shared_qubits(
            list(map(as_pauli_sum, observables)), qubits, circuit.num_qubits
        )
        #: For each observable, whether its coefficients are real.
        self.is_real = [not op.coeffs.imag.any() for op in self._ops]
        self._shots = None if shots is None else as_count(shots, "shots")
        self._rng = np.random.default_rng(seed)
        self._run = prepare_run(circuit, exact=shots is None, qubits=qubits, **options)

    def __call__(self, points: Array) -> Array:
        """Return a row of complex values, one an observable, for each row of parameter values."""
        results = np.zeros((len(points), len(self._ops)), complex)
        parts: list[SparsePauliOp] = []  # Each has real coefficients, at most 1, and no constant.
        factors: list[tuple[int, complex]] = []
        for number, op in enumerate(self._ops):
            acts = (op.paulis.x | op.paulis.z).any(axis=1)
            results[:, number] = op.coeffs[~acts].sum()
            for unit, coeffs in ((1, op.coeffs.real), (1j, op.coeffs.imag)):
                if (kept := acts & (coeffs != 0)).any():
                    scale = abs(coeffs[kept]).max()
                    parts.append(SparsePauliOp(op.paulis[kept], coeffs[kept] / scale))
                    factors.append((number, unit * scale))
        if parts:
            found = (
                self._exact(parts, points) if self._shots is None else self._sampled(parts, points)
            )
            for (number, factor), column in zip(factors, found.T, strict=True):
                results[:, number] += factor * column
        return results

    def _exact(self, parts: list[SparsePauliOp], points: Array) -> Array:
        circuit, qubits, options, _ = self._run
        few = sum(map(len, parts)) <= _ESTIMATOR_UP_TO
        if few and all(_estimator_keeps(part) for part in parts):
            placed = [[part.apply_layout(qubits, circuit.num_qubits)] for part in parts]
            pub = (circuit, placed, points) if circuit.num_parameters else (circuit, placed)
            result = EstimatorV2(options={"backend_options": options}).run([pub]).result()[0]
            return np.asarray(result.data.evs).reshape(len(parts), -1).T
        # The estimator drops small terms, and spends Python time on each string.
        job = circuit.copy()
        for number, part in enumerate(parts):
            wide = part.apply_layout(qubits, job.num_qubits)  # Not every method follows an order.
            job.save_expectation_value(wide, job.qubits, label=str(number))
        binds = [dict(zip(job.parameters, points.T, strict=True))] if job.num_parameters else None
        done = AerSimulator(**options).run(job, parameter_binds=binds, shots=1).result()
        saved = [done.data(row) for row in range(len(points))]
        return np.array([[data[str(number)] for number in range(len(parts))] for data in saved])

    def _sampled(self, parts: list[SparsePauliOp], points: Array) -> Array:
        joined = SparsePauliOp.sum(parts)
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        bases, assigned = _measurement_bases(joined.paulis)
        supports, found = joined.paulis.x | joined.paulis.z, []
        for values in points:
            seed, means = int(self._rng.integers(1 << 31)), np.empty(len(joined))
            for basis, rows in enumerate(measure(self._run, bases, values, self._shots or 1, seed)):
                terms = assigned == basis
                means[terms] = 1 - 2 * gf2.multiply(rows, supports[terms].T).mean(axis=0)
            found.append(np.bincount(owners, means * joined.coeffs.real))
        return np.array(found)


def _on_shared_qubits(
    ops: list[SparsePauliOp], qubits: list[int], width: int
) -> tuple[list[SparsePauliOp], list[int]]:
    """Return operators on one list of qubits. Each lies on the logical ones, or on all."""
    if wrong := [op.num_qubits for op in ops if op.num_qubits not in (len(qubits), width)]:
        raise ValueError(f"an observable has {wrong[0]} qubits, but the circuit has {len(qubits)}")
    if all(op.num_qubits == len(qubits) for op in ops):
        return ops, qubits
    wide = [op if op.num_qubits == width else op.apply_layout(qubits, width) for op in ops]
    acting = np.any([(op.paulis.x | op.paulis.z).any(axis=0) for op in wide], axis=0)
    read = sorted({*qubits, *np.flatnonzero(acting).tolist()})
    strings = (PauliList.from_symplectic(op.paulis.z[:, read], op.paulis.x[:, read]) for op in wide)
    return [
        SparsePauliOp(paulis, op.coeffs) for paulis, op in zip(strings, wide, strict=True)
    ], read


def _estimator_keeps(part: SparsePauliOp) -> bool:
    merged = part.simplify(atol=0, rtol=0)
    return len(merged) == len(part) and bool(abs(merged.coeffs).min() > 1e-7)


def _measurement_bases(paulis: PauliList) -> tuple[list[Array], Array]:
    """Put each string, heaviest first, in the first basis that agrees with it on every qubit."""
    letters = paulis.x.astype(np.uint8) + 2 * paulis.z.astype(np.uint8)
    bases, assigned, count = np.zeros_like(letters), np.empty(len(letters), np.int64), 0
    for term in np.argsort(-np.count_nonzero(letters, axis=1), kind="stable"):
        support = np.flatnonzero(letters[term])
        chosen = bases[: count + 1, support]
        assigned[term] = basis = (
            ((chosen == 0) | (chosen == letters[term, support])).all(1).argmax()
        )
        bases[basis, support] = letters[term, support]
        count = max(count, int(basis) + 1)
    return list(bases[:count]), assigned


def expectation(
    circuit: QuantumCircuit | EncodedCircuit,
    observable: Any,
    *,
    parameter_values: Any = None,
    shots: int | None = None,
    noise_model: Any = None,
    coupling_map: Any = None,
    method: str | None = None,
    seed: int | None = None,
) -> Any:
    """Return the expectation value of a qubit operator in the state that a circuit prepares.

    The circuit is transpiled here, and its layout, if it has one, is applied to the observable.
    Only the qubits in use are simulated.

    Args:
        circuit: The circuit. Measurements at its end are ignored.
        observable: A qubit operator on the logical qubits or on all, or a list or dict of them.
            If those are equally many it is on the logical ones, unless it comes from
            :meth:`EncodedCircuit.observable`. With an :class:`EncodedCircuit`, also
            anything that its mapper takes.
        parameter_values: Values for the circuit's parameters, in their order or as a dict.
        shots: Sample this many shots for each set of strings that can be measured together.
            By default the value is exact.
        noise_model: An Aer ``NoiseModel``. Readout errors count only with shots. With a backend's
            model, the circuit is routed on that backend's couplers unless it lies on them.
        coupling_map: A device to route the circuit for.
        method: An Aer method. By default Clifford circuits run on ``"stabilizer"``, others on
            ``"statevector"``, and small or exact noisy runs on ``"density_matrix"``.
        seed: The seed for shots.

    Returns:
        A float, or a complex if the operator has complex coefficients, in the shape given.

    Raises:
        TooLargeError: The simulation would not fit in memory.

    Example:
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.x(0)
        >>> expectation(circuit, SparsePauliOp("Z", [2]))
        -2.0
    """
    options = {"noise_model": noise_model, "coupling_map": coupling_map, "method": method}

    def evaluate(ops: list[Any]) -> list[float | complex]:
        evaluator = Evaluator(circuit, ops, shots, seed, **options)
        gates = circuit.circuit if isinstance(circuit, EncodedCircuit) else circuit
        (values,) = evaluator(check_values(gates, parameter_values)[None]).tolist()
        return [v.real if real else v for v, real in zip(values, evaluator.is_real, strict=True)]

    return apply_to_each(evaluate, observable)


def one_rdm(circuit: QuantumCircuit | EncodedCircuit, mapper: Any = None, **options: Any) -> Array:
    """Measure the one-particle reduced density matrix D[p, q] = <a†_p a_q> over all modes.

    Args:
        circuit: The circuit that prepares the state.
        mapper: The mapper or encoding that the state is in, tapered or not. An
            :class:`EncodedCircuit` needs none.
        **options: The keywords of :func:`expectation`, such as ``shots`` and ``noise_model``.
    """
    state = as_state(circuit, mapper)
    size = state.num_modes
    rows, columns = np.triu_indices(size)
    ops = [FermionicOp({f"+_{p} -_{q}": 1.0}, size) for p, q in zip(rows, columns, strict=True)]
    values = np.array(expectation(state, ops, **options), complex)
    matrix = np.empty((size, size), complex)
    matrix[columns, rows], matrix[rows, columns] = values.conj(), values
    return matrix
