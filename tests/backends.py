"""IBM's fake backends, and what the tests ask of circuits on them."""

import functools
import warnings

import pytest

from sierpinski_qiskit.devices._gates import gate_qubits

NAMES = ["FakeTorino", "FakeFez", "FakeSherbrooke", "FakeNighthawk"]


@functools.cache
def fake(name):
    provider = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
    with warnings.catch_warnings(action="ignore"):
        return getattr(provider, name)()


def assert_runs_on(circuit, backend):
    """The runtime accepts the circuit, and no gate of it is one that always fails."""
    from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

    validate_isa_circuits([circuit], backend.target)
    errors = [backend.target[name][on].error or 0 for name, on in set(gate_qubits(circuit))]
    assert max(errors, default=0) < 0.5
