"""The benchmark's arithmetic. Nothing here is timed."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

turns = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "benchmarks" / "turns.py"))


def test_sides_alternate_and_a_ratio_compares_turns_of_one_round():
    calls, load = [], [1, 4, 2]

    def side(name, frames):
        def turn(number):
            calls.append((name, number))
            return turns.Trial(frames, number, load[number])

        return turn

    ours, peer = turns.in_turns({"a": side("a", 1000), "b": side("b", 100)}, rounds=3).values()
    assert calls == [(name, number) for number in range(3) for name in "ab"]
    assert ours.ratios(peer) == [10, 10, 10]
    assert (ours.rate, ours.bler) == (500, 3 / 3000)


@pytest.mark.parametrize(
    ("trial", "worse"),
    [
        ((10_000, 147, 1), True),  # unpaired, z = 3.01
        ((10_000, 146, 1), False),  # z = 2.95
        ((10_000, 115, 1, 20, 5), True),  # paired, z = 15 / √25
        ((10_000, 114, 1, 20, 6), False),
        ((10_000, 100, 1, 0, 0), False),
        ((10_000, 70, 1, 0, 30), False),
    ],
)
def test_a_peer_is_worse_from_three_standard_errors(trial, worse):
    ours = turns.Speed([turns.Trial(10_000, 100, 1)])
    assert turns.Speed([turns.Trial(*trial)]).is_worse_than(ours) == worse
