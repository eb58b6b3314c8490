"""List decoding of polar codes by successive cancellation (Tal and Vardy, 2015)."""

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
from barrierlab.algebra import pack_bits
from barrierlab_plugins.codes.constituent.polar import frozen_checks
from barrierlab_plugins.decoders.constituent.ambiguity import without_guesses

MAX_SIZE = 4096
MAX_LIST_BITS = 2**22  # each takes 64 bytes of working memory
_BITS_AT_ONCE = 2**26  # of the lists of one call of the kernel: memory against calls


@dataclass(frozen=True, kw_only=True)
class Scl(Decoder):
    """Successive cancellation with a list, for polar codes, by the min-sum rule.

    It returns the likeliest word of its list that passes the code's CRC, and fails if none does.
    With a size of 2^(k + crc) that is maximum likelihood. Symbols that the erasures leave open stay
    -1, as a failure.

    Attributes:
        size: The paths that are kept. 1 is plain successive cancellation. Under the decoder `list`,
            at least as many as that asks for.

    Examples:
        >>> import barrierlab as bl
        >>> decode = bl.make_decoder("scl").prepare(bl.make_code("polar", n=8, k=4))
        >>> decode(bl.Received(llrs=[[4, -4, 4, -4, 4, -4, -1, -4]])).words.tolist()
        [[0, 1, 0, 1, 0, 1, 0, 1]]
    """

    size: int = 8

    def validate(self) -> None:
        self.require_range("size", 1, MAX_SIZE)

    def build(self, code: Code) -> Decode:
        linear, frozen = self._polar_code(code)
        best = self._search(linear, frozen, 1)

        def decode(received: Received) -> Decoded:
            found = best(received)
            return Decoded(words=found.words[:, 0], success=found.valid[:, 0])

        return without_guesses(decode, linear)

    def build_list(self, code: Code, size: int) -> ListDecode:
        return self._search(*self._polar_code(code), size)

    def _polar_code(self, code: Code) -> tuple[ConstituentCode, np.ndarray]:
        if not isinstance(code, ConstituentCode):
            advice = "for a barrier code, use indicator=polar with decoder=two_step, list or gmd"
            raise self.refusal(f"it decodes one polar code; {advice}")
        if not hasattr(code, "frozen_bits"):
            raise self.refusal(f"it needs a polar code; use decoder={code.usual_decoder}")
        frozen = np.asarray(code.frozen_bits, np.int64)
        leading = np.arange(min(len(frozen), code.checks.shape[0]))
        if code.checks.submatrix(rows=leading) != frozen_checks(frozen, code.n):
            raise self.refusal("its checks do not begin with those of its frozen_bits")
        return code, frozen

    def _search(self, code: ConstituentCode, frozen: np.ndarray, count: int) -> ListDecode:
        """The best `count` paths: first those that are codewords, each kind by its metric."""
        n = 2 ** (code.n - 1).bit_length()
        size = min(max(self.size, count), 2 ** (code.n - len(frozen)))
        if n * size > MAX_LIST_BITS:
            advice = f"use a size of {MAX_LIST_BITS // n:,} or less"
            raise self.refusal(f"{size:,} paths of {n:,} bits need too much memory; {advice}")
        from barrierlab_plugins.decoders.kernels import successive_cancellation as kernel

        free_bits = _free_bits_of_nodes(frozen, code.n, n)
        outer = code.checks.submatrix(rows=np.arange(len(frozen), code.checks.shape[0]))
        checks = pack_bits(np.pad(outer.toarray(), ((0, 0), (0, n - code.n)))).view(np.uint32)
        memory, step = kernel.memory_for(n, size), _BITS_AT_ONCE // (n * size)

        def search(received: Received) -> Candidates:
            words = np.empty((len(received), count, code.n), np.int16)
            valid = np.zeros((len(received), count), bool)
            for start in range(0, len(received), step):
                part = slice(start, start + step)
                lists, metrics, passes = kernel.decode_lists(
                    received.llrs[part], free_bits, checks, memory
                )
                best = np.arange(len(lists))[:, None], np.lexsort((metrics, ~passes))[:, :count]
                octets = lists[best].view(np.uint8)
                words[part, :size] = np.unpackbits(octets, 2, code.n, "little")
                valid[part, :size] = passes[best]
                frames, ranks = np.nonzero(metrics[best] == np.inf)
                words[part][frames, ranks] = received.symbols[part][frames]
            words[:, size:] = received.symbols[:, None]
            return Candidates(words=words, valid=valid)

        return search


def _free_bits_of_nodes(frozen: np.ndarray, length: int, n: int) -> np.ndarray:
    """For the nodes 1 to 2n - 1 of a heap, the bits below each that are not frozen."""
    counts = np.zeros(2 * n, np.int64)
    counts[n : n + length] = 1
    counts[n + frozen] = 0
    for node in range(n - 1, 0, -1):
        counts[node] = counts[2 * node] + counts[2 * node + 1]
    return counts
