"""Matrices as programs print them: in brackets, in blocks of columns, or as coordinates."""

import logging
import re

import numpy as np

from barrierlab.io.listing import Listing
from barrierlab.io.text.number_lines import Line, NumberLines
from barrierlab.io.text.tables import require_whole, table_listing

LITERAL = re.compile(r"[\"']?([\w.]+\( *)*(\[|\{ *(\{|$)|\( *\()")
COLUMNS = re.compile(r"Columns? (\d{1,9})(?: (?:through|and) (\d{1,9}))?:?")
COORDINATES = re.compile(r"\((\d{1,9}),( *)(\d{1,9})\)\s+(?:-> )?(\S+)")

_NUMPY_LINE_LENGTHS = range(70, 76)
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:\w+\(([-\d.e+]+)\)|(True|False)_)")
# What may stand outside the brackets of the rows: calls, their keywords, and separators.
_WRAPPING = re.compile(
    r"[A-Za-z_][\w.]*\(|\b(dtype|order)=[\w.^'\"<>|]+|\bshape=\([\d, ]*\)|[\s,;()\[\]\"']"
)
_SPARSE_HEADERS = {
    # The pattern of each program's header, and the number of its first row.
    r"with (?P<count>\d+) stored elements and shape \((?P<m>\d+), (?P<n>\d+)\)": 0,
    r"\(rows = (?P<m>\d+), cols = (?P<n>\d+), nnz = (?P<count>\d+)": 1,
    r"(?P<m>\d+)[×x](?P<n>\d+) sparse \w+ \w+(?: \((?P<count>\d+) nonzero)?": 1,
}


def parse_literal(text: NumberLines) -> Listing:
    """Nested lists, as JSON, numpy and galois give them, or MATLAB's `[1 1 0; 0 1 1]`."""
    source = _with_square_brackets(text)
    starts = np.cumsum([0] + [len(line) + 1 for line in source.split("\n")])

    def number(place: int) -> int:
        return text.with_brackets[int(np.searchsorted(starts, place, "right")) - 1].number

    depth = 0
    for bracket in re.finditer(r"[][]", source):
        depth += 1 if bracket[0] == "[" else -1
        if not 0 <= depth <= 2:
            problem = "this ] closes nothing" if depth < 0 else "the array has over 2 dimensions"
            raise text.error(number(bracket.start()), problem)
    if depth:
        raise text.error(
            text.with_brackets[-1].number, "a [ is never closed; the file is cut short"
        )

    innermost = list(re.finditer(r"\[([^][]*)\]", source))
    edges = [0, *(place for match in innermost for place in match.span()), len(source)]
    outside = [source[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    for start, between in zip(edges[::2], outside, strict=True):
        if stray := _WRAPPING.sub("", between):
            line = Line(number(start + max(between.find(stray[0]), 0)), stray)
            require_whole(text, line)
            raise text.error(line.number, f"{stray[:20]!r} stands outside the rows' brackets")
    if "".join(outside).count("'") % 2:
        raise text.error(text.lines[-1].number, "remove the final ', and set transposed=true")

    rows = []
    is_nested = len(innermost) > 1 or re.search(r"\[|\b(array|GF)\(", outside[0]) is not None
    like_numpy = starts[1] - 1 in _NUMPY_LINE_LENGTHS and not re.search(r"[;,]|\.\d", source)
    if like_numpy and not (is_nested or text.named):
        widths = [len(line.cells) for line in text.lines]
        if len(widths) > 1 and widths[-1] == widths[0]:
            problem = "these may be rows, or one row that numpy wrapped; end each row with ;"
            raise text.error(text.lines[0].number, f"{problem} or put it in brackets of its own")
        is_nested = len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    for match in innermost:
        if (
            len(innermost) > 1
            and ";" in match[1].strip("; \n")
            and re.search(r"\d[ ,]+\d", match[1])
        ):
            raise text.error(number(match.start()), "blocks cannot be joined; write one matrix")
        # In nested lists a row may wrap. In one pair of brackets a line is a row, as in MATLAB.
        pattern = r"[^;]+" if is_nested else r"[^;\n]+"
        if not is_nested and re.fullmatch(r"""(\s*["']\d\d+["']\s*,?)+\s*""", match[1]):
            pattern = r"\d+"
        elif len(innermost) > 1:
            pattern = r"(?s).+"
        elif "\n" in match[1].strip() and not re.search(r'[\d"][ ,|\t]+[-\d"]|[eE][ ,]', match[1]):
            pattern = pattern if is_nested else r".+"  # semicolons part cells, if nothing else does
        # MATLAB continues a line that ends in three dots; numpy's dots follow a row's start.
        inside = match[1] if is_nested else re.sub(r"\.\.\. *\n", _blank, match[1])
        for part in re.finditer(pattern, inside):
            rows.append(Line(number(match.start(1) + part.start()), part[0]))
    return table_listing(text, [row for row in rows if row.cells], "rows in brackets")


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _with_square_brackets(text: NumberLines) -> str:
    source = "\n".join(line.text for line in text.with_brackets)
    source = _NUMPY_SCALAR.sub(lambda match: match[1] or match[2], source)
    if re.match(r"[\[(]\s*\(", source):
        return source.translate(str.maketrans("()", "[]"))
    return source.translate(str.maketrans("{}", "[]"))


def parse_column_blocks(text: NumberLines) -> Listing:
    """The display of a wide matrix in MATLAB and Octave, under `Columns 1 through 8` and so on."""
    blocks: list[list[Line]] = []
    start = end = 0
    headings = [title for title in text.titles if COLUMNS.fullmatch(title.text)]
    for line in headings + text.lines:
        if heading := COLUMNS.fullmatch(line.text):
            if int(heading[1]) != end + 1:
                raise text.error(line.number, f"column {end + 1} should come next")
            start, end = end, int(heading[2] or heading[1])
            blocks.append([])
        elif not blocks or len(line.cells) != end - start:
            problem = f"the row has {len(line.cells)} entries, under a heading for {end - start}"
            raise text.error(line.number, problem)
        else:
            blocks[-1].append(line)
    heights = [len(block) for block in blocks]
    if len(blocks) < 2 or len(set(heights)) > 1:
        problem = f"the blocks of columns have {', '.join(map(str, heights[:9]))} rows"
        raise text.error(text.lines[-1].number, f"{problem}; a part of the display is missing")
    rows = [
        Line(parts[0].number, " ".join(part.text for part in parts))
        for parts in zip(*blocks, strict=True)
    ]
    return table_listing(text, rows, "display in blocks of columns")


def parse_coordinates(text: NumberLines) -> Listing:
    """A sparse matrix as scipy, Octave or MATLAB prints it: `(row, column) value` on each line."""
    above, listed, numbers = "", [], []
    for line in text.titles + text.lines:
        if match := COORDINATES.fullmatch(line.text):
            listed.append(match)
            numbers.append(line.number)
        elif set(line.cells) == {":"}:
            problem = "':' stands for entries that were left out; use scipy.sparse.save_npz"
            raise text.error(line.number, problem)
        elif listed:
            raise text.error(line.number, "this is not (row, column) and a value")
        else:
            above += f" {line.text}"
    lines = np.array(numbers)
    rows, columns = (np.array([int(match[group]) for match in listed]) for group in (1, 3))
    pairs = zip(numbers, listed, strict=True)
    values = np.concatenate([text.entries(Line(number, match[4])) for number, match in pairs])
    if len(values) != len(rows):
        raise text.error(numbers[0], "each place needs one value")
    # With no header, only scipy puts a space after the comma, and only Octave draws an arrow.
    first = int(not listed[0][2] or "->" in listed[0][0])
    headers = [(re.search(pattern, above), base) for pattern, base in _SPARSE_HEADERS.items()]
    header, first = next((each for each in headers if each[0]), (None, first))
    if header is None:
        m, n = int(rows.max()) + 1 - first, int(columns.max()) + 1 - first
        logging.getLogger("barrierlab").warning(
            f"warning: {text.path} states no shape, so it is taken to end with its last entries, "
            f"at {m} x {n}, counted from {first}"
        )
    else:
        m, n = int(header["m"]), int(header["n"])
        if header["count"] and int(header["count"]) != len(rows):
            problem = f"there are {len(rows)} entries, but the header announces {header['count']}"
            raise text.error(numbers[-1], problem)
    return text.sparse_listing("printed sparse matrix", (m, n), rows, columns, values, lines, first)
