"""Columns that are equal, or multiples of each other: each pair is a codeword of weight 2."""

import math
from collections import Counter

import numpy as np

from barrierlab import OptionError
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.codes.graphs.growth import seeded_integers
from barrierlab_plugins.notices import log

# These decide the matrices of `distinct_columns`, and so stored words.
_SWAPS_BEFORE_A_MOVE = 50
_TRIES = 2**18
_ADVICE = "use a smaller k, or a column weight nearer to half of n - k"


def _repeats(checks: ParityChecks) -> list[int]:
    """The columns that are a multiple of a later one, rising."""
    return sorted(column for group in checks.repeated_columns() for column in group[:-1])


def warn_of_equal_columns(checks: ParityChecks, rank: int, name: str, advice: str) -> ParityChecks:
    """Return the matrix, with a warning if it repeats a column though its rank has room for all."""
    q = checks.field
    has_room = checks.n <= (q ** min(rank, 64) - 1) // (q - 1)
    count = len(_repeats(checks)) if has_room else 0
    if count:
        log.warning(
            f"warning: the {name} matrix of length {checks.n:,} has {count:,} repeated "
            f"{'columns' if count > 1 else 'column'}, so its distance is 2; {advice}"
        )
    return checks


def with_distinct_columns(
    checks: ParityChecks, *seed: object, movable: int, keep_row_weights: bool
) -> ParityChecks:
    """The matrix with edges moved until no column is a multiple of another.

    An edge of a repeated column trades rows with a random edge, which keeps all weights, unless
    that makes more columns repeat.

    Args:
        checks: The matrix.
        seed: Picks the moves.
        movable: Only so many leading columns may change.
        keep_row_weights: If false, an edge that finds no trade may just move to another row.
    """
    pending = [column for column in _repeats(checks) if column < movable]
    if not pending:
        return checks
    field = checks.tables
    columns: list[dict[int, int]] = [{} for _ in range(checks.n)]
    for row, column, value in zip(
        checks.rows.tolist(), checks.columns.tolist(), checks.values.tolist(), strict=True
    ):
        columns[column][row] = value

    def key(column: dict[int, int]) -> tuple[tuple[int, int], ...]:
        scale = field.multiply[field.inverse[column[min(column)]]]
        return tuple((row, int(scale[column[row]])) for row in sorted(column))

    def moved(column: dict[int, int], old: int, new: int, die: int) -> dict[int, int]:
        return {row: column[row] for row in column if row != old} | {
            new: 1 + die % (checks.field - 1)
        }

    counts, failures = Counter(map(key, columns)), 0
    for dice in seeded_integers(4 * _TRIES, "distinct", *seed).reshape(-1, 4):
        while pending and counts[key(columns[pending[-1]])] == 1:
            pending.pop()
            failures = 0
        if not pending:
            entries = [(row, at, each[row]) for at, each in enumerate(columns) for row in each]
            return ParityChecks(checks.shape, *np.array(entries).T, field=checks.field)
        first, second, third, fourth = dice.tolist()
        one, other = pending[-1], first % movable
        old = sorted(columns[one])[second % len(columns[one])]
        new = sorted(columns[other])[third % len(columns[other])]
        failures += 1
        if new == old:
            changes = {one: moved(columns[one], old, old, fourth)}
        elif new in columns[one]:
            continue
        elif failures > _SWAPS_BEFORE_A_MOVE and not keep_row_weights:
            changes = {one: moved(columns[one], old, new, fourth)}
        elif old in columns[other]:
            continue
        else:
            changes = {
                one: moved(columns[one], old, new, fourth),
                other: moved(columns[other], new, old, fourth >> 8),
            }
        before = Counter(key(columns[at]) for at in changes)
        after = Counter(map(key, changes.values()))
        gained = sum(
            (counts[each] - before[each] + after[each] > 0) - (counts[each] > 0)
            for each in before | after
        )
        # A trade that gains nothing lets the search walk on, where few columns are left unused.
        if gained > 0 or (gained == 0 and failures > 2 * _SWAPS_BEFORE_A_MOVE):
            counts.subtract(before)
            counts.update(after)
            for at, column in changes.items():
                columns[at] = column
            if other in changes and other != one:
                pending.insert(0, other)
    raise OptionError("distinct_columns", True, f"was not met; {_ADVICE}")


def advice_on_columns(weights: np.ndarray, rows: int, order: int, *, distinct: bool) -> str:
    """How to avoid repeated columns. With `distinct`, refuse weights that leave too few to use."""
    for weight, count in enumerate(np.bincount(weights).tolist()):
        room = math.comb(rows, weight) * (order - 1) ** (weight - 1) if count else 0
        if count > room and distinct:
            given = f"{rows:,} checks give {room:,} distinct columns of weight {weight}"
            problem = f"cannot hold: {given}, and {count:,} are needed; {_ADVICE}"
            raise OptionError("distinct_columns", True, problem)
        if count > room:
            return f"{_ADVICE}, with distinct_columns=true"
    return "distinct_columns=true avoids them"
