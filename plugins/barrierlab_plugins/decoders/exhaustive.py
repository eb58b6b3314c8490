"""Optimal decoding of a small code, by trying every codeword."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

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

_VALUES_AT_ONCE = 2**17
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

    @property
    def claims_map(self) -> bool:
        return True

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
        self._words, self._priors, self._alphabet = words, priors, code.alphabet
        # A group's table is made for each frame, so it pays only if it is smaller than the code.
        longest = max(1, int(math.log(min(256, len(words) / 4), code.alphabet)))
        self._groups = 4 * math.ceil(code.n / longest / 4)
        self._span = math.ceil(code.n / self._groups)
        self._padding = self._groups * self._span - code.n
        grouped = np.pad(words, ((0, 0), (0, self._padding))).reshape(len(words), -1, self._span)
        patterns = grouped @ code.alphabet ** np.arange(self._span, dtype=np.int16)
        starts = np.arange(self._groups, dtype=np.int32) * code.alphabet**self._span
        entries = (patterns + starts).reshape(len(words), -1, 4).swapaxes(0, 1)
        self._entries = np.ascontiguousarray(entries).view(np.uint32)

    def _tables(self, received: Received, *, scored: bool) -> Iterator[tuple[slice, np.ndarray]]:
        """The kernels' tables, for so few frames at a time that memory stays small."""
        size = self._groups * self._alphabet**self._span + scored * len(self._words)
        step = 1 + _VALUES_AT_ONCE // size
        for start in range(0, len(received), step):
            frames = slice(start, start + step)
            logs = np.pad(received[frames].log_likelihoods, ((0, 0), (0, self._padding), (0, 0)))
            # Frames run along the last axis, where numpy is fast.
            logs = logs.transpose(1, 2, 0).copy().reshape(self._groups, self._span, -1, len(logs))
            tables = logs[:, 0]
            for place in range(1, self._span):
                sums = logs[:, place, :, None] + tables[:, None]
                tables = sums.reshape(self._groups, -1, sums.shape[-1])
            yield frames, tables.reshape(-1, tables.shape[-1]).T.copy()

    def _scores(self, received: Received) -> Iterator[tuple[slice, np.ndarray]]:
        from barrierlab_plugins.decoders.kernels.search.exhaustive import score_words

        if received.has_memory:
            step = 1 + _SYMBOLS_AT_ONCE // self._words.size
            parts = np.array_split(self._words, 1 + self._words.size // _SYMBOLS_AT_ONCE)
            for start in range(0, len(received), step):
                frames = slice(start, start + step)
                logs = np.hstack([received[frames].word_log_likelihoods(part) for part in parts])
                yield frames, logs + self._priors
        else:
            for frames, tables in self._tables(received, scored=True):
                yield frames, score_words(tables, self._entries, self._priors)

    def decode(self, received: Received) -> Decoded:
        """The best word of each frame; the first listed, of equally good ones."""
        from barrierlab_plugins.decoders.kernels.search.exhaustive import best_words

        if received.has_memory:
            found = [
                np.where(scores.max(axis=1) > -np.inf, scores.argmax(axis=1), -1)
                for _, scores in self._scores(received)
            ]
        else:
            parts = self._tables(received, scored=False)
            found = [best_words(part, self._entries, self._priors) for _, part in parts]
        best = np.concatenate(found)
        words = np.where(best[:, None] >= 0, self._words[best], received.symbols)
        return Decoded(words=words, success=best >= 0)

    def decode_soft(self, received: Received) -> Decoded:
        """As `decode`, with each symbol's posteriors."""
        from barrierlab_plugins.decoders.kernels.search.exhaustive import sum_by_symbol

        decoded = self.decode(received)
        posteriors = np.empty((*received.symbols.shape, self._alphabet))
        for frames, scores in self._scores(received):
            # An output that no word can give says nothing.
            scores[~decoded.success[frames]] = self._priors
            weights = np.exp(scores - scores.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            posteriors[frames] = sum_by_symbol(weights, self._words, self._alphabet)
        return Decoded(words=decoded.words, success=decoded.success, posteriors=posteriors)

    def likeliest(self, received: Received, size: int) -> Candidates:
        """The `size` best words of each frame, best first, without impossible ones."""
        ranked = np.zeros((len(received), size), np.int64)
        valid = np.zeros(ranked.shape, bool)
        for frames, scores in self._scores(received):
            order = np.argsort(-scores, axis=1, kind="stable")[:, :size]
            ranked[frames, : order.shape[1]] = order
            valid[frames, : order.shape[1]] = np.take_along_axis(scores, order, 1) > -np.inf
        return Candidates(words=self._words[ranked], valid=valid)
