"""Sorts results into the systems to compare, and matches them by their channel parameters.

A system is a decoder with its code and way of sampling. A condition is a channel, with a value of
any other scanned key.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

from barrierlab.errors import InputError
from barrierlab.reporting.labels import Parameters, curve_of, labels_of, preferring
from barrierlab.reporting.points import combined
from barrierlab.reporting.table import axis_of
from barrierlab.simulation.result import Result

MAX_SYSTEMS = 50

Condition: TypeAlias = tuple[Any, ...]
System: TypeAlias = dict[Condition, Result]


def condition_keys(rows: Sequence[Parameters], axis: str | None) -> list[str]:
    """The keys that two rows must share to be compared. All others say what is compared.

    Args:
        rows: Parameters, in which a key that follows the axis shows its link.
        axis: The scanned key. Where nothing else varies, its values are what is compared.
    """
    noise = [key for row in rows for key in row if key.partition(".")[0] == "channel"]
    keys = list(dict.fromkeys([*noise, *filter(None, [axis])]))
    has_others = len({curve_of(_without(row, keys), None) for row in rows}) > 1
    return keys if has_others else list(dict.fromkeys(noise))


def condition_of(row: Parameters, keys: Sequence[str]) -> Condition:
    """Equal for rows that match, also where a number was computed in another way."""
    return tuple(_comparable(row.get(key)) for key in keys)


def _comparable(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_comparable, value))
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return value if isinstance(value, int | str | None) else repr(value)


def _without(row: Parameters, keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if key not in keys}


def systems_in(sources: Mapping[str, Sequence[Result]]) -> tuple[dict[str, System], list[str], str]:
    """The systems in some named sources by their names, the keys of a condition, and the axis.

    An `InputError` says why there is nothing to compare.
    """
    points = combined(sources)
    axis = axis_of(points)
    is_scanned = any(point.record.get("axis") == axis for point in points)
    keys = condition_keys([point.along(axis) for point in points], axis if is_scanned else None)
    origins = [name for name, each in sources.items() for _ in each]
    by_source: dict[str, set[Condition]] = {name: set() for name in sources}
    found: dict[str, System] = {}
    settings = {}
    for origin, point in zip(origins, points, strict=True):
        condition, own = condition_of(point.parameters, keys), _without(point.along(axis), keys)
        by_source[origin].add(condition)
        found.setdefault(curve_of(own, None), {})[condition] = point
        settings[curve_of(own, None)] = own
    for name, conditions in by_source.items():
        others = [other for other in by_source if other != name]
        if others and not any(conditions & by_source[other] for other in others):
            raise _nothing_in_common(keys, {name: conditions, others[0]: by_source[others[0]]})
    if len(found) < 2:
        raise InputError(
            f"only one decoder and code is in {' and '.join(sources)}; name another folder to "
            "compare it with, or sweep two, as in: barrierlab run -m decoder=joint,joint_spa"
        )
    if len(found) > MAX_SYSTEMS:
        problem = f"these results hold {len(found):,} decoders and codes"
        raise InputError(f"{problem}; compare at most {MAX_SYSTEMS} at a time")
    labels = [next(iter(each.values())).record.get("label") for each in found.values()]
    names = preferring(labels, labels_of(list(settings.values())))
    systems = {
        f"{name} ({number})" if names.count(name) > 1 else name: system
        for number, (name, system) in enumerate(zip(names, found.values(), strict=True), 1)
    }
    if not any(a.keys() & b.keys() for a, b in itertools.combinations(found.values(), 2)):
        raise _nothing_in_common(keys, dict(list(systems.items())[:2]))
    return systems, keys, axis


def _nothing_in_common(keys: list[str], sides: Mapping[str, Collection[Condition]]) -> InputError:
    """Names the keys of which two sides share no value."""
    causes = []
    for at, key in enumerate(keys):
        ours, theirs = (sorted({str(each[at]) for each in side}) for side in sides.values())
        if set(ours).isdisjoint(theirs):
            causes.append(f"{key} differs ({', '.join(ours[:4])} against {', '.join(theirs[:4])})")
    problem = f"{' and '.join(sides)} have no point in common: {' and '.join(causes)}"
    return InputError(f"{problem.removesuffix(': ')}; run both at the same values")
