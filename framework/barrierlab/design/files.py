"""The files of a winner. Those that stored words may need are written once, and never again."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from barrierlab.algebra import write_alist
from barrierlab.algebra.files.text.base_tables import write_base_table
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.registry import name_of
from barrierlab.design.outcome import Design
from barrierlab.experiments.folders import save_config
from barrierlab.reporting.points import table_file
from barrierlab.writing import write_text

FORMAT = 1


def write_design(design: Design, channel: Channel, folder: Path) -> dict[str, Path]:
    """Write the matrices, the system, and the report as text and as JSON."""
    files: dict[str, Path] = {}

    def write(name: str, writer: Callable[[Path], object], *, again: bool = False) -> None:
        files[name] = folder / name
        if again or not files[name].exists():
            writer(files[name])

    code, keys = design.code, describe("channel", channel)
    for role, checks in code.matrices.items():
        write(f"{role}.alist", lambda file, checks=checks: write_alist(checks, file))  # type: ignore[misc]
    if (indicator := code.indicator_code) and (size := indicator.circulant_size):
        write("indicator.qc", lambda file: write_base_table(indicator.checks, size, file))
    if (table := channel.saved_table()) is not None:
        # Named by its contents, so that no other file of that name is read in its place.
        name = f"channel-{table_file(folder, table).name}"
        write(name, lambda file: write_text(file, table))
        keys = {"channel": name_of(channel), "channel.path": name}
    keys = describe("code", code) | describe("decoder", design.decoder) | keys
    system = {key: value for key, value in keys.items() if value not in (None, [])}
    write("system.yaml", lambda file: save_config(file, system | {"messages": "payload"}, {}))
    for name, text in (("design.txt", str(design)), ("design.json", _as_json(design))):
        write(name, lambda file, text=text: write_text(file, f"{text}\n"), again=True)  # type: ignore[misc]
    return files


def _as_json(design: Design) -> str:
    code, result = design.code, design.result
    facts: dict[str, Any] = {"format": FORMAT, "n": code.n, "payload_bits": code.payload_bits}
    facts |= {"alphabet": code.alphabet, "encoder": code.encoder_name}
    measures = ("bler", "bler_low", "bler_high", "interval", "note", "frames", "mean_iterations")
    facts |= {name: getattr(result, name) for name in measures}
    own = (
        "target",
        "met",
        "limit_bits",
        "converse_bits",
        "limit_cells",
        "zero_free_cells",
        "edges",
    )
    facts |= {name: getattr(design, name) for name in (*own, "noise_option", "noise_margin")}
    facts |= {"counted_floor": design.floor and design.floor.bler, "curve": [*design.curve.items()]}
    known = {
        k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in facts.items()
    }
    return json.dumps(known, indent=2)
