"""Cells to bytes, with an account of every byte that did not come back."""

import contextlib
import dataclasses
import hashlib
from typing import BinaryIO

import numpy as np

from barrierlab.algebra import WordBatch
from barrierlab.core.assumption import Assume
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoder
from barrierlab.core.registry import name_of
from barrierlab.encoding.records import FULL_CRC, Records
from barrierlab.errors import InputError
from barrierlab.simulation.task import Task
from barrierlab.storage.alignment import Alignment, Answer, Placed
from barrierlab.storage.cells import CellReader, batch_records, cell_type
from barrierlab.storage.header import TEXT, CellFile, FileHeader, outputs_of
from barrierlab.storage.reports import Unpacked
from barrierlab.storage.streams import Place, name_of_place, reading, spare_earlier_file, writing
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
) -> Unpacked:
    """Decode cells back into the file that was packed, in memory that does not grow with it.

    Words that are lost raise no error: test the report. Cells of another code, or with a damaged
    header, raise an `InputError`, and nothing is written.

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

    Returns:
        Whether every byte is right, what was corrected, and the ranges of bytes that were lost.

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
    name = name_of_place(input, "input")
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(reading(input))
        file = described = CellFile(source, name)
        try:
            stated, first = file.header(), source
        except InputError:
            if header is None:
                raise
            first = stack.enter_context(reading(header, "header"))
            described = CellFile(first, name_of_place(header, "header"))
            stated = described.header()
        records, cells = stated.records(code, described.name), stated.cells
        decoding = _Decoding(task, stated if described is file else None, name)
        if described is not file:
            is_binary = file.is_marked and cells != TEXT
            cells = cell_type(task.channel.prepare(code).outputs) if is_binary else TEXT
        reader = CellReader(file, cells, code.n, decoding.outputs, decoding.erasures)
        # Whether an earlier file gives way is settled at the end, once the damage is known.
        target = stack.enter_context(writing(output, [source, first, header, task], overwrite=True))
        restored, size = _Restored(target, stated, records), batch_records(code.n, records.words)
        answers = map(decoding, reader.batches(size * records.words))
        alignment = Alignment(answers, records, restored.total)
        for placed in alignment.batches(size):
            restored.add(placed)
        notes = _notes(reader, alignment, restored.total * records.words)
        if not decoding.can_decode and restored.counts["failed_words"]:
            notes.append(
                f"{name} holds symbols as pack wrote them, which channel={name_of(channel)} cannot "
                "correct. For a device's own reads, give the packed file as header=FILE."
            )
        report = restored.report(notes)
        if report.ok and overwrite is True:
            return report
        beside = spare_earlier_file(output, target)
        if report.ok and beside:
            advice = "add overwrite=true to replace it"
            raise InputError(f"{output} exists; {advice}. The whole file is in {beside}")
        return dataclasses.replace(report, recovered=beside)


def _notes(reader: CellReader, alignment: Alignment, total: int) -> list[str]:
    """What was wrong with the words of the input."""
    name = reader.file.name
    notes = [f"The first damage: {reader.fault}."] if reader.fault else []
    if alignment.first_slip:
        notes.append(
            f"{name} has lost or gained words before word {alignment.first_slip:,}. Those after "
            "it were placed by their CRCs."
        )
    if alignment.surplus < 0:
        notes.append(
            f"{name} has only {total + alignment.surplus:,} of its {total:,} words. It is cut "
            "short, or else the words after a missing one are out of place."
        )
    elif alignment.surplus:
        notes.append(f"{name} goes on after its {total:,} words. The rest was not used.")
    return notes


class _Decoding:
    """From a batch of cells to messages.

    Attributes:
        can_decode: Whether the channel's likelihoods are those of these cells.
        outputs: How many values a cell has; None for real ones.
        erasures: Whether a cell may be erased.
    """

    def __init__(self, task: Task, header: FileHeader | None, name: str) -> None:
        self._task, self._link = task, task.believed.prepare(task.code)
        self._is_as_written = header is not None and header.passes == 0
        kind = outputs_of(task.channel, task.code)
        self.can_decode = header is None or header.outputs == kind
        self.outputs = self._link.accepted_outputs if self.can_decode else task.code.alphabet
        self.erasures = not self.can_decode or takes_erasures(self._link)
        if header and not self.can_decode and not self._is_as_written:
            raise InputError(
                f"{name} holds {header.outputs}, but channel={name_of(task.channel)} gives {kind}; "
                "use the channel that the cells came through"
            )
        # A decoder that does not suit is refused now, and not at the first word that needs it.
        self._decode: Decode = task.chosen_decoder.prepare(task.code)

    def __call__(self, batch: WordBatch) -> Answer:
        code, (cells, readable) = self._task.code, batch
        words, accepted = np.zeros(cells.shape, np.int16), np.zeros(len(cells), bool)
        corrections = np.zeros(len(cells), np.int64)
        if self._is_as_written:
            # A codeword that has met no channel needs no decoder, whatever the channel given.
            words[readable] = cells[readable]
            accepted = readable & code.contains(words)
        pending = readable & ~accepted
        if self.can_decode and pending.any():
            chosen = slice(None) if pending.all() else pending
            received = self._link.receive(cells[chosen])
            decoded = self._decode(received)
            words[chosen] = decoded.words
            accepted[chosen] = decoded.success & (decoded.words.min(axis=1) >= 0)
            changed = decoded.words != received.symbols
            corrections[chosen] = np.count_nonzero(changed, axis=1) - len(code.punctured)
        # Only codewords are sure to have a message.
        messages = np.zeros((len(cells), code.message_length), np.int16)
        kept = slice(None) if accepted.all() else accepted
        messages[kept] = code.recover(words[kept])
        return Answer(messages, readable, accepted, corrections)


class _Restored:
    """Writes the bytes of the records in turn, and keeps account."""

    def __init__(self, file: BinaryIO, header: FileHeader, records: Records) -> None:
        self._file, self._header, self.records = file, header, records
        self.total = records.count(header.length)
        self._checksum, self._done, self._written = hashlib.sha256(), 0, 0
        self._lost = [np.zeros((0, 2), np.int64)]
        self.counts = dict.fromkeys(_COUNTS, 0)

    def add(self, placed: Placed) -> None:
        """The next records."""
        (answer, bits, passed), words, counts = placed, self.records.words, self.counts
        accepted = answer.accepted.reshape(-1, words).all(axis=1)
        corrections = answer.corrections[passed.repeat(words)]
        counts["corrected_cells"] += int(corrections.sum())
        counts["corrected_words"] += int(np.count_nonzero(corrections))
        counts["failed_words"] += int((answer.readable & ~answer.accepted).sum())
        counts["unreadable_words"] += int((~answer.readable).sum())
        counts["crc_failures"] += int((accepted & ~passed).sum())
        bits[~passed] = 0
        self._lose(self._done + np.flatnonzero(~passed)[:, None] + np.arange(2))
        self._write(np.packbits(bits).tobytes())
        self._done += len(bits)

    def _write(self, data: bytes) -> None:
        data = data[: self._header.length - self._written]
        self._file.write(data)
        self._checksum.update(data)
        self._written += len(data)

    def _lose(self, spans: np.ndarray) -> None:
        """Note the bytes that have a bit in these ranges of records."""
        bits = spans * self.records.data_bits + np.array([0, 7])
        self._lost.append(_merged(np.minimum(bits // 8, self._header.length)))

    def report(self, notes: list[str]) -> Unpacked:
        """Fill in for the records that never came, unless they are too many. Give the account."""
        if self._done < self.total:
            self.counts["unreadable_words"] += (self.total - self._done) * self.records.words
            self._lose(np.array([[self._done, self.total]]))
        if self._header.length - self._written > _MOST_FILLED_BYTES:
            notes.append(f"The output ends where the cells do, after {self._written:,} bytes.")
        else:
            self._write(bytes(self._header.length - self._written))
        header, lost = self._header, _merged(np.concatenate(self._lost))
        is_intact = self._written == header.length and self._checksum.hexdigest() == header.sha256
        is_damage_placed = is_intact or (len(lost) > 0 and header.crc == FULL_CRC)
        if is_intact and len(lost):
            notes.append("The checksum shows that the lost words held only zeros.")
            lost = lost[:0]
        elif not is_intact and not len(lost):
            lost = np.array([[0, header.length]])
        return Unpacked(
            ok=is_intact,
            length=header.length,
            lost=lost,
            is_damage_placed=is_damage_placed,
            words=self.total * header.record_words,
            crc=header.crc,
            notes=tuple(notes),
            recovered=None,
            **self.counts,
        )


def _merged(ranges: np.ndarray) -> np.ndarray:
    """Rising ranges, with those that touch or overlap made one."""
    if not len(ranges):
        return ranges
    apart = ranges[1:, 0] > ranges[:-1, 1]
    return np.stack([ranges[np.append(True, apart), 0], ranges[np.append(apart, True), 1]], axis=1)
