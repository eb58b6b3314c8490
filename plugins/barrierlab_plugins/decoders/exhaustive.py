"""Optimal decoding of a small code, by trying every codeword."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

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
)
from barrierlab.core.enumeration import all_codewords

_SCORES_AT_ONCE = 2**18


@dataclass(frozen=True, kw_only=True)
class Map(Decoder):
    """The codeword with the largest likelihood × prior, of up to 2^20 codewords.

    No decoder has a lower BLER. It fails only if the channel cannot give the output from any word.
    """

    def build(self, code: Code) -> Decode:
        book = self._codebook(code)
        return lambda received: book.decode(received, posteriors=False)

    def build_soft(self, code: Code) -> Decode:
        book = self._codebook(code)
        return lambda received: book.decode(received, posteriors=True)

    def build_list(self, code: Code, size: int) -> ListDecode:
        book = self._codebook(code)
        return lambda received: book.likeliest(received, size)

    def _codebook(self, code: Code) -> "_Codebook":
        try:
            return _Codebook(code, all_codewords(code))
        except InputError as error:
            raise self.refusal(f"{error}; use decoder={code.usual_decoder}") from None


class _Codebook:
    """The codewords, cut into groups of positions so that one look-up scores several symbols."""

    def __init__(self, code: Code, words: np.ndarray) -> None:
        self._words, self._priors, self._alphabet = words, code.log_prior(words), code.alphabet
        # A group's table is made for each frame, so it pays only if it is smaller than the code.
        self._span = max(1, int(math.log(min(256, len(words) / 4), code.alphabet)))
        self._padding = -code.n % self._span
        grouped = np.pad(words, ((0, 0), (0, self._padding))).reshape(len(words), -1, self._span)
        patterns = grouped @ code.alphabet ** np.arange(self._span, dtype=np.int16)
        self._patterns = np.ascontiguousarray(patterns.T, dtype=np.uint8)

    def _scores(self, received: Received) -> Iterator[tuple[slice, np.ndarray]]:
        from barrierlab_plugins.decoders.kernels.exhaustive import score_words

        groups = len(self._patterns)
        step = 1 + _SCORES_AT_ONCE // (len(self._words) + groups * self._alphabet**self._span)
        for start in range(0, len(received), step):
            frames = slice(start, start + step)
            logs = np.pad(received[frames].log_likelihoods, ((0, 0), (0, self._padding), (0, 0)))
            logs = logs.reshape(len(logs), groups, self._span, self._alphabet)
            tables = logs[:, :, 0].copy()
            for place in range(1, self._span):
                sums = logs[:, :, place, :, None] + tables[:, :, None]
                tables = sums.reshape(len(logs), groups, -1)
            yield frames, score_words(tables, self._patterns, self._priors)

    def decode(self, received: Received, *, posteriors: bool) -> Decoded:
        """The best word of each frame; the first listed, of equally good ones."""
        from barrierlab_plugins.decoders.kernels.exhaustive import sum_by_symbol

        best, possible = np.empty(len(received), np.int64), np.empty(len(received), bool)
        beliefs = np.empty((*received.symbols.shape, self._alphabet)) if posteriors else None
        for frames, scores in self._scores(received):
            best[frames], possible[frames] = scores.argmax(axis=1), scores.max(axis=1) > -np.inf
            if beliefs is not None:
                # An output that no word can give says nothing.
                scores[~possible[frames]] = self._priors
                weights = np.exp(scores - scores.max(axis=1, keepdims=True))
                weights /= weights.sum(axis=1, keepdims=True)
                beliefs[frames] = sum_by_symbol(weights, self._words, self._alphabet)
        words = np.where(possible[:, None], self._words[best], received.symbols)
        return Decoded(words=words, success=possible, posteriors=beliefs)

    def likeliest(self, received: Received, size: int) -> Candidates:
        """The `size` best words of each frame, best first, without impossible ones."""
        ranked = np.zeros((len(received), size), np.int64)
        valid = np.zeros(ranked.shape, bool)
        for frames, scores in self._scores(received):
            order = np.argsort(-scores, axis=1, kind="stable")[:, :size]
            ranked[frames, : order.shape[1]] = order
            valid[frames, : order.shape[1]] = np.take_along_axis(scores, order, 1) > -np.inf
        return Candidates(words=self._words[ranked], valid=valid)
