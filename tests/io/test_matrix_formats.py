"""What other tools write and print is read as the same code, or refused with the cause."""

import gzip
import io
import json
import re
import sys
from pathlib import Path

import galois
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import barrierlab as bl
from barrierlab.algebra import ParityChecks, read_matrix, write_alist

SAMPLES = Path(__file__).parent / "samples"
CASES = Path(__file__).parents[1] / "cases"
HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")

    def write(content, name="h.txt"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


def read(path, **options):
    return read_matrix(path, **options).checks.toarray().tolist()


def saved(writer, *arguments, **options):
    writer(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def joined(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def alist(h, q, rows_only=False):
    """Unpadded, with the columns first."""
    lists = [
        [
            [x for i in np.flatnonzero(line) for x in (i + 1, line[i])[: 1 + (q > 2)]]
            for line in side
        ]
        for side in (h.T, h)
    ]
    weights = [np.count_nonzero(h, axis=0), np.count_nonzero(h, axis=1)]
    head = [[h.shape[1], len(h), q][: 2 + (q > 2)]]
    if rows_only:
        return joined(head + weights + lists[1])
    return joined([*head, [max(each) for each in weights], *weights, *lists[0], *lists[1]])


def matlab_display(h):
    blocks = []
    for start in range(0, h.shape[1], 8):
        end = min(start + 8, h.shape[1])
        heading = f"Column {end}" if end == start + 1 else f"Columns {start + 1} through {end}"
        blocks.append(f"  {heading}\n\n" * (h.shape[1] > 8) + joined(h[:, start:end], "     "))
    return ">> H\n\nH =\n\n" + "\n".join(blocks)


def matlab_sparse_73(file, h):
    matrix = sparse.csc_array(h * 1.0)
    with h5py.File(file, "w", userblock_size=512) as root:
        group = root.create_group("H")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(len(h)))
        group.update(
            data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8")
        )
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def plain_hdf5(file, h):
    with h5py.File(file, "w") as root:
        root["codes/H"] = h


WRITERS = {
    "alist": alist,
    "alist of rows": lambda h, q: alist(h, q, rows_only=True),
    "print": lambda h, q: str(h),
    "print of floats": lambda h, q: str(h * 1.0),
    "print of each row": lambda h, q: "\n".join(map(str, h)),
    "repr": lambda h, q: repr(h.astype(np.uint8)),
    "repr of rows": lambda h, q: repr(list(h)),
    "repr of scalars": lambda h, q: repr([list(row) for row in h]),
    "tuples": lambda h, q: repr([tuple(row) for row in h.tolist()]),
    "script": lambda h, q: f"import numpy as np\n\nn = {h.shape[1]}\nH = np.{h!r}\n",
    "savetxt": lambda h, q: saved(np.savetxt, h, header="checks"),
    "savetxt with gzip": lambda h, q: gzip.compress(saved(np.savetxt, h, fmt="%d", delimiter=",")),
    "sizes first": lambda h, q: joined([h.shape] * (h.shape[1] > 2) + list(h)),
    "npy": lambda h, q: saved(np.save, h),
    "npz": lambda h, q: saved(np.savez, H=h, n=h.shape[1]),
    "sparse npz": lambda h, q: saved(sparse.save_npz, sparse.csr_array(h)),
    "sparse print": lambda h, q: str(sparse.csc_array(h)),
    "mtx": lambda h, q: saved(scipy.io.mmwrite, sparse.coo_array(h), comment=f" Field: GF({q})"),
    "dense mtx": lambda h, q: saved(scipy.io.mmwrite, h),
    "mat": lambda h, q: saved(scipy.io.savemat, {"code": {"H": h, "q": q}}, do_compression=True),
    "mat level 4": lambda h, q: saved(scipy.io.savemat, {"H": h * 1.0}, format="4"),
    "mat 7.3": lambda h, q: saved(matlab_sparse_73, h),
    "hdf5": lambda h, q: saved(plain_hdf5, h),
    "matlab display": lambda h, q: matlab_display(h),
    "matlab script": lambda h, q: "H = [ ...\n" + joined(h).replace("\n", "; ...\n") + "];",
    "matlab lines": lambda h, q: ">> H = [" + joined(h, ", ").rstrip() + "];",
    "json": lambda h, q: json.dumps(h.tolist(), separators=(",", ":")),
    "indented json": lambda h, q: json.dumps(h.tolist(), indent=2),
    "json object": lambda h, q: json.dumps({"name": "#1", "code": {"H": h.tolist()}}, indent=1),
    "to_csv": lambda h, q: pd.DataFrame(h).to_csv(),
    "to_csv with names": lambda h, q: pd.DataFrame(h).add_prefix("c").rename("r{}".format).to_csv(),
    "to_csv with tabs": lambda h, q: pd.DataFrame(h).to_csv(sep="\t"),
    "to_string": lambda h, q: pd.DataFrame(h).to_string(),
    "to_json": lambda h, q: pd.DataFrame(h).to_json(),
    "to_json records": lambda h, q: pd.DataFrame(h).to_json(orient="records"),
    "to_json split": lambda h, q: pd.DataFrame(h).to_json(orient="split"),
}
LAYOUTS = [
    lambda text: text,
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "  \n\n").encode("utf-16"),
]
# The writer, and the cause for which it may be refused.
REFUSALS = {"sparse print": "left out", "print of each row": "numpy wrapped"}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=8)
@given(
    q=st.sampled_from([2, 2, 3, 4, 7, 16]),
    m=st.integers(1, 6),
    k=st.integers(1, 4) | st.integers(1, 75),
    density=st.sampled_from([0.15, 0.6, 1]),
    transposed=st.booleans(),
    layout=st.sampled_from(LAYOUTS),
    seed=st.integers(0, 999),
)
def test_a_random_matrix_comes_back_or_is_refused_with_the_cause(
    write, name, q, m, k, density, transposed, layout, seed
):
    rng = np.random.default_rng(seed)
    parity = rng.integers(q, size=(m, k)) * (rng.random((m, k)) < density)
    h = rng.permutation(np.hstack([np.eye(m, dtype=int), parity]), axis=1)
    with np.printoptions(threshold=sys.maxsize):
        content = WRITERS[name](h.T if transposed and m > 1 else h, q)
    content = layout(content) if isinstance(content, str) else content
    path = write(content, "h.alist" if "alist" in name else "h.txt")
    try:
        assert read(path, field=q, values="elements") == h.tolist()
    except bl.InputError as error:
        assert re.search(REFUSALS.get(name, "^$"), str(error)), str(error)


@pytest.mark.parametrize(
    "path",
    [
        *(each for each in sorted(SAMPLES.glob("octave/*")) if each.suffix not in (".m", ".shown")),
        *sorted(SAMPLES.glob("neal/*")),
        SAMPLES / "hdf5storage/v73.mat",
        *(SAMPLES / "assorted" / name for name in ("rows_first.alist", "indented.json")),
        *(SAMPLES / "assorted" / name for name in ("in_struct.mat", "octave_sparse.txt")),
    ],
    ids=lambda path: path.name,
)
def test_a_sample_of_another_tool_is_the_hamming_code(path, caplog):
    assert read(path) == HAMMING
    assert "3 x 7 over GF(2)" in caplog.text
    assert ("transposed" in caplog.text) == (path.suffix == ".alist")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("octave/saved.*")), ids=lambda path: path.name)
def test_every_kind_of_matrix_is_found_in_octaves_structs_and_cells(path):
    for name in ("sparse", "logical", "int8", "single", "inner.sparse_logical"):
        assert read(path, variable=f"kinds.{name}") == HAMMING
    assert read(path, variable="list.2") == HAMMING
    with pytest.raises(bl.InputError, match=r"no matrix H; .* kinds\.sparse"):
        read(path, variable="H")


@pytest.mark.parametrize("copies", [3, 6])
def test_octaves_blocks_of_columns_are_joined(write, copies):
    path = SAMPLES / f"octave/wide_{copies}.shown"
    assert read(path) == np.tile(HAMMING, copies).tolist()
    with pytest.raises(bl.InputError, match="missing"):
        read(write(path.read_text().rstrip().rpartition("\n")[0]))


def test_matlabs_own_hdf5_file_is_read_by_columns():
    path = Path(scipy.io.matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("scipy was installed without its test data")
    # It holds the row 0, π/4, ..., 2π.
    with pytest.raises(bl.InputError, match=r"row 1, column 2 holds 0\.785"):
        read(path)


def test_the_ldpc_packages_alist_is_turned_round(tmp_path):
    pytest.importorskip("ldpc.alist").save_alist(tmp_path / "h.alist", np.array(HAMMING))
    assert read(tmp_path / "h.alist") == HAMMING
    assert read(tmp_path / "h.alist", transposed=False) == np.transpose(HAMMING).tolist()


def test_a_printed_array_whose_rows_wrap_keeps_its_rows():
    code = bl.make_code("matrix", path=SAMPLES / "assorted/printed.txt")
    assert (code.n, code.k) == (72, 66)


def test_more_rows_than_columns_is_kept_with_a_warning_if_it_leaves_a_code(write, caplog):
    path = write(joined([[1, 1, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]))
    assert bl.make_code("matrix", path=path).n == 3
    assert re.search("warning: .*transposed=true", caplog.text)
    caplog.clear()
    assert [bl.make_code("matrix", path=path, transposed=flag).n for flag in (False, True)] == [
        3,
        4,
    ]
    assert "warning:" not in caplog.text


def test_a_quiet_reading_logs_nothing(write, caplog):
    assert read(write("1 0\n1 1\n"), quiet=True) == [[1, 0], [1, 1]]
    assert not caplog.text


def test_our_own_alist_is_never_turned_round(tmp_path):
    checks = ParityChecks.of(np.transpose(HAMMING))
    write_alist(checks, tmp_path / "h.alist")
    assert read_matrix(tmp_path / "h.alist").checks == checks
    # An older run's folder has no mark in the file, but names it by its digest.
    (older := tmp_path / f"{checks.digest[:16]}.alist").write_text(alist(checks.toarray(), 2))
    assert read_matrix(older).checks == checks


def test_a_large_matrix_is_not_eliminated_for_its_note(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("barrierlab.io.matrix_files.SystematicEncoder", None)
    sparse.save_npz(tmp_path / "h.npz", sparse.eye_array(4000, 8000, format="csr"))
    read_matrix(tmp_path / "h.npz")
    assert "4000 x 8000 over GF(2)" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        repr(np.array(HAMMING) > 0),
        json.dumps(["".join(map(str, row)) for row in HAMMING]),
        json.dumps({"H": ["".join(map(str, row)) for row in HAMMING], "message": [1, 0, 1, 1]}),
        repr(HAMMING).replace("[", "{").replace("]", "}"),
        pd.DataFrame(HAMMING).to_csv(index=False),
        pd.DataFrame(HAMMING, dtype=bool).to_csv(),
        "H =\n\n  3×7 logical array\n\n" + joined(HAMMING),
        f"message = [1 0 1 1]\nH = {HAMMING}\n",
        "".join(f"   ({i + 1},{j + 1})        1\n" for j, i in np.argwhere(np.transpose(HAMMING))),
        "".join(f"  ({i}, {j})\t1\n" for i, j in np.argwhere(HAMMING)),
        "d1,d2,d3,d4,d5,d6,p0\n" + joined(HAMMING, ","),
        joined(HAMMING, ",").replace("\n", ";\n"),
        "// checks\n" + json.dumps({"H": HAMMING}),
        "# roots in GF(8)\n" + joined(HAMMING),
    ],
)
def test_further_ways_to_print_give_the_same_matrix(write, text):
    assert read(write(text)) == HAMMING


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (str(np.eye(40, 80, dtype=int)), {}, "left out"),
        (repr(np.eye(2, 800, dtype=int)), {}, "left out"),
        (str(pd.DataFrame(np.eye(70, 80, dtype=int))), {}, "left out"),
        (str(sparse.csr_array(np.eye(60))), {}, "left out"),
        (str(np.array(HAMMING))[:-18], {}, "never closed"),
        (str(np.ones((2, 2, 3), int)), {}, "over 2 dimensions"),
        (str(np.arange(74) % 2), {}, "numpy wrapped"),
        ("[1 1 0; 0 1 1]'", {}, "transposed=true"),
        ("np.array([[1, 1, 0], [0, 1, 1]]).T", {}, "'.T' stands outside"),
        ("[[1 0; 0 1], [1 1; 0 1]]", {}, "blocks"),
        ("H = [1 1 0; 0 1 1];\nG = [1 1 1];", {}, "set variable to one of H, G"),
        ('{"H": [[1, 1], [0, 1]], "G": [[1, 1], [1, 0]]}', {}, "one of H, G"),
        ('{"H": [[1, 1, 0], [0, null, 1]]}', {}, "row 2, column 2 holds nan"),
        ('{"H": [[1, 1, 0],\n[0, 1, 1]}', {}, "line 2: this is not JSON"),
        ("1\n0\n1\n0\n1\n1\n", {}, "one column"),
        ("  3×7 logical array\n" + joined(HAMMING[:2]), {}, "followed by 2 x 7"),
        ("n/a,1,-1,2\n3,-1,0,1\n", {"lifting": 5}, "line 1: 'n/a'"),
        ("#DIV/0! 1 2 2\n1 0 0 1\n", {"field": 3}, "line 1: '#DIV/0!'"),
        ("0 1 2 3\n1 1 1 1\n", {}, "set field"),
        ("0 -1 0\n-1 0 0\n", {}, "set lifting"),
        ("0 -1 2\n1 0 0\n", {"field": 3}, "set lifting"),
        ("1 -1 2\n1 0 0\n", {"field": 4}, "values=powers"),
        ("0 -2 2\n1 0 0\n", {"lifting": 3}, "no shift"),
        ("0 1 2 5\n", {"lifting": 10**6}, "limits"),
        (
            "3 2 4\n0 0 -1\n-1 0 0\n",
            {"lifting": 4, "transposed": True, "variable": "H"},
            "no named",
        ),
        ("0 1 7\n", {"field": 8, "values": "powers"}, "no power"),
        ("0 1 2\n", {"values": "powers"}, "set field"),
        ("1 1 2\n", {"field": 8, "polynomial": 9}, "irreducible"),
        ("1 1 2\n", {"field": 16, "polynomial": 31, "values": "powers"}, "not primitive"),
        ("# field: 3\n1 1 2\n", {"field": 5}, r"over GF\(3\), not GF\(5\)"),
        ("# Field: GF(6)\n1 1 0\n", {}, "prime power"),
    ],
)
def test_an_incomplete_or_ambiguous_file_is_refused_with_the_cause(write, text, options, cause):
    with pytest.raises(bl.InputError, match=rf"h\.txt.*{cause}"):
        read_matrix(write(text), **options)


def test_a_base_table_is_lifted_with_shifts_modulo_the_size(write):
    path = SAMPLES / "assorted/base_table.txt"
    table = [[0, 1, -1, 2, 0, -1], [3, -1, 0, 1, 0, 0], [-1, 2, 4, 0, -1, 0]]
    for size in (5, 3):
        blocks = [[np.roll(np.eye(size), s, 1) * (s >= 0) for s in row] for row in table]
        expected = np.block(blocks).tolist()
        files = {"h.json": json.dumps(table), "h.npy": saved(np.save, table), "h.qc": joined(table)}
        for each in (path, *(write(content, name) for name, content in files.items())):
            assert read(each, lifting=size) == expected
        code = bl.make_code("matrix", entries=table, lifting=size)
        assert code.over_field(3).checks.toarray().tolist() == expected
    code = bl.make_code("matrix", path=path, lifting=5)
    assert (code.n, code.k) == (30, 15)
    with pytest.raises(bl.InputError, match="lifting"):
        read_matrix(path)
    assert read(write("- - 0\n10 11 1\n"), lifting=1) == [[0, 0, 1], [1, 1, 1]]


def test_a_stated_field_is_taken_and_minus_one_is_its_last_element(write):
    text = (SAMPLES / "assorted/ternary.mtx").read_text()
    assert read(write(text)) == [[1, 1, 1, 0], [0, 1, 2, 1]]
    ones = [[1, 1, 1, 0], [0, 1, 1, 1]]
    for content in (
        text.replace("-1", "1"),
        repr(galois.GF(3)(ones)),
        json.dumps({"field": 3, "H": ones}),
        saved(np.savez, H=ones, field=3),
        "H = GF(3) array.\n\nArray elements =\n\n" + joined(ones),
    ):
        code = bl.make_code("matrix", path=write(content))
        assert (code.n, code.k, code.alphabet) == (4, 2, 3)


def test_a_field_named_in_passing_is_taken_only_if_the_entries_need_it(write, caplog):
    assert read_matrix(write("# a code over GF(5)\n1 4 2\n")).checks.field == 5
    assert read_matrix(write("# a code over GF(5)\n1 1 0\n")).checks.field == 2
    assert re.search("warning: .*field=5", caplog.text)


def test_powers_of_alpha_give_the_code_that_they_mean():
    code = bl.make_code("matrix", path=SAMPLES / "assorted/powers_gf8.alist", values="powers")
    received = bl.make_channel("bec").prepare(code).receive([[1, -1, -1]])
    assert bl.make_decoder("peeling").prepare(code)(received).words.tolist() == [[1, 7, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "3 2 8\n2 2\n1 2 1\n2 2\n1 0\n1 5 2 0\n2 4\n1 0 2 5\n2 0 3 4\n",
        "3 2 8\n2 2\n1 2 1\n2 2\n1 0 0 0\n1 5 2 0\n2 4 0 0\n1 0 2 5\n2 0 3 4\n",
        "3 2 8\n\n1 2 1\n2 2\n\n1 0   2 5\n2 0   3 4\n",
        "# Field: GF(8)\n0 5 -\n-1 0 4\n",
    ],
)
def test_a_file_that_shows_powers_needs_the_option(write, text):
    with pytest.raises(bl.InputError, match="values=powers"):
        read_matrix(write(text))
    # In GF(8), α^5 = α^2 + α + 1 and α^4 = α^2 + α.
    assert read(write(text), values="powers") == [[1, 7, 0], [0, 1, 6]]


def test_a_file_of_rows_only_must_be_said_to_hold_powers_or_elements(write):
    with pytest.raises(bl.InputError, match=r"only rows.*values=powers, or values=elements"):
        read_matrix(write("3 2 8\n1 2 1\n2 2\n1 3 2 5\n2 1 3 4\n"))


def test_what_galois_prints_as_powers_is_read(write):
    field, entries = galois.GF(8), [[1, 7, 0, 2], [0, 1, 6, 3]]
    with field.repr("power"):
        printed, represented = str(field(entries)), repr(field(entries))
    assert read(write(printed), field=8) == read(write(represented)) == entries


def test_a_galois_array_brings_its_field():
    entries = galois.GF(3)([[1, 1, 1, 0], [0, 1, 1, 1]])
    for given_as in (entries, list(entries)):
        code = bl.make_code("matrix", entries=given_as)
        assert (code.n, code.k, code.alphabet) == (4, 2, 3)
        assert not (entries.view(np.ndarray) @ code.generator.T % 3).any()
    assert ParityChecks((1, 2), [0, 0], [0, 1], entries[0, :2]).field == 3
    assert bl.make_code("matrix", entries=galois.GF2(HAMMING), field=3).alphabet == 3
    with pytest.raises(bl.InputError, match=r"over GF\(3\), not GF\(5\)"):
        bl.make_code("matrix", entries=entries, field=5)
    with pytest.raises(bl.InputError, match=r"over GF\(3\), not GF\(4\)"):
        bl.make_code("repetition", n=3, field=4).encode(galois.GF(3)([[2]]))


@pytest.mark.parametrize(("q", "polynomial"), [(8, 13), (9, 10), (64, 67)])
def test_another_polynomial_is_refused_or_renumbered_on_request(write, q, polynomial):
    bl.algebra.field_tables(q)
    theirs = galois.GF(
        q,
        irreducible_poly=polynomial,
        primitive_element=4 if q == 9 else 2,
        verify=False,
        compile="python-calculate",
    )
    row = theirs([[1, 5, 6, 7]])
    with pytest.raises(bl.InputError, match=f"polynomial={polynomial}"):
        bl.make_code("matrix", entries=row)
    with pytest.raises(bl.InputError, match="modulo"):
        bl.make_code("parity", n=4, field=q).contains(row)
    # The renumbering is an isomorphism of fields, so the code is the same.
    image = bl.make_code("matrix", entries=theirs.elements[None], polynomial=polynomial).checks
    image, ours, x = image.toarray()[0], bl.algebra.field_tables(q), theirs.elements
    assert sorted(image) == list(range(q))
    assert (image[np.asarray(x[:, None] * x)] == ours.multiply[np.ix_(image, image)]).all()
    assert (image[np.asarray(x[:, None] + x)] == ours.add[np.ix_(image, image)]).all()
    if q != 9:  # x^2 + 1 is not primitive
        powers = read(write("0 1 6\n"), field=q, values="powers", polynomial=polynomial)
        assert powers == [[image[int(theirs(2) ** e)] for e in (0, 1, 6)]]


@settings(max_examples=150)
@given(
    st.sampled_from([path for path in sorted(SAMPLES.glob("*/*")) if path.stat().st_size < 9999]),
    st.floats(0, 1),
    st.sampled_from([0, 1, 4, 10**6]),
    st.binary(max_size=2) | st.sampled_from([b"9" * 30, b"-", b"\n", b"[", b"]", b"\xff" * 4]),
)
def test_a_damaged_sample_gives_a_matrix_or_an_error_that_names_it(write, path, place, cut, junk):
    content = path.read_bytes()
    at = int(place * len(content))
    try:
        checks = read_matrix(write(content[:at] + junk + content[at + cut :], path.name)).checks
    except bl.InputError as error:
        assert path.name in str(error)
    else:
        assert set(checks.values) <= set(range(1, checks.field))


def circulants(table, size):
    blocks = [[sum(np.roll(np.eye(size), s, 1) for s in cell) for cell in row] for row in table]
    return np.block(blocks).tolist()


def test_a_block_may_have_several_shifts(write):
    table = [[(0, 3), (1, 5), (2, 6), (0, 4)], [(2, 4), (0, 6), (3, 5), (1, 2)]]
    text = (CASES / "two_shifts.txt").read_text()
    code = bl.make_code("matrix", path=CASES / "two_shifts.txt", lifting=7)
    assert (code.n, code.k) == (28, 16)
    for other in (
        text,
        text.replace(" ", ";"),
        text.replace(",", "+").replace(" ", ","),
        text.replace(" ", "\t").replace(",", ", "),
        re.sub(r"(\S+)", r'"\1"', text).replace(" ", ","),
        re.sub(r"(\S+)", r"(\1)", text),
        f"[{text.strip()}]".replace("\n", "; "),
    ):
        assert read(write(other), lifting=7) == circulants(table, 7), other
    assert read(write(f"4 2 7\n{text}", "h.qc")) == circulants(table, 7)
    assert read(write("3,0;0,0\n"), lifting=7) == circulants([[(3,), (0,)]], 7)
    assert read(write("0,1,3 2\n4 5,6\n"), lifting=7) == circulants(
        [[(0, 1, 3), (2,)], [(4,), (5, 6)]], 7
    )
    for other in (
        text.replace(",", ", "),
        text.replace("0,3", "n/a,3"),
        "3,3 1\n2 4\n",
        "3,0;1,0\n2,0;4,0\n",
    ):
        with pytest.raises(bl.InputError):
            read(write(other), lifting=7)


def test_qdistrnd_files_hold_powers_unless_they_say_otherwise(write):
    text = (CASES / "powers_gf8.mtx").read_text()
    # Modulo x^3 + x + 1, α^3 = α + 1, α^4 = α^2 + α and α^5 = α^2 + α + 1.
    assert read(CASES / "powers_gf8.mtx") == [[3, 6, 7]]
    assert read(write(text.replace(" PrimitiveP(x): x^3+x+1", ""))) == [[3, 6, 7]]
    assert read(write(text.replace("1 1 3\n", "1 1 0\n").replace("2 4", "2 -1"))) == [[1, 0, 7]]
    assert read(write(text.replace("x+1", "x+1 Format: VectorInt"))) == [[3, 4, 5]]
    assert read(write(text), values="elements") == [[3, 4, 5]]


@pytest.mark.parametrize(("q", "matlabs", "conways"), [(64, 67, 91), (128, 137, 131)])
def test_where_matlab_has_another_polynomial_it_must_be_given(write, q, matlabs, conways):
    h = np.array([[1, 2, 33], [0, 1, 40]])
    forms = ("mat", "mat level 4", "mat 7.3", "matlab script", "matlab display")
    for content in (WRITERS[form](h, q) for form in forms):
        with pytest.raises(bl.InputError, match=f"polynomial={matlabs} .* polynomial={conways}"):
            read(write(content), field=q)
        assert read(write(content), field=q, polynomial=conways) == h.tolist()
    with pytest.raises(bl.InputError, match=f"polynomial={matlabs}"):
        read(write("0 1 5\n"), field=q, values="powers")
    assert read(write(saved(scipy.io.savemat, {"H": HAMMING})), field=q) == HAMMING


@pytest.mark.parametrize("options", [{"field": 5}, {"lifting": 5}])
def test_a_first_row_that_may_number_the_columns_needs_the_option(write, options):
    path = write(pd.DataFrame([[1, 1, 0, 2], [0, 3, 1, 1]]).to_csv(index=False))
    with pytest.raises(bl.InputError, match=r"line 1: .*header=true"):
        read(path, **options)
    codes = [bl.make_code("matrix", path=path, header=flag, **options) for flag in (True, False)]
    size = options.get("lifting", 1)
    assert [code.checks.shape[0] for code in codes] == [2 * size, 3 * size]


def test_a_workbooks_sheet_is_chosen_as_a_variable(tmp_path):
    with pd.ExcelWriter(tmp_path / "h.xlsx") as book:
        pd.DataFrame(HAMMING).to_excel(book, sheet_name="H")
        pd.DataFrame([[1, 1], [0, 1]]).to_excel(book, sheet_name="G")
    assert read(tmp_path / "h.xlsx", variable="H") == HAMMING
    with pytest.raises(bl.InputError, match="sheets H, G"):
        read(tmp_path / "h.xlsx")


@pytest.mark.parametrize(
    "text", ["about 1,0,1\n0,1,1\n1,1,0\n", "x,0,1,1\n0,1,1,0\n1,1,0,1\n", "c3,c2,c1\n1,1,0\n"]
)
def test_a_doubtful_first_row_is_not_dropped_as_titles(write, text):
    with pytest.raises(bl.InputError, match="line 1"):
        read(write(text))


def test_a_column_that_is_titled_as_the_row_numbers_holds_no_entries(write):
    assert read(write("Row,a,b,c\n0,1,1,0\n1,0,1,1\n")) == [[1, 1, 0], [0, 1, 1]]
