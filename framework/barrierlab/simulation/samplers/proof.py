"""What a decoder's declared guarantee proves about the BLER on a discrete channel."""

import dataclasses
import math

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Correctable
from barrierlab.core.discrete import column_symbols, hard_symbols, is_discrete, transitions_of
from barrierlab.core.mapping import MappedCode
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError
from barrierlab.simulation.samplers.tails import dependence, tail
from barrierlab.simulation.task import Task


def promise_of(task: Task) -> Correctable | None:
    """The decoder's guarantee, if it is given the true channel's hard symbols.

    For a mapped code it counts bits, and `limits_of` says what that is in cells.
    """
    decoded = task.code.binary if isinstance(task.code, MappedCode) else task.code
    promise = task.chosen_decoder.promise(decoded) if sees_true_symbols(task) else None
    return promise and promise_on(promise, task.code, task.channel, task.believed)


def promise_on(promise: Correctable, code: Code, true: Channel, believed: Channel) -> Correctable:
    """The guarantee that holds where the decoder has the believed channel's likelihoods.

    It covers errors between non-zero symbols if there are some, and none is believed impossible.
    """
    if promise.residual_distance and is_discrete(true):
        symbols, sent = column_symbols(true, code), np.arange(code.alphabet)[:, None]
        swaps = (transitions_of(true, code) > 0) & (sent > 0) & (symbols > 0) & (symbols != sent)
        logs = _every_output(true, believed, code).log_likelihoods.reshape(-1, code.alphabet)
        if swaps.any() and np.isfinite(logs[: len(symbols)].T[swaps]).all():
            return promise
    return dataclasses.replace(promise, residual_distance=None)


def sees_true_symbols(task: Task) -> bool:
    """Whether the assumed channel reads each output as the true one's hard symbol."""
    seen = _every_output(task.channel, task.believed, task.code).symbols
    return np.array_equal(seen, np.resize(column_symbols(task.channel, task.code), seen.shape))


def _every_output(true: Channel, believed: Channel, code: Code) -> Received:
    """How the decoder sees the outputs in turn, the erasure last, repeated to fill whole frames."""
    numbers = np.append(np.arange(len(column_symbols(true, code)) - 1), ERASED).astype(np.int16)
    return believed.interpret(np.resize(numbers, (math.ceil(len(numbers) / code.n), code.n)), code)


def require_kept(
    correctable: Correctable | None, task: Task, words: np.ndarray, outputs: np.ndarray
) -> None:
    """Refuse to go on if any of these failed frames shows the guarantee to be false."""
    if correctable is None:
        return
    symbols = hard_symbols(task.channel, task.code, outputs)
    if is_covered(correctable, task.code, words, symbols).any():
        raise PluginError(
            f"the decoder {name_of(task.chosen_decoder)} lost a frame that its "
            f"always_corrects covers: {correctable}"
        )


def limits_of(correctable: Correctable, code: Code) -> list[tuple[np.ndarray, int]]:
    """The guarantee as tables (Q, Q + 1) of costs, each with the most that a frame may have."""
    sent, read = np.indices((code.alphabet, code.alphabet + 1))
    if isinstance(code, MappedCode):
        by_label = _limits_by_label(correctable, code)
        if code.label_cells == 1:
            return [(costs[code.chosen_labels], most) for costs, most in by_label]
        # What a wrong cell costs depends on the other one of its pair.
        return [(np.where(read == sent, 0, costs.max()), most) for costs, most in by_label]
    erased = read == code.alphabet
    wrong = (read != sent) & ~erased
    lost, swapped = (sent > 0) & ((read == 0) | erased), wrong & (sent > 0) & (read > 0)
    if correctable.residual_distance:
        wrong &= ~swapped
    budget = correctable.distance - 1 - len(code.punctured)
    limits = [(np.select([wrong, erased], [2, 1]), budget)]
    if correctable.errors is not None and 2 * correctable.errors + 1 < budget:
        limits.append((wrong, correctable.errors))
    if correctable.residual_distance:
        limits.append((lost + 2 * swapped, correctable.residual_distance - 1))
        if correctable.downward is not None and correctable.downward < limits[-1][1]:
            limits.append((lost, correctable.downward))
    elif correctable.downward is not None:
        limits += [(lost, correctable.downward), (swapped, 0)]
    return [(costs.astype(int), most) for costs, most in limits]


def _limits_by_label(correctable: Correctable, code: MappedCode) -> list[tuple[np.ndarray, int]]:
    """As `limits_of`, with tables (labels, readings)."""
    bits = code.bits_of_label[:, None], code.bits_of_reading
    return [(costs[bits].sum(axis=2), most) for costs, most in limits_of(correctable, code.binary)]


def cost_laws(
    correctable: Correctable, code: Code, transitions: np.ndarray
) -> list[tuple[np.ndarray, int]]:
    """For each limit, P(cost | sent) by symbol or label, and the most that a frame may have."""
    limits = limits_of(correctable, code)
    if isinstance(code, MappedCode):
        limits = _limits_by_label(correctable, code)
        transitions = code.label_transitions(transitions)
    laws = []
    for costs, most in limits:
        has_cost = costs[..., None] == np.arange(costs.max() + 1)
        laws.append(((transitions[..., None] * has_cost).sum(axis=1), most))
    return laws


def is_covered(
    correctable: Correctable, code: Code, words: np.ndarray, symbols: np.ndarray
) -> np.ndarray:
    """For each frame, whether its wrong hard symbols are among those that are always corrected."""
    pairs = [np.delete(each, code.punctured, axis=1) for each in (words, symbols)]
    within = [costs[*pairs].sum(axis=1) <= most for costs, most in limits_of(correctable, code)]
    return np.all(within, axis=0)


def covers_counts(
    correctable: Correctable,
    code: Code,
    transitions: np.ndarray,
    classes: np.ndarray,
    counts: np.ndarray,
) -> np.ndarray:
    """Whether the guarantee covers every frame with these numbers of wrong outputs.

    Args:
        transitions: The channel's `hard_transitions`.
        classes: The class of each symbol.
        counts: (rows, classes): the wrong outputs among the symbols of each class.
    """
    covered = np.ones(len(counts), bool)
    for costs, most in limits_of(correctable, code):
        highest = np.zeros(counts.shape[1], np.int64)
        np.maximum.at(highest, classes, (costs * (transitions > 0)).max(axis=1))
        covered &= counts @ highest <= most
    return covered


def proven_limit(
    correctable: Correctable, code: Code, transitions: np.ndarray, *, payload: bool
) -> float:
    """An upper limit on the BLER: the probability of a frame that the guarantee does not cover.

    The symbols that carry a message are uniform and independent. All others are taken to be the
    symbol that is worst for each limit, so the limit holds whatever the code's weights are. For a
    linear code they may also be taken as uniform, plus a bound on what their dependence adds.
    `transitions` is the channel's `hard_transitions`.
    """
    barrier, width = isinstance(code, BarrierCode), 1
    free = code.indicator_code if isinstance(code, BarrierCode) else code
    sent = code.n - len(code.punctured)
    if isinstance(code, MappedCode):
        free, width, sent = code.binary, code.label_bits, code.n // code.label_cells
    positions = np.setdiff1d(getattr(free, "message_positions", np.zeros(0, int)), code.punctured)
    uniform = int(np.count_nonzero(np.bincount(positions // width) == width))
    if not _has_uniform_messages(code, payload=payload):
        uniform = 0

    def limit(laws: np.ndarray, most: int, uniform: int) -> float:
        if barrier:
            mean = (laws[0] + _worst(laws[1:])) / 2
            worst = _worst(laws[1:] if free is None else laws)
            return tail([(mean, uniform), (worst, sent - uniform)], most)
        mean = laws.mean(axis=0)
        cautious = tail([(mean, uniform), (_worst(laws), sent - uniform)], most)
        if not (uniform and isinstance(free, ConstituentCode)) or len(code.punctured):
            return cautious
        independent = tail([(mean, sent)], most)
        added = dependence(free.checks, laws, width, most, independent, cautious - independent)
        return min(cautious, independent + added)

    def union(uniform: int) -> float:
        return sum(limit(*each, uniform) for each in cost_laws(correctable, code, transitions))

    if not (barrier and payload):
        return min(union(uniform), 1.0)
    # The plain payload encoder sends one of two indicator words, so none is over twice as likely.
    is_unshaped = code.encoder_name.startswith("payload-1")
    return min(union(0), 2 * union(uniform) if is_unshaped else 1.0, 1.0)


def _has_uniform_messages(code: Code, *, payload: bool) -> bool:
    """Whether the words are drawn as the base classes do. Bits fill only a power of 2 evenly."""
    bases = (each for each in (BarrierCode, MappedCode) if isinstance(code, each))
    base = next(bases, ConstituentCode)
    if any(getattr(type(code), name) is not getattr(base, name) for name in ("draw", "encode")):
        return False
    if isinstance(code, BarrierCode):
        indicator = code.indicator_code
        return indicator is None or _has_uniform_messages(indicator, payload=False)
    if isinstance(code, MappedCode):
        return _has_uniform_messages(code.binary, payload=payload)
    return not payload or code.alphabet.bit_count() == 1


def _worst(laws: np.ndarray) -> np.ndarray:
    """The least law whose chance of reaching each cost is at least that of all these."""
    reaching = laws[:, ::-1].cumsum(axis=1)[:, ::-1].max(axis=0)
    return -np.diff(reaching, append=0)
