"""Meets AFF3CT's published polar curves, and times `scl` beside Sionna's decoders.

    python benchmarks/polar.py [--sionna PYTHON]

PYTHON is an interpreter that has Sionna 2. Exits with 1 if any |z| is 3.5 or more.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import barrierlab as bl
from aff3ct_curves import LARGEST_Z, z_score

# From POLAR/AWGN/BPSK of github.com/aff3ct/error_rate_references: for each file n, k, the CRC and
# the list, and then Eb/N0 in dB, frames and block errors. Each point has a code designed for it.
CURVES = {
    "Polar_N128_K96_SC_SYS_p32": (
        (128, 96, None, 1),
        [(2.0, 1109, 512), (3.0, 3786, 504), (4.0, 26464, 500), (5.0, 426966, 500)],
    ),
    "Polar_N2048_K1723_SC_GA_intra_p32": (
        (2048, 1723, None, 1),
        [(3.0, 755, 522), (3.5, 2987, 509), (4.0, 25238, 502), (4.5, 470165, 500)],
    ),
    "Polar_N2048_K1723_SCL_L32_NO_SPC_p32": (
        (2048, 1723, None, 32),
        [(3.0, 534, 111), (3.25, 1448, 105), (3.5, 4280, 102), (4.0, 60153, 100)],
    ),
    "Polar_N2048_K1723_SCL_L32_CRC32_SPC4_p32": (
        (2048, 1723, 32, 32),
        [(3.0, 306, 114), (3.25, 1226, 106), (3.5, 8656, 102), (3.75, 115001, 100)],
    ),
}
_TIMED = [(128, 1, 20_000), (1024, 1, 4000), (128, 8, 4000), (1024, 8, 1000)]  # n, list, frames
_TIMED_EBN0_DB = 2.0
_OUR_REPEATS = 10

# Its time is the best of three batch sizes, after a first call. Its logits are negated LLRs.
_SIONNA = """
import sys, time
import numpy as np, torch
from sionna.phy.fec.polar import PolarEncoder, PolarSCDecoder, PolarSCLDecoder
torch.set_num_threads(1)
job = np.load(sys.argv[1])
logits, frozen, size = torch.from_numpy(-job["llrs"]), job["frozen"], int(job["size"])
n, times = logits.shape[1], []
decode = PolarSCDecoder(frozen, n) if size == 1 else PolarSCLDecoder(frozen, n, list_size=size)
with torch.no_grad():
    decode(logits[:2])
    for batches in (1, 2, 4):
        began = time.process_time()
        bits = torch.cat([decode(batch) for batch in logits.chunk(batches)])
        times.append(time.process_time() - began)
    np.savez(sys.argv[1], words=PolarEncoder(frozen, n)(bits).numpy(), seconds=min(times))
"""


def compare(system: tuple, point: tuple[float, int, int]) -> tuple[int, float]:
    """Simulate as many frames as AFF3CT did. Gives our errors and the two-sample z score."""
    (n, k, crc, size), (ebn0_db, frames, theirs) = system, point
    channel = bl.make_channel("awgn", ebn0_db=ebn0_db)
    code = bl.make_code("polar", n=n, k=k, crc=crc, design_channel=channel)
    decoder, stop = bl.make_decoder("scl", size=size), bl.Stop(errors=None, frames=frames)
    result = bl.simulate(code, channel, decoder, stop=stop, workers=1)
    ours = round(result.message_bler * frames)
    return ours, z_score(ours, theirs, frames)


def time_beside_sionna(python: Path, n: int, size: int, frames: int) -> str:
    """Both decode the same frames of a code of rate ½, on one thread."""
    code, rng = bl.make_code("polar", n=n), np.random.default_rng(0)
    sent = code.draw(frames, rng)
    received = bl.make_channel("awgn", ebn0_db=_TIMED_EBN0_DB).prepare(code).transmit(sent, rng)
    decode = bl.make_decoder("scl", size=size).prepare(code)
    words, began = decode(received).words, time.process_time()
    for _ in range(_OUR_REPEATS):
        decode(received)
    ours = (time.process_time() - began) / _OUR_REPEATS
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.npz")
        np.savez(job, llrs=received.llrs, frozen=code.frozen_bits, size=size)
        subprocess.run([python, "-c", _SIONNA, job], check=True)
        with np.load(job) as answer:
            theirs, their_words = float(answer["seconds"]), answer["words"]
    errors = " ".join(f"{(each != sent).any(axis=1).sum():7}" for each in (their_words, words))
    times = " ".join(f"{each / frames * 1e6:9.2f}" for each in (theirs, ours))
    return f"{n:5} {size:4} {frames:7} {errors} {times} {theirs / ours:6.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sionna", type=Path, metavar="PYTHON")
    arguments = parser.parse_args()
    scores = []
    for name, (system, points) in CURVES.items():
        print(f"{name}\n  Eb/N0   frames  AFF3CT    ours      z")
        for point in points:
            ours, z = compare(system, point)
            scores.append(abs(z))
            ebn0_db, frames, theirs = point
            print(f"{ebn0_db:7} {frames:8} {theirs:7} {ours:7} {z:6.2f}", flush=True)
    met = sum(z < LARGEST_Z for z in scores)
    print(f"{met} of {len(scores)} points have |z| < {LARGEST_Z}; the largest is {max(scores):.2f}")
    if arguments.sionna:
        print(f"\n{'block errors':>34} {'CPU µs a frame':>19}")
        print("    n list  frames  Sionna    ours    Sionna      ours  ratio")
        for case in _TIMED:
            print(time_beside_sionna(arguments.sionna, *case), flush=True)
    else:
        print("No speed is compared: --sionna is not given.")
    raise SystemExit(met < len(scores))


if __name__ == "__main__":
    main()
