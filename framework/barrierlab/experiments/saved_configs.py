"""A job's config as its folder keeps it: it names that folder's copies, and no other file."""

import json
import re
from pathlib import Path
from typing import Any

from barrierlab.experiments.folders import config_file, literal, save_config
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.rebuilding import with_saved_matrices, with_saved_table
from barrierlab.reporting.copies import save_copies, with_copies
from barrierlab.reporting.points import record_of, table_file
from barrierlab.simulation.inputs import Input, inputs_of
from barrierlab.writing import writer_of

FILE_AT = "file_at"
"""The resolver for a file that follows the scan: `${file_at:${channel.q},0.1,"a",0.2,"b"}`."""

_CODE_ROLES = {"code", "indicator", "residual"}


def file_at(value: Any, *pairs: Any) -> Any:
    """The file that is listed after a value of the scanned key."""
    values, files = pairs[::2], pairs[1::2]
    return files[values.index(value)] if value in values else f"(no file was saved for {value})"


def plot_inputs(job: Job) -> dict[str, Input]:
    found = inputs_of("plot", job.settings.plot)
    return {key: found[key] for key in ("plot.overlay", "plot.style") if key in found}


def save_job_config(out: Path, job: Job) -> None:
    """Write the job's config, unless that is the very preset that is being run."""
    file = config_file(out, job.key)
    if writer_of(file).is_input(file):
        return
    save_copies(out, plot_inputs(job))
    inputs = job.tasks[0].inputs | plot_inputs(job)
    config = with_copies(job.config, {key: each.copies for key, each in inputs.items()})
    links = dict(job.links)
    rows = [
        with_copies(task.parameters, {key: each.copies for key, each in task.inputs.items()})
        for task in job.tasks
    ]
    if job.axis in inputs:
        config["scan.values"] = [row.get(job.axis) for row in rows]
    for key in links.keys() & inputs.keys():
        if job.axis and not re.fullmatch(r"\$\{[\w.]+\}", links[key]):
            pairs = [literal(row[each]) for row in rows for each in (job.axis, key)]
            listed = json.dumps(pairs, ensure_ascii=False)[1:-1].replace("\\\\${", "\\${")
            links[key] = f"${{{FILE_AT}:${{{job.axis}}},{listed}}}"
    save_config(file, _with_stand_ins(config, job), links)


def _with_stand_ins(config: dict[str, Any], job: Job) -> dict[str, Any]:
    """Where a file could not be copied, the table or the matrix that was read from it serves."""
    task, root = job.tasks[0], Path("..")
    lost = {key.partition(".")[0] for key, each in task.inputs.items() if not each.copies}
    varied = {key.partition(".")[0] for key in (job.axis or "", job.outcome, *job.links)}
    for role in task.tables.keys() & (lost - varied):
        config = with_saved_table(config, role, table_file(root, task.tables[role]))
    if lost & _CODE_ROLES and not varied & _CODE_ROLES:
        return with_saved_matrices(config, record_of(task), root)
    return config
