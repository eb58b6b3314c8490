"""Vectors made from numbers, masks and other vectors, and counts of an integer's bits."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from barrierlab.simd.vectors import (
    DOUBLES,
    FLOATS,
    INTS,
    LANES,
    LONGS,
    MASK,
    SHORTS,
    call_llvm,
    common_type,
    is_vector,
    widen,
)

_BITS, _WORD = ir.IntType(LANES), ir.IntType(64)


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """One number in every lane: a broadcast.

    Args:
        number: A float, an int16 or another integer.

    Returns:
        Floats, shorts or ints, in that order.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import splat, store
        >>> x = np.arange(16, dtype=np.float32)
        >>> njit(lambda x: store(x, 0, splat(0.5)))(x)
        >>> x[:4].tolist()
        [0.5, 0.5, 0.5, 0.5]
    """
    vector = SHORTS if number == types.int16 else INTS
    if isinstance(number, types.Float):
        vector = FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return widen(context, builder, values[0], signature.args[0], vector)

    return vector(number), emit


@intrinsic
def splat_like(typing: Any, model: Any, number: Any) -> Any:
    """One number in every lane, for a kernel that serves several types of vector.

    Args:
        model: A vector of the type that is wanted.
        number: Any number that this type holds.

    Returns:
        A vector of that type.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import load, splat_like, store
        >>> x = np.zeros(16)
        >>> njit(lambda x: store(x, 0, splat_like(load(x, 0), 1e300)))(x)
        >>> x[:2].tolist()
        [1e+300, 1e+300]
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return widen(context, builder, values[1], signature.args[1], model)

    return (model(model, number), emit) if is_vector(model) else None


@intrinsic
def layout_of(typing: Any, value: Any) -> Any:
    """The IEEE 754 format of a vector, as constants.

    Args:
        value: Floats or doubles.

    Returns:
        The number of bits of the fraction, and the bias of the exponent.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import layout_of, splat
        >>> njit(lambda: layout_of(splat(1.0)))()
        (23, 127)
    """
    layout, pair = (
        {FLOATS: (23, 127), DOUBLES: (52, 1023)}.get(value),
        types.UniTuple(types.intp, 2),
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant_generic(builder, pair, layout)

    return (pair(value), emit) if layout else None


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose between two values in each lane, as `np.where` does.

    Args:
        mask: From a comparison of vectors, or from `mask_of`.
        chosen: For the lanes where the mask holds.
        otherwise: For the rest. One of the two may be a number.

    Returns:
        A vector of their type.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import load, select, store
        >>> x = np.arange(16, dtype=np.int32)
        >>> njit(lambda x: store(x, 0, select(load(x, 0) < 2, -1, load(x, 0))))(x)
        >>> x[:4].tolist()
        [-1, -1, 2, 3]
    """
    vector = common_type(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = (widen(context, builder, values[i], signature.args[i], vector) for i in (1, 2))
        return builder.select(values[0], *both)

    return (vector(mask, chosen, otherwise), emit) if vector and mask == vector.mask else None


def _conversion(value: Any, source: Any, target: Any, convert: Callable[[Any, Any], Any]) -> Any:
    """The signature and code of an intrinsic with one argument; None if `value` does not suit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return convert(builder, values[0])

    castable = isinstance(value, types.Integer) and isinstance(source, types.Integer)
    return (target(source), emit) if castable or value == source else None


@intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    """The IEEE 754 bit patterns of floats.

    Args:
        value: Floats or doubles.

    Returns:
        Ints or longs.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import bits_of, splat, store
        >>> x = np.arange(16, dtype=np.int32)
        >>> njit(lambda x: store(x, 0, bits_of(splat(2.0)) >> 23))(x)
        >>> x[:4].tolist()
        [128, 128, 128, 128]
    """
    source, target = (DOUBLES, LONGS) if value == DOUBLES else (FLOATS, INTS)
    return _conversion(value, source, target, lambda b, x: b.bitcast(x, target.ir))


@intrinsic
def from_bits(typing: Any, value: Any) -> Any:
    """The floats with these bit patterns; the reverse of `bits_of`.

    Args:
        value: Ints or longs.

    Returns:
        Floats or doubles.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import from_bits, splat, store
        >>> x = np.arange(16, dtype=np.float32)
        >>> njit(lambda x: store(x, 0, from_bits(splat(128 << 23))))(x)
        >>> x[:4].tolist()
        [2.0, 2.0, 2.0, 2.0]
    """
    source, target = (LONGS, DOUBLES) if value == LONGS else (INTS, FLOATS)
    return _conversion(value, source, target, lambda b, x: b.bitcast(x, target.ir))


@intrinsic
def to_floats(typing: Any, value: Any) -> Any:
    """Ints as floats of the same value.

    Args:
        value: Ints.

    Returns:
        The nearest floats.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import splat, store, to_floats
        >>> x = np.arange(16, dtype=np.float32)
        >>> njit(lambda x: store(x, 0, to_floats(splat(3))))(x)
        >>> x[:4].tolist()
        [3.0, 3.0, 3.0, 3.0]
    """
    return _conversion(value, INTS, FLOATS, lambda b, x: b.sitofp(x, FLOATS.ir))


@intrinsic
def to_ints(typing: Any, value: Any) -> Any:
    """Floats as ints, rounded towards 0.

    Args:
        value: Floats within the range of int32.

    Returns:
        Ints.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import splat, store, to_ints
        >>> x = np.arange(16, dtype=np.int32)
        >>> njit(lambda x: store(x, 0, to_ints(splat(-2.7))))(x)
        >>> x[:4].tolist()
        [-2, -2, -2, -2]
    """
    return _conversion(value, FLOATS, INTS, lambda b, x: b.fptosi(x, INTS.ir))


@intrinsic
def square_root(typing: Any, value: Any) -> Any:
    """The square root in each lane, correctly rounded.

    Args:
        value: Floats.

    Returns:
        Floats.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import splat, square_root, store
        >>> x = np.arange(16, dtype=np.float32)
        >>> njit(lambda x: store(x, 0, square_root(splat(9.0))))(x)
        >>> x[:4].tolist()
        [3.0, 3.0, 3.0, 3.0]
    """
    return _conversion(value, FLOATS, FLOATS, lambda b, x: call_llvm(b, "sqrt", x))


@intrinsic
def lanes_of(typing: Any, value: Any) -> Any:
    """A mask as a set of lanes.

    Args:
        value: A mask.

    Returns:
        The integer whose bit i is lane i.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import lanes_of, load
        >>> x = np.arange(16, dtype=np.int32)
        >>> bin(njit(lambda x: lanes_of(load(x, 0) < 3))(x))
        '0b111'
    """

    def convert(builder: Any, mask: Any) -> Any:
        return builder.zext(builder.bitcast(mask, ir.IntType(value.lanes)), _WORD)

    return _conversion(value, is_vector(value) and value.mask, types.int64, convert)


@intrinsic
def mask_of(typing: Any, value: Any) -> Any:
    """A set of lanes as a mask; the reverse of `lanes_of`.

    Args:
        value: An integer.

    Returns:
        The mask whose lane i is bit i.

    Examples:
        >>> import numpy as np
        >>> from numba import njit
        >>> from barrierlab.simd import mask_of, select, splat, store
        >>> x = np.arange(16, dtype=np.int32)
        >>> njit(lambda x: store(x, 0, select(mask_of(0b0101), 1, splat(0))))(x)
        >>> x[:4].tolist()
        [1, 0, 1, 0]
    """
    return _conversion(value, types.int64, MASK, lambda b, x: b.bitcast(b.trunc(x, _BITS), MASK.ir))


@intrinsic
def count_ones(typing: Any, value: Any) -> Any:
    """The population count, or Hamming weight.

    Args:
        value: An integer of up to 64 bits.

    Returns:
        The number of its 1 bits.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import count_ones
        >>> njit(lambda word: count_ones(word))(0b1011)
        3
    """
    return _conversion(value, types.uint64, types.int64, lambda b, x: b.ctpop(x))


@intrinsic
def lowest_one(typing: Any, value: Any) -> Any:
    """The count of trailing zeros.

    Args:
        value: An integer of up to 64 bits.

    Returns:
        The index of its lowest 1 bit; 64 for 0.

    Examples:
        >>> from numba import njit
        >>> from barrierlab.simd import lowest_one
        >>> njit(lambda word: lowest_one(word))(0b1000)
        3
    """
    return _conversion(value, types.uint64, types.int64, lambda b, x: b.cttz(x, cgutils.false_bit))
