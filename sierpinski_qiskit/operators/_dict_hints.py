"""Look ahead in a dict's own table, to load its objects into the cache before they are read.

The labels of ``second_q_op()`` lie far apart in memory, and waiting for each in turn would take
longer than the rest of the mapping. What is seen here decides only what is loaded, never a result.
"""

from __future__ import annotations

import ctypes
import functools
import sys

import numpy as np

from .._bytes import prefetch
from .._jit import int64, peek, subroutine

# The byte offsets of PyDictObject's table, and of that table's fields, in these versions.
_VERSIONS = ((3, 11), (3, 12), (3, 13), (3, 14))
_DICT_BYTES, _TABLE_AT = 48, 32
_INDEX_BITS_AT, _KIND_AT, _NUM_ENTRIES_AT, _INDEX_AT = 9, 10, 24, 32
_WORD, _CACHE_LINE = 8, 64
_AHEAD = 24


@functools.cache
def can_look_ahead() -> bool:
    """Return whether a sample's first entry lies where :func:`entries_of` would say."""
    if sys.version_info[:2] not in _VERSIONS or dict.__basicsize__ != _DICT_BYTES:
        return False
    key, value = "key", 1.5
    sample = {key: value}
    address = ctypes.c_size_t.from_address(id(sample) + _TABLE_AT).value
    table = ctypes.string_at(address, sample.__sizeof__() - _DICT_BYTES)
    first = _INDEX_AT + (1 << table[_INDEX_BITS_AT])
    places = _NUM_ENTRIES_AT, first, first + _WORD
    found = [int.from_bytes(table[at : at + _WORD], sys.byteorder) for at in places]
    return table[_KIND_AT] != 0 and found == [1, id(key), id(value)]


@subroutine
def entries_of(address: int) -> tuple[int, int, int]:
    """Return where a dict's first key is listed, the bytes of an entry, and how many there are."""
    table = peek(address + _TABLE_AT, np.int64)
    hash_bytes = _WORD * int64(peek(table + _KIND_AT, np.uint8) == 0)  # Only the general kind.
    first = table + _INDEX_AT + (1 << int64(peek(table + _INDEX_BITS_AT, np.uint8)))
    return first + hash_bytes, 2 * _WORD + hash_bytes, peek(table + _NUM_ENTRIES_AT, np.int64)


@subroutine
def load_ahead(entries: tuple[int, int, int], position: int) -> None:
    """Start to load the key and the value some entries past a position of ``PyDict_Next``."""
    first, step, count = entries
    if 0 <= position < count - _AHEAD:
        entry = first + step * (position + _AHEAD)
        key, value = peek(entry, np.int64), peek(entry + _WORD, np.int64)
        prefetch(key + _WORD)
        prefetch(key + _CACHE_LINE)  # A short string spans two lines.
        prefetch(value + _WORD)
