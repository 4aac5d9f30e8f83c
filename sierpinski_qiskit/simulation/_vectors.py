"""One vector register of floats as a value in a kernel.

A Pauli string pairs amplitude i with amplitude i ^ x, which LLVM cannot vectorise by itself. With
this type the exchange within a register is one instruction. Arrays must be contiguous, and
offsets count elements from the start of the data, whatever the shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .._arrays import Array

#: Every vector's length must be a multiple of this, the most floats that a register holds.
BLOCK = 16
_WORD = ir.IntType(32)


def _target_has(feature: str) -> bool:
    features = getattr(config, "CPU_FEATURES", "")
    try:
        features = binding.get_host_cpu_features().flatten() if features is None else features
    except RuntimeError:  # LLVM cannot tell on some systems.
        return False
    return bool(getattr(config, "ENABLE_AVX", False)) and f"+{feature}" in features.split(",")


#: The bits of a register, and the instruction that permutes its 32-bit words, if there is one.
_BITS, _PERMUTE = (
    (512, "llvm.x86.avx512.permvar.sf.512")
    if _target_has("avx512f")
    else (256, "llvm.x86.avx2.permps" if _target_has("avx2") else None)
)


def aligned(shape: int | tuple[int, ...], dtype: Any) -> Array:
    """Return zeros that start on a cache line."""
    size = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return np.asarray(raw[start : start + size].view(dtype).reshape(shape))


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        super().__init__(name=f"Vector({dtype})")
        self.dtype, self.count = dtype, _BITS // dtype.bitwidth
        element = ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType()
        self.floats = ir.VectorType(element, self.count)
        self.words = ir.VectorType(ir.IntType(dtype.bitwidth), self.count)


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.floats)


register_model(_Vector)(_VectorModel)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _Vector(array.dtype).floats.as_pointer())


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_WORD, kind.count)(None))


def _spread_word(builder: Any, kind: _Vector, word: Any) -> Any:
    return _spread(builder, kind.words, builder.trunc(word, kind.words.element))


def _flip_signs(builder: Any, kind: _Vector, vector: Any, odd: Any) -> Any:
    signs = builder.shl(odd, kind.words([kind.dtype.bitwidth - 1] * kind.count))
    return builder.bitcast(builder.xor(builder.bitcast(vector, kind.words), signs), kind.floats)


def _width(_typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.IntType(64)(_Vector(array.dtype).count)

    return types.int64(array), emit


def _load(_typing: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _Vector(array.dtype)(array, types.int64), emit


def _store(_typing: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, vector), emit


def _splat(_typing: Any, array: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(builder, signature.return_type.floats, args[1])

    return _Vector(array.dtype)(array, array.dtype), emit


def _times(_typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(*args)

    return a(a, b), emit


def _fma(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.fmuladd.v{a.count}f{a.dtype.bitwidth}"
        kind = ir.FunctionType(a.floats, [a.floats] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return a(a, b, c), emit


def _total(_typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, half = args[0], vector.count // 2
        while half:
            places = ir.VectorType(_WORD, half)
            low, high = places(list(range(half))), places(list(range(half, 2 * half)))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, on) for on in (low, high)))
            half //= 2
        first = builder.extract_element(sums, _WORD(0))
        return context.cast(builder, first, vector.dtype, types.float64)

    return types.float64(vector), emit


def _exchanged(_typing: Any, vector: Any, x: Any) -> Any:
    def by_permuting(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        single = _Vector(types.float32)
        words = builder.mul(args[1], args[1].type(single.count // vector.count))
        lanes = single.words(list(range(single.count)))
        sources = builder.xor(lanes, _spread_word(builder, single, words))
        kind = ir.FunctionType(single.floats, [single.floats, single.words])
        permute = cgutils.get_or_insert_function(builder.module, kind, _PERMUTE)
        moved = builder.call(permute, [builder.bitcast(args[0], single.floats), sources])
        return builder.bitcast(moved, vector.floats)

    def bit_by_bit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, places = args[0], ir.VectorType(_WORD, vector.count)
        for shift in range(vector.count.bit_length() - 1):
            sources = places([lane ^ 1 << shift for lane in range(vector.count)])
            is_set = builder.trunc(builder.lshr(args[1], args[1].type(shift)), ir.IntType(1))
            result = builder.select(is_set, builder.shuffle_vector(result, result, sources), result)
        return result

    return vector(vector, types.int64), by_permuting if _PERMUTE else bit_by_bit


def _signed(_typing: Any, vector: Any, z: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = vector.words(list(range(vector.count)))
        bits = builder.and_(lanes, _spread_word(builder, vector, args[1]))
        for shift in (2, 1):
            bits = builder.xor(bits, builder.lshr(bits, vector.words([shift] * vector.count)))
        return _flip_signs(builder, vector, args[0], bits)

    return vector(vector, types.int64), emit


def _negated(_typing: Any, vector: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        odd = _spread_word(builder, vector, builder.ctpop(args[1]))
        return _flip_signs(builder, vector, args[0], odd)

    return vector(vector, types.int64), emit


#: The number of an array's elements that a vector holds.
width: Callable[[Any], int] = intrinsic(_width)
#: The vector at an offset of an array.
load: Callable[[Any, int], Any] = intrinsic(_load)
#: Write a vector at an offset of an array.
store: Callable[[Any, int, Any], None] = intrinsic(_store)
#: A number in every lane, in the precision of an array.
splat: Callable[[Any, Any], Any] = intrinsic(_splat)
#: a b, lane by lane.
times: Callable[[Any, Any], Any] = intrinsic(_times)
#: a b + c, lane by lane.
fma: Callable[[Any, Any, Any], Any] = intrinsic(_fma)
#: The sum of the lanes.
total: Callable[[Any], float] = intrinsic(_total)
#: Lane i gets lane i ^ x; the higher bits of x are ignored.
exchanged: Callable[[Any, int], Any] = intrinsic(_exchanged)
#: Lane i is negated if i & z has an odd number of ones.
signed: Callable[[Any, int], Any] = intrinsic(_signed)
#: Every lane is negated if a word has an odd number of ones.
negated: Callable[[Any, int], Any] = intrinsic(_negated)
