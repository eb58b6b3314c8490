"""The codewords of a linear code that are 0 outside a given support."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import MAX_FIELD_ENTRIES, row_reduce
from barrierlab.algebra.symbols import as_words
from barrierlab.errors import InputError

# Part of the encoders `payload-1` and `shaped-1`, not a tuning: it decides where a word holds its
# message. A binary matrix with more entries than this is solved by sparse elimination.
_FORMAT_1_DENSE_ENTRIES = 2**21
# The same for `sparse=True`, over the other fields.
_SPARSE_1_DENSE_ENTRIES, _SPARSE_1_FIELD, _SPARSE_1_WEIGHT = 2**17, 16, 16
# A kernel returns after about this much of checks² × n, summed over words, so that Ctrl-C can act.
_WORK_PER_CALL = 2**33


class Solutions(NamedTuple):
    """One codeword for each support.

    Attributes:
        words: (frames, n).
        dimensions: (frames,): how many message symbols each word took.
        places: (frames, k): the positions that hold them, then -1.

    Examples:
        >>> from barrierlab import algebra
        >>> encoder = algebra.SupportEncoder(algebra.ParityChecks.of([[1, 1, 1]]), k=2)
        >>> encoder.encode([[1, 0, 1], [1, 1, 1]], [[1, 1], [1, 1]]).dimensions.tolist()
        [1, 2]
    """

    words: np.ndarray
    dimensions: np.ndarray
    places: np.ndarray


def suits_peeling(checks: ParityChecks) -> bool:
    """Whether `sparse=True` changes how a matrix is solved."""
    is_light = len(checks.columns) <= _SPARSE_1_WEIGHT * checks.n and not checks.is_dense
    is_large = checks.shape[0] * checks.n > _SPARSE_1_DENSE_ENTRIES
    return 2 < checks.field <= _SPARSE_1_FIELD and is_light and is_large


def needs_peeling(checks: ParityChecks) -> bool:
    """Whether peeling is the only way, as the matrix is too large for a dense elimination."""
    return suits_peeling(checks) and checks.shape[0] * checks.n > MAX_FIELD_ENTRIES


class SupportEncoder:
    """A systematic encoder for each support's subcode, found by one elimination a word.

    Args:
        checks: The parity-check matrix.
        k: The dimension of the whole code, which is the width of a message.
        sparse: Solve a large, sparse matrix over GF(q) by peeling, as a binary one always is. That
            takes near-linear time, and puts the message in other places. Past 2^25 entries it is
            always done.

    Examples:
        >>> from barrierlab import algebra
        >>> encoder = algebra.SupportEncoder(algebra.ParityChecks.of([[1, 1, 1]]), k=2)
        >>> encoder.encode([[1, 0, 1]], [[1, 0]]).words.tolist()
        [[1, 0, 1]]
    """

    def __init__(self, checks: ParityChecks, k: int, *, sparse: bool = False) -> None:
        from barrierlab.algebra import dense_supports, gfq, packed_vectors, sparse_supports

        self._n, self._k, self._field = checks.n, k, checks.field
        work = checks.shape[0] ** 2 * checks.n // (64 if checks.field == 2 else 1)
        self._frames_per_call = max(1, _WORK_PER_CALL // max(1, work))
        self._matrix: tuple[Any, ...]
        is_large = checks.field == 2 and checks.shape[0] * checks.n > _FORMAT_1_DENSE_ENTRIES
        if is_large or needs_peeling(checks) or (sparse and suits_peeling(checks)):
            self._matrix = checks.edges, packed_vectors.Packing.of(checks.tables)
            self._frames_per_call = 1 + 2**20 // checks.n
            self._solve = sparse_supports.solve_on_supports
            return
        pivots, free, parity = row_reduce(checks)
        if len(free) != k:
            raise InputError(f"the matrix gives a code of dimension {len(free)}, not {k}")
        places = pivots.astype(np.uint32), free.astype(np.uint32)
        if checks.field == 2:
            packed = dense_supports.packed_rows(parity)
            self._solve, self._matrix = dense_supports.solve_on_supports, (*places, packed)
        else:
            field = checks.tables
            self._solve, self._matrix = gfq.solve_on_supports, (*places, parity, field)

    def encode(self, supports: ArrayLike, messages: ArrayLike) -> Solutions:
        """Encode as many leading symbols of each message (frames, k) as its support can take."""
        inside = as_words(supports, self._n, 2, name="supports")
        batch = as_words(messages, self._k, self._field, name="residual messages")
        if len(inside) != len(batch):
            raise InputError(f"there are {len(inside)} supports but {len(batch)} residual messages")
        words = np.zeros(inside.shape, np.int16)
        places = np.full(batch.shape, -1, np.int32)
        dimensions = np.empty(len(inside), np.int64)
        for start in range(0, len(inside), self._frames_per_call):
            part = slice(start, start + self._frames_per_call)
            given = inside[part], batch[part], *self._matrix
            dimensions[part] = self._solve(*given, words[part], places[part])
        return Solutions(words, dimensions, places)
