"""MacKay's alist format, and its form over GF(q), where each index is followed by its value."""

import os
from pathlib import Path

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.field import is_field_order
from barrierlab.algebra.files.number_lines import NumberLines, StoredMatrix
from barrierlab.errors import InputError


def parse_alist(text: NumberLines, field: int | None) -> StoredMatrix:
    """Read both halves, padded with zeros or not, and hold them against each other."""
    parsed = [text.integers(line) for line in text.lines]
    numbers = np.concatenate(parsed)
    lines = np.repeat([line.number for line in text.lines], [len(each) for each in parsed])
    if len(parsed[0]) < 2:
        raise text.error(lines[0], "an alist file starts with the numbers of columns and rows")
    n, m = int(numbers[0]), int(numbers[1])
    text.require_size(lines[0], m, n)
    valued = len(parsed[0]) == 3
    if valued:
        stated = int(numbers[2])
        if not is_field_order(stated):
            raise text.error(lines[0], f"the third number, {stated}, is not the order of a field")
        if field not in (None, stated):
            raise text.error(lines[0], f"the matrix is over GF({stated}), not GF({field})")
        field = stated
    start = 4 + valued
    end = start + n + m
    if len(numbers) < end:
        raise text.error(lines[-1], f"the file ends before its {n} column and {m} row weights do")
    weights = numbers[start:end]
    text.require_within(weights[:n], lines[start:][:n], 0, m, "the column weight")
    text.require_within(weights[n:], lines[start + n : end], 0, n, "the row weight")
    edges = int(weights[:n].sum())
    if edges != weights[n:].sum():
        problem = f"the {n} column weights add up to {edges}, the {m} row weights to"
        raise text.error(lines[end - 1], f"{problem} {weights[n:].sum()}")
    text.require_size(lines[start], m, n, edges)

    listed = end + np.flatnonzero(numbers[end:])
    step = 1 + valued
    _require_counts(text, lines[listed], step * weights, n)
    indices, at = numbers[listed[::step]], lines[listed[::step]]
    values = numbers[listed[1::2]] if valued else np.ones_like(indices)
    text.require_within(indices[:edges], at[:edges], 1, m, "the row")
    text.require_within(indices[edges:], at[edges:], 1, n, "the column")
    text.require_within(values, at, 1, (field or 2) - 1, "the value")
    rows = np.concatenate([indices[:edges] - 1, np.repeat(np.arange(m), weights[n:])])
    columns = np.concatenate([np.repeat(np.arange(n), weights[:n]), indices[edges:] - 1])
    places = rows * n + columns
    text.require_distinct(places[:edges], at[:edges])
    text.require_distinct(places[edges:], at[edges:])
    entries = places * 256 + values
    if (alone := edges + np.flatnonzero(~np.isin(entries[edges:], entries[:edges]))).size:
        row, column = rows[alone[0]] + 1, columns[alone[0]] + 1
        problem = f"row {row} lists column {column}, but that column does not list the same entry"
        raise text.error(at[alone[0]], f"the halves disagree: {problem}")
    half = rows[:edges], columns[:edges], values[:edges]
    return StoredMatrix(ParityChecks((m, n), *half, field=field or 2))


def _require_counts(text: NumberLines, lines: np.ndarray, wanted: np.ndarray, n: int) -> None:
    """Lists may wrap; but if their total is wrong, blame the first line that does not fit."""
    if len(lines) == wanted.sum():
        return
    numbers, found = np.unique(lines, return_counts=True)
    lists = np.flatnonzero(wanted)
    for line, count, index in zip(numbers, found, lists, strict=False):
        if count != wanted[index]:
            name = f"column {index + 1}" if index < n else f"row {index - n + 1}"
            problem = (
                f"{name} has {count} non-zero numbers, but its weight asks for {wanted[index]}"
            )
            raise text.error(line, problem)
    if len(numbers) > len(lists):
        raise text.error(numbers[len(lists)], "there are more lists than columns and rows")
    problem = f"the file ends after {len(numbers)} of its {len(lists)} lists"
    raise text.error(text.lines[-1].number, problem)


def write_alist(checks: ParityChecks, path: str | os.PathLike[str]) -> None:
    """Write a matrix, such as `code.checks`, as alist with zero padding. All or nothing."""
    checks = ParityChecks.of(checks)
    valued = checks.field > 2
    weights = checks.column_weights, checks.row_weights
    widths = [int(each.max(initial=0)) for each in weights]
    table = [[checks.n, checks.shape[0], *[checks.field] * valued], widths]
    table += [each.tolist() for each in weights]
    halves = (
        (checks.rows, checks.column_edges, checks.column_starts),
        (checks.columns, np.arange(len(checks.columns)), checks.row_starts),
    )
    for (indices, edges, starts), width in zip(halves, widths, strict=True):
        pairs = np.stack([indices[edges] + 1, checks.values[edges]], axis=1)[:, : 1 + valued]
        for entries in np.split(pairs, starts[1:])[:-1]:
            table.append(entries.ravel().tolist() + [0] * ((width - len(entries)) * (1 + valued)))
    partial = Path(f"{os.fspath(path)}.{os.getpid()}.partial")
    try:
        partial.write_bytes("".join(" ".join(map(str, row)) + "\n" for row in table).encode())
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
