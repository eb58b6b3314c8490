"""A code designed for a device's table, beside one designed for the table's barrier fit.

Run `python benchmarks/device.py [SECONDS]`, with the time for each design (by default 60). The
device of `examples/device.csv` has one error in a thousand between non-zero symbols. Both codes are
measured on it, and decoded with its true likelihoods.
"""

import sys
from pathlib import Path
from typing import Any

import barrierlab as bl


def main() -> None:
    """Design both, and compare them."""
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    device = bl.make_channel("measured", path=Path(__file__).parents[1] / "examples/device.csv")
    nearest = bl.info(bl.make_code("parity", field=3), device).nearest_barrier
    assert nearest
    results = []
    for label, channel in (
        ("the fit", bl.make_channel("barrier", **nearest)),
        ("the table", device),
    ):
        design = bl.design_code(
            channel, n=192, bits=230, shaped=False, textbook=False, seconds=seconds
        )
        checks = [each.shape[0] for each in design.code.matrices.values()]
        keys: dict[str, Any] = {
            "messages": "payload",
            "label": f"designed for {label}",
            "progress": False,
        }
        stop = bl.Stop(errors=100, seconds=seconds / 2)
        results.append(bl.sweep(design.code, device, design.decoder, stop=stop, **keys))
        print(f"For {label}, with {checks} checks: {results[-1][0]}", flush=True)
    print(bl.compare(*results).verdict)


if __name__ == "__main__":
    main()
