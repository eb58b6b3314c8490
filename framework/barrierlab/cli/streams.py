"""Standard input and output of the commands."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from barrierlab.errors import InputError
from barrierlab.io.word_files import WordBatch, WordSource
from barrierlab.writing import Inputs


def input_source(file: Path | None) -> WordSource:
    """The file of the key `input`; standard input if there is none, or it is `-`."""
    if file is not None and str(file) != "-":
        return file
    if sys.stdin is None or (file is None and sys.stdin.isatty()):
        raise InputError("there is nothing to read; give input=FILE, or pipe it in")
    return sys.stdin.buffer


def print_batches(batches: Iterable[WordBatch], *, inputs: object) -> None:
    """Print each batch as soon as it is ready."""
    Inputs(inputs).refuse(sys.stdout, "standard output")
    for batch in batches:
        print(batch.text(), end="", flush=True)


def output_target(file: Path) -> Path | BinaryIO:
    """The file of the key `output`, or standard output if it is `-`."""
    if str(file) != "-":
        return file
    if sys.stdout.isatty():
        raise InputError("output=- would write bytes to the terminal; name a file, or use a pipe")
    return sys.stdout.buffer


def print_report(report: object, target: Path | BinaryIO) -> None:
    """Print a report, on standard error if the output goes to standard output."""
    is_piped = not isinstance(target, Path) or str(target) in ("/dev/stdout", "/dev/fd/1")
    print(report, file=sys.stderr if is_piped else sys.stdout)


def print_written(files: Iterable[Path], out: Path) -> None:
    """Print the last line of a command that wrote a folder."""
    print(f"\nWrote {', '.join(file.name for file in files)} in {out}", flush=True)
