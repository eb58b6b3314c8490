"""What messages of a fixed width lose, and what they gain in speed, on the same frames.

Run `python benchmarks/widths.py [--reference FOLDER]`; the folder is that of `speed.py`.
With `--lists` it measures what a scale and an offset for each iteration cost in speed.
"""

import argparse
import functools
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np

import barrierlab as bl
from speed import BARRIER, allerton, constituent
from turns import Trial, in_turns


def table(code: bl.Code, channel: bl.Channel, decoders: dict[str, bl.Decoder], frames: int) -> None:
    """The first decoder is the reference. Speed is that of the whole chain, in CPU time."""
    first = None
    for name, decoder in decoders.items():
        bl.simulate(code, channel, decoder, stop=bl.Stop(frames=200), workers=1)
        began, stop = time.process_time(), bl.Stop(errors=None, frames=frames)
        result = bl.simulate(code, channel, decoder, stop=stop, workers=1)
        seconds = time.process_time() - began
        first = first or (result.bler, seconds)
        print(
            f"  {name:10} BLER {result.bler:.4f}, {result.bler / first[0]:5.2f} times the first's; "
            f"{frames / seconds:9,.0f} frames/s, {first[1] / seconds:.1f} times",
            flush=True,
        )


def cost_of_lists(code: bl.Code, channel: bl.Channel, name: str, **options: Any) -> None:
    """Decoding alone, in CPU time. The lists repeat one value, so both sides do the same work."""
    rng, frames = np.random.default_rng(0), 4096
    received = channel.prepare(code).transmit(code.draw(frames, rng), rng)

    def turn(decode: bl.Decode, number: int) -> Trial:
        began = time.process_time()
        decode(received)
        return Trial(frames, 0, time.process_time() - began)

    weights = {"number": (0.9, 0.2), "list": ([0.9] * 30, [0.2] * 30)}
    sides = {}
    for kind, (scale, offset) in weights.items():
        decode = bl.make_decoder(name, **options, scale=scale, offset=offset).prepare(code)
        sides[kind] = functools.partial(turn, decode)
    speeds = in_turns(sides, rounds=51)
    ratio = statistics.median(speeds["list"].ratios(speeds["number"]))
    print(f"  {ratio:.3f}  {name}, n={code.n}, {options}")


def main() -> None:
    """A binary code, and a barrier code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, default=Path("reference"))
    parser.add_argument("--lists", action="store_true", help="measure the lists instead")
    arguments = parser.parse_args()
    folder = arguments.reference
    code = constituent(folder, "aff3ct/WIMAX_288_576.alist", 576, 288)
    awgn = bl.make_channel("awgn", ebn0_db=2)
    if arguments.lists:
        print("The speed with lists of scales and offsets, over that with single numbers")
        for bits in (None, 8):
            cost_of_lists(code, awgn, "bp", rule="min_sum", schedule="layered", bits=bits)
        cost_of_lists(allerton(folder), BARRIER, "joint_min_sum", bits=8)
        return

    print("Layered min-sum, scaled by 0.825, on WiMAX (576, 288) at 2 dB, up to 100 iterations")
    options = {"rule": "min_sum", "schedule": "layered", "scale": 0.825, "iterations": 100}
    widths = {
        f"bits={bits}": bl.make_decoder("bp", **options, bits=bits) for bits in (None, 8, 6, 5, 4)
    }
    table(code, awgn, widths, 100_000)

    print("joint_spa, then joint_min_sum, at n=192, p=1e-5, q=0.023714")
    joint = {f"bits={bits}": bl.make_decoder("joint_min_sum", bits=bits) for bits in (8, 6, 5, 4)}
    table(allerton(folder), BARRIER, {"joint_spa": bl.make_decoder("joint_spa")} | joint, 200_000)


if __name__ == "__main__":
    main()
