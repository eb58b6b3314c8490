"""Matrix files: every format, as people save it, and damaged."""

import gzip
import io
import pickle
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import barrierlab as bl
from barrierlab.algebra import ParityChecks, read_lines, read_matrix, write_alist

H = np.array([[1, 1, 0], [0, 1, 1]])
PADDED = "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n"
MARKET = "%%MatrixMarket matrix coordinate pattern general\n% note\n2 3 4\n1 1\n1 2\n2 2\n2 3\n"
TEXTS = {"h.alist": PADDED, "h.txt": "1 1 0\n0 1 1\n", "h.qc": "3 2 1\n0 0 -1\n-1 0 0\n"}
TEXTS["h.mtx"] = MARKET


def saved(writer, *arguments, **options):
    file = io.BytesIO()
    writer(file, *arguments, **options)
    return file.getvalue()


BINARIES = {
    "bool.npy": saved(np.save, H.astype(bool)),
    "columns.npy": saved(np.save, np.asfortranarray(H.astype(">f8"))),
    "dense.npz": saved(np.savez_compressed, H=H, n=3, note="text"),
    "csr.npz": saved(sparse.save_npz, sparse.csr_array(H), compressed=False),
    "csc.npz": saved(sparse.save_npz, sparse.csc_matrix(H)),
    "coo.npz": saved(sparse.save_npz, sparse.coo_array(H)),
    "dense.mat": saved(scipy.io.savemat, {"H": H, "n": 3, "note": "text", "s": {"a": 1}}),
    "packed.mat": saved(scipy.io.savemat, {"H": H * 1.0}, do_compression=True),
    "sparse.mat": saved(scipy.io.savemat, {"H": sparse.csc_array(H * 1.0)}),
    "logical.mat": saved(scipy.io.savemat, {"H": sparse.csc_array(H > 0)}),
    "level4.mat": saved(scipy.io.savemat, {"H": H * 1.0, "n": 3.0}, format="4"),
    "sparse4.mat": saved(scipy.io.savemat, {"H": sparse.csc_array(H * 1.0)}, format="4"),
    "array.mtx": saved(scipy.io.mmwrite, H),
    "real.mtx": saved(scipy.io.mmwrite, sparse.coo_array(H * 1.0)),
    "numpy.txt": saved(np.savetxt, H),
}


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("matrices")

    def write(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


def read(path, **options):
    return read_matrix(path, **options).checks.toarray().tolist()


@pytest.mark.parametrize("name", BINARIES)
def test_what_numpy_and_scipy_write_is_read(write, name):
    assert read(write(name, BINARIES[name])) == H.tolist()


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", ";"),
        lambda text: text.replace(" ", ",").replace("\n", ",,\n,,,\n"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
        lambda text: text.replace("\n", "  \n\n").rstrip(),
        lambda text: "Parity checks of the 3 1 code\n" + text,
        lambda text: ("# données\n" + text.replace("\n", " # more\n")).encode("cp1252"),
    ],
)
def test_text_reads_the_same_however_it_was_saved(write, name, save):
    assert read(write(name, save(TEXTS[name]))) == H.tolist()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("bare.alist", PADDED.replace(" 0", "")),
        ("unsorted.alist", PADDED.replace("2 3\n", "3 2\n")),
        ("wrapped.alist", PADDED.replace("1 2 1\n", "1 2\n1\n")),
        ("flat.alist", PADDED.replace("\n", " ")),
        ("3.2.111", PADDED),
        ("qc.txt", TEXTS["h.qc"]),
        ("market.txt", MARKET),
        ("packed.txt", "110\n011"),
        ("named.csv", "c1,c2,c3\n1,1,0\n0,1,1"),
        ("quoted.csv", 'sep=,\n"1","1","0"\n"0","1","1"'),
        ("german.csv", "1,0;1,0;0,0\n0,0;1,0;1,0"),
        ("matlab.txt", "H = [1 1 0; 0 1 1];"),
        ("python.txt", "[[1, 1, 0], [0, 1, 1]]"),
        ("octave.mat", "# name: H\n# type: matrix\n# rows: 2\n# columns: 3\n 1 1 0\n 0 1 1\n"),
    ],
)
def test_variations_of_a_format_give_the_same_matrix(write, name, text):
    assert read(write(name, text)) == H.tolist()


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("h.alist", PADDED[:-4], 8, "has 4 lists, and its weights ask for 5"),
        ("h.alist", PADDED[:10], 3, "ends before"),
        ("h.alist", PADDED.replace("2 0", "3 0"), 7, "row 3 is not in 1 to 2"),
        ("h.alist", PADDED.replace("2 3\n", "1 3\n"), 9, "halves disagree"),
        ("h.alist", PADDED.replace("2 3\n", "3 3\n"), 6, "halves disagree"),
        ("h.alist", PADDED.replace("1 0\n", "1 2\n"), 5, "column 1 has 2"),
        ("h.alist", PADDED.replace("1 2 1", "1 2 2"), 4, "add up to 5"),
        ("h.alist", PADDED.replace("1 0", "1 x"), 5, "'x'"),
        ("h.alist", PADDED + "1 2\n", 10, "has 6 lists"),
        ("h.alist", "99999999999 88888888888\n3 6\n", 1, "out of range"),
        ("h.alist", "", 1, "no numbers"),
        ("h.qc", "3 2 4\n0 0 -1\n-1 0\n", 3, "has 2 entries"),
        ("h.qc", "2 1 4\n0 0\n1 2\n", 3, "a flag is 0"),
        ("h.mtx", MARKET.replace("2 3 4", "2 3 99999999999"), 3, "limit"),
        ("h.mtx", MARKET[:-4], 6, "3 entries"),
        ("h.mtx", MARKET.replace("2 2\n", "2 2.5\n"), 6, "'2.5'"),
        ("h.mtx", MARKET.replace("2 2\n", "2 2 7\n"), 6, "3 numbers"),
        ("h.txt", "110\n01\n", 2, "2 entries"),
        ("h.txt", "1 l 0\n0 1 1\n", 1, "'l'"),
        ("h.txt", "l10\n011\n", 1, "'l10'"),
        ("h.csv", "1,0.5,0\n0,1,1\n", 1, "'0.5'"),
        ("h.csv", "0,1,2\n1,1,0\n", 1, "no row or column numbers"),
        ("h.csv", "row1,1,1,0\nrow2,0,1,1\n", 1, "'row1'"),
        ("h.csv", "1,1,0\n#DIV/0!,1,1\n", 2, "'#DIV/0!'"),
        ("h.csv", "1,,1\n0,1,1\n", 1, "empty"),
        ("h.csv", "1\t1\t\n\t1\t1\n", 1, "empty"),
    ],
)
def test_a_broken_file_is_refused_with_its_name_line_and_cause(write, name, text, line, cause):
    path = write(name, text)
    with pytest.raises(bl.InputError, match=f"{re.escape(str(path))}, line {line}: .*{cause}"):
        read_matrix(path)


def test_absurd_sizes_take_no_memory(write):

    huge = np.array([10**6, 10**6], "<i4").tobytes()
    small = np.array([2, 3], "<i4").tobytes()
    files = {
        "h.mat": BINARIES["dense.mat"].replace(small, huge),
        "h.alist": "1000000 1000000\n3 6\n",
        "h.qc": "60 60 16000\n" + ("0 " * 60 + "\n") * 60,
        "h.mtx": "%%MatrixMarket matrix array integer general\n1000000 1000000\n",
    }
    for name, content in files.items():
        path = write(name, content)
        tracemalloc.start()
        with pytest.raises(bl.InputError, match=name):
            read_matrix(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2**23, name


def test_the_size_limit_holds_for_a_file_and_for_what_it_unpacks_to(write, monkeypatch):
    monkeypatch.setattr("barrierlab.io.text_files.MAX_FILE_BYTES", 4000)
    big = np.eye(100)
    files = {
        "h.txt": "1 0\n" * 2000,
        "h.gz": gzip.compress(b"1 0\n" * 2000),
        "h.npz": saved(np.savez_compressed, H=big),
        "h.mat": saved(scipy.io.savemat, {"H": big}, do_compression=True),
    }
    for name, content in files.items():
        with pytest.raises(bl.InputError, match="limit"):
            read_matrix(write(name, content))


def test_nothing_is_unpickled(write, capsys):
    class Loud:
        def __reduce__(self):
            return print, ("unpickled",)

    array = np.array([[Loud()]])
    files = {"h.npy": saved(np.save, array), "h.npz": saved(np.savez, H=array)}
    for name, content in (files | {"h.pkl": pickle.dumps(array)}).items():
        with pytest.raises(bl.InputError, match=name):
            read_matrix(write(name, content))
    assert capsys.readouterr().out == ""


def test_other_kinds_of_file_are_named(write, tmp_path):
    book = io.BytesIO()
    zipfile.ZipFile(book, "w").writestr("xl/workbook.xml", "")
    with pytest.raises(bl.InputError, match="xlsx file is damaged"):
        read_matrix(write("h.xlsx", book.getvalue()))
    with pytest.raises(bl.InputError, match="HDF5 file is damaged"):
        read_matrix(write("h.mat", b"MATLAB 7.3 MAT-file".ljust(512)))
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(bl.InputError, match="npy file is damaged"):
        read_matrix(write("h.npy", saved(np.lib.format.write_array_header_1_0, header)))
    with pytest.raises(bl.InputError, match=r"damaged .*Line 6: Row index"):
        read_matrix(write("h.mtx", MARKET.replace("2 2\n", "3 2\n")))
    with pytest.raises(bl.InputError, match="cannot be read"):
        read_matrix(tmp_path)


@settings(max_examples=200)
@given(
    st.sampled_from(sorted(BINARIES | TEXTS)),
    st.lists(
        st.tuples(
            st.integers(0, 2000),
            st.integers(0, 2),
            st.binary(max_size=2) | st.sampled_from([b"9" * 30, b"-", b"\n", b" 7", b"nan", b";"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_gives_a_matrix_or_an_error_that_names_it(write, name, edits):
    content = bytearray(BINARIES.get(name) or TEXTS[name].encode())
    for place, kind, new in edits:
        start = place % (len(content) + 1)
        content[start : [start, start + len(new), len(content)][kind]] = new
    try:
        checks = read_matrix(write(name, bytes(content))).checks
    except bl.InputError as error:
        assert name in str(error)
    else:
        assert set(checks.values) <= {1}
        assert set(checks.columns) <= set(range(checks.n))


@given(st.data())
def test_no_change_to_one_number_makes_an_alist_file_another_matrix(write, data):
    digit = data.draw(st.sampled_from([m.start() for m in re.finditer(r"\d", PADDED)]))
    text = PADDED[:digit] + data.draw(st.sampled_from([*"01234", ""])) + PADDED[digit + 1 :]
    try:
        assert read(write("h.alist", text)) == H.tolist()
    except bl.InputError as error:
        assert "line" in str(error)


@given(st.sampled_from([2, 3, 4, 16]), st.integers(0, 6), st.integers(1, 9), st.integers(0, 99))
def test_any_matrix_survives_being_written_as_alist(write, field, rows, n, seed):
    rng = np.random.default_rng(seed)
    entries = rng.integers(field, size=(rows, n)) * rng.integers(2, size=(rows, n))
    path, checks = write("out.alist", ""), ParityChecks.of(entries, field=field)
    write_alist(checks, path, overwrite=True)
    assert read_matrix(path).checks == checks


def test_alist_is_written_in_mackays_layout(tmp_path):
    write_alist(ParityChecks.of(H), tmp_path / "h.alist")
    assert (tmp_path / "h.alist").read_text() == PADDED
    with pytest.raises(bl.InputError, match="cannot be written"):
        write_alist(ParityChecks.of(H), tmp_path / "h.alist" / "h.alist")


@pytest.mark.parametrize("convert", [np.array, sparse.coo_array])
def test_a_symmetric_matrix_market_file_is_filled_in(write, convert):
    matrix = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]])
    content = saved(scipy.io.mmwrite, convert(matrix), symmetry="symmetric")
    assert read(write("h.mtx", content)) == matrix.tolist()


def test_qc_shifts_to_the_right_and_marks_punctured_blocks(write):
    checks, punctured = read_matrix(write("h.qc", "2 1 3\n0 1\n1 0\n"))
    assert checks.toarray().tolist() == np.hstack([np.eye(3), np.roll(np.eye(3), 1, 1)]).tolist()
    assert punctured.tolist() == [3, 4, 5]


def test_lines_keep_their_numbers(write):
    assert read_lines(write("w.txt", " a\r\n\r\nb\rc".encode("utf-16"))) == [
        (1, "a"),
        (3, "b"),
        (4, "c"),
    ]


def test_two_matrices_in_one_file_need_a_variable(reference):
    with pytest.raises(bl.InputError, match=r"n192_indicator.mat.*H, Hnonsys"):
        read_matrix(reference / "allerton2024" / "n192_indicator.mat")


def test_matlabs_own_files_read_as_scipy_reads_them(reference):
    for path in (reference / "allerton2024").glob("*.mat"):
        for name in ("H", "Hnonsys"):
            expected = sparse.coo_array(scipy.io.loadmat(path)[name]).toarray()
            assert read(path, variable=name) == expected.tolist()
        assert read(path, variable="Hnonsys") == read(path.with_suffix(".alist"))
