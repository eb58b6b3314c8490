"""Standard input and output of the commands that work as filters."""

import sys
from collections.abc import Iterable
from pathlib import Path

from barrierlab.algebra.files.word_files import WordBatch, WordSource
from barrierlab.errors import InputError


def input_source(file: Path | None) -> WordSource:
    """The file of the key `input`; standard input if there is none, or it is `-`."""
    if file is not None and str(file) != "-":
        return file
    if sys.stdin is None or (file is None and sys.stdin.isatty()):
        raise InputError("there is nothing to read; give input=FILE, or pipe the lines in")
    return sys.stdin.buffer


def print_batches(batches: Iterable[WordBatch]) -> None:
    """Print each batch as soon as it is ready."""
    for batch in batches:
        print(batch.text(), end="", flush=True)
