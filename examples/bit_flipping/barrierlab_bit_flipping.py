"""Weighted bit flipping: a whole barrierlab plugin, in numpy alone."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Code, ConstituentCode, Decode, Decoded, Decoder, Received

MAX_ENTRIES = 2**24
CERTAIN = 1e4  # stands for an infinite LLR


@dataclass(frozen=True, kw_only=True)
class BitFlipping(Decoder):
    """Flips the bit that the checks doubt most, one at a time, until all checks hold.

    Attributes:
        iterations: The most flips that a frame gets.
        alpha: How much a bit's own reliability counts, against that of its checks.
    """

    iterations: int = 50
    alpha: float = 0.5

    def validate(self) -> None:
        self.require_range("iterations", 1, 100_000)
        self.require_range("alpha", 0, 100)

    def build(self, code: Code) -> Decode:
        if not isinstance(code, ConstituentCode) or code.alphabet != 2:
            raise self.refusal(
                "it decodes binary codes; on a barrier code, use "
                "decoder=two_step indicator_decoder=bit_flipping"
            )
        if code.checks.shape[0] * code.n > MAX_ENTRIES:
            raise self.refusal(f"its matrix has more than {MAX_ENTRIES:,} entries")
        matrix = code.checks.toarray().astype(np.float64)
        members = [np.flatnonzero(row) for row in matrix]

        def decode(received: Received) -> Decoded:
            words = (received.llrs < 0).astype(np.int16)
            # Whole numbers add up exactly, in any order, so no tie depends on the batch's size.
            trust = np.ceil(256 * np.minimum(abs(received.llrs), CERTAIN), dtype=np.float64)
            # A check is as reliable as its least reliable bit, but always counts for something.
            weights = np.ones((len(words), len(matrix)))
            for row, bits in enumerate(members):
                weights[:, row] += trust[:, bits].min(axis=1, initial=256 * CERTAIN)
            trust *= self.alpha
            failing = words @ matrix.T % 2 == 1
            flips = np.zeros(len(words), np.int32)
            for _ in range(self.iterations):
                frames = np.flatnonzero(failing.any(axis=1))
                if not len(frames):
                    break
                votes = np.where(failing[frames], weights[frames], -weights[frames]) @ matrix
                worst = (votes - trust[frames]).argmax(axis=1)
                words[frames, worst] ^= 1
                trust[frames, worst] *= -1  # the channel now speaks against this bit
                failing[frames] ^= matrix.T[worst] == 1
                flips[frames] += 1
            return Decoded(words=words, success=~failing.any(axis=1), iterations=flips)

        return decode
