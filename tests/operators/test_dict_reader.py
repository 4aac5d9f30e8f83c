"""The kernel that reads dicts, against plain iteration."""

import sys
import sysconfig

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sierpinski_qiskit as sq
from sierpinski_qiskit.operators import _dict_hints as hints
from sierpinski_qiskit.operators import _dict_reader as reader

VALUES = st.floats(allow_nan=False) | st.complex_numbers(allow_nan=False)
DICTS = st.lists(st.dictionaries(st.text(max_size=90), VALUES, max_size=9), max_size=4)
CAN_READ = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
direct = pytest.mark.skipif(not CAN_READ, reason="this interpreter is read by plain iteration")
WAYS = [pytest.param(reader._direct_blocks, marks=direct), reader._plain_blocks]


@pytest.fixture(params=[pytest.param(True, marks=direct), False], ids=["direct", "plain"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(reader, "_can_read_directly", lambda: request.param)


def items_of(blocks):
    for text, ends, coeffs, owners, longest in blocks:
        assert not text[ends].any()
        labels = [text[a + 1 : b].tobytes() for a, b in zip([-1, *ends], ends, strict=False)]
        assert longest == max(map(len, labels))
        yield from zip(owners.tolist(), map(bytes.decode, labels), coeffs.tolist(), strict=True)


@direct
def test_the_kernel_is_trusted_here():
    assert reader._can_read_directly()
    assert hints.can_look_ahead() == (sys.version_info[:2] in hints._VERSIONS)


@pytest.mark.parametrize("blocks", WAYS)
@given(DICTS, st.integers(1, 12))
def test_every_item_is_read_once(blocks, dicts, size):
    expected = [(owner, *item) for owner, data in enumerate(dicts) for item in data.items()]
    assert list(items_of(blocks(dicts, size))) == expected


def test_a_large_dict_with_holes_and_long_labels(either_way):
    data = {str(k) * (1 + k // 100): np.float64(k) for k in range(5000)}
    for key in list(data)[::3]:
        del data[key]
    assert list(items_of(reader.read_blocks([data]))) == [(0, *item) for item in data.items()]


@direct
@pytest.mark.parametrize("look_ahead", [True, False])
def test_every_kind_of_table(monkeypatch, look_ahead):
    class Holder:
        pass

    plain, holder = {f"+_{k}": float(k) for k in range(300)}, Holder()
    general = {0: 0.0} | plain  # A key that is no string gives the entries another size.
    del general[0]
    for k in range(28):  # An instance's dict shares its keys with the class.
        setattr(holder, f"+_{k}", float(k))
    dicts, allowed = [plain, {}, general, vars(holder)], look_ahead and hints.can_look_ahead()
    monkeypatch.setattr(reader, "can_look_ahead", lambda: allowed)
    expected = [(owner, *item) for owner, data in enumerate(dicts) for item in data.items()]
    assert list(items_of(reader._direct_blocks(dicts, 100))) == expected


@direct
@pytest.mark.parametrize(("name", "value"), [("_VERSIONS", ()), ("_INDEX_AT", 40)])
def test_an_unknown_table_is_not_looked_into(monkeypatch, name, value):
    monkeypatch.setattr(hints, name, value)
    assert not hints.can_look_ahead.__wrapped__()


@pytest.mark.parametrize("data", [{1: 1.0}, {b"+_0": 1.0}, {"\ud800": 1.0}, {"": 1}, {"": "1"}])
def test_other_types_are_declined(either_way, data):
    with pytest.raises(reader.OtherTypeError):
        list(reader.read_blocks([data]))


def churn(data):
    """Replace a key that has been read, in a way that moves all the others down by one."""
    del data["0"]
    for k in range(3 * len(data)):
        data[f"passing {k}"] = 1.0
        del data[f"passing {k}"]
    data["new"] = 1.0


CHANGES = {
    "added": lambda data: data.update(new=1.0),
    "removed before": lambda data: data.pop("0"),
    "removed after": lambda data: data.popitem(),
    "cleared": dict.clear,
    "replaced": lambda data: (data.pop("0"), data.update(new=1.0)),
    "shifted": churn,
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_dict_that_changes_between_blocks(either_way, change):
    data = dict.fromkeys(map(str, range(3000)), 1.0)
    blocks = reader.read_blocks([data])
    next(blocks)
    CHANGES[change](data)
    with pytest.raises(RuntimeError, match="changed while it was being mapped"):
        list(blocks)


def broken(*_):
    raise RuntimeError("the kernel does not compile")


@pytest.mark.parametrize(
    ("target", "name", "value"),
    [
        (reader, "_TYPE_AT", 0),
        (reader, "_FLOAT_AT", 8),
        (reader, "_COMPLEX_AT", 8),
        (reader, "_read", broken),
        (reader, "_read", lambda *_: (0, reader._CHANGED)),
        (reader, "_direct_blocks", lambda dicts, size: reader._plain_blocks(dicts[:1], size)),
        (reader._dict_next, "symbol", "PyDict_Gone"),
        (sysconfig, "get_config_var", lambda name: name == "Py_GIL_DISABLED"),
    ],
)
def test_another_interpreter_gets_the_same_result(monkeypatch, target, name, value):
    op, mapper = sq.hubbard(2, 3), sq.SierpinskiMapper()
    expected = mapper.map(op)
    monkeypatch.setattr(reader, "_can_read_directly", reader._can_read_directly.__wrapped__)
    monkeypatch.setattr(target, name, value)
    assert not reader._can_read_directly()
    assert mapper.map(op) == expected
