"""Time and memory of long codes, on one core.

    python benchmarks/long_codes.py [MATRIX_FILE ...]

Builds, encodes and decodes IRA codes of lengths 6,480 and 64,800, and then times each file from
opening it to its first decoded frame. Times are CPU seconds with the kernels already compiled.
"""

import resource
import sys
import time
from collections.abc import Callable

import numpy as np

import barrierlab as bl

FRAMES, ITERATIONS = 64, 20
_CHANNEL = bl.make_channel("awgn", ebn0_db=2.0)


def _first_frame(code: bl.Code) -> None:
    rng = np.random.default_rng(0)
    received = _CHANNEL.prepare(code).transmit(code.draw(1, rng), rng)
    bl.make_decoder("bp").prepare(code)(received)


def _prepare_ira(n: int) -> Callable[[], float]:
    """Print the figures of one length, and give a timer of one frame and iteration."""
    rng, start = np.random.default_rng(0), time.process_time()
    code = bl.make_code("ira", n=n, degrees=(3, 8), fractions=(0.6, 0.4))
    code.draw(1, rng)
    built = time.process_time()
    words = code.draw(FRAMES, rng)
    encoding = (time.process_time() - built) / FRAMES
    received = _CHANNEL.prepare(code).transmit(words, rng)
    decoder = bl.make_decoder("bp", schedule="layered", iterations=ITERATIONS, early_stop=False)
    decode = decoder.prepare(code)
    right = (decode(received).words == words).all(axis=1).sum()
    print(
        f"ira n={n}: built in {built - start:.1f} s, {encoding * 1e6:.0f} µs to encode a frame, "
        f"{right} of {FRAMES} frames decoded right"
    )

    def timer() -> float:
        before = time.process_time()
        decode(received)
        return (time.process_time() - before) / (FRAMES * ITERATIONS)

    return timer


def main() -> None:
    _first_frame(bl.make_code("ira"))
    timers = _prepare_ira(6480), _prepare_ira(64800)
    # In turn, so that both lengths meet the same load.
    short, long = np.median([[timer() for timer in timers] for _ in range(5)], axis=0)
    print(f"a frame and iteration: {short * 1e6:.0f} µs and {long * 1e6:.0f} µs")
    print(f"10 times the length takes {long / short:.1f} times as long")
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f} MB")
    for path in sys.argv[1:]:
        start = time.process_time()
        _first_frame(bl.make_code("matrix", path=path))
        print(f"{path}: ready to simulate in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main()
