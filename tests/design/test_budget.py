"""The two meters of a search's budget, and searches that go on from their folder."""

import contextlib
import json
import shutil
import types

import pytest

import barrierlab as bl
from barrierlab.design import budget, confirming, curve, designing, pool
from barrierlab.design.journal import Journal
from installing import ROOT

CHANNEL = bl.make_channel("barrier", p=1e-3, q=0.02)
GOAL = {"bits": 20, "bler": 1e-2, "effort": 1.5}
RELEASE = ROOT / "tests/stored/release-2/out"


def findings(out):
    """What a search has saved, but for readings of the clock."""
    journal = json.loads((out / "search.json").read_text())
    journal["spent"][0] = 0
    for measured in journal["confirmations"] + journal["textbook_confirmations"]:
        for each in (measured, *measured["parts"]):
            each["cost"][0] = each["frame_seconds"] = 0
    return journal, (out / "design.json").read_text(), (out / "system.yaml").read_text()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("design")
    bl.design_code(CHANNEL, **GOAL, workers=1, out=out)
    return out


def use_clock(monkeypatch, monotonic):
    for module in (budget, confirming, designing):
        monkeypatch.setattr(module, "time", types.SimpleNamespace(monotonic=monotonic))


def test_effort_gives_the_same_search_with_more_workers_and_a_wild_clock(
    undisturbed, tmp_path, monkeypatch, rng
):
    use_clock(monkeypatch, iter(rng.pareto(0.5, 10**5).cumsum().tolist()).__next__)
    bl.design_code(CHANNEL, **GOAL, workers=2, out=tmp_path)
    assert findings(tmp_path) == findings(undisturbed)
    assert 0 < findings(tmp_path)[0]["spent"][1] < 1.2 * GOAL["effort"]


def design_with_stops(monkeypatch, channel, goal, out):
    """Each command takes one step, and then loses the next when it is all but saved."""
    saves, save = [], Journal.save

    def save_every_other(journal, folder):
        saves.append(journal.step)
        if len(saves) % 2 == 0 and not journal.winners:
            raise KeyboardInterrupt
        save(journal, folder)

    monkeypatch.setattr(Journal, "save", save_every_other)
    while not (out / "design.json").exists():
        with contextlib.suppress(KeyboardInterrupt):
            bl.design_code(channel, **goal, workers=1, out=out)
    return len(saves)


def test_effort_gives_the_same_search_however_often_it_is_stopped(
    undisturbed, tmp_path, monkeypatch
):
    assert design_with_stops(monkeypatch, CHANNEL, GOAL, tmp_path) > 15
    assert findings(tmp_path) == findings(undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "goal"),
    [
        (bl.make_channel("bsc", p=0.003), {"n": 80, "bits": 93}),
        ([bl.make_channel("bsc", p=p) for p in (0.003, 0.01)], {"bits": 64, "bler": 1e-5}),
        (
            bl.make_channel("levels", means=[0, 1, 2, 3], sigmas=0.2),
            {"bits": 200, "bler": 1e-2, "alphabet": 4},
        ),
    ],
)
def test_effort_gives_the_same_textbook_code_however_often_it_is_stopped(
    channel, goal, tmp_path, monkeypatch
):
    goal = goal | {"effort": 4}
    assert bl.design_code(channel, **goal, workers=2, out=tmp_path / "a").textbook.kept
    design_with_stops(monkeypatch, channel, goal, tmp_path / "b")
    bl.design_code(channel, **goal, workers=1, out=tmp_path / "b")
    assert findings(tmp_path / "a") == findings(tmp_path / "b")


def test_a_finished_search_stays_as_it_is_until_it_is_given_more(undisturbed, tmp_path):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    bl.design_code(CHANNEL, **GOAL, workers=1, out=tmp_path)
    assert findings(tmp_path) == findings(undisturbed)


@pytest.mark.parametrize(
    ("goal", "seconds_a_frame"),
    [({"bits": 24, "bler": 1e-7}, 0.01), ({"n": 24, "bits": 24}, 0.004)],
)
def test_seconds_are_kept_on_a_machine_far_slower_than_was_assumed(
    monkeypatch, goal, seconds_a_frame
):
    """This clock moves only as codes are built and frames are decoded."""
    now, frames = [0.0], {}

    def slowed(module, name, seconds_of):
        function = getattr(module, name)

        def call(*arguments, **options):
            answer = function(*arguments, **options)
            now[0] += seconds_of(answer, *arguments)
            return answer

        monkeypatch.setattr(module, name, call)

    def seconds_of_run(result, *_):
        # On any machine, algebraic decoding is several times as quick as ordered statistics.
        seconds = seconds_a_frame / (5 if result.parameters["decoder"] == "algebraic" else 1)
        object.__setattr__(result, "seconds", result.frames * seconds)
        earlier, frames[result.key] = frames.get(result.key, 0), result.frames
        return max(result.frames - earlier, 0) * seconds

    for module in (pool, curve):
        slowed(module, "run_trial", lambda _, *call: call[2].frames * seconds_a_frame)
    slowed(pool, "_built", lambda *_: 300 * seconds_a_frame)
    slowed(confirming, "measure_alone", seconds_of_run)
    slowed(designing, "finite_length_limit", lambda *_: 5)
    monkeypatch.setattr(designing.Request, "_compile", lambda _: None)
    use_clock(monkeypatch, lambda: now[0])
    seconds = 12_000 * seconds_a_frame
    bl.design_code(CHANNEL, **goal, seconds=seconds, workers=1)
    assert 0.5 * seconds < now[0] < 1.2 * seconds


@pytest.mark.slow
def test_a_long_code_with_a_slow_decoder_keeps_its_budget(tmp_path):
    channel = bl.make_channel("measured", path=ROOT / "tests/cases/four_levels.csv")
    goal = {"alphabet": 4, "bits": 4096, "bler": 1e-6, "seed": 1}
    found = bl.design_code(channel, **goal, effort=30, textbook=False, out=tmp_path)
    assert findings(tmp_path)[0]["spent"][1] < 33
    # A frame of such a code takes 3 ms or more.
    assert sum(each.frames for each in found.contenders) + found.result.frames < 36 / 3e-3


def test_a_search_of_format_1_gives_its_winner_again_and_goes_on(tmp_path):
    out = shutil.copytree(RELEASE / "design", tmp_path / "design")
    old = json.loads((out / "design.json").read_text())
    with pytest.raises(bl.OptionError, match="holds a design for shaped=False"):
        bl.design_code(CHANNEL, n=32, bits=34, effort=1, workers=1, out=out)
    keys = {"n": 32, "bits": 34, "shaped": False, "textbook": False, "workers": 1, "out": out}
    same = bl.design_code(CHANNEL, **keys, effort=1)
    assert same.out == out and same.result.frames == old["frames"]
    assert same.result.bler == pytest.approx(old["bler"], rel=1e-6, abs=0)
    more = bl.design_code(CHANNEL, **keys, effort=4)
    assert len(more.contenders) > 1 and json.loads((out / "search.json").read_text())["rounds"] == 2
    for name in ("indicator.alist", "residual.alist", "system.yaml"):
        assert (out / name).read_bytes() == (RELEASE / "design" / name).read_bytes()


def test_a_search_under_the_first_prior_goes_on_from_its_own_table(tmp_path):
    out = shutil.copytree(RELEASE / "design_log", tmp_path / "design")
    keys = {"n": 32, "bits": 30, "shaped": False, "effort": 1, "workers": 1, "out": out}
    with pytest.raises(bl.OptionError, match=r"another channel; use channel\.path=") as refusal:
        bl.design_code(bl.make_channel("measured", path=RELEASE / "readings.csv"), **keys)
    (own,) = out.glob("channel-*.csv")
    assert str(own) in str(refusal.value)
    old = json.loads((out / "design.json").read_text())
    same = bl.design_code(bl.make_channel("measured", path=own), **keys, textbook=False)
    assert same.result.bler == pytest.approx(old["bler"], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spent": ["x", 1]}, "is damaged"),
        ({"step": "nowhere"}, "is damaged"),
        ({"pending": 99}, "is damaged"),
        ({"rows": [{"digest": 1}]}, "is damaged"),
        ({"format": 1, "seconds": "x", "leader": None, "best": None}, "is damaged"),
        ({"format": 4}, "has format 4, not 3; upgrade"),
    ],
)
def test_a_damaged_or_newer_search_is_refused(undisturbed, tmp_path, change, message):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    (tmp_path / "search.json").write_text(json.dumps(findings(undisturbed)[0] | change, indent=1))
    with pytest.raises(bl.InputError, match=message):
        bl.design_code(CHANNEL, **GOAL, workers=1, out=tmp_path)
