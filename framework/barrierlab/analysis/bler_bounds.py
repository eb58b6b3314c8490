"""The block error rate at a given length and payload: the converse, the RCU bound, and between."""

import functools
import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from barrierlab.algebra.checks import MAX_LENGTH
from barrierlab.algebra.field import MAX_FIELD
from barrierlab.analysis.capacity import normal_bler
from barrierlab.analysis.converse import converse_bler
from barrierlab.analysis.meta_converse import may_be_loose
from barrierlab.analysis.quadrature import integrated_matrix
from barrierlab.analysis.random_coding import rcu_bler
from barrierlab.analysis.transitions import checked_transitions, erasure_probability
from barrierlab.core.catalogue import parts_of
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.declarations import why_no_limits
from barrierlab.core.state import has_state
from barrierlab.errors import BarrierlabError, InputError, OptionError, suggestion

BoundKind: TypeAlias = Literal["converse", "normal", "rcu"]
_WIDEST_GAP = 1e3  # Of the RCU bound over the converse, with no note. Tight ones differ by less.


@dataclass(frozen=True, kw_only=True)
class CodeSize(Code):
    """Stands for every code that sends `bits` in `n` symbols, where a channel asks for a code."""

    n: int
    alphabet: int
    bits: float

    def validate(self) -> None:
        self.require_range("n", 1, MAX_LENGTH)
        self.require_range("alphabet", 2, MAX_FIELD)
        if not 0 < self.bits < math.inf:
            raise OptionError("bits", self.bits, "is out of range; use a number above 0")

    @property
    def bits_per_word(self) -> float:
        return self.bits

    def _unknown(self, *_: Any, **__: Any) -> Any:
        raise InputError("a bound is for all codes of a size, but this channel asks for one code")

    matrices = message_length = message_alphabet = property(_unknown)
    encode = recover = draw = contains = log_prior = information = _unknown


def bler_bound(
    channel: Channel, *, n: int, bits: float, kind: BoundKind, alphabet: int | None = None
) -> float:
    """What the best code of a size achieves on a memoryless channel, as a block error rate.

    Args:
        channel: It must be memoryless, and give a transition matrix or make real outputs from the
            numbers of `corrupt_with` and its state alone. On `awgn`, Eb/N0 refers to the rate
            `bits / n`.
        n: The number of symbols that are sent.
        bits: log2 of the number of words, which are equally likely. It may be a fraction.
        kind: "converse": no code has a lower BLER. "rcu", the random-coding union bound: some code
            has this BLER or a lower one. "normal": the normal approximation, which is no bound, but
            is never put below the converse.
        alphabet: The number of symbols. By default the channel's own: 3 for `barrier`, the rows of
            a table, the number of levels, and otherwise 2.

    Returns:
        The BLER. A converse that is too small to compute is 0. That, or one that may be very
        loose, comes with a note.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("bsc", p=0.05)
        >>> for kind in ("converse", "normal", "rcu"):
        ...     print(kind, f"{bl.bler_bound(channel, n=127, bits=64, kind=kind):.2e}")
        converse 1.04e-03
        normal 1.94e-03
        rcu 2.52e-03
    """
    if not isinstance(channel, Channel):
        raise OptionError("channel", channel, "is not a Channel; use one from make_channel")
    if kind not in get_args(BoundKind):
        raise OptionError(
            "kind", kind, f"is no bound; {suggestion(str(kind), get_args(BoundKind))}"
        )
    if alphabet is None:
        size = _usual_size(channel, n, bits)
    else:
        size = CodeSize(n=n, alphabet=alphabet, bits=bits)
    entries = limiting_matrix(channel, size).tobytes()
    if kind == "converse":
        tell_if_loose([(entries, size.alphabet, size.n, size.bits)])
    return bound_of(entries, size.alphabet, size.n, size.bits, kind)


def tell_if_loose(cases: Iterable[tuple[bytes, int, int, float]]) -> None:
    """Note the first of some arguments of `bound_of` at which the converse says too little."""
    for entries, alphabet, n, bits in cases:
        matrix = np.frombuffer(entries).reshape(alphabet, -1)
        converse = bound_of(entries, alphabet, n, bits, "converse")
        if converse == 0 and erasure_probability(matrix) is None:
            problem = "is given as 0, and may only be too small to compute"
        elif may_be_loose(matrix):
            rcu = bound_of(entries, alphabet, n, bits, "rcu")
            if rcu < _WIDEST_GAP * converse:
                continue
            problem = (
                f"is true, but may be far too low on a channel with three or more unlike symbols: "
                f"the best code lies between its {converse:.2g} and the RCU bound's {rcu:.2g}"
            )
        else:
            continue
        note = f"note: the converse for {bits:.6g} bits at n={n} {problem}"
        logging.getLogger(__name__).warning(note)
        return


def _usual_size(channel: Channel, n: int, bits: float) -> CodeSize:
    """With the channel's usual alphabet, or else the smallest that it takes."""
    usual = max(getattr(part, "usual_alphabet", 2) for part in parts_of(channel))
    sizes = (CodeSize(n=n, alphabet=each, bits=bits) for each in (usual, *range(2, MAX_FIELD + 1)))
    for size in sizes:
        try:
            matrix = channel.prepare(size).channel.transition_matrix(size)
        except (BarrierlabError, IndexError, ValueError, AttributeError):
            continue
        if matrix is None or len(matrix) == size.alphabet:
            return size
    return CodeSize(n=n, alphabet=usual, bits=bits)  # Its error is the one to show.


def limiting_matrix(channel: Channel, size: Code) -> np.ndarray:
    """The checked transition matrix of a channel whose limits are that matrix's."""
    channel.prepare(size)
    if problem := why_no_limits(channel, size):
        integrated = integrated_matrix(channel, size)
        if integrated is not None:
            return integrated
        need = "a memoryless channel with a transition matrix"
        is_stateful = has_state(channel) and not channel.memoryless
        why = ", as it has a state that lasts over several symbols" if is_stateful else ""
        raise InputError(f"the bounds on the BLER need {need}, but {problem}{why}")
    return checked_transitions(channel.transition_matrix(size))


@functools.lru_cache(maxsize=512)  # A figure may be drawn several times, and `normal` uses another.
def bound_of(entries: bytes, alphabet: int, n: int, bits: float, kind: BoundKind) -> float:
    """`bler_bound` for the bytes of a checked matrix."""
    matrix = np.frombuffer(entries).reshape(alphabet, -1)
    if kind == "converse":
        return converse_bler(matrix, n, bits)
    if kind == "rcu":
        return rcu_bler(matrix, n, bits)
    return max(normal_bler(matrix, n, bits), bound_of(entries, alphabet, n, bits, "converse"))
