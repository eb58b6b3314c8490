"""Algorithm 1 of Ben-Hur, Stern, Cohen and Cassuto (Allerton 2024)."""

import functools
import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from barrierlab import BarrierCode, Code, OptionError, Received
from barrierlab_plugins.decoders.barrier.joint_spa import symbol_priors
from barrierlab_plugins.decoders.message_passing import (
    BINARY_SUM_PRODUCT,
    MAX_ITERATIONS,
    MessagePassing,
    Paths,
    in_each_type,
    input_logs,
)

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work
    from barrierlab_plugins.decoders.kernels.message_passing.log_domain import Iteration

_PAPERS_PERIOD = (6, 2)


@dataclass(frozen=True, kw_only=True)
class Joint(MessagePassing):
    """The Allerton paper's joint message passing, for Q = 3.

    The defaults give the paper's curves. Its text has `priors=nominal` and `jitter=0.05`.

    Attributes:
        iterations: The iteration limit. Each updates one layer.
        schedule: `fixed` repeats `period`. `adaptive` stays on a layer until all its checks
            hold, or the number that fail stops falling.
        period: The numbers of indicator iterations and of residual ones, in turn.
        priors: Of the symbols: the code's `measured` frequencies, or the `nominal` ½, ¼, ¼.
        jitter: The standard deviation of noise on each initial LLR, relative to its size.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming")
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[0, 0, 2, 0, 0, 0, 0]])
        >>> bl.make_decoder("joint").prepare(code)(received).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    schedule: Literal["fixed", "adaptive"] = "fixed"
    period: tuple[int, ...] = _PAPERS_PERIOD
    priors: Literal["measured", "nominal"] = "measured"
    jitter: float = 0.0

    def validate(self) -> None:
        super().validate()
        self.require_range("jitter", 0, 1)
        period = list(self.period)
        if len(period) != 2 or min(period) < 0 or not 0 < max(period) <= MAX_ITERATIONS:
            raise OptionError("period", period, "is not two numbers of iterations, such as [6,2]")
        if self.schedule == "adaptive" and self.period != _PAPERS_PERIOD:
            raise OptionError("period", period, "applies to schedule=fixed alone")
        if self.period != _PAPERS_PERIOD and period[1] and period[0] >= self.iterations:
            logging.getLogger("barrierlab").warning(
                f"warning: joint's period={period} never reaches the residual layer in "
                f"iterations={self.iterations}; use more iterations or a shorter period"
            )

    def paths(self, code: Code) -> Paths:
        from barrierlab_plugins.decoders.kernels.message_passing import log_domain, ranges
        from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import make_layer
        from barrierlab_plugins.decoders.kernels.message_passing.odds import (
            odds_array,
            odds_of_logs,
        )
        from barrierlab_plugins.decoders.kernels.message_passing.paper_joint import (
            frame_normals,
            propagate,
        )

        matrices = self.bilayer(code)
        assert isinstance(code, BarrierCode)
        if code.alphabet != 3 or code.indicator_code is None:
            raise self.refusal("it needs alphabet=3 and an indicator code; use joint_spa")
        rho = symbol_priors(code, self.priors)
        shares = np.array([rho[1] / (rho[0] + rho[1]), rho[1] / (rho[1] + rho[2])])
        steps = np.arange(self.iterations if self.schedule == "fixed" else 0)
        schedule = (steps % sum(self.period) >= self.period[0]).astype(np.int64)

        @functools.cache
        def memory(dtype: type, paired: bool) -> tuple:
            layers = tuple(make_layer(*checks.unsigned(), dtype, paired) for checks in matrices)
            return layers, odds_array(3, 2, code.n, dtype=dtype)

        def initial_llrs(logs: np.ndarray) -> np.ndarray:
            """(10) and (11) in their general form: (layer, rows), from logs (rows, 3)."""
            l0, l1, l2 = (logs + np.log(rho)).T
            return np.stack([l0 - np.logaddexp(l1, l2), np.logaddexp(l0, l1) - l2])

        def llrs_by_position(received: Received) -> np.ndarray:
            llrs = initial_llrs(input_logs(received))
            if received.table is not None:
                llrs = llrs.take(received.symbols.ravel() + 1, axis=1)
            if self.jitter:
                noise = 1 + self.jitter * frame_normals(received.symbols).reshape(2, -1)
                np.multiply(llrs, noise, out=llrs, where=np.isfinite(llrs))
            return llrs

        def in_lanes(work: "Work", received: Received, dtype: type, paired: bool) -> None:
            if self.jitter:
                work, llrs = work._replace(symbols=work.symbols[:0]), llrs_by_position(received)
            else:
                llrs = initial_llrs(input_logs(received))
            inputs = np.stack([odds_of_logs(each, dtype) for each in llrs])
            propagate(work, inputs, *memory(dtype, paired), shares, schedule)

        def in_logs(received: Received) -> "Iteration":
            llrs = llrs_by_position(received).reshape(2, -1, code.n).swapaxes(0, 1)
            return log_domain.paper_joint(matrices, llrs, shares, schedule)

        kernels = in_each_type(in_lanes, BINARY_SUM_PRODUCT)
        return Paths(kernels, in_logs, ranges.sum_product_range(*matrices))
