"""Message-passing points whose BLER was sampled once, plainly or by strata.

`python benchmarks/yardstick/sampled.py NAME` samples one again, and writes its counts and this
command into `counts.json`. Some take a quarter of an hour. Three need AFF3CT's matrices, in the
folder that the variable REFERENCE names.
"""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import barrierlab as bl

COUNTS = Path(__file__).with_name("counts.json")
AFF3CT = Path(os.environ.get("REFERENCE", Path(__file__).parents[3] / "shared/reference"), "aff3ct")
ERRORS = 200
SEED = 1_000_000  # The sampler under test gets the seeds from 0.

code, channel, decoder = bl.make_code, bl.make_channel, bl.make_decoder
Arguments = dict[str, Any]


def point(*system: Any, **options: Any) -> Arguments:
    """The arguments of `simulate`."""
    return dict(zip(("code", "channel", "decoder"), system, strict=True)) | options


def min_sum(**options: Any) -> bl.Decoder:
    """Layered min-sum."""
    return decoder("bp", rule="min_sum", schedule="layered", **options)


def wimax() -> bl.Code:
    """The WiMAX (576, 288) code."""
    return code("matrix", path=AFF3CT / "WIMAX_288_576.alist")


def designed() -> bl.Code:
    """The code of `system=designed`."""
    indicator = code("ldpc", n=192, k=134, degrees=[4, 5], fractions=[0.5, 0.5], even_rows=True)
    residual = code("ldpc", n=192, k=188, column_weight=4, seed=1)
    return code("composite", indicator=indicator, residual=residual)


def bilayer(n: int, indicator_k: int, residual_k: int) -> bl.Code:
    """A barrier code of two LDPC codes."""
    indicator = code("ldpc", n=n, k=indicator_k, column_weight=4)
    return code("composite", indicator=indicator, residual=code("ldpc", n=n, k=residual_k, seed=1))


def sector() -> bl.Code:
    """The code of `system=sector_512`."""
    weights = {"degrees": [4, 15], "fractions": [0.9, 0.1], "distinct_columns": True}
    indicator = code("ldpc", n=2971, k=2432, seed=4, **weights)
    residual = code("bch", n=4096, k=4083, length=2971)
    return code("composite", indicator=indicator, residual=residual, shaped=True, zero_share=0.314)


POINTS: dict[str, Callable[[], Arguments]] = {
    "ccsds-128-awgn": lambda: point(
        code("matrix", path=AFF3CT / "CCSDS_64_128.alist"),
        channel("awgn", ebn0_db=5.42),
        decoder("bp", schedule="layered", iterations=50),
    ),
    "wimax-awgn": lambda: point(
        wimax(), channel("awgn", ebn0_db=3.5), decoder("bp", schedule="layered", iterations=100)
    ),
    "wimax-bsc-8-bits": lambda: point(
        wimax(), channel("bsc", p=0.025), min_sum(scale=0.825, bits=8, iterations=30)
    ),
    "ldpc-256-awgn-5-bits": lambda: point(
        code("ldpc", n=256, k=128, distinct_columns=True),
        channel("awgn", ebn0_db=4.9),
        min_sum(scale=0.75, bits=5, iterations=20),
    ),
    "ldpc-1000-bsc": lambda: point(
        code("ldpc", n=1000, k=850), channel("bsc", p=4e-4), decoder("bp", iterations=50)
    ),
    "ldpc-2000-bsc-8-bits": lambda: point(
        code("ldpc", n=2000, k=1800),
        channel("bsc", p=2e-4),
        min_sum(scale=0.75, bits=8, iterations=30),
    ),
    "ternary-192": lambda: point(
        code("ldpc", n=192, k=142, field=3), channel("barrier", p=1e-5, q=0.014), decoder("bp")
    ),
    "designed-spa": lambda: point(
        designed(), channel("barrier", p=1e-5, q=0.006), decoder("joint_spa")
    ),
    "designed-6-bits": lambda: point(
        designed(), channel("barrier", p=1e-5, q=5e-4), decoder("joint_min_sum", bits=6)
    ),
    "bilayer-256-two-step": lambda: point(
        bilayer(256, 192, 224), channel("barrier", p=2e-4, q=1e-3), decoder("two_step")
    ),
    "bilayer-192-joint": lambda: point(
        bilayer(192, 140, 150), channel("barrier", p=1e-3, q=1e-3), decoder("joint")
    ),
    "sector-512": lambda: point(
        sector(),
        channel("barrier", p=1e-5, q=0.032),
        decoder("joint_elimination", iterations=100),
        messages="payload",
    ),
}

HELD_OUT: dict[str, Callable[[], Arguments]] = {
    "ldpc-504-bsc-6-bits": lambda: point(
        code("ldpc", n=504, k=378, column_weight=4),
        channel("bsc", p=0.0035),
        min_sum(scale=0.75, bits=6, iterations=20),
    ),
    "ldpc-300-bec": lambda: point(
        code("ldpc", n=300, k=240, distinct_columns=True),
        channel("bec", epsilon=0.03),
        decoder("peeling"),
    ),
    "bilayer-320-spa": lambda: point(
        bilayer(320, 256, 280), channel("barrier", p=5e-4, q=0.0052), decoder("joint_spa")
    ),
    "ldpc-160-awgn-8-bits": lambda: point(
        code("ldpc", n=160, k=80, column_weight=4),
        channel("awgn", ebn0_db=5.32),
        min_sum(scale=0.75, bits=8, iterations=15),
    ),
}


def sample(name: str) -> dict[str, Any]:
    """Sample a point until its failures are worth `ERRORS` plain ones."""
    arguments = (POINTS | HELD_OUT)[name]()
    sampler: Any = "plain" if arguments["channel"].real_outputs else "stratified"
    out, frames = Path("outputs", "yardstick", name), 2**18
    while True:
        stop = bl.Stop(errors=ERRORS, frames=frames, precision=0.01)
        result = bl.simulate(**arguments, sampler=sampler, stop=stop, seed=SEED, out=out, workers=1)
        # A stratified upper limit also covers the strata that showed no failure.
        if result.effective_failures >= ERRORS and result.bler_high <= 1.5 * result.bler:
            break
        frames += frames // 4
    fields = "frames", "block_errors", "effective_failures", "bler", "bler_low", "bler_high"
    record = {"command": f"python benchmarks/yardstick/sampled.py {name}", "sampler": sampler}
    return record | {field: getattr(result, field) for field in fields}


if __name__ == "__main__":
    for each in sys.argv[1:]:
        record = sample(each)
        print(each, record, flush=True)
        COUNTS.write_text(json.dumps(json.loads(COUNTS.read_text()) | {each: record}, indent=1))
