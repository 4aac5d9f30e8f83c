"""Eight 64-bit words as one value in a kernel.

The annealer's loops are too short for LLVM to vectorise by itself. Written with this type they
become one instruction a step on AVX-512, and LLVM splits them up for narrower machines.

Bits are counted byte by byte, which is one instruction on ARM and two table look-ups on AVX2. Up to
``MAX_DEPTH`` such counts are added before their bytes are summed and weighted.
"""

from __future__ import annotations

import functools
import operator
import re
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
#: How many counts of up to 8 fit in a byte.
MAX_DEPTH = 31
_VECTOR = ir.VectorType(ir.IntType(64), LANES)
_BYTES = ir.VectorType(ir.IntType(8), 8 * LANES)
# For each kind of x86 register: its words, and the instruction that sums each word's bytes.
_X86_BYTE_SUMS = {
    "xmm": (2, "llvm.x86.sse2.psad.bw"),
    "ymm": (4, "llvm.x86.avx2.psad.bw"),
    "zmm": (8, "llvm.x86.avx512.psad.bw.512"),
}
_BYTE_ADDITION = """
define <64 x i8> @add(<64 x i8> %a, <64 x i8> %b) {
  %sum = add <64 x i8> %a, %b
  ret <64 x i8> %sum
}"""


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@functools.cache
def _x86_register(triple: str, cpu: str, features: str) -> str | None:
    """Return the kind of register in which a target adds bytes, if it is an x86.

    LLVM is asked, since the name of a processor implies features that are not listed.
    """
    machine = binding.Target.from_triple(triple).create_target_machine(cpu, features)
    code = machine.emit_assembly(binding.parse_assembly(_BYTE_ADDITION))
    found = re.search(r"paddb.*([xyz]mm)", code)
    return found[1] if found else None


def _pick(builder: Any, first: Any, second: Any, places: range) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(places))(list(places))
    return builder.shuffle_vector(first, second, mask)


def _sum_bytes_on_x86(builder: Any, counts: Any, register: str) -> Any:
    width, name = _X86_BYTE_SUMS[register]
    words, octets = ir.VectorType(ir.IntType(64), width), ir.VectorType(ir.IntType(8), 8 * width)
    parts = [_pick(builder, counts, counts, range(at, at + width)) for at in range(0, LANES, width)]
    parts = [_llvm(builder, name, words, builder.bitcast(p, octets), octets(None)) for p in parts]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_pick(builder, low, high, range(2 * low.type.count)) for low, high in pairs]
    return parts[0]


def _sum_bytes_in_pairs(builder: Any, counts: Any) -> Any:
    for bits in (8, 16, 32):
        count = 64 * LANES // bits
        narrow = builder.bitcast(counts, ir.VectorType(ir.IntType(bits), count))
        wide = ir.VectorType(ir.IntType(2 * bits), count // 2)
        halves = (_pick(builder, narrow, narrow, range(at, count, 2)) for at in range(2))
        counts = builder.add(*(builder.zext(half, wide) for half in halves))
    return counts


def _load(_typing: Any, words: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _LANES(words, types.int64), emit


def _store(_typing: Any, words: Any, at: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(words, types.int64, lanes), emit


def _splat(_typing: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.int64), emit


def _count(_typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name, octets = f"llvm.ctpop.v{8 * LANES}i8", builder.bitcast(args[0], _BYTES)
        return builder.bitcast(_llvm(builder, name, _BYTES, octets), _VECTOR)

    return _LANES(lanes), emit


def _weigh(_typing: Any, counts: Any, weights: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if register := _x86_register(*context.codegen().magic_tuple()):
            sums = _sum_bytes_on_x86(builder, args[0], register)
        else:
            sums = _sum_bytes_in_pairs(builder, args[0])
        low = _VECTOR([2**32 - 1] * LANES)  # Only AVX-512 multiplies whole words.
        return builder.mul(builder.and_(sums, low), builder.and_(args[1], low))

    return _LANES(counts, weights), emit


def _any_bit(_typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = _llvm(builder, f"llvm.vector.reduce.or.v{LANES}i64", ir.IntType(64), args[0])
        return builder.icmp_unsigned("!=", word, word.type(0))

    return types.boolean(lanes), emit


def _total(_typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _llvm(builder, f"llvm.vector.reduce.add.v{LANES}i64", ir.IntType(64), args[0])

    return types.int64(lanes), emit


def _define(python_operator: Any, instruction: str) -> None:
    def typer(_typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return _LANES(left, right), emit

    operation = intrinsic(typer)

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba wants equal signatures.
        return (lambda left, right: operation(left, right)) if left == right == _LANES else None

    overload(python_operator)(choose)


for _name, _instruction in (("and_", "and_"), ("or_", "or_"), ("xor", "xor"), ("add", "add")):
    _define(getattr(operator, _name), _instruction)

#: The eight words that start at a flat index of an array.
load: Callable[[Any, Any], Any] = intrinsic(_load)
#: Write eight words at a flat index of an array.
store: Callable[[Any, Any, Any], None] = intrinsic(_store)
#: One integer in every lane.
splat: Callable[[Any], Any] = intrinsic(_splat)
#: Each byte's number of set bits.
count_bits: Callable[[Any], Any] = intrinsic(_count)
#: Whether any bit is set.
any_bit: Callable[[Any], bool] = intrinsic(_any_bit)
#: The sum of each lane's bytes, times its 32-bit weight.
weigh: Callable[[Any, Any], Any] = intrinsic(_weigh)
#: The sum of the lanes.
total: Callable[[Any], int] = intrinsic(_total)
