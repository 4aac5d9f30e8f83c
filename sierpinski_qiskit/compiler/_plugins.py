"""Qiskit's synthesis plugin for a ``PauliEvolutionGate``, registered as ``sierpinski``.

Qiskit loads every registered plugin whenever it transpiles, so the real imports wait for a run.
"""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class PauliEvolutionPlugin(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """``trotter`` for a ``PauliEvolutionGate``.

    The gate's own Lie or Suzuki formula sets the steps and the order. The options ``optimize``,
    ``preserve_order`` and ``effort`` are those of ``trotter``.
    """

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        from ._trotter import evolution_gate_circuit

        ours = ("optimize", "preserve_order", "effort")
        chosen = {name: options[name] for name in ours if name in options}
        return evolution_gate_circuit(high_level_object, **chosen)
