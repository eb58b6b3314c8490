"""Tests a decoder's declared guarantee on frames that it covers, before any result rests on it."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.code import Code
from barrierlab.core.decoder import Correctable
from barrierlab.core.discrete import column_symbols, is_discrete, transitions_of
from barrierlab.simulation.judging import is_block_error
from barrierlab.simulation.samplers import proof
from barrierlab.simulation.task import Task

# These trade the time before a run's first frame against the rarest fault that is sure to be seen.
_PATTERN_SYMBOLS, _MOST_PATTERNS = 2**22, 2**16
_BATCH_SYMBOLS, _MOST_FRAMES = 2**20, 2048
_ERASED_SHARES = (0, 0.3, 1)


def try_promise(task: Task) -> None:
    """Raise a `PluginError` if the decoder loses a covered frame of a task's discrete channel."""
    code, channel, decoder = task.code, task.channel, task.chosen_decoder
    assert is_discrete(channel)
    promise = proof.promise_of(task)
    if promise is None:
        return
    possible = transitions_of(channel, code) > 0
    # The points of a scan share one trial, until a plugin or one of its files is edited.
    passed = vars(code).setdefault("_kept_promises", set())
    plugins = type(decoder), repr(decoder), type(task.believed), task.provenance.sources
    key = plugins, promise, possible.tobytes()
    if key in passed:
        return
    decode, link = decoder.prepare(code), task.believed.prepare(code)
    for sent, outputs in covered_frames(promise, code, column_symbols(channel, code), possible):
        lost = is_block_error(sent, decode(link.receive(outputs)))
        proof.require_kept(promise, task, sent[lost], outputs[lost])
    passed.add(key)


def covered_frames(
    promise: Correctable, code: Code, symbols: np.ndarray, possible: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Words and outputs: first at the edge of the guarantee, then every pattern of low weight.

    Args:
        symbols: The hard symbol of each output, with the erasure last.
        possible: (Q, outputs): which outputs each symbol may give.
    """
    rng, frames = np.random.default_rng(0), min(_MOST_FRAMES, max(8, _BATCH_SYMBOLS // code.n))
    is_right = symbols == np.arange(code.alphabet)[:, None]
    right, erased = possible & is_right, possible & (symbols == ERASED)
    wrong = possible & ~right & ~erased
    for hit in itertools.chain([None], _light_patterns(promise, code, frames)):
        sent = code.draw(frames if hit is None else len(hit), rng)
        is_erased = rng.random(sent.shape) < rng.choice(_ERASED_SHARES, (len(sent), 1))
        erasures = _drawn(sent, [erased, wrong, possible], rng)
        damaged = np.where(is_erased, erasures, _drawn(sent, [wrong, erased, possible], rng))
        if hit is None:
            hit = _as_many_as_covered(promise, code, sent, symbols[damaged], rng)
        outputs = np.where(hit, damaged, _drawn(sent, [right, possible], rng))
        covered = proof.is_covered(promise, code, sent, symbols[outputs])
        yield sent[covered], outputs[covered]


def _drawn(sent: np.ndarray, choices: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """An output for each symbol, uniform in the first of these masks that offers it any."""
    outputs = np.empty_like(sent)
    for symbol in range(len(choices[0])):
        offered = next(mask[symbol] for mask in choices if mask[symbol].any())
        numbers = np.append(np.arange(len(offered) - 1), ERASED)[offered]
        outputs[sent == symbol] = rng.choice(numbers, np.count_nonzero(sent == symbol))
    return outputs


def _as_many_as_covered(
    promise: Correctable, code: Code, sent: np.ndarray, read: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A mask of the errors to keep: taken in a random order, up to the guarantee's limits."""
    order = rng.random(sent.shape).argsort(axis=1)
    kept = ~np.isin(order, code.punctured)
    for table, most in reversed(proof.limits_of(promise, code)):
        costs = np.take_along_axis(table[sent, read], order, axis=1) * kept
        kept &= (costs == 0) | (costs.cumsum(axis=1) <= most)
    return np.take_along_axis(kept, order.argsort(axis=1), axis=1)


def _light_patterns(promise: Correctable, code: Code, frames: int) -> Iterator[np.ndarray]:
    """Masks of all the sets of sent positions of each size, from 0 up while they are few."""
    positions = np.setdiff1d(np.arange(code.n), code.punctured).tolist()
    budget = min(_MOST_PATTERNS, _PATTERN_SYMBOLS // code.n)
    for size in range(min(promise.distance, len(positions) + 1)):
        count = math.comb(len(positions), size)
        budget -= count
        if budget < 0:
            return
        patterns = np.array(list(itertools.combinations(positions, size)), np.int64)
        # What a pattern does may depend on the word, so a few patterns get several words each.
        patterns = patterns.repeat(max(1, frames // 4 // count), axis=0)
        for start in range(0, len(patterns), frames):
            part = patterns[start : start + frames]
            masks = np.zeros((len(part), code.n), bool)
            np.put_along_axis(masks, part, True, axis=1)
            yield masks
