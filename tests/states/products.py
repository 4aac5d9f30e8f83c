"""Read an encoded circuit's state, and build the product that it should be, in Fock space."""

import numpy as np
import scipy.linalg
from qiskit.quantum_info import Statevector
from qiskit_nature.second_q.operators import FermionicOp

from tests import reference as ref


def fock_amplitudes(state):
    """Return the amplitude of each Fock state, from G, Q and the kept qubits alone."""
    circuit, qubits = state.logical()
    vector, bits = Statevector(circuit).data, ref.all_bits(len(qubits))
    encoding = state.mapper.encoding(state.num_modes)
    filled = getattr(state.mapper, "decode", encoding.decode)(bits).astype(int)
    turns = np.einsum("fj,jk,fk->f", filled, encoding.phase_matrix.astype(int), filled)
    amplitudes = np.zeros(2**state.num_modes, complex)
    places = bits @ (1 << np.array(qubits, int))
    amplitudes[filled @ (1 << np.arange(state.num_modes))] = vector[places] * (-1j) ** (turns % 4)
    return amplitudes


def evolved(occupations, factors):
    """Apply exp(-i t h) for each pair (h, t)."""
    size = len(occupations)
    vector = np.eye(2**size)[np.asarray(occupations) @ (1 << np.arange(size))]
    for generator, time in factors:
        vector = scipy.linalg.expm(-1j * time * ref.fock_matrix(generator, size)) @ vector
    return vector


def excited(occupations, excitations, angles):
    """Apply exp(θ (T - T†)) for each excitation."""
    factors = []
    for (filled, empty), angle in zip(excitations, angles, strict=True):
        label = " ".join([f"+_{i}" for i in filled] + [f"-_{a}" for a in empty])
        term = FermionicOp({label: 1j}, len(occupations))
        factors.append((term + term.adjoint(), angle))
    return evolved(occupations, factors)


def assert_amplitudes(state, expected):
    np.testing.assert_allclose(fock_amplitudes(state), expected, atol=1e-9)
