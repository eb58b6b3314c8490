"""Algorithm 1 of Ben-Hur, Stern, Cohen and Cassuto (Allerton 2024)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from barrierlab import BarrierCode, Code, Decode, OptionError, Received
from barrierlab_plugins.decoders.barrier.joint_spa import symbol_priors
from barrierlab_plugins.decoders.message_passing import MAX_ITERATIONS, MessagePassing, input_logs

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.lanes import Work

_PAPERS_PERIOD = (6, 2)


@dataclass(frozen=True, kw_only=True)
class Joint(MessagePassing):
    """The Allerton paper's joint message passing, for Q = 3.

    The defaults give the paper's curves. Its text has `priors=nominal` and `jitter=0.05`.

    Attributes:
        iterations: The most iterations. Each updates one layer.
        schedule: `fixed` repeats `period`. `adaptive` stays on a layer until all its checks
            hold, or the number that fail stops falling.
        period: So many indicator iterations, and then so many residual ones.
        priors: Of the symbols: the code's `measured` frequencies, or the `nominal` ½, ¼, ¼.
        jitter: The standard deviation of noise on each initial LLR, relative to its size.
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

    def build(self, code: Code) -> Decode:
        from barrierlab_plugins.decoders.kernels.binary_checks import make_layer
        from barrierlab_plugins.decoders.kernels.odds import odds_array, odds_of_logs
        from barrierlab_plugins.decoders.kernels.paper_joint import frame_normals, propagate

        layers = tuple(make_layer(*checks.unsigned()) for checks in self.bilayer(code))
        assert isinstance(code, BarrierCode)
        if code.alphabet != 3 or code.indicator_code is None:
            raise self.refusal("it needs alphabet=3 and an indicator code; use joint_spa")
        rho = symbol_priors(code, self.priors)
        shares = np.array([rho[1] / (rho[0] + rho[1]), rho[1] / (rho[1] + rho[2])])
        steps = np.arange(self.iterations if self.schedule == "fixed" else 0)
        schedule = (steps % sum(self.period) >= self.period[0]).astype(np.int64)
        state = odds_array(3, 2, code.n)

        def run(work: "Work", received: Received) -> None:
            # (10) and (11), in their general form.
            l0, l1, l2 = (input_logs(received) + np.log(rho)).T
            llrs = np.stack([l0 - np.logaddexp(l1, l2), np.logaddexp(l0, l1) - l2])
            if self.jitter:
                llrs = llrs.take(work.symbols.ravel() + 1, axis=1) if len(work.symbols) else llrs
                noise = 1 + self.jitter * frame_normals(received.symbols).reshape(2, -1)
                np.multiply(llrs, noise, out=llrs, where=np.isfinite(llrs))
                work = work._replace(symbols=work.symbols[:0])
            inputs = np.stack([odds_of_logs(each) for each in llrs])
            propagate(work, inputs, layers, state, shares, schedule)

        return self.in_lanes(code, run, soft=False)
