"""Splits a command's arguments into flags, names and Hydra overrides, in any order."""

import itertools
import os
import random
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString, RangeSweep, ValueType
from hydra.errors import HydraException

from barrierlab.cli.config.hydra_passwords import guarded
from barrierlab.errors import InputError, suggestion
from barrierlab.experiments.building import Value
from barrierlab.experiments.settings import exact_range

MAX_JOBS = 10_000
_OVERRIDE = re.compile(r"\+{0,2}([A-Za-z_][\w./@-]*)=(.*)", re.DOTALL)
_DELETION = re.compile(r"~([A-Za-z_][\w.]*|hydra/[\w/]+)(=.*)?", re.DOTALL)
_LONG = {
    **{"-m": "--multirun", "-r": "--run", "-c": "--cfg", "-p": "--package", "-i": "--info"},
    **{"-cd": "--config-dir", "-cn": "--config-name", "-cp": "--config-path"},
    "-sc": "--shell-completion",
}
_REFUSED = {
    "--config-name": "name a preset with experiment=NAME or experiment=FILE",
    "--config-path": "add a folder of presets with --config-dir",
    "--experimental-rerun": "run a saved config with experiment=OUT/configs/FILE",
    "--shell-completion": "`barrierlab list` and --help show the names and keys",
    "--hydra-help": "--cfg hydra shows Hydra's keys, and --help ours",
}
_FLAGS = {"-m", "--help", "--resolve", *_LONG.values()} - _REFUSED.keys()
_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
# A comma in these never asks for a sweep.
_WHOLE = re.compile(
    r"out|input|(plot\.)?(overlay|title|[xy]_label|style)"
    r"|tracking\..*|executor\.address|scan\.values"
)


@dataclass
class Arguments:
    """A command line.

    Attributes:
        overrides: The values of each key: one, or several for a sweep.
        written: The text after each key's `=`.
        deleted: The keys of `~key`, which go back to their defaults.
        hydra: Overrides of Hydra's own keys, such as the launcher, as typed.
        names: Whatever is neither a flag nor an override.
        show_config: What `--cfg` asks for: job, hydra or all.
    """

    overrides: dict[str, list[Value]] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    deleted: list[str] = field(default_factory=list)
    hydra: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    config_dirs: list[Path] = field(default_factory=list)
    multirun: bool = False
    run: bool = False
    show_config: str | None = None
    resolve: bool = False
    package: str | None = None
    info: str | None = None


def parse_arguments(arguments: Sequence[str]) -> Arguments:
    """Read a command line. A leading `+` changes nothing: an unknown key is refused either way."""
    parsed, rest = Arguments(), list(map(_without_password, arguments))
    while rest:
        argument = rest.pop(0)
        is_folder = os.path.isdir(argument)  # noqa: PTH112  Path.is_dir raises for a long name.
        if argument.startswith("-"):
            _read_flag(parsed, argument, rest)
        elif (match := _DELETION.fullmatch(argument)) and not is_folder:
            if re.match(r"hydra[./]", match[1]):
                parsed.hydra.append(argument)
            elif match[2]:
                raise InputError(f"{argument} takes no value; write ~{match[1]}")
            else:
                parsed.deleted.append(match[1])
        elif not (match := _OVERRIDE.fullmatch(argument)) or is_folder:
            parsed.names.append(argument)
        elif re.fullmatch(r"hydra\.(run\.dir|sweep\.(sub)?dir)", match[1]):
            typed = match[2][:1] in ("'", '"')
            parsed.hydra.append(argument if typed else f"{match[1]}={quoted(match[2])}")
        elif re.match(r"hydra[./]", match[1]):
            parsed.hydra.append(argument)
        else:
            parsed.overrides[match[1]] = parse_values(match[1], match[2])
            parsed.written[match[1]] = match[2]
    for flag, given in (("--resolve", parsed.resolve), ("--package", parsed.package)):
        if given and not parsed.show_config:
            raise InputError(f"{flag} would have no effect without --cfg")
    if (parsed.run and parsed.multirun) or (parsed.info and parsed.show_config):
        pair = "--info and --cfg" if parsed.info else "--run and --multirun"
        raise InputError(f"{pair} exclude each other")
    return parsed


def _without_password(argument: str) -> str:
    key, _, text = argument.partition("=")
    if not _OVERRIDE.fullmatch(argument):
        return guarded("", argument)
    if (kept := guarded(key, text)) != text and text.startswith(("'", '"')):
        kept = quoted(guarded(key, parse_values(key, text)[0].text))
    return f"{key}={kept}"


def _read_flag(parsed: Arguments, argument: str, rest: list[str]) -> None:
    typed, joined, attached = argument.partition("=")
    flag = _LONG.get(typed, typed)

    def operand() -> str:
        return attached if joined else rest.pop(0) if rest else ""

    if flag in ("--multirun", "--run", "--resolve") and not joined:
        setattr(parsed, flag[2:], True)
    elif flag == "--config-dir":
        if not ((folder := operand()) and Path(folder).expanduser().is_dir()):
            raise InputError(f"--config-dir needs a folder, and '{folder}' is not one")
        parsed.config_dirs.append(Path(folder).expanduser().resolve())
    elif flag == "--cfg":
        if (part := operand()) not in ("job", "hydra", "all"):
            raise InputError("--cfg is followed by the word job, hydra or all")
        parsed.show_config = part
    elif flag == "--package":
        if not (package := operand()):
            raise InputError("--package is followed by a key, as in --package channel")
        parsed.package = package
    elif flag == "--info":
        parsed.info = operand() if joined or (rest and rest[0] in _INFO) else "all"
        if parsed.info not in _INFO:
            raise InputError(f"--info cannot show {parsed.info}; {suggestion(parsed.info, _INFO)}")
    elif flag in _REFUSED:
        raise InputError(f"Hydra's flag {typed} is not supported; {_REFUSED[flag]}")
    else:
        advice = f"write {argument.lstrip('-')}" if joined else suggestion(typed, _FLAGS)
        raise InputError(f"{typed} is not a flag; {advice}")


def quoted(text: str) -> str:
    """Text as a string of Hydra's override grammar."""
    return QuotedString(text, Quote.single).with_quotes()


def as_override(key: str, value: Value) -> str:
    """The override that gives a key this one value."""
    reads_back = [each.text for each in parse_values(key, value.text)] == [value.text]
    return f"{key}={value.text if reads_back else quoted(value.text)}"


def parse_values(key: str, text: str) -> list[Value]:
    """The values that an override gives a key. What Hydra's grammar cannot read is plain text.

    `glob()` and `interval()` give one value, which holds Hydra's `Glob` or `IntervalSweep`.
    """
    whole = _WHOLE.fullmatch(key) or ("," in text and os.path.isfile(text))  # noqa: PTH113
    try:
        (override,) = OverridesParser.create().parse_overrides([f"key={text}"])
    except (HydraException, RecursionError):
        # Commas inside brackets, as in "data (1,2).txt", belong to the text.
        parts = [text] if whole else re.split(r",(?![^(\[]*[)\]])", text)
        return [Value(part, part) for part in parts]
    if not override.is_sweep_override():
        value = override.value()
        in_quotes = isinstance(override._value, QuotedString)
        return [Value(value, str(value) if in_quotes else text)]
    if override.is_interval_sweep() or override.value_type == ValueType.GLOB_CHOICE_SWEEP:
        if whole:
            raise InputError(f"{key}={text} is not a list of values; use a,b,c or range(1,5)")
        return [Value(override._value, text)]
    items = list(itertools.islice(_swept(override), MAX_JOBS + 1))
    if not 0 < len(items) <= MAX_JOBS:
        raise InputError(f"{key}={text} must give 1 to {MAX_JOBS:,} values")
    values = [item.text if isinstance(item, QuotedString) else item for item in items]
    if whole:
        return [Value(values, text)]
    texts = text.split(",")
    plain = len(texts) == len(values) and not re.search(r"""['"(]""", text)
    return [Value(v, texts[i].strip() if plain else _text_of(v)) for i, v in enumerate(values)]


def _text_of(value: Any) -> str:
    return "null" if value is None else str(value).lower() if type(value) is bool else str(value)


def _swept(override: Any) -> Iterator[Any]:
    """Hydra adds a range's steps up in binary, which can give one value too many."""
    sweep: Any = override._value
    if type(sweep) is not RangeSweep:
        return override.sweep_iterator()
    values = exact_range(sweep.start or 0, sweep.stop or 0, sweep.step, MAX_JOBS)
    return iter(random.sample(values, len(values)) if sweep.shuffle else values)
