"""Bounded-distance decoding of BCH and Reed-Solomon codes."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Code, Decode, Decoded, Decoder, Received
from barrierlab_plugins.codes.constituent.designed import unshortened
from barrierlab_plugins.codes.constituent.padded import Padded
from barrierlab_plugins.codes.constituent.roots import ConsecutiveRoots


@dataclass(frozen=True, kw_only=True)
class Algebraic(Decoder):
    """Berlekamp-Massey and Forney on hard symbols, for BCH and Reed-Solomon codes.

    With f erasures and the designed distance δ, it returns the codeword that differs in e other
    positions with 2e + f < δ. If there is none it fails, and returns the word as it came.
    """

    def build(self, code: Code) -> Decode:
        parent, kept = unshortened(code.parent if isinstance(code, Padded) else code)
        if not isinstance(parent, ConsecutiveRoots):
            raise self.refusal("it needs a bch or reed_solomon code, shortened or not")
        from barrierlab_plugins.decoders.kernels import algebraic

        field, first, distance = (
            parent.extension,
            int(not parent.extended),
            parent.designed_distance,
        )
        # A shortened code simply lacks some locators.
        logs = parent.locator_logs(np.arange(distance)).take(kept, axis=1).astype(np.uint32)
        powers = field.powers[logs].astype(np.uint16)

        def decode(received: Received) -> Decoded:
            words = received.symbols[:, : len(kept)].copy()
            success = algebraic.correct(words, logs, powers, first, field)
            if len(kept) < code.n:
                words, came = np.pad(words, ((0, 0), (0, code.n - len(kept)))), received.symbols
                success &= np.where(came < 0, 1, 2 * (words != came)).sum(axis=1) < distance
                words[~success] = came[~success]
            return Decoded(words=words, success=success)

        return decode
