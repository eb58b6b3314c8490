"""Belief propagation (Gallager 1963; Ryan, "An Introduction to LDPC Codes", 2004)."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from barrierlab import (
    BitTrueModel,
    Code,
    ConstituentCode,
    Decode,
    Decoded,
    OptionError,
    PackedDecoder,
    Received,
)
from barrierlab.algebra import ERASED, ParityChecks
from barrierlab_plugins.decoders.c_models import c_sources, matrix_parameters
from barrierlab_plugins.decoders.fixed_point import Format, lane_sets
from barrierlab_plugins.decoders.message_passing import (
    BINARY_SUM_PRODUCT,
    FIELD_SUM_PRODUCT,
    MIN_SUM,
    MessagePassing,
    Paths,
    in_each_type,
    input_logs,
    no_checks,
    position_logs,
)
from barrierlab_plugins.decoders.weights import PerIteration, check_weights, weight_table

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work
    from barrierlab_plugins.decoders.kernels.message_passing.log_domain import Iteration

_LARGEST_SCALE = 0.9997  # that still takes a step off min-sum's largest message


@dataclass(frozen=True, kw_only=True)
class BeliefPropagation(MessagePassing):
    """Belief propagation on a constituent code's parity checks, over GF(q) too.

    Attributes:
        rule: Exact check messages, or the min-sum approximation. Min-sum is for binary codes,
            and quantises LLRs of ordinary size in steps of 1/64.
        schedule: All checks at once, or one row after another in the matrix's order.
        scale: Min-sum multiplies its messages by this. A list has a value for each iteration, and
            its last holds from there on.
        offset: Min-sum then subtracts this from their magnitude. It too may be a list.
        bits: Makes min-sum a bit-true model, with inputs and messages of this width, from 3 to 16.
            Up to 8 it is several times as fast.
        step: With `bits`, the LLR of one quantisation step. By default one that suits the width.

    Examples:
        >>> import barrierlab as bl
        >>> decode = bl.make_decoder("bp").prepare(bl.make_code("hamming"))
        >>> decode(bl.Received(llrs=[[4, 4, -1, 4, 4, 4, 4]])).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    rule: Literal["sum_product", "min_sum"] = "sum_product"
    schedule: Literal["flooding", "layered"] = "flooding"
    scale: PerIteration = 1.0
    offset: PerIteration = 0.0
    bits: int | None = field(default=None, metadata={"added": True})
    step: float | None = field(default=None, metadata={"added": True})

    bit_true_options: ClassVar = {"rule": "min_sum", "scale": 0.825, "bits": 6}

    def validate(self) -> None:
        super().validate()
        check_weights(self, self.iterations)
        for option, neutral in (("scale", 1), ("offset", 0), ("bits", None), ("step", None)):
            value = getattr(self, option)
            if self.rule != "min_sum" and value != neutral:
                raise OptionError(option, value, "applies to min-sum alone; add rule=min_sum")
        if self.bits is not None:
            Format.of(self.bits, self.step, self.scale, self.offset)
            return
        if self.step is not None:
            raise OptionError(
                "step", self.step, "applies to a fixed width; add bits, such as bits=8"
            )
        for option, lost, remedy in (
            ("scale", _LARGEST_SCALE < np.min(self.scale) < 1, f"{_LARGEST_SCALE} or less"),
            ("offset", 0 < np.max(self.offset) < 1 / 128, "0.016 or more"),
        ):
            if lost:
                logging.getLogger("barrierlab").warning(
                    f"warning: bp's {option}={getattr(self, option)} is rounded away, since "
                    f"min-sum quantises LLRs in steps of 1/64; use {remedy}"
                )

    def build_soft(self, code: Code) -> Decode:
        return self.soft_decoding(code)

    def build_model(self, code: Code) -> BitTrueModel:
        if self.bits is None:
            raise self.not_bit_true("without bits")
        assert isinstance(code, ConstituentCode)
        form = Format.of(self.bits, self.step, self.scale, self.offset)
        return BitTrueModel(
            sources=c_sources("matrix", "min_sum", "propagation", "bp"),
            parameters={
                **form.parameters,
                "ITERATIONS": self.iterations,
                "EARLY_STOP": self.early_stop,
                "LAYERED": self.schedule == "layered",
                **matrix_parameters("CODE", code.checks),
            },
            inputs=lambda received: form.quantiser.steps_of(received.llrs)[..., None],
            input_bits=form.bits,
            states=self.states(code, 1, form.step),
            state_bits=form.total_bits,
            description=f"A position's input is its LLR of 0 against 1, {form.quantisation}. "
            "The state is each position's total.",
        )

    def paths(self, code: Code) -> Paths:
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes constituent codes; use joint_spa for a barrier code")
        self.require_size(code.checks)
        if code.alphabet != 2:
            return self._over_field(code.checks)
        return self._fixed(code.checks, self.bits) if self.bits else self._binary(code.checks)

    def build_packed(self, code: Code) -> PackedDecoder | None:
        if self.bits is None or not isinstance(code, ConstituentCode):
            return None
        form = Format.of(self.bits, self.step, self.scale, self.offset)
        propagate, lanes = self._fixed_kernel(code.checks, form), form.lanes()

        def decode(steps: np.ndarray) -> Decoded:
            words = np.empty((len(steps), -(-code.n // 64)), np.uint64)
            work = self.work_for(words.view(np.int16), lanes)
            propagate(work, steps, True)
            return Decoded(words=words, success=work.success, iterations=work.iterations)

        return PackedDecoder(form.quantiser, decode)

    def _fixed_kernel(
        self, checks: ParityChecks, form: Format
    ) -> Callable[["Work", np.ndarray, bool], None]:
        """A function of the work, the quantised LLRs, and whether the words are packed."""
        from barrierlab_plugins.decoders.kernels.message_passing.fixed_min_sum import Inputs, binary

        lanes, copies = form.lanes(), 1 if self.schedule == "layered" else 3
        memory = form.layer(checks, lanes), form.vectors(lanes, copies, checks.n)
        ones, weights = lane_sets(lanes, checks.n + -checks.n % 64), form.weights(lanes)
        return lambda work, steps, packed: binary(
            work, Inputs.of(steps, lanes), *memory, ones, form.largest, weights, packed
        )

    def _fixed(self, checks: ParityChecks, bits: int) -> Paths:
        from barrierlab_plugins.decoders.kernels.tables import look_up

        form = Format.of(bits, self.step, self.scale, self.offset)
        propagate = self._fixed_kernel(checks, form)

        def in_lanes(work: "Work", received: Received) -> None:
            if received.table is None:
                steps = form.quantiser.steps_of(*received.factored_llrs)
            else:
                llrs = Received([[0, 1, ERASED]], table=received.table).llrs[0]
                steps = look_up(form.quantiser.steps_of(llrs), received.symbols)
            propagate(work, steps, False)
            work.logs[:] *= form.step

        return Paths([in_lanes], lanes=form.lanes())

    def _binary(self, checks: ParityChecks) -> Paths:
        from barrierlab.simd import lane_array
        from barrierlab_plugins.decoders.kernels.message_passing import (
            binary_bp,
            log_domain,
            ranges,
        )
        from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import make_layer
        from barrierlab_plugins.decoders.kernels.message_passing.odds import (
            odds_array,
            odds_of_logs,
        )

        sum_product, layered = self.rule == "sum_product", self.schedule == "layered"
        table = weight_table(self.scale, self.offset)

        @functools.cache
        def memory(dtype: type, paired: bool) -> tuple:
            if sum_product:
                both = odds_array(2, checks.n, dtype=dtype)
            else:
                both = lane_array(2, checks.n, 1, dtype=dtype)
            return make_layer(*checks.unsigned(), dtype, paired), both[0], both[0 if layered else 1]

        def in_lanes(work: "Work", received: Received, dtype: type, paired: bool) -> None:
            layer, totals, updated = memory(dtype, paired)
            state = layer, totals, updated, layered
            if received.table is not None:
                received = Received(np.arange(-1, 2)[None], table=received.table)
            llrs = received.llrs.reshape(-1)
            if sum_product:
                binary_bp.sum_product(work, odds_of_logs(llrs, dtype), *state)
            else:
                inputs = binary_bp.steps_of_llrs(llrs, totals)
                binary_bp.min_sum(work, inputs, *state, binary_bp.min_sum_weights(table, dtype))

        def in_logs(received: Received) -> "Iteration":
            rule = None if sum_product else table
            return log_domain.binary_bp(checks, received.llrs, layered=layered, min_sum=rule)

        if sum_product:
            kernels = in_each_type(in_lanes, BINARY_SUM_PRODUCT)
            return Paths(kernels, in_logs, ranges.sum_product_range(checks))
        held = ranges.min_sum_range(checks, table)
        return Paths(in_each_type(in_lanes, MIN_SUM), in_logs, held)

    def _over_field(self, checks: ParityChecks) -> Paths:
        from barrierlab_plugins.decoders.kernels.message_passing import log_domain, ranges
        from barrierlab_plugins.decoders.kernels.message_passing.bilayer import bilayer_sum_product

        if self.rule != "sum_product":
            raise self.refusal(f"min-sum is for binary codes, and this is over GF({checks.field})")
        layered = self.schedule == "layered"
        propagate = bilayer_sum_product(no_checks(checks.n), checks, layered=layered)

        def in_lanes(work: "Work", received: Received, dtype: type, paired: bool) -> None:
            # Decoded as the barrier code that never sends 0, whose symbols are ours plus 1.
            logs = np.insert(input_logs(received), 0, -np.inf, axis=1)
            scores = np.zeros((*work.logs.shape[:2], checks.field + 1))
            propagate(work._replace(logs=scores), logs, dtype, paired)
            work.words[slice(None) if work.traced else work.queue] -= 1
            work.logs[:] = scores[..., 1:]

        def in_logs(received: Received) -> "Iteration":
            return log_domain.field_bp(checks, position_logs(received), layered=layered)

        kernels = in_each_type(in_lanes, FIELD_SUM_PRODUCT)
        return Paths(kernels, in_logs, ranges.sum_product_range(checks))
