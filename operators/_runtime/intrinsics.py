"""This module gives kernels machine operations, chiefly on a *line*: 64 aligned bytes held as one LLVM vector.

LLVM splits a vector into whatever the processor has (AVX-512, AVX2, NEON), so this is portable. Lines take
`| & ^ ~ + << >>`, word by word. Addresses are plain integers: the caller keeps the array alive and in bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

LINE_BYTES = 64
LINE_BITS = 512

_WORD = ir.IntType(64)
_INT = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, 8)
_INTS = ir.VectorType(_INT, 64)
_SHORTS = ir.VectorType(ir.IntType(16), 64)


class _CacheLineType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="timereach.Line")


_line = _CacheLineType()
register_model(_CacheLineType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WORDS))


def aligned_lines(*shape: int) -> np.ndarray:
    """Return zeroed lines, as uint64 words of shape `(*shape, 8)`. Pages cost no memory until they are written."""
    words = 8 * int(np.prod(shape))
    raw = np.zeros(words + 8, np.uint64)
    skip = -raw.ctypes.data % LINE_BYTES // 8
    return raw[skip : skip + words].reshape(*shape, 8)


def _operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that makes a numba intrinsic with these types of result and parameters.

    The decorated function takes an IR builder and one to three IR values, and returns an IR value. Kernels call the
    intrinsic without the builder.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            value = emit(builder, *values)
            return context.get_dummy_value() if result is types.void else value

        typed = result(*parameters), generate
        wrap: Any = intrinsic
        typers = lambda _context, a: typed, lambda _context, a, b: typed, lambda _context, a, b, c: typed
        return wrap(typers[len(parameters) - 1])

    return define


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Emit a call of the LLVM function `name`, whose result has the type `result`."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@_operation(_line, types.int64)
def load(builder: Any, address: Any) -> Any:
    """Return the line at an aligned address."""
    return builder.load(builder.inttoptr(address, _WORDS.as_pointer()), align=LINE_BYTES)


@_operation(types.void, types.int64, _line)
def store(builder: Any, address: Any, line: Any) -> None:
    """Write a line to an aligned address."""
    builder.store(line, builder.inttoptr(address, _WORDS.as_pointer()), align=LINE_BYTES)


@_operation(types.int64, types.int64)
def load_word(builder: Any, address: Any) -> Any:
    """Return the eight bytes at an address, which need not be aligned."""
    return builder.load(builder.inttoptr(address, _WORD.as_pointer()), align=1)


@_operation(types.void, types.int64, types.int64)
def store_word(builder: Any, address: Any, word: Any) -> None:
    """Write eight bytes to an address, which need not be aligned."""
    builder.store(word, builder.inttoptr(address, _WORD.as_pointer()), align=1)


@_operation(types.int64, types.int64)
def load_int(builder: Any, address: Any) -> Any:
    """Return the int32 at an address."""
    return builder.sext(builder.load(builder.inttoptr(address, _INT.as_pointer())), _WORD)


@_operation(types.void, types.int64, types.int64)
def store_int(builder: Any, address: Any, value: Any) -> None:
    """Write a value to an address as an int32."""
    builder.store(builder.trunc(value, _INT), builder.inttoptr(address, _INT.as_pointer()))


@_operation(types.void, types.int64, types.int64, types.int64)
def move_bytes(builder: Any, to: Any, source: Any, count: Any) -> None:
    """Copy `count` bytes from the address `source` to the address `to`. The two ranges may overlap."""
    pointer = ir.IntType(8).as_pointer()
    cgutils.raw_memmove(builder, builder.inttoptr(to, pointer), builder.inttoptr(source, pointer), count, 1)


def _repeated(builder: Any, value: Any, kind: Any) -> Any:
    """Emit a vector of the type `kind` that has `value` in every lane."""
    first = builder.insert_element(kind(None), builder.trunc(value, kind.element), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, kind.count)(None))


def _at_most(builder: Any, address: Any, limit: Any, kind: Any) -> Any:
    values = builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)
    return builder.bitcast(builder.icmp_unsigned("<=", values, _repeated(builder, limit, kind)), _WORD)


@_operation(types.int64, types.int64, types.int64)
def ints_at_most(builder: Any, address: Any, limit: Any) -> Any:
    """Return a word whose bit `i` is set if value `i` of the 64 uint32 at an address is at most `limit`."""
    return _at_most(builder, address, limit, _INTS)


@_operation(types.int64, types.int64, types.int64)
def shorts_at_most(builder: Any, address: Any, limit: Any) -> Any:
    """Return a word whose bit `i` is set if value `i` of the 64 uint16 at an address is at most `limit`."""
    return _at_most(builder, address, limit, _SHORTS)


@_operation(types.void, types.int64, types.int64, types.int64)
def add_where(builder: Any, address: Any, bits: Any, amount: Any) -> None:
    """Add `amount` to value `i` of the 64 int32 at an address, for each bit `i` that is set in `bits`."""
    pointer = builder.inttoptr(address, _INTS.as_pointer())
    old = builder.load(pointer, align=1)
    chosen = builder.bitcast(bits, ir.VectorType(ir.IntType(1), 64))
    builder.store(builder.select(chosen, builder.add(old, _repeated(builder, amount, _INTS)), old), pointer, align=1)


@_operation(types.int64, types.int64, types.int64)
def least_where(builder: Any, address: Any, bits: Any) -> Any:
    """Return the least of the 64 uint32 at an address that `bits` selects, or the largest uint32 if it selects none."""
    values = builder.load(builder.inttoptr(address, _INTS.as_pointer()), align=1)
    chosen = builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), 64)), values, _INTS([-1] * 64))
    return builder.zext(_call(builder, "llvm.vector.reduce.umin.v64i32", _INT, chosen), _WORD)


@_operation(types.int64, types.uint64)
def count_ones(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_operation(types.int64, types.uint64)
def trailing_zeros(builder: Any, word: Any) -> Any:
    return builder.cttz(word, cgutils.false_bit)


@_operation(types.int64, types.uint64)
def leading_zeros(builder: Any, word: Any) -> Any:
    return builder.ctlz(word, cgutils.false_bit)


@_operation(types.void, types.int64)
def prefetch(builder: Any, address: Any) -> None:
    """Ask the processor to bring an address into its cache, for reading."""
    pointer = builder.inttoptr(address, ir.IntType(8).as_pointer())
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _INT(0), _INT(3), _INT(1))


@_operation(_line, types.int64)
def splat(builder: Any, word: Any) -> Any:
    """Return a line that holds the same word eight times."""
    return _repeated(builder, word, _WORDS)


@_operation(types.boolean, _line)
def any_bit(builder: Any, line: Any) -> Any:
    lanes = builder.bitcast(builder.icmp_unsigned("!=", line, _WORDS(None)), ir.IntType(8))
    return builder.icmp_unsigned("!=", lanes, ir.IntType(8)(0))


def _sum_words(builder: Any, line: Any) -> Any:
    return _call(builder, "llvm.vector.reduce.add.v8i64", _WORD, line)


sum_words = _operation(types.int64, _line)(_sum_words)


@_operation(types.int64, _line)
def count_bits(builder: Any, line: Any) -> Any:
    return _sum_words(builder, _call(builder, "llvm.ctpop.v8i64", _WORDS, line))


def _lanewise(name: str, bits: int) -> Any:
    """Return an intrinsic that applies LLVM's operation `name` to two lines, in unsigned SIMD lanes of `bits` bits."""
    kind = ir.VectorType(ir.IntType(bits), LINE_BITS // bits)

    def emit(builder: Any, a: Any, b: Any) -> Any:
        result = _call(builder, f"llvm.{name}.v{kind.count}i{bits}", kind, *(builder.bitcast(x, kind) for x in (a, b)))
        return builder.bitcast(result, _WORDS)

    return _operation(_line, _line, _line)(emit)


max_bytes, max_ints, max_words = (_lanewise("umax", bits) for bits in (8, 32, 64))
# These subtract lane by lane, and give 0 where the difference would be negative.
subtract_bytes, subtract_ints, subtract_words = (_lanewise("usub.sat", bits) for bits in (8, 32, 64))


def _overload_binary(symbol: Any, instruction: str) -> None:
    """Let kernels use a Python operator on two lines, or on a line and an integer that stands for each word."""
    apply = _operation(_line, _line, _line)(lambda builder, a, b: getattr(builder, instruction)(a, b))

    def choose(a, b):  # noqa: ANN001, ANN202 - numba wants this signature to equal the lambdas'
        if a is _line:
            return (lambda a, b: apply(a, b)) if b is _line else (lambda a, b: apply(a, splat(b)))

    overload(symbol)(choose)


for _symbol, _instruction in (
    (operator.or_, "or_"),
    (operator.and_, "and_"),
    (operator.xor, "xor"),
    (operator.add, "add"),
    (operator.lshift, "shl"),
    (operator.rshift, "lshr"),
):
    _overload_binary(_symbol, _instruction)

overload(operator.invert)(lambda a: (lambda a: a ^ -1) if a is _line else None)
