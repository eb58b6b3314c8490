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
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError
from barrierlab.simulation.task import Task

_LONGEST_TAIL = 8192  # For a larger budget of errors, the convolutions take too long.
_UNDERFLOW = 1e-300


def promise_of(task: Task) -> Correctable | None:
    """The decoder's guarantee, if it is given the true channel's hard symbols."""
    promise = task.chosen_decoder.promise(task.code) if sees_true_symbols(task) else None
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
    symbol that is worst for each limit, so the limit holds whatever the code's weights are.
    `transitions` is the channel's `hard_transitions`.
    """
    sent, barrier = code.n - len(code.punctured), isinstance(code, BarrierCode)
    free = code.indicator_code if isinstance(code, BarrierCode) else code
    positions = getattr(free, "message_positions", np.zeros(0, int))
    uniform = len(np.setdiff1d(positions, code.punctured))
    if not _has_uniform_messages(code, payload=payload):
        uniform = 0
    possible = transitions[1:] if barrier and free is None else transitions

    def tail(costs: np.ndarray, most: int, uniform: int) -> float:
        # P(cost ≥ 1) and P(cost ≥ 2) for each symbol.
        tails = np.stack([(transitions * (costs >= each)).sum(axis=1) for each in (1, 2)], axis=1)
        worst = tails[-len(possible) :].max(axis=0)
        mean = (tails[0] + tails[1:].max(axis=0)) / 2 if barrier else tails.mean(axis=0)
        return _tail([(mean, uniform), (worst, sent - uniform)], most)

    def union(uniform: int) -> float:
        return sum(tail(costs, most, uniform) for costs, most in limits_of(correctable, code))

    if not (barrier and payload):
        return min(union(uniform), 1.0)
    # The plain payload encoder sends one of two indicator words, so none is over twice as likely.
    is_unshaped = code.encoder_name.startswith("payload-1")
    return min(union(0), 2 * union(uniform) if is_unshaped else 1.0, 1.0)


def _has_uniform_messages(code: Code, *, payload: bool) -> bool:
    """Whether the words are drawn as the base classes do. Bits fill only a power of 2 evenly."""
    base = BarrierCode if isinstance(code, BarrierCode) else ConstituentCode
    if any(getattr(type(code), name) is not getattr(base, name) for name in ("draw", "encode")):
        return False
    if isinstance(code, BarrierCode):
        indicator = code.indicator_code
        return indicator is None or _has_uniform_messages(indicator, payload=False)
    return not payload or code.alphabet.bit_count() == 1


def _tail(parts: list[tuple[np.ndarray, int]], most: int) -> float:
    """P(sum > most) for independent costs of 0, 1 or 2, each part given by its tails and count."""
    is_possible = most < sum(int(np.count_nonzero(tails)) * count for tails, count in parts)
    if not (is_possible and 0 <= most <= _LONGEST_TAIL):
        return float(is_possible)

    def plus(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        # The last entry holds all that is past the limit. No term is negative, so none cancels.
        law = np.convolve(first, second)
        return np.append(law[: most + 1], law[most + 1 :].sum()) if len(law) > most + 1 else law

    total = np.ones(1)
    for (some, two), count in parts:
        power = np.array([1 - some, some - two, two]).clip(0)
        while count:
            if count % 2:
                total = plus(total, power)
            power, count = plus(power, power), count // 2
    # Rounded up, past the rounding of the sums and their underflow.
    return float(total[most + 1 :].sum()) * (1 + 1e-9) + _UNDERFLOW
