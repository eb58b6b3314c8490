"""Matrices as programs print them: in brackets, in blocks of columns, or as coordinates."""

import logging
import re

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.entries import ReadOptions
from barrierlab.io.listing import Listing
from barrierlab.io.tables import Row
from barrierlab.io.text.number_lines import Line
from barrierlab.io.text.tables import entry, rows_of, table_listing
from barrierlab.io.text_files import problem_at

LITERAL = re.compile(r"\s*([\w.]+\( *)*(\[|\{ *(\{|$)|\( *\()")
COLUMNS = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and) (\d{1,9}))?:?\s*")
COORDINATES = re.compile(r"\s*\((\d{1,9}),( *)(\d{1,9})\)\s+(?:-> )?([-\w.]+)\s*")

_NUMPY_LINE_LENGTHS = range(70, 76)
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:\w+\(([-\d.e+]+)\)|(True|False)_)")
# What may stand outside the brackets of the rows: calls, their keywords, and separators.
_WRAPPING = re.compile(
    r"[A-Za-z_][\w.]*\(|\b(dtype|order)=[\w.^'\"<>|]+|\bshape=\([\d, ]*\)|'\w+'|[\s,;()\[\]]"
)
_SPARSE_HEADERS = {
    # The pattern of each program's header, and the number of its first row.
    r"with (?P<count>\d+) stored elements and shape \((?P<m>\d+), (?P<n>\d+)\)": 0,
    r"\(rows = (?P<m>\d+), cols = (?P<n>\d+), nnz = (?P<count>\d+)": 1,
    r"(?P<m>\d+)[×x](?P<n>\d+) sparse \w+ \w+(?: \((?P<count>\d+) nonzero)?": 1,
}


def parse_literal(lines: list[Line], reading: ReadOptions) -> Listing:
    """Nested lists, as JSON, numpy and galois give them, or MATLAB's `[1 1 0; 0 1 1]`."""
    source = "\n".join(text.strip() for _, text in lines)
    source = _NUMPY_SCALAR.sub(lambda match: match[1] or match[2], source)
    brackets = "()" if re.match(r"[\[(]\s*\(", source) else "{}"
    source = source.translate(str.maketrans(brackets, "[]"))
    ends = np.cumsum([len(line) + 1 for line in source.split("\n")])

    def line_at(place: int) -> int:
        return lines[int(np.searchsorted(ends, place, "right"))][0]

    depths = np.cumsum([1 if bracket == "[" else -1 for bracket in re.findall(r"[][]", source)])
    if not len(depths) or depths[-1] or depths.min() < 0:
        raise problem_at(lines[-1][0], "a bracket is never closed or opened; the file is cut short")
    if depths.max() > 2:
        raise problem_at(lines[0][0], "the array has over 2 dimensions")
    innermost = list(re.finditer(r"(?<=\[)[^][]*(?=\])", source))
    stray = _WRAPPING.sub("", re.sub(r"\[[^][]*\]", " ", source))
    if stray:
        advice = "nothing may be left out, and for the transpose set transposed=true"
        raise InputError(f"{stray[:20]!r} stands outside the rows' brackets; {advice}")
    # In nested lists a row may wrap. In one pair of brackets a line is a row, as in MATLAB.
    if len(innermost) > 1 or depths.max() == 2 or re.search(r"\b(array|GF)\(", source):
        if ";" in "".join(match[0] for match in innermost):
            raise problem_at(lines[0][0], "blocks cannot be joined; write one matrix")
        parts = [(match.start(), match[0]) for match in innermost]
    else:
        is_like_numpy = ends[0] - 1 in _NUMPY_LINE_LENGTHS and not re.search("[;,]", source)
        if is_like_numpy and len(lines) > 1:
            advice = "end each row with ; or put it in brackets of its own"
            raise problem_at(lines[0][0], f"these may be rows, or one that numpy wrapped; {advice}")
        # MATLAB continues a line that ends in three dots. JSON may give a row as a string.
        inside = re.sub(r"\.\.\. *\n", lambda match: " " * len(match[0]), innermost[0][0])
        is_list = inside.strip() == ",\n".join(re.findall(r"[^\s,]+", inside))
        row = r"\d+" if re.match(r"\s*[\"']\d\d", inside) else r"[^;]+" if is_list else r"[^;\n]+"
        parts = [(innermost[0].start() + at.start(), at[0]) for at in re.finditer(row, inside)]
    rows, _ = rows_of([(line_at(place), " ".join(text.split())) for place, text in parts])
    return table_listing(rows, reading)


def parse_column_blocks(lines: list[Line], reading: ReadOptions) -> Listing:
    """The display of a wide matrix in MATLAB and Octave, under `Columns 1 through 8` and so on."""
    blocks: list[list[Row]] = []
    end = 0
    for number, text in lines:
        heading = COLUMNS.fullmatch(text)
        if heading and int(heading[1]) != end + 1:
            raise problem_at(number, f"column {end + 1} should come next")
        if heading:
            end = int(heading[2] or heading[1])
            blocks.append([])
        elif blocks:
            blocks[-1].append(Row(number, text.split()))
    rows = [
        Row(parts[0].line, [cell for part in parts for cell in part.cells])
        for parts in zip(*blocks, strict=False)
    ]
    if len(blocks) < 2 or set(map(len, blocks)) != {len(rows)} or len(rows[0].cells) != end:
        raise problem_at(lines[-1][0], "a part of the display is missing")
    return table_listing(rows, reading)


def parse_coordinates(lines: list[Line], reading: ReadOptions) -> Listing:
    """A sparse matrix as scipy, Octave or MATLAB prints it: `(row, column) value` on each line."""
    above, listed = "", []
    for number, text in lines:
        match = COORDINATES.fullmatch(text)
        if match:
            listed.append(match)
        elif listed:
            advice = "if entries were left out, use scipy.sparse.save_npz"
            raise problem_at(number, f"this is not (row, column) and a value; {advice}")
        else:
            above += f" {text.strip()}"
    rows, columns = (np.array([int(match[group]) for match in listed]) for group in (1, 3))
    values = np.array([entry(match[4]) for match in listed])
    # With no header, only scipy puts a space after the comma, and only Octave draws an arrow.
    first = 0 if listed[0][2] and "->" not in listed[0][0] else 1
    shape = int(rows.max()) + 1 - first, int(columns.max()) + 1 - first
    for pattern, base in _SPARSE_HEADERS.items():
        header = re.search(pattern, above)
        if header:
            shape, first = (int(header["m"]), int(header["n"])), base
            if int(header["count"] or len(rows)) != len(rows):
                raise InputError(f"there are {len(rows)} entries of {header['count']}")
            break
    else:
        logging.getLogger("barrierlab").warning(
            f"warning: {reading.source} states no shape, so it is taken to end with its last "
            f"entries, at {shape[0]} x {shape[1]}, counted from {first}"
        )
    return Listing(shape=shape, rows=rows - first, columns=columns - first, values=values)
