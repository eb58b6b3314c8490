"""Vectors of bytes or shorts with as many lanes as the CPU has, and their own operations.

An array of them carries its width in its dtype, so one kernel serves every width.
"""

import functools
import math
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from barrierlab.errors import InputError
from barrierlab.simd.memory import address_of, aligned_zeros
from barrierlab.simd.vectors import broadcast, call_llvm, common_type, is_vector, stored_in, widen


@functools.cache
def widest_lanes() -> int:
    """The bytes in a vector register of the CPU that numba compiles for.

    Returns:
        64 with AVX-512, 32 with AVX2, and else 16, as with NEON and SSE.

    Examples:
        >>> widest_lanes() in (16, 32, 64)
        True
    """
    features = config.CPU_FEATURES
    if features is None:
        features = "" if config.CPU_NAME else binding.get_host_cpu_features().flatten()
    return 64 if "+avx512bw" in features else 32 if "+avx2" in features else 16


def wide_array(*shape: int, dtype: DTypeLike, lanes: int) -> np.ndarray:
    """An aligned array of vectors, for `load` and `store`. Their sums and differences saturate.

    Args:
        *shape: The axes before the lanes.
        dtype: int8 or int16.
        lanes: 16, 32 or 64.

    Returns:
        Zeros, as records whose field `lanes` holds the numbers.

    Examples:
        >>> wide_array(3, dtype="int8", lanes=32)["lanes"].shape
        (3, 32)
    """
    if np.dtype(dtype) not in (np.int8, np.int16) or lanes not in (16, 32, 64):
        raise InputError("a wide array holds int8 or int16, in 16, 32 or 64 lanes")
    record = np.dtype([("lanes", dtype, (lanes,))])
    return aligned_zeros(math.prod(shape) * record.itemsize).view(record).reshape(shape)


def _lane_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = address_of(context, builder, signature, values)
    first = builder.bitcast(vector, stored_in(signature.args[0]).ir.element.as_pointer())
    return builder.gep(first, [context.cast(builder, values[2], signature.args[2], types.intp)])


@intrinsic
def get_lane(typing: Any, array: Any, index: Any, lane: Any) -> Any:
    """Read one number of a stored vector.

    Args:
        array: An array that `load` takes.
        index: The vector's number. It is not checked.
        lane: Likewise.

    Examples:
        >>> from numba import njit
        >>> int(njit(lambda x: get_lane(x, 1, 2))(np.arange(32, dtype=np.int16)))
        18
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_lane_address(context, builder, signature, values))

    vector = stored_in(array)
    return (vector.scalar(array, index, lane), emit) if vector else None


@intrinsic
def set_lane(typing: Any, array: Any, index: Any, lane: Any, value: Any) -> Any:
    """Write one number of a stored vector.

    Args:
        array: An array that `store` takes.
        index: The vector's number. It is not checked.
        lane: Likewise.
        value: The number.

    Examples:
        >>> from numba import njit
        >>> x = wide_array(1, dtype="int8", lanes=16)
        >>> njit(lambda x: set_lane(x, 0, 1, 7))(x)
        >>> x["lanes"][0, :3].tolist()
        [0, 7, 0]
    """
    vector = stored_in(array)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.cast(builder, values[3], signature.args[3], vector.scalar)
        builder.store(number, _lane_address(context, builder, signature, values))

    return (types.none(array, index, lane, value), emit) if vector else None


@intrinsic
def in_lanes(typing: Any, lanes: Any, chosen: Any, otherwise: Any) -> Any:
    """As `select`, for a set of lanes of any width.

    Args:
        lanes: An integer whose bit i stands for lane i.
        chosen: For those lanes.
        otherwise: For the rest. One of the two may be a number.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import load, store
        >>> x = wide_array(1, dtype="int8", lanes=64)
        >>> njit(lambda x: store(x, 0, in_lanes(0b101, 9, load(x, 0))))(x)
        >>> x["lanes"][0, :4].tolist()
        [9, 0, 9, 0]
    """
    vector = common_type(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        assert vector
        both = (widen(context, builder, values[i], signature.args[i], vector) for i in (1, 2))
        bits = builder.trunc(values[0], ir.IntType(vector.lanes))
        return builder.select(builder.bitcast(bits, vector.mask.ir), *both)

    return (vector(types.int64, chosen, otherwise), emit) if vector else None


@intrinsic
def absolute(typing: Any, value: Any) -> Any:
    """The size of integers, to be read as unsigned: that of the byte -128 is 128.

    Args:
        value: A vector of integers.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import load, store
        >>> x = np.arange(-2, 14, dtype=np.int16)
        >>> njit(lambda x: store(x, 0, absolute(load(x, 0))))(x)
        >>> x[:4].tolist()
        [2, 1, 0, 1]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_llvm(builder, "abs", values[0], ir.IntType(1)(0))

    return (value(value), emit) if is_vector(value) else None


@intrinsic
def ordered(typing: Any, left: Any, right: Any) -> Any:
    """The smaller and the larger of unsigned integers.

    Args:
        left: A vector of integers.
        right: Another of the same type.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import load, store
        >>> x = np.arange(-1, 31, dtype=np.int16)
        >>> njit(lambda x: store(x, 0, ordered(load(x, 0), load(x, 1))[0]))(x)
        >>> x[:2].tolist()
        [15, 0]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = [call_llvm(builder, name, *values) for name in ("umin", "umax")]
        return context.make_tuple(builder, signature.return_type, both)

    fits = is_vector(left) and left == right
    return (types.UniTuple(left, 2)(left, right), emit) if fits else None


@intrinsic
def unzip(typing: Any, first: Any, second: Any) -> Any:
    """The even lanes and the odd lanes of two vectors that are read as one.

    Args:
        first: A vector.
        second: Another of the same type.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import load, store
        >>> x = np.arange(32, dtype=np.int16)
        >>> njit(lambda x: store(x, 0, unzip(load(x, 0), load(x, 1))[1]))(x)
        >>> x[:3].tolist()
        [1, 3, 5]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, end = ir.VectorType(ir.IntType(32), first.lanes), 2 * first.lanes
        orders = (ir.Constant(kind, list(range(start, end, 2))) for start in range(2))
        both = [builder.shuffle_vector(*values, order) for order in orders]
        return context.make_tuple(builder, signature.return_type, both)

    fits = is_vector(first) and first == second
    return (types.UniTuple(first, 2)(first, second), emit) if fits else None


@intrinsic
def scaled(typing: Any, value: Any, factor: Any, offset: Any) -> Any:
    """max(⌊(value × factor + 128) / 256⌋ - offset, 0): a rounded product in fixed point.

    Args:
        value: Bytes or shorts that are not negative.
        factor: A number from 0 to 256; or a vector of numbers from 1 to 256, in bytes modulo 256.
        offset: A number that a lane can hold and that is not negative, or a vector of them.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import load, store
        >>> x = np.arange(16, dtype=np.int16)
        >>> njit(lambda x: store(x, 0, scaled(load(x, 0), 192, 0)))(x)
        >>> x[:5].tolist()
        [0, 1, 2, 2, 3]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Two neighbours are read as one number of twice the width, which needs no shuffling.
        bits = value.ir.element.width
        pairs = ir.VectorType(ir.IntType(2 * bits), value.lanes // 2)

        def each(number: int) -> Any:
            return ir.Constant(pairs, [number] * pairs.count)

        def halves(vector: Any) -> tuple[Any, Any]:
            both = builder.bitcast(vector, pairs)
            return builder.and_(both, each(2**bits - 1)), builder.lshr(both, each(bits))

        if is_vector(factor):
            less_one = builder.sub(values[1], ir.Constant(value.ir, [1] * value.lanes))
            factors = [builder.add(half, each(1)) for half in halves(less_one)]
        else:
            number = context.cast(builder, values[1], factor, types.Integer.from_bitwidth(2 * bits))
            factors = [broadcast(builder, number, pairs)] * 2
        low, high = (
            builder.lshr(builder.add(builder.mul(half, times), each(128)), each(8))
            for half, times in zip(halves(values[0]), factors, strict=True)
        )
        product = builder.bitcast(builder.or_(low, builder.shl(high, each(bits))), value.ir)
        taken = widen(context, builder, values[2], offset, value)
        return call_llvm(builder, "usub.sat", product, taken)

    fits = is_vector(value) and common_type(value, factor, offset)
    return (value(value, factor, offset), emit) if fits else None
