"""Sorts points into the systems to compare: a decoder with its code and way of sampling."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from barrierlab.errors import InputError
from barrierlab.experiments.comparisons.meeting import place_keys, place_of, rest_of
from barrierlab.reporting.labels import labels_of, preferring
from barrierlab.reporting.points import combined
from barrierlab.reporting.table import axis_of
from barrierlab.simulation.result import Result

MAX_SYSTEMS = 50

Place = tuple[Any, ...]


@dataclass(frozen=True)
class System:
    """Its name in a table, and its points by their values of the `Lineup`'s keys."""

    name: str
    points: dict[Place, Result]


@dataclass(frozen=True)
class Lineup:
    """The systems, the keys that say where a point is, and the key along which curves run."""

    systems: list[System]
    keys: list[str]
    axis: str

    def meetings(self, first: System, second: System) -> list[Place]:
        """The places that two systems have in common, curve by curve along the axis."""
        order = sorted(range(len(self.keys)), key=lambda at: self.keys[at] == self.axis)

        def rank(place: Place) -> list[tuple[float, str]]:
            values = (place[at] for at in order)
            return [(v, "") if isinstance(v, int | float) else (0, repr(v)) for v in values]

        return sorted(first.points.keys() & second.points.keys(), key=rank)


def line_up(sources: Mapping[str, Sequence[Result]]) -> Lineup:
    """The systems in some named sources, or an `InputError` if there is nothing to compare."""
    origins = [name for name, points in sources.items() for _ in points]
    points = combined(sources)
    axis = axis_of(points)
    scanned = axis if any(point.record.get("axis") == axis for point in points) else None
    rows = [point.along(axis) for point in points]
    keys = place_keys(rows, scanned)
    if len(sources) > 1:
        _require_common_points(origins, points, keys)
    found: dict[str, dict[Place, Result]] = {}
    shared = {}
    for row, point in zip(rows, points, strict=True):
        system = rest_of(row, keys)
        found.setdefault(system, {})[place_of(point.parameters, keys)] = point
        shared[system] = {key: value for key, value in row.items() if key not in keys}
    if len(found) < 2:
        raise InputError(
            f"only one decoder and code is in {' and '.join(sources)}; name another folder to "
            "compare it with, or sweep two, as in: barrierlab run -m decoder=joint,joint_spa"
        )
    if len(found) > MAX_SYSTEMS:
        problem = f"these results hold {len(found):,} decoders and codes"
        raise InputError(f"{problem}; compare at most {MAX_SYSTEMS} at a time")
    labels = [next(iter(each.values())).record.get("label") for each in found.values()]
    names = preferring(labels, labels_of(list(shared.values())))
    names = [
        f"{name} ({at})" if names.count(name) > 1 else name for at, name in enumerate(names, 1)
    ]
    systems = [System(name, each) for name, each in zip(names, found.values(), strict=True)]
    if not any(a.points.keys() & b.points.keys() for a, b in itertools.combinations(systems, 2)):
        raise _nothing_in_common(keys, {each.name: set(each.points) for each in systems[:2]})
    return Lineup(systems, keys, axis)


def _require_common_points(origins: list[str], points: Sequence[Result], keys: list[str]) -> None:
    places: dict[str, set[Place]] = {}
    for origin, point in zip(origins, points, strict=True):
        places.setdefault(origin, set()).add(place_of(point.parameters, keys))
    for name, own in places.items():
        others = {other: each for other, each in places.items() if other != name}
        if not any(own & each for each in others.values()):
            other = next(iter(others))
            raise _nothing_in_common(keys, {name: own, other: others[other]})


def _nothing_in_common(keys: list[str], places: Mapping[str, set[Place]]) -> InputError:
    """Names the keys that differ between the two nearest points."""
    ours, theirs = (sorted(each, key=repr) for each in places.values())
    differing = min(
        (
            [at for at in range(len(keys)) if one[at] != other[at]]
            for one, other in itertools.product(ours[:300], theirs[:300])
        ),
        key=len,
    )
    if keys.index("channel") in differing:
        differing = [keys.index("channel")]

    def values(at: int, among: list[Place]) -> str:
        texts = list(dict.fromkeys(str(place[at]) for place in among))
        return ", ".join(texts[:4]) + ", ..." * (len(texts) > 4)

    causes = [
        f"{keys[at]} differs ({values(at, ours)} against {values(at, theirs)})" for at in differing
    ]
    return InputError(
        f"{' and '.join(places)} have no point in common: {' and '.join(causes)}; "
        "run both at the same values"
    )
