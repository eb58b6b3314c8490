"""Elimination over GF(q), in calls of any length, against galois."""

import galois
import numpy as np
import pytest

from barrierlab import algebra
from barrierlab.algebra import elimination, supports


@pytest.mark.parametrize("order", [3, 4, 9, 127, 131])
def test_elimination_a_column_at_a_time_gives_the_reduced_form(order, rng, monkeypatch):
    monkeypatch.setattr(elimination, "_ENTRIES_PER_CALL", 1)
    matrix = rng.integers(order, size=(6, 150)) * (rng.random((6, 150)) < 0.7)
    matrix[1] = matrix[0]
    field = galois.GF(order, compile="python-calculate")
    expected = np.array(field(matrix[:, ::-1]).row_reduce())[:5, ::-1]
    field.compile("auto")
    reduced = algebra.row_reduce(algebra.ParityChecks.of(matrix, field=order))
    assert reduced.toarray().tolist() == expected.tolist()


@pytest.mark.parametrize("order", [2, 3, 4])
def test_words_do_not_depend_on_how_many_are_solved_in_a_call(order, rng, monkeypatch):
    matrix = np.hstack([rng.integers(order, size=(8, 22)), np.eye(8, dtype=int)])
    checks = algebra.ParityChecks.of(matrix, field=order)
    given = rng.integers(2, size=(20, 30)), rng.integers(order, size=(20, 22))
    at_once = algebra.SupportEncoder(checks, 22).encode(*given)
    monkeypatch.setattr(supports, "_WORK_PER_CALL", 1)
    np.testing.assert_equal(algebra.SupportEncoder(checks, 22).encode(*given), at_once)
