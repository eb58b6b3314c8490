"""The public call that reproduces a folder, and its report."""

import bisect
import contextlib
import os
import platform
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from barrierlab.algebra import ParityChecks, read_matrix
from barrierlab.errors import BarrierlabError, InputError, OptionError
from barrierlab.experiments.building import Setup
from barrierlab.experiments.campaign import one_line
from barrierlab.experiments.folders import saved_folder
from barrierlab.experiments.progress import Display
from barrierlab.experiments.rebuilding import saved_task
from barrierlab.experiments.reproducing import repeating, tables
from barrierlab.experiments.reproducing.repeating import MismatchError
from barrierlab.interrupts import interruptible
from barrierlab.reporting.file_names import inputs_in
from barrierlab.reporting.labels import labels_of
from barrierlab.reporting.points import matrix_file, saved_points, saved_records
from barrierlab.reporting.table import Report, aligned
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.identity import key
from barrierlab.simulation.identity.packages import LIBRARY
from barrierlab.simulation.identity.witness import CAUSES, corrects_any
from barrierlab.simulation.inputs import has_contents_of
from barrierlab.simulation.log import Contents, log_path, read_log
from barrierlab.simulation.result import Point, Result, summarise
from barrierlab.simulation.runner import chosen_executor
from barrierlab.simulation.task import Task
from barrierlab.writing.ledger import FileLedger

# An edit to such a file changes a count or a code. One to a picture or a config is only named.
_DATA_SUFFIXES = (".csv", ".json", ".txt", ".alist", ".qc")


@dataclass(frozen=True, repr=False)
class Reproduction(Report):
    """What `reproduce` found. It prints as the command's report, and is true if it `agrees`.

    Attributes:
        points: For each point: its label as `point`, its saved `frames`, how many of them were
            `repeated` with the same counts, and the `outcome`: "agrees", "differs" or "not run".
        problems: Each count or file that is wrong, and why a point could not be run.
        differences: The versions and files that are not those of the first run.
        notes: What was left out.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = bl.simulate(code, channel, stop=bl.Stop(frames=200), workers=1, out=out)
        ...     bl.reproduce(out, workers=1, progress=False).points[0]["repeated"]
        200
    """

    points: list[dict[str, Any]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        """Whether frames were run again, and no problem was found."""
        return not self.problems and any(point["repeated"] for point in self.points)

    def __bool__(self) -> bool:
        return self.agrees

    def report(self) -> str:
        """The points, the findings and the verdict.

        Returns:
            The text that the command prints.
        """
        lists = {"Notes": self.notes, "Not as in the first run": self.differences}
        parts = [aligned(self.points)]
        for title, lines in (lists | {"Problems": self.problems}).items():
            if lines:
                parts.append("\n  ".join([f"{title}:", *lines]))
        return "\n\n".join(filter(None, [*parts, self._verdict()]))

    def _verdict(self) -> str:
        frames = sum(row["frames"] for row in self.points)
        repeated = sum(row["repeated"] for row in self.points)
        if not self.agrees:
            return "Not reproduced." if self.problems else "Not reproduced: no frame was saved."
        if repeated == frames:
            return f"Reproduced: all {frames:,} frames were run again, and gave the saved counts."
        return (
            f"Quick check passed: {repeated:,} of {frames:,} frames were run again, and gave the "
            "saved counts.\nThe later counts agree with the rest of the folder, but were not run "
            "again: leave out `frames` for that."
        )


def reproduce(
    out: str | os.PathLike[str],
    *,
    frames: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Reproduction:
    """Run a folder's points again from the folder alone, as the command `reproduce` does.

    Its tables, thresholds and designs must follow from its counts too. The folder is only data:
    only installed plugins run, no file outside it is read, and nothing is written.

    Args:
        out: The folder of a simulation, a sweep, a threshold search or a design.
        frames: For a quick check: run each point only to its first saved record with so many
            frames, and decode its saved failures. By default all frames are run.
        workers: Processes; by default one for each core.
        executor: Runs the batches, as for `simulate`.
        progress: Whether to show the points as they run.

    Returns:
        The report. It is true only if all that was compared agrees, and every point could be run.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = bl.simulate(code, channel, workers=1, out=out)
        ...     bl.reproduce(out, workers=1, progress=False).agrees
        True
    """
    if frames is not None and not (isinstance(frames, int) and frames > 0):
        raise OptionError("frames", frames, "is not a positive whole number; leave it out for all")
    check = _Check(saved_folder(out), frames)
    with (
        interruptible(),
        chosen_executor(workers, executor) as executor,
        Display(len(check.points), shown=progress) as display,
    ):
        labels = labels_of([point.parameters for point in check.points])
        for label, point in zip(labels, check.points, strict=True):
            display.start(label)
            display.finish(check.point(label, point, executor, workers, display))
    check.logs()
    check.tables()
    check.edits()
    found = check.found
    if found.problems and key.FRAMEWORK in found.differences:
        found.notes.append("barrierlab's changelog lists the results that a release has changed")
    for findings in (found.problems, found.differences, found.notes):
        findings[:] = dict.fromkeys(findings)
    return found


class _Check:
    """The steps of reproducing one folder. Each adds to `found`."""

    def __init__(self, folder: Path, frames: int | None) -> None:
        _require_self_contained(folder)
        self._folder, self._frames = folder, frames
        self._counts = folder / "search" if (folder / "search/counts").is_dir() else folder
        if self._counts != folder and any(folder.glob("counts/*.log")):
            advice = "move the points' counts and records to a folder of their own"
            raise InputError(f"{folder} holds a search, and other points in counts; {advice}")
        self._setup = Setup[Any]([folder.absolute()], confined=True)
        self._ends: list[Result] = []  # of a search's points, wherever it left them
        self.points = [each for each in saved_points(self._counts) if isinstance(each, Result)]
        if not self.points:
            raise InputError(f"{folder} holds no saved counts; name the out folder of a run")
        self.found = Reproduction(differences=list(_other_versions(self.points)))

    def point(
        self, label: str, point: Result, executor: Executor, workers: int | None, display: Display
    ) -> str:
        """Run a point again, and give its outcome."""
        path, history, task = log_path(self._counts, point.key), list[Tally](), None
        log = read_log(path, quietly=True, on_record=history.append)
        assert log.header
        states = [state for state in history if state.frames]
        if self._frames:
            del states[bisect.bisect_left([each.frames for each in states], self._frames) + 1 :]
        row = {"point": label, "frames": point.frames, "repeated": 0, "outcome": "agrees"}
        try:
            task = saved_task(self._setup, point)
            self.found.differences.extend(_differences(point, log, task))
            repeating.require_consistent(log.header, history)
            self._require_files(point, task)
            if states:
                repeating.repeat(task, log.header, states, executor, workers, display.show)
                # A deep point's first frames seldom hold a failure.
                if states[-1].frames < point.frames and point.tally.failures:
                    decode = task.chosen_decoder.prepare(task.code)
                    if corrects_any(task, task.code, decode, point.tally.failures):
                        raise MismatchError(CAUSES["failures"])
                row["repeated"] = states[-1].frames
        except Exception as error:  # A plugin's fault at one point must not hide the others.
            row["outcome"] = "differs" if isinstance(error, MismatchError) else "not run"
            name = path.relative_to(self._folder).as_posix()
            self.found.problems.append(f"{label} ({name}): {one_line(error)}")
        self.found.points.append(row)
        if self._counts != self._folder:
            ends = [state for state in history if state.stopped_by]
            self._ends += [summarise(log.header, state, task) for state in ends]
        return str(row["outcome"])

    def _require_files(self, point: Result, task: Task) -> None:
        """The task may have been built without some of the files that the record lists."""
        if point.record.get("n", task.code.n) != task.code.n:
            raise MismatchError(f"its record has n={point.record['n']}, not {task.code.n}")
        for option, each in inputs_in(point.record).items():
            for name in each["copies"]:
                if not (self._folder / name).exists():
                    self.found.differences.append(f"{name}, the copy of {option}, is missing")
                elif not has_contents_of(self._folder / name, name):
                    raise MismatchError(f"{name} is not what was saved of {option}")
        for checks in task.code.matrices.values() if point.record else ():
            file = matrix_file(self._folder, checks.digest)
            name = file.relative_to(self._folder).as_posix()
            if not file.exists():
                self.found.differences.append(f"{name} is missing")
            elif not _holds(file, checks):
                raise MismatchError(f"{name} is not the matrix that was saved")

    def logs(self) -> None:
        """Look for logs that are damaged, superseded or missing."""
        paths, shown = sorted(self._counts.glob("counts/*.log")), {p.key for p in self.points}
        for path in paths:
            name = path.relative_to(self._folder).as_posix()
            log = read_log(path, quietly=True)
            if log.size < path.stat().st_size or log.tally.is_empty:
                self.found.problems.append(f"{name} is cut short or damaged")
            elif log.header and log.header.key not in shown:
                self.found.notes.append(f"{name} was not run, since a later log has replaced it")
        records = saved_records(self._counts)
        # A sweep writes its records ahead, and its table shows which points had counts. A search
        # may have been interrupted at its last point.
        planned = [name for name, record in records.items() if "label" in record]
        if self._counts != self._folder and not (self._folder / "design.json").exists():
            planned += sorted(records, key=lambda name: records[name]["time"])[-1:]
        for name in sorted(records.keys() - {key.task_key_of(path.stem) for path in paths}):
            if name in planned:
                self.found.notes.append(f"the point {name} was planned, but has no counts")
            else:
                missing = log_path(self._counts, name).relative_to(self._folder).as_posix()
                self.found.problems.append(f"{missing} is missing")

    def tables(self) -> None:
        """Derive from the counts what the folder's other files state."""
        folder, problems = self._folder, self.found.problems
        rows: list[Point] = [*self.points]
        if self._counts != folder:
            rows = saved_points(folder)
            for threshold in rows:
                problem = tables.threshold_problem(threshold, self._ends, self.found.notes)
                if problem:
                    problems.append(f"the threshold in points/{threshold.key}.json: {problem}")
        problems += tables.table_problems(folder, rows)
        if (folder / "pairs.csv").exists():
            problems += tables.pair_problems(folder, self.points, self.found.notes)
        for file in sorted([*folder.glob("design.json"), *folder.glob("winner-*/design.json")]):
            name = file.relative_to(folder).as_posix()
            problems += [f"{name}: {each}" for each in tables.design_problems(file, self._ends)]

    def edits(self) -> None:
        """Name the files that were edited after barrierlab wrote them."""
        ledger = FileLedger(self._folder, {})
        if ledger.lists("results.csv") and not (self._folder / "results.csv").exists():
            self.found.problems.append("results.csv is missing")
        for name in ledger.edited_files():
            is_data = name.endswith(_DATA_SUFFIXES) and name not in tables.TABLES
            findings = self.found.problems if is_data else self.found.differences
            findings.append(f"{name} was edited")


def _require_self_contained(folder: Path) -> None:
    for path in folder.rglob("*"):
        is_inside = Path(os.path.realpath(path)).is_relative_to(folder.resolve())
        if not (is_inside and (path.is_file() or path.is_dir())):
            advice = "copy the folder with what its links lead to, as `cp -rL` does"
            raise InputError(f"{path} leads out of the folder, or is no regular file; {advice}")


def _holds(file: Path, checks: ParityChecks) -> bool:
    with contextlib.suppress(BarrierlabError):
        return read_matrix(file, quiet=True).checks == checks.renumbered()
    return False


def _differences(point: Result, log: Contents, task: Task) -> Iterator[str]:
    """What is not as it was when the counts were made."""
    from llvmlite.binding import get_host_cpu_name

    assert log.header
    old, new = log.header.identity, task.identity
    if old.get(key.FRAMEWORK) != new[key.FRAMEWORK]:
        # Another release may digest other things, under other names.
        shared = [name for name in new if name in old and name != key.OPTIONS]
        old = {name: old[name] for name in shared}
        new = {name: new[name] for name in [key.FRAMEWORK, *shared]}
    for name in key.differences(old, new):
        if not (name.startswith(LIBRARY) and "versions" in point.record):
            yield name
    cpu = log.witness[0].get("cpu") if log.witness else None
    if cpu not in (None, get_host_cpu_name()):
        yield f"the CPU ({cpu}, then {get_host_cpu_name()})"


def _other_versions(points: list[Result]) -> Iterator[str]:
    recorded = (each for point in points for each in point.record.get("versions", {}).items())
    for name, version in sorted({(name, str(version)) for name, version in recorded}):
        present = platform.python_version() if name == "python" else _installed_version(name)
        if present != version:
            yield f"{name} ({version}, then {present})"


def _installed_version(name: str) -> str:
    """A library is recorded under the name by which it is imported, as `yaml` for PyYAML."""
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    packages = metadata.packages_distributions().get(name, ())
    return "+".join(sorted(set(map(metadata.version, packages)))) or "not installed"
