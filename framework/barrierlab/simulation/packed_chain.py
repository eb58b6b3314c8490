"""Plain frames as packed bits and quantised LLRs: the same counts."""

import dataclasses
import inspect

import numpy as np

from barrierlab.algebra import unpack_bits
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import PackedDecoder
from barrierlab.core.derived import Shortened
from barrierlab.core.inheritance import replaced_since
from barrierlab.simulation.batches import Batch
from barrierlab.simulation.counts import Counts, FailedFrames, Failure
from barrierlab.simulation.judging import Compared, count
from barrierlab.simulation.task import Task


def packed_decoder(task: Task) -> PackedDecoder | None:
    """The prepared decoder, if all the task's plugins declare the chain and it suits the task."""
    code, channel, decoder = task.code, task.channel, task.chosen_decoder
    if not isinstance(code, ConstituentCode) or isinstance(code, Shortened):
        return None
    if code.alphabet != 2 or len(code.punctured) or task.messages != "drawn":
        return None
    if task.believed is not channel or not channel.corrupts_packed:
        return None
    # Any method that a subclass replaces may change the answers.
    methods = [name for name, _ in inspect.getmembers(type(decoder), inspect.isfunction)]
    if replaced_since(decoder, "build_packed", (name for name in methods if name[:2] != "__")):
        return None
    return decoder.build_packed(code)


def run_packed(
    task: Task, code: Code, decoder: PackedDecoder, batch: Batch, keep: int
) -> tuple[Counts, list[Failure]]:
    """Judge a whole batch, and keep up to so many of its failed frames."""
    rng = batch.generator(task.stream)
    sent = code.draw_packed(batch.size, rng)
    drawn = task.channel.corrupt_packed(sent, code, decoder.quantiser, rng)
    decoded = decoder.decode(drawn.steps)
    differences = (sent ^ decoded.words).reshape(-1)
    places = np.flatnonzero(differences != 0)
    wrong_bits = np.bitwise_count(differences[places])
    symbol_errors = np.bincount(places // sent.shape[1], wrong_bits, batch.size)
    compared = Compared(
        channel_errors=drawn.errors,
        symbol_errors=symbol_errors,
        sent_of=lambda rows: unpack_bits(sent[rows], code.n).astype(np.int16),
        decoded_of=lambda rows: unpack_bits(decoded.words[rows], code.n).astype(np.int16),
        outputs_of=drawn.outputs_of,
    )
    verdict = count(task, code, compared, decoded, np.ones(batch.size))
    failed = FailedFrames.of(verdict.failed, np.ones(len(verdict.failed)))
    counts, kept = dataclasses.replace(verdict.counts, failed=failed), verdict.failed[:keep]
    if not len(kept):
        return counts, []
    return counts, list(map(Failure, compared.sent_of(kept), drawn.outputs_of(kept)))
