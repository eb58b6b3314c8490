"""Search for the code with the lowest BLER whose words carry a fixed payload of so many bits.

It races splits of the checks between the layers, degree distributions, graphs and BCH codes against
zero_free, and measures the winner on fresh noise. It writes indicator.alist and residual.alist in
out, and prints the run command that repeats the measurement.

    barrierlab design n=192 bits=225 channel.p=1e-5 channel.q=0.023714
    barrierlab design n=192 bits=250 shaped=true channel.q=0.023714 seconds=300
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.config.request import load
from barrierlab.core.plugin import options_of
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import Contender
from barrierlab.design.search import design_code, require_designable
from barrierlab.experiments.folders import prepare_out
from barrierlab.reporting.tracking import Tracking
from barrierlab.simulation.executors import MAX_WORKERS


@dataclass(frozen=True, kw_only=True)
class Keys(Goal):
    """The goal, and where the results go.

    Attributes:
        workers: Processes. By default all cores.
        out: The folder for the matrices; by default a new dated one. It must not hold a design.
    """

    workers: int | None = None
    out: Path | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        super().validate()
        self.require_range("workers", 1, MAX_WORKERS)


USES = ("channel",)


def main(arguments: list[str]) -> None:
    """Design the code that the arguments describe."""
    setup = load(arguments, Keys, USES)
    keys = setup.keys
    require_designable(keys, setup.channel, keys.out)
    design = design_code(
        setup.channel,
        **{name: getattr(keys, name) for name in options_of(Goal)},
        workers=keys.workers,
        progress=_print_stage,
        out=prepare_out(keys.out),
        tracking=keys.tracking,
    )
    print(design)


def _print_stage(contenders: list[Contender]) -> None:
    kept = [each for each in contenders if each.kept]
    counts = f"{len(contenders)} codes tried, {len(kept)} kept"
    print(f"{kept[0].stage}: {counts}", file=sys.stderr, flush=True)
