"""True sum-product on a barrier code's bilayer graph."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from barrierlab import BarrierCode, Code, Decode, Received
from barrierlab_plugins.decoders.message_passing import (
    BINARY_SUM_PRODUCT,
    FIELD_SUM_PRODUCT,
    MessagePassing,
    Paths,
    in_each_type,
    input_logs,
    position_logs,
)
from barrierlab_plugins.notices import log

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work
    from barrierlab_plugins.decoders.kernels.message_passing.log_domain import Iteration

Priors = Literal["nominal", "measured", "flat", "payload"]


@dataclass(frozen=True, kw_only=True)
class JointSpa(MessagePassing):
    """Sum-product over both layers, for any alphabet.

    Where `joint` passes each message to the other layer on its own, this multiplies a symbol's
    messages first. That is exact on a graph with no cycles.

    Attributes:
        iterations: The iteration limit. Each passes the residual, then the indicator checks.
        schedule: Within a layer: all checks at once, or one row after another.
        priors: Of the symbols. `nominal` is half zeros and the rest uniform, `measured` the code's
            own frequencies, `payload` those of its fixed-length encoder, and `flat` uniform.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming")
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[0, 0, 2, 0, 0, 0, 0]])
        >>> bl.make_decoder("joint_spa").prepare(code)(received).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    schedule: Literal["flooding", "layered"] = "layered"
    priors: Priors = "nominal"

    def build_soft(self, code: Code) -> Decode:
        return self.soft_decoding(code)

    def paths(self, code: Code) -> Paths:
        from barrierlab_plugins.decoders.kernels.message_passing import log_domain, ranges
        from barrierlab_plugins.decoders.kernels.message_passing.bilayer import bilayer_sum_product

        layers, layered = self.bilayer(code), self.schedule == "layered"
        propagate = bilayer_sum_product(*layers, layered=layered)
        assert isinstance(code, BarrierCode)
        log_priors = np.log(symbol_priors(code, self.priors))
        if code.indicator_code is None:
            log_priors[0] = -np.inf
            if self.priors == "flat":
                log.warning(
                    "warning: joint_spa's priors=flat changes nothing on a code that never "
                    "sends 0, where the nominal priors are flat too; leave it out"
                )

        def in_lanes(work: "Work", received: Received, dtype: type, paired: bool) -> None:
            propagate(work, input_logs(received) + log_priors, dtype, paired)

        def in_logs(received: Received) -> "Iteration":
            logs = position_logs(received) + log_priors
            return log_domain.bilayer_sum_product(*layers, logs=logs, layered=layered)

        arithmetics = BINARY_SUM_PRODUCT if code.alphabet == 3 else FIELD_SUM_PRODUCT
        kernels = in_each_type(in_lanes, arithmetics)
        return Paths(kernels, in_logs, ranges.sum_product_range(*layers))


def symbol_priors(code: BarrierCode, kind: str) -> np.ndarray:
    """The probability of each symbol. None is 0, since a sample can miss a rare symbol."""
    if kind == "measured":
        return np.maximum(code.census.symbol_frequencies, 1e-6)
    if kind == "payload":
        return np.maximum(code.payload_frequencies, 1e-6)
    weights = np.ones(code.alphabet)
    weights[0] = code.alphabet - 1 if kind == "nominal" else 1
    return weights / weights.sum()
