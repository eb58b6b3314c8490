"""A table that is saved again as people and spreadsheets do gives the numbers that it holds."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import read_lines, read_matrix, read_measurements
from barrierlab.reporting.overlay import read_overlay

STYLES = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", "|"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx", "gzip"]),
        "ending": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "mark": st.sampled_from(".,"),
        "as_floats": st.booleans(),
        "title": st.sampled_from([[], [["Wafer 7 at 25 °C"], []], [["Date", "2024-01-31"]]]),
        "margin": st.integers(0, 1),
        "empty_row": st.integers(0, 9),
    }
)
SEEDS = st.integers(0, 999).map(np.random.default_rng)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("resaved") / "table"

    def save(rows, separator, encoding, ending, quoting, mark, as_floats, title, margin, empty_row):
        rows = [*title, *rows[:empty_row], [], *rows[empty_row:]]
        width = max(map(len, rows)) + margin
        rows = [[None] * margin + row + [None] * (width - len(row)) for row in rows]
        if encoding == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
            return path

        def shown(cell):
            if isinstance(cell, int | float):
                return str(float(cell) if as_floats else cell).replace(".", mark)
            return cell

        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
        writer.writerows(map(shown, row) for row in rows)
        content = text.getvalue().encode(encoding.replace("gzip", "utf-8"))
        path.write_bytes(gzip.compress(content) if encoding == "gzip" else content)
        return path

    return save


def spoiled(rows, rng, damage):
    """With one of the numbers below the first row replaced."""
    rows = [list(row) for row in rows]
    row = rows[rng.integers(1, len(rows))]
    row[rng.choice([at for at, cell in enumerate(row) if not isinstance(cell, str)])] = damage
    return rows


DAMAGE = st.sampled_from([None, "n/a", "#DIV/0!", "about 1", "1O"])


@settings(max_examples=40)
@given(STYLES, SEEDS, st.sampled_from([2, 5]), st.booleans(), DAMAGE)
def test_a_matrix(save, style, rng, q, titled, damage):
    h = np.hstack([np.eye(3, dtype=int), rng.integers(q, size=(3, 4))]).tolist()
    rows = h
    if titled:
        rows = [
            ["check", *(f"c{at}" for at in range(7))],
            *([at, *row] for at, row in enumerate(h)),
        ]
    assert read_matrix(save(rows, **style), field=q).checks.toarray().tolist() == h
    with pytest.raises(bl.InputError):
        read_matrix(save(spoiled(rows, rng, damage), **style), field=q)


@settings(max_examples=60)
@given(STYLES, SEEDS, st.sampled_from(["bare", "titled", "shares", "log", "tally"]), DAMAGE)
def test_a_devices_table_or_log(save, style, rng, layout, damage):
    chances = 0.1 + 0.7 * np.eye(3)
    expected = rng.multinomial(40 if layout == "log" else 5000, chances)
    expected = expected / 5000 if layout == "shares" else expected
    rows = expected.tolist()
    if layout in ("titled", "shares"):
        rows = [
            ["written", "read 0", "read 1", "read 2"],
            *([at, *row] for at, row in enumerate(rows)),
        ]
    elif layout != "bare":
        tally = [[*pair, int(count)] for pair, count in np.ndenumerate(expected)]
        log = [[written, read] for written, read, count in tally for _ in range(count)]
        rows = (
            [["Written", "Read"], *log]
            if layout == "log"
            else [["written", "read", "count"], *tally]
        )
    if layout != "bare":
        order = rng.permutation(len(rows[0]))
        rows = [[row[at] for at in order] for row in rows]
    np.testing.assert_allclose(
        read_measurements(save(rows, **style), transposed=False).values, expected
    )
    with pytest.raises(bl.InputError):
        read_measurements(save(spoiled(rows, rng, damage), **style), transposed=False)


@settings(max_examples=25)
@given(STYLES, SEEDS)
def test_an_overlay(save, style, rng):
    x, y = (np.round(rng.random(3), 3).tolist() for _ in range(2))
    rows = [["decoder", "q", "BLER"], *(["two step", *point] for point in zip(x, y, strict=True))]
    assert read_overlay(save(rows, **style), "channel.q", "bler") == [
        ({"decoder": "two step"}, x, y)
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_short_file_keeps_the_signs_and_accents_of_its_title(tmp_path, encoding):
    for title in ("25 °C", "µA", "é", "# Müller", "±3", "½", "naïve – 5 €"):
        for body in ("1,0", "1 1", "1;10"):
            (tmp_path / "short").write_bytes(f"{title}\n{body}\n".encode(encoding))
            assert read_lines(tmp_path / "short") == [(1, title), (2, body)]
