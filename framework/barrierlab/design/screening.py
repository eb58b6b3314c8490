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
from barrierlab.design.families.short import MAX_SHORT_LENGTH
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
# For a given BLER, each tilt's KL divergence from the true channel, over -ln BLER.
# The rest of that is the decoder's own bad luck, so few frames fail even there.
_AIMS = (0.3, 0.42, 0.54, 0.66, 0.8, 1.0)
_TRIAL_EFFORT, _FEWEST_FRAMES = 0.5, 20  # A trial cannot be cut short, so none may be long.
_GROUP = (0,)
_TWIN_SHARE = 0.1


class Screen(NamedTuple):
    """What all trials of one search have in common.

    Attributes:
        strengths: (tilts, kinds), for `Noise.tilted`.
        frames: Of one trial.
        weighs_rivals: Whether to estimate the floor too, from the likelier codewords that are met.
    """

    channel: Channel
    strengths: np.ndarray
    seed: int
    frames: int
    weighs_rivals: bool = False

    @classmethod
    def aimed(cls, channel: Channel, code: Code, nats: float, seed: int) -> "Screen":
        """Tilts about the one that a waterfall at BLER exp(-nats) comes from."""
        noise, inputs = noise_of(channel, code), np.full(code.alphabet, 1 / code.alphabet)
        tables = noise.tilted(path := noise.tilt_path())
        divergence = code.n * ((tables * np.log(noise.ratios(tables))).sum(axis=2) @ inputs)
        places = np.searchsorted(np.maximum.accumulate(divergence), nats * np.array(_AIMS))
        frames = 10 * min(64, max(13, 2**17 // code.n))
        return cls(channel, path[places.clip(max=len(path) - 1)], seed, frames)

    @classmethod
    def of(cls, channel: Channel, code: BarrierCode, redundancy: float, seed: int) -> "Screen":
        """For hard outputs: tilts at which short codes with so many redundant bits begin to fail.

        Raising all kinds of error finds the waterfall, and one alone the floor that too few checks
        in one layer leave.
        """
        noise = noise_of(channel, code)
        kinds, n, path = len(noise.bumps), code.n, noise.tilt_path()
        inputs = np.append(0.5, np.full(code.alphabet - 1, 0.5 / (code.alphabet - 1)))
        chosen, frames = [], 10 * min(64, max(2, 2**13 // n))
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
        return cls(channel, np.array(chosen).reshape(len(chosen), kinds), seed, frames, True)

    def within(self, frame_effort: float) -> "Screen":
        """With fewer frames, for a decoder that is slow."""
        most = max(int(_TRIAL_EFFORT / frame_effort), _FEWEST_FRAMES)
        return self._replace(frames=min(self.frames, most))


def _equivocation(tables: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """H(sent | output) in nats a symbol, for each table."""
    from scipy.special import entr

    joint = tables * inputs[:, None]
    return entr(joint).sum(axis=(1, 2)) - entr(joint.sum(axis=1)).sum(axis=1)


def run_trial(code: Code, decoder: Decoder, screen: Screen, number: int) -> np.ndarray:
    """(2, 2): two estimates of the BLER from one trial, one unbiased and one of the floor.

    Each is split into the words whose indicator word was lost, and the others.
    """
    task, decode, noise, twins = _prepared(code, decoder, screen.channel)
    sampler = _ScreeningSampler(task, noise, twins, screen, number)
    stop = Stop(errors=None, frames=screen.frames)
    loop = Loop(sampler, stop, InlineExecutor(), 1, Tally(), Chain(sampler, task.code, decode))
    for _ in loop.steps():
        pass
    return np.array(loop.tally.state["weights"]) / screen.frames


@functools.lru_cache(maxsize=16)
def _prepared(
    code: Code, decoder: Decoder, channel: Channel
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
        self._weighs_rivals = screen.weighs_rivals
        # Which frames of a long code fail has too little in common with another's to be worth it.
        self._frames, self._shares_noise = screen.frames, task.code.n <= MAX_SHORT_LENGTH
        # The last frames go to the code's twin columns, or else to the middle tilt once more.
        tilts, cores = len(screen.strengths), len(twins) * len(noise.pushes)
        shares = [np.full(tilts, (1 - _TWIN_SHARE) / tilts), np.full(cores or 1, _TWIN_SHARE)]
        shares[1] /= len(shares[1])
        strengths = screen.strengths if cores else screen.strengths[[*range(tilts), 1]]
        self._mixture = Mixture(strengths, twins, np.concatenate(shares))

    def next_round(self, tally: Tally) -> State:
        return {"pending": [_GROUP]}

    def batches(self, tally: Tally) -> Iterator[Batch]:
        yield Batch(_GROUP, 0, self._frames, 0, self._frames)

    def propose(self, code: Code, batch: Batch) -> Proposal:
        of_words, of_noise = map(np.random.default_rng, self._seeds.spawn(2))
        words = self.task.draw_words(code, batch.size, of_words)
        if not self._shares_noise:
            return self._mixture.propose(self._noise, words, of_noise)
        # The i-th zero of a frame has the same luck in every code, as has its i-th other symbol.
        ranks = np.stack([words == 0, words != 0]).cumsum(axis=2) - 1
        lucks = np.take_along_axis(of_noise.random(ranks.shape), ranks, axis=2)
        return self._mixture.propose(self._noise, words, of_noise, np.where(words == 0, *lucks))

    def observe(self, code: Code, batch: Batch, frames: Proposal, verdict: Verdict) -> Any:
        """By layer, the weights of the frames that were lost; and of those lost to a likelier word.

        The errors outside the two words' differences played no part. Weighing a frame by those
        inside alone shows a few light codewords far sooner.
        """
        strengths, _, shares = self._mixture
        sent, words = frames.sent[verdict.failed], verdict.words
        layers = ((words == 0) == (sent == 0)).all(axis=1).astype(int)
        lost = np.bincount(layers, frames.weights[verdict.failed], 2)
        if not self._weighs_rivals:
            return [lost, np.zeros(2)]
        levels = frames.levels[verdict.failed]
        received = self.task.channel.prepare(code).receive(frames.outputs[verdict.failed])
        # The fixed encoder leaves some codewords out, but the decoder does not know which.
        theirs, ours = (
            received.log_likelihood_of(each) + (each == 0).sum(axis=1) * math.log(code.alphabet - 1)
            for each in (words.clip(0), sent)
        )
        is_likelier = theirs >= ours - 1e-6
        beaten = is_likelier & code.contains(words) & (words != sent).any(axis=1)
        beaten &= frames.sources[verdict.failed] < len(strengths)
        logs = np.log(self._noise.ratios(self._noise.tilted(strengths)))
        inside = (logs[:, sent[beaten], levels[beaten]] * (words != sent)[beaten]).sum(axis=2)
        weights = 1 / (shares[: len(logs)] @ np.exp(inside.clip(max=690)))
        return [lost, np.bincount(layers[beaten], weights, 2)]

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        return {"pending": [], "weights": observed}

    @classmethod
    def estimate(cls, tally: Tally) -> Estimate:
        counts = tally.groups[_GROUP]
        return Estimate(counts.error_weight / counts.frames, 0.0, 1.0)

    @classmethod
    def rates(cls, tally: Tally) -> Rates:
        return weighted_rates(tally.groups[_GROUP])
