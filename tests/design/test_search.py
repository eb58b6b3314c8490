import numpy as np
import pytest

import barrierlab as bl
from barrierlab.design.families.recipes import BCH, Recipe
from barrierlab.design.families.short import ShortCodes
from barrierlab.design.goal import Goal
from barrierlab.design.screening import Screen, run_trial
from intervals import Leak

FOUR = ((4, 1),)


def barrier(p, q):
    return bl.make_channel("barrier", p=p, q=q)


def design(p, q, **goal):
    return bl.design_code(
        barrier(p, q), **{"n": 48, "effort": 1, "workers": 1, "textbook": False} | goal
    )


@pytest.mark.parametrize(("n", "bits", "alphabet"), [(192, 225, 3), (127, 130, 3), (128, 170, 4)])
def test_every_first_candidate_carries_the_bits_with_little_to_spare(n, bits, alphabet, rng):
    goal = ShortCodes(Goal(n=n, bits=bits, alphabet=alphabet, shaped=False))
    codes = [code for recipe in goal.first_recipes() if (code := goal.fit(recipe))]
    assert len({code.residual.k for code in codes}) >= 5
    for code in codes:
        assert 0.98 * code.bits_per_word <= code.payload_bits <= code.bits_per_word
        assert code.payload_bits >= bits
        assert code.payload_bits <= bits + 1 or code.indicator_code is None
        messages = rng.integers(2, size=(10, code.payload_bits))
        messages[0], messages[1] = 0, 1
        assert (code.recover(code.encode(messages)) == messages).all()


def test_algebraic_candidates_fill_both_layers():
    code = ShortCodes(Goal(n=128, bits=140, shaped=False)).fit(Recipe(BCH, BCH, 10))
    assert (code.indicator.k, code.residual.k) == (85, 120)
    assert (code.indicator.d, code.residual.d) == (14, 4)


def trial_estimates(code, p, q, spare, trials, decoder=None):
    screen = Screen.for_redundancy(barrier(p, q), code, spare, 0)
    decoder = decoder or bl.make_decoder("joint_osd", attempts=5)
    trials = [run_trial(code, decoder, screen, number) for number in range(trials)]
    return np.mean(trials, axis=0).sum(axis=1), decoder


def test_trials_meet_the_closed_form_of_a_parity_check_against_rare_erasures():
    n, p = 32, 1e-5
    (whole, floor), _ = trial_estimates(ShortCodes(Goal(n=n, bits=1)).baseline(), p, 0.1, 12, 10)
    # Two erasures leave two words, and the guess between them is wrong half the time.
    expected = n * (n - 1) / 2 * p**2 / 2
    assert whole == pytest.approx(expected, rel=0.15, abs=0)
    # The floor's estimate misses the frames where a third erasure spoils the guess: about half.
    assert 0.4 * expected < floor < 1.15 * expected


def test_trials_agree_with_plain_sampling():
    code = ShortCodes(Goal(n=48, bits=52)).fit(Recipe(FOUR, FOUR, 4))
    (whole, _), decoder = trial_estimates(code, 0.004, 0.04, 18, 20)
    stop = bl.Stop(errors=300)
    plain = bl.simulate(
        code, barrier(0.004, 0.04), decoder, messages="payload", stop=stop, workers=1
    )
    assert whole == pytest.approx(plain.bler, rel=0.3, abs=0)


def test_the_checks_go_to_the_indicator_where_nothing_falls():
    found = design(0, 0.03, bits=52, effort=2)
    assert found.code.payload_bits >= 52
    assert found.code.residual.k > found.code.indicator.k
    assert found.result.parameters["messages"] == "payload"
    assert found.result.bits_per_word == found.code.payload_bits
    assert 52 < found.limit_bits < found.capacity_bits
    assert [each.code for each in found.contenders if each.kept] == [found.code]
    assert all(each.code.payload_bits >= 52 for each in found.contenders)


def test_a_design_is_shaped_whichever_keys_are_given():
    goals = [Goal(n=96, bits=100), Goal(n=96, bler=1e-4), Goal(bits=100, bler=1e-4)]
    assert all(goal.shaped for goal in goals)
    assert design(0.001, 0.02, bits=56, effort=0.1).code.encoder_name == "shaped-1"


def test_zero_free_wins_below_one_bit_a_symbol_where_only_zeros_are_unsafe():
    found = design(1e-5, 0.1, bits=38)
    assert found.code.indicator_code is None
    assert found.result.bler < 1e-8


@pytest.mark.parametrize(("p", "q", "bits"), [(0, 0, 60), (0.05, 0, 40), (0, 1, 40), (0.5, 0.5, 2)])
def test_it_works_at_the_edges_of_the_channel(p, q, bits):
    found = design(p, q, bits=bits, effort=0.1)
    assert found.code.payload_bits >= bits
    assert 0 <= found.result.bler_low <= found.result.bler_high <= 1


def test_a_request_out_of_reach_is_refused_with_the_reach_and_the_capacity():
    # Half zeros carry 1.419 bits a symbol on this channel.
    with pytest.raises(bl.OptionError, match=r"stops at 272 bits.*capacity is 292\.7; shaped=true"):
        design(1e-5, 0.023714, n=192, bits=280, shaped=False)
    # With no noise: 191 indicator bits less the one spent, and 96 residual bits less one check.
    with pytest.raises(bl.OptionError, match=r"stops at 285 bits.*capacity is 304\.3$"):
        design(0, 0, n=192, bits=10**9, shaped=False)


@pytest.mark.parametrize(("n", "q"), [(192, 1e-5), (3000, 2e-4)])
def test_of_two_codes_with_one_waterfall_trials_prefer_that_without_equal_columns(n, q):
    indicator = bl.make_code("ldpc", n=n, k=n * 2 // 3, column_weight=4, even_rows=True)
    sound = bl.make_code("ldpc", n=n, k=n - 60, column_weight=4, distinct_columns=True)
    entries = sound.checks.toarray()
    entries[:, n // 2] = entries[:, 7]
    decoder, estimates = bl.make_decoder("joint_spa"), []
    for residual in (sound, bl.make_code("matrix", entries=entries)):
        code = bl.make_code("composite", indicator=indicator, residual=residual)
        estimates.append(trial_estimates(code, 1e-5, q, n // 3, 4 + n // 40, decoder)[0].max())
    # Both fall, both were non-zero, and the guess between two words is wrong half the time or more.
    assert 1e-10 / 8 * 0.5 < estimates[1] < 1e-10 / 4 * 1.5
    assert estimates[0] < estimates[1] / 3


def test_a_confirmation_too_short_for_the_rare_sampler_falls_back_on_strata():
    found = design(1e-4, 0, n=16, bits=15, effort=0.8)
    assert found.result.parameters["sampler"] == "stratified"
    # One parity check: two of 16 symbols fall, and half the guesses are wrong.
    assert found.result.bler_low < 120 * 1e-4**2 / 2 < found.result.bler_high < 1e-5


@pytest.mark.parametrize(("checks", "layer"), [((20, 1), 1), ((3, 16), 0)])
def test_a_trial_names_the_layer_that_fails(checks, layer):
    """Each layer has errors of its own, and one of them too few checks to correct a single one."""
    channel = bl.make_channel("measured", entries=0.997 * np.eye(3) + 0.001)
    indicator, residual = (bl.make_code("ldpc", n=48, k=48 - each, seed=each) for each in checks)
    code = bl.make_code("composite", indicator=indicator, residual=residual)
    screen = Screen.for_redundancy(channel, code, 20, 0)._replace(frames=300)
    sampled, _ = run_trial(code, bl.make_decoder("joint_osd", attempts=5), screen, 0)
    assert sampled[layer] > 5 * sampled[1 - layer]


def test_a_strangers_discrete_channel_is_designed_for():
    found = bl.design_code(Leak(p=0.004), n=48, bits=50, effort=3, workers=1, textbook=False)
    options = {"messages": "payload", "stop": bl.Stop(errors=400), "workers": 1}
    plain = bl.simulate(found.code, Leak(p=0.004), found.decoder, **options)
    assert found.code.payload_bits >= 50
    assert found.result.bler_low < plain.bler_high and plain.bler_low < found.result.bler_high
    # Its errors between non-zero symbols need residual checks, and uncoded words fail at 0.15.
    assert found.code.residual.k < 44 and plain.bler < 0.03


@pytest.mark.slow
def test_a_long_design_at_a_noisy_point_reports_what_plain_sampling_gives():
    found = design(5e-3, 0.05, n=600, bits=750, effort=6)
    options = {"messages": "payload", "stop": bl.Stop(errors=400), "workers": 1}
    plain = bl.simulate(found.code, barrier(5e-3, 0.05), found.decoder, **options)
    assert found.result.bler == pytest.approx(plain.bler, rel=0.4, abs=0)


def test_a_design_from_python_writes_its_report_and_prints_it(tmp_path):
    found = design(1e-3, 0.02, bits=50, effort=0.1, out=tmp_path / "new")
    assert (tmp_path / "new/design.txt").read_text(encoding="utf-8") == f"{found}\n"
    saved = bl.make_code("matrix", path=tmp_path / "new/residual.alist")
    assert saved.checks == found.code.residual.checks
    assert 0 <= found.achievable_bits <= found.converse_bits and "(RCU bound)" in str(found)
    assert found.limit_bits <= found.converse_bits and "(converse)" in found._repr_html_()


@pytest.mark.parametrize("name", ["awgn", "barrier_count"])
def test_a_channel_that_is_not_discrete_and_memoryless_is_refused(name):
    with pytest.raises(bl.OptionError, match=f"channel={name} cannot be designed for"):
        bl.design_code(bl.make_channel(name), n=48, bits=20)
