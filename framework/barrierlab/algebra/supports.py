"""The codewords of a linear code that are 0 outside a given support."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.field import field_tables
from barrierlab.algebra.symbols import as_words, pack_bits
from barrierlab.errors import InputError


class Solutions(NamedTuple):
    """One codeword for each support."""

    words: np.ndarray  # (frames, n)
    dimensions: np.ndarray  # (frames,): how many message symbols each word took
    places: np.ndarray  # (frames, k): the positions that hold them, then -1


class SupportEncoder:
    """A systematic encoder for each support's subcode, found by one elimination a word."""

    def __init__(self, checks: ParityChecks) -> None:
        self._n, self._field = checks.n, checks.field
        pivots, free, self._parity = row_reduce(checks)
        self._pivots, self._free = pivots.astype(np.uint32), free.astype(np.uint32)
        if checks.field == 2:
            packed = pack_bits(self._parity).view(np.int32)
            self._parity = np.ascontiguousarray(packed[:, : -(-len(free) // 32)])

    def encode(self, supports: ArrayLike, messages: ArrayLike) -> Solutions:
        """Encode as many leading symbols of each message (frames, k) as its support can take."""
        from barrierlab.algebra import gf2, gfq
        from barrierlab.simd import LANES, lane_array

        inside = as_words(supports, self._n, 2, name="supports")
        batch = as_words(messages, len(self._free), self._field, name="residual messages")
        if len(inside) != len(batch):
            raise InputError(f"there are {len(inside)} supports but {len(batch)} residual messages")
        words = np.zeros(inside.shape, np.int16)
        places = np.full(batch.shape, -1, np.int32)
        arguments = inside, batch, self._pivots, self._free, self._parity
        if self._field == 2:
            rank, width = self._parity.shape
            rows = lane_array(-(-rank // LANES), width, dtype=np.int32)
            dimensions = gf2.solve_on_supports(*arguments, rows, words, places)
        else:
            dimensions = gfq.solve_on_supports(*arguments, field_tables(self._field), words, places)
        return Solutions(words, dimensions, places)
