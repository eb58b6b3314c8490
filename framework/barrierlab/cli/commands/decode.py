"""Decode received words, one a line, and print for each the decoded word or `failure`.

A word is written as 020202 or 0 2 0 2 0 2, or with commas, semicolons or tabs. ? is an erasure.
From the awgn channel it is real numbers, where +1 stands for 0. The channel's options tell the
decoder how far to trust each symbol.

    barrierlab decode input=words.txt channel.q=0.02 decoder=joint_spa
    echo '1011?10' | barrierlab decode code=hamming code.m=3 channel=bec emit=message
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from barrierlab.cli.config.building import PARTS
from barrierlab.cli.config.request import load
from barrierlab.cli.word_files import in_batches, print_words, read_words
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.plugin import Plugin
from barrierlab.simulation.task import Task


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to decode.

    Attributes:
        input: The file of received words. By default standard input.
        emit: Print the codeword, or the message that encode made it from.
    """

    input: Path | None = None
    emit: Literal["word", "message"] = "word"


USES = PARTS


def main(arguments: list[str]) -> None:
    """Print the decoded words or messages."""
    setup = load(arguments, Keys, USES)
    code = setup.code
    task = Task(code=code, channel=setup.channel, decoder=setup.decoder, assume=setup.assume)
    alphabet = None if task.channel.real_outputs else code.alphabet
    received = read_words(setup.keys.input, code.n, alphabet, erasures=True)
    link, decode = task.believed.prepare(code), task.chosen_decoder.prepare(code)
    for batch in in_batches(received):
        decoded = decode(link.receive(batch))
        words, success = decoded.words, decoded.success & (decoded.words >= 0).all(axis=1)
        if setup.keys.emit == "message":
            whole, words = words, code.recover(words.clip(0)).clip(0)
            if isinstance(code, BarrierCode):
                # The fixed-length encoder sends only some of the codewords.
                success &= (code.encode(words) == whole).all(axis=1)
        print_words(words, success)
