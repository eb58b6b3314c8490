"""Writes the pages that come from the code: plugins.md and limits.md. Run it after changing either.

A test fails while a page is stale.
"""

import inspect
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from barrierlab import BarrierCode, ConstituentCode
from barrierlab.cli.helptext import option_rows
from barrierlab.core import registry

NOTICE = "<!-- Written by docs/generate.py. Edit the source, not this page. -->"

# How each kind is chosen, and the class whose options all of its plugins have.
KINDS: dict[str, tuple[str, type | None]] = {
    "channels": ("Choose one with `channel=`.", None),
    "barrier_codes": ("Choose one with `code=`. All but `mapped` take these options:", BarrierCode),
    "constituent_codes": (
        "Choose one with `indicator=`, `residual=` or, alone, `code=`. Each takes `length`, "
        "`shortened` and `punctured` for [rate matching](rate-matching.md), and:",
        ConstituentCode,
    ),
    "decoders": (
        "Choose one with `decoder=`, or as a part with `indicator_decoder=` or "
        "`residual_decoder=`.",
        None,
    ),
}

# What is limited, and the constant. A module that starts with a dot is one of our plugins'.
LIMITS: dict[str, str] = {
    "Length of a code, and rows of a matrix": "algebra.checks.MAX_LENGTH",
    "Non-zero entries of a matrix": "algebra.checks.MAX_EDGES",
    "Alphabet Q of a barrier code": "core.barrier.MAX_ALPHABET",
    "Order of a field": "algebra.field.MAX_FIELD",
    "Size of a list of candidates": "core.decoder.MAX_LIST_SIZE",
    "Size of a matrix file": "io.text_files.MAX_FILE_BYTES",
    "Characters in a line of a word file": "io.text_files.MAX_LINE_LENGTH",
    "Size of a preset": "cli.config.yaml_files.MAX_PRESET_BYTES",
    "Keys of a preset": "cli.config.yaml_files.MAX_PRESET_KEYS",
    "Values of a preset, with its aliases expanded": "cli.config.yaml_files.MAX_PRESET_VALUES",
    "Points of a scan": "experiments.settings.MAX_POINTS",
    "Jobs of a sweep": "cli.config.arguments.MAX_JOBS",
    "Workers": "simulation.executors.MAX_WORKERS",
    "Curves of an overlay": "reporting.overlay.MAX_CURVES",
    "Values in a file of `export`'s vectors": "experiments.exporting.export.MAX_VECTOR_VALUES",
    "Counters of a decoder": "core.decoder.MAX_COUNTERS",
    "Failures that `explain` examines at a point": "experiments.explaining.explain.MAX_FAILURES",
    "Lines of a table or log with no data, beyond one for each row": "io.tables.MAX_EMPTY_LINES",
    "Outputs of a measured channel": "io.measurements.logs.MAX_OUTPUTS",
    "Lines of analogue readings": "io.measurements.logs.MAX_READINGS",
    "Outcomes of a state's draw, and its cells": "core.state.MAX_OUTCOMES",
    "`faulty`: `variation`": ".channels.pages.MAX_VARIATION",
    "Length for `design`": "design.goal.MAX_DESIGNED_LENGTH",
    "Panels of a figure": "reporting.figures.series.MAX_PANELS",
    "Decoders and codes in one comparison": "experiments.comparisons.systems.MAX_SYSTEMS",
    "Rows × columns of an elimination, binary": "algebra.elimination.MAX_BINARY_ENTRIES",
    "Rows × columns of an elimination, other fields": "algebra.elimination.MAX_FIELD_ENTRIES",
    "k × n of `generator`": "core.constituent.MAX_GENERATOR_ENTRIES",
    "Steps to eliminate punctured indicator bits": "core.as_sent.MAX_ELIMINATION_STEPS",
    "Length for `bler_bound`": "analysis.bler_bounds.MAX_LENGTH",
    "Length for `bounds`": "analysis.size_bounds.MAX_LENGTH",
    "Length for a weight enumerator": "algebra.weights.MAX_ENUMERATED_LENGTH",
    "Size of a stopping set searched for": "analysis.stopping_sets.MAX_SIZE",
    "Steps of that search": "analysis.stopping_sets.MAX_STEPS",
    "`ldpc`, `ira`: edges grown": ".codes.graphs.growth.MAX_GROWN_EDGES",
    "`ldpc`, `ira`, `gldpc`, `gallager`: column weight": ".codes.graphs.growth.MAX_COLUMN_WEIGHT",
    "`bch`, `reed_muller` over GF(q): field of the roots": ".codes.constituent.roots.MAX_EXTENSION",
    "`bch`, and `reed_muller` over GF(q): (n - k) × n": ".codes.constituent.roots.MAX_ENTRIES",
    "`reed_solomon`: length": ".codes.constituent.reed_solomon.MAX_LENGTH",
    "`hamming`: q^m": ".codes.constituent.hamming.MAX_SYNDROMES",
    "Binary `reed_muller`: m": ".codes.constituent.reed_muller.MAX_VARIABLES",
    "`polar`: length": ".codes.constituent.polar.MAX_LENGTH",
    "`scl`: length × size": ".decoders.constituent.scl.MAX_LIST_BITS",
    "`guaranteed`: length": ".codes.barrier.guaranteed.MAX_LENGTH",
    "`bp`, `joint`, `joint_spa`: iterations": ".decoders.message_passing.MAX_ITERATIONS",
    "`bp`, `joint_spa`: order of the field": ".decoders.message_passing.MAX_FIELD",
    "`bp`, `joint`, `joint_spa`: messages a frame": ".decoders.message_passing.MAX_MESSAGES",
    "`map`, `all_codewords`: codewords": "core.enumeration.MAX_CODEWORDS",
    "`map`, `all_codewords`: codewords × n": "core.enumeration.MAX_SYMBOLS",
    "`syndrome`: syndromes": ".decoders.constituent.syndrome.MAX_SYNDROMES",
    "`gaussian`: matrix entries, binary": ".decoders.constituent.gaussian.MAX_BINARY_ENTRIES",
    "`gaussian`: matrix entries, other fields": ".decoders.constituent.gaussian.MAX_FIELD_ENTRIES",
    "`algebraic`: n × designed distance": ".decoders.constituent.algebraic.MAX_POWERS",
    "`viterbi`: length": "algebra.trellis.MAX_TRELLIS_LENGTH",
    "`viterbi`: edges of the trellis": "algebra.trellis.MAX_TRELLIS_EDGES",
    "`osd`: patterns per frame": ".decoders.constituent.osd.MAX_PATTERNS",
    "`osd`, `joint_osd`: entries eliminated a frame": ".decoders.constituent.osd.MAX_ENTRIES",
}


def table(titles: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(titles)} |", "|" + "---|" * len(titles), *lines])


def option_list(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"- `{key.removesuffix('=???')}`: {meaning}" for key, meaning in rows)


def plugins_page() -> str:
    parts = [
        "# Plugins and their options",
        NOTICE,
        "An option is `decoder.iterations=50` on the command line, and "
        '`make_decoder("bp", iterations=50)` in Python.\nEach is shown with its default; one that '
        "has none must be given. `barrierlab list` also shows the plugins of\n"
        "[other packages](writing-a-plugin.md).",
    ]
    for kind, (use, base) in KINDS.items():
        shared = list(option_rows(base)) if base else []
        parts += [f"## {kind.replace('_', ' ').capitalize()}", use, option_list(shared)]
        for name, entry in registry.entries(kind).items():
            if "barrierlab" in entry.packages:
                plugin = entry.load()
                text, *_ = re.split("Attributes:\n|Examples:\n", inspect.cleandoc(plugin.__doc__))
                own = [row for row in option_rows(plugin) if row not in shared]
                parts += [f"### {name}", text.strip(), option_list(own)]
    return "\n\n".join(part for part in parts if part) + "\n"


def limit(source: str) -> str:
    module, _, name = source.rpartition(".")
    package = "barrierlab_plugins" if module.startswith(".") else "barrierlab."
    value = getattr(import_module(package + module), name)
    return f"{value >> 20} MiB" if name.endswith("_BYTES") else f"{value:,}"


def limits_page() -> str:
    parts = [
        "# Limits",
        NOTICE,
        "Input past a limit is refused before the work starts, with a message that names the "
        "limit.\nThe range of each other option is in its error message.",
        table(("What", "At most"), [(what, limit(source)) for what, source in LIMITS.items()]),
    ]
    return "\n\n".join(parts) + "\n"


PAGES = {"plugins.md": plugins_page, "limits.md": limits_page}

if __name__ == "__main__":
    for file, write in PAGES.items():
        Path(__file__).with_name(file).write_text(write(), encoding="utf-8")
