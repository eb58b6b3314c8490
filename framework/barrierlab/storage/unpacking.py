"""Cells to bytes, with an account of every byte that did not come back."""

import contextlib
import dataclasses
import functools
import hashlib
import os
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from barrierlab.algebra import WordBatch
from barrierlab.core.assumption import Assume, kind_of_outputs
from barrierlab.core.channel import Channel, Link
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoder
from barrierlab.core.registry import name_of
from barrierlab.encoding.radix import Radix
from barrierlab.encoding.records import FULL_CRC, Records
from barrierlab.errors import InputError
from barrierlab.simulation.executors import map_in_forks
from barrierlab.simulation.task import Task
from barrierlab.storage.alignment import FAILED, UNREADABLE, Alignment, Answers, Placed
from barrierlab.storage.cells import BATCHES_AT_ONCE, CellFile, Window, batch_records, cell_type
from barrierlab.storage.header import TEXT, FileHeader, parse_header
from barrierlab.storage.reports import Unpacked
from barrierlab.storage.streams import Place, reading, spare_earlier_file, workers_for, writing
from barrierlab.storage.word_streams import takes_erasures

_COUNTS = ("corrected_cells", "corrected_words", "failed_words", "unreadable_words", "crc_failures")
# The most zeros that stand in for a missing end. A header alone must not fill a disk.
_MOST_FILLED_BYTES = 2**20


def unpack(
    code: Code,
    channel: Channel,
    input: Place,
    output: Place,
    *,
    decoder: Decoder | None = None,
    assume: Assume = None,
    header: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
) -> Unpacked:
    """Decode cells back into the file that was packed, in memory that does not grow with it.

    Words that are lost raise no error: test the `Unpacked` report. Cells of another code, or with a
    damaged header, raise an `InputError`, and nothing is written.

    Args:
        code: The code that the cells were packed with.
        channel: The channel that they came through, which tells how far to trust each cell.
        input: What `pack` or `transmit` wrote, as a path or a binary stream.
        output: For the bytes. Zeros stand for what was lost, but not for a missing end of over
            1 MiB. Such a result replaces no file, and goes beside it: see `Unpacked.recovered`.
        decoder: By default the usual one for this code and channel.
        assume: The channel as the decoder believes it, if that differs: as for `simulate`.
        header: The file that `pack` wrote, or its first line. With it, `input` may be what a device
            read, as text with a word a line, or a file from `transmit` with a damaged header.
        overwrite: Replace the output if it exists, unless it is an input. Without it, a whole file
            goes beside that too, and an `InputError` names it.
        workers: Processes. By default all cores.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("guaranteed", n=127), bl.make_channel("barrier", q=1e-3)
        >>> cells, read, back = io.BytesIO(), io.BytesIO(), io.BytesIO()
        >>> _ = bl.pack(code, io.BytesIO(b"any bytes"), cells), cells.seek(0)
        >>> _ = bl.transmit(code, channel, cells, read), read.seek(0)
        >>> bl.unpack(code, channel, read, back).ok, back.getvalue()
        (True, b'any bytes')
    """
    task = Task(code=code, channel=channel, decoder=decoder, assume=assume, messages="payload")
    with contextlib.ExitStack() as stack:
        source = first = stack.enter_context(reading(input))
        file = described = CellFile(source)
        try:
            stated = parse_header(file.first_line, file.name)
        except InputError:
            if header is None:
                raise
            first = stack.enter_context(reading(header, "header"))
            described = CellFile(first)
            stated = parse_header(described.first_line, described.name)
        records, cells = stated.records(code, described.name), stated.cells
        link, kind = task.believed.prepare(code), kind_of_outputs(channel, code)
        is_as_written = described is file and stated.passes == 0
        can_decode = described is not file or stated.outputs == kind
        if not (can_decode or is_as_written):
            raise InputError(
                f"{file.name} holds {stated.outputs}, but channel={name_of(channel)} gives {kind}; "
                "use the channel that the cells came through"
            )
        if described is not file:
            is_binary = file.is_marked and cells != TEXT
            cells = cell_type(channel.prepare(code).outputs) if is_binary else TEXT
        # Each process has its own. One that does not suit is refused now, and not at a later word.
        decoder_of = functools.cache(lambda _: task.chosen_decoder.prepare(code))
        decoder_of(os.getpid())
        size, total = batch_records(code.n, records.words), records.count(stated.length)
        outputs = link.accepted_outputs if can_decode else code.alphabet
        width = link.width if can_decode else code.n
        erasures = not can_decode or takes_erasures(link)
        at_once = BATCHES_AT_ONCE * size * records.words
        batches = file.batches(at_once, cells, width, outputs, erasures=erasures)

        def answer(batch: WordBatch) -> Answers:
            decode = decoder_of(os.getpid()) if can_decode else None
            return _answers(batch, link, decode, records.payload, is_as_written)

        # Whether an earlier file gives way is settled at the end, once the damage is known.
        target = stack.enter_context(writing(output, [source, first, header, task], overwrite=True))
        answers = map_in_forks(answer, batches, workers_for(workers, source, target))
        window = Window(stack.enter_context(contextlib.closing(answers)))
        alignment = Alignment(window, records, total)
        report = _restore(alignment.batches(size), target, stated, records)
        notes = [*_notes(file, alignment, window.beyond), *report.notes]
        if not can_decode and report.failed_words:
            notes.append(
                f"{file.name} holds symbols as pack wrote them, which channel={name_of(channel)} "
                "cannot correct. For a device's own reads, give the packed file as header=FILE."
            )
        report = dataclasses.replace(report, notes=tuple(notes))
        if report.ok and overwrite is True:
            return report
        beside = spare_earlier_file(output, target)
        if report.ok and beside:
            advice = "add overwrite=true to replace it"
            raise InputError(f"{output} exists; {advice}. The whole file is in {beside}")
        return dataclasses.replace(report, recovered=beside)


def _notes(file: CellFile, alignment: Alignment, words_used: int) -> Iterator[str]:
    """What was wrong with the input, apart from the words that were only read ahead for workers."""
    if file.fault and file.words_before_fault < words_used:
        yield f"The first damage: {file.fault}."
    if alignment.first_slip:
        yield f"{file.name} has lost or gained words before word {alignment.first_slip:,}."
    if alignment.surplus < 0:
        yield f"{file.name} is cut short or has a long gap: it lacks {-alignment.surplus:,} words."
    elif alignment.surplus:
        yield f"{file.name} goes on after its last word. The rest was not used."


def _answers(
    batch: WordBatch, link: Link, decode: Decode | None, payload: Radix, is_as_written: bool
) -> Answers:
    """From cells to payloads. With no `decode`, only codewords as `pack` wrote them have one."""
    code, (cells, readable) = link.code, batch
    words = np.zeros((len(cells), code.n), np.int16)
    outcomes = np.where(readable, FAILED, UNREADABLE)
    if is_as_written:
        # A codeword that has met no channel needs no decoder, whatever the channel given.
        words[readable] = cells[readable]
        outcomes[readable & code.contains(words)] = 0
    pending = outcomes == FAILED
    if decode and pending.any():
        chosen = slice(None) if pending.all() else pending
        received = link.receive(cells[chosen])
        decoded = decode(received)
        words[chosen] = decoded.words
        changed = (decoded.words != received.symbols).sum(axis=1, dtype=np.int32)
        accepted = decoded.success & (decoded.words.min(axis=1) >= 0)
        outcomes[chosen] = np.where(accepted, (changed - len(code.punctured)).clip(0), FAILED)
    # Only codewords are sure to have a message.
    payloads = np.zeros((len(cells), -(-payload.bits // 8)), np.uint8)
    kept = slice(None) if outcomes.min() >= 0 else outcomes >= 0
    bits = payload.to_bits(code.recover(words[kept]))
    payloads[kept] = np.packbits(bits.astype(np.uint8), axis=1)
    return payloads, outcomes


def _restore(
    batches: Iterator[Placed], file: BinaryIO, header: FileHeader, records: Records
) -> Unpacked:
    """Write the bytes of the records in turn, and zeros for those that never come."""
    checksum, counts, spans = hashlib.sha256(), dict.fromkeys(_COUNTS, 0), []
    total, done, written = records.count(header.length), 0, 0
    for outcomes, bits, passed in batches:
        counts["corrected_cells"] += int(outcomes[passed].sum())
        counts["corrected_words"] += int(np.count_nonzero(outcomes[passed]))
        counts["failed_words"] += int((outcomes == FAILED).sum())
        counts["unreadable_words"] += int((outcomes == UNREADABLE).sum())
        counts["crc_failures"] += int((outcomes[~passed] >= 0).all(axis=1).sum())
        spans.append(done + np.flatnonzero(np.diff(passed, prepend=True, append=True)))
        bits[~passed] = 0
        data = np.packbits(bits).tobytes()[: header.length - written]
        file.write(data)
        checksum.update(data)
        done, written = done + len(bits), written + len(data)
    counts["unreadable_words"] += (total - done) * records.words
    spans.append(np.array([done, total] if done < total else [], np.int64))
    notes = []
    if header.length - written > _MOST_FILLED_BYTES:
        notes.append(f"The output ends where the cells do, after {written:,} bytes.")
    else:
        file.write(bytes(header.length - written))
        checksum.update(bytes(header.length - written))
    # A byte is lost if it has a bit in a lost record.
    lost_bits = np.concatenate(spans).reshape(-1, 2) * records.data_bits
    lost = _merged(np.minimum((lost_bits + np.array([0, 7])) // 8, header.length))
    is_intact = not notes and checksum.hexdigest() == header.sha256
    is_damage_placed = is_intact or (len(lost) > 0 and header.crc == FULL_CRC)
    if is_intact:  # Any lost words held only zeros.
        lost = lost[:0]
    elif not len(lost):
        lost = np.array([[0, header.length]])
    return Unpacked(
        ok=is_intact,
        length=header.length,
        lost=lost,
        is_damage_placed=is_damage_placed,
        words=total * records.words,
        crc=header.crc,
        notes=tuple(notes),
        recovered=None,
        **counts,
    )


def _merged(ranges: np.ndarray) -> np.ndarray:
    """Rising ranges, with those that touch or overlap made one."""
    if not len(ranges):
        return ranges
    apart = ranges[1:, 0] > ranges[:-1, 1]
    return np.stack([ranges[np.append(True, apart), 0], ranges[np.append(apart, True), 1]], axis=1)
