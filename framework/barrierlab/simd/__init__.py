"""Compiled kernels and vector lanes, for any plugin that wants to be as fast as ours.

Importing this package loads numba, so import it when a plugin is prepared, not when it is declared.
"""

from barrierlab.simd.compiling import inline, kernel
from barrierlab.simd.conversions import (
    bits_of,
    count_ones,
    from_bits,
    lanes_of,
    layout_of,
    lowest_one,
    mask_of,
    select,
    splat,
    splat_like,
    square_root,
    to_floats,
    to_ints,
)
from barrierlab.simd.memory import lane_array, load, prefetch, store
from barrierlab.simd.quantising import quantise
from barrierlab.simd.vectors import LANES, Vector, high_product, maximum, minimum
from barrierlab.simd.wide import (
    absolute,
    get_lane,
    in_lanes,
    ordered,
    scaled,
    set_lane,
    unzip,
    wide_array,
    widest_lanes,
)

__all__ = [
    "LANES",
    "Vector",
    "absolute",
    "bits_of",
    "count_ones",
    "from_bits",
    "get_lane",
    "high_product",
    "in_lanes",
    "inline",
    "kernel",
    "lane_array",
    "lanes_of",
    "layout_of",
    "load",
    "lowest_one",
    "mask_of",
    "maximum",
    "minimum",
    "ordered",
    "prefetch",
    "quantise",
    "scaled",
    "select",
    "set_lane",
    "splat",
    "splat_like",
    "square_root",
    "store",
    "to_floats",
    "to_ints",
    "unzip",
    "wide_array",
    "widest_lanes",
]
