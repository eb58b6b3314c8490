"""Encode messages, one a line, and print a codeword for each.

A barrier code takes a fixed number of bits, and a constituent code k symbols; info shows how many.
A message is written as 0110 or 0 1 1 0, or with commas, semicolons or tabs.

    barrierlab encode code=hamming code.m=3 input=messages.txt
    echo 1011 | barrierlab encode code=hamming code.m=3
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.cli.streams import input_source, print_batches
from barrierlab.core.plugin import Plugin
from barrierlab.storage.word_streams import encode_file


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to encode.

    Attributes:
        input: The file of messages. By default standard input.
    """

    input: Path | None = None


def main(keys: Keys, code: Any) -> None:
    """Print the codewords."""
    source = input_source(keys.input)
    print_batches(encode_file(code, source), inputs=(source, code))
