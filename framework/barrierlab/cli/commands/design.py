"""The command that searches for a code."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.commands import Writing
from barrierlab.cli.config.composition import compose
from barrierlab.core.plugin import options_of
from barrierlab.design.conditions import MAX_CONDITIONS
from barrierlab.design.contender import Contender
from barrierlab.design.designing import Request
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import rough_bler
from barrierlab.errors import OptionError
from barrierlab.experiments.folders import dated_folder
from barrierlab.experiments.settings import Scan
from barrierlab.reporting.tracking import Tracking
from barrierlab.simulation.executors import MAX_WORKERS


@dataclass(frozen=True, kw_only=True)
class DesignCommand(Writing, Goal):
    """Given two of n, bits and bler, search for the code that makes the best of the third.

    It searches barrier codes and textbook codes (BCH, Reed-Solomon, and binary codes mapped onto
    the levels), and measures the winner on fresh noise. It writes the matrices, system.yaml and the
    report in out. The same command, with more seconds, goes on from there. With effort in place of
    seconds, a seed gives the same code on any machine. The exit code is 1 if the target was not
    met. With a scan, the target must hold at each of its values, with one decoder.

        barrierlab design bits=4096 bler=1e-9 channel.p=1e-5 channel.q=0.023714 seconds=600
        barrierlab design n=192 bits=225 channel.p=1e-5 channel.q=0.023714 effort=200
        barrierlab design bits=64 bler=1e-6 scan.key=channel.q 'scan.values=[0.001,0.01]'

    Attributes:
        workers: Processes. By default all cores.
        out: The folder for the winner's files; by default a new dated one. A used one is continued.
    """

    USES = ("channel", "assume")

    scan: Scan = field(default_factory=Scan)
    workers: int | None = None
    out: Path | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        super().validate()
        self.require_range("workers", 1, MAX_WORKERS)
        key, values = self.scan.key, self.scan.values
        if values and not f"{key}.".startswith("channel."):
            advice = "a design's conditions differ in a key such as channel.q"
            raise OptionError("scan.key", key, f"is no key of the channel; {advice}")
        if values and len(values) > MAX_CONDITIONS:
            raise OptionError("scan.values", "[...]", f"must hold 1 to {MAX_CONDITIONS} conditions")

    @staticmethod
    def main(arguments: list[str]) -> int:
        composition = compose(arguments, DesignCommand)
        (flat,) = composition.configs.values()
        setups = list(composition.setups(flat, DesignCommand.USES))
        composition.refuse_unused([flat])
        composition.print_if_asked([setups[0].config])
        keys = setups[0].keys
        goal = Goal(**{name: getattr(keys, name) for name in options_of(Goal)})
        request = Request(goal, [each.channel for each in setups], setups[0].assume)
        out = keys.out or dated_folder()
        design = request.run(keys.workers, _print_stage, out, keys.overwrite, keys.tracking)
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
