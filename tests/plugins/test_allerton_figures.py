"""The published points of the Allerton paper, on the authors' matrices."""

import csv

import pytest

import barrierlab as bl


def measure(code, decoder, q, **options):
    channel = bl.make_channel("barrier", p=1e-5, q=q)
    return bl.simulate(code, channel, decoder, workers=1, **options)


def published(reference, n, decoder, q):
    with (reference / "allerton2024" / "figure5.csv").open() as file:
        points = {(int(n), d, float(q)): float(b) for n, d, _, q, b in list(csv.reader(file))[1:]}
    return points[n, decoder, q]


@pytest.mark.parametrize("decoder", ["joint", "two_step"])
@pytest.mark.parametrize(("n", "q"), [(192, 0.023714), (192, 0.061897), (256, 0.0090852)])
def test_plain_sampling_meets_figure_5(reference, authors_code, decoder, n, q):
    result = measure(authors_code(n), bl.make_decoder(decoder), q, stop=bl.Stop(errors=400))
    assert 1 / 1.6 < result.bler / published(reference, n, decoder, q) < 1.6


@pytest.mark.parametrize("decoder", ["joint", "two_step"])
@pytest.mark.parametrize("n", [192, 256])
def test_strata_meet_the_lowest_points_of_figure_5(reference, authors_code, decoder, n):
    result = measure(authors_code(n), bl.make_decoder(decoder), 1e-6, sampler="stratified")
    assert 1 / 1.5 < result.bler / published(reference, n, decoder, 1e-6) < 1.5
    assert result.frames <= 400_000


@pytest.mark.parametrize(("q", "bler"), [(0.023714, 0.011), (0.038312, 0.028)])
def test_joint_spa_is_far_below_the_published_curve(authors_code, q, bler):
    assert measure(authors_code(192), bl.make_decoder("joint_spa"), q).bler_high <= bler


def test_joint_as_printed_loses_to_the_baseline(authors_code):
    printed = bl.make_decoder("joint", priors="nominal", jitter=0.05)
    joint, baseline = (
        measure(authors_code(192), decoder, 0.038312, stop=bl.Stop(errors=1500))
        for decoder in (printed, bl.make_decoder("two_step"))
    )
    assert joint.bler_low > baseline.bler_high
