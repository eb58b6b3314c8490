"""Checks of what a sector's design rests on.

    python benchmarks/sectors.py evolution
    python benchmarks/sectors.py system PRESET_OR_FILE Q...
    python benchmarks/sectors.py faults

`evolution` sets density evolution beside the known thresholds of the (3, 6) ensemble, and beside
the waterfall of a barrier code of length 50,000. `system` measures a preset or a design's
`system.yaml` with the rare and the stratified sampler at these values of q, and counts its floor.
`faults` measures every preset under each fault of `channel=faulty`.
"""

import subprocess
import sys
import tempfile

import barrierlab as bl


def evolution() -> None:
    """The known thresholds are from Richardson and Urbanke (2001)."""
    regular = bl.make_code("ldpc", n=600, row_weight=6)
    for channel, known in (
        (bl.make_channel("bec", epsilon=0.3), 0.4294),
        (bl.make_channel("bsc", p=0.06), 0.084),
        (bl.make_channel("awgn", ebn0_db=2), 0.881),
    ):
        found = bl.density_evolution(regular, channel)
        assert found.threshold
        # At rate 1/2, σ² is 1 / (Eb/N0).
        value = 10 ** (-found.threshold / 20) if found.option == "ebn0_db" else found.threshold
        print(f"(3, 6): {found}; {value:.4f} against {known}, {value / known - 1:+.1%}", flush=True)

    n = 50_000
    parts = {"indicator": 0.8, "residual": 0.9}
    layers = {
        role: bl.make_code("ldpc", n=n, k=int(k * n), seed=len(role)) for role, k in parts.items()
    }
    code = bl.make_code("composite", **layers, shaped=True)
    found = bl.density_evolution(code, bl.make_channel("barrier", p=1e-3, q=0.05))
    assert found.threshold
    print(f"Barrier code, n={n:,}, p=1e-3: {found}", flush=True)
    decoder = bl.make_decoder("joint_spa", iterations=150, priors="payload")
    for factor in (0.92, 0.96, 1.0, 1.04):
        channel, stop = (
            bl.make_channel("barrier", p=1e-3, q=factor * found.threshold),
            bl.Stop(frames=48),
        )
        result = bl.simulate(code, channel, decoder, stop=stop, messages="payload")
        print(f"  at {factor:.2f} times that: {result}", flush=True)


def system(name: str, values: list[str]) -> None:
    """Through the command line, as a user would."""
    program = [sys.executable, "-m", "barrierlab.cli"]
    limits = ["stop.precision=0.3", "stop.frames=null"]
    key = "experiment" if name.endswith(".yaml") else "system"
    for value in values:
        keys = [f"{key}={name}", f"channel.q={value}"]
        with tempfile.TemporaryDirectory() as out:
            run = ["run", "-m", "sampler=rare,stratified", "seed=7", *limits, f"out={out}"]
            subprocess.run([*program, *run, *keys, "tracking.enabled=false"], check=True)
        facts = subprocess.run(
            [*program, "info", *keys], check=True, capture_output=True, text=True
        )
        print(*(line for line in facts.stdout.splitlines() if "Counted floor" in line), flush=True)


def faults() -> None:
    """By plain sampling, to 100 errors."""
    presets = "system=sector_512,sector_512_qc,sector_4k,word_192"
    run = [sys.executable, "-m", "barrierlab.cli", "run", "-m", presets, "tracking.enabled=false"]
    run += ["channel=faulty", "channel.cell.q=0.023714", "stop.frames=1000000"]
    for options in ("stuck=1e-4", "stuck=1e-3 known=true", "burst=1e-2", "variation=0.2"):
        with tempfile.TemporaryDirectory() as out:
            keys = [f"channel.{each}" for each in options.split()]
            subprocess.run([*run, *keys, f"out={out}"], check=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["evolution"]:
            evolution()
        case ["system", path, *levels] if levels:
            system(path, levels)
        case ["faults"]:
            faults()
        case _:
            sys.exit(__doc__)
