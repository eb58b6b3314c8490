"""Quick trials of candidate codes: the rare sampler's mixture, fixed, on noise that all share."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoder
from barrierlab.simulation.batches import Batch, Proposal
from barrierlab.simulation.counts import State, Tally
from barrierlab.simulation.executors import InlineExecutor
from barrierlab.simulation.intervals import Estimate
from barrierlab.simulation.judging import Verdict
from barrierlab.simulation.loop import Loop
from barrierlab.simulation.samplers.base import Rates, Sampler, weighted_rates
from barrierlab.simulation.samplers.rare.mixture import Mixture
from barrierlab.simulation.samplers.rare.noise import Noise, noise_of
from barrierlab.simulation.samplers.rare.rivals import twin_columns
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task
from barrierlab.simulation.worker import Chain

# Tilts for importance sampling, mild to strong. Each is capped by the equivocation that it adds, as
# a fraction of the redundancy. One that raises a single kind of error is also capped by its KL
# divergence from the true channel, in nats a frame.
_CAPS = ((0.35, 1.0), (0.52, 3.5), (0.68, 7.0))
_GROUP = (0,)
_TWIN_SHARE = 0.1


class Screen(NamedTuple):
    """What all trials of one search have in common.

    Attributes:
        strengths: (tilts, kinds), for `Noise.tilted`.
    """

    channel: Channel
    strengths: np.ndarray
    seed: int

    @classmethod
    def of(cls, channel: Channel, code: BarrierCode, redundancy: float, seed: int) -> "Screen":
        """Tilts at which codes like this one, with so many bits of redundancy, begin to fail.

        The odds of an error are raised to a power below 1, as in Gallager's bound. Raising all
        kinds finds the waterfall, and one alone the floor that too few checks in one layer leave.
        """
        noise = noise_of(channel, code)
        kinds, n = len(noise.bumps), code.n
        inputs = np.append(0.5, np.full(code.alphabet - 1, 0.5 / (code.alphabet - 1)))
        rates = (noise.chances * (noise.bumps > 0)).sum(axis=2).max(axis=1).clip(max=1 - 1e-9)
        powers = np.linspace(1, 0.02, 200)[:, None]
        raised = rates**powers / (rates**powers + (1 - rates) ** powers)
        path = ((raised - rates) / (1 - raised)).clip(0)
        chosen = []
        for alone in (None, *(range(kinds) if kinds > 1 else ())):
            strengths = path if alone is None else path * (np.arange(kinds) == alone)
            tables = noise.tilted(strengths)
            nats = n * _equivocation(tables, inputs)
            divergence = n * ((tables * np.log(noise.ratios(tables))).sum(axis=2) @ inputs)
            for fraction, furthest in _CAPS:
                allowed = nats - (alone is not None) * nats[0] <= fraction * redundancy * math.log(
                    2
                )
                allowed &= (alone is None) | (divergence <= furthest)
                chosen.append(strengths[max(int(np.cumprod(allowed).sum()) - 1, 0)])
        return cls(channel, np.array(chosen).reshape(len(chosen), kinds), seed)


def _equivocation(tables: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """H(sent | output) in nats a symbol, for each table."""
    from scipy.special import entr

    joint = tables * inputs[:, None]
    return entr(joint).sum(axis=(1, 2)) - entr(joint.sum(axis=1)).sum(axis=1)


def trial_frames(n: int) -> int:
    """The frames of one trial."""
    return 10 * min(64, max(2, 2**13 // n))


def run_trial(code: BarrierCode, decoder: Decoder, screen: Screen, number: int) -> np.ndarray:
    """Two estimates of the BLER from `trial_frames` frames: one unbiased, and one of the floor."""
    task, decode, noise, twins = _prepared(code, decoder, screen.channel)
    sampler = _ScreeningSampler(task, noise, twins, screen, number)
    stop = Stop(errors=None, frames=trial_frames(code.n))
    loop = Loop(sampler, stop, InlineExecutor(), 1, Tally(), Chain(sampler, task.code, decode))
    for _ in loop.steps():
        pass
    return np.array([sampler.estimate(loop.tally).value, loop.tally.state["floor"] / stop.frames])


@functools.lru_cache(maxsize=32)
def _prepared(
    code: BarrierCode, decoder: Decoder, channel: Channel
) -> tuple[Task, Decode, Noise, np.ndarray]:
    """A worker keeps the candidates that it has met set up."""
    task = Task(code=code, channel=channel, decoder=decoder, messages="payload")
    return task, decoder.prepare(code), noise_of(channel, code), twin_columns(code)


class _ScreeningSampler(Sampler):
    """One batch, with common random numbers: differences between codes show sooner than rates."""

    def __init__(
        self, task: Task, noise: Noise, twins: np.ndarray, screen: Screen, number: int
    ) -> None:
        super().__init__(task)
        self._noise, self._seeds = noise, np.random.SeedSequence([screen.seed, number])
        # The last frames go to the code's twin columns, or else to the middle tilt once more.
        tilts, cores = len(screen.strengths), len(twins) * len(noise.pushes)
        shares = [np.full(tilts, (1 - _TWIN_SHARE) / tilts), np.full(cores or 1, _TWIN_SHARE)]
        shares[1] /= len(shares[1])
        strengths = screen.strengths if cores else screen.strengths[[*range(tilts), 1]]
        self._mixture = Mixture(strengths, twins, np.concatenate(shares))

    def next_round(self, tally: Tally) -> State:
        return {"pending": [_GROUP]}

    def batches(self, tally: Tally) -> Iterator[Batch]:
        frames = trial_frames(self.task.code.n)
        yield Batch(_GROUP, 0, frames, 0, frames)

    def propose(self, code: Code, batch: Batch) -> Proposal:
        of_words, of_noise = map(np.random.default_rng, self._seeds.spawn(2))
        words = self.task.draw_words(code, batch.size, of_words)
        # The i-th zero of a frame has the same luck in every code, as has its i-th other symbol.
        ranks = np.stack([words == 0, words != 0]).cumsum(axis=2) - 1
        lucks = np.take_along_axis(of_noise.random(ranks.shape), ranks, axis=2)
        return self._mixture.propose(self._noise, words, of_noise, np.where(words == 0, *lucks))

    def observe(self, code: Code, batch: Batch, frames: Proposal, verdict: Verdict) -> Any:
        """The sum of the weights of the frames that were lost to a likelier codeword.

        The errors outside the two words' differences played no part. Weighing a frame by those
        inside alone shows a few light codewords far sooner.
        """
        strengths, _, shares = self._mixture
        sent, words = frames.sent[verdict.failed], verdict.words
        levels, truth = frames.levels[verdict.failed], self._noise.chances
        # The fixed encoder leaves some codewords out, but the decoder does not know which.
        with np.errstate(divide="ignore"):
            priors = np.where(np.arange(code.alphabet) == 0, math.log(code.alphabet - 1), 0)
            scores = np.log(truth) + priors[:, None]
        is_likelier = scores[words, levels].sum(axis=1) >= scores[sent, levels].sum(axis=1) - 1e-6
        beaten = is_likelier & code.contains(words) & (words != sent).any(axis=1)
        beaten &= frames.sources[verdict.failed] < len(strengths)
        logs = np.log(self._noise.ratios(self._noise.tilted(strengths)))
        inside = (logs[:, sent[beaten], levels[beaten]] * (words != sent)[beaten]).sum(axis=2)
        return float((1 / (shares[: len(logs)] @ np.exp(inside.clip(max=690)))).sum())

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        return {"pending": [], "floor": observed}

    @classmethod
    def estimate(cls, tally: Tally) -> Estimate:
        counts = tally.groups[_GROUP]
        return Estimate(counts.error_weight / counts.frames, 0.0, 1.0)

    @classmethod
    def rates(cls, tally: Tally) -> Rates:
        return weighted_rates(tally.groups[_GROUP])
