"""The shares of weighted failures."""

import numpy as np
import pytest

from barrierlab.analysis.failures.causes import Diagnosis
from barrierlab.analysis.failures.ranking import Ranking


@pytest.mark.parametrize("weight", [1e-12, 2e-3])
def test_a_lower_limit_that_underflows_is_0(weight):
    found = [Diagnosis("gave_up"), Diagnosis("oscillation")]
    light = Ranking([], found, np.array([1 - weight, weight])).causes["oscillation"]
    assert (light.share, light.low) == (weight, 0)
    assert light.high == pytest.approx(0.975, abs=2e-3)  # of no hit in about one trial
