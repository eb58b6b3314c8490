"""Turn any file into the cells that store it.

The output has a header with the file's length, its checksum and the code's identity, and then the
codewords. Each carries a CRC. transmit and unpack need the same code.

    barrierlab pack input=photo.jpg output=photo.cells
    barrierlab pack input=photo.jpg output=cells.txt format=text code=guaranteed alphabet=16
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.cli.commands import Writing
from barrierlab.cli.streams import input_source, output_target, print_report
from barrierlab.storage.packing import pack


@dataclass(frozen=True, kw_only=True)
class Keys(Writing):
    """What to pack, and how.

    Attributes:
        input: Any file. By default standard input.
        output: The file of cells, or - for standard output.
        crc: The width of each word's CRC: 1, 2, 3, 4, 6, 8, 12, 16, 24 or 32. By default 32 bits,
            which several words share if their payload is under 64 bits.
        format: A byte for each cell, or a line of text for each word.
    """

    input: Path | None = None
    output: Path
    crc: int | None = None
    format: Literal["binary", "text"] = "binary"


def main(keys: Keys, code: Any) -> None:
    """Write the cells."""
    source, target = input_source(keys.input), output_target(keys.output)
    report = pack(code, source, target, crc=keys.crc, format=keys.format, overwrite=keys.overwrite)
    print_report(report, target)
