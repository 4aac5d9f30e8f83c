"""Write a circuit as OpenQASM or QPY."""

from __future__ import annotations

import math
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from .._files import atomic_write
from .._progress import ProgressBar
from ..devices._gates import in_gates
from ..devices._layout import read_layout

# The gates of OpenQASM 2's own qelib1.inc. Qiskit writes others too, but then does not read them.
_QELIB1 = (
    "cx",
    "cy",
    "cz",
    "h",
    "id",
    "rx",
    "ry",
    "rz",
    "s",
    "sdg",
    "t",
    "tdg",
    "u3",
    "x",
    "y",
    "z",
)


def check_circuit_suffix(path: Path) -> str:
    """Return the suffix that chooses a file's format."""
    if path.suffix.lower() not in (".qasm", ".qasm3", ".qpy"):
        raise ValueError(f"{path}: a circuit file must end in .qasm, .qasm3 or .qpy")
    return path.suffix.lower()


def save_circuit(circuit: QuantumCircuit, path: Path) -> None:
    """Write by atomic replace. OpenQASM keeps the global phase and the layout only as comments."""
    suffix = check_circuit_suffix(path)
    with ProgressBar("Writing the circuit", None), atomic_write(path) as stream:
        if suffix == ".qpy":
            qpy.dump(circuit, stream)
            return
        written = _in_qelib1(circuit) if suffix == ".qasm" else circuit
        lines = [(qasm2 if suffix == ".qasm" else qasm3).dumps(written).rstrip()]
        if written.global_phase:
            lines.append(f"// global phase: {float(written.global_phase)!r}")
        if (layout := read_layout(circuit)) is not None:
            lines += [f"// initial layout: {layout[0]}", f"// final layout: {layout[1]}"]
        stream.write("\n".join([*lines, ""]).encode())


def _in_qelib1(circuit: QuantumCircuit) -> QuantumCircuit:
    plain = circuit.copy_empty_like()
    for gate in circuit.data:
        if sign := {"sx": 1, "sxdg": -1}.get(gate.name):
            plain.rx(sign * math.pi / 2, gate.qubits[0])
            plain.global_phase += sign * math.pi / 4
        else:
            plain.append(gate, copy=False)
    return in_gates(plain, _QELIB1)
