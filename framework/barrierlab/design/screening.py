"""Quick trials of candidate codes: importance sampling from a few tilts, on shared noise."""

import functools
import math
from typing import NamedTuple

import numpy as np

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoder
from barrierlab.design.families.short import MAX_SHORT_LENGTH
from barrierlab.simulation.judging import is_block_error
from barrierlab.simulation.samplers.rare.laws import Law
from barrierlab.simulation.samplers.rare.noise import Noise, noise_of
from barrierlab.simulation.task import Task

# Tilts for importance sampling, mild to strong. Each is capped by the equivocation that it adds, as
# a fraction of the redundancy. One that raises a single kind of error is also capped by its KL
# divergence from the true channel, in nats per frame.
_CAPS = ((0.35, 1.0), (0.52, 3.5), (0.68, 7.0))
# For a given BLER, each tilt's KL divergence from the true channel, over -ln BLER.
# The decoder fails on only some of such noise, which makes up the rest.
_AIMS = (0.3, 0.42, 0.54, 0.66, 0.8, 1.0)
_TRIAL_EFFORT, _MIN_FRAMES = 0.5, 20  # A trial cannot be cut short, so none may be long.


class Screen(NamedTuple):
    """What all trials of one search have in common.

    Attributes:
        strengths: (tilts, kinds), for `Noise.tilted`.
        frames: Of one trial.
    """

    channel: Channel
    strengths: np.ndarray
    seed: int
    frames: int

    @classmethod
    def for_bler(cls, channel: Channel, code: Code, nats: float, seed: int) -> "Screen":
        """Tilts about the one that a waterfall at BLER exp(-nats) comes from."""
        noise, inputs = noise_of(channel, code), np.full(code.alphabet, 1 / code.alphabet)
        path = noise.tilt_path()
        divergence = code.n * _divergence(noise, noise.tilted(path), inputs)
        places = np.searchsorted(np.maximum.accumulate(divergence), nats * np.array(_AIMS))
        frames = 10 * min(64, max(13, 2**17 // code.n))
        return cls(channel, path[places.clip(max=len(path) - 1)], seed, frames)

    @classmethod
    def for_redundancy(cls, channel: Channel, code: Code, bits: float, seed: int) -> "Screen":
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
            equivocation = n * _equivocation(tables, inputs)
            if alone is not None:
                equivocation -= equivocation[0]
            divergence = n * _divergence(noise, tables, inputs)
            for fraction, furthest in _CAPS:
                allowed = equivocation <= fraction * bits * math.log(2)
                if alone is not None:
                    allowed &= divergence <= furthest
                chosen.append(strengths[max(int(np.cumprod(allowed).sum()) - 1, 0)])
        return cls(channel, np.array(chosen).reshape(len(chosen), kinds), seed, frames)

    def within(self, frame_effort: float) -> "Screen":
        """With fewer frames, for a decoder that is slow."""
        most = max(int(_TRIAL_EFFORT / frame_effort), _MIN_FRAMES)
        return self._replace(frames=min(self.frames, most))


def _divergence(noise: Noise, tables: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The KL divergence from the true channel in nats per symbol, for each table."""
    return np.asarray((tables * np.log(noise.ratios(tables))).sum(axis=2) @ inputs)


def _equivocation(tables: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """H(sent | output) in nats per symbol, for each table."""
    from scipy.special import entr

    joint = tables * inputs[:, None]
    return entr(joint).sum(axis=(1, 2)) - entr(joint.sum(axis=1)).sum(axis=1)


def run_trial(code: Code, decoder: Decoder, screen: Screen, number: int) -> np.ndarray:
    """An unbiased estimate of the BLER in two parts: with a wrong indicator word, and the rest."""
    task, decode, noise = _prepared(code, decoder, screen.channel)
    word_rng, noise_rng = (np.random.default_rng([screen.seed, number, each]) for each in (0, 1))
    sent = task.draw_words(code, screen.frames, word_rng)
    laws = [noise.law(strengths) for strengths in screen.strengths]
    parts = np.split(sent, np.linspace(0, len(sent), len(laws) + 1, dtype=int)[1:-1])
    values = np.vstack([_tilted(*pair, noise_rng) for pair in zip(laws, parts, strict=True)])
    decoded = decode(screen.channel.prepare(code).receive(noise.outputs(sent, values, noise_rng)))
    failed = np.flatnonzero(is_block_error(sent, decoded))
    sent, values, words = sent[failed], values[failed], decoded.words[failed]

    # The balance heuristic: a frame is weighed against the mixture of all tilts.
    frames = np.array([len(part) for part in parts])
    logs = np.array([law.log_ratios(noise.true_law, sent, values) for law in laws])
    weights = 1 / (frames[:, None] * np.exp(logs.clip(-690, 690))).sum(axis=0)
    has_indicator = ((words == 0) == (sent == 0)).all(axis=1)
    return np.array([weights[~has_indicator].sum(), weights[has_indicator].sum()])


@functools.lru_cache(maxsize=16)
def _prepared(code: Code, decoder: Decoder, channel: Channel) -> tuple[Task, Decode, Noise]:
    """A worker keeps the candidates that it has met set up."""
    task = Task(code=code, channel=channel, decoder=decoder, messages="payload")
    return task, task.chosen_decoder.prepare(code), noise_of(channel, code)


def _tilted(law: Law, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Noise with common random numbers: differences between codes show sooner than their rates."""
    if words.shape[1] > MAX_SHORT_LENGTH:
        # Which frames of a long code fail has too little in common with another's to be worth it.
        return law.draw(words, rng)
    # The i-th zero of a frame gets the same number in every code, as does its i-th other symbol.
    ranks = np.stack([words == 0, words != 0]).cumsum(axis=2) - 1
    uniforms = np.take_along_axis(rng.random(ranks.shape), ranks, axis=2)
    return law.quantiles(words, np.where(words == 0, *uniforms))
