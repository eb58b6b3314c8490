"""Seeded tests of a channel's declarations against a sample of its noise.

Each returns "" or what is wrong, as the end of a sentence that starts with the channel.
"""

import math
from collections.abc import Callable

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.core.channel import Declaration, Link
from barrierlab.core.received import Received

_SIGMAS = 6  # Every run makes these tests, so a false alarm must be very rare.
_SIGNIFICANCE = 1e-10  # of each of the hundreds of tails that one test of independence looks at
_POSTERIOR_BINS = (0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)
_WINDOWS = (2, 4, 16, 64)  # symbols
_WEAKEST_SHARES = (0.002, 0.05, 0.5)
_QUANTISATION_NATS = 0.003
_MEAN_CHANGES = 1.5  # between two words: with more, the outputs leave no doubt about the one sent


def memoryless_fault(link: Link, sent: np.ndarray) -> str:
    """Whether independent, uniform symbols meet independent noise, with the law that is stated."""
    received = link.transmit(sent, np.random.default_rng(1))
    logs, symbols, sent = (
        np.delete(each, link.code.punctured, axis=1)
        for each in (received.log_likelihoods, received.symbols, sent)
    )
    margins = _margins(sent, logs)
    limits = np.quantile(margins, _WEAKEST_SHARES, method="lower")
    events = [symbols != sent, *(margins < limit for limit in limits)]
    if not all(map(_are_independent, events)):
        return "is declared `memoryless`, but its errors are not independent and evenly spread"
    return likelihood_fault(sent, logs, link.channel.transition_matrix(link.code))


def _margins(sent: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio of each symbol that was sent to its likeliest rival."""
    is_sent = sent[..., None] == np.arange(logs.shape[2])
    own = logs[is_sent].reshape(sent.shape).clip(min=np.finfo(np.float32).min)
    return np.asarray(own - np.where(is_sent, -np.inf, logs).max(axis=2))


def _are_independent(events: np.ndarray) -> bool:
    """Whether the counts are binomial: in short windows, in each frame, and at each position."""
    frames, n = events.shape
    groups = [events, events.T]
    for width in _WINDOWS:
        if width < n:
            groups.append(events[:, : n - n % width].reshape(frames * (n // width), width))
    return all(_are_binomial(each.sum(axis=1), each.shape[1]) for each in groups)


def _are_binomial(counts: np.ndarray, trials: int) -> bool:
    """For each count that occurs: whether neither too many nor too few others exceed it."""
    from scipy.special import bdtr, bdtrc

    levels = np.union1d(counts - 1, counts)
    chances = bdtrc(levels, trials, counts.mean() / trials)
    above = len(counts) - np.searchsorted(np.sort(counts), levels, side="right")
    tails = bdtr(above, len(counts), chances), bdtrc(above - 1, len(counts), chances)
    return bool(np.min(tails) > _SIGNIFICANCE)


def likelihood_fault(sent: np.ndarray, logs: np.ndarray, transitions: np.ndarray | None) -> str:
    """Of the symbols given a posterior near x, a share x must be the ones that were sent."""
    is_sent = sent[..., None] == np.arange(logs.shape[2])
    if not np.isfinite(logs[is_sent]).all():
        return "gave the symbol that was sent a likelihood of 0"
    prior = is_sent.mean(axis=(0, 1))
    posteriors = np.exp(logs - logs.max(axis=2, keepdims=True)) * prior
    posteriors /= posteriors.sum(axis=2, keepdims=True)
    frames, bins = len(sent), len(_POSTERIOR_BINS) + 1
    for symbol in range(len(prior)):
        chance = posteriors[..., symbol].ravel()
        cell = np.arange(frames).repeat(sent.shape[1]) * bins + np.digitize(chance, _POSTERIOR_BINS)
        excess, variance = (
            np.bincount(cell, weights, frames * bins).reshape(frames, bins)
            for weights in (is_sent[..., symbol].ravel() - chance, chance * (1 - chance))
        )
        # The spread between frames covers a channel with memory.
        sigma = np.sqrt(np.maximum(variance.sum(axis=0), frames * excess.var(axis=0)))
        if not (abs(excess.sum(axis=0)) <= _SIGMAS * (sigma + 1)).all():
            return f"gave likelihoods of the symbol {symbol} that do not match its noise"
    if transitions is None:
        return ""
    seen = -np.log(posteriors[is_sent]).reshape(sent.shape)
    return _matrix_fault(np.asarray(transitions, np.float64), prior, seen)


def _matrix_fault(matrix: np.ndarray, prior: np.ndarray, surprises: np.ndarray) -> str:
    """Whether the matrix gives the H(sent | output) that is the mean of the surprises, in nats."""
    is_shaped = matrix.ndim == 2 and len(matrix) == len(prior)
    if not (is_shaped and matrix.min() >= 0 and abs(matrix.sum(axis=1) - 1).max() < 1e-4):
        return (
            "gave a transition matrix whose rows are not a probability distribution for each symbol"
        )
    joint = prior[:, None] * matrix
    symbols, outputs = np.nonzero(joint)
    mass = joint[symbols, outputs]
    stated = -np.log(mass / joint.sum(axis=0)[outputs])
    entropy = mass @ stated
    # A sample that met few errors has too small a spread of its own.
    variance = max(
        surprises.mean(axis=1).var(), mass @ (stated - entropy) ** 2 / surprises.shape[1]
    )
    allowed = _SIGMAS * math.sqrt(variance / len(surprises)) + _QUANTISATION_NATS
    if abs(surprises.mean() - entropy) > allowed:
        return "gave a transition matrix that does not match its noise"
    return ""


def tilt_fault(link: Link, sent: np.ndarray) -> str:
    """Whether `corrupt_with` and `corrupt` make as many errors, as bunched and as confident."""

    def measures(batch: Received) -> np.ndarray:
        logs = batch.log_likelihoods
        own = np.take_along_axis(logs, sent[..., None], axis=2)[..., 0]
        posteriors = np.exp(own - np.logaddexp.reduce(logs, axis=2))
        wrong = batch.symbols != sent
        neighbours = wrong & np.roll(wrong, 1, axis=1)
        each = [wrong & (sent == 0), wrong & (sent > 0), neighbours, posteriors]
        return np.asarray(np.stack(each).sum(axis=2))

    rng = np.random.default_rng(2)
    normals = rng.standard_normal(sent.shape, np.float32)
    made = link.receive(link.channel.corrupt_with(read_only(sent), normals, link.code, rng))
    differences = measures(link.transmit(sent, rng)) - measures(made)
    allowed = _SIGMAS * (differences.std(axis=1) * math.sqrt(len(sent)) + 1)
    if (abs(differences.sum(axis=1)) <= allowed).all():
        return ""
    return "has a `corrupt_with` whose noise is not that of `corrupt`"


def word_likelihood_fault(link: Link, words: np.ndarray) -> str:
    """Send either of two words that differ in a few symbols. The odds given must be fair."""
    rng, (frames, n), size = np.random.default_rng(3), words.shape, link.code.alphabet
    changes = rng.integers(1, size, words.shape) * (rng.random(words.shape) * n < _MEAN_CHANGES)
    rivals = (words + changes) % size
    chosen = rng.integers(2, size=(frames, 1))
    outputs = link.corrupt(np.where(chosen, rivals, words), rng)
    logs = np.stack([link.word_log_likelihood(outputs, each) for each in (words, rivals)], axis=1)
    if likelihood_fault(chosen, logs[:, None], None):
        return "has a `word_log_likelihood` that does not match its noise"
    return ""


TESTS: dict[Declaration, Callable[[Link, np.ndarray], str]] = {
    "memoryless": memoryless_fault,
    "corrupt_with": tilt_fault,
    "word_log_likelihood": word_likelihood_fault,
}
"""For each declaration. A test takes words of independent, uniform symbols."""
