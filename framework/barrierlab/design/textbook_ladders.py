"""The textbook codes that are worth a try for a goal, by rising redundancy."""

import functools
import math
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from barrierlab.core.discrete import DiscreteChannel, column_symbols, gives_symbols
from barrierlab.design.families import textbook
from barrierlab.design.families.recipes import FOUR, Recipe, Textbook
from barrierlab.design.families.short import MAX_SHORT_LENGTH
from barrierlab.design.goal import Size
from barrierlab.design.journal import (
    Choice,
    rounded,
)
from barrierlab.design.limits import transitions_for
from barrierlab.design.pool import Pool
from barrierlab.errors import InputError

_RUNGS = 48
# The checks of LDPC codes that are tried, over those of the normal approximation.
_LDPC_OVERHEADS = np.geomspace(1.3, 4, 32)
_SAMPLED_BITS = 420 * 256  # that estimate the information of a mapped bit

Ladder: TypeAlias = list[tuple[Choice, float]]
"""Codes, each with the tail of its errors, or 0 if only trials can tell."""


class Ladders:
    """One ladder for each kind of code. Nothing is built for it."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._goal = pool, pool.goal
        self._is_sized = not (self._goal.n and self._goal.bits)

    def redundancy(self, size: Size) -> float:
        """In bits."""
        return size.n * math.log2(self._goal.alphabet) - (self._goal.bits or size.bits)

    @functools.cached_property
    def _alphabets(self) -> list[textbook.Alphabet]:
        if not self._goal.textbook:
            return []
        conditions, size = self._pool.conditions, self._goal.alphabet
        hard = []
        for channel in conditions.channels:
            matrix = transitions_for(self._goal, channel)
            symbols = DiscreteChannel.likeliest_symbols(matrix)
            if not channel.real_outputs:
                symbols = column_symbols(conditions.believed, self._pool.family.baseline())
            hard.append(matrix @ np.eye(size + 1)[symbols[: matrix.shape[1]]])
        try:
            return textbook.alphabets(self._goal, hard)
        except InputError:
            return []

    @functools.cached_property
    def bch(self) -> Ladder:
        """From the least code whose tail is under the target, those with ever lower tails."""
        codes = [(code, each) for each in self._alphabets for code in each.bch_codes()]
        codes.sort(key=lambda pair: (self.redundancy(pair[0].size), -pair[0].distance))
        ladder: Ladder = []
        highest = self._goal.bler if self._is_sized and self._goal.bler else 1.0
        for code, alphabet in codes:
            # Where the mean is past the distance, about half the words fail.
            if alphabet.mean_cost(code.size.n) > code.distance or len(ladder) == _RUNGS:
                continue
            tail = alphabet.tail(code)
            if tail <= highest:
                if ladder and self.redundancy(ladder[-1][0].size) == self.redundancy(code.size):
                    ladder.pop()
                ladder.append((Choice(code.recipe, code.size), rounded(tail)))
                highest = 0.99 * tail
        return ladder

    @functools.cached_property
    def ldpc(self) -> Ladder:
        """Mapped LDPC codes by rising redundancy, for soft outputs or long words."""
        goal, channel, family = self._goal, self._pool.channel, self._pool.family
        is_short = family.goal.size.n <= MAX_SHORT_LENGTH
        if not self._alphabets or (is_short and gives_symbols(channel, family.baseline())):
            return []
        bits, rng = self._alphabets[-1], np.random.default_rng(0)
        code, length = textbook.mapping(goal.alphabet, bits.labels), bits.length(family.goal.size.n)
        try:
            sent = code.draw(_SAMPLED_BITS // code.binary.n, rng)
            llrs = code.demapped(channel.prepare(code).transmit(sent, rng)).llrs
        except InputError:  # The channel takes words of another length.
            return []
        lost = np.logaddexp(0, np.where(code.to_bits(sent), llrs, -llrs)) / math.log(2)
        deviations = -NormalDist().inv_cdf(goal.bler or 0.5)
        least = rounded(length * lost.mean() + deviations * math.sqrt(length * lost.var()))
        lifting = goal.lifting or 1
        counts = [math.ceil((each * least + 8) / lifting) * lifting for each in _LDPC_OVERHEADS]
        if not self._is_sized:
            spare = (bits.length(goal.size.n) - goal.size.bits) // lifting * lifting
            counts = [spare] if spare >= counts[0] else []
        ladder = []
        for checks in dict.fromkeys(counts):
            size, recipe = bits.size(checks, lifting), Recipe(None, FOUR, checks)
            if size:
                ladder.append((Choice(recipe._replace(textbook=Textbook(bits.labels)), size), 0.0))
        return ladder
