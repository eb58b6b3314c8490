"""The barrier decoder that hardware would build."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from barrierlab import (
    BarrierCode,
    BitTrueModel,
    Code,
    Decode,
    Decoded,
    InputError,
    OptionError,
    Received,
    Trace,
    make_decoder,
)
from barrierlab_plugins.decoders.barrier.joint_spa import Priors, symbol_priors
from barrierlab_plugins.decoders.c_models import c_sources, matrix_parameters
from barrierlab_plugins.decoders.fixed_point import Format, lane_sets
from barrierlab_plugins.decoders.message_passing import (
    MessagePassing,
    Paths,
    input_logs,
    position_logs,
)
from barrierlab_plugins.decoders.weights import PerIteration, check_weights

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work


@dataclass(frozen=True, kw_only=True)
class JointMinSum(MessagePassing):
    """Layered min-sum over both layers of a ternary code, in integers that saturate.

    Attributes:
        iterations: The iteration limit. Each passes the residual, then the indicator checks.
        bits: The width of the inputs and of the checks' messages, from 3 to 16.
        step: The LLR of one quantisation step. By default one that suits the width.
        scale: A check multiplies its messages by this, in units of 1/256. A list has a value for
            each iteration, and its last holds from there on.
        offset: It then subtracts this LLR from their magnitude, in whole steps. It too may be a
            list.
        priors: As for `joint_spa`.
        fallback: The name of a slower decoder, such as `joint_spa`, for the frames that fail. It
            counts as one more iteration, and the column `mean_fallbacks` gives their share.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming")
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[0, 0, 2, 0, 0, 0, 0]])
        >>> bl.make_decoder("joint_min_sum").prepare(code)(received).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    bits: int = 8
    step: float | None = None
    scale: PerIteration = 0.875
    offset: PerIteration = 0.0
    priors: Priors = "nominal"
    fallback: str | None = None

    bit_true_options: ClassVar = {"bits": 6, "fallback": None}

    def validate(self) -> None:
        super().validate()
        check_weights(self, self.iterations)
        Format.of(self.bits, self.step, self.scale, self.offset)
        if self.fallback is not None:
            try:
                make_decoder(self.fallback)
            except InputError as error:
                raise OptionError("fallback", self.fallback, f"cannot be used: {error}") from None

    def build(self, code: Code) -> Decode:
        first = super().build(code)
        if self.fallback is None:
            return first
        second = make_decoder(self.fallback).prepare(code)

        def decode(received: Received) -> Decoded:
            decoded = first(received)
            failed = np.flatnonzero(~decoded.success)
            again = second(received[failed])
            decoded.words[failed], decoded.success[failed] = again.words, again.success
            assert decoded.iterations is not None
            decoded.iterations[failed] += 1
            return replace(
                decoded, counters={"fallbacks": np.bincount(failed, None, len(received))}
            )

        return decode

    def build_trace(self, code: Code) -> Trace:
        """The fallback's answer is one more step."""
        steps, decode = super().build_trace(code), self.build(code)
        if self.fallback is None:
            return steps
        return lambda received: [*steps(received), decode(received).words]

    def build_model(self, code: Code) -> BitTrueModel:
        if self.fallback is not None:
            raise self.not_bit_true("with a fallback")
        assert isinstance(code, BarrierCode)
        form = Format.of(self.bits, self.step, self.scale, self.offset)
        (indicator, residual), log_priors = self.bilayer(code), self._log_priors(code)
        return BitTrueModel(
            sources=c_sources("matrix", "min_sum", "joint_min_sum"),
            parameters={
                **form.parameters,
                "ITERATIONS": self.iterations,
                "EARLY_STOP": self.early_stop,
                "HAS_ZEROS": code.indicator_code is not None,
                **matrix_parameters("INDICATOR", indicator),
                **matrix_parameters("RESIDUAL", residual),
            },
            inputs=lambda received: _costs(form, position_logs(received) + log_priors),
            input_bits=form.bits,
            states=self.states(code, 4),
            state_bits=form.total_bits,
            description="A position's inputs are the costs of the symbols 0, 1 and 2: ln of the "
            f"largest prior × likelihood there, less the symbol's own, {form.quantisation}. The "
            "state is all residual totals, then the indicator totals, and the bases in that order.",
        )

    def _log_priors(self, code: BarrierCode) -> np.ndarray:
        logs = np.log(symbol_priors(code, self.priors))
        if code.indicator_code is None:
            logs[0] = -np.inf
        return logs

    def paths(self, code: Code) -> Paths:
        from barrierlab_plugins.decoders.kernels.message_passing.fixed_min_sum import (
            Inputs,
            bilayer,
        )

        graphs = self.bilayer(code)[::-1]
        if code.alphabet != 3:
            raise self.refusal(f"it needs alphabet=3, not {code.alphabet}; use joint_spa")
        assert isinstance(code, BarrierCode)
        form = Format.of(self.bits, self.step, self.scale, self.offset)
        lanes, log_priors = form.lanes(), self._log_priors(code)
        layers = tuple(form.layer(each, lanes) for each in graphs)
        memory = form.vectors(lanes, 5, code.n), form.vectors(lanes, 3 * code.n)
        bits, never_zero = lane_sets(lanes, code.n), -int(code.indicator_code is None)
        rule = form.largest, form.weights(lanes)

        def in_lanes(work: "Work", received: Received) -> None:
            table = _costs(form, input_logs(received) + log_priors)
            if received.table is None:
                inputs, table = table.reshape(len(received), -1), table[:0]
            else:
                inputs = np.add(received.symbols, 1, dtype=form.dtype, casting="unsafe")
            bilayer(work, Inputs.of(inputs, lanes), table, layers, *memory, bits, *rule, never_zero)

        return Paths([in_lanes], lanes=lanes)


def _costs(form: Format, logs: np.ndarray) -> np.ndarray:
    """How far each symbol is behind the likeliest, in steps."""
    logs = np.maximum(logs, -1e30)
    return form.quantiser.steps_of(logs.max(axis=-1, keepdims=True) - logs)
