"""True sum-product on a barrier code's bilayer graph."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from barrierlab import BarrierCode, Code, Decode
from barrierlab_plugins.decoders.message_passing import MessagePassing, input_logs


@dataclass(frozen=True, kw_only=True)
class JointSpa(MessagePassing):
    """Sum-product over both layers, for any alphabet.

    Where `joint` passes each message to the other layer on its own, this multiplies a symbol's
    messages first. That is exact on a graph with no cycles.

    Attributes:
        iterations: The most iterations. Each passes the residual, then the indicator checks.
        schedule: Within a layer: all checks at once, or one row after another.
        priors: Of the symbols. `nominal` is half zeros and the rest even, `measured` the code's
            own frequencies, and `flat` all alike.
    """

    schedule: Literal["flooding", "layered"] = "layered"
    priors: Literal["nominal", "measured", "flat"] = "nominal"

    def build(self, code: Code) -> Decode:
        return self._build(code, soft=False)

    def build_soft(self, code: Code) -> Decode:
        return self._build(code, soft=True)

    def _build(self, code: Code, *, soft: bool) -> Decode:
        from barrierlab_plugins.decoders.kernels.bilayer import bilayer_sum_product

        propagate = bilayer_sum_product(*self.bilayer(code), layered=self.schedule == "layered")
        assert isinstance(code, BarrierCode)
        log_priors = np.log(symbol_priors(code, self.priors))
        if code.indicator_code is None:
            log_priors[0] = -np.inf
        return self.in_lanes(
            code,
            lambda work, received: propagate(work, input_logs(received) + log_priors),
            soft=soft,
        )


def symbol_priors(code: BarrierCode, kind: str) -> np.ndarray:
    """The probability of each symbol. None is 0, since a sample can miss a rare symbol."""
    if kind == "measured":
        return np.maximum(code.census.symbol_frequencies, 1e-6)
    weights = np.ones(code.alphabet)
    weights[0] = code.alphabet - 1 if kind == "nominal" else 1
    return weights / weights.sum()
