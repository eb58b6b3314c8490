"""Finds what tells points and curves apart, so that tables and legends show only that."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, TypeAlias

from barrierlab.core.registry import TOP_LEVEL_OPTIONS
from barrierlab.errors import OptionError

Parameters: TypeAlias = Mapping[str, Any]

MATH = "\ufdd0"
"""Stands for a $ that starts or ends a formula. No text holds it: Unicode keeps it for programs."""


class FileVersion(str):
    """The name of a file that has had several contents, with what tells these from the others.

    Attributes:
        number: Counts the contents of that name, from 1.
    """

    number: int

    @classmethod
    def of(cls, name: object, mark: str, number: int) -> "FileVersion":
        """As `dev.csv (3fa2c1)`."""
        version = cls(f"{name} ({mark})")
        version.number = number
        return version


def printable(text: str) -> str:
    """Text with a ? for each byte that is not UTF-8, as a file's name may have."""
    return text.encode(errors="replace").decode()


def require_utf8(key: str, text: Any) -> None:
    """Refuse text that a table or plot could not hold: bytes typed in another encoding."""
    if isinstance(text, str) and printable(text) != text:
        problem = "is not UTF-8; set the terminal to UTF-8, or use ASCII"
        raise OptionError(key, printable(text), problem)


def with_formulas(key: str, text: str) -> str:
    r"""Text in which each $ is `MATH`, and each \$ a dollar sign. A bad formula is refused."""
    from matplotlib.mathtext import MathTextParser

    lines = []
    for line in text.split("\n"):
        parts = re.split(r"(?<!\\)\$", line)
        if len(parts) % 2 == 0:
            raise OptionError(key, text, r"has a $ that is not closed; write a dollar sign as \$")
        for formula in parts[1::2]:
            try:
                MathTextParser("path").parse(f"${formula}$")
            except (ValueError, RecursionError) as error:
                reason = re.sub(r"^\w+Exception: |\s*\(at char.*", "", str(error).splitlines()[-1])
                problem = f"has mathematics that matplotlib cannot set, ${formula}$: {reason}"
                raise OptionError(key, text, problem) from None
        parts[::2] = [part.replace(r"\$", "$") for part in parts[::2]]
        lines.append(MATH.join(parts))
    return "\n".join(lines)


def varied_keys(rows: Sequence[Parameters]) -> list[str]:
    """The keys that differ between rows. Options of two different plugins are not compared."""
    varied = [*_unshared_parts(rows), *_edited_files(rows)]
    for key in dict.fromkeys(key for row in rows for key in row):
        owner = key.rpartition(".")[0]
        if key in TOP_LEVEL_OPTIONS:
            owner = "decoder" if key.endswith("_decoder") else "code"
        owners = {repr(row.get(owner)) for row in rows}
        if len({(repr(row.get(owner)), repr(row.get(key))) for row in rows}) > len(owners):
            varied.append(key)
    return list(dict.fromkeys(varied))


def _unshared_parts(rows: Sequence[Parameters]) -> list[str]:
    """The part decoders that were named for some rows only. They may be what a sweep is about."""
    parts = [key for key in TOP_LEVEL_OPTIONS if key.endswith("_decoder")]
    return [key for key in parts if len({row.get(key) is None for row in rows}) > 1]


def _edited_files(rows: Sequence[Parameters]) -> list[str]:
    """The keys whose files differ between rows under one name."""
    keys = dict.fromkeys(k for row in rows for k, v in row.items() if isinstance(v, FileVersion))
    return [key for key in keys if len({repr(row.get(key)) for row in rows}) > 1]


def curve_of(row: Parameters, axis: str | None) -> str:
    """Equal for the points of one curve."""
    return json.dumps({key: value for key, value in row.items() if key != axis}, sort_keys=True)


def choose_axis(rows: Sequence[Parameters], scanned: Sequence[str | None] = ()) -> str:
    """The scanned key; else the number that takes the most values, the channel's if any varies."""
    shared = [key for key in rows[0] if all(row.get(key) is not None for row in rows)]
    for key in scanned:
        if key in shared:
            return key
    numbers = [key for key in shared if all(type(row[key]) in (int, float) for row in rows)]
    noise = [key for key in numbers if key.startswith("channel.")]
    varied = [key for key in varied_keys(rows) if key in numbers and key != "seed"]
    candidates = [key for key in varied if key in noise] or varied or noise or ["decoder"]
    return max(reversed(candidates), key=lambda key: len({repr(row.get(key)) for row in rows}))


def labels_of(rows: Sequence[Parameters], axis: str | None = None) -> list[str]:
    """Each row's decoder, and as few other keys as tell it from the other curves.

    Channels that differ, and the versions of a file, are named even where the decoders differ too.
    """
    keys = [key for key in (*_unshared_parts(rows), *_edited_files(rows)) if key != axis]

    def tells_more(key: str, names: list[str]) -> bool:
        before = {repr([row.get(name) for name in names]) for row in rows}
        return len({repr([row.get(name) for name in (*names, key)]) for row in rows}) > len(before)

    varied = varied_keys([{k: v for k, v in row.items() if k != axis} for row in rows])
    for key in varied:
        if tells_more(key, ["decoder", *keys]):
            keys.append(key)
    noise = [key for key in varied if key.partition(".")[0] == "channel"]
    for key in noise:
        if tells_more(key, [each for each in keys if each in noise]):
            keys.append(key)
    paths = {str(row[key]) for row in rows for key in keys if key.endswith(".path") and key in row}
    short = len({PurePath(path).name for path in paths}) == len(paths)

    def setting(key: str, value: Any) -> str:
        shown = PurePath(str(value)).name if short and key.endswith(".path") else value
        return f"{key}={shown:g}" if isinstance(shown, float) else f"{key}={shown}"

    return [
        ", ".join(
            [str(row.get("decoder")), *(setting(k, row[k]) for k in keys if row.get(k) is not None)]
        )
        for row in rows
    ]


def preferring(given: Sequence[str | None], derived: Sequence[str]) -> list[str]:
    """The labels that the user gave. The derived one is added where a label is not unique."""
    return [
        label if label and given.count(label) == 1 else f"{label}: {rest}" if label else rest
        for label, rest in zip(given, derived, strict=True)
    ]
