"""`joint_osd` beside the `ldpc` package's BP+OSD: the same frames, on one core.

The peer decodes the stacked binary matrix [[H_Θ, H_Θ], [0, H_Λ]] in syndrome form, with flip
probabilities for each frame. Only decoding is timed, and the peer gets its input ready-made.
The code is the Allerton paper's: run `python benchmarks/joint_osd.py [FOLDER]`, where FOLDER holds
the authors' n192_indicator.alist and n192_residual.alist.
"""

import sys
import time
from pathlib import Path

import numpy as np
from ldpc import BpOsdDecoder
from threadpoolctl import threadpool_limits

import barrierlab as bl

FRAMES, BATCH = 40_960, 4096
CHANNEL = bl.make_channel("barrier", p=1e-5, q=0.023714)


def ours(code: bl.BarrierCode, received: bl.Received) -> tuple[np.ndarray, float]:
    """The decoded words, and the CPU seconds that they took."""
    decode = bl.make_decoder("joint_osd").prepare(code)
    decode(received[:BATCH])
    began = time.process_time()
    words = [decode(received[start : start + BATCH]).words for start in range(0, FRAMES, BATCH)]
    return np.vstack(words), time.process_time() - began


def peer(code: bl.BarrierCode, received: bl.Received) -> tuple[np.ndarray, float]:
    """As `ours`, with sum-product and a combination sweep of order 10."""
    indicator, residual = (checks.toarray() for checks in code.matrices.values())
    stacked = np.block([[indicator, indicator], [0 * residual, residual]]).astype(np.uint8)
    decoder = BpOsdDecoder(
        stacked,
        error_rate=0.01,
        max_iter=30,
        bp_method="product_sum",
        osd_method="osd_cs",
        osd_order=10,
    )
    chances = np.exp(received.log_likelihoods) * [2, 1, 1]
    chances /= chances.sum(axis=2, keepdims=True)
    ones = np.hstack([chances[..., 1], chances[..., 2]])
    bits = (ones > 0.5).astype(np.uint8)
    flips = np.minimum(ones, 1 - ones).clip(1e-12)
    syndromes = (bits.astype(np.float32) @ stacked.T % 2).astype(np.uint8)
    began = time.process_time()
    for frame in np.flatnonzero(syndromes.any(axis=1)):
        decoder.update_channel_probs(flips[frame])
        bits[frame] ^= decoder.decode(syndromes[frame])
    seconds = time.process_time() - began
    return bits[:, : code.n] + 2 * bits[:, code.n :], seconds


def main() -> None:
    """Print both decoders' error rates and speeds."""
    reference = Path(__file__).resolve().parents[2] / "shared" / "reference" / "allerton2024"
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else reference
    parts = {
        role: bl.make_code("matrix", path=folder / f"n192_{role}.alist")
        for role in ("indicator", "residual")
    }
    code, rng = bl.make_code("composite", **parts), np.random.default_rng(0)
    link, sent = CHANNEL.prepare(code), code.draw(FRAMES, rng)
    received = link.receive(link.corrupt(sent, rng))
    times = []
    for name, decode in (("joint_osd", ours), ("ldpc BP+OSD", peer)):
        words, seconds = decode(code, received)
        errors = int((words != sent).any(axis=1).sum())
        speed = f"{FRAMES / seconds:9,.0f} frames/s"
        print(f"{name:12} {speed}   BLER {errors / FRAMES:.4f} ({errors} errors)", flush=True)
        times.append(seconds)
    print(f"speed ratio {times[1] / times[0]:.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
