"""The one judge: it compares a decoder's answers with the words that were sent."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.algebra.symbols import read_only
from barrierlab.core.barrier import BarrierCode, as_drawn
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoded
from barrierlab.core.received import Received
from barrierlab.encoding.crc import passes_crc
from barrierlab.simulation.batches import Proposal
from barrierlab.simulation.counts import (
    BIT,
    BLOCK,
    LOSSES,
    MAP,
    MESSAGE,
    SYMBOL,
    UNDETECTED,
    Counts,
)
from barrierlab.simulation.iterations import histogram
from barrierlab.simulation.task import Task

CRC_MISSES = "crc_misses"
"""The counter of wrong words that pass the CRC. Its mean is their rate under any sampler."""

TIE_NATS = 1e-6
"""Log-probabilities that differ by less are a tie."""


class Verdict(NamedTuple):
    """The counts of a batch, and the details of its block errors.

    Attributes:
        failed: The frames that are block errors, rising.
        losses: (failed, kinds): for each, the unweighted terms of `Counts.losses`.
        counters: (failed,) for each counter.
    """

    counts: Counts
    failed: np.ndarray
    losses: np.ndarray
    counters: dict[str, np.ndarray]

    @property
    def is_map_error(self) -> np.ndarray:
        """For each failed frame, whether the answer is known to be at least as probable."""
        return self.losses[:, MAP] > 0


class Compared(NamedTuple):
    """Each frame's distances from the word sent, and functions from frame numbers to their rows."""

    channel_errors: np.ndarray
    symbol_errors: np.ndarray
    sent_of: Callable[[np.ndarray], np.ndarray]
    decoded_of: Callable[[np.ndarray], np.ndarray]
    outputs_of: Callable[[np.ndarray], np.ndarray]


def is_block_error(sent: np.ndarray, decoded: Decoded) -> np.ndarray:
    """For each frame, whether the decoder declared a failure or any symbol is wrong."""
    return np.asarray(~decoded.success | (decoded.words != sent).any(axis=1))


def judge(
    task: Task, code: Code, frames: Proposal, received: Received, decoded: Decoded
) -> Verdict:
    """Count a batch. `code` is the task's, or an equal one whose encoder is already set up."""
    from barrierlab.simulation.distances import hamming_distances

    sent, outputs, weights = frames
    distances = hamming_distances(*map(read_only, (sent, received.symbols, decoded.words)))
    compared = Compared(
        channel_errors=distances[0] - len(code.punctured),
        symbol_errors=distances[1],
        sent_of=sent.__getitem__,
        decoded_of=decoded.words.__getitem__,
        outputs_of=outputs.__getitem__,
    )
    return count(task, code, compared, decoded, weights)


def count(
    task: Task, code: Code, compared: Compared, decoded: Decoded, weights: np.ndarray
) -> Verdict:
    """Count a batch from its distances. Only the failed frames are looked at, in `compared`."""
    channel_errors, symbol_errors = compared.channel_errors, compared.symbol_errors
    # `is_block_error`, from the distances at hand. The channel cannot give a frame of weight 0.
    failed = np.flatnonzero(((symbol_errors > 0) | ~decoded.success) & (weights > 0))
    differs = symbol_errors[failed] > 0
    wrong, losses = failed[differs], np.zeros((len(failed), len(LOSSES)))
    losses[:, BLOCK] = 1
    losses[:, SYMBOL] = symbol_errors[failed]
    if len(wrong):
        words, sent = compared.decoded_of(wrong), compared.sent_of(wrong)
        losses[differs, BIT] = _bit_errors(task, code, words, sent)
        if not task.why_no_posterior and (rows := code.contains(words)).any():
            given = words[rows], sent[rows], compared.outputs_of(wrong[rows])
            losses[np.flatnonzero(differs)[rows], MAP] = _is_as_probable(task, code, *given)
    losses[:, MESSAGE] = losses[:, BIT] > 0
    wrong_message = failed[losses[:, BIT] > 0]
    seen = np.bincount(channel_errors)
    lost = np.bincount(channel_errors[failed], minlength=len(seen))
    is_undetected = differs & decoded.success[failed]
    undetected = failed[is_undetected]
    counters = dict(decoded.counters)
    if task.crc:
        passes = _passes_crc(
            task, code, compared.decoded_of(undetected), compared.sent_of(undetected)
        )
        undetected = undetected[passes]
        is_undetected[is_undetected.copy()] = passes
        counters[CRC_MISSES] = np.bincount(undetected, minlength=len(weights))
    losses[:, UNDETECTED] = is_undetected
    sums = dict(zip(LOSSES, (weights[failed, None] * losses).sum(axis=0).tolist(), strict=True))
    if task.why_no_posterior:
        sums["map_weight"] = math.nan
    assert decoded.iterations is not None
    most_iterations = decoded.iterations.max(initial=0, where=weights > 0).item()
    counts = Counts(
        **sums,
        frames=len(weights),
        block_errors=len(failed),
        undetected_errors=len(undetected),
        message_errors=len(wrong_message),
        map_errors=int(losses[:, MAP].sum()),
        weight=float(weights.sum()),
        weight_squares=float((weights**2).sum()),
        error_weight_squares=float((weights[failed] ** 2).sum()),
        undetected_weight_squares=float((weights[undetected] ** 2).sum()),
        message_weight_squares=float((weights[wrong_message] ** 2).sum()),
        iterations=float((weights * decoded.iterations).sum()),
        most_iterations=most_iterations,
        by_iterations=histogram(decoded.iterations, weights),
        by_errors={int(t): (int(seen[t]), int(lost[t])) for t in np.flatnonzero(seen)},
        counters={name: float((weights * each).sum()) for name, each in counters.items()},
    )
    of_failed = {name: each[failed] for name, each in counters.items()}
    return Verdict(counts, failed, losses, of_failed)


def _passes_crc(task: Task, code: Code, words: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Whether each word gives wrong data that `unpack` would accept.

    `pack` scrambles its records, so messages are uniform. The CRC is linear, so a wrong message
    passes exactly if its difference from the right one does.
    """
    assert task.crc
    passes = words.min(axis=1, initial=0) >= 0
    if passes.any():
        got, meant = (task.payload.to_bits(code.recover(each[passes])) for each in (words, sent))
        passes[passes.copy()] = (got != meant).any(axis=1) & passes_crc(got != meant, task.crc)
    return passes


def _is_as_probable(
    task: Task, code: Code, words: np.ndarray, sent: np.ndarray, outputs: np.ndarray
) -> np.ndarray:
    """Whether the true channel and the prior rank each codeword no lower than the one sent."""
    both, twice = np.concatenate([words, sent]), np.concatenate([outputs, outputs])
    scores = task.channel.prepare(code).word_log_likelihood(twice, both).reshape(2, -1)
    if task.messages == "drawn":
        scores = scores + code.log_prior(both).reshape(2, -1)
    elif isinstance(code, BarrierCode):
        # The fixed encoder's words are equally likely, and it never sends the others.
        scores[0, ~code.is_encoded(words)] = -np.inf
    return np.asarray(scores[0] >= scores[1] - TIE_NATS)


def _bit_errors(task: Task, code: Code, words: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """The message bits of each frame that are wrong, or that an erasure leaves open.

    A message symbol of q values is worth log2 q bits. A missing one loses them all, and a wrong one
    the share of its binary digits that differ.
    """
    payload = task.messages == "payload"
    drawn = as_drawn(code) if isinstance(code, BarrierCode) else code
    read = code.recover if payload else drawn.information
    # Few frames are wrong, so a call costs more than its work: one serves both batches.
    got, meant = np.split(read(np.concatenate([words, sent])), 2)
    values = np.full(meant.shape[1], code.message_alphabet)
    if isinstance(code, BarrierCode) and not payload:
        leading = code.indicator_code.k if code.indicator_code else 0
        repeats = (len(values) - leading) // len(code.residual_bases)
        values[:leading] = 2
        values[leading:] = np.repeat(code.residual_bases, repeats)
    if (values == 2).all() and got.min(initial=0) >= 0 and words.min(initial=0) >= 0:
        return ((got != meant) & (meant >= 0)).sum(axis=1)
    digits = np.ceil(np.log2(values))
    lost = np.where(got < 0, 1.0, np.bitwise_count(got ^ meant) / digits)
    erased = np.flatnonzero((words == ERASED).any(axis=1))
    if isinstance(code, BarrierCode) and payload and len(erased):
        # `recover` reads an erasure as 1. A bit is open if another value would change it.
        for symbol in range(2, code.alphabet):
            filled = np.where(words[erased] == ERASED, np.int16(symbol), words[erased])
            lost[erased] = np.maximum(lost[erased], read(filled) != meant[erased])
    return (lost * (meant >= 0) * np.log(values) / math.log(2)).sum(axis=1)
