"""Linear algebra over GF(q), for plugins. Importing it loads numpy alone."""

from barrierlab.algebra.checks import MAX_LENGTH, ParityChecks
from barrierlab.algebra.cycles import girth
from barrierlab.algebra.elimination import elimination_limit, null_space, row_reduce
from barrierlab.algebra.encoder import SystematicEncoder
from barrierlab.algebra.field import Field, field_tables, is_field_order
from barrierlab.algebra.residues import factor_fields, from_residues, to_residues
from barrierlab.algebra.supports import Solutions, SupportEncoder
from barrierlab.algebra.symbols import ERASED, as_words, pack_bits, unpack_bits
from barrierlab.algebra.trellis import Trellis, TrellisSize, minimal_trellis, trellis_size
from barrierlab.algebra.triangular import TriangularEncoder
from barrierlab.algebra.weights import distance_bound, dual_weights, weight_enumerator
from barrierlab.io.entries import matrix_of_table
from barrierlab.io.matrix_files import StoredMatrix, read_matrix
from barrierlab.io.measurements.logs import Readings
from barrierlab.io.measurements.tables import Measurements, read_measurements
from barrierlab.io.text.alist import write_alist
from barrierlab.io.text.number_lines import read_edges
from barrierlab.io.text_files import read_lines
from barrierlab.io.word_files import WordBatch

__all__ = [
    "ERASED",
    "MAX_LENGTH",
    "Field",
    "Measurements",
    "ParityChecks",
    "Readings",
    "Solutions",
    "StoredMatrix",
    "SupportEncoder",
    "SystematicEncoder",
    "Trellis",
    "TrellisSize",
    "TriangularEncoder",
    "WordBatch",
    "as_words",
    "distance_bound",
    "dual_weights",
    "elimination_limit",
    "factor_fields",
    "field_tables",
    "from_residues",
    "girth",
    "is_field_order",
    "matrix_of_table",
    "minimal_trellis",
    "null_space",
    "pack_bits",
    "read_edges",
    "read_lines",
    "read_matrix",
    "read_measurements",
    "row_reduce",
    "to_residues",
    "trellis_size",
    "unpack_bits",
    "weight_enumerator",
    "write_alist",
]
