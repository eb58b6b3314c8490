"""Text that describes itself: Matrix Market, Octave's `save`, and JSON objects."""

import io
import itertools
import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.binary.octave import NUMERIC_TYPE
from barrierlab.io.entries import require_size
from barrierlab.io.listing import DASH, Listing, listing_of
from barrierlab.io.text.number_lines import Line, data_lines, integer_table, integers, words
from barrierlab.io.text_files import problem_at
from barrierlab.io.workbooks import blaming_damage


def parse_matrix_market(lines: list[Line], banner: Line) -> Listing:
    """scipy reads it, once each line is known to be whole: it would pass over what is not."""
    from scipy.io import mmread

    kinds = words(banner)
    header, *body = data_lines(lines)
    sizes = integers(header)
    is_sparse, is_pattern = (kind in banner[1].lower() for kind in ("coordinate", "pattern"))
    if len(sizes) != (3 if is_sparse else 2):
        raise problem_at(header[0], f"these are not the sizes of a {' '.join(kinds[1:])}")
    require_size(sizes[0], sizes[1], sizes[2] if is_sparse else math.prod(sizes), line=header[0])
    if is_sparse and len(body) != sizes[2]:
        raise problem_at(lines[-1][0], f"there are {len(body)} entries, not {sizes[2]}")
    table = integer_table(body, 2 if is_pattern else 3 if is_sparse else 1)
    # Each line keeps its number, for scipy's messages.
    text = [" ".join(kinds)] + [""] * (lines[-1][0] - 1)
    for (number, _), row in zip([header, *body], [sizes, *table.tolist()], strict=True):
        text[number - 1] = " ".join(map(str, row))
    with blaming_damage("Matrix Market"):
        return listing_of(mmread(io.BytesIO("\n".join([*text, ""]).encode())))


def read_octave_text(lines: list[Line]) -> dict[str, Any]:
    """The real matrices that Octave's `save` writes by default, with those in structs and cells."""
    starts = [at for at, (_, text) in enumerate(lines) if re.match("[#%] name: ", text)]
    records = (lines[start:end] for start, end in itertools.pairwise([*starts, len(lines)]))
    with blaming_damage("Octave"):
        return dict(_octave_variable(record, records) for record in records)


def _octave_variable(record: list[Line], following: Iterator[list[Line]]) -> tuple[str, Any]:
    """The name and value of the lines from one `# name:` to the next. Its members follow it."""
    from scipy.sparse import coo_array

    pairs = (re.match(r"[#%] (\w+): ([^#]*)", text) for _, text in record)
    keys = {pair[1]: pair[2].strip() for pair in pairs if pair}
    body = [words(line) for line in record if line[1][0] not in "#%" and words(line)]
    name, kind = keys["name"], keys["type"].removeprefix("global ")
    sizes = body.pop(0) if "ndims" in keys else [keys.get("rows", "1"), keys.get("columns", "1")]
    shape = tuple(map(int, sizes))
    if kind.endswith(("struct", "cell")):
        count = int(keys["length"]) if kind.endswith("struct") else math.prod(shape)
        members = [_octave_variable(next(following), following) for _ in range(count)]
        return name, dict(members) if kind.endswith("struct") else [each[1] for each in members]
    if not NUMERIC_TYPE.fullmatch(kind.removeprefix("sparse ").replace("diagonal ", "")):
        return name, None
    table = np.array([[cell.replace("NA", "nan") for cell in row] for row in body], np.float64)
    if "sparse" in kind:
        rows, columns, values = table.reshape(int(keys["nnz"]), 3).T
        return name, coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), shape)
    if "diagonal" in kind:
        return name, coo_array((table.reshape(min(shape)), (range(min(shape)),) * 2), shape)
    return name, table.reshape(shape, order="F" if "ndims" in keys else "C")


def read_json(lines: list[Line]) -> Any:
    """The numbers, lists of numbers and lists of such lists, at any depth, and pandas's tables."""
    try:
        return _arrays(json.loads("\n".join(text for _, text in lines), object_pairs_hook=_object))
    except json.JSONDecodeError as error:
        raise problem_at(lines[error.lineno - 1][0], f"this is not JSON: {error.msg}") from None
    except (RecursionError, ValueError, OverflowError) as error:
        raise InputError(f"the JSON cannot be read: {error}") from None


def _object(pairs: list[tuple[str, Any]]) -> Any:
    """pandas writes a list as an object with the keys 0, 1, 2, and a table column by column."""
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("an object has the same key twice")
    if members.keys() == {"columns", "index", "data"}:
        return members["data"]
    if members and all(isinstance(member, tuple) for member in members.values()):
        return list(zip(*members.values(), strict=True))
    if members and members.keys() == set(map(str, range(len(members)))):
        return tuple(members[str(at)] for at in range(len(members)))
    return members


def _arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _arrays(member) for key, member in value.items()}
    if not isinstance(value, list | tuple) or not value:
        return np.array(value) if isinstance(value, int | float) else None
    if all(isinstance(row, str) and row.isdecimal() and len(row) > 1 for row in value):
        value = [list(map(int, row)) for row in value]
    rows = [value] if all(isinstance(entry, int | float) for entry in value) else value
    if not all(isinstance(row, list | tuple) for row in rows):
        return [_arrays(member) for member in value if isinstance(member, list | dict)]
    if any(isinstance(entry, list | dict) for row in rows for entry in row):
        return list(map(_arrays, value))
    # A flaw matters only if this matrix is chosen, so it becomes an entry that is no number.
    table = np.full((len(rows), max(map(len, rows))), np.nan)
    for row, target in zip(rows, table, strict=True):
        row = [DASH if entry == "-" else entry for entry in row]
        target[: len(row)] = [entry if isinstance(entry, int | float) else np.nan for entry in row]
    return table
