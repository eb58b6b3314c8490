"""Linear algebra over GF(q), for plugins. Importing it loads numpy alone."""

from barrierlab.algebra.checks import MAX_LENGTH, ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.encoder import SystematicEncoder
from barrierlab.algebra.field import Field, field_tables, is_field_order
from barrierlab.algebra.supports import Solutions, SupportEncoder
from barrierlab.algebra.symbols import ERASED, as_words, pack_bits, unpack_bits

__all__ = [
    "ERASED",
    "MAX_LENGTH",
    "Field",
    "ParityChecks",
    "Solutions",
    "SupportEncoder",
    "SystematicEncoder",
    "as_words",
    "field_tables",
    "is_field_order",
    "pack_bits",
    "row_reduce",
    "unpack_bits",
]
