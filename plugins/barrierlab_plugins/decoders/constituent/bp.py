"""Belief propagation (Gallager 1963; Ryan, "An Introduction to LDPC Codes", 2004)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from barrierlab import Code, ConstituentCode, Decode, OptionError, Received
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.decoders.message_passing import MessagePassing, input_logs, no_checks

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.lanes import Work


@dataclass(frozen=True, kw_only=True)
class BeliefPropagation(MessagePassing):
    """Belief propagation on a constituent code's parity checks, over GF(q) too.

    Attributes:
        rule: Exact check messages, or the min-sum approximation. Min-sum is for binary codes,
            and counts LLRs in steps of 1/64.
        schedule: All checks at once, or one row after another in the matrix's order.
        scale: Min-sum multiplies its messages by this.
        offset: Min-sum then takes this off their size.
    """

    rule: Literal["sum_product", "min_sum"] = "sum_product"
    schedule: Literal["flooding", "layered"] = "flooding"
    scale: float = 1.0
    offset: float = 0.0

    def validate(self) -> None:
        super().validate()
        self.require_range("scale", 0.01, 1)
        self.require_range("offset", 0, 100)
        for option, neutral in (("scale", 1), ("offset", 0)):
            if self.rule != "min_sum" and (value := getattr(self, option)) != neutral:
                raise OptionError(option, value, "applies to min-sum alone; add rule=min_sum")

    def build(self, code: Code) -> Decode:
        return self.in_lanes(code, self._runner(code), soft=False)

    def build_soft(self, code: Code) -> Decode:
        return self.in_lanes(code, self._runner(code), soft=True)

    def _runner(self, code: Code) -> Callable[["Work", Received], None]:
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes constituent codes; use joint_spa for a barrier code")
        self.require_size(code.checks)
        return (self._binary if code.alphabet == 2 else self._over_field)(code.checks)

    def _binary(self, checks: ParityChecks) -> Callable[["Work", Received], None]:
        from barrierlab.simd import lane_array
        from barrierlab_plugins.decoders.kernels import binary_bp
        from barrierlab_plugins.decoders.kernels.binary_checks import make_layer
        from barrierlab_plugins.decoders.kernels.odds import odds_array, odds_of_logs

        exact, layered = self.rule == "sum_product", self.schedule == "layered"
        both = odds_array(2, checks.n) if exact else lane_array(2, checks.n, 1, dtype=np.int16)
        layer = make_layer(*checks.unsigned(), both.dtype.type)
        state = layer, both[0], both[0 if layered else 1], layered

        def run(work: "Work", received: Received) -> None:
            if received.table is not None:
                received = Received(np.arange(-1, 2)[None], table=received.table)
            llrs = received.llrs.reshape(-1)
            if exact:
                binary_bp.sum_product(work, odds_of_logs(llrs), *state)
            else:
                inputs = binary_bp.steps_of_llrs(llrs)
                binary_bp.min_sum(work, inputs, *state, self.scale, self.offset)

        return run

    def _over_field(self, checks: ParityChecks) -> Callable[["Work", Received], None]:
        from barrierlab_plugins.decoders.kernels.bilayer import bilayer_sum_product

        if self.rule != "sum_product":
            raise self.refusal(f"min-sum is for binary codes, and this is over GF({checks.field})")
        layered = self.schedule == "layered"
        propagate = bilayer_sum_product(no_checks(checks.n), checks, layered=layered)

        def run(work: "Work", received: Received) -> None:
            # Decoded as the barrier code that never sends 0, whose symbols are ours plus 1.
            logs = np.insert(input_logs(received), 0, -np.inf, axis=1)
            scores = np.zeros((*work.logs.shape[:2], checks.field + 1))
            propagate(work._replace(logs=scores), logs)
            work.words[work.queue] -= 1
            work.logs[:] = scores[..., 1:]

        return run
