"""Compiled kernels and vector lanes, for any plugin that wants to be as fast as ours.

Importing this package loads numba, so import it when a plugin is prepared, not when it is declared.
"""

from barrierlab.simd.compiling import inline, kernel
from barrierlab.simd.conversions import (
    bits_of,
    count_ones,
    from_bits,
    lanes_of,
    lowest_one,
    mask_of,
    select,
    splat,
    square_root,
    to_floats,
    to_ints,
)
from barrierlab.simd.memory import lane_array, load, prefetch, store
from barrierlab.simd.vectors import LANES, Vector, high_product, maximum, minimum

__all__ = [
    "LANES",
    "Vector",
    "bits_of",
    "count_ones",
    "from_bits",
    "high_product",
    "inline",
    "kernel",
    "lane_array",
    "lanes_of",
    "load",
    "lowest_one",
    "mask_of",
    "maximum",
    "minimum",
    "prefetch",
    "select",
    "splat",
    "square_root",
    "store",
    "to_floats",
    "to_ints",
]
