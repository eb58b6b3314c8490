from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl

HAMMING, BSC = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)
QUICK = {"stop": bl.Stop(errors=None, frames=120), "workers": 1}


def test_a_frame_that_two_decoders_lost_counts_once(shell, no_plots):
    # On a perfect code both decoders lose exactly the frames with two errors or more.
    decoders = [bl.make_decoder("syndrome"), bl.make_decoder("map")]
    first, _ = bl.sweep(HAMMING, BSC, decoders, out="a", progress=False, **QUICK)
    found = bl.replay("a")
    assert [point["saved"] for point in found.points] == [first.block_errors] * 2
    assert len(found.frames) == first.block_errors > 0
    assert shell.ok("replay a") == f"{found}\n"


def test_equal_frames_of_one_point_are_two_frames(shell):
    result = bl.simulate(
        bl.make_code("repetition", n=3), bl.make_channel("bsc", p=0.4), out="a", **QUICK
    )
    assert len(bl.replay("a").frames) == result.block_errors > 8  # There are only 8 kinds.


@pytest.mark.parametrize("field", [2, 3])
def test_a_code_given_by_its_entries_is_replayed_from_the_saved_matrix(shell, field):
    code = bl.make_code("matrix", entries=[[1, 1, 1, 0], [0, 1, field - 1, 1]], field=field)
    channel = bl.make_channel("bec", epsilon=0.4)
    result = bl.simulate(code, channel, bl.make_decoder("peeling"), out="a", **QUICK)
    assert bl.replay("a").points[0]["failing"] == result.block_errors > 0
    assert f"among the {result.block_errors} failing frames" in shell.ok("replay a")


@dataclass(frozen=True, kw_only=True)
class Unchanged(bl.Decoder):
    """Returns what it received."""

    weights: np.ndarray | None = None

    def build(self, code):
        return lambda r: bl.Decoded(words=r.symbols, success=np.ones(len(r), bool))


@dataclass(frozen=True, kw_only=True)
class Flipping(bl.DiscreteChannel):
    """A symmetric channel."""

    chance: float = 0.01

    def transition_matrix(self, code):
        return [[1 - self.chance, self.chance], [self.chance, 1 - self.chance]]


def test_classes_with_no_entry_point_are_replayed_while_they_are_defined(shell):
    result = bl.simulate(HAMMING, Flipping(chance=0.1), Unchanged(), out="a", **QUICK)
    assert bl.replay("a").points[0]["failing"] == result.block_errors
    better = bl.replay("a", bl.make_decoder("bp"), options={"decoder.iterations": 3})
    assert better.points[0]["corrected"] > 0
    best = bl.replay("a", bl.make_decoder("syndrome"))
    assert all(frame.fails == (len(frame.positions) > 1) for frame in best.frames)


def test_an_option_that_the_folder_cannot_hold_is_never_replaced_by_its_default(shell):
    bl.simulate(HAMMING, BSC, Unchanged(weights=np.ones(3)), out="a", **QUICK)
    with pytest.raises(bl.InputError, match=r"decoder\.weights can be given only in Python"):
        bl.replay("a")
    with pytest.raises(bl.InputError, match="no effect on saved frames"):
        bl.replay("a", options={"channel.p": 0.2})
    with pytest.raises(bl.InputError, match="not an option of decoder=syndrome"):
        bl.replay("a", bl.make_decoder("syndrome"), options={"decoder.nothing": 1})


@pytest.mark.parametrize("p", [0.3, 0.01])  # With 0.01, the assumed p is not saved.
def test_frames_fail_again_under_an_assumed_channel_of_another_class(shell, p):
    code = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
    channel, assumed = bl.make_channel("barrier", p=0.01, q=0.2), bl.make_channel("bsc", p=p)
    result = bl.simulate(code, channel, bl.make_decoder("map"), assume=assumed, out="a", **QUICK)
    found = bl.replay("a")
    assert found.points[0]["failing"] == result.block_errors > 0
    assert shell.ok("replay a") == f"{found}\n"
    assert bl.replay("a", assume=channel).points[0]["corrected"] > 0


def test_failures_that_were_not_saved_are_not_reported_as_none(shell):
    first_round = bl.Stop(frames=800)
    result = bl.simulate(HAMMING, BSC, sampler="rare", out="a", stop=first_round, workers=1)
    assert result.block_errors > 0 and bl.replay("a").unsaved == ("syndrome",)
    assert "Frames failed, but none was saved" in shell.ok("replay a")


def test_the_levels_of_a_search_are_replayed_and_loaded_beside_later_points(shell, no_plots):
    found = bl.find_threshold(
        HAMMING, BSC, option="p", bler=0.01, between=(0.4, 0.5), out="a", **QUICK
    )
    (level,) = found.points.values()
    assert bl.replay("a").points[0]["failing"] == min(100, level.block_errors) > 0
    later = bl.simulate(HAMMING, BSC, out="a", **QUICK)
    assert bl.load_results("a") == [level, later]


def test_a_result_in_place_of_a_folder_is_refused():
    with pytest.raises(bl.InputError, match="a Result is not a folder"):
        bl.replay(bl.simulate(HAMMING, BSC, **QUICK))


def test_a_class_that_is_no_longer_defined_is_named(shell, monkeypatch):
    bl.simulate(HAMMING, Flipping(chance=0.1), out="a", **QUICK)
    monkeypatch.setattr("barrierlab.experiments.replay.defined_classes", dict)
    assert "Flipping is not installed" in shell.refused("replay a")
