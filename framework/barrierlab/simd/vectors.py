"""Vectors of 16 lanes inside numba kernels: their types and operators.

The types are floats (float32), doubles (float64), ints (int32), longs (int64), shorts (int16, whose
sums and differences saturate) and masks. They take Python's operators, with a scalar on either side
standing for 16 copies. LLVM splits them into whatever registers the CPU has. No operation is fused
or reordered, so every CPU computes the same bits. `wide.py` adds vectors of up to 64 lanes.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
"""The number of values in a vector, on every CPU."""

Vector: TypeAlias = Any
"""Annotation of a vector. Vectors exist only inside compiled code."""


class _VectorType(types.Type):
    def __init__(self, scalar: Any, element: ir.Type, lanes: int = LANES) -> None:
        self.scalar, self.lanes, self.ir = scalar, lanes, ir.VectorType(element, lanes)
        super().__init__(name=f"{lanes}_lanes_of_{scalar}")

    @property
    def mask(self) -> "_VectorType":
        """The type of a comparison's result."""
        return _VectorType(types.boolean, ir.IntType(1), self.lanes)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.ir)


FLOATS = _VectorType(types.float32, ir.FloatType())
INTS = _VectorType(types.int32, ir.IntType(32))
SHORTS = _VectorType(types.int16, ir.IntType(16))
DOUBLES = _VectorType(types.float64, ir.DoubleType())
LONGS = _VectorType(types.int64, ir.IntType(64))
MASK = _VectorType(types.boolean, ir.IntType(1))
STORED = {each.scalar: each for each in (FLOATS, DOUBLES, SHORTS, INTS, LONGS)}
REALS = FLOATS, DOUBLES


def is_vector(kind: Any) -> bool:
    """Whether a numba type is one of the vectors or masks."""
    return isinstance(kind, _VectorType)


def stored_in(array: Any) -> Any:
    """The type of the vectors that an array's numba type holds; None if it holds none."""
    if not (isinstance(array, types.Array) and array.layout == "C"):
        return None
    if isinstance(array.dtype, types.Record) and "lanes" in array.dtype.fields:
        lanes = array.dtype.typeof("lanes")
        return _VectorType(lanes.dtype, ir.IntType(lanes.dtype.bitwidth), lanes.nitems)
    return STORED.get(array.dtype)


def common_type(*operands: Any) -> _VectorType | None:
    """The one vector type among operands that are otherwise numbers."""
    vectors = {each for each in operands if not isinstance(each, types.Number)}
    return vectors.pop() if len(vectors) == 1 and all(map(is_vector, vectors)) else None


def widen(context: Any, builder: Any, value: Any, given: Any, vector: Any) -> Any:
    """An operand as a vector: a number is copied to every lane."""
    if given == vector:
        return value
    return broadcast(builder, context.cast(builder, value, given, vector.scalar), vector.ir)


def broadcast(builder: Any, scalar: Any, kind: ir.VectorType) -> Any:
    """An LLVM vector with that scalar in every lane."""
    blank = ir.Constant(kind, ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None)
    return builder.shuffle_vector(first, blank, zeros)


def _define(operators: tuple[Any, ...], emit: Callable[..., Any], *, mask: bool = False) -> None:
    def typing(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            vector = common_type(left, right)
            return vector.mask if mask and vector is not None else vector

        return result

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = common_type(*signature.args)
        left, right = (
            widen(context, builder, value, given, vector)
            for value, given in zip(values, signature.args, strict=True)
        )
        return emit(builder, vector, left, right)

    for each in operators:
        type_callable(each)(typing)
        lower_builtin(each, _VectorType, _VectorType)(lower)
        lower_builtin(each, _VectorType, types.Number)(lower)
        lower_builtin(each, types.Number, _VectorType)(lower)


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """Call the LLVM intrinsic of that name on vectors of one type, and any flags."""
    kind = vectors[0].type
    full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [each.type for each in vectors])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def _instruction(for_floats: str, for_ints: str, for_shorts: str = "") -> Callable[..., Any]:
    def emit(builder: Any, vector: Any, a: Any, b: Any) -> Any:
        if vector.scalar in (types.int8, types.int16) and for_shorts:
            return call_llvm(builder, for_shorts, a, b)
        return getattr(builder, for_floats if vector in REALS else for_ints)(a, b)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: (
        builder.fcmp_ordered(sign, a, b) if vector in REALS else builder.icmp_signed(sign, a, b)
    )


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: builder.select(
        _comparison(sign)(builder, vector, a, b), a, b
    )


def _high_product(builder: Any, vector: Any, a: Any, b: Any) -> Any:
    wide = INTS.ir if vector == SHORTS else LONGS.ir
    product = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    return builder.trunc(builder.ashr(product, ir.Constant(wide, [16] * LANES)), vector.ir)


def high_product(left: Vector, right: Vector) -> Vector:
    """The upper 16 bits of the product of shorts: a multiplication in fixed point.

    Args:
        left: Shorts, or ints whose result fits an int; or a number for every lane.
        right: Likewise.

    Returns:
        ⌊left × right / 2^16⌋ in each lane.

    Examples:
        >>> from barrierlab.simd import high_product
        >>> int(high_product(1000, 2**14))
        250
    """
    return (np.multiply(left, right, dtype=np.int64) >> 16).astype(np.int32)


def minimum(left: Vector, right: Vector) -> Vector:
    """The smaller value in each lane.

    Args:
        left: A vector, or a number for every lane.
        right: Likewise, of the same type.

    Returns:
        A vector of that type.

    Examples:
        >>> import numpy as np
        >>> from barrierlab.simd import minimum
        >>> minimum(np.arange(4), 2).tolist()
        [0, 1, 2, 2]
    """
    return np.minimum(left, right)


def maximum(left: Vector, right: Vector) -> Vector:
    """The larger value in each lane.

    Args:
        left: A vector, or a number for every lane.
        right: Likewise, of the same type.

    Returns:
        A vector of that type.

    Examples:
        >>> import numpy as np
        >>> from barrierlab.simd import maximum
        >>> maximum(np.arange(4), 2).tolist()
        [2, 2, 2, 3]
    """
    return np.maximum(left, right)


_define((operator.add, operator.iadd), _instruction("fadd", "add", "sadd.sat"))
_define((operator.sub, operator.isub), _instruction("fsub", "sub", "ssub.sat"))
_define((operator.mul, operator.imul), _instruction("fmul", "mul"))
_define((operator.truediv, operator.itruediv), _instruction("fdiv", "sdiv"))
_define((operator.and_, operator.iand), _instruction("and_", "and_"))
_define((operator.or_, operator.ior), _instruction("or_", "or_"))
_define((operator.xor, operator.ixor), _instruction("xor", "xor"))
_define((operator.lshift,), _instruction("shl", "shl"))
_define((operator.rshift,), _instruction("ashr", "ashr"))
_define((high_product,), _high_product)
_define((minimum,), _choice("<"))
_define((maximum,), _choice(">"))
for _operator, _sign in {
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
    operator.eq: "==",
    operator.ne: "!=",
}.items():
    _define((_operator,), _comparison(_sign), mask=True)
