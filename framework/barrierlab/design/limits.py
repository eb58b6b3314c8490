"""What the channel allows: which requests to refuse, and which size to start from."""

import bisect
import math
from statistics import NormalDist

import numpy as np

from barrierlab.analysis.capacity import capacity, finite_length_limit, half_zero_rate
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.declarations import why_tilt_unfounded, why_unfounded
from barrierlab.core.discrete import is_discrete, transitions_of
from barrierlab.core.registry import name_of
from barrierlab.core.state import has_state, mean_transitions
from barrierlab.design.families.long import LongCodes, Profile
from barrierlab.design.families.recipes import baseline
from barrierlab.design.families.short import MAX_SHORT_LENGTH, ShortCodes
from barrierlab.design.goal import MAX_DESIGNED_LENGTH, MIN_LENGTH, Goal, Size
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.samplers.rare.states import why_not_tiltable

# The redundancy that our codes need, over that of the normal approximation: short and long.
_OVERHEAD = 1.3, 1.7
_MIN_BLOCK_ROWS = 4


def transitions_for(goal: Goal, channel: Channel) -> np.ndarray:
    """The channel's matrix, or an `InputError` if no code can be designed for the channel."""
    code = baseline(goal.n or MAX_SHORT_LENGTH, goal.alphabet)
    if is_discrete(channel):
        channel.prepare(code)
        return transitions_of(channel, code)
    reason = ""
    if isinstance(channel, Channel):
        try:
            channel.prepare(code)
            problem = _why_not_declared(channel, code)
            if problem:
                raise InputError(problem)
            matrix = mean_transitions(channel, code)
            if matrix is not None:
                return checked_transitions(matrix)
        except InputError as refusal:
            reason = f" ({refusal})"
    name = name_of(channel) if isinstance(channel, Channel) else channel
    advice = "use a memoryless channel or one with a state, such as barrier, levels or faulty"
    raise OptionError("channel", name, f"cannot be designed for{reason}; {advice}")


def _why_not_declared(channel: Channel, code: Code) -> str:
    if has_state(channel):
        return why_not_tiltable(channel, code) or why_tilt_unfounded(channel, code)
    problem = why_unfounded(channel, code, "memoryless")
    return problem or why_unfounded(channel, code, "corrupt_with")


class NormalApproximation:
    """The normal approximation, which is quick, and can be solved for the length."""

    def __init__(self, transitions: np.ndarray, bler: float) -> None:
        self._best, self._levels = capacity(transitions), len(transitions)
        self._deviations = NormalDist().inv_cdf(bler)

    def bits(self, n: int, overhead: float = 1.0) -> float:
        """What n cells carry, with so many times the least redundancy."""
        whole, (rate, _, dispersion) = n * math.log2(self._levels), self._best
        best = n * rate + math.sqrt(n * dispersion) * self._deviations + math.log2(n) / 2
        best = min(best, whole)
        return max(whole - overhead * (whole - best), best / overhead)

    def cells(self, bits: int, overhead: float = 1.0) -> int | None:
        """The fewest that carry the bits; None if a million do not."""
        lengths = range(1, 10**6)
        place = bisect.bisect_left(lengths, float(bits), key=lambda n: self.bits(n, overhead))
        return lengths[place] if place < len(lengths) else None


def cells_at_limit(transitions: np.ndarray, bits: int, bler: float) -> int | None:
    """By the normal approximation, and more where the converse rules that out."""
    n = NormalApproximation(transitions, bler).cells(bits)
    while n:
        missing = bits - finite_length_limit(transitions, n=n, bler=bler).converse
        if missing <= 0:
            break
        n += math.ceil(missing / math.log2(len(transitions)))
    return n


def cells_without_zeros(transitions: np.ndarray, bits: int, bler: float) -> int | None:
    """By Gallager's random coding bound; None if a million cells do not suffice.

    Such a word meets so few errors that the normal approximation would leave it no checks.
    """
    rho = np.linspace(0.002, 1, 500)[:, None, None]
    means = (transitions[1:] ** (1 / (1 + rho))).mean(axis=1, keepdims=True)
    exponents = -np.log((means ** (1 + rho)).sum(axis=2, keepdims=True))
    n = ((rho * bits * math.log(2) - math.log(bler)) / exponents.clip(1e-300)).min()
    return math.ceil(n) if n < 10**6 else None


def first_family(goal: Goal, transitions: np.ndarray, *, has_limits: bool) -> ShortCodes:
    """The family at the size to start from, or an `InputError` if the goal is out of reach.

    Without `has_limits` the matrix is only a mean, which rules nothing out.
    """
    limiting = transitions if has_limits else np.eye(len(transitions))
    if goal.bler and goal.bits:
        _require_within_converse(goal, goal.bits, goal.bler, limiting)
    if goal.bler and goal.n and not goal.bits:
        _require_one_bit(goal.n, goal.bler, limiting)
    size = _first_size(goal, transitions, _OVERHEAD[0])
    family = ShortCodes(goal)
    if size.n > MAX_SHORT_LENGTH or goal.lifting:
        size = _first_size(goal, transitions, _OVERHEAD[1])
        family = LongCodes(goal, Profile.of(transitions))
    family = family.at(*size)
    checks = family.goal.indicator_checks(1)
    if goal.lifting and _MIN_BLOCK_ROWS * goal.lifting > checks:
        problem = f"is too large for the {checks:,} or so indicator checks"
        advice = (
            f"use {checks // (2 * _MIN_BLOCK_ROWS)} or less" if checks >= 16 else "leave it out"
        )
        raise OptionError("lifting", goal.lifting, f"{problem}; {advice}")
    if goal.n and goal.bits:
        _require_reachable(family, limiting)
    return family


def _first_size(goal: Goal, transitions: np.ndarray, overhead: float) -> Size:
    if goal.bler is None or (goal.n and goal.bits):
        return goal.size
    approximation, step = NormalApproximation(transitions, goal.bler), goal.lifting or 1
    # Without shaping, half the symbols are 0.
    kept = 1 if goal.shaped else half_zero_rate(transitions) / (capacity(transitions).bits or 1)
    if goal.n:
        return Size(goal.n, max(1, int(kept * approximation.bits(goal.n, overhead)) - 3))
    assert goal.bits
    n = approximation.cells(math.ceil(goal.bits / (kept or 1)) + 3, overhead) or MAX_DESIGNED_LENGTH
    n = min(math.ceil(max(n, MIN_LENGTH) / step), MAX_DESIGNED_LENGTH // step) * step
    return Size(n, goal.bits)


def _require_one_bit(n: int, bler: float, transitions: np.ndarray) -> None:
    if finite_length_limit(transitions, n=n, bler=bler).converse < 1:
        problem = f"is out of reach: no code of length {n:,} carries one bit at that BLER"
        raise OptionError("bler", bler, f"{problem}; use a larger n or bler")


def _require_within_converse(goal: Goal, bits: int, bler: float, transitions: np.ndarray) -> None:
    n = goal.n or MAX_DESIGNED_LENGTH
    cells = NormalApproximation(transitions, bler).cells(bits)
    if goal.n is None and cells and cells < n // 2:
        return  # The converse takes seconds at the longest length, and is far off.
    limit = finite_length_limit(transitions, n=n, bler=bler)
    if bits > limit.converse:
        longest = "" if goal.n else ", the longest that can be designed,"
        problem = (
            f"is beyond the converse: at BLER {bler:g}, no code of {n:,} cells{longest} carries "
            f"more than {math.floor(limit.converse):,} bits, and the best about "
            f"{math.floor(limit.bits):,}"
        )
        needed = f"; {bits:,} bits need about {cells:,} cells or more" if cells else ""
        raise OptionError("bits", bits, problem + needed)


def _require_reachable(family: ShortCodes, transitions: np.ndarray) -> None:
    """Refuse more bits than a word holds, or than any length could carry at that rate."""
    goal, (n, bits) = family.goal, family.goal.size
    limit = n * capacity(transitions).bits
    linear = limit if goal.shaped else n * half_zero_rate(transitions)
    highest = math.floor(min(goal.most_bits(1, 1), linear + 1e-6, bits))
    held = next(filter(family.can_carry, range(highest, 0, -1)), 0)
    without_zeros = n * capacity(transitions[1:]).bits
    most = math.floor(max(held, min(family.baseline().payload_bits, without_zeros)) + 1e-6)
    if bits > most:
        more = "; shaped=true reaches further" if not goal.shaped and bits < limit else ""
        problem = (
            f"is out of reach: on this channel the construction stops at {most} bits in "
            f"{n} symbols, and the capacity is {limit:.1f}{more}"
        )
        raise OptionError("bits", bits, problem)
