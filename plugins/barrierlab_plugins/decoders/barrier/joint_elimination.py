"""Message passing that finishes with elimination on the residual layer."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from barrierlab import BarrierCode, Code, Decode, Decoded, Decoder, Received, Trace, make_decoder
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.filling import factor_decoding
from barrierlab_plugins.decoders.barrier.guaranteeing import correcting_decoder
from barrierlab_plugins.decoders.barrier.joint_spa import Priors, symbol_priors
from barrierlab_plugins.decoders.barrier.residual_step import (
    ResidualStep,
    allows_swaps,
    count_swaps,
    keep_likelier,
    residual_words,
)
from barrierlab_plugins.decoders.message_passing import MAX_ITERATIONS, with_one_residual_code

# A residual symbol is erased if the next best is within this many nats. Each is tried in turn.
_DOUBTS = (2, 3, 4, 6, 8, 11, 16, 23, 32)
# At low noise sum-product is now and then overconfident and diverges, where this does not.
_MIN_SUM: dict[str, Any] = {"scale": 0.8, "offset": 0.25, "bits": 12, "step": 1 / 32}


@dataclass(frozen=True, kw_only=True)
class JointElimination(Decoder):
    """Passes messages until the indicator word is found, then solves the residual checks.

    Both layers pass messages, as in `joint_spa`. If the residual matrix is dense, the indicator
    layer does so alone, by 12-bit min-sum with scale 0.8 and offset 0.25. Gaussian elimination then
    fills the residual symbols that the channel erased, or else the least reliable ones, so
    stopping sets leave no floor. If no word fits, the residual code's own decoder looks for errors
    between non-zero symbols, with more and more symbols erased, and the likeliest word wins.

    Attributes:
        iterations: The iteration limit, in the layered schedule.
        priors: As for `joint_spa`. By default `payload` for a shaped code, and else `nominal`.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming")
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> channel = bl.make_channel("barrier", p=0.01, q=0.01)
        >>> received = channel.prepare(code).receive([[2, 2, 2, 1, 1, 1, 0]])
        >>> bl.make_decoder("joint_elimination").prepare(code)(received).words.tolist()
        [[2, 2, 2, 1, 1, 1, 1]]
    """

    iterations: int = 50
    priors: Priors | None = None

    def validate(self) -> None:
        self.require_range("iterations", 1, MAX_ITERATIONS)

    def _passing(
        self, code: BarrierCode, *, jointly: bool = True
    ) -> tuple[Decoder, Code, Callable[[Received], Received]]:
        """The decoder that passes messages, the code that it decodes, and what it is to see."""
        priors = self.priors or ("payload" if code.shaped else "nominal")
        if (jointly and not _is_dense(code)) or code.indicator_code is None:
            joint = make_decoder("joint_spa", iterations=self.iterations, priors=priors)
            return joint, code, lambda received: received
        zero = symbol_priors(code, priors)[0]
        logs = np.log([zero, 1 - zero])

        def with_priors(received: Received) -> Received:
            seen = received.indicator()
            if seen.table is not None:
                return Received(seen.symbols, table=seen.table + logs)
            return Received(llrs=seen.llrs + np.float32(logs[0] - logs[1]))

        alone = make_decoder(
            "bp", iterations=self.iterations, rule="min_sum", schedule="layered", **_MIN_SUM
        )
        return alone, code.indicator_code, with_priors

    def build(self, code: Code) -> Decode:
        barrier = with_one_residual_code(self, code)
        finish, indicator = _Finisher(barrier), barrier.indicator_code
        if indicator is None and _is_dense(barrier):
            return lambda received: finish(received, np.ones_like(received.symbols))
        decoder, target, view = self._passing(barrier)
        propagate = decoder.prepare(target)
        assert barrier.residual_code
        factors = barrier.residual_code.factors

        @functools.cache
        def indicator_alone() -> Decode:
            decoder, target, view = self._passing(barrier, jointly=False)
            locate = decoder.prepare(target)
            return lambda received: locate(view(received))

        def decode(received: Received) -> Decoded:
            passed = propagate(view(received))
            if target is not barrier:
                solved, lost = finish(received, passed.words, passed.success), ~passed.success
                words, success = solved.words, solved.success & passed.success
                words[lost] = _with_digits(received.symbols[lost], passed.words[lost])
                return Decoded(words=words, success=success, iterations=passed.iterations)
            supports, is_doubted = np.sign(passed.words), ~passed.success
            may_swap = allows_swaps(received)
            if may_swap.any() and not all(each.suits_belief_propagation for each in factors):
                # On an algebraic code, message passing may stop at a word that is not the nearest.
                is_doubted |= count_swaps(received.symbols, passed.words) > 0
            frames = np.flatnonzero(is_doubted)
            if indicator:
                astray = frames[~indicator.contains(supports[frames])]
                astray = astray[may_swap[astray]]
                if len(astray):
                    # A swap can mislead both layers together, but not the indicator layer alone.
                    supports[astray] = indicator_alone()(received[astray]).words
                frames = frames[indicator.contains(supports[frames])]
            if len(frames):
                solved = finish(received[frames], supports[frames])
                keep_likelier(barrier, received, passed, frames, solved)
            return passed

        return decode

    def build_trace(self, code: Code) -> Trace:
        """The decisions of message passing, with the answer in place of the last."""
        barrier, decode = with_one_residual_code(self, code), self.build(code)
        decoder, target, view = self._passing(barrier)
        steps_of = decoder.prepare_trace(target)

        def trace(received: Received) -> Iterator[np.ndarray]:
            answer = decode(received)
            counts = np.zeros(len(received)) if answer.iterations is None else answer.iterations
            for number, words in enumerate(steps_of(view(received)).swapaxes(0, 1), 1):
                guess = words if target is barrier else _with_digits(received.symbols, words)
                yield np.where((number < counts)[:, None], guess, answer.words)

        return trace


def _is_dense(code: BarrierCode) -> bool:
    assert code.residual_code
    return all(factor.checks.is_dense for factor in code.residual_code.factors)


def _with_digits(symbols: np.ndarray, supports: np.ndarray) -> np.ndarray:
    """The received symbols on the supports, and an erasure where a 0 came there."""
    return (symbols - (symbols == 0)) * supports


class _Finisher:
    """Forney's generalised minimum distance decoding, around the residual step."""

    def __init__(self, code: BarrierCode) -> None:
        assert code.residual_code
        self._checks = max(code.n - factor.k for factor in code.residual_code.factors)
        eliminate = factor_decoding(code, lambda _: make_decoder("gaussian"))
        self._step = ResidualStep(code, eliminate, correcting_decoder)

    def __call__(
        self, received: Received, supports: np.ndarray, is_found: np.ndarray | bool = True
    ) -> Decoded:
        """A support that is not found is worth one attempt only."""
        from barrierlab_plugins.decoders.kernels.tables import look_up

        logs = (received.log_likelihoods if received.table is None else received.table)[..., 1:]
        ranked = np.sort(logs, axis=-1)
        with np.errstate(invalid="ignore"):
            doubts = np.nan_to_num(ranked[..., -1] - ranked[..., -2], nan=0, posinf=np.inf)
        digits = logs.argmax(axis=-1).astype(np.int16)

        def known(frames: np.ndarray | slice, doubt: float) -> np.ndarray:
            if received.table is None:
                guesses = np.where(doubts[frames] < doubt, np.int16(ERASED), digits[frames])
            else:
                by_symbol = np.where(doubts < doubt, np.int16(ERASED), digits)
                guesses = look_up(by_symbol, received.symbols[frames])
            return guesses * supports[frames]

        best = self._step(received, supports, known(slice(None), _DOUBTS[0]))
        frames = np.flatnonzero((~best.success | (best.swaps > 0)) & is_found)
        is_graded = received.table is None or ((doubts > 0) & (doubts < np.inf)).any()
        if not (len(frames) and is_graded):
            return best
        hard = residual_words(received.symbols[frames], supports[frames])
        previous = known(frames, _DOUBTS[0])
        for guesses in chain([hard], (known(frames, doubt) for doubt in _DOUBTS[1:])):
            is_new = (guesses != previous).any(axis=1)
            tried = is_new & ((guesses == ERASED).sum(axis=1) <= self._checks)
            if tried.any():
                some = frames[tried]
                found = self._step(received[some], supports[some], guesses[tried])
                keep_likelier(self._step.code, received, best, some, found)
            previous = guesses
        return best
