"""The search for absorbing sets, against enumeration, and what they do to a sector."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra.trapping_sets import absorbing_sets
from barrierlab.simulation.samplers.rare.search import Patterns
from barrierlab.simulation.samplers.rare.states import noise_of
from barrierlab.simulation.samplers.rare.trials import Trials
from barrierlab.simulation.task import Task


def is_absorbing(matrix, columns):
    part = matrix[:, list(columns)].astype(int)
    return (2 * (part.sum(axis=1) % 2) @ part < part.sum(axis=0)).all()


@settings(max_examples=5)
@given(st.integers(0, 999))
def test_every_set_is_absorbing_and_hardly_any_of_the_smallest_is_missed(seed):
    checks = bl.make_code("ldpc", n=36, k=18, seed=seed).checks
    matrix, found = checks.toarray(), absorbing_sets(checks, 1000)
    assert all(is_absorbing(matrix, each) for each in found)
    smallest = [each for each in itertools.combinations(range(36), 3) if is_absorbing(matrix, each)]
    assert len(set(smallest) & set(found)) >= 0.9 * len(smallest) > 0


@pytest.mark.slow
def test_a_sector_loses_words_to_four_errors_which_the_sampler_finds_and_osd_corrects(rng):
    """Only one word in a hundred has zeros at all four, so a random word would not show it."""
    options = {"degrees": (3, 4, 15), "fractions": (0.447, 0.413, 0.141), "distinct_columns": True}
    indicator = bl.make_code("ldpc", n=2946, k=2443, seed=4, **options)
    layers = {"indicator": indicator, "residual": bl.make_code("bch", n=4096, k=4083, length=2946)}
    code = bl.make_code("composite", **layers, zero_share=0.314, heavy_parity=True)
    channel = bl.make_channel("barrier", p=1e-5, q=0.023714)
    task, noise = Task(code=code, channel=channel, messages="payload"), noise_of(channel, code)
    patterns, lost = Patterns.few_enough(noise, 1), []
    for osd in (False, True):
        decoder = bl.make_decoder("joint_elimination", priors="positions", retries=6, osd=osd)
        limits = {"iteration_limit": 350, "most_frames": math.inf}
        trials = Trials(task, code, decoder.prepare(code), noise, rng, **limits)
        lost.append(np.vstack(list(patterns.failing(trials, 0, len(patterns.absorbing)))))
    sizes = [(each >= 0).sum(axis=1) for each in lost]
    smallest = indicator.checks.toarray()[:, lost[0][sizes[0] == 4, :4]]
    assert 2 in (smallest.sum(axis=2) % 2).sum(axis=0)
    assert sizes[1].min(initial=99) > 6
