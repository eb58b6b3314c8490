"""Error floors without decoding: light codewords and small stopping sets, and what each costs."""

import math

import numpy as np

from barrierlab.analysis.counting.layers import layers
from barrierlab.analysis.counting.lower_bound import lower_bound
from barrierlab.analysis.counting.result import Floor, FloorTerm
from barrierlab.analysis.counting.spectrum import count_codewords, count_stopping_sets
from barrierlab.analysis.counting.union_bound import union_bound
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.core.as_sent import hides_bits
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.declarations import has_limits, why_unfounded
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError

__all__ = ["Floor", "counted_floor", "floor_of"]

_COARSE_SHARE = 0.2  # on a fine grid, no bin holds more than a few percent


def counted_floor(
    code: Code, channel: Channel, *, joint: bool = True, elimination: bool = True
) -> Floor:
    """The BLER that a code's light codewords and small stopping sets cost.

    A codeword costs the probability that it makes a rival more probable than the word sent, with
    a tie counted as half. A stopping set costs the probability that all of it is erased.

    Args:
        code: A barrier code or a linear code. If it is shaped, the words are those of `encode`.
        channel: A memoryless channel with a transition matrix.
        joint: Whether the decoder tests an indicator word against the residual checks before it
            settles on it. If not, every light indicator codeword is a rival.
        elimination: Whether the decoder solves for erasures. If not, stopping sets count too.

    Returns:
        The union bound, if all that matters could be counted, and always a lower bound. Its `kind`
        says which of them `bler` is.

    Examples:
        >>> import barrierlab as bl
        >>> floor = bl.counted_floor(bl.make_code("hamming"), bl.make_channel("bec", epsilon=1e-3))
        >>> floor.kind, floor.terms[0].size, floor.terms[0].sets
        ('exact', 3, 7)
    """
    if not (isinstance(code, Code) and isinstance(channel, Channel)):
        raise InputError("counted_floor takes a code from make_code, and a channel")
    channel.prepare(code)
    if problem := why_unfounded(channel, code, "memoryless"):
        raise InputError(f"counted_floor needs a memoryless channel, but {problem}")
    if channel.transition_matrix(code) is None:
        needed = "a memoryless channel with a transition matrix"
        raise InputError(f"counted_floor needs {needed}, which {name_of(channel)} is not")
    return floor_of(code, channel, code.symbol_frequencies, joint=joint, elimination=elimination)


def floor_of(
    code: Code,
    channel: Channel,
    frequencies: np.ndarray,
    *,
    joint: bool = True,
    elimination: bool = True,
    guesses: bool = True,
    quick: bool = False,
) -> Floor:
    """`counted_floor`, with nothing counted on a channel that does not suit.

    Args:
        guesses: Whether the decoder picks one of the words that fit its erasures, or gives up.
        quick: With a twentieth of the search for codewords.
    """
    if not has_limits(channel, code):
        return Floor(terms=())
    transitions = checked_transitions(np.asarray(channel.transition_matrix(code)))
    if channel.real_outputs and _is_coarse(transitions):
        return Floor(terms=())
    at_least, terms = 0.0, list[FloorTerm]()
    for layer in layers(code, frequencies, transitions, joint=joint):
        families = [count_codewords(layer.code, quick=quick)]
        peels = not (elimination or channel.real_outputs or hides_bits(layer.code))
        if peels and layer.errors.log_erasure > -math.inf:
            families.append(count_stopping_sets(layer.code))
        lower = lower_bound(layer, families, guesses)
        if layer.has_all_rivals and not layer.depends_on:
            return union_bound(layer, families, guesses, lower.at_least) or lower
        # One noise pattern may fail two layers, so their bounds do not add up.
        at_least = max(at_least, lower.at_least)
        terms += lower.terms
    return Floor(terms=tuple(sorted(terms, key=lambda term: -term.bler)), at_least=at_least)


def _is_coarse(transitions: np.ndarray) -> bool:
    """Whether one bin of real outputs holds much of the confusion, which it then overstates."""
    largest = np.sort(transitions, axis=0)[-2:]
    confusion = np.sqrt(largest).prod(axis=0)
    return bool(confusion.max() > _COARSE_SHARE * confusion.sum())
