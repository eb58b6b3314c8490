"""Decode cells back into the file that was packed, and report what was corrected.

The exit code is 0 only if every byte is right. Otherwise it is 1, the lost byte ranges are printed,
and zeros stand in their place. Such a result never replaces a file: it goes beside it, as
NAME.recovered.EXT. Cells that were packed with another code are refused.

    barrierlab unpack input=photo.read output=back.jpg channel.q=0.02
    barrierlab unpack input=device_reads.csv header=photo.cells output=back.jpg
"""

from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.config.request import load
from barrierlab.cli.streams import input_source, output_target, print_report
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.building import PARTS
from barrierlab.storage.unpacking import unpack


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to unpack.

    Attributes:
        input: The file that pack or transmit wrote. By default standard input.
        output: The file for the bytes, or - for standard output.
        overwrite: Replace the output if it exists, unless it is an input.
        header: The file that pack wrote, or its first line. With it, input may be what a device
            read, as text with a word a line, or a file from transmit with a damaged header.
    """

    input: Path | None = None
    output: Path
    overwrite: bool = field(default=False, metadata={"added": True})
    header: Path | None = None


USES = PARTS


def main(arguments: list[str]) -> int:
    """Write the bytes, and return 1 if any was lost."""
    setup = load(arguments, Keys, USES)
    keys = setup.keys
    source, target = input_source(keys.input), output_target(keys.output)
    parts = {"decoder": setup.decoder, "assume": setup.assume, "header": keys.header}
    report = unpack(setup.code, setup.channel, source, target, overwrite=keys.overwrite, **parts)
    print_report(report, target)
    return 0 if report.ok else 1
