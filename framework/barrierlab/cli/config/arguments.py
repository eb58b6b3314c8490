"""Splits a command's arguments into flags, names and Hydra overrides, in any order."""

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString
from hydra.errors import HydraException

from barrierlab.errors import InputError, suggestion

MAX_JOBS = 10_000
_OVERRIDE = re.compile(r"\+{0,2}([A-Za-z_][\w./@-]*)=(.*)", re.DOTALL)
_FLAGS = ("-m", "--multirun", "--config-dir", "--cfg", "--help")
# A comma in these never asks for a sweep.
_WHOLE = re.compile(
    r"out|input|(plot\.)?(overlay|title)|tracking\..*|executor\.address|scan\.values"
)


class Value(NamedTuple):
    """What was typed after `=`. A path or a name takes `text`, so that 2024_01 stays as it is."""

    parsed: Any
    text: str


@dataclass
class Arguments:
    """A command line.

    Attributes:
        overrides: The values of each key: one, or several for a sweep.
        hydra: Overrides of Hydra's own keys, such as the launcher, as typed.
        names: Whatever is neither a flag nor an override.
    """

    overrides: dict[str, list[Value]] = field(default_factory=dict)
    hydra: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    config_dirs: list[Path] = field(default_factory=list)
    multirun: bool = False
    show_config: bool = False


def parse_arguments(arguments: Sequence[str]) -> Arguments:
    """Read a command line. A leading `+` changes nothing: an unknown key is refused either way."""
    parsed, rest = Arguments(), iter(arguments)
    for argument in rest:
        flag, joined, attached = argument.partition("=")
        if argument in ("-m", "--multirun"):
            parsed.multirun = True
        elif flag in ("--config-dir", "-cd"):
            folder = attached if joined else next(rest, "")
            if not (folder and Path(folder).expanduser().is_dir()):
                raise InputError(f"--config-dir needs a folder, and '{folder}' is not one")
            parsed.config_dirs.append(Path(folder).expanduser().resolve())
        elif flag in ("--cfg", "-c"):
            if (attached if joined else next(rest, "")) != "job":
                raise InputError("--cfg is followed by the word job")
            parsed.show_config = True
        elif argument.startswith("-"):
            advice = f"write {argument.lstrip('-')}" if joined else suggestion(flag, _FLAGS)
            raise InputError(f"{flag} is not a flag; {advice}")
        elif not (match := _OVERRIDE.fullmatch(argument)) or os.path.isdir(argument):  # noqa: PTH112
            parsed.names.append(argument)
        elif re.match(r"hydra[./]", match[1]):
            parsed.hydra.append(argument)
        else:
            parsed.overrides[match[1]] = parse_values(match[1], match[2])
    return parsed


def parse_values(key: str, text: str) -> list[Value]:
    """The values that an override gives a key. What Hydra's grammar cannot read is plain text."""
    whole = _WHOLE.fullmatch(key) or ("," in text and os.path.isfile(text))  # noqa: PTH113
    try:
        (override,) = OverridesParser.create().parse_overrides([f"key={text}"])
    except (HydraException, RecursionError):
        # Commas inside brackets, as in "data (1,2).txt", belong to the text.
        parts = [text] if whole else re.split(r",(?![^(\[]*[)\]])", text)
        return [Value(part, part) for part in parts]
    if not override.is_sweep_override():
        value = override.value()
        quoted = isinstance(override._value, QuotedString)
        return [Value(value, str(value) if quoted else text)]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}={text} is not a list of values; use a,b,c or range(1,5)")
    items = list(itertools.islice(override.sweep_iterator(), MAX_JOBS + 1))
    if not 0 < len(items) <= MAX_JOBS:
        raise InputError(f"{key}={text} must give 1 to {MAX_JOBS:,} values")
    values = [item.text if isinstance(item, QuotedString) else item for item in items]
    if whole:
        return [Value(values, text)]
    texts = text.split(",")
    plain = len(texts) == len(values) and not re.search(r"""['"(]""", text)
    return [Value(v, texts[i].strip() if plain else str(v)) for i, v in enumerate(values)]
