"""The codes ldpc, gallager, ira, cycle, gldpc and matrix."""

import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import ParityChecks, girth, weight_enumerator, write_alist
from barrierlab_plugins.codes.graphs.growth import grown_edges
from plugins.brute_force import all_words, codewords, small_codes

make = bl.make_code


def dimension(code):
    """From the elimination, not from the option."""
    return len(code.message_positions)


@given(
    st.integers(2, 60),
    st.data(),
    st.integers(1, 6),
    st.sampled_from([2, 2, 2, 3, 4]),
    st.integers(0, 9),
)
def test_ldpc_has_exactly_the_dimension_asked_for(n, data, weight, field, seed):
    k = data.draw(st.integers(1, n - 1))
    code = make("ldpc", n=n, k=k, column_weight=weight, field=field, seed=seed)
    assert dimension(code) == k
    if weight < n - k:
        assert set(code.checks.column_weights) == {weight}


@pytest.mark.parametrize("checks", [1, 2, 3, 4, 5])
def test_ldpc_works_with_very_few_checks(checks):
    code = make("ldpc", k=192 - checks)
    assert dimension(code) == 192 - checks
    assert code.checks.column_weights.min() >= 1


@pytest.mark.parametrize("name", ["ldpc", "gallager"])
@pytest.mark.parametrize(
    ("n", "columns", "rows"), [(20, 3, 6), (192, 3, 6), (96, 4, 8), (45, 2, 5)]
)
def test_a_regular_code_has_exactly_its_weights(name, n, columns, rows):
    code = make(name, n=n, column_weight=columns, row_weight=rows)
    assert set(code.checks.column_weights) == {columns}
    assert set(code.checks.row_weights) == {rows}
    assert dimension(code) == code.k


def test_gallagers_bands_each_cover_every_column():
    matrix = make("gallager", n=20, column_weight=3, row_weight=4).checks.toarray()
    assert (matrix.reshape(3, 5, 20).sum(axis=1) == 1).all()
    assert (matrix[:5] == np.kron(np.eye(5), np.ones(4))).all()


@given(st.integers(30, 100), st.integers(1, 15), st.integers(2, 5), st.integers(0, 9))
def test_with_even_rows_all_ones_is_a_codeword(n, checks, weight, seed):
    assume(checks > 1 or n % 2 == 0)
    code = make("ldpc", n=n, k=n - checks, column_weight=weight, even_rows=True, seed=seed)
    assert code.contains(np.ones((1, n)))[0]
    assert dimension(code) == n - checks


def test_a_degree_distribution_is_met():
    options = {"n": 200, "k": 100, "degrees": [2, 3, 8], "fractions": [0.25, 0.6, 0.15]}
    assert np.bincount(make("ldpc", **options).checks.column_weights)[[2, 3, 8]].tolist() == [
        50,
        120,
        30,
    ]
    weights = make("ira", **options).checks.column_weights[:100]
    assert np.bincount(weights)[[2, 3, 8]].tolist() == [25, 60, 15]


def test_each_grown_edge_goes_to_a_row_as_far_away_as_any():
    from scipy.sparse.csgraph import shortest_path

    n, checks = 30, 15
    graph = np.zeros((checks + n, checks + n))
    for row, column in zip(*grown_edges(np.full(n, 3), checks, 1), strict=True):
        distances = shortest_path(graph, directed=False, indices=checks + column)[:checks]
        assert distances[row] == distances.max()
        graph[row, checks + column] = 1


def test_edge_growth_avoids_short_cycles():
    assert girth(make("ldpc", k=153).checks) >= 6
    assert girth(make("ldpc", n=1008).checks) >= 8
    assert girth(make("ldpc", row_weight=6).checks) >= 6


@pytest.mark.slow
def test_a_thorough_search_leaves_the_light_columns_of_a_long_code_no_cycle_of_6():
    options = {"n": 16000, "k": 14400, "degrees": (3, 16), "fractions": (0.4, 0.6)}
    codes = [make("ldpc", **options, thorough=thorough).checks for thorough in (False, True)]
    light = [each.submatrix(columns=np.flatnonzero(each.column_weights == 3)) for each in codes]
    assert [girth(each) for each in light] == [6, 8]


@pytest.mark.parametrize("name", ["ldpc", "ira", "gallager", "gldpc"])
def test_the_seed_fixes_the_matrix(name):
    assert make(name, seed=1).checks == make(name, seed=1).checks != make(name, seed=2).checks


def test_the_default_ldpc_matrix_never_changes():
    # Words that users have stored depend on it.
    assert make("ldpc").checks.digest.startswith("6bc1a271c1fd")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ldpc", {"n": 10, "column_weight": 3, "row_weight": 4}, "30/4 rows"),
        ("gallager", {"n": 10, "column_weight": 3, "row_weight": 4}, "30/4 rows"),
        ("ldpc", {"n": 20, "k": 12, "row_weight": 6}, "use 10"),
        ("ldpc", {"k": 192}, "1 to 191"),
        ("ldpc", {"n": 64800}, "use the code ira"),
        ("ldpc", {"degrees": [2, 3]}, "one share for each"),
        ("ldpc", {"degrees": [2, 3], "fractions": [0.5, 0.2]}, "add up to 1"),
        ("ldpc", {"n": 9, "k": 8, "even_rows": True}, "weight 9"),
        ("ira", {"n": 10**9}, "out of range"),
        ("gldpc", {"n": 100}, "multiple of 8"),
        ("cycle", {"edges": [0, 1, 2]}, "two vertex numbers"),
        ("cycle", {"graph": "peterson"}, "did you mean petersen"),
        ("matrix", {}, "path=None is missing"),
        ("matrix", {"path": "absent.alist"}, "absent.alist does not exist"),
        ("matrix", {"path": "."}, "is a folder"),
    ],
)
def test_options_that_cannot_work_are_refused_at_once(name, options, message):
    with pytest.raises(bl.OptionError, match=message):
        make(name, **options)


@pytest.mark.parametrize("field", [2, 5])
def test_ira_is_systematic_and_accumulates(field, rng):
    code = make("ira", n=60, k=40, field=field)
    matrix, messages = code.checks.toarray(), rng.integers(field, size=(20, 40))
    assert ((matrix[:, 40:] != 0) == np.eye(20) + np.eye(20, k=-1)).all()
    words = code.encode(messages)
    assert (words[:, :40] == messages).all()
    assert not (words @ matrix.T % field).any()


def test_ira_takes_a_staircase_from_a_file_and_refuses_any_other_matrix(reference, rng):
    code = make("ira", path=reference / "aff3ct" / "Peeling_PureIRA_2400_3000.alist")
    assert (code.n, code.k) == (3000, 2400)
    mackay = reference / "aff3ct" / "MACKAY_504_1008.alist"
    with pytest.raises(bl.OptionError, match="no staircase"):
        make("ira", path=mackay)
    for each in (code, make("matrix", path=mackay)):
        assert not (each.draw(5, rng) @ each.checks.toarray().T % 2).any()


def test_the_petersen_code_is_15_6_5():
    code = make("cycle", graph="petersen")
    assert (code.n, code.k, code.d) == (15, 6, 5)
    assert np.sort(codewords(code).sum(axis=1))[1] == 5


@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=9),
    st.sampled_from([2, 3]),
)
def test_a_cycle_codes_distance_is_that_of_its_lightest_word(edges, field):
    code = make("cycle", edges=edges, field=field)
    assume(code.k)
    assert code.d == np.sort((codewords(code) != 0).sum(axis=1))[1]


def test_a_graph_may_come_from_a_file(tmp_path):
    (tmp_path / "g.csv").write_text("from;to\r\n1;2\r\n2;3\r\n3;1\r\n", "utf-16")
    assert codewords(make("cycle", path=tmp_path / "g.csv")).tolist() == [[0, 0, 0], [1, 1, 1]]


@pytest.mark.parametrize(("field", "m", "n"), [(2, 3, 28), (3, 2, 10), (2, 3, 14)])
def test_each_constraint_of_a_gldpc_word_is_a_local_codeword(field, m, n, rng):
    code = make("gldpc", local=make("hamming", m=m), n=n, field=field)
    assert set(np.bincount(code.constraints.ravel())) == {2}
    assert code.local.contains(
        code.draw(9, rng)[:, code.constraints].reshape(-1, code.local.n)
    ).all()
    assert not any(weight_enumerator(code.checks)[1 : code.known_distance().value])


def test_redundant_checks_stay_and_do_not_count(reference):
    code = make("matrix", entries=[[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    assert (code.k, code.checks.shape) == (1, (3, 3))
    code = make("matrix", path=reference / "aff3ct" / "10GBPS-ETHERNET_1723_2048.alist")
    assert (code.k, code.checks.shape) == (1723, (384, 2048))


def test_messages_come_back_when_the_first_positions_are_no_information_set():
    code, messages = make("matrix", entries=[[1, 1, 0, 0], [0, 0, 1, 1]]), all_words(2, [0, 1])
    assert (code.recover(code.encode(messages)) == messages).all()


def test_the_rate_leaves_out_punctured_bits(reference):
    code = make("matrix", path=reference / "aff3ct" / "AR4JA_4096_8192.qc")
    assert (code.n, code.k, code.rate) == (10240, 4096, 0.5)


@given(small_codes())
def test_a_code_given_by_its_generator_has_the_same_words(code):
    assume(code.k)
    rows = np.vstack([code.generator[::-1], code.generator[:1]])
    again = make("matrix", entries=rows, is_generator=True, field=code.alphabet)
    assert again.k == code.k
    assert again.contains(code.generator).all()


def test_a_systematic_generator_is_the_encoder():
    generator = [[1, 0, 0, 1, 1], [0, 1, 0, 1, 0], [0, 0, 1, 0, 1]]
    assert make("matrix", entries=generator, is_generator=True).generator.tolist() == generator


@pytest.mark.parametrize("name", ["matrix", "ira"])
def test_a_pickled_code_needs_no_file(name, tmp_path, rng):
    (path := tmp_path / "h.qc").write_text("3 2 1\n0 0 -1\n-1 0 0\n1 1 0\n")
    pickled = pickle.dumps(make(name, path=path))
    path.unlink()
    code = pickle.loads(pickle.dumps(pickle.loads(pickled)))
    assert (code.alphabet, code.punctured.tolist()) == (2, [2])
    assert code.encode([[1]]).tolist() == [[1, 1, 1]]


def test_a_file_takes_the_field_that_it_states_or_that_the_barrier_code_needs(tmp_path):
    write_alist(ParityChecks.of([[1, 2, 3]], field=4), tmp_path / "h.alist")
    (tmp_path / "h.txt").write_text("1 2 3")
    stated, bare = (make("matrix", path=tmp_path / name) for name in ("h.alist", "h.txt"))
    assert stated.alphabet == 4
    code = make("composite", alphabet=5, indicator=make("parity", n=3), residual=bare)
    assert code.residual.checks == stated.checks
    with pytest.raises(bl.InputError, match="set field"):
        _ = bare.n
    with pytest.raises(bl.OptionError, match=r"residual\.field=4"):
        make("composite", indicator=make("parity", n=3), residual=stated)
