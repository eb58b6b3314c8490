"""Devices' tables and logs: read as they were meant, or refused with the option that helps."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import read_measurements
from barrierlab.io.tables import decimal, open_table

CASES = Path(__file__).parents[1] / "cases"
CODE = bl.make_code("parity", n=4, field=3)
TABLE = [[0.96, 0.02, 0.02], [0.01, 0.99, 0], [0.01, 0, 0.99]]
PLAIN = "0.96,0.02,0.02\n0.01,0.99,0\n0.01,0,0.99\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
TITLED = "written,0,1,2\n" + "".join(f"{i},{row}\n" for i, row in enumerate(PLAIN.split()))
COUNTS = [[980, 10, 10], [1, 999, 0], [2, 0, 998]]
PAIRS = "".join(f"{w},{r},{n}\n" for (w, r), n in np.ndenumerate(COUNTS) if n)
LOG = [(w, r) for (w, r), n in np.ndenumerate(COUNTS) for _ in range(n)]
FRAME = pd.DataFrame(LOG, columns=["written", "read"])
HEAD = "written,read 0,read 1,read 2\n"
ROWS = "0,980,10,10\n1,1,999,0\n2,2,0,998\n"
BACKWARDS = "0,10,10,980\n1,0,999,1\n2,998,0,2\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_measurements(tmp_path / "table.csv", **options).values.tolist()

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_table_reads_the_same_however_it_was_saved(encoding, ending, tmp_path):
    texts = [
        PLAIN,
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        GERMAN,
        f"Zelle 3, 25 °C;;\n\n{GERMAN}",
        f"Lot 7\n{TITLED}\nmeasured on Monday\n",
        "96%,2%,2%\n1%,99%,0%\n1%,0%,99%\n",
        ",read 2,read 1,read 0\nwritten 2,.99,0,.01\nwritten 1,0,.99,.01\nwritten 0,.02,.02,.96\n",
    ]
    for text in texts:
        (file := tmp_path / "table.csv").write_bytes(text.replace("\n", ending).encode(encoding))
        found = bl.make_channel("measured", path=file).transition_matrix(CODE)
        np.testing.assert_allclose(found, TABLE, rtol=1e-12, err_msg=text)


@given(st.lists(st.lists(st.integers(0, 10**9), min_size=3, max_size=3), min_size=3, max_size=3))
def test_counts_come_back_from_their_own_text_and_get_half_a_count(tmp_path_factory, counts):
    counts = np.array(counts) + 7 * np.eye(3, dtype=int)
    file = tmp_path_factory.getbasetemp() / "counts.csv"
    file.write_text(read_measurements(counts, transposed=False).text())
    found = bl.make_channel("measured", path=file).transition_matrix(CODE)
    assert np.array_equal(found, (counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1.5))


def test_a_log_of_pairs_is_counted(tmp_path, rng):
    written = rng.integers(3, size=5000)
    read = np.where(rng.random(5000) < 0.1, rng.integers(3, size=5000), written)
    lines = "".join(f"{at},{r},{w}\n" for at, (w, r) in enumerate(zip(written, read, strict=True)))
    (file := tmp_path / "log.csv.gz").write_bytes(
        gzip.compress(f"cell,read,written\n{lines}".encode())
    )
    counts = np.bincount(3 * written + read).reshape(3, 3)
    assert read_measurements(file).values.tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("0.99,0\n", "1.0,-0.01\n"), "line 2: the entry -0.01 is negative"),
        (PLAIN.replace("0.99,0\n", "0.89,0\n"), "line 2: this row adds up to 0.9"),
        (TITLED.replace("1,0.01,0.99,0\n", ""), "line 3: the written symbol 1 is missing"),
        ("".join(PLAIN.splitlines(True)[:2]), "lines 1 to 2: 2 symbols were written"),
        ("0.96,0.01,0.01\n0.02,0.99,0\n0.02,0,0.99\n", "may be transposed"),
        (PLAIN.replace("0.99,0\n", "0.99,x\n"), "line 2: 'x' is not a number"),
        ("", "there is no table"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, cause, tmp_path):
    (file := tmp_path / "table.csv").write_text(text)
    with pytest.raises(bl.InputError, match=cause):
        bl.make_channel("measured", path=file).prepare(CODE)


CROSSTAB = pd.crosstab(FRAME.written, FRAME.read, margins=True)
READ = {
    "labels with decimals": (HEAD + "0.0,980,10,10\n1.0,1,999,0\n2.0,2,0,998\n", {}),
    "written last": ("read 0,read 1,read 2,Written\n980,10,10,0\n1,999,0,1\n2,0,998,2\n", {}),
    "units": (HEAD + "level,cells,cells,cells\n" + ROWS, {}),
    "units of a log": ("written,read,count\n-,-,cells\n" + PAIRS, {}),
    "settings above": ("Chip,7\nTemperature,25,,\n,Reads,,\n" + HEAD + ROWS, {}),
    "totals": (CROSSTAB.to_csv(), {}),
    "printed frame": (CROSSTAB.to_string(), {"transposed": False}),
    "a setting below": (HEAD + ROWS + "Temperature,25\n", {}),
    "aligned with blanks": ((HEAD + ROWS).replace(",", "  "), {}),
    "pairs under a setting": ("Chip,7\n" + FRAME.to_csv(index=False, header=False), {}),
    "printed array": (str(np.array(COUNTS)), {}),
    "markdown": ("| written | 0 | 1 | 2 |\n|---|---|---|---|\n" + re.sub("(?m),|^", "|", ROWS), {}),
    "named levels": (",mid,low,high\nlow,10,980,10\nmid,999,1,0\nhigh,0,2,998\n", {}),
    "titles with remarks": (
        "Written level (µA),read 2 (0.3 V),read 1 (0.1 V),read 0 (-0.1 V)\n" + BACKWARDS,
        {},
    ),
    "titles with a setting": ("written,r2 at 25 °C,r1 at 25 °C,r0 at 25 °C\n" + BACKWARDS, {}),
    "a log's titles with units": ("Written symbol,read_level,count (cells)\n" + PAIRS, {}),
    "remarks": (HEAD.replace("\n", ",note\n") + ROWS.replace("\n", ",ok\n"), {}),
    "titles in a comment": ("# level,r2,r1,r0\nL0,10,10,980\nL1,0,999,1\nL2,998,0,2\n", {}),
    "row numbers named": (ROWS, {"written": 0}),
    "one age of a table": (
        "age," + HEAD + "".join(f"{age},{row}\n" for age in (1, 2) for row in ROWS.split()),
        {"where": "age", "equals": 2},
    ),
    "bare pairs": (FRAME.to_csv(index=False, header=False), {}),
    "pairs under a title": ("Log of chip 7\n" + FRAME.to_csv(index=False, header=False), {}),
    "pairs the other way": (
        FRAME[["read", "written"]].to_csv(index=False, header=False),
        {"transposed": True},
    ),
    "a log's titles in a comment": (
        "# " + FRAME[["read", "written"]].to_csv(index=False, sep=" "),
        {},
    ),
    "row numbers": (FRAME.to_csv(), {}),
    "a constant column": (FRAME.assign(chip=7).to_csv(index=False), {}),
    "joined logs": (FRAME[:5].to_csv(index=False) + FRAME[5:].to_csv(index=False), {}),
    "counts": ("WRITTEN,Read,Count\n" + PAIRS, {}),
    "counts by title": ("a,b,n\n" + PAIRS, {"written": "a", "read": "b", "count": "N"}),
    "counts by number": (PAIRS, {"written": 0, "read": 1, "count": 2}),
    "numbers under titles": ("a,b,n\n" + PAIRS, {"written": 0, "read": 1, "count": 2}),
}


@pytest.mark.parametrize("name", READ)
def test_each_layout_gives_the_same_counts(read, name):
    text, options = READ[name]
    assert read(text, **options) == COUNTS


REFUSED = [
    ("written,read,total\n" + PAIRS, {}, "Set count=total"),
    ("written,read,n\n0,0,5\n1,1,5\n", {}, "Set count=n"),
    ("written,read,n\n0,0,5\n1,1,60\n2,2,700\n", {}, "Set count=n"),
    ("a,b,n\n" + PAIRS, {}, r"columns 0 \(a\), 1 \(b\), 2 \(n\).* set written and read"),
    (PAIRS, {}, "set written and read"),
    ("written,back\n0,0\n1,1\n0,1\n", {}, "set written and read"),
    ("written,back,n\n" + PAIRS, {}, "set written and read"),
    ("# back,target\n0,0\n1,1\n0,1\n", {}, "set written and read"),
    (",1\n0,0\n1,1\n0,1\n", {}, "line 1: the written symbol ''"),
    ("1,\n0,0\n1,1\n0,1\n", {}, "line 1: the read ''"),
    (ROWS, {}, "set written to the column"),
    ("\n".join(ROWS.split()[::-1]), {}, "set written to the column"),
    ("1,98,2\n0,1,99\n", {}, "set written to the column"),
    ("0,0,98\n0,1,2\n1,1,99\n", {}, "set written and read"),
    ("written,ok,wrong\n0,98,2\n1,99,1\n", {}, "'ok' may be no output"),
    ("written,read,read\n0,0,0\n1,1,1\n", {}, "read must name one of"),
    ("a,b,n\n" + PAIRS, {"written": "a", "read": "c"}, r"read=c must name one of .* 1 \(b\)"),
    (PAIRS, {"written": 0, "read": 3}, "read=3 must name one of the columns 0, 1, 2"),
    (PAIRS, {"written": 1, "read": 1}, "set written and read"),
    (PAIRS, {"where": 0}, "where and equals go together"),
    (HEAD + ROWS.replace("999,0", "999,"), {}, "line 3: a cell is empty"),
    (HEAD + ROWS.replace("1,999", ",999"), {}, "line 3: a cell is empty"),
    (HEAD + ROWS.replace("999,0", "999,-"), {}, "line 3: '-' is not a number"),
    (HEAD + ROWS.replace("0,980", "n/a,980"), {}, "line 2: the written symbol is not numbered"),
    ("written,read,count\n" + PAIRS + "1,2,\n", {}, "line 9: the count ''"),
    ("written,read\n0,0\n1,1\n1,\n", {}, "line 4: the read ''"),
    ("written;read\n0;1.234\n1;2.345\n", {}, "line 2: the read '1.234'"),
    ("written;read;count\n0;0;1.000\n1;1;7\n", {}, "line 2: the count '1.000'"),
    ("7.000;0\n0;1.000\n", {}, "decimals or thousands"),
    ("written,read 0,read 1,cycles\n0,980,20,5\n1,1,999,5\n", {}, "'cycles' is not numbered"),
    ("written,read 0,read 1,N\n0,980,20,1000\n1,1,998,999\n", {}, "sum of the others"),
    (HEAD + ROWS + "Total,983,1009,1000\n", {}, "'Total' is not the sum"),
    ("r2,r1,r0\n10,10,980\n0,999,1\n998,0,2\n", {}, "title both"),
]


@pytest.mark.parametrize(("text", "options", "cause"), REFUSED)
def test_what_could_be_misread_is_refused(read, text, options, cause):
    with pytest.raises(bl.InputError, match=cause):
        read(text, **options)


def test_an_output_that_was_never_read_keeps_its_place(read, caplog):
    assert read("written,read 3,read 0,read 1\n0,1,90,9\n1,80,2,18\n") == [
        [90, 9, 0, 1],
        [2, 18, 0, 80],
    ]
    assert read("written,read\n0,0\n1,3\n1,?\n") == [[1, 0, 0, 0, 0], [0, 0, 0, 1, 1]]
    assert not caplog.text


def test_two_columns_that_cannot_be_pairs_are_a_table(read):
    assert read(pd.DataFrame([[98, 2], [1, 99]]).to_csv(index=False)) == [[98, 2], [1, 99]]
    assert read("0.9,0.1\n0.1,0.9\n0.5,0.5\n") == [[0.9, 0.1], [0.1, 0.9], [0.5, 0.5]]
    assert read("90,10\n10,90\n50,50\n") == [[90, 10], [10, 90], [50, 50]]


def test_a_first_column_of_ones_and_zeros_may_hold_probabilities_or_rare_reads(read):
    assert read("1,0,0\n0,0.9,0.1\n0,0.1,0.9\n") == [[1, 0, 0], [0, 0.9, 0.1], [0, 0.1, 0.9]]
    assert read("1,90,9,0\n0,9,91,0\n0,0,9,91\n")[0] == [1, 90, 9, 0]


def test_erasures_that_equal_the_other_reads_are_no_total(read):
    assert read("written,read 0,read 1,erased\n0,5,0,5\n1,0,5,5\n") == [[5, 0, 5], [0, 5, 5]]


def crosstab(frame, written="written", read="read", count=None):
    weights = frame[count] if count else np.ones(len(frame))
    return (
        pd.crosstab(frame[written], frame[read], weights, aggfunc="sum").fillna(0).values.tolist()
    )


@pytest.mark.parametrize(
    ("name", "options", "advice", "q"),
    [
        ("row_numbers.csv", {}, None, 0.105),
        (
            "read_first.csv",
            {"written": "target", "read": "readback"},
            r"0 \(readback\).*written",
            0.105,
        ),
        ("hits.csv", {"count": "hits"}, "count=hits", 0.02),
    ],
)
def test_columns_are_named_and_never_guessed(name, options, advice, q):
    channel = bl.make_channel("measured", path=CASES / name, **options)
    assert channel.observed_counts().tolist() == crosstab(pd.read_csv(CASES / name), **options)
    assert bl.nearest_barrier(channel.transition_matrix(CODE)).q == pytest.approx(q, rel=0.1)
    if advice:
        with pytest.raises(bl.InputError, match=advice):
            read_measurements(CASES / name)


def test_two_ages_are_chosen_from_or_pooled_on_request():
    path = CASES / "two_ages.csv"
    frame = pd.read_csv(path)
    with pytest.raises(bl.InputError, match=r"where=time .* pool=true"):
        read_measurements(path)
    with pytest.raises(bl.InputError, match="equals=7 is in no row; the column time has 1, "):
        read_measurements(path, where="time", equals=7)
    assert read_measurements(path, pool=True).values.tolist() == crosstab(frame)
    for age, rows in frame.groupby("time"):
        assert read_measurements(path, where=0, equals=age * 1.0).values.tolist() == crosstab(rows)


def test_a_folder_replays_the_rows_that_were_chosen(shell):
    Path("ages.csv").write_bytes((CASES / "two_ages.csv").read_bytes())
    keys = "channel=measured channel.path=ages.csv channel.written=1 channel.read=read"
    keys += " channel.where=time channel.equals=1 code=parity code.n=4 code.field=3 decoder=map"
    shell.ok(f"run {keys} stop.errors=3 workers=1 tracking.enabled=false out=a")
    Path("ages.csv").unlink()
    assert len(bl.replay("a").points) == 1


def test_lines_with_no_data_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("barrierlab.io.tables.MAX_EMPTY_LINES", 1000)
    monkeypatch.setattr("barrierlab.io.tables.PIECE_BYTES", 512)
    for start in (b"written,read\n0,0\n", b"written,read\n" + b"0,0\n1,1\n" * 99):
        for filler in (b"\n", b",,\n", b"# x\n"):
            # The file is cut short, which shows only to a reader that gets to its end.
            (tmp_path / "log.gz").write_bytes(gzip.compress(start + filler * 10**6)[:-20])
            with pytest.raises(bl.InputError, match="limit of 1,000 lines with no data"):
                read_measurements(tmp_path / "log.gz")


def test_the_reader_holds_a_log_of_analogue_readings(reference):
    path = reference / "rram" / "relaxdata_10k.min.tsv.gz"
    with open_table(path) as table:
        found = [list(map(decimal, row.cells)) for row in table.head]
    np.testing.assert_array_equal(found, np.loadtxt(path, max_rows=len(found)))
