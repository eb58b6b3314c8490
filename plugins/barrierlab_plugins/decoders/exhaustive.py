"""Optimal decoding of a small code, by trying every codeword."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from barrierlab import (
    Candidates,
    Code,
    Decode,
    Decoded,
    Decoder,
    InputError,
    ListDecode,
    Received,
    all_codewords,
)
from barrierlab_plugins.decoders.chunks import Arrays, in_chunks

_SCORES_AT_ONCE = 2**18
_SYMBOLS_AT_ONCE = 2**20


@dataclass(frozen=True, kw_only=True)
class Map(Decoder):
    """The codeword with the largest likelihood × prior, of up to 2^20 codewords.

    Told the true channel, no decoder of the code has a lower BLER; it makes no use of a CRC. It
    fails only if the channel cannot give the output from any word, and refuses a channel whose
    likelihood of a word is not known.

    Attributes:
        messages: Whose prior to use: that of `draw`, or of `encode`. By default that of the words
            that are sent.

    Examples:
        >>> import barrierlab as bl
        >>> decode = bl.make_decoder("map").prepare(bl.make_code("hamming"))
        >>> decode(bl.Received(llrs=[[4, 4, -1, 4, 4, 4, 4]])).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    messages: Literal["drawn", "payload"] | None = field(default=None, metadata={"added": True})
    claims_map: ClassVar[bool] = True

    def for_messages(self, messages: Literal["drawn", "payload"]) -> Decoder:
        if self.messages or messages == "drawn":
            return self
        return dataclasses.replace(self, messages=messages)

    def build(self, code: Code) -> Decode:
        return self._codebook(code).decode

    def build_soft(self, code: Code) -> Decode:
        return self._codebook(code).decode_soft

    def build_list(self, code: Code, size: int) -> ListDecode:
        book = self._codebook(code)
        return lambda received: book.likeliest(received, size)

    def _codebook(self, code: Code) -> "_Codebook":
        try:
            words = all_codewords(code)
        except InputError as error:
            raise self.refusal(f"{error}; use decoder={code.usual_decoder}") from None
        if self.messages != "payload":
            return _Codebook(code, words, code.log_prior(words))
        sent = words[code.is_encoded(words)]
        return _Codebook(code, sent, np.zeros(len(sent)))


class _Codebook:
    """The codewords, cut into groups of positions so that one look-up scores several symbols."""

    def __init__(self, code: Code, words: np.ndarray, priors: np.ndarray) -> None:
        self._words, self._priors = words, priors
        # A group's table is made for each frame, so it pays only if it is smaller than the code.
        longest = max(1, int(math.log(min(256, len(words) / 4), code.alphabet)))
        groups = 4 * math.ceil(code.n / longest / 4)
        self._span = math.ceil(code.n / groups)
        padded = np.pad(words, ((0, 0), (0, groups * self._span - code.n)))
        places = code.alphabet ** np.arange(self._span, dtype=np.int16)
        starts = np.arange(groups, dtype=np.int32) * code.alphabet**self._span
        entries = padded.reshape(len(words), groups, -1) @ places + starts
        self._entries = entries.reshape(len(words), -1, 4).swapaxes(0, 1).copy().view(np.uint32)
        self._frames = 1 + _SCORES_AT_ONCE // max(words.shape)

    def _search(self, received: Received, *, scored: bool) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's best word, or -1; and, if `scored`, every word's ln(prior × likelihood)."""
        from barrierlab_plugins.decoders.kernels.search.exhaustive import best_words

        if received.has_memory:
            step = 1 + _SYMBOLS_AT_ONCE // received.symbols.size
            parts = np.split(self._words, range(step, len(self._words), step))
            scores = np.hstack([received.word_log_likelihoods(each) for each in parts])
            scores += self._priors
            return np.where(scores.max(axis=1) > -np.inf, scores.argmax(axis=1), -1), scores
        scores = np.empty((len(received) if scored else 0, len(self._words)))
        logs = received.log_likelihoods
        return best_words(logs, self._span, self._entries, self._priors, scores), scores

    def _decoded(self, received: Received, best: np.ndarray) -> Decoded:
        words = np.where(best[:, None] >= 0, self._words[best], received.symbols)
        return Decoded(words=words, success=best >= 0)

    def decode(self, received: Received) -> Decoded:
        """The best word of each frame; the first listed, of equally good ones."""
        step = self._frames if received.has_memory else len(received)
        (best,) = in_chunks(lambda batch: self._search(batch, scored=False)[:1], received, step)
        return self._decoded(received, best)

    def decode_soft(self, received: Received) -> Decoded:
        """As `decode`, with each symbol's posteriors."""
        from barrierlab_plugins.decoders.kernels.search.exhaustive import sum_by_symbol

        def beliefs(batch: Received) -> Arrays:
            best, scores = self._search(batch, scored=True)
            # An output that no word can give says nothing.
            scores[best < 0] = self._priors
            weights = np.exp(scores - scores.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            return best, sum_by_symbol(weights, self._words, batch.alphabet)

        best, posteriors = in_chunks(beliefs, received, self._frames)
        return dataclasses.replace(self._decoded(received, best), posteriors=posteriors)

    def likeliest(self, received: Received, size: int) -> Candidates:
        """The `size` best words of each frame, best first, without impossible ones."""

        def ranking(batch: Received) -> Arrays:
            _, scores = self._search(batch, scored=True)
            order = np.argsort(-scores, axis=1, kind="stable")[:, :size]
            return order, np.take_along_axis(scores, order, 1) > -np.inf

        missing = (0, 0), (0, max(size - len(self._words), 0))
        order, valid = in_chunks(ranking, received, self._frames)
        return Candidates(words=self._words[np.pad(order, missing)], valid=np.pad(valid, missing))
