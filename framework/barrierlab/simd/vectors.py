"""Vectors of 16 lanes inside numba kernels. All LLVM plumbing lives here.

There are four types: floats (float32), ints (int32), shorts (int16, whose sums and differences
saturate) and masks. They take Python's operators, with a scalar on either side standing for 16
copies. LLVM splits them into whatever registers the CPU has. No operation is fused or reordered, so
every CPU computes the same bits.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

LANES = 16

Vector: TypeAlias = Any
"""Annotation of a vector. Vectors exist only inside compiled code."""


def lane_array(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """Zeros of shape `(*shape, LANES)`, aligned so that no vector spans two cache lines."""
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(*shape, LANES)


class _VectorType(types.Type):
    def __init__(self, scalar: Any, element: ir.Type) -> None:
        self.scalar, self.ir = scalar, ir.VectorType(element, LANES)
        super().__init__(name=f"lanes_of_{scalar}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.ir)


_FLOATS = _VectorType(types.float32, ir.FloatType())
_INTS = _VectorType(types.int32, ir.IntType(32))
_SHORTS = _VectorType(types.int16, ir.IntType(16))
_MASK = _VectorType(types.boolean, ir.IntType(1))
_STORED = {types.float32: _FLOATS, types.int32: _INTS, types.int16: _SHORTS}


def _common(*operands: Any) -> _VectorType | None:
    """The one vector type among operands that are otherwise numbers."""
    vectors = {each for each in operands if not isinstance(each, types.Number)}
    return vectors.pop() if len(vectors) == 1 and vectors <= {*_STORED.values(), _MASK} else None


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: Any) -> Any:
    if given == vector:
        return value
    blank = ir.Constant(vector.ir, ir.Undefined)
    scalar = context.cast(builder, value, given, vector.scalar)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(_INTS.ir, None))


def _define(operators: tuple[Any, ...], emit: Callable[..., Any], *, mask: bool = False) -> None:
    def typing(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            vector = _common(left, right)
            return _MASK if mask and vector is not None else vector

        return result

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        left, right = (
            _widen(context, builder, value, given, vector)
            for value, given in zip(values, signature.args, strict=True)
        )
        return emit(builder, vector, left, right)

    for each in operators:
        type_callable(each)(typing)
        lower_builtin(each, _VectorType, _VectorType)(lower)
        lower_builtin(each, _VectorType, types.Number)(lower)
        lower_builtin(each, types.Number, _VectorType)(lower)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    """Call the LLVM intrinsic of that name on vectors of one type."""
    kind = vectors[0].type
    full_name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def _instruction(for_floats: str, for_ints: str, for_shorts: str = "") -> Callable[..., Any]:
    def emit(builder: Any, vector: Any, a: Any, b: Any) -> Any:
        if vector == _SHORTS and for_shorts:
            return _call(builder, for_shorts, a, b)
        return getattr(builder, for_floats if vector == _FLOATS else for_ints)(a, b)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: (
        builder.fcmp_ordered(sign, a, b) if vector == _FLOATS else builder.icmp_signed(sign, a, b)
    )


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: builder.select(
        _comparison(sign)(builder, vector, a, b), a, b
    )


def _high_product(builder: Any, vector: Any, a: Any, b: Any) -> Any:
    product = builder.mul(builder.sext(a, _INTS.ir), builder.sext(b, _INTS.ir))
    return builder.trunc(builder.ashr(product, ir.Constant(_INTS.ir, [16] * LANES)), _SHORTS.ir)


def high_product(left: Vector, right: Vector) -> Vector:
    """The upper 16 bits of the product of shorts, in each lane."""
    return np.multiply(left, right, dtype=np.int32) >> 16


def minimum(left: Vector, right: Vector) -> Vector:
    """The smaller value in each lane."""
    return np.minimum(left, right)


def maximum(left: Vector, right: Vector) -> Vector:
    """The larger value in each lane."""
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


def _holds_vectors(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype in _STORED


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    vectors = builder.bitcast(data, _STORED[array.dtype].ir.as_pointer())
    return builder.gep(vectors, [context.cast(builder, values[1], index, types.intp)])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a C-ordered float32, int32 or int16 array, counted as if flat."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return (_STORED[array.dtype](array, index), emit) if _holds_vectors(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write vector number `index` of an array; the reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _widen(context, builder, values[2], signature.args[2], _STORED[array.dtype])
        builder.store(vector, _address(context, builder, signature, values), align=1)

    fits = _holds_vectors(array) and array.mutable and _common(_STORED[array.dtype], value)
    return (types.none(array, index, value), emit) if fits else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring a vector into the cache. An index past the end does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, flag = _address(context, builder, signature, values), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, as_data = flag(0), flag(3), flag(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [pointer, for_reading, keep_close, as_data])

    return (types.none(array, index), emit) if _holds_vectors(array) else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """A number in every lane: floats for a float, shorts for an int16, and else ints."""
    vector = _FLOATS if isinstance(number, types.Float) else _STORED.get(number, _INTS)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(context, builder, values[0], signature.args[0], vector)

    return vector(number), emit


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the mask holds, `otherwise` in the rest."""
    vector = _common(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = (_widen(context, builder, values[i], signature.args[i], vector) for i in (1, 2))
        return builder.select(values[0], *both)

    return (vector(mask, chosen, otherwise), emit) if vector and mask == _MASK else None


def _conversion(source: Any, target: Any, convert: Callable[[Any, Any], Any], doc: str) -> Any:
    def conversion(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return convert(builder, values[0])

        castable = isinstance(value, types.Integer) and isinstance(source, types.Integer)
        return (target(source), emit) if castable or value == source else None

    conversion.__doc__ = doc
    return intrinsic(conversion)


_BITS, _WORD = ir.IntType(LANES), ir.IntType(64)

bits_of = _conversion(
    _FLOATS, _INTS, lambda b, x: b.bitcast(x, _INTS.ir), "The bit patterns of floats, as ints."
)
from_bits = _conversion(
    _INTS, _FLOATS, lambda b, x: b.bitcast(x, _FLOATS.ir), "The floats with these bit patterns."
)
to_floats = _conversion(_INTS, _FLOATS, lambda b, x: b.sitofp(x, _FLOATS.ir), "Ints as floats.")
to_ints = _conversion(
    _FLOATS, _INTS, lambda b, x: b.fptosi(x, _INTS.ir), "Floats as ints, rounded towards 0."
)
square_root = _conversion(_FLOATS, _FLOATS, lambda b, x: _call(b, "sqrt", x), "Square roots.")
lanes_of = _conversion(
    _MASK,
    types.int64,
    lambda b, x: b.zext(b.bitcast(x, _BITS), _WORD),
    "A mask as an integer whose bit i is lane i.",
)
mask_of = _conversion(
    types.int64,
    _MASK,
    lambda b, x: b.bitcast(b.trunc(x, _BITS), _MASK.ir),
    "The mask whose lane i is bit i of an integer.",
)
count_ones = _conversion(
    types.uint64, types.int64, lambda b, x: b.ctpop(x), "The number of 1 bits in a 64-bit integer."
)
lowest_one = _conversion(
    types.uint64,
    types.int64,
    lambda b, x: b.cttz(x, cgutils.false_bit),
    "The index of an integer's lowest 1 bit; 64 for 0.",
)
