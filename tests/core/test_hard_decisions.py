"""The signs of LLRs, against numpy, for every kind of float32."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import barrierlab as bl


@given(st.lists(st.floats(width=32, allow_nan=False), min_size=1, max_size=70))
@example([0.0, -0.0, np.inf, -np.inf, 1e-45, -1e-45] * 11)
def test_a_symbol_is_the_sign_of_its_llr(values):
    llrs = np.array([values], np.float32)
    assert (bl.Received(llrs=llrs).symbols == np.where(llrs == 0, -1, llrs < 0)).all()


@pytest.mark.parametrize("nan", [np.nan, -np.nan])
@pytest.mark.parametrize("position", [0, 37, 69])
def test_a_nan_of_either_sign_is_refused(nan, position):
    llrs = np.full((1, 70), -np.inf, np.float32)
    llrs[0, position] = nan
    with pytest.raises(bl.InputError, match=rf"NaN at index \[0, {position}\]"):
        bl.Received(llrs=llrs)
