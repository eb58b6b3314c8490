import math

import numpy as np
import pytest
from hypothesis import given

import barrierlab as bl
from barrierlab.algebra import ParityChecks, weights
from barrierlab.algebra.weights import distance_bound, weight_enumerator
from plugins.brute_force import codewords, small_codes


@given(small_codes())
def test_weights_and_distance_equal_enumeration(code):
    found = np.count_nonzero(codewords(code), axis=1)
    distance = found[found > 0].min(initial=code.n + 1)
    assert weight_enumerator(code.checks) == np.bincount(found, minlength=code.n + 1).tolist()
    assert distance_bound(code.checks) == (distance, True)
    bound, exact = weights._bound_from_columns(code.checks)
    assert code.k == 0 or (bound == distance if exact else bound <= distance)


def test_a_long_hamming_code_has_the_closed_form_counts():
    counts = weight_enumerator(bl.make_code("hamming", m=8).checks)
    assert counts[:5] == [1, 0, 0, math.comb(255, 2) // 3, math.comb(255, 2) * 252 // 12]
    assert sum(counts) == 2**247


def test_a_large_code_is_refused_with_the_limit():
    with pytest.raises(bl.InputError, match="redundancy of 26"):
        weight_enumerator(bl.make_code("reed_muller", r=3, m=7).checks)


def test_a_large_sparse_code_gets_the_majority_logic_bound():
    cells = np.arange(40 * 40)
    rows = np.concatenate([cells // 40, 40 + cells % 40])
    assert distance_bound(ParityChecks((80, 1600), rows, np.tile(cells, 2))) == (3, False)
    # With the diagonals too, no two columns share two checks and every weight is even.
    rows = np.concatenate([rows, 80 + (cells // 40 + cells) % 40])
    assert distance_bound(ParityChecks((120, 1600), rows, np.tile(cells, 3))) == (4, False)
