"""Message passing that finishes with elimination on the residual layer."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import ClassVar, Literal

import numpy as np

from barrierlab import (
    BarrierCode,
    BitTrueModel,
    Code,
    Decode,
    Decoded,
    Decoder,
    InputError,
    OptionError,
    Received,
    Trace,
    make_decoder,
)
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.filling import factor_decoding
from barrierlab_plugins.decoders.barrier.guaranteeing import correcting_decoder
from barrierlab_plugins.decoders.barrier.joint_spa import symbol_priors
from barrierlab_plugins.decoders.barrier.residual_step import (
    ResidualStep,
    allows_swaps,
    count_swaps,
    keep_likelier,
    residual_words,
)
from barrierlab_plugins.decoders.barrier.retrying import MAX_RETRIES, Retrying
from barrierlab_plugins.decoders.c_models import c_sources, matrix_parameters
from barrierlab_plugins.decoders.fixed_point import Format
from barrierlab_plugins.decoders.message_passing import MAX_ITERATIONS, with_one_residual_code

# A residual symbol is erased if the next best is within this many nats. Each is tried in turn.
_DOUBTS = (2, 3, 4, 6, 8, 11, 16, 23, 32)
# At low noise sum-product is now and then overconfident and diverges, where this does not.
_SCALE, _OFFSET = 0.8, 0.25
_WIDE = Format(bits=12, step=1 / 32, scale=_SCALE, offset=_OFFSET)
_SCALE_ALONE = 0.7  # where a step is too coarse for that offset
_STEPS = {3: 2.0, 4: 1.4, 5: 0.7, 6: 0.35}  # by width: inputs then reach about 10 nats


@dataclass(frozen=True, kw_only=True)
class JointElimination(Decoder):
    """Passes messages until the indicator word is found, then solves the residual checks.

    Both layers pass messages, as in `joint_spa`. If the residual matrix is dense, the indicator
    layer does so alone, by default in 12-bit min-sum with scale 0.8 and offset 0.25. Gaussian
    elimination then fills the residual symbols that the channel erased, or else the least reliable
    ones, so stopping sets leave no floor. If no word fits, the residual code's own decoder looks
    for errors between non-zero symbols, with more and more symbols erased. The likeliest word wins.

    Attributes:
        iterations: The iteration limit, in the layered schedule.
        priors: As for `joint_spa`. By default `payload` for a shaped code, and else `nominal`.
            With `positions`, the indicator layer alone knows each position's share of zeros under
            the encoder, which is higher at parity positions.
        rule: Of the indicator layer alone. Sum-product is slower, and gains much on checks with
            very many positions. Odd retries are by min-sum either way.
        retries: That layer decodes a frame that it loses up to so many times more, each with other
            dither on its inputs. The column `mean_retries` gives how often.
        osd: Before any retry, ordered statistics decoding frees a frame from a small trapping set.
            The column `mean_searches` gives how often it is tried. Not with `bits`.
        bits: Makes it a bit-true model for Q = 3, with inputs and messages of this width. The
            indicator layer then always works alone, and the residual step is made once.
        step: With `bits`, the LLR of one quantisation step. By default one that suits the width.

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
    priors: Literal["nominal", "measured", "flat", "payload", "positions"] | None = None
    rule: Literal["min_sum", "sum_product"] = field(default="min_sum", metadata={"added": True})
    retries: int = field(default=0, metadata={"added": True})
    osd: bool = field(default=False, metadata={"added": True})
    bits: int | None = field(default=None, metadata={"added": True})
    step: float | None = field(default=None, metadata={"added": True})

    bit_true_options: ClassVar = {"bits": 6, "rule": "min_sum", "osd": False}

    def validate(self) -> None:
        self.require_range("iterations", 1, MAX_ITERATIONS)
        self.require_range("retries", 0, MAX_RETRIES)
        if self.step is not None and self.bits is None:
            raise OptionError(
                "step", self.step, "applies to a fixed width; add bits, such as bits=6"
            )
        for option, neutral in (("rule", "min_sum"), ("osd", False)):
            if self.bits and getattr(self, option) != neutral:
                advice = f"use {option}={str(neutral).lower()}, or leave out bits"
                raise OptionError(option, getattr(self, option), f"has no bit-true form; {advice}")
        _ = self._format

    @property
    def _format(self) -> Format:
        if self.bits is None:
            return _WIDE
        step = _STEPS.get(self.bits) if self.step is None else self.step
        step = Format.of(self.bits, step, _SCALE, 0).step
        offset = round(_OFFSET / step) * step
        return Format.of(self.bits, step, _SCALE if offset else _SCALE_ALONE, offset)

    def _passing(
        self, code: BarrierCode, *, jointly: bool = True
    ) -> tuple[Decoder, Code, Callable[[Received], Received]]:
        """The decoder that passes messages, the code that it decodes, and what it is to see."""
        priors = self.priors or ("payload" if code.shaped else "nominal")
        if (jointly and not (self.bits or _is_dense(code))) or code.indicator_code is None:
            priors = "payload" if priors == "positions" else priors
            joint = make_decoder("joint_spa", iterations=self.iterations, priors=priors)
            return joint, code, lambda received: received
        alone = Retrying(
            form=self._format,
            iterations=self.iterations,
            retries=self.retries,
            osd=self.osd,
            sum_product=self.rule == "sum_product",
        )
        if priors == "positions":
            zeros = np.clip(code.zero_shares, 1e-6, 1 - 1e-6)
            llrs = np.log(zeros / (1 - zeros)).astype(np.float32)
            return (
                alone,
                code.indicator_code,
                lambda seen: Received(llrs=seen.indicator().llrs + llrs),
            )
        zero = symbol_priors(code, priors)[0]
        logs = np.log([zero, 1 - zero])

        def with_priors(received: Received) -> Received:
            seen = received.indicator()
            if seen.table is not None:
                return Received(seen.symbols, table=seen.table + logs)
            return Received(llrs=seen.llrs + np.float32(logs[0] - logs[1]))

        return alone, code.indicator_code, with_priors

    def build(self, code: Code) -> Decode:
        barrier = with_one_residual_code(self, code)
        if self.bits and barrier.alphabet != 3:
            raise self.refusal(f"with bits it needs alphabet=3, not {barrier.alphabet}")
        finish = _BitTrueFinisher(barrier) if self.bits else _Finisher(barrier)
        indicator = barrier.indicator_code
        if indicator is None and (self.bits or _is_dense(barrier)):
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
                if not self.bits:
                    words[lost] = _with_digits(received.symbols[lost], passed.words[lost])
                return replace(passed, words=words, success=success)
            supports, is_doubted = np.sign(passed.words), ~passed.success
            may_swap = allows_swaps(received)
            if may_swap.any() and not all(each.suits_belief_propagation for each in factors):
                # On an algebraic code, message passing may stop at a word that is not the nearest.
                is_doubted |= count_swaps(received.symbols, passed.words) > 0
            frames = np.flatnonzero(is_doubted)
            if indicator:
                astray = frames[~indicator.contains(supports[frames])]
                astray = astray if self.retries or self.osd else astray[may_swap[astray]]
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
        if self.bits and barrier.indicator_code is None:
            return lambda received: [decode(received).words]
        decoder, target, view = self._passing(barrier)
        steps_of = decoder.prepare_trace(target)

        def trace(received: Received) -> Iterator[np.ndarray]:
            answer = decode(received)
            counts = np.zeros(len(received)) if answer.iterations is None else answer.iterations
            for number, words in enumerate(steps_of(view(received)).swapaxes(0, 1), 1):
                guess = words if target is barrier else _with_digits(received.symbols, words)
                yield np.where((number < counts)[:, None], guess, answer.words)

        return trace

    def build_model(self, code: Code) -> BitTrueModel:
        if self.bits is None:
            raise self.not_bit_true("without bits")
        barrier, form = with_one_residual_code(self, code), self._format
        assert barrier.residual_code
        parts = ["matrix", "elimination"]
        parameters = matrix_parameters("RESIDUAL", barrier.residual_code.checks)
        with contextlib.suppress(InputError):
            parameters |= make_decoder("algebraic").prepare_model(barrier.residual_code).parameters
            parts.append("berlekamp_massey")
        decoder, indicator, view = self._passing(barrier)
        passing = decoder.prepare_model(indicator) if barrier.indicator_code else None
        if passing:
            parts += ["min_sum", "propagation", "retries"]
            parameters |= passing.parameters

        def inputs(received: Received) -> np.ndarray:
            digits = _Digits(received).read(slice(None), _DOUBTS[0])
            return np.dstack([digits, passing.inputs(view(received))] if passing else [digits])

        def states(received: Received) -> Iterable[np.ndarray]:
            if passing:
                return passing.states(view(received))
            return np.zeros((len(received), 0, code.n), np.int16)

        return BitTrueModel(
            sources=c_sources(*parts, "joint_elimination"),
            parameters=parameters,
            inputs=inputs,
            input_bits=form.bits,
            states=states,
            state_bits=form.total_bits,
            description="A position's first input is its digit: 0 or 1 for the likelier of the "
            f"symbols 1 and 2, or -1 if that leads by less than {_DOUBTS[0]} nats. If the code has "
            "zeros, the second is its LLR of 0 against the mean of the others, with the prior's "
            f"added, {form.quantisation}. `CODE` in the parameters is the indicator code, and the "
            "state is its totals. The iterations of all passes add up.",
        )


def _is_dense(code: BarrierCode) -> bool:
    assert code.residual_code
    return all(factor.checks.is_dense for factor in code.residual_code.factors)


def _with_digits(symbols: np.ndarray, supports: np.ndarray) -> np.ndarray:
    """The received symbols on the supports, and an erasure where a 0 came there."""
    return (symbols - (symbols == 0)) * supports


class _Digits:
    """The likeliest residual symbol at each position, and its lead over the next in nats."""

    def __init__(self, received: Received) -> None:
        logs = (received.log_likelihoods if received.table is None else received.table)[..., 1:]
        ranked = np.sort(logs, axis=-1)
        with np.errstate(invalid="ignore"):
            leads = np.nan_to_num(ranked[..., -1] - ranked[..., -2], nan=0, posinf=np.inf)
        self._received, self._leads = received, leads
        self._digits = logs.argmax(axis=-1).astype(np.int16)
        self.are_graded = received.table is None or ((leads > 0) & (leads < np.inf)).any()

    def read(self, frames: np.ndarray | slice, doubt: float) -> np.ndarray:
        """Those of some frames, with an erasure where the lead is less than the doubt."""
        from barrierlab_plugins.decoders.kernels.tables import look_up

        if self._received.table is None:
            return np.where(self._leads[frames] < doubt, np.int16(ERASED), self._digits[frames])
        by_symbol = np.where(self._leads < doubt, np.int16(ERASED), self._digits)
        return look_up(by_symbol, self._received.symbols[frames])


class _BitTrueFinisher:
    """Elimination; and where no word fits, the `algebraic` decoder if the residual code has one."""

    def __init__(self, code: BarrierCode) -> None:
        assert code.residual_code
        self._steps = [make_decoder("gaussian").prepare(code.residual_code)]
        with contextlib.suppress(InputError):
            self._steps.append(make_decoder("algebraic").prepare(code.residual_code))

    def __call__(
        self, received: Received, supports: np.ndarray, is_found: np.ndarray | bool = True
    ) -> Decoded:
        """A frame that fails keeps the digits that were read, on its support."""
        digits = _Digits(received).read(slice(None), _DOUBTS[0]) * supports
        success = np.zeros(len(digits), bool)
        for decode in self._steps:
            frames = np.flatnonzero(~success & is_found)
            found = decode(Received.certain(digits[frames], 2))
            fits = found.success & (found.words <= supports[frames]).all(axis=1)
            digits[frames[fits]], success[frames[fits]] = found.words[fits], True
        words = np.where(digits == ERASED, digits, digits + supports)
        return Decoded(words=words, success=success)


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
        digits = _Digits(received)

        def known(frames: np.ndarray | slice, doubt: float) -> np.ndarray:
            return digits.read(frames, doubt) * supports[frames]

        best = self._step(received, supports, known(slice(None), _DOUBTS[0]))
        frames = np.flatnonzero((~best.success | (best.swaps > 0)) & is_found)
        if not (len(frames) and digits.are_graded):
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
