"""Whether sum-product converges on the liftings of a code's graph, and up to what noise."""

import math
from dataclasses import dataclass
from operator import attrgetter

from barrierlab.analysis.evolution.bisection import last_passing
from barrierlab.analysis.evolution.ensemble import Ensemble
from barrierlab.analysis.evolution.layers import NotRepresentedError, parts_of
from barrierlab.analysis.evolution.protograph import to_odds
from barrierlab.core.channel import Channel, nested_options, why_void
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.declarations import why_unfounded
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, OptionError, suggestion

MAX_POPULATION = 10**6
# A quick evolution samples about so many message values, and gives up past the second number.
_QUICK_VALUES, _MOST_QUICK_VALUES = 100_000, 2**20
_FEWEST_QUICK_VARIABLES, _QUICK_ITERATIONS = 2000, 300
_LOW_LEVEL = 1e-3  # where the search starts if the option is 0
_EXACT_PRECISION = 1e-6  # of the search, where a step costs nothing
_STEP = 1.05  # between two noise levels that show how much the option matters


@dataclass(frozen=True, kw_only=True)
class Evolution:
    """What sum-product does on ever longer liftings of one code's graph.

    Attributes:
        errors: On the channel as given, the mean posterior probability of a wrong symbol: at the
            start, and after each iteration. Empty if nothing could be evolved.
        converges: Whether that error vanishes. None if there is a `reason`.
        option: The channel's option that was varied. None if there is none.
        threshold: Its noisiest value at which the error vanishes. None if it does so at every value
            that was tried, or at none, or if there is a `reason`.
        uncertainty: How far the threshold may be off, either way, in the option's own unit.
        reason: Why density evolution does not represent this code and channel. None if it does.
        leaves_out_residual: Whether a residual matrix, being dense or small, was not evolved. An
            ideal decoder stands in, which needs a check for each symbol's worth of equivocation.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("ldpc", n=96, row_weight=6)
        >>> bl.density_evolution(code, bl.make_channel("bec")).converges
        True
        >>> print(bl.density_evolution(bl.make_code("hamming"), bl.make_channel("bec")))
        no threshold: the parity-check matrix is dense, so its messages are far from independent
    """

    errors: tuple[float, ...] = ()
    converges: bool | None = None
    option: str | None
    threshold: float | None = None
    uncertainty: float | None = None
    reason: str | None = None
    leaves_out_residual: bool = False

    def __str__(self) -> str:
        if self.reason:
            return f"no threshold: {self.reason}"
        text = "converges" if self.converges else "stalls"
        if self.leaves_out_residual:
            text += ", given an ideal decoder for the residual layer"
        if self.threshold is not None:
            text += f"; threshold {self.option}={self.threshold:.4g} ± {self.uncertainty:.2g}"
        return text


def density_evolution(
    code: Code,
    channel: Channel,
    *,
    option: str | None = None,
    population: int = 50_000,
    iterations: int = 1000,
    seed: int = 0,
) -> Evolution:
    """Follow the law of sum-product's messages on each edge of a code's protograph.

    The protograph is found from the matrix, with its puncturing. Both layers of a barrier code are
    evolved together, at its symbol frequencies: those of `encode` if it is shaped. On an erasure
    channel the recursion is exact, and on any other it is sampled. The threshold is that of the
    symbol error rate, and finite codes fail somewhat below it.

    Sampling runs on a random coset of a lifting, and must also meet the stability condition. The
    uncertainty is widened until the same sampling finds the graph's exact erasure threshold within
    half of it. There is a `reason` in place of a threshold if:

    - Messages are dependent: the matrix is dense; or two symbols of a check share 0.5 further
      checks on average, or 0.1 more than in a random graph; or over 0.2% of the checks lie in
      others, but for one symbol.
    - No connected piece has 500 columns, or over half of them.
    - Erasures do not fall from 1e-6 to 1e-7 within 10% of the noise: there is a floor, or no start.
    - The uncertainty would pass both 15% and 6/√population.
    - The channel is not `memoryless`.

    Args:
        code: A barrier code or a linear code.
        channel: A memoryless channel.
        option: The option to find the threshold of. By default the channel's `noise_option`.
        population: The fewest variables to sample, in whole copies of the code. The threshold's
            relative uncertainty is about 3/√population, or more if that is measured.
        iterations: The maximum number of iterations that are sampled, and that `errors` holds.
        seed: Fixes the random lifting and the noise.

    Returns:
        The course on the channel as given, and the threshold; or the reason why there are none.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("ldpc", n=96, row_weight=6)
        >>> round(bl.density_evolution(code, bl.make_channel("bec")).threshold, 3)
        0.429
    """
    from threadpoolctl import threadpool_limits

    if not (isinstance(code, Code) and isinstance(channel, Channel)):
        raise InputError("density_evolution takes a code from make_code, and a channel")
    for name, value, most in (
        ("population", population, MAX_POPULATION),
        ("iterations", iterations, 10**5),
    ):
        if not (isinstance(value, int) and 1 <= value <= most):
            raise OptionError(name, value, f"is out of range; use a whole number up to {most:,}")
    option = option or channel.noise_option
    known = [name for name, each in nested_options(channel).items() if each.kind is float]
    if option and option not in known:
        problem = f"is not a real-valued option of the channel {name_of(channel)}"
        raise OptionError("option", option, f"{problem}; {suggestion(option, known)}")
    channel.prepare(code)
    if problem := why_unfounded(channel, code, "memoryless"):
        return Evolution(option=option, reason=problem)
    errors: tuple[float, ...] = ()
    try:
        ensemble = Ensemble(code, population, iterations, seed)
        # The products are small: BLAS would spend far longer waiting for its threads.
        with threadpool_limits(1):
            observations = ensemble.observations(channel)
            errors = tuple(ensemble.errors(observations))
            threshold, uncertainty = _threshold(ensemble, channel, option)
            converges = ensemble.converges(observations)
    except NotRepresentedError as error:
        return Evolution(errors=errors, option=option, reason=str(error))
    return Evolution(
        errors=errors,
        converges=converges,
        option=option,
        threshold=threshold,
        uncertainty=uncertainty,
        leaves_out_residual=bool(ensemble.left_out),
    )


def quick_evolution(code: Code, channel: Channel) -> Evolution:
    """`density_evolution` with a population that takes a second or so, or else one copy."""
    matrices = [part.checks for part in parts_of(code) if not part.checks.is_dense]
    # The exact recursion for erasures costs the same over any field.
    is_exact = channel.erases_only and isinstance(code, ConstituentCode)
    values = sum(len(each.columns) * (2 if is_exact else each.field) for each in matrices)
    population = max(_QUICK_VALUES * code.n // max(values, code.n), _FEWEST_QUICK_VARIABLES)
    if values * math.ceil(population / code.n) > _MOST_QUICK_VALUES:
        reason = "the graph is too large for a quick answer; call density_evolution"
        return Evolution(option=channel.noise_option, reason=reason)
    return density_evolution(code, channel, population=population, iterations=_QUICK_ITERATIONS)


def _threshold(
    ensemble: Ensemble, channel: Channel, option: str | None
) -> tuple[float, float] | tuple[None, None]:
    """The option's threshold and its uncertainty."""
    at_threshold = _at_threshold(ensemble, channel, option) if option else None
    observations = ensemble.observations(at_threshold or channel)
    # Measured even without a threshold: "stalls" must not come from too few iterations.
    margin = ensemble.margin(observations)
    if not (option and at_threshold):
        return None, None
    ensemble.require_no_floor(observations)
    threshold = attrgetter(option)(at_threshold)
    share = margin / _sensitivity(ensemble, at_threshold, option)
    return threshold, share * (10 / math.log(10) if option.endswith("_db") else threshold)


def _at_threshold(ensemble: Ensemble, channel: Channel, option: str) -> Channel | None:
    """The channel with the option at its threshold; None if the option's range holds none."""
    if not (attrgetter(option)(channel) or option.endswith("_db")):
        channel = channel.with_options({option: _LOW_LEVEL})
    if why_void(channel, "memoryless"):
        raise NotRepresentedError(f"with any {option}, the channel is not `memoryless`")

    def converges(factor: float) -> bool:
        tried = channel.noisier(factor, option)
        return tried is not None and ensemble.converges(ensemble.observations(tried))

    is_exact = ensemble.observations(channel).erasure_probability is not None
    precision = _EXACT_PRECISION if is_exact else ensemble.least_margin / 6
    factor = last_passing(converges, precision)
    if factor is None or channel.noisier(factor * (1 + 2 * precision), option) is None:
        return None
    return channel.noisier(factor, option)


def _sensitivity(ensemble: Ensemble, channel: Channel, option: str) -> float:
    """d ln(odds) / d ln(noise), for the erasure channel that has the same equivocation."""
    most = sum(math.log(part.checks.field) for part in ensemble.parts + ensemble.left_out)
    quieter = channel.noisier(1 / _STEP, option) or channel
    low, high = (ensemble.observations(each).equivocation / most for each in (quieter, channel))
    return abs(math.log(to_odds(high) / to_odds(low))) / math.log(_STEP)
