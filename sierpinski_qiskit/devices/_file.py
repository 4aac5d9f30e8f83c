"""A device in JSON's types, as it is saved with a circuit. ``docs/devices.md`` describes it."""

from __future__ import annotations

from typing import Any

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from .._arrays import as_count
from ._device import Device
from ._graph import MAX_DEVICE_QUBITS


def device_document(device: Device) -> dict[str, Any]:
    """Describe a device by its standard gates, or else by its couplers."""
    if (target := device.target) is None:
        return {"num_qubits": device.num_qubits, "edges": sorted(map(list, device.edges))}
    gates = {
        name: [
            [on and list(on), getattr(entry, "error", None), getattr(entry, "duration", None)]
            for on, entry in target[name].items()
        ]
        for name in sorted(target.operation_names & get_standard_gate_name_mapping().keys())
    }
    return {"num_qubits": device.num_qubits, "dt": target.dt, "gates": gates}


def device_from_document(document: dict[str, Any]) -> Device:
    """Undo :func:`device_document`."""
    size = as_count(document["num_qubits"], "the device's num_qubits")
    if size > MAX_DEVICE_QUBITS:
        raise ValueError(f"a device may have at most {MAX_DEVICE_QUBITS:,} qubits")
    if "gates" not in document:
        coupling_map = CouplingMap(sorted(Device(document["edges"]).edges))
        for qubit in range(coupling_map.size(), size):
            coupling_map.add_physical_qubit(qubit)
        return Device(coupling_map)
    target, standard = Target(num_qubits=size, dt=document["dt"]), get_standard_gate_name_mapping()
    for name, entries in document["gates"].items():
        properties = {
            on and tuple(on): on and InstructionProperties(duration, error)
            for on, error, duration in entries
        }
        target.add_instruction(standard[name], properties)
    return Device(target)
