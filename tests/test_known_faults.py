"""Inputs that once gave a wrong number, and that cut across the packages."""

import pytest

import barrierlab as bl


def test_a_stratified_search_at_noisy_points_finds_the_threshold_of_plain_sampling():
    parts = {"indicator": 153, "residual": 96}
    codes = {role: bl.make_code("ldpc", n=192, k=k) for role, k in parts.items()}
    code, channel = bl.make_code("composite", **codes), bl.make_channel("barrier", p=0.02)
    options = {"stop": bl.Stop(errors=None, frames=1000), "workers": 1}
    found = bl.find_threshold(code, channel, option="q", bler=0.3, sampler="stratified", **options)
    assert found.status == "found"
    there = bl.simulate(code, bl.make_channel("barrier", p=0.02, q=found.value), seed=1, **options)
    assert there.bler == pytest.approx(0.3, abs=0.08)
