"""The text of `--help` and `list`, made from the declarations themselves."""

import dataclasses
import inspect
import json
import textwrap
from collections.abc import Iterator
from typing import Any

from barrierlab.core.plugin import Plugin
from barrierlab.core.registry import name_of
from barrierlab.experiments.building import declared_keys

_PARTS = {
    "code": [
        ("code=composite", "A barrier code, or a constituent code alone: code=hamming code.m=3."),
        ("indicator=, residual=", "The parts of a barrier code: indicator=ldpc indicator.k=140."),
        ("alphabet=3", "The alphabet size Q of a barrier code."),
    ],
    "channel": [("channel=barrier", "The channel, and its options: channel.q=0.02.")],
    "decoder": [
        ("decoder=", "By default the code's usual one. Its options: decoder.iterations=50."),
        ("indicator_decoder=", "With residual_decoder, the parts of a composed decoder."),
    ],
    "assume": [
        ("assume", "A mismatched channel model for the decoder; assume=barrier is fitted."),
        ("assume.*", "Its options, or mismatched options of the true channel: assume.q=0.01."),
    ],
}
_PRESETS = [
    ("experiment=", "A preset that `barrierlab list` shows, or the path of a YAML file."),
    ("--config-dir DIR", "Look for presets in DIR too. ./conf is always searched."),
    ("--cfg job", "Print the resolved config, and do nothing else. Or hydra, or all."),
    ("--info", "Print Hydra's plugins, search path and defaults, and do nothing else."),
]


def command_help(command: Any) -> str:
    """A command's docstring, and a line for each of its keys."""
    rows = list(option_rows(command))
    rows.sort(key=lambda row: row[0].startswith("overwrite="))
    wanted = getattr(command, "USES", inspect.signature(command.main).parameters)
    uses = [part for part in _PARTS if part in wanted]
    rows += [row for part in uses for row in _PARTS[part]] + (_PRESETS if uses else [])
    text = inspect.cleandoc(command.__doc__ or "").partition("\n\nAttributes:")[0]
    return f"{text}\n\nKeys, with their defaults:\n{columns(rows, 2)}" if rows else text


def option_rows(declaration: type) -> Iterator[tuple[str, str]]:
    """`key=default` and the description of each option that a config can hold."""
    for key, option in declared_keys(declaration):
        if option.in_config:
            choices = f" One of {', '.join(map(str, option.choices))}." if option.choices else ""
            yield f"{key}={_as_typed(option.default)}", option.doc + choices


def columns(rows: list[tuple[str, str]], indent: int) -> str:
    """Two columns, the second one wrapped."""
    margin = " " * 30
    lines = []
    for left, right in rows:
        head = f"{' ' * indent}{left}  ".ljust(len(margin))
        lines.append(
            textwrap.fill(right, 100, initial_indent=head, subsequent_indent=margin)
            or head.rstrip()
        )
    return "\n".join(lines)


def _as_typed(value: Any) -> str:
    if value is dataclasses.MISSING:
        return "???"
    if isinstance(value, Plugin):
        return name_of(value)
    if isinstance(value, tuple):
        return f"[{','.join(map(_as_typed, value))}]"
    return json.dumps(value) if isinstance(value, bool | None) else str(value)
