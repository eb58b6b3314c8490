"""Density evolution, against closed forms, known values and simulation."""

import pytest

import barrierlab as bl

REGULAR = bl.make_code("ldpc", n=600, row_weight=6)


@pytest.mark.parametrize("field", [2, 3, 4])
def test_on_erasures_the_evolution_follows_the_known_recursion(field):
    code, epsilon = bl.make_code("ldpc", n=600, row_weight=6, field=field), 0.4
    found = bl.density_evolution(
        code, bl.make_channel("bec", epsilon=epsilon), iterations=4, population=10_000
    )
    erased = epsilon
    for error in found.errors[1:]:
        unknown = 1 - (1 - erased) ** 5
        erased = epsilon * unknown**2
        assert error == pytest.approx(epsilon * unknown**3 * (1 - 1 / field), rel=0.1)


@pytest.mark.parametrize(
    ("channel", "threshold"),
    [({"name": "bec", "epsilon": 0.3}, 0.4294), ({"name": "bsc", "p": 0.06}, 0.084)],
)
def test_the_regular_ensemble_has_its_known_thresholds(channel, threshold):
    name = channel.pop("name")
    found = bl.density_evolution(REGULAR, bl.make_channel(name, **channel), population=6000)
    assert found.converges
    assert found.threshold == pytest.approx(threshold, rel=0.03)


def test_info_gives_a_barrier_codes_threshold_which_lies_in_its_waterfall():
    indicator, residual = (bl.make_code("ldpc", n=2000, k=k, seed=k) for k in (1600, 1400))
    code = bl.make_code("composite", indicator=indicator, residual=residual)
    facts = bl.info(code, bl.make_channel("barrier", p=1e-3, q=0.05))
    assert "Density evolution" in str(facts)
    edge, stop = facts.evolution["threshold"], bl.Stop(frames=64)
    below, above = (
        bl.simulate(code, bl.make_channel("barrier", p=1e-3, q=q), stop=stop, workers=1).bler
        for q in (0.75 * edge, 1.15 * edge)
    )
    assert below < 0.1 and above > 0.8
