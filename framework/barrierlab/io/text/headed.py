"""Text formats whose header gives the sizes: quasi-cyclic shifts, Matrix Market and Octave's."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from barrierlab.algebra.numbering import characteristic
from barrierlab.errors import InputError
from barrierlab.io.listing import (
    Listing,
    Variable,
    Variables,
    column_major_listing,
    dense_listing,
)
from barrierlab.io.text.number_lines import Line, NumberLines
from barrierlab.io.text.tables import table_listing

_OCTAVE_KEY = re.compile(r"[#%] (\w+): (.*)")
_OCTAVE_NUMERIC = re.compile(
    r"(global )?(bool|(sparse )?(bool |float |u?int\d+ )?(diagonal )?(matrix|scalar))"
)


def parse_qc(text: NumberLines) -> Listing:
    """AFF3CT's format: `C R Z`, R lines of C shifts, and maybe C flags, with 0 for punctured."""
    header, *body = text.lines
    sizes = text.integers(header).tolist()
    if len(sizes) != 3 or min(sizes) < 1:
        problem = "a qc file starts with block columns, block rows and size"
        raise text.error(header.number, f"{problem}; for a bare table of shifts, set lifting")
    width, height, size = sizes
    text.require_size(header.number, height * size, width * size)
    if len(body) < height:
        raise text.error(text.lines[-1].number, f"the file ends after {len(body)} of {height} rows")
    if len(body) > height + 1:
        raise text.error(body[height + 1].number, f"only one line may follow the {height} rows")
    table = []
    for index, line in enumerate(body):
        table.append(text.entries(line).clip(-2))
        table[-1][[cell == "-" for cell in line.cells]] = -1
        if len(table[-1]) != width:
            raise text.error(line.number, f"the line has {len(table[-1])} numbers, not {width}")
        if index < height:
            text.require_within(table[-1].astype(int), line.number, -1, 2**31, "the shift")
        else:
            text.require_within(table[-1].astype(int), line.number, 0, 1, "the puncturing flag")
    sent = table[height] if len(table) > height else np.ones(width)
    if not sent.any():
        raise text.error(body[-1].number, "every column is punctured")
    shifts = np.array(table[:height])
    text.require_size(header.number, height * size, width * size, (shifts >= 0).sum() * size)
    punctured = tuple(np.flatnonzero(sent == 0).tolist())
    return replace(dense_listing("qc", shifts), lifting=size, punctured=punctured, oriented=True)


def parse_matrix_market(text: NumberLines) -> Listing:
    """Coordinate or array; pattern, integer or real; general or (skew-)symmetric."""
    banner = next((line for line in text.comments if "matrixmarket" in line.text.lower()), None)
    kinds = re.search(
        r"matrix (coordinate|array) (pattern|(?:unsigned-)?integer|real) "
        r"(general|(?:skew-)?symmetric)",
        " ".join(banner.cells).lower() if banner else "",
    )
    if not kinds:
        example = "%%MatrixMarket matrix coordinate integer general"
        raise text.error(banner.number if banner else 1, f"the banner should be like {example}")
    sparse, symmetric, skew = kinds[1] == "coordinate", kinds[3] != "general", "skew" in kinds[3]
    header, *body = text.lines
    sizes = text.integers(header).tolist()
    if len(sizes) != 2 + sparse or (symmetric and sizes[0] != sizes[1]):
        raise text.error(header.number, f"these are not the sizes of a {kinds[0]} file")
    m, n = sizes[:2]
    count = sizes[2] if sparse else n * (n + 1 - 2 * skew) // 2 if symmetric else m * n
    text.require_size(header.number, m, n, count)
    if len(body) != count:
        problem = f"there are {len(body)} entries, but line {header.number} announces {count}"
        raise text.error(text.lines[min(len(body), count + 1)].number, problem)
    table, lines = _numbers(text, body, 2 + (kinds[2] != "pattern") if sparse else 1)
    if sparse:
        rows, columns = table[:, 0], table[:, 1]
        values = table[:, 2] if kinds[2] != "pattern" else np.ones(count, np.int64)
    else:
        places = np.triu_indices(n, skew) if symmetric else np.divmod(np.arange(count), max(m, 1))
        columns, rows, values = places[0] + 1, places[1] + 1, table[:, 0]
    if symmetric:
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, -values[off] if skew else values[off])
        lines = np.append(lines, lines[off])
    listing = text.sparse_listing("Matrix Market", (m, n), rows, columns, values, lines)
    # Files that state an extension field in a comment often list exponents, as GAP's QDistRnd does.
    stated = any(re.search(r"Field: *GF", line.text) for line in text.comments)
    extension = text.field is not None and characteristic(text.field) < text.field
    sign = "it lists the value 0" if sparse and stated and extension and not values.all() else ""
    return replace(listing, dense=not sparse, sign_of_powers=sign)


def _numbers(text: NumberLines, body: list[Line], width: int) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of lines that hold `width` each, with shape (lines, width), and their lines."""
    table = np.zeros((len(body), width), np.int64)
    for row, line in zip(table, body, strict=True):
        numbers = text.integers(line)
        if len(numbers) != width:
            raise text.error(line.number, f"the line has {len(numbers)} numbers, not {width}")
        row[:] = numbers
    return table, np.array([line.number for line in body], np.int64)


def octave_variables(lines: list[Line], path: str) -> Variables:
    """The real matrices that Octave's `save` writes by default, with those in structs and cells."""
    variables: Variables = {}
    containers: list[tuple[str, int, int]] = []  # the name, members so far, and all members
    for number, keys, body in _octave_records(lines):
        name, kind = keys["name"], keys.get("type", "")
        while containers and containers[-1][1] == containers[-1][2]:
            containers.pop()
        if containers:
            outer, seen, count = containers.pop()
            containers.append((outer, seen + 1, count))
            name = f"{outer}.{seen + 1 if name == '<cell-element>' else name}"
        is_container = kind.endswith(("struct", "cell"))
        if not (is_container or _OCTAVE_NUMERIC.fullmatch(kind)):
            continue
        if "ndims" in keys:
            sizes, body = body[0].cells if body else [""], body[1:]
        else:
            sizes = [keys.get("rows", "1"), keys.get("columns", "1")]
        sizes = [keys.get("length", "")] if kind.endswith("struct") else sizes
        if not sizes or not all(size.isdecimal() and len(size) < 10 for size in sizes):
            raise InputError(f"{path}, line {number}: the sizes of {name} are not whole numbers")
        if is_container:
            containers.append((name, 0, math.prod(map(int, sizes))))
        elif len(sizes) == 2:
            shape = int(sizes[0]), int(sizes[1])
            load = partial(_octave_matrix, path, number, keys, shape, body)
            variables[name] = Variable(shape, load)
    return variables


def _octave_records(lines: list[Line]) -> Iterator[tuple[int, dict[str, str], list[Line]]]:
    """For each `# name:`, its line, the keys of its header, and the lines of its data."""
    starts = [at for at, line in enumerate(lines) if re.match("[#%] name: ", line.text)]
    for start, end in itertools.pairwise([*starts, len(lines)]):
        matches = (_OCTAVE_KEY.match(line.text) for line in lines[start:end])
        keys = {match[1]: match[2].split("#")[0].strip() for match in matches if match}
        body = [line for line in lines[start:end] if line.text[0] not in "#%" and line.cells]
        yield lines[start].number, keys, body


def _octave_matrix(
    path: str, number: int, keys: dict[str, str], shape: tuple[int, int], body: list[Line]
) -> Listing:
    form, kind, (m, n) = "Octave text", keys["type"], shape
    text = NumberLines([Line(number, "0"), *body], path, field=None)
    body = text.lines[1:]
    text.require_size(number, m, n)
    count = m * n if "ndims" in keys else min(shape) if "diagonal" in kind else m
    if str(len(body)) != (announced := keys.get("nnz", str(count))):
        raise text.error(number, f"{len(body)} lines follow, but the header announces {announced}")
    if "sparse" in kind:
        table, lines = _numbers(text, body, 3)
        return text.sparse_listing(form, shape, table[:, 0], table[:, 1], table[:, 2], lines)
    if "diagonal" in kind:
        (table, lines), places = _numbers(text, body, 1), np.arange(len(body))
        return text.sparse_listing(form, shape, places, places, table[:, 0], lines, 0)
    if "ndims" in keys:
        return column_major_listing(form, shape, _numbers(text, body, 1)[0].ravel())
    listing = table_listing(text, body, form) if m else dense_listing(form, np.zeros(shape))
    if listing.shape != shape:
        raise text.error(number, f"the rows have {listing.shape[1]} entries, not {n}")
    return listing
