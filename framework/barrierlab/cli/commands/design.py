"""Search for the code with the lowest BLER whose words carry a fixed payload of so many bits.

It races splits of the checks between the layers, degree distributions, graphs and BCH codes against
zero_free, and measures the winner on fresh noise. It writes indicator.alist and residual.alist in
out, and prints the run command that repeats the measurement.

    barrierlab design n=192 bits=225 channel.p=1e-5 channel.q=0.023714
    barrierlab design n=192 bits=250 shaped=true channel.q=0.023714 seconds=300
"""

import dataclasses
import re
import shlex
import sys
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from barrierlab.algebra import write_alist
from barrierlab.cli.campaign import interruptible
from barrierlab.cli.config.request import load
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.plugin import options_of
from barrierlab.core.registry import name_of
from barrierlab.design.families import Goal
from barrierlab.design.search import (
    CONFIRMED_PRECISION,
    Contender,
    Design,
    checked_transitions,
    design_code,
)
from barrierlab.errors import OptionError
from barrierlab.experiments.folders import prepare_out
from barrierlab.reporting.table import aligned
from barrierlab.reporting.tracking import Run, Tracker, Tracking
from barrierlab.simulation.executors import MAX_WORKERS

_ROLES = ("indicator", "residual")


@dataclass(frozen=True, kw_only=True)
class Keys(Goal):
    """The goal, and where the results go.

    Attributes:
        workers: Processes. By default all cores.
        out: The folder for the matrices; by default a new dated one. It must not hold a design.
    """

    workers: int | None = None
    out: Path | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        super().validate()
        self.require_range("workers", 1, MAX_WORKERS)


USES = ("channel",)


def main(arguments: list[str]) -> None:
    """Design the code that the arguments describe."""
    setup = load(arguments, Keys, USES)
    keys = setup.keys
    checked_transitions(keys, setup.channel)
    if keys.out and any((keys.out / f"{role}.alist").exists() for role in _ROLES):
        # Stored words can be read only with the matrices that wrote them.
        raise OptionError("out", keys.out, "already holds a code's matrices; name another folder")
    out = prepare_out(keys.out)
    parent = Run(
        key=f"design-{uuid.uuid4().hex}",
        name=f"design n={keys.n} bits={keys.bits}",
        status="RUNNING",
        parameters={k: v for k, v in setup.config.items() if not k.startswith("tracking.")},
    )
    with interruptible(), Tracker(keys.tracking, out) as tracker:
        tracker.log(parent)
        logged: set[int] = set()

        def progress(contenders: list[Contender]) -> None:
            kept = [each for each in contenders if each.kept]
            counts = f"{len(contenders)} codes tried, {len(kept)} kept"
            print(f"{kept[0].stage}: {counts}", file=sys.stderr, flush=True)
            ended = {i for i, each in enumerate(contenders) if not each.kept} - logged
            tracker.log(*(_run(contenders[index], index, parent) for index in sorted(ended)))
            logged.update(ended)

        try:
            goal = {name: getattr(keys, name) for name in options_of(Goal)}
            design = design_code(setup.channel, **goal, workers=keys.workers, progress=progress)
            files = {f"{role}.alist": out / f"{role}.alist" for role in design.code.matrices}
            for checks, file in zip(design.code.matrices.values(), files.values(), strict=True):
                write_alist(checks, file)
            report = _report(design, out)
            print(report, flush=True)
            files["design.txt"] = out / "design.txt"
            files["design.txt"].write_text(f"{report}\n", encoding="utf-8")
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            tracker.log(dataclasses.replace(parent, status="KILLED" if stopped else "FAILED"))
            raise
        measures = ("bler", "bler_low", "bler_high", "frames", "block_errors", "bits_per_word")
        point = {name: getattr(design.result, name) for name in measures}
        tracker.log(
            *(_run(each, i, parent) for i, each in enumerate(design.contenders) if each.kept),
            dataclasses.replace(
                parent,
                status="FINISHED",
                tags={"winner": _name(design.code)},
                points=[point | {"limit_bits": design.limit_bits}],
                artifacts=files,
            ),
        )


def _run(contender: Contender, index: int, parent: Run) -> Run:
    code = contender.code
    return Run(
        key=f"{parent.key}-{index}",
        parent=parent.key,
        name=_name(code),
        parameters=describe("code", code) | describe("decoder", contender.decoder),
        tags={"stage": contender.stage, "winner": contender.kept},
        points=[
            {
                "screened_bler": contender.bler,
                "frames": contender.frames,
                "payload_bits": code.payload_bits,
            }
        ],
    )


def _part(code: ConstituentCode | None) -> str:
    if code is None:
        return "zero_free"
    options, checks = describe("code", code), code.n - code.k
    text = f"{options['code']}, {checks} check{'s' * (checks > 1)}"
    if "code.seed" not in options:
        return text
    weights = options["code.degrees"] or [options["code.column_weight"]]
    return f"{text}, weight {'/'.join(map(str, weights))}, seed {options['code.seed']}"


def _name(code: BarrierCode) -> str:
    return f"{_part(code.indicator_code)} + {_part(code.residual_code)}"


def _report(design: Design, out: Path) -> str:
    code, result = design.code, design.result
    # Those that ran longest came furthest.
    ranked = sorted(design.contenders, key=lambda each: (not each.kept, -each.frames, each.bler))
    baseline = [each for each in ranked if each.code.indicator_code is None][:1]
    rows = [
        {
            "indicator": _part(each.code.indicator_code),
            "residual": _part(each.code.residual_code),
            "bits": each.code.payload_bits,
            "last stage": each.stage,
            "rough BLER": f"{each.bler:.1e}" if each.bler else "no error",
        }
        for index, each in enumerate(ranked)
        if index < 6 or each in baseline
    ]
    interval = f"95% interval {result.bler_low:.3g} to {result.bler_high:.3g}"
    bler = f"{result.bler:.3g}, {interval}"
    if not result.block_errors:
        bler = f"below {result.bler_high:.3g}, the 95% upper limit"
    files = ", ".join(str(out / f"{role}.alist") for role in code.matrices)
    drawn = f"{code.bits_per_word:.1f} on average when words are drawn at random"
    return f"""{aligned(rows)}

Winner of {len(ranked)}: {_name(code)}
Fixed payload: {code.payload_bits} bits a word ({drawn})
BLER with that encoder and {name_of(design.decoder)}, on {result.frames:,} fresh frames: {bler}
Finite-length limit at that BLER: about {design.limit_bits:.0f} bits \
(normal approximation); capacity: {design.capacity_bits:.1f} bits
Matrices: {files}

{_command(design, out)}"""


def _command(design: Design, out: Path) -> str:
    """The `run` command that gives the same counts from the files."""
    result, code = design.result, design.code
    keys: dict[str, Any] = {"code": name_of(code)}
    keys |= {"alphabet": code.alphabet} if code.alphabet != 3 else {}
    keys |= {"code.shaped": "true"} if code.shaped else {}
    for role in code.matrices:
        keys |= {role: "matrix", f"{role}.path": _quoted(str(out / f"{role}.alist"))}
    wanted = re.compile(r"(\w+_)?decoder.*|channel\..*|sampler|messages|seed")
    keys |= {k: v for k, v in result.parameters.items() if wanted.fullmatch(k) and v is not None}
    keys |= {"stop.errors": "null", "stop.precision": CONFIRMED_PRECISION}
    keys["stop.frames"] = result.frames
    return shlex.join(["barrierlab", "run", *(f"{key}={value}" for key, value in keys.items())])


def _quoted(path: str) -> str:
    """A path as an override takes it."""
    return path if re.fullmatch(r"[\w./-]+", path) else '"{}"'.format(path.replace('"', '\\"'))
