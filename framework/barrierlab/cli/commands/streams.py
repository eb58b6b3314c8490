"""The commands that turn one stream into another: words, messages, files and cells."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.cli.commands import Writing
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError
from barrierlab.io.word_files import WordBatch, WordSource
from barrierlab.storage.packing import pack, transmit
from barrierlab.storage.unpacking import unpack
from barrierlab.storage.word_streams import decode_file, encode_file
from barrierlab.writing.inputs import Inputs


@dataclass(frozen=True, kw_only=True)
class EncodeCommand(Plugin):
    """Encode messages, one a line, and print a codeword for each.

    A barrier code takes a fixed number of bits, and a constituent code k symbols; info shows how
    many. A message is written as 0110 or 0 1 1 0, or with commas, semicolons or tabs.

        barrierlab encode code=hamming code.m=3 input=messages.txt
        echo 1011 | barrierlab encode code=hamming code.m=3

    Attributes:
        input: The file of messages. By default standard input.
    """

    input: Path | None = None

    def main(self, code: Any) -> None:
        source = _input_source(self.input)
        _print_batches(encode_file(code, source), inputs=(source, code))


@dataclass(frozen=True, kw_only=True)
class DecodeCommand(Plugin):
    """Decode received words, one a line, and print for each the decoded word or `failure`.

    A word is written as 020202 or 0 2 0 2 0 2, or with commas, semicolons or tabs. ? is an erasure.
    From the awgn channel it is real numbers, where +1 stands for 0. The channel's options give the
    decoder its likelihoods.

        barrierlab decode input=words.txt channel.q=0.02 decoder=joint_spa
        echo '1011?10' | barrierlab decode code=hamming code.m=3 channel=bec emit=message

    Attributes:
        input: The file of received words. By default standard input.
        emit: Print the codeword, or the message that encode made it from.
    """

    input: Path | None = None
    emit: Literal["word", "message"] = "word"

    def main(self, code: Any, channel: Any, decoder: Any, assume: Any) -> None:
        source = _input_source(self.input)
        batches = decode_file(code, channel, source, decoder=decoder, assume=assume, emit=self.emit)
        _print_batches(batches, inputs=(source, code, channel, decoder, assume))


@dataclass(frozen=True, kw_only=True)
class PackCommand(Writing):
    """Turn any file into the cells that store it.

    The output has a header with the file's length, its checksum and the code's identity, and then
    the codewords. Each carries a CRC. transmit and unpack need the same code.

        barrierlab pack input=photo.jpg output=photo.cells
        barrierlab pack input=photo.jpg output=cells.txt format=text code=guaranteed alphabet=16

    Attributes:
        input: Any file. By default standard input.
        output: The file of cells, or - for standard output.
        crc: The width of each word's CRC: 1, 2, 3, 4, 6, 8, 11, 12, 16, 24 or 32. By default 32
            bits, which several words share if their payload is under 64 bits.
        format: A byte for each cell, or a line of text for each word.
        workers: Processes. By default all cores.
    """

    input: Path | None = None
    output: Path
    crc: int | None = None
    format: Literal["binary", "text"] = "binary"
    workers: int | None = None

    def main(self, code: Any) -> None:
        _convert(pack, code, **vars(self))


@dataclass(frozen=True, kw_only=True)
class TransmitCommand(Writing):
    """Send packed cells through a channel, and write what is read.

    The outputs may be symbols, soft reads or real values. The header is copied without noise.

        barrierlab transmit input=photo.cells output=photo.read channel.q=0.02 seed=1

    Attributes:
        input: The file that pack wrote. By default standard input.
        output: The file for the channel's outputs, or - for standard output.
        seed: Fixes the noise.
    """

    input: Path | None = None
    output: Path
    seed: int = 0

    def main(self, code: Any, channel: Any) -> None:
        _convert(transmit, code, channel, **vars(self))


@dataclass(frozen=True, kw_only=True)
class UnpackCommand(Writing):
    """Decode cells back into the file that was packed, and report what was corrected.

    The exit code is 0 only if every byte is right. Otherwise it is 1, the lost byte ranges are
    printed, and zeros stand in their place. Such a result never replaces a file: it goes beside it,
    as NAME.recovered.EXT. Cells that were packed with another code are refused.

        barrierlab unpack input=photo.read output=back.jpg channel.q=0.02
        barrierlab unpack input=device_reads.csv header=photo.cells output=back.jpg

    Attributes:
        input: The file that pack or transmit wrote. By default standard input.
        output: The file for the bytes, or - for standard output.
        header: The file that pack wrote, or its first line. With it, input may be what a device
            read, as text with a word a line, or a file from transmit with a damaged header.
        workers: Processes. By default all cores.
    """

    input: Path | None = None
    output: Path
    header: Path | None = None
    workers: int | None = None

    def main(self, code: Any, channel: Any, decoder: Any, assume: Any) -> int:
        report = _convert(unpack, code, channel, decoder=decoder, assume=assume, **vars(self))
        return 0 if report.ok else 1


def _input_source(file: Path | None) -> WordSource:
    """The file of the key `input`; standard input if there is none, or it is `-`."""
    if file is not None and str(file) != "-":
        return file
    if sys.stdin is None or (file is None and sys.stdin.isatty()):
        raise InputError("there is nothing to read; give input=FILE, or pipe it in")
    return sys.stdin.buffer


def _print_batches(batches: Iterable[WordBatch], *, inputs: object) -> None:
    """Print each batch as soon as it is ready."""
    Inputs(inputs).refuse(sys.stdout, "standard output")
    for batch in batches:
        print(batch.text(), end="", flush=True)


def _convert(
    call: Callable[..., Any], *parts: Any, input: Path | None, output: Path, **options: Any
) -> Any:
    """Call `pack`, `transmit` or `unpack`, and print its report apart from its output."""
    source, is_dash = _input_source(input), str(output) == "-"
    if is_dash and sys.stdout.isatty():
        raise InputError("output=- would write bytes to the terminal; name a file, or use a pipe")
    report = call(*parts, source, sys.stdout.buffer if is_dash else output, **options)
    is_piped = is_dash or str(output) in ("/dev/stdout", "/dev/fd/1")
    print(report, file=sys.stderr if is_piped else sys.stdout)
    return report
