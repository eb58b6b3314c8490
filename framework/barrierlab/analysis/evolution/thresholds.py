"""The ensemble of a code's degrees: whether decoding converges, and up to what noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from barrierlab.analysis.evolution.population import Degrees, Population, has_vanished, sample_of
from barrierlab.analysis.noise_levels import noisier
from barrierlab.analysis.transitions import checked_transitions, symbol_frequencies
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.plugin import options_of
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, OptionError, suggestion

MAX_POPULATION = 10**6
_MOST_EDGES = 2**25  # times the order of the field
_MOST_DOUBLINGS = 12


@dataclass(frozen=True, kw_only=True)
class Evolution:
    """What sum-product does on ever longer codes with one code's degrees.

    Attributes:
        errors: On the channel as given, the mean posterior probability of a wrong symbol: at the
            start, and after each iteration.
        converges: Whether that error vanishes.
        option: The channel's option that was varied. None if there is none.
        threshold: Its noisiest value at which the error vanishes. None if it does so at every value
            that was tried, or at none.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("ldpc", n=96, row_weight=6)
        >>> bl.density_evolution(code, bl.make_channel("bec"), population=2000).converges
        True
    """

    errors: tuple[float, ...]
    converges: bool
    option: str | None
    threshold: float | None

    def __str__(self) -> str:
        course = f"converges in {len(self.errors) - 1} iterations"
        if not self.converges:
            course = f"stalls at a symbol error rate of {self.errors[-1]:.2g}"
        edge = "" if self.threshold is None else f"; threshold {self.option}={self.threshold:.4g}"
        return course + edge


def density_evolution(
    code: Code,
    channel: Channel,
    *,
    option: str | None = None,
    population: int = 50_000,
    iterations: int = 300,
    seed: int = 0,
) -> Evolution:
    """Follow the law of sum-product's messages, in both layers of a barrier code together.

    The ensemble has the column and row weights of the code's matrices, and its symbol frequencies:
    those of `encode` if it is shaped. A dense residual matrix is left out, as `joint_elimination`
    leaves it to elimination. Finite codes fail somewhat below the threshold.

    Args:
        code: A barrier code or a linear code. Its length plays no part.
        channel: Any channel. One with memory is taken symbol by symbol.
        option: The option to find the threshold of. By default the channel's `noise_option`.
        population: The variables that stand for the ensemble. The threshold's relative error is
            about 1/√population.
        iterations: The most iterations.
        seed: Fixes the random graphs.

    Returns:
        The course on the channel as given, and the threshold.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("ldpc", n=96, row_weight=6)
        >>> found = bl.density_evolution(code, bl.make_channel("bec"), population=5000)
        >>> round(found.threshold, 1)
        0.4
    """
    if not (isinstance(code, Code) and isinstance(channel, Channel)):
        raise InputError("density_evolution takes a code from make_code, and a channel")
    for name, value, most in (
        ("population", population, MAX_POPULATION),
        ("iterations", iterations, 10**5),
    ):
        if not (isinstance(value, int) and 1 <= value <= most):
            raise OptionError(name, value, f"is out of range; use a whole number up to {most:,}")
    option = option or channel.noise_option
    known = [name for name, each in options_of(type(channel)).items() if each.kind is float]
    if option and option not in known:
        problem = f"is no real number of the channel {name_of(channel)}"
        raise OptionError("option", option, f"{problem}; {suggestion(option, known)}")
    channel.prepare(code)
    columns = np.arange(population) * code.n // population
    layers, frequencies = _layers(code, columns), symbol_frequencies(code)
    if sum(int(each.columns.sum()) * each.field for each in layers) > _MOST_EDGES:
        raise OptionError("population", population, "is too large for this graph; use less")

    def course(tried: Channel) -> tuple[float, ...]:
        rng = np.random.default_rng(seed)
        sent, logs = _sample(code, tried, frequencies, population, rng)
        logs[np.isin(columns, code.punctured)] = np.log(frequencies.clip(1e-300))
        return tuple(Population(layers, sent, logs, rng).errors(iterations))

    def converges(factor: float) -> bool:
        tried = noisier(channel, factor, option)
        return tried is not None and has_vanished(course(tried))

    errors, edge = course(channel), None
    if option and (getattr(channel, option) or option.endswith("_db")):
        factor = last_passing(converges, has_vanished(errors), 0.5 / math.sqrt(population))
        inside = factor and noisier(channel, factor * (1 + 1 / math.sqrt(population)), option)
        edge = getattr(noisier(channel, factor, option), option) if factor and inside else None
    return Evolution(errors=errors, converges=has_vanished(errors), option=option, threshold=edge)


def last_passing(passes: Callable[[float], bool], at_one: bool, precision: float) -> float | None:
    """The factor up to which a test passes, by doubling from 1 and bisecting; None if none is."""
    near, step = 1.0, 2.0 if at_one else 0.5
    for _ in range(_MOST_DOUBLINGS):
        if passes(near * step) != at_one:
            break
        near *= step
    else:
        return None
    low, high = sorted((near, near * step))
    while high > low * (1 + 2 * precision):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if passes(middle) else (low, middle)
    return math.sqrt(low * high)


def _layers(code: Code, columns: np.ndarray) -> list[Degrees]:
    def layer(part: ConstituentCode, values: np.ndarray) -> Degrees:
        checks = part.checks
        return Degrees(checks.field, values, checks.column_weights[columns], checks.row_weights)

    symbols = np.arange(code.alphabet)
    if isinstance(code, ConstituentCode):
        return [layer(each, symbols % each.alphabet) for each in code.factors]
    if not isinstance(code, BarrierCode) or code.residual_code is None:
        raise InputError("density evolution needs one residual matrix for all supports")
    indicator, digits = code.indicator_code, np.maximum(symbols - 1, 0)
    residuals = [
        layer(each, digits % each.alphabet)
        for each in code.residual_code.factors
        if not (indicator and each.checks.is_dense)
    ]
    return residuals + ([layer(indicator, np.minimum(symbols, 1))] if indicator else [])


def _sample(
    code: Code, channel: Channel, frequencies: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if (transitions := channel.transition_matrix(code)) is not None:
        matrix = checked_transitions(transitions)
        return sample_of(frequencies, matrix, matrix, size, rng)
    kept = np.setdiff1d(np.arange(code.n), code.punctured)
    words = rng.choice(code.alphabet, (-(-size // len(kept)), code.n), p=frequencies)
    logs = channel.prepare(code).transmit(words, rng).log_likelihoods[:, kept]
    logs = logs.reshape(-1, code.alphabet)[:size] + np.log(frequencies.clip(1e-300))
    return words[:, kept].ravel()[:size], logs - logs.max(axis=1, keepdims=True)
