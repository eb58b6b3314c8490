"""Makes a saved point's task again, from its folder's own files."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError
from barrierlab.experiments.building import GROUPS, PARTS, Setup, Value
from barrierlab.experiments.jobs import task_of
from barrierlab.experiments.settings import Settings
from barrierlab.reporting.copies import with_copies
from barrierlab.reporting.file_names import inputs_in
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import matrix_file, size_of, table_file
from barrierlab.simulation.inputs import text_digest
from barrierlab.simulation.result import Point, Result
from barrierlab.simulation.task import Task

# Any other key in a log, such as a plot's style or a tracking address, is not ours and is ignored.
_TASK_KEYS = {*GROUPS, "alphabet", "assume", "sampler", "messages", "crc", "seed"}


def defined_classes() -> dict[str, type]:
    """Every plugin class that exists now. Of two with one name, the later definition."""
    classes: list[type] = [Code, Channel, Decoder]
    for each in classes:  # The list grows by each generation in turn.
        classes += each.__subclasses__()
    return {each.__name__: each for each in classes}


def saved_task(shared: Setup[Any], point: Result, changes: Mapping[str, Any] = {}) -> Task:
    """A saved point's task. Where its code cannot be built again, the saved matrix stands in.

    Args:
        shared: Builds the plugins. It is left looking for files in the point's folder; a confined
            one keeps its own.
        changes: Config keys for another decoder or assumption.
    """
    flat = _saved_config(shared, point, changes)
    root = shared.folders[0]
    flat = _with_same_code(shared, flat, point, root)
    task = task_of(shared.build(flat, Settings, PARTS))
    # A point that has no copies, as an earlier release saved it, may name any file.
    for key in task.inputs.keys() & flat.keys() - changes.keys():
        for path in task.inputs[key].paths:
            if not path.resolve().is_relative_to(root.resolve()):
                warning = "warning: %s of %s is read from outside that folder, from %s"
                logging.getLogger("barrierlab").warning(warning, key, root, path.resolve())
    return task


def for_plot(plot: Plot, points: Sequence[Point]) -> list[Point]:
    """The points, each with its channel and its code's size if the plot has bounds."""
    if not plot.bounds:
        return list(points)
    shared = Setup[Any](unlisted=defined_classes())
    try:
        return [_with_channel(shared, p) if isinstance(p, Result) else p for p in points]
    except InputError as error:
        raise InputError(f"bounds needs the channel and the size of each point: {error}") from None


def _with_channel(shared: Setup[Any], point: Result) -> Result:
    if not point.task and "size" in point.record:  # Its code and decoder need not be installed.
        setup = shared.build(_saved_config(shared, point, {}), Plugin, ["channel"])
        return point.changed(channel=setup.channel)
    task = point.task or saved_task(shared, point)
    return point.changed(channel=task.channel, record={**point.record, "size": size_of(task)})


def _saved_config(shared: Setup[Any], point: Result, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A point's keys, which name the folder's own copies and tables."""
    root = shared.folders[0] if shared.confined else _root_of(point.folder or Path())
    shared.folders = [root]
    copies = {key: each["copies"] for key, each in inputs_in(point.record).items()}
    saved = with_copies(point.asked or point.parameters, copies) | _omitted_options(point)
    saved = {key: value for key, value in saved.items() if key.partition(".")[0] in _TASK_KEYS}
    flat = _changed(saved, changes)
    for role, file in _saved_tables(point, root).items():
        if _below(role, flat) == _below(role, saved) and file.is_file():
            if text_digest(file.read_text("utf-8", "replace")) not in file.stem:
                raise InputError(f"{file} is not the table that was saved; put it back")
            flat = with_saved_table(flat, role, file)
    return flat


def _saved_tables(point: Result, root: Path) -> dict[str, Path]:
    """By role. A design of an earlier release has no records, but it has its channel's table."""
    if not point.record and "channel.path" in point.parameters:
        files = list(root.glob(f"channel-{'[0-9a-f]' * 16}.csv"))
        return {"channel": files[0]} if len(files) == 1 else {}
    digests = point.record.get("tables", {})
    return {role: table_file(root, digest=digests[role]) for role in digests}


def _root_of(counts: Path) -> Path:
    """The levels that a threshold search tried are in `search`, and their files beside that."""
    has_files = any((counts / name).is_dir() for name in ("inputs", "matrices", "tables"))
    return counts if has_files or counts.resolve().name != "search" else counts.resolve().parent


def _below(key: str, flat: Mapping[str, Any]) -> dict[str, Any]:
    """A key of a config, and its options."""
    return {name: value for name, value in flat.items() if f"{name}.".startswith(f"{key}.")}


def _replaced(flat: Mapping[str, Any], key: str, new: Mapping[str, Any]) -> dict[str, Any]:
    """A config with other keys in place of one and its options."""
    old = _below(key, flat)
    return {name: value for name, value in flat.items() if name not in old} | dict(new)


def _changed(saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The options of one plugin do not carry over to another. An object brings its own parts."""
    replaced = [
        key
        for key, value in changes.items()
        if not (isinstance(value, Value) and saved.get(key) in (None, value.text))
    ]
    if isinstance(changes.get("decoder"), Decoder):
        replaced += ["indicator_decoder", "residual_decoder"]
    for key in replaced:
        saved = _replaced(saved, key, {})
    return {**saved, **changes}


def _omitted_options(point: Result) -> dict[str, Any]:
    """An older point omits each option of an assumed channel that equals the true channel's."""
    saved = point.parameters
    if "assume" not in saved or "tables" in point.record or "inputs" in point.record:
        return {}
    alike = {key.replace("channel", "assume", 1): x for key, x in _below("channel", saved).items()}
    return {key: value for key, value in alike.items() if key not in saved}


def _with_same_code(
    shared: Setup[Any], flat: dict[str, Any], point: Result, root: Path
) -> dict[str, Any]:
    """The config, or else one with the saved matrices, whichever gives the point's own code."""
    digests, problems = point.record.get("matrices"), []
    for config in (flat, with_saved_matrices(flat, point.record, root)):
        try:
            matrices = shared.build(config, Plugin, ["code"]).code.matrices
        except InputError as error:
            problems.append(str(error))
            continue
        if not digests or digests == {role: checks.digest for role, checks in matrices.items()}:
            return config
    problem = problems[0] if problems else "its matrices have changed"
    raise InputError(f"cannot rebuild the code of {root}: {problem}")


def with_saved_table(flat: dict[str, Any], role: str, file: Path) -> dict[str, Any]:
    """A config in which a saved table takes the place of all the options of its channel."""
    name = {role: flat[role]} if role in flat else {}
    return _replaced(flat, role, name | {f"{role}.path": str(file)})


def with_saved_matrices(
    flat: dict[str, Any], record: Mapping[str, Any], root: Path
) -> dict[str, Any]:
    """A config in which each constituent code is given by its saved matrix."""
    # An alist file does not say which positions are punctured, and only some records do.
    is_complete = "unsent" in record or not record.get("punctured")
    matrices = record.get("matrices", {}) if is_complete else {}
    config = flat
    for layer in {role.partition(".")[0] for role in matrices if "." in role} & flat.keys():
        config = _replaced(config, layer, {layer: "per_field"})  # It has a matrix for each field.
    for role, digest in matrices.items():
        if role.partition(".")[0] in flat:
            file, field = str(matrix_file(root, digest)), flat.get(f"{role}.field")
            matrix = {role: "matrix", f"{role}.path": file, f"{role}.field": field}
            if "unsent" in record:
                matrix[f"{role}.punctured"] = record["unsent"]
            config = _replaced(config, role, matrix)
    return config
