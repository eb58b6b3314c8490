"""Sum-product on the bilayer graph, then ordered statistics decoding of both layers at once."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from barrierlab import BarrierCode, Code, Decode, Decoded, Decoder, Received
from barrierlab.algebra import ParityChecks, pack_bits, row_reduce
from barrierlab_plugins.decoders.barrier.joint_spa import JointSpa
from barrierlab_plugins.decoders.constituent.osd import MAX_ENTRIES
from barrierlab_plugins.decoders.message_passing import (
    MAX_ITERATIONS,
    input_logs,
    with_one_residual_code,
)

MAX_ATTEMPTS = 100_000
_SLOW_ITERATIONS = 2  # a codeword that took longer is searched around
_MARGIN = 9.0  # nats by which a codeword must outweigh its likely rivals
_LIST_SIZE = 8
# The second search of `payload_only` keeps words that are so much dearer, about one more error, and
# has so many times the attempts.
_RETRY_NATS, _RETRY_ATTEMPTS = 5.0, 4


@dataclass(frozen=True, kw_only=True)
class JointOsd(Decoder):
    """Runs `joint_spa`, and searches for a likelier codeword where that fails or is unreliable.

    For Q = 3 and any constituent codes, dense ones too. It comes near `map`: it ranks codewords
    by likelihood × prior, and a success is always a codeword.

    Attributes:
        iterations: The iteration limit of `joint_spa`. On a dense code 1 is as good, and faster.
        attempts: The limit on information sets per frame, each searched to order 2.
        payload_only: If a search ends on a codeword that the encoder never makes, search further
            for one that it does. It is off where a run sends drawn words.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming")
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[0, 0, 2, 0, 0, 0, 0]])
        >>> bl.make_decoder("joint_osd").prepare(code)(received).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    iterations: int = 30
    attempts: int = 200
    payload_only: bool = field(default=False, metadata={"added": True})

    def validate(self) -> None:
        self.require_range("iterations", 1, MAX_ITERATIONS)
        self.require_range("attempts", 1, MAX_ATTEMPTS)

    def for_messages(self, messages: Literal["drawn", "payload"]) -> Decoder:
        return replace(self, payload_only=False) if messages == "drawn" else self

    def build(self, code: Code) -> Decode:
        indicator, residual = self._layers(code)
        assert isinstance(code, BarrierCode)
        from barrierlab_plugins.decoders.kernels.search.joint_osd import Frames, search, weigh

        rank = len(indicator) + len(residual)
        stacked = np.zeros((code.n, 3, max(rank, 1)), np.uint8)
        stacked[:, 1:, : len(indicator)] = indicator.T[:, None]
        stacked[:, 2, len(indicator) : rank] = residual.T
        parts = pack_bits(stacked.reshape(3 * code.n, -1)).view(np.int64).reshape(code.n, 3, -1)
        propagate = JointSpa(iterations=self.iterations).build(code)
        # Posteriors after more iterations are overconfident, and rank the positions badly.
        believe = JointSpa(iterations=1, early_stop=False).build_soft(code)
        # The true prior differs from the product of the symbols' by a bit for each residual check
        # that a support makes dependent.
        slack = min(len(residual), _LIST_SIZE) * math.log(2)

        def decode(received: Received) -> Decoded:
            first = propagate(received)
            assert first.iterations is not None
            words, success = first.words.copy(), first.success
            costs, rows = _costs(received, zero_free=code.indicator_code is None)
            known, spread = weigh(costs, np.log(np.exp(-costs).sum(axis=1)), rows, words)
            known[~success] = np.inf
            # Prior × likelihood adds up to e^spread over all words, and so to about 2^-rank of that
            # over the codewords. A codeword far likelier than that sum needs no search.
            sure = rank * math.log(2) - spread - _MARGIN
            doubted = np.flatnonzero((known >= sure) | (first.iterations > _SLOW_ITERATIONS))

            def search_around(frames: np.ndarray, wider: float, attempts: int) -> Frames:
                batch = Frames(
                    costs=costs,
                    rows=rows[frames],
                    beliefs=np.ascontiguousarray(believe(received[frames]).posteriors),
                    known=known[frames],
                    sure=sure[frames] - wider,
                    words=np.repeat(first.words[frames, None], _LIST_SIZE, axis=1),
                    found=np.full((len(frames), _LIST_SIZE), np.inf),
                )
                batch.found[:, 0] = batch.known
                search(batch, parts, rank, attempts, slack + wider)
                return batch

            if len(doubted):
                batch = search_around(doubted, 0, self.attempts)
                words[doubted] = _most_probable(code, batch.words, batch.found, slack)
                success[doubted] = batch.found.min(axis=1) < np.inf
            solved, foreign = doubted[success[doubted]], doubted[:0]
            if self.payload_only and len(solved):
                foreign = solved[~code.is_encoded(words[solved])]
            if len(foreign):
                batch = search_around(foreign, _RETRY_NATS, _RETRY_ATTEMPTS * self.attempts)
                is_kept = batch.found < np.inf
                is_kept[is_kept] = code.is_encoded(batch.words[is_kept])
                best = np.where(is_kept, batch.found, np.inf).argmin(axis=1)
                words[foreign] = batch.words[np.arange(len(foreign)), best]
                success[foreign] = is_kept.any(axis=1)
            return Decoded(words=words, success=success, iterations=first.iterations)

        return decode

    def _layers(self, code: Code) -> tuple[np.ndarray, np.ndarray]:
        """Independent indicator checks and residual checks, as dense matrices."""
        code = with_one_residual_code(self, code, instead="osd")
        assert code.residual_code
        if code.alphabet != 3:
            raise self.refusal(f"it needs alphabet=3, not {code.alphabet}; use joint_spa")
        rows = sum(checks.shape[0] for checks in code.matrices.values())
        if rows * 2 * code.n > MAX_ENTRIES:
            size = f"{rows:,} x {2 * code.n:,} entries per frame"
            limit = f"the limit is {MAX_ENTRIES:,}; use joint_spa"
            raise self.refusal(f"it would eliminate {size}, and {limit}")
        indicator = code.indicator_code
        none = np.zeros((0, code.n), np.uint8)
        residual = _independent_rows(code.residual_code.checks)
        return _independent_rows(indicator.checks) if indicator else none, residual


def _independent_rows(checks: ParityChecks) -> np.ndarray:
    """A dense binary matrix of full rank with the same null space."""
    return row_reduce(checks).toarray(np.uint8)


def _costs(received: Received, *, zero_free: bool) -> tuple[np.ndarray, np.ndarray]:
    """-ln(prior × likelihood) (rows, 3), with 0 the least of a row; and each position's row."""
    logs = input_logs(received) + np.array([-np.inf if zero_free else math.log(2), 0, 0])
    # An output that none of the code's symbols can give says nothing.
    logs[logs.max(axis=1) == -np.inf, 1:] = 0
    costs = np.ascontiguousarray(logs.max(axis=1, keepdims=True) - logs)
    if received.table is None:
        return costs, np.arange(len(costs), dtype=np.int32).reshape(received.symbols.shape)
    return costs, np.add(received.symbols, 1, dtype=np.int32)


def _most_probable(
    code: BarrierCode, words: np.ndarray, costs: np.ndarray, slack: float
) -> np.ndarray:
    """The best of each frame's words (frames, size, n), under the code's true prior."""
    close = (costs <= costs.min(axis=1, keepdims=True) + slack) & (costs < np.inf)
    close &= close.sum(axis=1, keepdims=True) > 1
    costs = costs.copy()
    if close.any():
        rivals = words[close]
        # Each dependent check doubles the words of a support, and so halves their prior.
        shortfall = code.dimensions(rivals != 0) - np.count_nonzero(rivals, axis=1)
        rank = code.n - code.most_residual_symbols
        costs[close] += (shortfall + rank) * math.log(2)
        costs[~close & close.any(axis=1, keepdims=True)] = np.inf
    return words[np.arange(len(words)), costs.argmin(axis=1)]
