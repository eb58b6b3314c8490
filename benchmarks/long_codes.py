"""Time and memory of long codes, on one core.

    python benchmarks/long_codes.py [MATRIX_FILE ...]

Builds, encodes and decodes IRA codes of lengths 6,480 and 64,800, and then times each file from
opening it to its first decoded frame. Times are CPU seconds with the kernels already compiled.
"""

import resource
import sys
import time

import numpy as np

import barrierlab as bl

FRAMES, ITERATIONS = 64, 20
_CHANNEL = bl.make_channel("awgn", ebn0_db=2.0)


def _first_frame(code: bl.Code) -> None:
    rng = np.random.default_rng(0)
    received = _CHANNEL.prepare(code).transmit(code.draw(1, rng), rng)
    bl.make_decoder("bp").prepare(code)(received)


def _measure_ira(n: int) -> float:
    """Print the figures of one length, and give the seconds for each frame and iteration."""
    rng, start = np.random.default_rng(0), time.process_time()
    code = bl.make_code("ira", n=n, degrees=(3, 8), fractions=(0.6, 0.4))
    code.draw(1, rng)
    built = time.process_time()
    words = code.draw(FRAMES, rng)
    encoded = time.process_time()
    received = _CHANNEL.prepare(code).transmit(words, rng)
    decoder = bl.make_decoder("bp", schedule="layered", iterations=ITERATIONS, early_stop=False)
    decode, timings = decoder.prepare(code), []
    for _ in range(3):
        before = time.process_time()
        decoded = decode(received)
        timings.append((time.process_time() - before) / (FRAMES * ITERATIONS))
    print(
        f"ira n={n}: built in {built - start:.1f} s, {(encoded - built) / FRAMES * 1e6:.0f} µs to "
        f"encode a frame, {min(timings) * 1e6:.0f} µs a frame and iteration, "
        f"{(decoded.words == words).all(axis=1).sum()} of {FRAMES} frames right"
    )
    return min(timings)


def main() -> None:
    _first_frame(bl.make_code("ira"))
    short, long = _measure_ira(6480), _measure_ira(64800)
    print(f"10 times the length takes {long / short:.1f} times as long a frame and iteration")
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f} MB")
    for path in sys.argv[1:]:
        start = time.process_time()
        _first_frame(bl.make_code("matrix", path=path))
        print(f"{path}: ready to simulate in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main()
