"""Send packed cells through a channel, and write what is read.

The outputs may be symbols, soft reads or real values. The header meets no noise.

    barrierlab transmit input=photo.cells output=photo.read channel.q=0.02 seed=1
"""

from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.config.request import load
from barrierlab.cli.streams import input_source, output_target, print_report
from barrierlab.core.plugin import Plugin
from barrierlab.storage.packing import transmit


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to send.

    Attributes:
        input: The file that pack wrote. By default standard input.
        output: The file for the channel's outputs, or - for standard output.
        overwrite: Replace the output if it exists, unless it is an input.
        seed: Fixes the noise.
    """

    input: Path | None = None
    output: Path
    overwrite: bool = field(default=False, metadata={"added": True})
    seed: int = 0


USES = ("code", "channel")


def main(arguments: list[str]) -> None:
    """Write the channel's outputs."""
    setup = load(arguments, Keys, USES)
    keys = setup.keys
    source, target = input_source(keys.input), output_target(keys.output)
    report = transmit(
        setup.code, setup.channel, source, target, seed=keys.seed, overwrite=keys.overwrite
    )
    print_report(report, target)
