"""Message passing that finishes with elimination on the residual layer."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from barrierlab import BarrierCode, Code, Decode, Decoded, Decoder, Received, Trace, make_decoder
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.filling import Fill, filler
from barrierlab_plugins.decoders.barrier.joint_spa import Priors, symbol_priors
from barrierlab_plugins.decoders.message_passing import MAX_ITERATIONS

# A residual symbol is erased if the next best is within this many nats. Each is tried in turn.
_DOUBTS = (2, 3, 4, 6, 8, 11, 16, 23, 32)
# At low noise sum-product is now and then overconfident and diverges, where this does not.
_MIN_SUM: dict[str, Any] = {"rule": "min_sum", "scale": 0.75}


@dataclass(frozen=True, kw_only=True)
class JointElimination(Decoder):
    """Passes messages until the indicator word is found, then solves the residual checks.

    Both layers pass messages, as in `joint_spa`. If the residual matrix is dense, the indicator
    layer does so alone, by min-sum scaled by 0.75. Gaussian elimination then fills the residual
    symbols that the channel erased, or else those that it left in most doubt, so stopping sets
    leave no floor. If no word fits, an algebraic code's own decoder looks for errors between
    non-zero symbols.

    Attributes:
        iterations: The most iterations, in the layered schedule.
        priors: As for `joint_spa`. By default `payload` for a shaped code, and else `nominal`.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming")
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[2, 2, 2, 1, 1, 1, 0]])
        >>> bl.make_decoder("joint_elimination").prepare(code)(received).words.tolist()
        [[2, 2, 2, 1, 1, 1, 1]]
    """

    iterations: int = 50
    priors: Priors | None = None

    def validate(self) -> None:
        self.require_range("iterations", 1, MAX_ITERATIONS)

    def _barrier(self, code: Code) -> BarrierCode:
        if not isinstance(code, BarrierCode):
            raise self.refusal("it decodes barrier codes; use bp for a constituent code")
        if code.residual_code is None:
            raise self.refusal("it needs one residual matrix for all supports; use two_step")
        return code

    def _passing(self, code: BarrierCode) -> tuple[Decoder, Code, Callable[[Received], Received]]:
        """The decoder that passes messages, the code that it decodes, and what it is to see."""
        priors = self.priors or ("payload" if code.shaped else "nominal")
        if not _is_dense(code) or code.indicator_code is None:
            joint = make_decoder("joint_spa", iterations=self.iterations, priors=priors)
            return joint, code, lambda received: received
        zero = symbol_priors(code, priors)[0]
        logs = np.log([zero, 1 - zero])

        def with_priors(received: Received) -> Received:
            seen = received.indicator()
            if seen.table is not None:
                return Received(seen.symbols, table=seen.table + logs)
            return Received(llrs=seen.llrs + np.float32(logs[0] - logs[1]))

        alone = make_decoder("bp", iterations=self.iterations, schedule="layered", **_MIN_SUM)
        return alone, code.indicator_code, with_priors

    def build(self, code: Code) -> Decode:
        barrier = self._barrier(code)
        finish, indicator = _Finisher(barrier), barrier.indicator_code
        if indicator is None and _is_dense(barrier):
            return lambda received: finish(received, np.ones_like(received.symbols))
        decoder, target, view = self._passing(barrier)
        propagate = decoder.prepare(target)

        def decode(received: Received) -> Decoded:
            passed = propagate(view(received))
            supports = np.minimum(passed.words, 1)
            if target is barrier:
                words, success = passed.words.copy(), passed.success.copy()
                has_support = indicator.contains(supports) if indicator else True
                open_frames = np.flatnonzero(~success & has_support)
            else:
                words, success = _with_digits(received, supports), np.zeros(len(supports), bool)
                open_frames = np.flatnonzero(passed.success)
            if len(open_frames):
                whole = len(open_frames) == len(received)
                solved = finish(received if whole else received[open_frames], supports[open_frames])
                kept = solved.success | (target is not barrier)
                words[open_frames[kept]], success[open_frames] = solved.words[kept], solved.success
            return Decoded(words=words, success=success, iterations=passed.iterations)

        return decode

    def build_trace(self, code: Code) -> Trace:
        """The decisions of message passing, with the answer in place of the last."""
        barrier, decode = self._barrier(code), self.build(code)
        decoder, target, view = self._passing(barrier)
        steps_of = decoder.prepare_trace(target)

        def trace(received: Received) -> Iterator[np.ndarray]:
            answer = decode(received)
            counts = np.zeros(len(received)) if answer.iterations is None else answer.iterations
            for number, words in enumerate(steps_of(view(received)).swapaxes(0, 1), 1):
                guess = words if target is barrier else _with_digits(received, words)
                yield np.where((number < counts)[:, None], guess, answer.words)

        return trace


def _is_dense(code: BarrierCode) -> bool:
    assert code.residual_code
    return all(factor.checks.is_dense for factor in code.residual_code.factors)


def _with_digits(received: Received, supports: np.ndarray) -> np.ndarray:
    """The received symbols on the supports, and an erasure where a 0 came there."""
    return (received.symbols - (received.symbols == 0)) * supports


class _Finisher:
    """From indicator codewords to whole words."""

    def __init__(self, code: BarrierCode) -> None:
        assert code.residual_code
        self._code, self._factors = code, code.residual_code.factors
        self._checks = max(code.n - factor.k for factor in self._factors)
        self._solve = filler(code, [make_decoder("gaussian").prepare(f) for f in self._factors])

    @functools.cached_property
    def _correct(self) -> Fill | None:
        """Errors and erasures, by an algebraic decoder. Few channels ever need it."""
        if any(factor.suits_belief_propagation for factor in self._factors):
            return None
        return filler(self._code, [make_decoder(f.usual_decoder).prepare(f) for f in self._factors])

    def __call__(self, received: Received, supports: np.ndarray) -> Decoded:
        logs = (received.log_likelihoods if received.table is None else received.table)[..., 1:]
        ranked = np.sort(logs, axis=-1)
        with np.errstate(invalid="ignore"):
            doubts = np.nan_to_num(ranked[..., -1] - ranked[..., -2], nan=0, posinf=np.inf)
        digits = logs.argmax(axis=-1).astype(np.int16)

        def known(frames: np.ndarray, doubt: float) -> np.ndarray:
            if received.table is None:
                guesses = np.where(doubts[frames] < doubt, np.int16(ERASED), digits[frames])
            else:
                row_guesses = np.where(doubts < doubt, np.int16(ERASED), digits)
                guesses = row_guesses.take(received.symbols[frames])
            return guesses * supports[frames]

        first = self._solve(known(np.arange(len(supports)), _DOUBTS[0]), supports)
        residual, success = first.words.copy(), first.success.copy()

        def attempt(fill: Fill, doubt: float) -> None:
            frames = np.flatnonzero(~success)
            guesses = known(frames, doubt)
            if (few := (guesses == ERASED).sum(axis=1) <= self._checks).any():
                frames, filled = frames[few], fill(guesses[few], supports[frames[few]])
                fits = filled.success & ~(filled.words * (1 - supports[frames])).any(axis=1)
                residual[frames[fits]], success[frames[fits]] = filled.words[fits], True

        if (
            not success.all()
            and (finite := doubts[(doubts >= _DOUBTS[0]) & (doubts < np.inf)]).size
        ):
            for doubt in (each for each in _DOUBTS if each > finite.min()):
                attempt(self._solve, doubt)
            if not success.all() and self._correct:
                attempt(self._correct, _DOUBTS[0])
        words = np.where(residual == ERASED, np.int16(ERASED), (residual + 1) * supports)
        return Decoded(words=words, success=success)
