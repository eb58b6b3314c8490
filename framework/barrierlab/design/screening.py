"""Quick trials of candidate codes: importance sampling from a few tilts, on shared noise."""

import functools
import math
from typing import NamedTuple

import numpy as np

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoder
from barrierlab.core.received import Received
from barrierlab.design.families.short import MAX_SHORT_LENGTH
from barrierlab.simulation.judging import TIE_NATS, is_block_error
from barrierlab.simulation.samplers.rare.laws import DiscreteLaw, Law, NormalLaw
from barrierlab.simulation.samplers.rare.mixture import Mixture
from barrierlab.simulation.samplers.rare.noise import CellNoise, Noise
from barrierlab.simulation.samplers.rare.paths import cell_path_count, paths_of
from barrierlab.simulation.samplers.rare.search import twin_columns
from barrierlab.simulation.samplers.rare.states import StateNoise, noise_of
from barrierlab.simulation.task import Task

# Tilts for importance sampling, mild to strong. Each is capped by the equivocation that it adds, as
# a fraction of the redundancy. One that raises a single kind of error is also capped by its KL
# divergence from the true channel, in nats per frame.
_CAPS = ((0.35, 1.0), (0.52, 3.5), (0.68, 7.0))
# For a given BLER, each tilt's KL divergence from the true channel, over -ln BLER.
# The decoder fails on only some of such noise, which makes up the rest.
_AIMS = (0.3, 0.42, 0.54, 0.66, 0.8, 1.0)
_TRIAL_EFFORT, _MIN_FRAMES = 0.5, 20  # A trial cannot be cut short, so none may be long.
_TWIN_SHARE = 0.1  # of the frames, whose errors fall on equal columns if the code has any


class Screen(NamedTuple):
    """What all trials of one search have in common.

    Attributes:
        strengths: (tilts, kinds), for `Noise.law`.
        frames: Of one trial.
        weighs_rivals: Whether to estimate the floor too, from the likelier codewords that are met.
        assume: The decoder's channel, if that is another.
    """

    channel: Channel
    strengths: np.ndarray
    seed: int
    frames: int
    weighs_rivals: bool = False
    assume: Channel | None = None

    @classmethod
    def for_bler(cls, channel: Channel, code: Code, nats: float, seed: int) -> "Screen":
        """Tilts about the one that a waterfall at BLER exp(-nats) comes from."""
        noise = noise_of(channel, code)
        draws = noise.kind_count - noise.cell.kind_count
        chosen = [_aimed(noise, np.pad(noise.cell.tilt_path(), ((0, 0), (0, draws))), nats)]
        if draws:
            chosen += [
                _aimed(noise, path, nats)[::2] for path in paths_of(noise)[cell_path_count(noise) :]
            ]
        frames = 10 * min(64, max(13, 2**17 // code.n))
        return cls(channel, np.vstack(chosen), seed, frames)

    @classmethod
    def for_redundancy(cls, channel: Channel, code: Code, bits: float, seed: int) -> "Screen":
        """For hard outputs: tilts at which short codes with so many redundant bits begin to fail.

        Raising all kinds of error finds the waterfall, and one alone the floor that too few checks
        in one layer leave.
        """
        noise = noise_of(channel, code).cell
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
        return cls(channel, np.array(chosen).reshape(len(chosen), kinds), seed, frames, True)

    def within(self, frame_effort: float) -> "Screen":
        """With fewer frames, for a decoder that is slow."""
        most = max(int(_TRIAL_EFFORT / frame_effort), _MIN_FRAMES)
        return self._replace(frames=min(self.frames, most))


def _aimed(noise: Noise, path: np.ndarray, nats: float) -> np.ndarray:
    """The tilts of a path that lie at the `_AIMS`."""
    cell, (of_cell, of_draws) = noise.cell, np.hsplit(path, [noise.cell.kind_count])
    inputs = np.full(noise.code.alphabet, 1 / noise.code.alphabet)
    divergence = noise.code.n * _divergence(cell, cell.tilted(of_cell), inputs)
    if isinstance(noise, StateNoise):
        for name, strengths in zip(noise.kinds, of_draws.T, strict=True):
            laws, true = noise.tilted_draw(name, strengths), noise.state.chances[name]
            logs = np.log(cell.ratios(laws, true))
            divergence += noise.state.counts[name] * (laws * logs).sum(axis=1)
    places = np.searchsorted(np.maximum.accumulate(divergence), nats * np.array(_AIMS))
    return np.asarray(path[places.clip(max=len(path) - 1)])


def _divergence(noise: CellNoise, tables: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The KL divergence from the true channel in nats per symbol, for each table."""
    from scipy.special import xlogy

    return np.asarray(xlogy(tables, noise.ratios(tables)).sum(axis=2) @ inputs)


def _equivocation(tables: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """H(sent | output) in nats per symbol, for each table."""
    from scipy.special import entr

    joint = tables * inputs[:, None]
    return entr(joint).sum(axis=(1, 2)) - entr(joint.sum(axis=1)).sum(axis=1)


def run_trial(code: Code, decoder: Decoder, screen: Screen, number: int) -> np.ndarray:
    """(2, 2): two estimates of the BLER from one trial, one unbiased and one of the floor.

    Each is split into the words whose indicator word was lost, and the others.
    """
    task, decode, noise, twins = _prepared(code, decoder, screen.channel)
    word_rng, noise_rng = (np.random.default_rng([screen.seed, number, each]) for each in (0, 1))
    sent = task.draw_words(code, screen.frames, word_rng)
    laws = [noise.law(strengths) for strengths in screen.strengths]
    # The last frames go to the code's twin columns, if it has any.
    on_twins = round(_TWIN_SHARE * len(sent)) if len(twins.cores) else 0
    ends = np.linspace(0, len(sent) - on_twins, len(laws) + 1, dtype=int)[1:]
    *parts, last = np.split(sent, ends)
    drawn = [_tilted(law, words, noise_rng) for law, words in zip(laws, parts, strict=True)]
    if on_twins:
        drawn.append(twins.draw(noise, last, noise_rng).noise)
    values = np.vstack(drawn)
    believed = screen.assume or screen.channel
    received = believed.prepare(code).receive(noise.outputs(sent, values, noise_rng))
    decoded = decode(received)
    failed = np.flatnonzero(is_block_error(sent, decoded))
    sent, values, words = sent[failed], values[failed], decoded.words[failed]

    frames = np.array([len(part) for part in parts])
    logs = np.array([law.log_ratios(noise.true_law, sent, values) for law in laws])
    densities = _density(frames, logs)
    if on_twins:
        densities += on_twins * twins.ratios(noise, sent, values)
    layers = ((words == 0) == (sent == 0)).all(axis=1).astype(int)
    estimates = np.stack([np.bincount(layers, 1 / densities, 2), np.zeros(2)])
    if screen.weighs_rivals:
        # The errors outside the two words' differences played no part. Weighing a frame by those
        # inside alone shows a few light codewords far sooner.
        beaten = _is_beaten(code, received[failed], sent, words) & (failed < frames.sum())
        tables = np.log(noise.cell.ratios(noise.cell.tilted(screen.strengths)))
        logs = (tables[:, sent, noise.cell.levels(values)] * (words != sent)).sum(axis=2)
        estimates[1] = np.bincount(layers, beaten / _density(frames, logs), 2)
    return estimates


@functools.lru_cache(maxsize=16)
def _prepared(
    code: Code, decoder: Decoder, channel: Channel
) -> tuple[Task, Decode, Noise, Mixture]:
    """A worker keeps the candidates that it has met set up."""
    task = Task(code=code, channel=channel, decoder=decoder, messages="payload")
    noise, twins = noise_of(channel, code), np.array(twin_columns(code), np.int32).reshape(-1, 2)
    shares = np.ones((len(twins), len(noise.pushes)))
    mixture = Mixture(twins, shares / (shares.size or 1))
    return task, task.chosen_decoder.prepare(code), noise, mixture


def _tilted(law: Law, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Noise with common random numbers: differences between codes show sooner than their rates."""
    if words.shape[1] > MAX_SHORT_LENGTH or not isinstance(law, DiscreteLaw | NormalLaw):
        # Which frames of a long code fail has too little in common with another's to be worth it.
        return law.draw(words, rng)
    # The i-th zero of a frame gets the same number in every code, as does its i-th other symbol.
    ranks = np.stack([words == 0, words != 0]).cumsum(axis=2) - 1
    uniforms = np.take_along_axis(rng.random(ranks.shape), ranks, axis=2)
    return law.quantiles(words, np.where(words == 0, *uniforms))


def _density(frames: np.ndarray, log_ratios: np.ndarray) -> np.ndarray:
    """For each frame, the sum over the tilts of their numbers of frames times their ratios."""
    return np.asarray((frames[:, None] * np.exp(log_ratios.clip(-690, 690))).sum(axis=0))


def _is_beaten(code: Code, received: Received, sent: np.ndarray, words: np.ndarray) -> np.ndarray:
    """Whether each answer is another codeword that is at least as probable as the one sent."""
    # The fixed encoder leaves some codewords out, but the decoder does not know which.
    theirs, ours = (
        received.log_likelihood_of(each) + (each == 0).sum(axis=1) * math.log(code.alphabet - 1)
        for each in (words.clip(0), sent)
    )
    return np.asarray(
        (theirs >= ours - TIE_NATS) & code.contains(words) & (words != sent).any(axis=1)
    )
