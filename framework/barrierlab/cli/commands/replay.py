"""Decode the failed frames that a run saved again, and show where their errors lie.

Each point keeps up to 100 failed frames. By default they meet the decoder that failed on them. The
code and the channel are the run's own; positions count from 0.

    barrierlab replay fig5
    barrierlab replay fig5 decoder=joint_osd
    barrierlab replay fig5 decoder.iterations=200 show=10
"""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.building import PARTS
from barrierlab.cli.config.request import Request, Setup
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.decoder import Decode
from barrierlab.core.plugin import Plugin
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError
from barrierlab.experiments.folders import saved_folder
from barrierlab.reporting.labels import labels_of
from barrierlab.reporting.points import Point, error_rate_points, matrix_file
from barrierlab.reporting.table import aligned
from barrierlab.simulation.log import load_failures
from barrierlab.simulation.task import Task


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to print.

    Attributes:
        show: How many frames to list for each code, those with the fewest errors first.
    """

    show: int = 5

    def validate(self) -> None:
        self.require_range("show", 0)


USES = ("decoder", "assume")


class _Frame(NamedTuple):
    """A replayed frame: where the channel erred, and whether decoding failed again."""

    point: str
    positions: tuple[int, ...]
    downward: int
    fails: bool


def main(arguments: list[str]) -> None:
    """Replay the folder that the arguments name."""
    parsed = parse_arguments(arguments)
    if len(parsed.names) != 1:
        raise InputError("name one folder of results, as in: barrierlab replay outputs/NAME")
    for key in parsed.overrides:
        if key.partition(".")[0] in ("code", "indicator", "residual", "alphabet", "channel"):
            raise InputError(f"{key} is fixed by the saved frames; change the decoder or assume.*")
    folder = saved_folder(parsed.names[0])
    if not (saved := error_rate_points(folder)):
        raise InputError(f"{folder} holds no saved counts; name the out folder of a run")
    request = Request(parsed, sweeps=False, bases=[point.parameters for point in saved])
    setups = [_rebuilt(request, *pair, folder) for pair in zip(request.configs, saved, strict=True)]
    request.finish(setups)
    labels = labels_of([point.parameters for point in saved])
    rows, prepared = [], dict[tuple[int, int], Decode]()
    by_code: dict[int, tuple[Any, list[_Frame]]] = {}
    for label, point, setup in zip(labels, saved, setups, strict=True):
        if (pair := (id(setup.code), id(setup.decoder))) not in prepared:
            prepared[pair] = setup.decoder.prepare(setup.code)
        if frames := _replay(folder, label, point, setup, prepared[pair]):
            by_code.setdefault(id(setup.code), (setup.code, []))[1].extend(frames)
            failing = sum(frame.fails for frame in frames)
            counts = {"saved": len(frames), "corrected": len(frames) - failing, "failing": failing}
            rows.append({"point": label, "replayed_with": name_of(setup.decoder), **counts})
    print(aligned(rows) if rows else f"No frame failed in {folder}.")
    for code, frames in by_code.values():
        print(f"\n{name_of(code)} code of length {code.n}, {code.bits_per_word:.1f} bits a word")
        _print_causes(frames, isinstance(code, BarrierCode), setups[0].keys.show)


def _rebuilt(request: Request, flat: dict[str, Any], point: Point, folder: Path) -> Setup[Keys]:
    """The point's own code. Where a file has moved or changed, the saved matrix stands in."""
    digests = point.record.get("matrices", {})
    problem = "its matrices have changed"
    for config in (flat, _with_saved_matrices(flat, point, folder)):
        try:
            code = request.build(config, Keys, ("code",)).code
            built = {role: checks.digest for role, checks in code.matrices.items()}
        except InputError as error:
            problem = str(error)
            continue
        if not digests or built == digests:
            return request.build(config, Keys, PARTS)
    raise InputError(f"cannot rebuild the code of {folder}: {problem}")


def _with_saved_matrices(flat: dict[str, Any], point: Point, folder: Path) -> dict[str, Any]:
    config = dict(flat)
    # An alist file does not say which positions are punctured.
    for role, digest in () if point.record.get("punctured") else _matrices(point):
        if role in flat:
            config = {key: value for key, value in config.items() if not key.startswith(f"{role}.")}
            file, field = str(matrix_file(folder, digest)), flat.get(f"{role}.field")
            config |= {role: "matrix", f"{role}.path": file, f"{role}.field": field}
    return config


def _matrices(point: Point) -> list[tuple[str, str]]:
    return list(point.record.get("matrices", {}).items())


def _replay(
    folder: Path, label: str, point: Point, setup: Setup[Keys], decode: Decode
) -> list[_Frame]:
    if not (failures := load_failures(folder, point.key)):
        return []
    code = setup.code
    task = Task(code=code, channel=setup.channel, decoder=setup.decoder, assume=setup.assume)
    sent, outputs = map(np.stack, zip(*failures, strict=True))
    received = task.believed.prepare(code).receive(outputs)
    decoded = decode(received)
    fails = ~decoded.success | (decoded.words != sent).any(axis=1)
    wrong = received.symbols != sent
    wrong[:, code.punctured] = False
    downward = (wrong & (received.symbols == 0)).sum(axis=1)
    return [
        _Frame(label, tuple(np.flatnonzero(row).tolist()), int(down), bool(failed))
        for row, down, failed in zip(wrong, downward, fails, strict=True)
    ]


def _print_causes(frames: list[_Frame], directed: bool, show: int) -> None:
    def kind(frame: _Frame) -> tuple[int, int]:
        return len(frame.positions), frame.downward * directed

    failing = [frame for frame in frames if frame.fails]
    saved, still = Counter(map(kind, frames)), Counter(map(kind, failing))
    rows = [
        {"channel_errors": errors}
        | ({"down": down, "up": errors - down} if directed else {})
        | {"saved": saved[errors, down], "failing": still[errors, down]}
        for errors, down in sorted(saved)
    ]
    print(aligned(rows))
    blamed, adjective = (failing, "failing") if failing else (frames, "saved")
    common = Counter(position for frame in blamed for position in frame.positions).most_common(12)
    listed = ", ".join(f"{position} ({count})" for position, count in common)
    print(f"Positions most often in error among the {len(blamed)} {adjective} frames: {listed}")
    for frame in sorted(blamed, key=kind)[:show]:
        print(f"  errors at positions {' '.join(map(str, frame.positions))} ({frame.point})")
