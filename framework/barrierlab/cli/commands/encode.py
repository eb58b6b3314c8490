"""Encode messages, one a line, and print a codeword for each.

A barrier code takes a fixed number of bits, and a constituent code k symbols; info shows how many.
A message is written as 0110 or 0 1 1 0, or with commas, semicolons or tabs.

    barrierlab encode code=hamming code.m=3 input=messages.txt
    echo 1011 | barrierlab encode code=hamming code.m=3
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from barrierlab.cli.config.request import load
from barrierlab.cli.word_files import in_batches, print_words, read_words
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to encode.

    Attributes:
        input: The file of messages. By default standard input.
    """

    input: Path | None = None


USES = ("code",)


def main(arguments: list[str]) -> None:
    """Print the codewords."""
    setup = load(arguments, Keys, USES)
    code = setup.code
    if code.message_length == 0:
        raise InputError("this code carries no message; use one of a higher dimension")
    length, alphabet = code.message_length, code.message_alphabet
    messages = read_words(setup.keys.input, length, alphabet, erasures=False, noun="message")
    for batch in in_batches(messages):
        print_words(code.encode(batch), np.ones(len(batch), bool))
