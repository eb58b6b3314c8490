"""What messages of a fixed width lose, and what they gain in speed, on the same frames.

Run `python benchmarks/widths.py [--reference FOLDER]`; the folder is that of `speed.py`.
"""

import argparse
import time
from pathlib import Path

import barrierlab as bl
from speed import BARRIER, allerton, constituent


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


def main() -> None:
    """A binary code, and a barrier code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, default=Path("reference"))
    folder = parser.parse_args().reference

    print("Layered min-sum, scaled by 0.825, on WiMAX (576, 288) at 2 dB, up to 100 iterations")
    options = {"rule": "min_sum", "schedule": "layered", "scale": 0.825, "iterations": 100}
    widths = {
        f"bits={bits}": bl.make_decoder("bp", **options, bits=bits) for bits in (None, 8, 6, 5, 4)
    }
    code = constituent(folder, "aff3ct/WIMAX_288_576.alist", 576, 288)
    table(code, bl.make_channel("awgn", ebn0_db=2), widths, 100_000)

    print("joint_spa, then joint_min_sum, at n=192, p=1e-5, q=0.023714")
    joint = {f"bits={bits}": bl.make_decoder("joint_min_sum", bits=bits) for bits in (8, 6, 5, 4)}
    table(allerton(folder), BARRIER, {"joint_spa": bl.make_decoder("joint_spa")} | joint, 200_000)


if __name__ == "__main__":
    main()
