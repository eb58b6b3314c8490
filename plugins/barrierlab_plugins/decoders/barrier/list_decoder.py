"""List decoding of a barrier code, as Ben-Hur and Cassuto (ISIT 2023, Section V) describe it."""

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
    make_decoder,
)
from barrierlab_plugins.decoders.barrier.composed import Composed, both_steps
from barrierlab_plugins.decoders.barrier.residual_step import drop_chance_fits
from barrierlab_plugins.decoders.chunks import Arrays, in_chunks
from barrierlab_plugins.notices import no_effect

_SYMBOLS_AT_ONCE = 2**20


@dataclass(frozen=True, kw_only=True)
class ListDecoder(Composed):
    """Completes each indicator word of a list, and returns the likeliest consistent codeword.

    Words are ranked by likelihood × prior. The first listed, of equally good ones, wins.

    Attributes:
        indicator_decoder: Lists indicator words. By default its code's usual decoder; if that gives
            no lists, `osd` fills the list up.
        size: The length of the list.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("guaranteed", n=7, down=1, up=0)
        >>> channel = bl.make_channel("barrier", p=0.1)
        >>> received = channel.prepare(code).receive([[2, 0, 1, 1, 1, 1, 1]])
        >>> bl.make_decoder("list").prepare(code)(received).words.tolist()
        [[2, 2, 1, 1, 1, 1, 1]]
    """

    size: int = 16

    def validate(self) -> None:
        self.require_range("size", 1, 4096)

    def locating(self, indicator: ConstituentCode) -> Decoder:
        found = super().locating(indicator)
        return found if self.indicator_decoder or found.gives_lists else _Extended(first=found)

    def build(self, code: Code) -> Decode:
        barrier = self.barrier_code(code)
        indicator, complete = barrier.indicator_code, self.second_step(barrier)
        if indicator is None:
            if self.size != ListDecoder.size:
                no_effect("size", self.size, "this code has no indicator words to list")
            locate = self.first_step(barrier)
            return lambda batch: both_steps(batch, locate(batch.indicator()), complete)
        propose = self.locating(indicator).prepare_list(indicator, self.size)

        def best_of_lists(received: Received) -> Arrays:
            listed = propose(received.indicator())
            frames, ranks = np.nonzero(listed.valid)
            batch = received[frames]
            whole = complete(batch, listed.words[frames, ranks])
            drop_chance_fits(barrier, batch, whole, ranks > 0)
            frames, ranks = frames[whole.success], ranks[whole.success]
            words = whole.words[whole.success]
            scores, which = np.full(listed.valid.shape, -np.inf), np.zeros(listed.valid.shape, int)
            likelihoods = received[frames].log_likelihood_of(words)
            scores[frames, ranks] = likelihoods + barrier.log_prior(words)
            which[frames, ranks] = np.arange(len(words))
            best, success = received.symbols.copy(), scores.max(axis=1) > -np.inf
            best[success] = words[which[success, scores[success].argmax(axis=1)]]
            return best, success

        def decode(received: Received) -> Decoded:
            step = 1 + _SYMBOLS_AT_ONCE // (self.size * code.n)
            words, success = in_chunks(best_of_lists, received, step)
            return Decoded(words=words, success=success)

        return decode


@dataclass(frozen=True, kw_only=True)
class _Extended(Decoder):
    """The list of `osd`, headed by another decoder's word where it lacks that word."""

    first: Decoder

    def build(self, code: Code) -> Decode:
        return self.first.prepare(code)

    def build_list(self, code: Code, size: int) -> ListDecode:
        first, others = self.build(code), make_decoder("osd").prepare_list(code, size)

        def propose(received: Received) -> Candidates:
            found, listed = first(received), others(received)
            words, valid = listed.words.copy(), listed.valid.copy()
            known = (valid & (words == found.words[:, None]).all(axis=2)).any(axis=1)
            new = found.success & ~known
            words[new, 1:], valid[new, 1:] = words[new, :-1], valid[new, :-1]
            words[new, 0], valid[new, 0] = found.words[new], True
            return Candidates(words=words, valid=valid)

        return propose
