"""Reads a command line: flags, names and overrides in Hydra's grammar, in any order."""

import argparse
import os
import random
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from barrierlab.cli.config.passwords import guarded
from barrierlab.errors import InputError, suggestion
from barrierlab.experiments.building import Value
from barrierlab.experiments.settings import exact_range

MAX_JOBS = 10_000
INFO_TOPICS = ("plugins", "searchpath", "defaults-tree", "defaults", "config")
_OVERRIDE = re.compile(r"\+{0,2}([A-Za-z_][\w./@-]*)=(.*)", re.DOTALL)
_FLAGS = ("--multirun", "--run", "--cfg", "--info", "--package", "--resolve", "--config-dir")
_NEVER_SWEPT = re.compile(
    r"out|input|(plot\.)?(overlay|title|[xy]_label|style)"
    r"|tracking\..*|executor\.address|scan\.values"
)


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """A command line, with its passwords masked. A leading `+` changes nothing on our keys.

    Returns:
        Hydra's flags, and: `typed`, the text of each of our keys; `deleted`, the keys of `~key`;
        `search_path`; `hydra`, the overrides of Hydra's other keys; and `names`, all the rest.
    """
    line, rest = _parse_flags([_without_password(each) for each in arguments])
    line.typed, line.deleted, line.hydra, line.names = {}, [], [], []
    for argument in rest:
        override = _OVERRIDE.fullmatch(argument)
        if argument.startswith("-"):
            advice = f"write {argument.lstrip('-')}" if "=" in argument else None
            raise InputError(f"{argument} is not a flag; {advice or suggestion(argument, _FLAGS)}")
        if os.path.isdir(argument):  # noqa: PTH112  Path.is_dir raises for a long name.
            line.names.append(argument)
        elif override and re.match(r"hydra\.(run\.|sweep\.(sub)?)dir=(?!['\"])", argument):
            line.hydra.append(f"{override[1]}={quoted(override[2])}")  # A path stays as typed.
        elif re.match(r"[+~]*hydra[./](?!searchpath=)", argument):
            line.hydra.append(argument)
        elif override:
            line.typed[override[1]] = override[2]
        elif re.match(r"~[\w.]+=", argument):
            raise InputError(f"{argument} takes no value; write {argument.partition('=')[0]}")
        elif re.fullmatch(r"~[\w.]+", argument):
            line.deleted.append(argument[1:])
        else:
            line.names.append(argument)
    line.search_path = line.typed.pop("hydra.searchpath", "[]")
    return line


class _FlagParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _parse_flags(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    for place, argument in enumerate(arguments):
        if re.match(r"(--config-(name|path)|-cn|-cp)\b", argument):
            advice = "use experiment=NAME, experiment=FILE or --config-dir"
            raise InputError(f"Hydra's flag {argument} is not supported; {advice}")
        following = "".join(arguments[place + 1 : place + 2])
        if argument in ("--info", "-i") and following not in ("all", *INFO_TOPICS):
            arguments[place] = "--info=all"
    parser = _FlagParser(add_help=False, allow_abbrev=False)
    mode, printing = parser.add_mutually_exclusive_group(), parser.add_mutually_exclusive_group()
    mode.add_argument("--multirun", "-m", action="store_true")
    mode.add_argument("--run", "-r", action="store_true")
    printing.add_argument("--cfg", "-c", choices=("job", "hydra", "all"))
    printing.add_argument("--info", "-i", choices=("all", *INFO_TOPICS))
    parser.add_argument("--package", "-p")
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("--config-dir", "-cd", action="append", default=[])
    line, rest = parser.parse_known_args(arguments)
    if (line.resolve or line.package) and not line.cfg:
        raise InputError("--resolve and --package would have no effect without --cfg")
    return line, rest


def _without_password(argument: str) -> str:
    if not _OVERRIDE.fullmatch(argument):
        return guarded("", argument)
    key, _, text = argument.partition("=")
    if text.startswith(("'", '"')) and guarded(key, text) != text:
        return f"{key}={quoted(guarded(key, parse_values(key, text)[0].text))}"
    return f"{key}={guarded(key, text)}"


def quoted(text: str) -> str:
    """Text as a string of Hydra's override grammar."""
    return QuotedString(text, Quote.single).with_quotes()


def parse_values(key: str, text: str) -> list[Value]:
    """The values that an override gives a key. What Hydra's grammar cannot read is plain text.

    `glob()` and `interval()` give one value, which holds Hydra's `Glob` or `IntervalSweep`.
    """
    is_one_value = _NEVER_SWEPT.fullmatch(key) or os.path.isfile(text)  # noqa: PTH113
    try:
        (override,) = OverridesParser.create().parse_overrides([f"key={text}"])
    except (HydraException, RecursionError):
        # Commas inside brackets, as in "data (1,2).txt", belong to the text.
        parts = [text] if is_one_value else re.split(r",(?![^(\[]*[)\]])", text)
        return [Value(part, part) for part in parts]
    parsed: Any = override.value()
    if isinstance(parsed, Glob | IntervalSweep):
        if is_one_value:
            raise InputError(f"{key}={text} is not a list of values; use a,b,c or range(1,5)")
        return [Value(parsed, text)]
    if not override.is_sweep_override():
        return [Value(parsed, parsed if text.startswith(("'", '"')) else text)]
    if isinstance(parsed, RangeSweep):
        # Hydra adds the steps up in binary, which can give one value too many.
        items = exact_range(parsed.start or 0, parsed.stop or 0, parsed.step, MAX_JOBS)
        if parsed.shuffle:
            random.shuffle(items)
    else:
        swept = override.sweep_iterator()
        items = [item.text if isinstance(item, QuotedString) else item for item in swept]
    if not 0 < len(items) <= MAX_JOBS:
        raise InputError(f"{key}={text} must give 1 to {MAX_JOBS:,} values")
    return [Value(items, text)] if is_one_value else with_texts(items, text)


def with_texts(items: Sequence[Any], text: str) -> list[Value]:
    """The items of `a,b`, `[a,b]` or `choice(a,b)`, each with the text that it was typed as."""
    texts = re.sub(r"^(?:\[|choice\()(.*)[\])]$", r"\1", text).split(",")
    if len(texts) != len(items) or any("(" in each for each in texts):
        return [Value(item, "null" if item is None else str(item)) for item in items]
    pairs = zip(items, texts, strict=True)
    return [Value(item, item if isinstance(item, str) else each.strip()) for item, each in pairs]
