"""Machine instructions that read or write many bytes of an array at once, at any offset.

They check no bounds, and take the first byte for the lowest, as every processor that Numba's
releases run on does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

#: How many bytes :func:`find_byte` reads, and :func:`store_flags` writes.
BYTES_AT_ONCE = 32
_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_ROW = ir.VectorType(_BYTE, BYTES_AT_ONCE)


def _pointer(context: Any, builder: Any, array: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _load_word(_context: Any, text: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, text, args, ir.IntType(64)), align=1)

    return numba.int64(text, numba.int64), emit


def _find_byte(_context: Any, text: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row = builder.load(_pointer(context, builder, text, args, _ROW), align=1)
        wanted = builder.insert_element(_ROW(None), args[2], _INT(0))
        wanted = builder.shuffle_vector(wanted, wanted, ir.VectorType(_INT, BYTES_AT_ONCE)(None))
        found = builder.bitcast(builder.icmp_unsigned("==", row, wanted), ir.IntType(BYTES_AT_ONCE))
        return builder.zext(found, ir.IntType(64))

    return numba.int64(text, numba.int64, numba.uint8), emit


def _store_flags(_context: Any, flags: Any, offset: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = range(BYTES_AT_ONCE)
        packed = builder.bitcast(args[2], ir.VectorType(_BYTE, 8))
        sources = ir.VectorType(_INT, BYTES_AT_ONCE)([place // 8 for place in places])
        repeated = builder.shuffle_vector(packed, packed, sources)
        chosen = builder.and_(repeated, _ROW([1 << place % 8 for place in places]))
        values = builder.zext(builder.icmp_unsigned("!=", chosen, _ROW(None)), _ROW)
        builder.store(values, _pointer(context, builder, flags, args, _ROW), align=1)
        return context.get_dummy_value()

    return numba.void(flags, numba.int64, numba.uint64), emit


def _prefetch(_context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", fnty=kind)
        for_reading, keep_close, is_data = _INT(0), _INT(3), _INT(1)
        pointer = builder.inttoptr(args[0], _BYTE.as_pointer())
        builder.call(function, [pointer, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(numba.intp), emit


#: Eight bytes of a byte array, as an integer.
load_word: Callable[[Any, int], int] = intrinsic(_load_word)
#: A word whose bit k is set where a byte array has a value, k bytes past an offset.
find_byte: Callable[[Any, int, int], int] = intrinsic(_find_byte)
#: Write the low bits of a word into an array of flags, a byte for each.
store_flags: Callable[[Any, int, Any], None] = intrinsic(_store_flags)
#: Start to load the memory at an address into the cache. Any address is safe.
prefetch: Callable[[Any], None] = intrinsic(_prefetch)
