import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit_nature.second_q.hamiltonians import ElectronicEnergy
from qiskit_nature.second_q.operators import ElectronicIntegrals, FermionicOp, PolynomialTensor
from qiskit_nature.second_q.operators.symmetric_two_body import (
    S1Integrals,
    S4Integrals,
    S8Integrals,
)

from sierpinski_qiskit import EncodingMapper, SierpinskiMapper, TooLargeError
from tests import reference as ref

FORMS = ["physicist", "symmetric", "S1", "S4", "S8"]


def random_energy(size, form, unrestricted, is_complex, rng):
    def draw(*shape):
        values = rng.normal(size=shape) * (rng.random(shape) < 0.8)
        return values + 1j * rng.normal(size=shape) if is_complex else values

    def two_body():
        pairs = size * (size + 1) // 2
        if form == "S4":
            return S4Integrals(draw(pairs, pairs))
        if form == "S8":
            return S8Integrals(draw(pairs * (pairs + 1) // 2))
        tensor = draw(size, size, size, size)
        if form == "symmetric":
            tensor = tensor + tensor.transpose(3, 1, 2, 0)
            tensor = tensor + tensor.transpose(0, 2, 1, 3)
        return S1Integrals(tensor) if form == "S1" else tensor

    parts = [draw(size, size), two_body()]
    parts += [draw(size, size), two_body(), two_body()] if unrestricted else []
    return ElectronicEnergy.from_raw_integrals(*parts, auto_index_order=False)


@pytest.mark.parametrize("form", FORMS)
@given(st.integers(1, 4), st.booleans(), st.booleans(), ref.seeds)
def test_integrals_equal_their_fermionic_op(form, size, unrestricted, is_complex, seed):
    rng = np.random.default_rng(seed)
    is_complex &= form not in ("S4", "S8")  # PySCF, which unpacks them, takes only real ones.
    energy = random_energy(size, form, unrestricted, is_complex, rng)
    mapper = EncodingMapper(ref.random_encoding(2 * size, rng))
    ours, plain = mapper.map(energy), mapper.map(energy.second_q_op())
    assert ours.paulis == plain.paulis
    np.testing.assert_allclose(ours.coeffs, plain.coeffs, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "terms"),
    [("h2", 15), ("lih", 631), ("h2o", 1086), ("n2", 2239), ("h2o_631g", 12732)],
)
def test_molecules(name, terms, monkeypatch):
    energy = ref.molecule(name).hamiltonian
    expected = SierpinskiMapper().map(energy.second_q_op())
    monkeypatch.delattr(FermionicOp, "from_polynomial_tensor")  # No labels may be made.
    image = SierpinskiMapper().map(energy)
    assert len(image) == terms
    assert image == expected
    assert not image.coeffs.imag.any()


def test_missing_parts_constants_and_tiny_units():
    one_body = np.array([[1.0, 2.0], [2.0, -1.0]])
    energy = ElectronicEnergy(ElectronicIntegrals(PolynomialTensor({"": 3.0, "+-": one_body})))
    energy.nuclear_repulsion_energy = 7.0
    assert SierpinskiMapper().map(energy) == SierpinskiMapper().map(energy.second_q_op())
    tiny = ElectronicEnergy.from_raw_integrals(1e-20 * one_body, None)
    assert len(SierpinskiMapper().map(tiny)) == 8


def test_the_callers_arrays_stay_as_they_were():
    one_body, two_body = np.full((2, 2), 1e-12) + np.eye(2), np.ones(6)
    SierpinskiMapper().map(ElectronicEnergy.from_raw_integrals(one_body, S8Integrals(two_body)))
    assert (one_body[0, 1], two_body.flags.writeable) == (1e-12, True)


def test_bad_integrals(monkeypatch):
    energy = ElectronicEnergy.from_raw_integrals(np.eye(2), S8Integrals(np.full(6, np.nan)))
    with pytest.raises(ValueError, match="NaN"):
        SierpinskiMapper().map(energy)
    energy = ref.molecule("n2_631g").hamiltonian
    monkeypatch.setenv("SIERPINSKI_QISKIT_MAX_BYTES", "1e6")
    with pytest.raises(TooLargeError, match="map_sparse, or map_chunks"):
        SierpinskiMapper().map(energy)
