"""Copy the labels and coefficients of dicts into arrays, straight from the interpreter.

Iterating in Python would take as long as all the rest of the mapping. The kernel here holds the
GIL, calls only functions of CPython's stable ABI, and runs no Python code. It also reads
three fields of CPython's objects, so it is tried once before it is trusted.
"""

from __future__ import annotations

import ctypes
import functools
import itertools
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types

from .._arrays import Array
from .._jit import kernel_with_gil, peek
from ._dict_hints import can_look_ahead, entries_of, load_ahead

_BLOCK_TERMS = 1 << 10, 1 << 13  # The least and the most. Between them, a block is half.
_BYTES_A_LABEL, _SPARE_BYTES = 20, 64  # The first guess. The parser is quicker with some to spare.
_POINTER = types.intp

_dict_next = types.ExternalFunction("PyDict_Next", types.intc(*[_POINTER] * 4))
_utf8_of = types.ExternalFunction("PyUnicode_AsUTF8AndSize", _POINTER(_POINTER, _POINTER))
_is_subtype = types.ExternalFunction("PyType_IsSubtype", types.intc(_POINTER, _POINTER))
_clear_error = types.ExternalFunction("PyErr_Clear", types.void())
_copy_bytes = types.ExternalFunction("memcpy", _POINTER(*[_POINTER] * 3))

# The cursor's fields. CPython writes to the first four through their addresses. The last is the
# key at which a block stopped, and the next must start.
_POSITION, _KEY, _VALUE, _LENGTH, _OWNER, _AWAITED = range(6)
_OTHER_TYPE, _CHANGED = -1, -2
_WORD = np.dtype(np.intp).itemsize
# An object's type, a float's value and a complex's value are each the last field of their struct.
_TYPE_AT = object.__basicsize__ - _WORD
_FLOAT_AT, _COMPLEX_AT = float.__basicsize__ - 8, complex.__basicsize__ - 16


class OtherTypeError(TypeError):
    """A key is no string, or a value is neither a float nor a complex."""

    def __init__(self, message: str = "the labels of an operator must be strings") -> None:
        super().__init__(message)


class LabelBlock(NamedTuple):
    """Labels that each end in a zero byte, their coefficients, and the dict that each is from."""

    text: Array
    ends: Array
    coeffs: Array
    owners: Array
    longest: int


def read_blocks(dicts: Sequence[dict[str, Any]]) -> Iterator[LabelBlock]:
    """Yield the items of the dicts, a block at a time.

    Raises:
        RuntimeError: A dict gained or lost keys meanwhile.
    """
    lengths = list(map(len, dicts))
    left = sum(lengths)
    size = min(left + 1, max(_BLOCK_TERMS[0], left // 2 + 1), _BLOCK_TERMS[1])
    for block in (_direct_blocks if _can_read_directly() else _plain_blocks)(dicts, size):
        if (left := left - len(block.ends)) < 0:
            break
        yield block
        del block  # Before the next is read.
    if left or lengths != list(map(len, dicts)):
        raise _changed()


def _changed() -> RuntimeError:
    return RuntimeError("the operator's terms changed while it was being mapped")


def _plain_blocks(dicts: Sequence[dict[str, Any]], size: int) -> Iterator[LabelBlock]:
    """Read by plain iteration, from copies, which no change can shift."""
    copies = [dict(data) for data in dicts]
    keys = itertools.chain.from_iterable(copies)
    values = itertools.chain.from_iterable(map(dict.values, copies))
    owners = np.arange(len(copies), dtype=np.int32).repeat(list(map(len, copies)))
    for start in range(0, len(owners), size):
        numbers = list(itertools.islice(values, size))
        if not all(issubclass(kind, float | complex) for kind in set(map(type, numbers))):
            raise OtherTypeError
        try:
            labels = list(map(str.encode, itertools.islice(keys, size)))
        except (TypeError, UnicodeError):
            raise OtherTypeError from None
        text = np.frombuffer(bytearray(b"\0".join([*labels, b""])), np.uint8)
        lengths = np.fromiter(map(len, labels), np.int64)
        ends, coeffs = (lengths + 1).cumsum() - 1, np.array(numbers, complex)
        yield LabelBlock(text, ends, coeffs, owners[start : start + size], int(lengths.max()))
    if any(list(copy) != list(data) for copy, data in zip(copies, dicts, strict=True)):
        raise _changed()


def _has_known_layout() -> bool:
    """Return whether the kernel can run at all, and finds its three fields where it looks."""
    if sys.implementation.name != "cpython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return False
    functions = _dict_next, _utf8_of, _is_subtype, _clear_error
    if not all(hasattr(getattr(ctypes, "pythonapi", None), each.symbol) for each in functions):
        return False
    real, pair = 1.5, 2.5 - 3j
    return (
        ctypes.c_ssize_t.from_address(id(real) + _TYPE_AT).value == id(float)
        and ctypes.c_double.from_address(id(real) + _FLOAT_AT).value == real
        and (ctypes.c_double * 2).from_address(id(pair) + _COMPLEX_AT)[:] == [pair.real, pair.imag]
    )


@functools.cache
def _can_read_directly() -> bool:
    """Return whether the kernel reads a sample as plain iteration does."""

    def contents(blocks: Iterator[LabelBlock]) -> list[Any]:
        return [
            (text[: ends[-1] + 1].tobytes(), coeffs.tolist(), owners.tolist())
            for text, ends, coeffs, owners, _ in blocks
        ]

    sample: list[dict[str, Any]] = [{"": 1.5, "+_0": 2 - 3j, "-_1": np.float64(4)}, {}]
    sample.append({"_2": np.complex128(5j)})
    try:
        return _has_known_layout() and (
            contents(_direct_blocks(sample, 2)) == contents(_plain_blocks(sample, 2))
        )
    except Exception:  # Also from Numba, which would then be unable to call the functions.
        return False


def _direct_blocks(dicts: Sequence[dict[str, Any]], size: int) -> Iterator[LabelBlock]:
    reader = _DirectReader(dicts, size)
    while reader.cursor.item(_OWNER) < len(dicts):
        yield from reader.next_block()


class _DirectReader:
    """The kernel's place in the dicts, and how much text it has found a block to have."""

    def __init__(self, dicts: Sequence[dict[str, Any]], size: int) -> None:
        self._addresses = np.array([id(data) for data in dicts], np.intp)
        self._size, self._room = size, _BYTES_A_LABEL * size
        self.cursor = np.zeros(_AWAITED + 1, np.intp)

    def next_block(self) -> list[LabelBlock]:
        """Return one block, or none if there was no item left or too little room for the text."""
        text, cursor = np.empty(self._room + _SPARE_BYTES, np.uint8), self.cursor.copy()
        ends, owners = np.empty(self._size, np.int64), np.empty(self._size, np.int32)
        coeffs, kinds = np.empty(self._size, complex), (id(float), id(complex))
        count, longest = _read(
            self._addresses, cursor, can_look_ahead(), kinds, text, ends, coeffs, owners
        )
        if longest < 0:
            raise OtherTypeError() if longest == _OTHER_TYPE else _changed()
        if count and (used := ends.item(count - 1)) >= len(text):
            self._room = used + used // 8
            return []
        self.cursor = cursor
        if count < self._size:
            ends, coeffs, owners = ends[:count], coeffs[:count], owners[:count]
        return [LabelBlock(text, ends, coeffs, owners, longest)] if count else []


@kernel_with_gil
def _read(
    dicts: Array,
    cursor: Array,
    look_ahead: bool,
    kinds: tuple[int, int],
    text: Array,
    ends: Array,
    coeffs: Array,
    owners: Array,
) -> tuple[int, int]:
    """Fill a block. Return its number of items, and its longest label or what went wrong.

    ``kinds`` has the addresses of ``float`` and ``complex``. Text that does not fit is left out.
    """
    fields = np.intp(cursor.ctypes.data)
    key_field, value_field = fields + _KEY * _WORD, fields + _VALUE * _WORD
    count, used, longest, known_type, is_complex = 0, 0, 0, 0, False
    awaited = cursor[_AWAITED]
    for owner in range(cursor[_OWNER], len(dicts)):
        entries = entries_of(dicts[owner]) if look_ahead else (0, 0, 0)
        position = cursor[_POSITION]
        while _dict_next(dicts[np.uint64(owner)], fields, key_field, value_field):
            key, value, place = cursor[_KEY], cursor[_VALUE], np.uint64(count)
            if awaited and key != awaited:
                return 0, _CHANGED
            if count == len(ends):  # Leave it for the next block.
                cursor[_OWNER], cursor[_POSITION], cursor[_AWAITED] = owner, position, key
                return count, longest
            awaited, position = 0, cursor[_POSITION]
            load_ahead(entries, position)
            value_type = peek(value + _TYPE_AT, np.intp)
            if value_type != known_type:
                known_type, is_complex = value_type, _is_subtype(value_type, kinds[1]) != 0
                if not is_complex and not _is_subtype(value_type, kinds[0]):
                    return 0, _OTHER_TYPE
            label = _utf8_of(key, fields + _LENGTH * _WORD)
            if not label:
                _clear_error()
                return 0, _OTHER_TYPE
            length = cursor[_LENGTH]
            if used + length < len(text):
                _copy_bytes(np.intp(text.ctypes.data) + used, label, length + 1)
            if is_complex:
                coeffs[place] = peek(value + _COMPLEX_AT, np.complex128)
            else:
                coeffs[place] = peek(value + _FLOAT_AT, np.float64)
            ends[place], owners[place] = used + length, owner
            count, used, longest = count + 1, used + length + 1, max(longest, length)
        if awaited:
            return 0, _CHANGED
        cursor[_POSITION] = 0
    cursor[_OWNER] = len(dicts)
    return count, longest
