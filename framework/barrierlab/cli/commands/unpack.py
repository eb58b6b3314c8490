"""Decode cells back into the file that was packed, and report what was corrected.

The exit code is 0 only if every byte is right. Otherwise it is 1, the lost byte ranges are printed,
and zeros stand in their place. Such a result never replaces a file: it goes beside it, as
NAME.recovered.EXT. Cells that were packed with another code are refused.

    barrierlab unpack input=photo.read output=back.jpg channel.q=0.02
    barrierlab unpack input=device_reads.csv header=photo.cells output=back.jpg
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.cli.commands import Writing
from barrierlab.cli.streams import input_source, output_target, print_report
from barrierlab.storage.unpacking import unpack


@dataclass(frozen=True, kw_only=True)
class Keys(Writing):
    """What to unpack.

    Attributes:
        input: The file that pack or transmit wrote. By default standard input.
        output: The file for the bytes, or - for standard output.
        header: The file that pack wrote, or its first line. With it, input may be what a device
            read, as text with a word a line, or a file from transmit with a damaged header.
    """

    input: Path | None = None
    output: Path
    header: Path | None = None


def main(keys: Keys, code: Any, channel: Any, decoder: Any, assume: Any) -> int:
    """Write the bytes, and return 1 if any was lost."""
    source, target = input_source(keys.input), output_target(keys.output)
    parts = {"decoder": decoder, "assume": assume, "header": keys.header}
    report = unpack(code, channel, source, target, overwrite=keys.overwrite, **parts)
    print_report(report, target)
    return 0 if report.ok else 1
