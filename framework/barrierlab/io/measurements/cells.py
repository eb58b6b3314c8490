"""The cells of a spreadsheet's lines, and the numbers and titles in them."""

import csv
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from barrierlab.errors import InputError

WRITTEN = re.compile(r"writ|wrote|sent|stored|program|input|true|actual|\b(tx|in|x|w)\b", re.I)
READ = re.compile(r"read|receiv|sensed|output|measured|observed|\b(rx|out|y|r)\b", re.I)
ERASURE = re.compile(r"(read\W*)?(\?|e|erasures?|erased|unreadable)", re.I)
TOTAL = re.compile(r"(\w+ )?(totals?|sum|all|summe|gesamt\w*)", re.I)

# A spreadsheet's #N/A or #DIV/0! is a broken cell, not a comment.
_COMMENT = re.compile(r"(^|\s)(#(?!N/A|[A-Z/0]+[!?])|//).*|^(%|```|sep=).*|^[-|:=+ ]{4,}$")
_DECORATION = str.maketrans("\N{MINUS SIGN}\xa0\u202f[]", "-    ")
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ’]*(e[-+]?\d+)? ?%?", re.I | re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?%?", re.I)
_WHOLE_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d+(?:[.,]\d+)?")


class Row(NamedTuple):
    """A line that is not blank: its number from 1, and its cells."""

    line: int
    cells: list[str]


def problem_at(name: object, line: int, problem: str) -> InputError:
    """The error to raise about a line of a file."""
    return InputError(f"{name}, line {line}: {problem}")


def cleaned(line: str) -> str:
    """A line without its comment and brackets."""
    return _COMMENT.sub("", line.translate(_DECORATION).strip(" "))


def separator_of(lines: Sequence[str]) -> str:
    """What parts the cells of most lines with numbers. A space stands for any blanks."""
    data = [line for line in lines if len(re.findall(r"\d+", line)) > 1] or lines
    for separator in "\t;|,":
        holding = [line for line in data if separator in line.strip()]
        if separator == "," and all(map(_has_decimal_commas, holding[-2:])):
            break
        if holding and (2 * len(holding) > len(data) or holding[-2:] == data[-2:]):
            return separator
    return " "


def _has_decimal_commas(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words[1:]))


def split(line: str, separator: str) -> list[str]:
    """The cells of a cleaned line."""
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip().removeprefix("'").removesuffix("'") for cell in cells]


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a number, in any country's way."""
    return bool(_NUMERIC.fullmatch(cell))


def number(cell: str, mark: str) -> Decimal | None:
    """A cell's value if `mark` is the decimal mark. Any other may group thousands."""
    text = cell.removesuffix("%").strip()
    other = "," if mark == "." else "."
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{other}' ’]\d{{3}})+([{mark}]\d*)?", text):
        text = re.sub(f"[{other}' ’]", "", text)
    if not re.fullmatch(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d{{1,3}})?", text):
        return None
    return Decimal(text.replace(mark, ".")).scaleb(-2 * cell.endswith("%"))


def number_in(title: str) -> int | None:
    """The one whole number in a title such as `2`, `L2` or `read -1`."""
    found = _WHOLE_NUMBER.findall(title)
    value = float(found[0].replace(",", ".")) if len(found) == 1 else 0.5
    return int(value) if value.is_integer() else None


def are_consecutive(numbers: Sequence[int | None]) -> bool:
    """Whether they number things from 0, from 1 or around 0, in any order."""
    known = sorted(each for each in numbers if each is not None)
    counted = bool(known) and known == list(range(known[0], known[0] + len(numbers)))
    return counted and known[0] <= 1 and known[-1] >= 0
