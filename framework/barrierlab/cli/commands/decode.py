"""Decode received words, one a line, and print for each the decoded word or `failure`.

A word is written as 020202 or 0 2 0 2 0 2, or with commas, semicolons or tabs. ? is an erasure.
From the awgn channel it is real numbers, where +1 stands for 0. The channel's options give the
decoder its likelihoods.

    barrierlab decode input=words.txt channel.q=0.02 decoder=joint_spa
    echo '1011?10' | barrierlab decode code=hamming code.m=3 channel=bec emit=message
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.cli.streams import input_source, print_batches
from barrierlab.core.plugin import Plugin
from barrierlab.storage.word_streams import decode_file


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to decode.

    Attributes:
        input: The file of received words. By default standard input.
        emit: Print the codeword, or the message that encode made it from.
    """

    input: Path | None = None
    emit: Literal["word", "message"] = "word"


def main(keys: Keys, code: Any, channel: Any, decoder: Any, assume: Any) -> None:
    """Print the decoded words or messages."""
    source = input_source(keys.input)
    batches = decode_file(code, channel, source, decoder=decoder, assume=assume, emit=keys.emit)
    print_batches(batches, inputs=(source, code, channel, decoder, assume))
