"""The calls, keys, words and frames of a release stay. Never change the files in `stored`.

A break that users gain from is listed here, and has its upgrade step in the changelog.
"""

import json

import pytest

import released
from installing import ROOT

RELEASE = ROOT / "tests/stored/release-1"
# Users read these, and only barrierlab makes them, so their constructors are free to change.
RETURNED = {"barrierlab.Design", "barrierlab.Result", "barrierlab.Threshold"}
# Names and members that are gone, or that only the simulator calls.
UNPINNED = {"barrierlab.Stop.reached", "barrierlab.Stop.errors_wanted"}
CHANGED_CALLS = {
    "barrierlab.design_code": ["shaped has another default", "seconds has another default"],
}
CHANGED_KEYS = {"design": {"shaped=false", "seconds=120"}}


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def breaks(old, new):
    """The ways in which a call that suited the old parameters could fail or change its meaning."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new, and required"


@pytest.mark.parametrize(
    ("new", "problem"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda b=1, a=0, *, c=2: 0, "a has moved"),
        (lambda a, b=2, *, c=2: 0, "b has another default"),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, b=1, *, c=2, d: 0, "d is new, and required"),
    ],
)
def test_a_changed_signature_is_noticed(new, problem):
    old = released.signature(lambda a, b=1, *, c=2: 0)
    assert next(breaks(old, released.signature(new)), None) == problem


@pytest.fixture(scope="module")
def api():
    return released.python_api()


PUBLIC_NAMES = {
    name: described
    for name, described in pinned("api").items()
    if name.startswith("barrierlab.") and name not in UNPINNED
}


@pytest.mark.parametrize(("name", "old"), PUBLIC_NAMES.items(), ids=PUBLIC_NAMES)
def test_a_public_name_takes_the_same_calls(api, name, old):
    new = api[name]
    assert new.get("value") == old.get("value")
    if name not in RETURNED:
        changes = list(breaks(old.get("call", []), new.get("call", [])))
        assert changes == CHANGED_CALLS.get(name, [])
    for member, parameters in old.get("members", {}).items():
        if f"{name}.{member}" not in UNPINNED:
            assert not list(breaks(parameters or [], new["members"][member] or [])), member
    assert set(new.get("abstract", ())) <= set(old.get("abstract", ()))
    assert set(new.get("bases", ())) >= set(old.get("bases", ()))
    assert new.get("tuple") == old.get("tuple")


def test_every_plugin_takes_the_same_options():
    new = released.plugin_options()
    problems = {name: list(breaks(old, new[name])) for name, old in pinned("plugins").items()}
    assert not any(problems.values()), problems


def test_every_command_has_its_keys_and_defaults_and_every_preset_is_there():
    new = released.command_keys() | {"presets": released.presets()}
    for command, keys in pinned("commands").items():
        # A key that had to be given may get a default.
        needed = {key.partition("=")[0] + "=???" for key in new[command]}
        assert set(keys) - CHANGED_KEYS.get(command, set()) <= {*new[command], *needed}, command


@pytest.mark.parametrize(("case", "words"), pinned("words").items(), ids=pinned("words"))
def test_messages_map_to_the_same_words_on_both_sides_of_every_size_threshold(case, words):
    assert released.words_of(released.code_of(json.loads(case))) == words


@pytest.mark.parametrize(("case", "counts"), pinned("noise").items(), ids=pinned("noise"))
def test_a_seed_gives_the_same_frames(case, counts):
    assert released.seeded_counts(*json.loads(case)) == counts
