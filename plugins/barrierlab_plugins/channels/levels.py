"""A memory cell whose levels are Gaussian."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from barrierlab import Code, OptionError, Received, State, StateChannel

MAX_READS = 1023
_LARGEST, _SMALLEST = 1e20, 1e-20
_RESOLUTION = 1e-5  # A real output is a float32: its steps then stay near a hundredth of a sigma.
_FINE_BINS = 2000
_LEAST_CHANCE = 1e-300  # A tail that underflowed to 0 would prove that its error never happens.


def require_reads(reads: Sequence[float], default: str) -> None:
    """Refuse thresholds that part no intervals. `default` is what a channel has without any."""
    rising = all(low < high for low, high in pairwise([-np.inf, *reads, np.inf]))
    if not (rising and 1 <= len(reads) <= MAX_READS):
        problem = f"must be 1 to {MAX_READS:,} finite thresholds, in rising order"
        raise OptionError("reads", list(reads), f"{problem}; leave it out for {default}")


@dataclass(frozen=True, kw_only=True)
class Levels(StateChannel):
    """A cell with a Gaussian level for each symbol, read at thresholds or as a real value.

    With one threshold fewer than there are levels, the output is the symbol of the level in that
    interval. With any other number, it is the number of the interval, from 0 for the lowest.

    Attributes:
        means: The mean of each symbol's level, symbol 0 first.
        sigmas: The standard deviation of each, or one for all.
        reads: The thresholds, rising. Without them the output is the real value.
        spread: A factor on all the standard deviations, to scan or search as the cell ages.
        coupling: A level's mean moves by this times the sum of the means of its two neighbours in
            the word. The decoder is told the channel averaged over the neighbours.

    Examples:
        >>> import barrierlab as bl
        >>> cell = bl.make_channel("levels", means=[0, 1], sigmas=0.25, reads=[0.5])
        >>> cell.transition_matrix(bl.make_code("hamming")).round(4).tolist()
        [[0.9772, 0.0228], [0.0228, 0.9772]]
    """

    noise_option: ClassVar[str | None] = "spread"

    means: tuple[float, ...] = (0.0, -1.0, 1.0)
    sigmas: tuple[float, ...] = (0.3, 0.2, 0.2)
    reads: tuple[float, ...] | None = None
    spread: float = 1.0
    coupling: float = field(default=0.0, metadata={"added": True})

    @property
    def has_state(self) -> bool:  # type: ignore[override]
        """A cell's state is the shift that its neighbours give it."""
        return self.coupling != 0

    @property
    def memoryless(self) -> bool:  # type: ignore[override]
        """Unless cells are coupled."""
        return self.coupling == 0

    @property
    def real_outputs(self) -> bool:  # type: ignore[override]
        """Whether the cell is read as a real value."""
        return self.reads is None

    def validate(self) -> None:
        means, sigmas, reads = list(self.means), list(self.sigmas), list(self.reads or ())
        if len(means) < 2 or len(set(means)) < len(means) or max(map(abs, means)) > _LARGEST:
            raise OptionError("means", means, "must be two or more different, finite numbers")
        if len(sigmas) not in (1, len(means)):
            raise OptionError("sigmas", sigmas, f"must be one number, or {len(means)} as the means")
        if not all(_SMALLEST <= sigma <= _LARGEST for sigma in sigmas):
            raise OptionError("sigmas", sigmas, f"must lie from {_SMALLEST:g} to {_LARGEST:g}")
        self.require_range("spread", 1e-9, 1e9)
        self.require_range("coupling", -1, 1)
        if self.reads is None:
            if (self._sigmas < _RESOLUTION * np.abs(means)).any():
                problem = (
                    f"times spread is under {_RESOLUTION:g} of a mean, too fine for real values"
                )
                raise OptionError("sigmas", sigmas, f"{problem}; centre the means, or give reads")
            return
        require_reads(reads, "real values")
        low, high = min(means - 6 * self._sigmas), max(means + 6 * self._sigmas)
        if len(reads) == 1 and reads[0].is_integer() and reads[0] > high and len(means) > 2:
            problem = f"is a threshold outside the levels ({low:.3g} to {high:.3g}), not a count"
            advice = (
                f"`barrierlab info channel=levels reads={reads[0]:g}` gives the best thresholds"
            )
            raise OptionError("reads", reads, f"{problem}; {advice}")

    def check(self, code: Code) -> None:
        if len(self.means) != code.alphabet:
            found = f"it has {len(self.means)} levels, but the code has {code.alphabet} symbols"
            advice = f"give {code.alphabet} means, or use a code with alphabet={len(self.means)}"
            raise self.refusal(f"{found}; {advice}")

    def _around(self, words: np.ndarray, code: Code) -> np.ndarray:
        """For each position, the sum of its neighbours' means. An end of the word has one."""
        sent = np.setdiff1d(np.arange(code.n), code.punctured)
        means, sums = np.take(self.means, words[:, sent]), np.zeros(words.shape)
        sums[:, sent[1:]] += means[:, :-1]
        sums[:, sent[:-1]] += means[:, 1:]
        return sums

    def build_state(self, code: Code) -> State:
        # Neighbours are taken to be independent. One with the mean 0 stands for none.
        ends, frequencies = min(2 / (code.n - len(code.punctured)), 1), code.symbol_frequencies
        pairs = np.outer(np.append(frequencies, 0), np.append((1 - ends) * frequencies, ends))
        means = np.append(self.means, 0.0)
        sums, places = np.unique(np.add.outer(means, means).ravel(), return_inverse=True)
        shifted = (self.means + self.coupling * each for each in sums)
        return State(
            draws={},
            cells=[self.with_options({"means": each, "coupling": 0}) for each in shifted],
            shares=np.bincount(places, pairs.ravel()),
            choose=lambda drawn, words: np.searchsorted(sums, self._around(words, code)),
        )

    @cached_property
    def _sigmas(self) -> np.ndarray:
        return np.broadcast_to(self.sigmas, len(self.means)) * self.spread

    @cached_property
    def _outputs(self) -> np.ndarray:
        """The output of each interval between the reads."""
        count = len(self.reads or ()) + 1
        return np.argsort(self.means) if count == len(self.means) else np.arange(count)

    def _chances(self, thresholds: Sequence[float] | np.ndarray) -> np.ndarray:
        """P(interval | sent). Each tail is measured from its own end, where it keeps its digits."""
        from scipy.special import ndtr

        edges = np.concatenate([[-np.inf], thresholds, [np.inf]])
        z = (edges - np.array(self.means)[:, None]) / self._sigmas[:, None]
        upper = ndtr(-z[:, :-1]) - ndtr(-z[:, 1:])
        # Between edges that nearly coincide, rounding may leave less than nothing.
        return np.where(z[:, :-1] > 0, upper, np.diff(ndtr(z))).clip(0)

    def transition_matrix(self, code: Code) -> np.ndarray:
        self.check(code)
        if self.coupling:
            return np.asarray(super().transition_matrix(code))
        if self.reads is not None:
            return self._chances(self.reads).clip(_LEAST_CHANCE)[:, np.argsort(self._outputs)]
        steps = np.linspace(-7, 7, max(_FINE_BINS // len(self.means), 200))[:, None]
        bins = self.means + steps * self._sigmas
        # Between levels that lie far apart, the rare readings in the gap make all the errors.
        gaps = [
            np.linspace(bins[-1, low], bins[0, high], len(steps))
            for low, high in pairwise(np.argsort(self.means))
            if bins[-1, low] < bins[0, high]
        ]
        return self._chances(np.unique(np.concatenate([bins.ravel(), *gaps])))

    def output_symbols(self, code: Code) -> np.ndarray:
        if self.coupling:
            return super().output_symbols(code)
        if len(self._outputs) == len(self.means):
            return np.arange(len(self.means))
        return self.likeliest_symbols(self.transition_matrix(code))

    def analogue_levels(self) -> tuple[list[Any], tuple[float, ...]] | None:
        from scipy.stats import norm

        if self.coupling:
            return None
        return list(map(norm, self.means, self._sigmas)), self.reads or ()

    def corrupt_with(
        self, words: np.ndarray, normals: np.ndarray, code: Code, rng: np.random.Generator
    ) -> np.ndarray:
        values = np.take(self.means, words) + normals * self._sigmas.take(words)
        if self.coupling:
            values += self.coupling * self._around(words, code)
        if self.reads is None:
            return values.astype(np.float32)
        return self._outputs.astype(np.int16).take(np.searchsorted(self.reads, values))

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        if self.reads is not None or self.coupling:
            return super().interpret(outputs, code)
        logs = np.empty((*outputs.shape, len(self.means)))
        values = outputs.astype(np.float64)
        for symbol, (mean, sigma) in enumerate(zip(self.means, self._sigmas, strict=True)):
            logs[..., symbol] = -0.5 * ((values - mean) / sigma) ** 2 - np.log(sigma)
        return Received(log_likelihoods=logs)
