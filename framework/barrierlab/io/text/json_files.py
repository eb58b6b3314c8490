"""Matrices in a JSON object, at any depth, and pandas's JSON tables."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.listing import DASH, Listing, Variable, Variables, dense_listing
from barrierlab.io.text.number_lines import Line


def json_variables(lines: list[Line], path: str) -> Variables:
    """The numbers, lists of numbers and lists of such lists, by their keys."""
    try:
        document = json.loads("\n".join(line.text for line in lines), object_pairs_hook=_object)
        return dict(_arrays(document, ""))
    except json.JSONDecodeError as error:
        number = lines[error.lineno - 1].number
        raise InputError(f"{path}, line {number}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: the JSON cannot be read: {error}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return members


def _arrays(value: Any, name: str) -> Iterator[tuple[str, Variable]]:
    if isinstance(value, dict) and value.keys() == {"columns", "index", "data"}:
        value = value["data"]
    elif isinstance(value, dict) and value and all(map(_is_numbered, value.values())):
        # pandas writes a column under each key, and rows only if asked. Its transpose is the same.
        if len({len(column) for column in value.values()}) == 1:
            value = [list(row) for row in zip(*map(_in_order, _in_order(value)), strict=True)]
    elif isinstance(value, list) and value and all(map(_is_numbered, value)):
        value = [_in_order(record) for record in value]
    if isinstance(value, dict):
        members = list(value.items())
    elif (rows := _rows(value)) is not None:
        yield name, Variable((len(rows), len(rows[0])), partial(_listing, rows))
        return
    else:
        members = list(enumerate(value, 1)) if isinstance(value, list) else []
    for key, member in members:
        if not isinstance(value, list) or isinstance(member, list | dict):
            yield from _arrays(member, f"{name}.{key}" if name else str(key) or "_")


def _is_numbered(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == set(map(str, range(len(value) or 1)))


def _in_order(members: dict[str, Any]) -> list[Any]:
    keys = sorted(members, key=int) if _is_numbered(members) else members
    return [members[key] for key in keys]


def _rows(value: Any) -> list[list[Any]] | None:
    """A number, a list of numbers, a list of such lists, or of strings of digits, as rows."""
    if isinstance(value, int | float):
        return [[value]]
    if not isinstance(value, list) or not value:
        return None
    if all(isinstance(row, str) and row.isdecimal() and len(row) > 1 for row in value):
        return [list(map(int, row)) for row in value]
    if all(
        isinstance(row, list) and not any(isinstance(x, list | dict) for x in row) for row in value
    ):
        return value
    return [value] if all(isinstance(entry, int | float) for entry in value) else None


def _listing(rows: list[list[Any]]) -> Listing:
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"row {number} has {len(row)} entries, the first has {len(rows[0])}")
        for entry in row:
            if entry != "-" and not (isinstance(entry, int | float) and entry < 2**53 > -entry):
                raise InputError(f"row {number} holds {json.dumps(entry)[:20]}, which is no entry")
    table = [[DASH if entry == "-" else entry for entry in row] for row in rows]
    return dense_listing("JSON", np.array(table, np.float64))
