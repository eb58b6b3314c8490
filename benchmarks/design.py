"""What `design` finds at n=192, beside an even split of the checks with plain edge growth.

Both carry the same fixed payload, and are decoded by `joint_osd`.
Run `python benchmarks/design.py [SECONDS]`, with the time for each design (by default 120).

`python benchmarks/design.py textbook [SECONDS]` designs for measured devices instead (by default in
50 seconds each). It exits 1 if a design has more cells than the best shortened BCH code.
"""

import os
import sys
import time
from pathlib import Path

import barrierlab as bl
from yardstick.bch import fewest_cells

N = 192
GOALS = ((1e-5, 0.023714, 225), (0.003, 0.003, 205), (0.01, 0.001, 200), (1e-5, 0.1, 158))
CASES = Path(__file__).parents[1] / "tests/cases"
# The table, its levels, the bits, and the symbols in the order in which the levels rise.
DEVICES = (("three", 3, 64, None), ("three", 3, 4096, None), ("four", 4, 4096, [1, 0, 2, 3]))
DEVICE_BLER = 1e-6


def even_split(bits: int) -> bl.BarrierCode:
    """Column weight 3 in both layers, and as many checks as the payload allows."""
    checks = N + N // 2 - 1 - bits
    indicator = bl.make_code("ldpc", n=N, k=N - (checks + 1) // 2, even_rows=True)
    residual = bl.make_code("ldpc", n=N, k=N - checks // 2, seed=1)
    return bl.make_code("composite", indicator=indicator, residual=residual)


def show(label: str, code: bl.Code, result: bl.Result) -> None:
    """Print one row."""
    assert isinstance(code, bl.BarrierCode)
    checks = [each.n - each.k for each in (code.indicator_code, code.residual_code) if each]
    split = " + ".join(map(str, checks)) if code.indicator_code else f"zero_free, {checks[0]}"
    rate = f"{result.bler:.2g} [{result.bler_low:.2g}, {result.bler_high:.2g}]"
    print(f"  {label:10} {split} checks, {code.payload_bits} bits, BLER {rate}", flush=True)


def against_bch(seconds: float = 50) -> bool:
    """Design a code for each device. Returns whether none is behind the BCH code."""
    is_level = True
    for name, size, bits, rising in DEVICES:
        channel = bl.make_channel("measured", path=CASES / f"{name}_levels.csv")
        hard = channel.transition_matrix(bl.make_code("parity", field=size))
        cells = fewest_cells(hard, bits, DEVICE_BLER, rising)
        start, used = time.monotonic(), sum(os.times()[:4])
        design = bl.design_code(
            channel, alphabet=size, bits=bits, bler=DEVICE_BLER, seconds=seconds
        )
        wall, cpu = time.monotonic() - start, sum(os.times()[:4]) - used
        print(f"{name}_levels.csv, {bits} bits: the best shortened BCH code has {cells} cells")
        print(*(f"  {line}" for line in str(design).splitlines() if line[:4] == "Best"), sep="\n")
        print(f"  {design.code.n} cells in {wall:.0f} s, and {cpu:.0f} s of CPU", flush=True)
        is_level &= design.met and design.code.n <= cells
    return is_level


def against_even_splits(seconds: float = 120) -> None:
    """Design a code for each goal, and measure its rival."""
    for p, q, bits in GOALS:
        print(f"p={p:g}, q={q:g}")
        channel = bl.make_channel("barrier", p=p, q=q)
        design = bl.design_code(
            channel, n=N, bits=bits, shaped=False, textbook=False, seconds=seconds
        )
        show("designed", design.code, design.result)
        rival, decoder = even_split(bits), bl.make_decoder("joint_osd")
        stop = bl.Stop(seconds=seconds / 6)
        result = bl.simulate(
            rival, channel, decoder, sampler="stratified", messages="payload", stop=stop
        )
        show("even split", rival, result)


if __name__ == "__main__":
    if sys.argv[1:2] == ["textbook"]:
        sys.exit(0 if against_bch(*map(float, sys.argv[2:])) else 1)
    against_even_splits(*map(float, sys.argv[1:]))
