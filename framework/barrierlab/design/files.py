"""The files of a winner. Those that stored words may need are written once, and never again."""

import functools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.registry import name_of
from barrierlab.design.conditions import Conditions
from barrierlab.design.contender import Contender
from barrierlab.design.families.recipes import label
from barrierlab.design.outcome import Design
from barrierlab.design.signoff import figures_of
from barrierlab.errors import OptionError
from barrierlab.experiments.folders import save_config
from barrierlab.experiments.properties.description import matrix_texts
from barrierlab.reporting.copies import with_copies
from barrierlab.reporting.points import table_file
from barrierlab.reporting.versions import versions_of
from barrierlab.simulation.inputs import inputs_of
from barrierlab.simulation.result import Result
from barrierlab.writing import write_text, writer_of

FORMAT = 3
REPORTS = ("design.txt", "design.json")

_CODE_FILES = (
    "indicator.alist",
    "indicator.qc",
    "residual*.alist",
    "code.alist",
    "binary.alist",
    "binary.qc",
    "system.yaml",
)
_MEASURES = ("bler", "bler_low", "bler_high", "interval", "note", "frames", "mean_iterations")
_FACTS = (
    *("target", "met", "limit_bits", "converse_bits", "achievable_bits"),
    *("limit_cells", "zero_free_cells"),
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
    design: Design, conditions: Conditions, folder: Path, *, is_new: bool
) -> dict[str, Path]:
    """Write the matrices, the system, and the report as text and as JSON.

    Args:
        is_new: Whether the folder has not had this winner's files before.
    """
    code, channel = design.code, conditions.channel
    writers: dict[str, Callable[[Path], object]] = {}
    for name, text in matrix_texts(code).items():
        writers[name] = functools.partial(write_text, text=text)

    def keys_of(role: str, channel: Channel) -> dict[str, Any]:
        table = channel.saved_table()
        if table is None:
            copies = {key: each.copies for key, each in inputs_of(role, channel).items()}
            return with_copies(describe(role, channel), copies)
        # Named by its contents, so that no other file of that name is read in its place.
        name = f"channel-{table_file(folder, table).name}"
        writers[name] = functools.partial(write_text, text=table)
        return {role: name_of(channel), f"{role}.path": name}

    parts = describe("code", code) | describe("decoder", design.decoder)
    system = {key: value for key, value in parts.items() if value not in (None, [])}
    presets = {"system.yaml": conditions.noisiest}
    presets |= {name: condition for condition, name in enumerate(design.presets)}
    for name, condition in presets.items():
        config = system | keys_of("channel", conditions.channels[condition])
        if conditions.assume(condition):
            config |= keys_of("assume", conditions.believed)
        config["messages"] = design.result.parameters["messages"]
        writers[name] = functools.partial(save_config, config=config, links={})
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
    facts |= _measures(design.result)
    facts |= {name: getattr(design, name) for name in _FACTS}
    facts["conditions"] = [
        {"name": name, "preset": preset} | _measures(result)
        for name, preset, result in zip(
            design.condition_names, design.presets, design.results, strict=True
        )
    ]
    facts |= {"barrier": _finalist(design.barrier), "textbook": _finalist(design.textbook)}
    if design.worst_case is not None:
        facts |= {f"worst_case_{name}": getattr(design.worst_case, name) for name in _MEASURES[:3]}
    if design.floor is not None:
        facts |= design.floor.to_dict()
    facts["curve"] = list(design.curve.items())
    facts["versions"] = versions_of(code, design.decoder, channel)
    return json.dumps({name: _finite(value) for name, value in facts.items()}, indent=2)


def _measures(result: Result) -> dict[str, Any]:
    measures = {name: getattr(result, name) for name in _MEASURES} | figures_of(result)
    return {name: _finite(value) for name, value in measures.items()}


def _finalist(contender: Contender | None) -> dict[str, Any] | None:
    if contender is None:
        return None
    names = ("payload_bits", "bler", "confirmed_bler", "bler_high")
    facts = {"code": label(contender.code), "n": contender.code.n, "is_winner": contender.kept}
    return facts | {name: getattr(contender, name) for name in names}


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
