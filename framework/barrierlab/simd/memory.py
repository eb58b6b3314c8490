"""Arrays of vectors, and moving vectors to and from them."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from barrierlab.simd.vectors import LANES, common_type, stored_in, widen


def lane_array(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """An array of vectors, aligned so that none spans two cache lines.

    Args:
        *shape: The axes before the lanes.
        dtype: float32, float64, int16, int32 or int64.

    Returns:
        Zeros of shape `(*shape, LANES)`.

    Examples:
        >>> from barrierlab.simd import lane_array
        >>> lane_array(3, 2).shape
        (3, 2, 16)
    """
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    return aligned_zeros(size).view(dtype).reshape(*shape, LANES)


def aligned_zeros(size: int) -> np.ndarray:
    """So many bytes, from the start of a cache line."""
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size]


def address_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """For an intrinsic whose first arguments are an array and an index: that vector's address."""
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    vectors = builder.bitcast(data, stored_in(array).ir.as_pointer())
    return builder.gep(vectors, [context.cast(builder, values[1], index, types.intp)])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Read one vector from an array.

    Args:
        array: A C-ordered array of a type that `lane_array` takes, or a `wide_array`.
        index: The vector's number, with the array counted as if flat. It is not checked.

    Returns:
        A vector of the type that the array holds.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import load, store
        >>> x = np.arange(32, dtype=np.int32)
        >>> njit(lambda x: store(x, 0, load(x, 1)))(x)
        >>> x[:4].tolist()
        [16, 17, 18, 19]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address_of(context, builder, signature, values), align=1)

    return (stored_in(array)(array, index), emit) if stored_in(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write one vector to an array; the reverse of `load`.

    Args:
        array: A C-ordered array of a type that `lane_array` takes, or a `wide_array`.
        index: The vector's number, with the array counted as if flat. It is not checked.
        value: A vector of the array's type, or a number for every lane.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import store
        >>> x = np.arange(16, dtype=np.int32)
        >>> njit(lambda x: store(x, 0, 7))(x)
        >>> x[:4].tolist()
        [7, 7, 7, 7]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = widen(context, builder, values[2], signature.args[2], stored_in(array))
        builder.store(vector, address_of(context, builder, signature, values), align=1)

    fits = stored_in(array) and array.mutable and common_type(stored_in(array), value)
    return (types.none(array, index, value), emit) if fits else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring a vector into the cache.

    Args:
        array: A C-ordered array of a type that `lane_array` takes, or a `wide_array`.
        index: The vector's number. One past the end does no harm.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import lane_array, prefetch
        >>> njit(lambda x: prefetch(x, 100))(lane_array(4)) is None
        True
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, flag = address_of(context, builder, signature, values), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, as_data = flag(0), flag(3), flag(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [pointer, for_reading, keep_close, as_data])

    return (types.none(array, index), emit) if stored_in(array) else None
