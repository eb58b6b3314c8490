"""Any channel's noise as independent discrete levels, and the ways to make it worse.

A level is an output of a discrete channel, or a narrow bin of the normal number that another
channel makes its output from. A table (Q, levels) gives each sent symbol a law of levels. The true
channel is one table, so the likelihood ratio of any other is exact.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.algebra.symbols import read_only
from barrierlab.core.averaging import outputs_under
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel, why_void
from barrierlab.core.code import Code
from barrierlab.core.discrete import (
    DiscreteChannel,
    column_symbols,
    hard_transitions,
    transitions_of,
)
from barrierlab.simulation.samplers.rare.laws import DiscreteLaw, Law, NormalLaw

_BIN = 0.125  # standard deviations
_EDGES = np.arange(-24, 24 + _BIN / 2, _BIN)
_CENTRES = (_EDGES[1:] + _EDGES[:-1]) / 2
_FLOOR = 1e-300  # in place of a probability of 0, whose logarithm is wanted
_TRUE_SHARE = 0.02  # of every push, so that no likelihood ratio is 0


class Noise(ABC):
    """The noise of one channel, for one code.

    Attributes:
        cell: The noise of a position. Without a state, that is all there is.
        pushes: The laws that a core's positions may be drawn from.
        impulses: Laws that make a position badly wrong, for the search.
    """

    cell: "CellNoise"
    pushes: np.ndarray
    impulses: np.ndarray

    def __init__(self, channel: Channel, code: Code) -> None:
        self.channel, self.code, self.link = channel, code, channel.prepare(code)

    @cached_property
    def sent(self) -> np.ndarray:
        """The positions that are not punctured."""
        return np.setdiff1d(np.arange(self.code.n), self.code.punctured)

    @cached_property
    def true_law(self) -> Law:
        """That of the channel as it is."""
        return self.law(np.zeros(self.kind_count))

    @property
    @abstractmethod
    def kind_count(self) -> int:
        """The number of ways in which it can be tilted."""

    @property
    @abstractmethod
    def is_soft(self) -> bool:
        """Whether an output can be more or less wrong, so that one impulse can lose a frame."""

    @abstractmethod
    def law(self, strengths: np.ndarray) -> Law:
        """The law of the tilt with these strengths (kinds,)."""

    @abstractmethod
    def outputs(self, words: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The channel's outputs, for noise that a law has drawn."""

    def without_errors(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For discrete cells: noise under which every symbol is read right."""
        raise NotImplementedError

    @abstractmethod
    def strike(
        self,
        words: np.ndarray,
        noise: np.ndarray,
        positions: np.ndarray,
        tables: np.ndarray,
        chosen: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """Draw the noise at a few positions of each frame anew, from a law of its own.

        Args:
            positions: (frames, width), padded with -1.
            tables: `pushes` or `impulses`.
            chosen: (frames,): the one of those for each frame.
        """

    @abstractmethod
    def push_ratios(
        self, words: np.ndarray, noise: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places (factors, frames, positions) in the rows of some ratios (pushes, places).

        The likelihood ratio of a push at a position is the product of its factors.
        """


class CellNoise(Noise):
    """Independent levels. Its `pushes` and `impulses` are tables (count, Q, levels).

    Attributes:
        chances: (Q, levels): the true channel.
        bumps: (kinds, Q, levels): for each kind of error, what a tilt adds to `chances`.
    """

    chances: np.ndarray
    bumps: np.ndarray
    _natural: np.ndarray | None = None  # the bumps' sizes before scaling, if the outputs are soft

    def __init__(self, channel: Channel, code: Code) -> None:
        super().__init__(channel, code)
        self.cell = self

    @property
    def kind_count(self) -> int:
        return len(self.bumps)

    def tilted(self, strengths: np.ndarray) -> np.ndarray:
        """The tables (tilts, Q, levels) with these amounts (tilts, kinds) of each bump."""
        return normalised(self.chances + np.tensordot(strengths, self.bumps, 1))

    def tilt_path(self) -> np.ndarray:
        """Strengths (steps, kinds) that raise all kinds of error together, from none upwards.

        As in Gallager's bound, the odds of an error are raised to a power below 1. Soft outputs
        grow by how surprising they make the symbol sent.
        """
        if self._natural is not None:
            steps = np.append(0, np.geomspace(1e-3, 1e6, 800))[:, None]
            return steps * np.pad(self._natural, (0, len(self.bumps) - len(self._natural)))
        rates = (self.chances * (self.bumps > 0)).sum(axis=2).max(axis=1).clip(max=1 - 1e-9)
        powers = np.linspace(1, 0.02, 800)[:, None]
        raised = rates**powers / (rates**powers + (1 - rates) ** powers)
        # A bump adds up to 1, and so this much of it gives that rate.
        return np.asarray(((raised - rates) / (1 - raised)).clip(0))

    def ratios(self, tables: np.ndarray, true: np.ndarray | None = None) -> np.ndarray:
        """Each table over the true one. A level that never occurs has the ratio 1."""
        true = self.chances if true is None else true
        return np.where(true > 0, tables / true.clip(_FLOOR), 1.0)

    @property
    def is_soft(self) -> bool:
        return self._natural is not None

    def levels(self, noise: np.ndarray) -> np.ndarray:
        """The level of each entry of some noise."""
        return noise

    def strike(
        self,
        words: np.ndarray,
        noise: np.ndarray,
        positions: np.ndarray,
        tables: np.ndarray,
        chosen: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        frames, columns = np.nonzero(positions >= 0)
        at = frames, positions[frames, columns]
        rows = chosen[frames] * tables.shape[1] + words[at]
        levels = drawn_levels(tables.reshape(-1, tables.shape[2]), rows, rng)
        noise[at] = self._noise_in(levels, rng)

    def push_ratios(
        self, words: np.ndarray, noise: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        places = words.take(positions, axis=1) * np.int32(self.chances.shape[1])
        places += self.levels(noise.take(positions, axis=1))
        return places[None], self.ratios(self.pushes).reshape(len(self.pushes), -1)

    def _noise_in(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Noise of the true law, given its levels."""
        return levels

    def _softened(self, tables: list[np.ndarray]) -> np.ndarray:
        stacked = np.array(tables).reshape(-1, *self.chances.shape)
        return normalised(normalised(stacked) * (1 - _TRUE_SHARE) + self.chances * _TRUE_SHARE)

    def _tilt_by_likelihoods(self, against: np.ndarray) -> None:
        """Towards the levels at which another symbol looks likely.

        `against` (Q, levels, Q) is ln W(y|x') / W(y|x) for each other symbol x', and -inf for x.
        """
        # -ln P(sent | output): the sum of this over a frame is what decides a waterfall.
        bump = self.chances * np.logaddexp(0, np.logaddexp.reduce(against, axis=2))
        zero = (np.arange(self.code.alphabet) == 0)[:, None]
        kinds = [bump * ~zero, bump * zero] if isinstance(self.code, BarrierCode) else [bump]
        self.bumps = self._scaled(kinds)
        self._natural = np.array([kind.sum(axis=1).max() for kind in kinds if kind.any()])

        def chernoff(power: float) -> np.ndarray:
            """W(y|x)^(1 - s) W(y|x')^s. For Gaussian noise, a shift of s of the way to x'."""
            with np.errstate(divide="ignore"):
                logs = np.log(self.chances) + np.logaddexp.reduce(power * against, axis=2)
            return np.exp(logs - logs.max(axis=1, keepdims=True))

        self.pushes = self._softened([chernoff(0.5), chernoff(0.68)])
        self.impulses = normalised(np.array([chernoff(power) for power in (1, 1.75, 2.5)]))

    def _scaled(self, kinds: list[np.ndarray]) -> np.ndarray:
        """The bumps of those kinds of error that occur."""
        bumps = [kind / kind.sum(axis=1).max() for kind in kinds if kind.any()]
        return np.array(bumps).reshape(-1, *self.chances.shape)


class DiscreteNoise(CellNoise):
    """The levels are the outputs, with the erasure last.

    Attributes:
        symbols: The hard symbol of each level.
        hard: (Q, Q + 1): the true channel's law of hard symbols.
        error_free: (Q, levels): the true channel, given that the hard symbol is right.
    """

    def __init__(self, channel: DiscreteChannel, code: Code) -> None:
        super().__init__(channel, code)
        self.chances, self.hard = transitions_of(channel, code), hard_transitions(channel, code)
        self.symbols = column_symbols(channel, code)
        right = self.symbols == np.arange(code.alphabet)[:, None]
        # A symbol that never arrives right, or never wrong, does as the channel does.
        arrives = self.hard.diagonal()[:, None] > 0
        self.error_free = np.where(arrives, normalised(self.chances * right), self.chances)
        # The square root lifts the rarest errors of a kind the most.
        roots = np.sqrt(self.chances)
        kinds = [roots * kind for kind in self._kinds(channel, ~right) if (roots * kind).any()]
        self.bumps = self._scaled(kinds)

        def at_rate(errors: np.ndarray, rate: float) -> np.ndarray:
            wrong = errors.sum(axis=1, keepdims=True) > 0
            rest = normalised(self.chances * (errors == 0))
            return np.where(wrong, rate * normalised(errors) + (1 - rate) * rest, self.chances)

        # A codeword is lost to errors on half of its support, but to erasures on all of it.
        every, alone = roots * ~right, kinds if len(kinds) > 1 else []
        pushes = [at_rate(every, 0.55), *(at_rate(each, 0.88) for each in (every, *alone))]
        self.pushes = self._softened(pushes)
        self.impulses = normalised(at_rate(every, 1.0))[None]
        if kinds and ((self.chances * right > 0).sum(axis=1) > 1).any():
            self._tilt_soft_reads(roots * self._between_non_zeros())

    def _tilt_soft_reads(self, sideways: np.ndarray) -> None:
        """Frames are also lost to outputs that are right but weak, so tilt by the likelihoods."""
        pushes, impulses = self.pushes, self.impulses
        logs = np.log(self.chances.clip(_FLOOR))
        own = np.eye(self.code.alphabet, dtype=bool)[:, None]
        self._tilt_by_likelihoods(np.where(own, -np.inf, logs.T - logs[..., None]))
        self.bumps = np.concatenate([self.bumps, self._scaled([sideways])])
        self.pushes = np.concatenate([self.pushes, pushes[:2]])
        self.impulses = np.concatenate([impulses, self.impulses[:2]])

    def _between_non_zeros(self) -> np.ndarray:
        """(Q, levels): the errors that a barrier code's indicator word does not show."""
        sent, read = np.arange(self.code.alphabet)[:, None], self.symbols
        return (sent > 0) & (read > 0) & (read != sent) & isinstance(self.code, BarrierCode)

    def _kinds(self, channel: DiscreteChannel, wrong: np.ndarray) -> list[np.ndarray]:
        """Errors from 0, errors to 0 or between other symbols, and erasures, where they differ."""
        sent, read = np.arange(self.code.alphabet)[:, None], self.symbols
        erased = wrong & (read == ERASED)
        errors = wrong & ~erased
        if isinstance(self.code, BarrierCode):
            return [errors & (read == 0), errors & (sent == 0), self._between_non_zeros(), erased]
        classes = np.asarray(channel.error_classes(self.code))
        like_zero = (classes == classes[0])[sent]
        return [errors & ~like_zero, errors & like_zero, erased]

    def law(self, strengths: np.ndarray) -> Law:
        return DiscreteLaw(self.tilted(strengths))

    def without_errors(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return DiscreteLaw(self.error_free).draw(words, rng)

    def outputs(self, words: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if not self.chances[:, -1].any():
            return noise.copy()
        return noise - (noise == len(self.symbols) - 1) * np.int16(len(self.symbols))


class NormalNoise(CellNoise):
    """The levels are bins of the normal numbers that `Channel.corrupt_with` takes."""

    def __init__(self, channel: Channel, code: Code) -> None:
        from scipy.special import ndtr

        super().__init__(channel, code)
        # Each tail is measured from its own end, where it keeps its digits.
        lower = np.diff(ndtr(_EDGES[_EDGES <= 0]))
        self.chances = normalised(np.tile(np.concatenate([lower, lower[::-1]]), (code.alphabet, 1)))
        if not why_void(channel, "memoryless"):
            self._tilt_by_likelihoods(self._log_ratios_against_sent())
        else:
            self._tilt_by_rank(ndtr(_CENTRES))

    def _log_ratios_against_sent(self) -> np.ndarray:
        """(Q, levels, Q): ln W(y|x') / W(y|x) for each other symbol x', at each bin's centre."""
        size, logs = self.code.alphabet, _log_likelihoods_at_centres(self.channel, self.code)
        own = np.eye(size, dtype=bool)[:, None]
        return np.where(own, -np.inf, logs - (logs * own).sum(axis=2, keepdims=True))

    def _tilt_by_rank(self, quantiles: np.ndarray) -> None:
        """With memory, a position is hit where its number is among the lowest of its frame."""
        n = len(self.sent)
        # The laws fall off smoothly with the rank, so that no failure lies beyond an edge.
        lowest = [self.chances * np.exp(-quantiles * max(n / rank, 4)) for rank in (1, 6)]
        self.bumps = normalised(lowest[1])[None]
        self.pushes = self._softened(
            [0.85 * normalised(each) + 0.15 * self.chances for each in lowest]
        )
        self.impulses = normalised(self.chances * (quantiles < 0.1 / n))[None]

    def _moments(self, strengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation that the bumps give the number of each symbol."""
        tables = super().tilted(strengths)
        means = (tables * _CENTRES).sum(axis=-1)
        variances = (tables * (_CENTRES - means[..., None]) ** 2).sum(axis=-1)
        return means, np.sqrt(variances / (self.chances * _CENTRES**2).sum(axis=-1))

    def tilted(self, strengths: np.ndarray) -> np.ndarray:
        """Normal laws, which can be moved in small steps, with the moments that the bumps give."""
        means, scales = (each[..., None] for each in self._moments(strengths))
        return normalised(np.exp(-(((_CENTRES - means) / scales) ** 2) / 2))

    def law(self, strengths: np.ndarray) -> Law:
        return NormalLaw(*self._moments(strengths))

    def levels(self, noise: np.ndarray) -> np.ndarray:
        bins = np.floor(noise / np.float32(_BIN)) + len(_CENTRES) // 2
        return bins.clip(0, len(_CENTRES) - 1).astype(np.int16)

    def _noise_in(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from barrierlab.simulation.samplers.rare.kernels import normals_in_bins

        return normals_in_bins(levels[None], _EDGES, rng)[0]

    def outputs(self, words: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # A copy, since the channel may compute its outputs in place.
        normals = noise.copy()
        outputs = self.channel.corrupt_with(read_only(words), normals, self.code, rng)
        return self.link.shaped(outputs, len(words))


def _log_likelihoods_at_centres(channel: Channel, code: Code) -> np.ndarray:
    """(Q, levels, Q): of the output that each symbol has at each bin's centre."""
    outputs = outputs_under(channel, _CENTRES, code)
    logs = channel.interpret(outputs, code).log_likelihoods.reshape(-1, code.alphabet)
    shape = code.alphabet, len(_CENTRES), code.alphabet
    return logs[: shape[0] * shape[1]].reshape(shape).clip(-1e6)


def error_rate(channel: Channel, code: Code) -> float:
    """Of a channel with `corrupt_with`, roughly: how often another symbol is the likeliest."""
    likeliest = _log_likelihoods_at_centres(channel, code).argmax(axis=2)
    is_wrong = likeliest != np.arange(code.alphabet)[:, None]
    return float(np.average(is_wrong.mean(axis=0), weights=np.exp(-(_CENTRES**2) / 2)))


def drawn_levels(table: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A level from each of these rows of a table."""
    # All rows in one rising array, each spanning one unit.
    sums = table.cumsum(axis=1)
    sums = sums / sums[:, -1:] + np.arange(len(sums))[:, None]
    places = np.minimum(rows + rng.random(len(rows)), np.nextafter(rows + 1.0, 0))
    return (np.searchsorted(sums.ravel(), places, side="right") % table.shape[1]).astype(np.int16)


def normalised(tables: np.ndarray) -> np.ndarray:
    """Rows that add up to 1. A row of zeros stays."""
    sums = tables.sum(axis=-1, keepdims=True)
    return np.divide(tables, sums, out=np.zeros(tables.shape), where=sums > 0)
