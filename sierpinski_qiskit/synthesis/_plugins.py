"""Qiskit's synthesis plugin for a ``LinearFunction``, registered as ``sierpinski``.

Qiskit loads every registered plugin whenever it transpiles, so the real imports wait for a run.
"""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingError
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class LinearFunctionPlugin(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """``encoding_circuit`` for a ``LinearFunction``. It takes the option ``method``."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        from ..encoding._encoding import Encoding
        from ._encoding_circuit import encoding_circuit

        if not hasattr(high_level_object, "linear"):
            return None
        device = None
        if coupling_map is not None and qubits is not None and len(qubits) > 1:
            try:
                device = coupling_map.reduce(list(qubits))
            except CouplingError:  # The qubits are not connected among themselves.
                return None
        encoding = Encoding.from_matrix(high_level_object.linear)
        return encoding_circuit(encoding, options.get("method", "auto"), device)
