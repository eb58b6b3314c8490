"""MacKay's alist format, and its form over GF(q), where each index is followed by its value."""

import os
from dataclasses import replace

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.field import is_field_order
from barrierlab.io.listing import Listing
from barrierlab.io.text.number_lines import NumberLines
from barrierlab.writing import write_text

# Ends a file with more rows than columns, which would pass for one written with its rows first.
# Programs that read as many lists as the header announces never get to it.
_COLUMNS_FIRST = "# columns first"


def parse_alist(text: NumberLines) -> Listing:
    """Read the lists of columns and of rows, padded with zeros or not, and check that they agree.

    A file may have only one of the two halves, which is then checked against the other's weights.
    """
    parsed = [text.integers(line) for line in text.lines]
    numbers = np.concatenate(parsed)
    lines = np.repeat([line.number for line in text.lines], [len(each) for each in parsed])
    if len(parsed[0]) < 2:
        raise text.error(lines[0], "an alist file starts with the numbers of columns and rows")
    n, m = int(numbers[0]), int(numbers[1])
    text.require_size(lines[0], m, n)
    valued = len(parsed[0]) == 3
    field = int(numbers[2]) if valued else None
    if field is not None and not is_field_order(field):
        raise text.error(lines[0], f"the third number, {field}, is not the order of a field")
    # The Kaiserslautern files that list only rows also lack the line of the largest weights.
    bare = [len(each) for each in parsed[1:3]] == [n, m] != [2, 2]
    start = (2 if bare else 4) + valued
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

    listed = end + _without_padding(numbers[end:], valued)
    step = 1 + valued
    half = _only_half(lines[listed], step * weights, n, bare)
    kept = np.where(half, weights, 0)
    _require_counts(text, lines[listed], step * kept, n)
    indices, at = numbers[listed[::step]], lines[listed[::step]]
    values = numbers[listed[1::2]] if valued else np.ones_like(indices)
    text.require_within(values, at, 0, (field or 2) - 1, "the value")
    split = int(kept[:n].sum())
    rows = np.concatenate([indices[:split], np.repeat(np.arange(1, m + 1), kept[n:])])
    columns = np.concatenate([np.repeat(np.arange(1, n + 1), kept[:n]), indices[split:]])
    by_columns, by_rows = (
        text.sparse_listing("alist", (m, n), rows[part], columns[part], values[part], at[part])
        for part in (slice(split), slice(split, None))
    )
    listing = by_columns if half[0] else by_rows
    if half.all():
        _require_agreement(text, by_columns, by_rows, at[split:])
    else:
        listing = replace(listing, form=f"alist of {'columns' if half[0] else 'rows'} only")
        found = np.bincount(np.append(listing.columns, n + listing.rows), minlength=n + m)
        for index in np.flatnonzero(found != weights)[:1].tolist():
            problem = f"{_name(index, n)} has {found[index]} entries, but its weight is"
            raise text.error(lines[start + index], f"{problem} {weights[index]}")
    sign = ""
    if not values.all():
        if text.field is not None:
            problem = "an entry has the value 0, so they are powers of α; set values=powers"
            raise text.error(at[values.argmin()], problem)
    elif field and not half[0] and values.max(initial=0) < field - 1:
        sign = "it lists only rows, as the Kaiserslautern database does"
    oriented = any(line.text == _COLUMNS_FIRST for line in text.comments)
    return replace(listing, field=field, sign_of_powers=sign, oriented=oriented)


def _without_padding(numbers: np.ndarray, valued: bool) -> np.ndarray:
    """The places of the indices and values. A 0 that follows an index is a value: α^0."""
    kept = numbers != 0
    if valued:
        zeros = np.flatnonzero(~kept)
        kept[zeros[np.diff(zeros, prepend=-1) % 2 == 0]] = True
    return np.flatnonzero(kept)


def _only_half(lines: np.ndarray, wanted: np.ndarray, n: int, bare: bool) -> np.ndarray:
    """Which of the columns and rows have a list: all, unless the lines fit just one half."""
    is_column, found = np.arange(len(wanted)) < n, np.unique(lines, return_counts=True)[1]
    halves = [~is_column] if bare else [~is_column, is_column]
    fitting = [half for half in halves if np.array_equal(found, wanted[half & (wanted > 0)])]
    return fitting[0] if len(fitting) == 1 and len(lines) else np.ones(len(wanted), bool)


def _require_agreement(
    text: NumberLines, by_columns: Listing, by_rows: Listing, lines: np.ndarray
) -> None:
    first, second = (
        (each.rows * each.shape[1] + each.columns) * 256 + each.values
        for each in (by_columns, by_rows)
    )
    for alone in np.flatnonzero(~np.isin(second, first))[:1]:
        row, column = by_rows.rows[alone] + 1, by_rows.columns[alone] + 1
        problem = f"row {row} lists column {column}, but that column does not list the same entry"
        raise text.error(lines[alone], f"the halves disagree: {problem}")


def _name(index: int, n: int) -> str:
    return f"column {index + 1}" if index < n else f"row {index - n + 1}"


def _require_counts(text: NumberLines, lines: np.ndarray, wanted: np.ndarray, n: int) -> None:
    """Lists may wrap; but if their total is wrong, blame the first line that does not fit."""
    if len(lines) == wanted.sum():
        return
    numbers, found = np.unique(lines, return_counts=True)
    lists = np.flatnonzero(wanted)
    for line, count, index in zip(numbers, found, lists, strict=False):
        if count != wanted[index]:
            name = _name(int(index), n)
            problem = f"{name} has {count} numbers, but its weight asks for {wanted[index]}"
            raise text.error(line, problem)
    if len(numbers) > len(lists):
        raise text.error(numbers[len(lists)], "there are more lists than columns and rows")
    problem = f"the file ends after {len(numbers)} of its {len(lists)} lists"
    raise text.error(text.lines[-1].number, problem)


def write_alist(
    checks: ParityChecks, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a matrix as alist with zero padding, so that `read_matrix` gives it back exactly.

    Args:
        checks: The matrix, such as `code.checks`.
        path: The file.
        overwrite: Replace it if it exists.

    Examples:
        >>> import pathlib, tempfile
        >>> from barrierlab.algebra import ParityChecks, write_alist
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "h.alist")
        ...     write_alist(ParityChecks.of([[1, 1]]), file)
        ...     file.read_text().splitlines()
        ['2 1', '1 2', '1 1', '2', '1', '1', '1 2']
    """
    write_text(path, alist_text(ParityChecks.of(checks)), overwrite=overwrite)


def alist_text(checks: ParityChecks) -> str:
    """What `write_alist` writes."""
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
    lines = [" ".join(map(str, row)) for row in table]
    lines += [_COLUMNS_FIRST] * (checks.shape[0] > checks.n)
    return "".join(f"{line}\n" for line in lines)
