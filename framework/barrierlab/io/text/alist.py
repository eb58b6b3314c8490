"""MacKay's alist format, and its form over GF(q), where each index is followed by its value."""

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.field import is_field_order
from barrierlab.io.entries import ReadOptions, require_size
from barrierlab.io.listing import Listing
from barrierlab.io.text.number_lines import Line, data_lines, integers
from barrierlab.io.text_files import FilePath, problem_at
from barrierlab.writing import write_text

# Ends a file with more rows than columns, which would pass for one written with its rows first.
# Programs that read as many lists as the header announces never get to it.
COLUMNS_FIRST = "# columns first"


def parse_alist(text: list[Line], reading: ReadOptions) -> Listing:
    """Read the lists of columns and of rows, padded with zeros or not, and check that they agree.

    A file may have only one of the two halves, which is then checked against the other's weights.
    """
    text = data_lines(text)
    parsed = [integers(line) for line in text]
    numbers = np.array([number for row in parsed for number in row], np.int64)
    lines = np.repeat([number for number, _ in text], list(map(len, parsed)))
    field = parsed[0][2] if len(parsed[0]) == 3 else None
    if len(parsed[0]) < 2 or (field is not None and not is_field_order(field)):
        raise problem_at(lines[0], "an alist file starts with its columns, rows and maybe field")
    n, m, step = parsed[0][0], parsed[0][1], 2 if field else 1
    require_size(m, n, line=lines[0])
    # The Kaiserslautern files that list only rows also lack the line of the largest weights.
    is_bare = list(map(len, parsed[1:3])) == [n, m] != [2, 2]
    start = step + (1 if is_bare else 3)
    end = start + n + m
    if len(numbers) < end:
        raise problem_at(lines[-1], f"the file ends before its {n} column and {m} row weights do")
    weights, is_column = numbers[start:end], np.arange(n + m) < n
    if weights[:n].sum() != weights[n:].sum() or weights.min() < 0 or weights.max() > max(n, m):
        sums = f"add up to {weights[:n].sum()}, and the {m} row weights to {weights[n:].sum()}"
        raise problem_at(lines[end - 1], f"the {n} column weights {sums}")

    # Zeros are padding, but a single one after an index is a value: α^0.
    kept, zeros = numbers[end:] != 0, np.flatnonzero(numbers[end:] == 0)
    if field:
        kept[zeros[np.diff(zeros, prepend=-1) % 2 == 0]] = True
    listed, at = numbers[end:][kept], lines[end:][kept]
    halves = [~is_column] if is_bare else [~is_column, is_column]
    has_list = _which_are_listed(at, step * weights, halves, n)
    owners = np.repeat(np.arange(n + m), weights * has_list)
    indices, at = listed[::step], at[::step]
    values = listed[1::2] if field else np.ones_like(listed)
    of_columns, limits = owners < n, np.where(owners < n, m, n)
    for bad in np.flatnonzero((indices < 1) | (indices > limits))[:1]:
        noun = "row" if of_columns[bad] else "column"
        raise problem_at(at[bad], f"the {noun} {indices[bad]} is not in 1 to {limits[bad]}")
    rows = np.where(of_columns, indices - 1, owners - n)
    columns = np.where(of_columns, owners, indices - 1)
    half = of_columns if has_list[0] else ~of_columns
    if has_list.all():
        keys = (rows * n + columns) * 2**10 + values.clip(-1, 2**9)
        is_alone = np.where(half, False, ~np.isin(keys, keys[half]))
        for bad in [*np.flatnonzero(is_alone), *np.flatnonzero(~np.isin(keys, keys[~half]))][:1]:
            place = f"row {rows[bad] + 1}, column {columns[bad] + 1}"
            raise problem_at(at[bad], f"the halves disagree: only one lists the entry in {place}")
    found = np.bincount(np.append(columns[half], n + rows[half]), minlength=n + m)
    for bad in np.flatnonzero(found != weights)[:1].tolist():
        problem = f"{_name(bad, n)} has {found[bad]} entries, but its weight is {weights[bad]}"
        raise problem_at(lines[start + bad], problem)
    if not values.all() and reading.values != "powers":
        problem = "an entry has the value 0, so they are powers of α; set values=powers"
        raise problem_at(at[values.argmin()], problem)
    may_be_powers = field and not has_list[0] and values.max(initial=0) < field - 1
    return Listing(
        shape=(m, n),
        rows=rows[half],
        columns=columns[half],
        values=values[half],
        field=field,
        sign_of_powers="it lists only rows, as Kaiserslautern's files do" if may_be_powers else "",
    )


def _which_are_listed(
    lines: np.ndarray, wanted: np.ndarray, halves: list[np.ndarray], n: int
) -> np.ndarray:
    """All columns and rows, or one half. Lists may wrap, but not those of a single half."""
    if len(lines) == wanted.sum():
        return np.ones(len(wanted), bool)
    numbers, found = np.unique(lines, return_counts=True)
    fitting = [half for half in halves if np.array_equal(found, wanted[half & (wanted > 0)])]
    if len(fitting) == 1:
        return fitting[0]
    lists = np.flatnonzero(wanted).tolist()
    for line, count, at in zip(numbers, found, lists, strict=False):
        if count != wanted[at]:
            raise problem_at(line, f"{_name(at, n)} has {count} numbers, not {wanted[at]}")
    problem = f"the file has {len(numbers)} lists, and its weights ask for {len(lists)}"
    raise problem_at(lines.max(initial=1), problem)


def _name(index: int, n: int) -> str:
    return f"column {index + 1}" if index < n else f"row {index - n + 1}"


def write_alist(checks: ParityChecks, path: FilePath, *, overwrite: bool = False) -> None:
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
    checks = checks.renumbered()  # The format has no place for a polynomial.
    step = 2 if checks.field > 2 else 1  # the numbers of an entry
    weights = checks.column_weights, checks.row_weights
    widths = [int(each.max(initial=0)) for each in weights]
    table = [[checks.n, checks.shape[0], checks.field][: 1 + step], widths]
    table += [each.tolist() for each in weights]
    halves = (
        (checks.rows, checks.column_edges, checks.column_starts),
        (checks.columns, np.arange(len(checks.columns)), checks.row_starts),
    )
    for (indices, edges, starts), width in zip(halves, widths, strict=True):
        pairs = np.stack([indices[edges] + 1, checks.values[edges]], axis=1)[:, :step]
        for entries in np.split(pairs, starts[1:])[:-1]:
            table.append(entries.ravel().tolist() + [0] * ((width - len(entries)) * step))
    lines = [" ".join(map(str, row)) for row in table]
    if checks.shape[0] > checks.n:
        lines.append(COLUMNS_FIRST)
    return "".join(f"{line}\n" for line in lines)
