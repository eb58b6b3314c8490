"""Trains a scale and an offset for each iteration of `joint_min_sum`, with numpy alone.

    python examples/learned_weights.py [--quick]

The decoder is only ever run forwards, by an evolution strategy (Salimans et al. 2017). So what is
trained is the 8-bit decoder itself, with its rounding and saturation, and the loss is its count of
block errors. All candidates decode the same frames. Frames of another seed give the verdict.
"""

import argparse
import functools
import itertools
from collections.abc import Callable

import numpy as np

import barrierlab as bl

ITERATIONS = 8
STEP = 3 / 16  # nats, of the quantisation
TRAINING_SEED, VERDICT_SEED = 1, 2
BATCH = 10_000  # frames that are drawn at once
# The weights are a row of scales and a row of offsets, in nats. These have a value for each row.
LOWEST, HIGHEST = np.array([[0.3], [0.0]]), np.array([[1.0], [3.0]])
SPREAD = np.array([[0.05], [0.15]])  # of a probe: wider sees through more noise, and less detail
PROBES = 8  # pairs for each step
LEARNING_RATE = 2.0  # at the first step, in spreads; it falls to 0

CODE = bl.make_code(
    "composite",
    indicator=bl.make_code("ldpc", n=192, k=153),
    residual=bl.make_code("ldpc", n=192, k=96),
)
CHANNEL = bl.make_channel("barrier", p=0.001, q=0.03)


def decoder_of(weights: np.ndarray) -> bl.Decoder:
    """The decoder with these weights, rounded as they are printed."""
    scale, offset = weights.clip(LOWEST, HIGHEST)
    options = {"scale": scale.round(2), "offset": np.round(offset / STEP) * STEP}
    return bl.make_decoder("joint_min_sum", iterations=ITERATIONS, step=STEP, **options)


def hard_frames(frames: int, rng: np.random.Generator) -> tuple[np.ndarray, bl.Received]:
    """Of so many frames, those that two iterations do not decode. The rest would only cost time."""
    link = CHANNEL.prepare(CODE)
    decode = bl.make_decoder("joint_min_sum", iterations=2).prepare(CODE)
    words, outputs = [], []
    for _ in range(frames // BATCH):
        sent = CODE.draw(BATCH, rng)
        read = link.corrupt(sent, rng)
        is_hard = (decode(link.receive(read)).words != sent).any(axis=1)
        words.append(sent[is_hard])
        outputs.append(read[is_hard])
    return np.concatenate(words), link.receive(np.concatenate(outputs))


def block_errors(sent: np.ndarray, received: bl.Received, weights: np.ndarray) -> int:
    """The loss."""
    decoded = decoder_of(weights).prepare(CODE)(received)
    return int((decoded.words != sent).any(axis=1).sum())


def train(
    loss: Callable[[np.ndarray], int], weights: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Probe random directions both ways, and move along those that lowered the loss."""
    for rate in np.linspace(LEARNING_RATE, 0, steps, endpoint=False):
        probes = SPREAD * rng.standard_normal((PROBES, *weights.shape))
        gains = np.array([loss(weights - each) - loss(weights + each) for each in probes])
        direction = np.tensordot(gains, probes, 1) / max(np.abs(gains).sum(), 1)
        weights = (weights + rate * direction).clip(LOWEST, HIGHEST)
    return weights


def main(frames: int, steps: int) -> None:
    rng = np.random.default_rng(TRAINING_SEED)
    sent, received = hard_frames(frames, rng)
    loss = functools.partial(block_errors, sent, received)

    # The fair rival is the best constant pair, not the default.
    grid = itertools.product(np.linspace(0.6, 1, 9), np.arange(6) * STEP)
    constant = min((np.array([[scale], [offset]]) for scale, offset in grid), key=loss)
    learned = train(loss, np.tile(constant, ITERATIONS), steps, rng)
    print(f"Of {len(sent):,} hard frames, {loss(constant)} were lost, and now {loss(learned)}")

    decoders = {
        "default": bl.make_decoder("joint_min_sum", iterations=ITERATIONS),
        "constant": decoder_of(constant),
        "learned": decoder_of(learned),
        "joint_spa": bl.make_decoder("joint_spa", iterations=ITERATIONS),
        "joint_spa with 30 iterations": bl.make_decoder("joint_spa", iterations=30),
    }
    for name in ("constant", "learned"):
        print(f"{name}: scale={decoders[name].scale} offset={decoders[name].offset}")
    stop = bl.Stop(errors=None, frames=frames)
    results = {
        name: bl.simulate(CODE, CHANNEL, decoder, stop=stop, seed=VERDICT_SEED, workers=1)
        for name, decoder in decoders.items()
    }
    ours = results.pop("learned")
    print(f"On {frames:,} fresh frames, the learned weights have BLER {ours.bler:.5f}. That is")
    for name, rival in results.items():
        (pair,) = bl.compare(rival, ours).pairs
        print(
            f"  {pair['ratio']:.3f} ({pair['ratio_low']:.3f} to {pair['ratio_high']:.3f}) times "
            f"that of {name}; p={pair['p_value']:.2g}, {pair['test']}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train joint_min_sum's weights.")
    parser.add_argument("--quick", action="store_true", help="a few seconds, and a poor result")
    if parser.parse_args().quick:
        main(frames=BATCH, steps=4)
    else:
        main(frames=1_000_000, steps=40)
