"""The contract of a channel."""

import math

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.received import Received
from barrierlab.testing.contract import SIGMAS, are_laws, contract, require, same, seeded

_NOISY_SYMBOLS = 400_000
_POSTERIOR_BINS = (0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)


def check_channel(channel: Channel, code: Code) -> None:
    """Check a channel: above all, that its likelihoods fit its noise.

    Args:
        channel: The channel to check.
        code: A code that it can carry.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_channel(bl.make_channel("bsc"), bl.make_code("hamming"))
    """
    with contract(channel, Channel) as twin:
        link = channel.prepare(code)
        # Shuffled, so that every position has the same law of symbols.
        sent = seeded().permuted(code.draw(max(200, _NOISY_SYMBOLS // code.n), seeded()), axis=1)
        original = sent.copy()
        outputs = link.corrupt(sent, seeded(1))
        saved = outputs.copy()
        link.corrupt(sent, seeded(2))
        require(np.array_equal(outputs, saved), "overwrote earlier outputs; return a new array")
        received = link.receive(outputs)
        intact = np.array_equal(sent, original) and np.array_equal(outputs, saved)
        require(intact, "wrote into its input")
        again = twin.prepare(code).corrupt(sent, seeded(1))
        require(np.array_equal(again, saved), "used randomness other than the `rng` it was given")
        few = link.receive(outputs[3:6]).log_likelihoods
        require(same(few, received.log_likelihoods[3:6]), "read a frame by its neighbours")
        require(len(link.transmit(sent[:0], seeded())) == 0, "mishandled an empty batch")
        if channel.erases_only:
            right = (received.symbols == sent) | (received.symbols == ERASED)
            require(right.all(), "sets `erases_only`, but changed a symbol")
        carried = np.setdiff1d(np.arange(code.n), code.punctured)
        logs = received.log_likelihoods[:, carried]
        _check_likelihoods(sent[:, carried], logs, channel.transition_matrix(code))
        if type(channel).corrupt_with is not Channel.corrupt_with:
            normals = seeded(4).standard_normal(sent.shape, np.float32)
            made = link.receive(channel.corrupt_with(sent, normals, code, seeded(5)))
            _check_same_noise(sent, received, made)


def _check_same_noise(sent: np.ndarray, first: Received, second: Received) -> None:
    """Two batches agree in how many symbols are wrong, and in how likely the sent ones look."""

    def measures(batch: Received) -> np.ndarray:
        logs = batch.log_likelihoods
        own = np.take_along_axis(logs, sent[..., None], axis=2)[..., 0]
        posteriors = np.exp(own - np.logaddexp.reduce(logs, axis=2))
        wrong = batch.symbols != sent
        return np.stack([wrong & (sent == 0), wrong & (sent > 0), posteriors]).sum(axis=2)

    differences = measures(first) - measures(second)
    allowed = SIGMAS * (differences.std(axis=1) * math.sqrt(len(sent)) + 1)
    alike = (abs(differences.sum(axis=1)) <= allowed).all()
    require(alike, "has a `corrupt_with` whose noise is not that of `corrupt`")


def _check_likelihoods(sent: np.ndarray, logs: np.ndarray, transitions: np.ndarray | None) -> None:
    """Of the symbols given a posterior near x, a share x must be the ones that were sent."""
    is_sent = sent[..., None] == np.arange(logs.shape[2])
    require(np.isfinite(logs[is_sent]).all(), "called the symbol that was sent impossible")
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
        fits = (abs(excess.sum(axis=0)) <= SIGMAS * (sigma + 1)).all()
        require(fits, f"gave likelihoods of the symbol {symbol} that do not match its noise")
    if transitions is not None:
        matrix = np.asarray(transitions, np.float64)
        shaped = matrix.ndim == 2 and len(matrix) == len(prior) and are_laws(matrix)
        require(shaped, "gave a transition matrix that is not a law of outputs for each symbol")
        joint = prior[:, None] * matrix
        symbols, outputs = np.nonzero(joint)
        mass = joint[symbols, outputs]
        stated = -(mass * np.log(mass / joint.sum(axis=0)[outputs])).sum()
        seen = -np.log(posteriors[is_sent]).reshape(sent.shape).mean(axis=1)
        # Both are H(sent | output) in nats. The constant leaves room for a quantisation.
        fits = abs(seen.mean() - stated) <= SIGMAS * seen.std() / math.sqrt(frames) + 0.003
        require(fits, "gave a transition matrix that does not match its noise")
