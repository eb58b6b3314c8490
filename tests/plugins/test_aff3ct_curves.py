"""The cheapest point of each of AFF3CT's published curves. The benchmark runs them all."""

import runpy
from pathlib import Path


def test_one_point_of_each_published_curve_is_met(reference):
    benchmark = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "aff3ct_curves.py")
    folder, scores = reference / "aff3ct", {}
    for name, points in benchmark["published_curves"](folder).items():
        cheapest = min(points, key=lambda point: int(point["frames"]))
        scores[name] = benchmark["compare"](folder, cheapest, workers=1)[1]
    assert len(scores) == 9
    assert max(map(abs, scores.values())) < 3.5, scores
