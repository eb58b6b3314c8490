"""What `design` finds at n=192, beside an even split of the checks with plain edge growth.

Both carry the same fixed payload, and are decoded by `joint_osd`.
Run `python benchmarks/design.py [SECONDS]`, with the time for each design (by default 120).
"""

import sys

import barrierlab as bl

N = 192
GOALS = ((1e-5, 0.023714, 225), (0.003, 0.003, 205), (0.01, 0.001, 200), (1e-5, 0.1, 158))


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


def main() -> None:
    """Design a code for each goal, and measure its rival."""
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 120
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
    main()
