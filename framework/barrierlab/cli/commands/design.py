"""The command that searches for a code."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from barrierlab.cli.commands import Writing
from barrierlab.core.plugin import options_of
from barrierlab.design.designing import Request
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import Contender, rough_bler
from barrierlab.experiments.folders import dated_folder
from barrierlab.reporting.tracking import Tracking
from barrierlab.simulation.executors import MAX_WORKERS


@dataclass(frozen=True, kw_only=True)
class DesignCommand(Writing, Goal):
    """Given two of n, bits and bler, search for the code that makes the best of the third.

    It searches the layers' redundancies, degree distributions, graphs and BCH codes, with zero_free
    as baseline, and measures the winner on fresh noise. It writes the matrices, system.yaml and the
    report in out. The same command, with more seconds, goes on from there. With effort in place of
    seconds, a seed gives the same code on any machine. The exit code is 1 if the target was not
    met.

        barrierlab design bits=4096 bler=1e-9 channel.p=1e-5 channel.q=0.023714 seconds=600
        barrierlab design n=192 bits=225 channel.p=1e-5 channel.q=0.023714 effort=200

    Attributes:
        workers: Processes. By default all cores.
        out: The folder for the winner's files; by default a new dated one. A used one is continued.
    """

    workers: int | None = None
    out: Path | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        super().validate()
        self.require_range("workers", 1, MAX_WORKERS)

    def main(self, channel: Any) -> int:
        """Design the code. Returns 1 if it misses the target."""
        goal = Goal(**{name: getattr(self, name) for name in options_of(Goal)})
        request = Request(goal, channel)
        out = self.out or dated_folder()
        design = request.run(self.workers, _print_stage, out, self.overwrite, self.tracking)
        print(design)
        return 0 if design.met else 1


def _print_stage(contenders: list[Contender]) -> None:
    (leader,) = (each for each in contenders if each.kept)
    size = f"{leader.payload_bits:,} bits in {leader.code.n:,} cells"
    bler = f"rough BLER {rough_bler(leader)}"
    if leader.bler_high is not None:
        bler += f", upper limit {leader.bler_high:.1e}"
    line = f"{leader.stage}: {size}, {bler}; {len(contenders)} codes tried"
    print(line, file=sys.stderr, flush=True)
