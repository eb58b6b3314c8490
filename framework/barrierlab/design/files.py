"""The files of a winner. Those that stored words may need are written once, and never again."""

import functools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from barrierlab.algebra import write_alist
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.registry import name_of
from barrierlab.design.outcome import Design
from barrierlab.errors import OptionError
from barrierlab.experiments.folders import save_config
from barrierlab.io.text.base_tables import base_table_text
from barrierlab.reporting.copies import with_copies
from barrierlab.reporting.points import table_file
from barrierlab.reporting.versions import versions_of
from barrierlab.simulation.inputs import Input
from barrierlab.writing import write_text, writer_of

FORMAT = 2
REPORTS = ("design.txt", "design.json")

_CODE_FILES = ("indicator.alist", "indicator.qc", "residual*.alist", "system.yaml")
_MEASURES = ("bler", "bler_low", "bler_high", "interval", "note", "frames", "mean_iterations")
_FACTS = (
    *("target", "met", "limit_bits", "converse_bits", "limit_cells", "zero_free_cells"),
    *("edges", "prior_share", "tails", "cell_options", "noise_option", "noise_margin"),
)


def require_no_code(folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder with another code's files: stored words can be read only with those."""
    for pattern in _CODE_FILES:
        for file in folder.glob(pattern):
            if not overwrite:
                problem = f"already holds a code's files, such as {file.name}"
                advice = "name another folder, or add overwrite=true"
                raise OptionError("out", folder, f"{problem}; {advice}")
            writer_of(file).check(file)


def write_design(
    design: Design, channel: Channel, inputs: dict[str, Input], folder: Path, *, is_new: bool
) -> dict[str, Path]:
    """Write the matrices, the system, and the report as text and as JSON.

    Args:
        inputs: The files that the channel reads, of which the search's folder has copies.
        is_new: Whether the folder has not had this winner's files before.
    """
    code, copies = design.code, {key: each.copies for key, each in inputs.items()}
    keys = with_copies(describe("channel", channel), copies)
    writers: dict[str, Callable[[Path], object]] = {}
    for role, checks in code.matrices.items():
        writers[f"{role}.alist"] = functools.partial(write_alist, checks)
    indicator = code.indicator_code
    if indicator and indicator.circulant_size:
        shifts = base_table_text(indicator.checks, indicator.circulant_size)
        writers["indicator.qc"] = functools.partial(write_text, text=shifts)
    table = channel.saved_table()
    if table is not None:
        # Named by its contents, so that no other file of that name is read in its place.
        name = f"channel-{table_file(folder, table).name}"
        writers[name] = functools.partial(write_text, text=table)
        keys = {"channel": name_of(channel), "channel.path": name}
    parts = describe("code", code) | describe("decoder", design.decoder)
    system = {key: value for key, value in parts.items() if value not in (None, [])}
    system |= keys | {"messages": "payload"}
    writers["system.yaml"] = functools.partial(save_config, config=system, links={})
    for name, writer in writers.items():
        if is_new or not (folder / name).exists():
            writer(folder / name)
    for name, text in zip(REPORTS, (str(design), _as_json(design, channel)), strict=True):
        write_text(folder / name, f"{text}\n")
    return {name: folder / name for name in (*writers, *REPORTS)}


def _as_json(design: Design, channel: Channel) -> str:
    code = design.code
    facts: dict[str, Any] = {"format": FORMAT, "n": code.n, "payload_bits": code.payload_bits}
    facts |= {"alphabet": code.alphabet, "encoder": code.encoder_name}
    facts |= {name: getattr(design.result, name) for name in _MEASURES}
    facts |= {name: getattr(design, name) for name in _FACTS}
    if design.worst_case is not None:
        facts |= {f"worst_case_{name}": getattr(design.worst_case, name) for name in _MEASURES[:3]}
    if design.floor is not None:
        facts |= design.floor.to_dict()
    facts["curve"] = list(design.curve.items())
    facts["versions"] = versions_of(code, design.decoder, channel)
    for name, value in facts.items():
        if isinstance(value, float) and not math.isfinite(value):
            facts[name] = None
    return json.dumps(facts, indent=2)
