"""Optimal decoding on a code's minimal trellis."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Code, ConstituentCode, Decode, Decoded, Decoder, InputError, Received
from barrierlab.algebra import minimal_trellis
from barrierlab_plugins.decoders.constituent.ambiguity import without_guesses


@dataclass(frozen=True, kw_only=True)
class Viterbi(Decoder):
    """The likeliest codeword, over any field, for a minimal trellis of up to 2^23 edges.

    Posteriors are exact (BCJR). Symbols that the erasures leave open stay -1, as a failure.

    Attributes:
        bitwise: Decide each symbol by its own posterior (bitwise MAP). That gives the fewest wrong
            symbols, but maybe no codeword, which is a failure.

    Examples:
        >>> import barrierlab as bl
        >>> decode = bl.make_decoder("viterbi").prepare(bl.make_code("hamming"))
        >>> decode(bl.Received(llrs=[[4, 4, -1, 4, 4, 4, 4]])).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    bitwise: bool = False

    def build(self, code: Code) -> Decode:
        return self._build(code, posteriors=self.bitwise)

    def build_soft(self, code: Code) -> Decode:
        return self._build(code, posteriors=True)

    def _build(self, code: Code, *, posteriors: bool) -> Decode:
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes one linear code; use it as indicator_decoder")
        try:
            trellis = minimal_trellis(code.checks)
        except InputError as error:
            raise self.refusal(f"{error}; use decoder={code.usual_decoder}") from None
        from barrierlab_plugins.decoders.kernels.search.trellis import best_paths, symbol_posteriors

        def decode(received: Received) -> Decoded:
            logs, words, beliefs = received.log_likelihoods, received.symbols.copy(), None
            if posteriors:
                beliefs = np.full(logs.shape, 1 / code.alphabet)
                possible = symbol_posteriors(logs, trellis, beliefs)
                if self.bitwise:
                    words[possible] = beliefs.argmax(axis=2)[possible]
                    success = possible & code.contains(words)
                    return Decoded(words=words, success=success, posteriors=beliefs)
            success = best_paths(logs, trellis, words)
            return Decoded(words=words, success=success, posteriors=beliefs)

        return without_guesses(decode, code)
