"""Labels that are read straight to a code, against the general parser and Fock space."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit_nature.second_q.operators import FermionicOp

import sierpinski_qiskit as sq
from sierpinski_qiskit.operators._dict_reader import LabelBlock
from sierpinski_qiskit.operators._label_parser import parse_block
from sierpinski_qiskit.operators._terms import CODE_ENTRIES, ENTRY_BITS, NO_CODE, VANISHES
from tests import reference as ref

MAPPER = sq.SierpinskiMapper()


def products(modes, length):
    factors = [f"{action}_{mode}" for mode in modes for action in "+-"]
    return [" ".join(chosen) for chosen in itertools.product(factors, repeat=length)]


def parsed(labels, coded):
    """Return each term's row, pattern and coefficient, the peaks, and which terms got a code."""
    raw = [label.encode() for label in labels]
    text = np.frombuffer(bytearray(b"\0".join([*raw, b"+_1 -_2 " * 8])), np.uint8)
    ends, peaks = np.cumsum([len(label) + 1 for label in raw]) - 1, np.zeros((4, 2))
    coeffs, owners = np.arange(1, len(raw) + 1) * (3 + 4j), np.full(len(raw), 3, np.int32)
    block = LabelBlock(text, ends, coeffs, owners, max(map(len, raw)))
    terms, found = parse_block(block, False, coded, peaks)[0], []
    for t, code in enumerate(terms.codes.tolist()):
        if code == NO_CODE:
            row = terms.rows[terms.starts[t] : terms.starts[t + 1]].tolist()
        else:
            row = [(code >> ENTRY_BITS * k) % 2**ENTRY_BITS for k in reversed(range(CODE_ENTRIES))]
        is_zero = code == VANISHES or terms.coeffs[t] == 0
        row += [0] * (CODE_ENTRIES - len(row))
        found.append(None if is_zero else (row, terms.patterns[t], terms.coeffs[t]))
    return found, peaks.tolist(), terms.codes != NO_CODE


def test_every_order_of_two_and_four_factors():
    labels = products((0, 9, 10, 511), 2) + products((7, 99, 100, 511), 4)
    *ours, has_code = parsed(labels, True)
    assert tuple(ours) == parsed(labels, False)[:2]
    for label in itertools.compress(labels, ~has_code):
        modes = [factor[2:] for factor in label.split()]
        assert max(map(modes.count, modes)) >= 3


def test_every_factor_that_a_code_can_hold_has_a_slot():
    labels = [f"+_{mode} -_{mode}" for mode in range(600)]
    *ours, has_code = parsed(labels, True)
    assert tuple(ours) == parsed(labels, False)[:2]
    assert has_code.tolist() == [mode < 512 for mode in range(600)]


@pytest.mark.parametrize("label", ["+_1 -_20", "+_1 +_20 -_300 -_4"])
def test_a_label_with_one_slip_is_read_or_refused_alike(label):
    def outcome(text, coded):
        try:
            return parsed([text, "-_3 +_2"], coded)[:2]
        except ValueError as error:
            return str(error)

    for at, cut, put in itertools.product(range(len(label) + 1), (0, 1), ["", *" \t\0+-_0:/é"]):
        text = label[:at] + put + label[at + cut :]
        assert outcome(text, True) == outcome(text, False)


def test_all_short_products_in_fock_space():
    rng = np.random.default_rng(0)
    labels = ["", *products(range(4), 2), *rng.choice(products(range(4), 4), 900).tolist()]
    op = FermionicOp({label: complex(*rng.normal(size=2)) for label in labels}, 4)
    enc = ref.random_encoding(4, rng)
    image = sq.EncodingMapper(enc).map(op)
    np.testing.assert_allclose(image.to_matrix(), ref.encoded_matrix(op, enc), atol=1e-11)


@given(ref.seeds)
def test_coded_terms_merge_with_all_others(seed):
    rng, data = np.random.default_rng(seed), {}
    for length in rng.choice([1, 2, 3, 4, 4, 4, 6], 60):
        modes = rng.choice([0, 1, 2, 511, 512], length)
        data[" ".join(f"{rng.choice(['+', '-'])}_{mode}" for mode in modes)] = rng.normal()
    spaced = {label + "\t": coeff for label, coeff in data.items()}
    ours, general = (MAPPER.map(FermionicOp(d, 513, validate=False)) for d in (data, spaced))
    assert ours.paulis == general.paulis
    assert ours.coeffs.tolist() == general.coeffs.tolist()
    assert len(set(ours.paulis.to_labels())) == len(ours)


@pytest.mark.parametrize("count", [512, 513])
def test_more_operators_than_a_code_can_tell_apart(count):
    ops = [FermionicOp({f"+_{k % 5} -_{k % 3}": k + 1.0}, 6) for k in range(count)]
    assert MAPPER.map(ops)[-16:] == [MAPPER.map(op) for op in ops[-16:]]


@pytest.mark.parametrize("label", ["+_1 -_0", "+_0 +_0 -_1 -_2"])
@given(st.sampled_from([np.nan, np.inf, complex(1, np.nan)]))
def test_a_coefficient_that_is_not_finite(label, value):
    with pytest.raises(ValueError, match="must be finite"):
        MAPPER.map(FermionicOp({"+_0 -_1": 1.0, label: value, "+_2 -_2": 1.0}))


def test_a_table_that_grows_many_times():
    rng = np.random.default_rng(0)
    modes = np.argsort(rng.random((6000, 40)), axis=1)[:, :4]
    modes[::3, 3] = modes[::3, 0]
    op = FermionicOp({"+_{} +_{} -_{} -_{}".format(*four): 1.0 for four in modes.tolist()}, 40)
    whole, chunks = MAPPER.map(op), list(MAPPER.map_chunks(op, max_terms=4000))

    def rows(parts):
        flags = [np.packbits(np.hstack([part.paulis.x, part.paulis.z]), axis=1) for part in parts]
        coeffs = np.concatenate([part.coeffs for part in parts]).tolist()
        return dict(zip(map(bytes, np.vstack(flags)), coeffs, strict=True))

    assert rows([whole]) == rows(chunks)
