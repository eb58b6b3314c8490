"""Bytes to cells, and cells through a channel."""

import contextlib
import dataclasses
import hashlib
from collections.abc import Iterator
from typing import Literal

import numpy as np

from barrierlab.core.assumption import SYMBOLS, kind_of_outputs
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.registry import name_of
from barrierlab.encoding.records import Records
from barrierlab.errors import InputError, OptionError
from barrierlab.io.text_files import name_of_place
from barrierlab.simulation.executors import map_in_forks
from barrierlab.storage.cells import (
    BATCHES_AT_ONCE,
    CellFile,
    Window,
    batch_records,
    cell_bytes,
    cell_type,
)
from barrierlab.storage.header import TEXT, FileHeader, identity_of, parse_header
from barrierlab.storage.reports import Packed, Transmitted
from barrierlab.storage.streams import Place, read_fully, reading, rewindable, workers_for, writing


def pack(
    code: Code,
    input: Place,
    output: Place,
    *,
    crc: int | None = None,
    format: Literal["binary", "text"] = "binary",
    overwrite: bool = False,
    workers: int | None = None,
) -> Packed:
    """Turn any file into the cells that store it, in memory that does not grow with it.

    Args:
        code: A barrier code or a linear code.
        input: A path or a binary stream.
        output: A path or a binary stream, for a line of header and then the words.
        crc: The width of each word's CRC. By default 32 bits, which several words share if their
            payload is under 64 bits.
        format: A byte for each cell, or a line of text for each word.
        overwrite: Replace the output if it exists, unless it is an input.
        workers: Processes. By default all cores.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code = bl.make_code("guaranteed", n=127, alphabet=16)
        >>> bl.pack(code, io.BytesIO(bytes(1000)), io.BytesIO()).words
        25
    """
    if format not in ("binary", TEXT):
        raise OptionError("format", format, "is not a choice; use binary or text")
    if not isinstance(code, Code):
        raise InputError(f"code={code!r} is not a code; make one with make_code")
    records = Records.of(code.radix, crc, key=0)
    with (
        reading(input) as opened,
        writing(output, [opened, code], overwrite) as target,
        rewindable(opened) as source,
    ):
        workers = workers_for(workers, target)
        # The checksum goes in the header and scrambles the words, so the file is read twice.
        start, checksum = source.tell(), hashlib.sha256()
        for piece in iter(lambda: read_fully(source, 2**20), b""):
            checksum.update(piece)
        header = FileHeader(
            length=source.tell() - start,
            sha256=checksum.hexdigest(),
            code=name_of(code),
            n=code.n,
            alphabet=code.alphabet,
            payload_bits=records.payload.bits,
            encoder=code.encoder_name,
            identity=identity_of(code),
            crc=records.crc,
            record_words=records.words,
            cells=TEXT if format == TEXT else cell_type(code.alphabet),
        )
        target.write(header.line())
        source.seek(start)
        records, again = dataclasses.replace(records, key=header.key), hashlib.sha256()
        step = BATCHES_AT_ONCE * batch_records(code.n, records.words)

        def pieces() -> Iterator[bytes]:
            while piece := read_fully(source, step * records.data_bits // 8):
                again.update(piece)
                yield piece

        def encode(numbered: tuple[int, bytes]) -> bytes:
            number, piece = numbered
            return cell_bytes(code.encode(records.messages(piece, number * step)), header.cells)

        with contextlib.closing(map_in_forks(encode, enumerate(pieces()), workers)) as encoded:
            for cells in encoded:
                target.write(cells)
        if again.digest() != checksum.digest():
            raise InputError(f"{name_of_place(input)} changed while it was being packed")
    words = records.count(header.length) * records.words
    return Packed(
        length=header.length,
        words=words,
        cells=words * (code.n - len(code.punctured)),
        payload_bits=header.payload_bits,
        crc=records.crc,
        words_per_crc=records.words,
    )


def transmit(
    code: Code,
    channel: Channel,
    input: Place,
    output: Place,
    *,
    seed: int = 0,
    overwrite: bool = False,
) -> Transmitted:
    """Send packed cells through a channel, in memory that does not grow with them.

    Args:
        code: The code that the cells were packed with.
        channel: Any channel. Its outputs may be symbols, soft reads or real values.
        input: What `pack` wrote, or what came through a channel that gives symbols.
        output: For the header, which meets no noise, and the channel's outputs. It is text if the
            input is.
        seed: The same seed, channel and input give the same noise. Another file gets other noise.
        overwrite: Replace the output if it exists, unless it is an input.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code, cells = bl.make_code("guaranteed", n=127), io.BytesIO()
        >>> _ = bl.pack(code, io.BytesIO(bytes(1000)), cells), cells.seek(0)
        >>> bl.transmit(code, bl.make_channel("barrier", p=0, q=0), cells, io.BytesIO()).wrong_cells
        0
    """
    if not isinstance(channel, Channel):
        raise InputError(f"channel={channel!r} is not a channel; make one with make_channel")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise OptionError("seed", seed, "is out of range; use a whole number from 0")
    link, name = channel.prepare(code), name_of_place(input)
    sent = np.setdiff1d(np.arange(code.n), code.punctured)
    with reading(input) as source:
        file = CellFile(source)
        header = parse_header(file.first_line, name)
        records = header.records(code, name)
        if header.outputs != SYMBOLS:
            raise InputError(f"{name} holds a channel's {header.outputs}; give the packed cells")
        after = dataclasses.replace(
            header,
            passes=header.passes + 1,
            outputs=kind_of_outputs(channel, code),
            cells=TEXT if header.cells == TEXT else cell_type(link.outputs),
        )
        total = records.count(header.length) * records.words
        size = batch_records(code.n, records.words) * records.words
        window = Window(file.batches(size, header.cells, code.n, code.alphabet, erasures=False))
        wrong_cells = wrong_words = 0
        with writing(output, [source, code, channel], overwrite) as target:
            target.write(after.line())
            for number, start in enumerate(range(0, total, size)):
                stop = min(start + size, total)
                window.hold(start, stop)
                if window.beyond < stop:
                    raise InputError(f"{name} is cut short, after {window.beyond:,} words")
                rows = slice(start - window.first, stop - window.first)
                words, readable = (each[rows] for each in window.arrays)
                if not readable.all() or words.min() < 0:
                    lost = f"{name}, word {start + readable.argmin() + 1:,}: it is missing"
                    raise InputError(f"{file.fault or lost}; only whole words can be sent")
                rng = np.random.default_rng([number, header.passes, records.key, int(seed)])
                outputs = link.corrupt(words, rng)
                outputs = outputs.astype(np.float32 if link.outputs is None else np.int16)
                target.write(cell_bytes(outputs.reshape(-1, link.width), after.cells))
                wrong = link.receive(outputs).symbols != words
                counts = np.count_nonzero(wrong[:, sent] if len(sent) < code.n else wrong, axis=1)
                wrong_cells += int(counts.sum())
                wrong_words += int(np.count_nonzero(counts))
            window.hold(total, total + 1)
            if window.beyond > total:
                raise InputError(f"{name} goes on after the {total:,} words that its header states")
    return Transmitted(
        words=total, cells=total * len(sent), wrong_cells=wrong_cells, wrong_words=wrong_words
    )
