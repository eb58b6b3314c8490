"""Ordered statistics decoding (Fossorier and Lin, 1995)."""

import math
from dataclasses import dataclass

import numpy as np

from barrierlab import (
    Candidates,
    Code,
    ConstituentCode,
    Decode,
    Decoded,
    Decoder,
    ListDecode,
    Received,
)
from barrierlab.algebra import pack_bits, row_reduce
from barrierlab_plugins.decoders.constituent.ambiguity import without_guesses
from barrierlab_plugins.notices import log

MAX_ENTRIES = 2**25
MAX_PATTERNS = 10**8
_USUAL_ORDER = 2


@dataclass(frozen=True, kw_only=True)
class Osd(Decoder):
    """Re-encodes from the most reliable information set of a binary code, with a few bits flipped.

    It nears maximum likelihood from an order of about d/4. Symbols that the erasures leave open
    stay -1, as a failure. Its counter `searches` is 1 where the hard decisions are not a codeword.

    Attributes:
        order: The most information bits flipped at once. Up to 10^8 patterns per frame are allowed.

    Examples:
        >>> import barrierlab as bl
        >>> decode = bl.make_decoder("osd").prepare(bl.make_code("hamming"))
        >>> decode(bl.Received(llrs=[[4, 4, -1, 4, 4, 4, 4]])).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    order: int = _USUAL_ORDER

    def validate(self) -> None:
        self.require_range("order", 0, 64)

    def build(self, code: Code) -> Decode:
        best = self.build_list(code, 1)

        def decode(received: Received) -> Decoded:
            words = _hard_decision(received).astype(np.int16)
            success = code.contains(words)
            searched = ~success
            broken = received[np.flatnonzero(searched)]
            if len(broken):
                found = best(broken)
                words[~success] = np.where(found.valid, found.words[:, 0], broken.symbols)
                success[~success] = found.valid[:, 0]
            return Decoded(words=words, success=success, counters={"searches": searched})

        return without_guesses(decode, self._binary_code(code))

    def build_list(self, code: Code, size: int) -> ListDecode:
        reduced = row_reduce(self._binary_code(code).checks)
        k = len(reduced.free)
        order = min(self.order, k)
        if order < self.order and self.order != _USUAL_ORDER:
            log.warning(
                f"note: osd's order={self.order} acts as order={k}, which already tries every "
                f"codeword of this code with k={k}"
            )
        patterns = [sum(math.comb(k, w) for w in range(o + 1)) for o in range(order + 1)]
        if patterns[-1] > MAX_PATTERNS:
            highest = sum(count <= MAX_PATTERNS for count in patterns) - 1
            raise self.refusal(
                f"order {order} tries {patterns[-1]:,} patterns per frame and the limit is "
                f"{MAX_PATTERNS:,}; use order {highest} or less"
            )
        from barrierlab_plugins.decoders.kernels.search.osd import search

        matrix = pack_bits(reduced.toarray(np.uint8).T).view(np.int64).T.copy()

        def decode(received: Received) -> Candidates:
            reliabilities = np.abs(received.llrs)
            words = np.empty((len(received), size, code.n), np.int16)
            words[:] = _hard_decision(received)[:, None]
            rankings = _ranked(reliabilities)
            costs = search(matrix, code.n - k, reliabilities, rankings, order, words)
            return Candidates(words=words, valid=costs < np.inf)

        return decode

    def _binary_code(self, code: Code) -> ConstituentCode:
        if not isinstance(code, ConstituentCode):
            raise self.refusal(
                "it decodes one linear code; use joint_osd, or indicator_decoder=osd"
            )
        if code.alphabet != 2:
            raise self.refusal(f"it needs a binary code, not one over GF({code.alphabet})")
        rows = code.checks.shape[0]
        if rows * code.n > MAX_ENTRIES:
            size = f"{rows:,} x {code.n:,} entries per frame"
            raise self.refusal(f"it would eliminate {size}; the limit is {MAX_ENTRIES:,}")
        return code


def _hard_decision(received: Received) -> np.ndarray:
    return (received.llrs < 0) | ((received.llrs == 0) & (received.symbols == 1))


def _ranked(reliabilities: np.ndarray) -> np.ndarray:
    """A stable argsort of each row, several times as fast: floats from 0 up sort as their bits."""
    keys = np.left_shift(reliabilities.view(np.int32), 32, dtype=np.int64)
    keys |= np.arange(keys.shape[1])
    keys.sort(axis=1)
    return keys.astype(np.uint32)
