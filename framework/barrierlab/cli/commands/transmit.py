"""Send packed cells through a channel, and write what is read.

The outputs may be symbols, soft reads or real values. The header is copied without noise.

    barrierlab transmit input=photo.cells output=photo.read channel.q=0.02 seed=1
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.cli.commands import Writing
from barrierlab.cli.streams import input_source, output_target, print_report
from barrierlab.storage.packing import transmit


@dataclass(frozen=True, kw_only=True)
class Keys(Writing):
    """What to send.

    Attributes:
        input: The file that pack wrote. By default standard input.
        output: The file for the channel's outputs, or - for standard output.
        seed: Fixes the noise.
    """

    input: Path | None = None
    output: Path
    seed: int = 0


def main(keys: Keys, code: Any, channel: Any) -> None:
    """Write the channel's outputs."""
    source, target = input_source(keys.input), output_target(keys.output)
    report = transmit(code, channel, source, target, seed=keys.seed, overwrite=keys.overwrite)
    print_report(report, target)
