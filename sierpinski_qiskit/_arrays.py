"""Array types, and checks of the arrays and counts that callers pass in."""

from __future__ import annotations

import operator
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Bits: TypeAlias = NDArray[np.uint8]

#: i to the power of the index.
POWERS_OF_I = np.array([1, 1j, -1, -1j])
POWERS_OF_I.setflags(write=False)


def as_count(value: Any, what: str, minimum: int = 1) -> int:
    """Return ``value`` as an int of at least ``minimum``."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{what} must be an integer, not {value!r}")
    count = operator.index(value)
    if count < minimum:
        raise ValueError(f"{what} must be at least {minimum}, not {count}")
    return count


def as_effort(value: Any) -> float:
    """Return ``value`` as a factor on the length of a search."""
    if not isinstance(value, Real) or not 0 < float(value) <= 1e6:
        raise ValueError(f"effort must be a positive number, at most a million, not {value!r}")
    return float(value)


def as_array(values: ArrayLike, what: str) -> Array:
    """Return ``values`` as an array, naming them if their rows differ in length."""
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None


def as_bits(values: ArrayLike, what: str) -> Bits:
    """Return a new array of zeros and ones. A string is read right to left, as Qiskit does."""
    if isinstance(values, str):
        if set(values) - {"0", "1"}:
            raise ValueError(f"{what} must be binary, not {values!r}")
        values = [int(bit) for bit in reversed(values)]
    array = as_array(values, what)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must be binary: found entries of type {array.dtype}")
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise ValueError(f"{what} must be binary: found the entry {array[wrong].flat[0]}")
    return array.astype(np.uint8)


def as_bit_rows(values: ArrayLike, width: int, what: str) -> Bits:
    """Return one row, or a stack of rows, of ``width`` bits."""
    bits = as_bits(values, what)
    if bits.ndim == 0 or bits.shape[-1] != width:
        raise ValueError(f"{what} must have {width} bits a row, but the shape is {bits.shape}")
    return bits


def offsets_of(lengths: ArrayLike) -> Array:
    """Return where each of a run of rows starts, and then where the last one ends."""
    sizes = np.asarray(lengths)
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = sizes.cumsum()
    return offsets


def frozen(array: Array) -> Array:
    """Make an array of our own read-only, and return it."""
    array.setflags(write=False)
    return array
