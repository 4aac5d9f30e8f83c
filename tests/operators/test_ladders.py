"""Normal-ordered terms, against matrices from the sign rule."""

import numpy as np
import pytest
from hypothesis import given
from qiskit_nature.second_q.operators import FermionicOp

from sierpinski_qiskit.operators._ladders import ladder_terms
from tests import reference as ref


def matrix_of(shapes, size):
    total = np.zeros((2**size, 2**size), complex)
    for shape in shapes:
        for created, removed, held, coeff in zip(*shape, strict=True):
            factors = [f"+_{mode} -_{mode}" for mode in held]
            factors += [f"+_{mode}" for mode in created] + [f"-_{mode}" for mode in removed]
            term = coeff * ref.fock_matrix(FermionicOp({" ".join(factors): 1}, size), size)
            total += term if shape.is_diagonal else term + term.conj().T
    return total


@given(ref.seeds)
def test_the_terms_add_up_to_the_operator(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 6))
    half = ref.random_operator(size, rng, majoranas=bool(seed % 2), terms=5, longest=5)
    shapes, found = ladder_terms(half + half.adjoint())
    expected = ref.fock_matrix(half, size)
    assert found == size
    np.testing.assert_allclose(matrix_of(shapes, size), expected + expected.conj().T, atol=1e-9)


def test_rounding_leaves_no_term_that_changes_the_number_of_particles():
    shapes, _ = ladder_terms(ref.molecule("h2o"))
    assert all(shape.created.shape == shape.removed.shape for shape in shapes)


def test_an_operator_that_is_not_hermitian_is_refused():
    with pytest.raises(ValueError, match="not Hermitian"):
        ladder_terms(FermionicOp({"+_0 -_1": 1}, 2))
