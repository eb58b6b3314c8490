"""Describes a command's jobs to MLflow: a run for each curve, under one for the sweep."""

import math
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.plugin import Option
from barrierlab.experiments.folders import config_file
from barrierlab.experiments.jobs import Job, keys_omitted
from barrierlab.experiments.saved_configs import plot_inputs
from barrierlab.reporting.file_names import SHOWN_DIGITS, digest_of_copies
from barrierlab.reporting.labels import choose_axis, varied_keys
from barrierlab.reporting.points import Point, matrix_file
from barrierlab.reporting.table import write_tables
from barrierlab.reporting.tracking import Run, Tracker
from barrierlab.reporting.versions import installed, versions_of_task
from barrierlab.simulation.inputs import Input
from barrierlab.simulation.task import Task

_LARGEST_COPY = 10 * 2**20  # bytes; every run that reads a file sends it to the store again
_SWEEP = "sweep"
_USUAL = (("sampler", "plain"), ("messages", "drawn"), ("seed", 0))
_PLUGINS = ("decoder", "code", "indicator", "residual", "channel")
_PART_OF = {
    **dict.fromkeys(("decoder", "indicator_decoder", "residual_decoder"), "decoder"),
    **dict.fromkeys(("code", "alphabet", "indicator", "residual"), "code"),
    **dict.fromkeys(("channel", "assume"), "channel"),
}
_RATE = re.compile(r"((map|screened|counted|message)_)?bler|(symbol|bit)_error_rate|uber")
_PROBABILITY = re.compile(r"(channel|assume)\..*(?<!_db)|search\.bler")


def track_jobs(
    tracker: Tracker,
    out: Path,
    sweep_name: str | None,
    jobs: Sequence[Job],
    points: Sequence[Point],
    problems: Mapping[Job, str | None],
    files: Sequence[Path] | None,
) -> None:
    """Tell the tracker how a `Campaign` stands.

    Args:
        points: Those saved in `out`, of earlier commands too.
        files: Its final tables and plots. None until it has ended.
    """
    unended = "RUNNING" if files is None else "KILLED"
    out, files = out.resolve(), [file.absolute() for file in files or ()]
    suffix = "" if out.is_relative_to(tracker.scratch.resolve()) else f" [{out.name}]"
    axis, x_metric = _x_axis(jobs, points)
    by_key = {point.key: point for point in points}
    varied = varied_keys([job.curve for job in jobs]) + varied_keys([p.parameters for p in points])
    descriptions = [_name_parts(job) for job in jobs]
    runs = []
    for place, job in enumerate(jobs):
        own = [by_key[key] for key in map(job.point_key, job.tasks) if key in by_key]
        finished = [point for point in own if point.measures.get("stopped_by", True)]
        # A limit may be raised later, and MLflow's parameters cannot change.
        tags = {k: v for k, v in job.config.items() if k.startswith(("stop.", "scan.values"))}
        status = "FINISHED" if job in problems else unended
        if problems.get(job):
            status, tags["error"] = "FAILED", problems[job]
        parameters = job.curve | digest_parameters(_shared_inputs(job))
        if job.axis:
            parameters["scan.key"] = job.axis
        artifacts = {}
        if files:  # The whole folder's table and plot go to one run only.
            tables = write_tables(own, tracker.scratch / str(place)) if sweep_name else files
            artifacts = {file.name: file for file in tables} | _input_files(job, out)
        name = job.name if job.settings.label else _name(job, descriptions[place], varied) + suffix
        runs.append(
            Run(
                key=job.key,
                name=name,
                status=status,
                parent=sweep_name and _SWEEP,
                parameters=parameters,
                tags=tags | _version_tags(job.tasks[0]),
                points=[_metrics(point, job.axis, axis, x_metric) for point in finished],
                axis=job.axis,
                chart=(x_metric, job.outcome),
                artifacts=artifacts,
            )
        )
    if sweep_name:
        columns = zip(*descriptions, strict=True)
        shared = [parts[0] for parts in columns if len(set(parts)) == 1 and parts[0]]
        statuses, best = {run.status for run in runs}, _best_trial(files)
        parent = Run(
            key=_SWEEP,
            name=" | ".join([sweep_name, *shared]) + suffix,
            status=next(each for each in (unended, "FAILED", "FINISHED") if each in statuses),
            tags={"jobs": len(jobs)} | _version_tags(jobs[0].tasks[0]) | best,
            points=[metrics_of(best)],
            artifacts={file.name: file for file in files},
        )
        runs.insert(0, parent)
    tracker.log(out, *runs)


def _x_axis(jobs: Sequence[Job], saved: Sequence[Point]) -> tuple[str, str]:
    """Its key and its metric. MLflow has no logarithmic x axis, so it may get the logarithm."""
    rows, plot = [job.parameters(task) for job in jobs for task in job.tasks], jobs[0].settings.plot
    axis = plot.x or choose_axis(rows, [job.axis for job in jobs])
    rows += [point.parameters for point in saved if axis in point.parameters]
    values = [row.get(axis) for row in rows]
    wanted = plot.log_x or (plot.log_x is None and _PROBABILITY.fullmatch(axis))
    limit = math.inf if plot.log_x else 1
    if wanted and all(isinstance(x, int | float) and 0 < x < limit for x in values):
        return axis, f"log10_{axis.rpartition('.')[2]}"
    return axis, axis


def _metrics(point: Point, scanned: str | None, axis: str, x_metric: str) -> dict[str, Any]:
    keys = (axis, scanned, point.record.get("axis"), *point.record.get("links", ()))
    values = {**point.measures, **{key: point.parameters.get(key) for key in keys if key}}
    if x_metric != axis:
        values[x_metric] = math.log10(point.parameters[axis])
    text = {scanned: str(values[scanned])} if scanned else {}  # A number replaces it.
    return text | metrics_of(values)


def metrics_of(values: Mapping[str, Any]) -> dict[str, float]:
    """The finite numbers among some values. An error rate of 0 is unknown, and is left out."""
    metrics = {}
    for name, value in values.items():
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if is_number and not (value == 0 and _RATE.fullmatch(name)):
            # Two counters that differ only in characters that MLflow refuses must stay apart.
            allowed = re.sub(r"[^\w. -]", "_", name, flags=re.ASCII)
            if allowed != name:
                allowed += f"-{zlib.crc32(name.encode()):08x}"
            metrics[allowed] = value
    return metrics


def _best_trial(files: Sequence[Path]) -> dict[str, Any]:
    """What a tuning for one objective has found."""
    import yaml

    for file in files:
        if file.name == "optimization_results.yaml":
            found = yaml.safe_load(file.read_bytes())
            best = {f"best.{key}": value for key, value in found.get("best_params", {}).items()}
            return best and best | {"best.objective": found.get("best_value")}
    return {}


def _input_files(job: Job, out: Path) -> dict[str, Path]:
    """The job's config, its matrices, and the small files among those that the config names."""
    files = {"config.yaml": config_file(out, job.key)}
    inputs = list(plot_inputs(job).values())
    for task in job.tasks:
        inputs += task.inputs.values()
        for role, checks in task.code.matrices.items():
            file = matrix_file(out, checks.digest)
            if files.setdefault(f"matrices/{role}.alist", file) != file:
                files[f"matrices/{role}-{file.stem}.alist"] = file
    for name in {name for each in inputs for name in each.copies}:
        for file in (out / name, *(out / name).rglob("*")):
            if file.is_file() and file.stat().st_size <= _LARGEST_COPY:
                files[file.relative_to(out).as_posix()] = file
    return files


def _name(job: Job, parts: Sequence[str], varied: Sequence[str]) -> str:
    """First what tells a job from the others of its folder: MLflow's lists cut a name short."""
    curve, words = job.curve | file_labels(_shared_inputs(job)), []
    keys = [key for key in varied if curve.get(key) is not None and key not in job.links]
    for key in dict.fromkeys(keys):
        setting = f"{key.rpartition('.')[2]}={_short(curve[key])}"
        words.append(curve[key] if key in _PLUGINS else setting)
    start = " ".join(words)
    if not f"{parts[0]} ".startswith(f"{start} "):
        parts = [start, *(part for part in parts if part not in words)]
    return " | ".join(filter(None, parts))


def _name_parts(job: Job) -> list[str]:
    """What a job is: its decoder, code, noise, and way of sampling. Defaults are left out."""
    task, curve = job.tasks[0], job.curve | file_labels(_shared_inputs(job))
    omitted = keys_omitted(task, Option.is_default) - job.links.keys()
    omitted -= {key for key in curve if key.startswith("channel.")}
    for role in curve.keys() & {"code", "indicator", "residual"}:
        code = task.code if role == "code" else getattr(task.code, role, None)
        # The size is left out where it changes along the curve.
        if isinstance(code, ConstituentCode) and all(t.code is task.code for t in job.tasks):
            curve[role] = f"{curve[role]}({code.n},{code.k})"
            omitted |= {f"{role}.n", f"{role}.k", f"{role}.length"}
    parts: dict[str, list[str]] = {"decoder": [], "code": [], "channel": [], "other": []}
    for key, value in curve.items():
        role, _, option = key.partition(".")
        if value is None or key in omitted or (key, value) in _USUAL:
            continue
        if role not in _PLUGINS:
            word = f"{key}={_short(value)}"
        elif option:
            word = f"{option}={_short(value)}"
        else:
            word = f"+ {value}" if role == "residual" else value
        parts[_PART_OF.get(role, "other")].append(word)
    if job.axis:
        parts["channel"].append(f"vs {job.axis.removeprefix('channel.')}")
    if job.outcome != "bler":
        outcome = job.outcome.removeprefix("channel.")
        others = [word for word in parts["other"] if not re.match(r"search\.(?!between)", word)]
        parts["other"] = [f"threshold of {outcome} at {curve['search.bler']:g}", *others]
    return [" ".join(words) for words in parts.values()]


def _short(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value).replace(", ", ",")
    return text if len(text) <= 40 else f"{text[:12]}...{zlib.crc32(ascii(text).encode()):08x}"


def _shared_inputs(job: Job) -> dict[str, Input]:
    """The files that all the job's points read."""
    inputs = job.tasks[0].inputs
    return {key: inputs[key] for key in inputs if key in job.curve and key not in job.links}


def digest_parameters(inputs: Mapping[str, Input]) -> dict[str, str]:
    """The parameters of a run that say what its files held."""
    return {f"{key}.digest": _digest_of(each) for key, each in inputs.items()}


def file_labels(inputs: Mapping[str, Input]) -> dict[str, str]:
    """Files as a run's name shows them. The store may hold runs on others of the same name."""
    labels = {}
    for key, each in inputs.items():
        names = ",".join(path.name for path in each.paths)
        labels[key] = f"{names[:30]} ({_digest_of(each)[:SHOWN_DIGITS]})"
    return labels


def _digest_of(file: Input) -> str:
    return digest_of_copies(file.copies) or file.reading or "unknown"


def _version_tags(task: Task) -> dict[str, str]:
    versions = versions_of_task(task) | installed(("hydra-core", "mlflow"))
    return {f"version.{name}": version for name, version in versions.items()}
