"""`compare`: the table of pairs, the gains and the verdict of some systems."""

import html
import itertools
import math
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.comparisons import gains
from barrierlab.experiments.comparisons.systems import Condition, System, systems_in
from barrierlab.experiments.comparisons.verdict import verdict_of
from barrierlab.experiments.results import inputs_of, named_points
from barrierlab.reporting.table import aligned, frame_of, html_table, write_csv
from barrierlab.simulation.comparing.findings import Finding, examine
from barrierlab.simulation.comparing.significance import quotient
from barrierlab.simulation.result import Result
from barrierlab.writing import output_folder, remove

_SHORTEST_TIMED = 0.02  # seconds, under which the cost of a call outweighs that of its frames
_COUNTS = ("frames", "only_first", "only_second", "both")
_RATIOS = ("p_value", "ratio", "ratio_low", "ratio_high")
_GAIN = ("first_level", "second_level", "gain", "gain_low", "gain_high", "unit", "note")


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """What `compare` returns. It prints as a table and a verdict.

    Attributes:
        pairs: The rows of `pairs.csv`: one for each point of each two decoders or codes.
        gains: The rows of `gains.csv`: one for each two curves.
        verdict: The same in words.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("awgn")
        >>> decoders = [bl.make_decoder("syndrome"), bl.make_decoder("map")]
        >>> results = bl.sweep(code, channel, decoders, workers=1, progress=False)
        >>> [(row["better"], row["test"]) for row in bl.compare(results).pairs]
        [('map', 'mcnemar')]
    """

    pairs: list[dict[str, Any]]
    gains: list[dict[str, Any]]
    verdict: str

    def to_frame(self) -> Any:
        """The pairs as a pandas DataFrame.

        Returns:
            The columns and rows of `pairs.csv`. An empty cell is NaN.
        """
        return frame_of(self.pairs)

    def __repr__(self) -> str:
        return f"{aligned(self._brief())}\n\n{self.verdict}"

    def _repr_html_(self) -> str:
        text = f'<pre style="white-space: pre-wrap">{html.escape(self.verdict)}</pre>'
        return html_table(self._brief()) + text

    def _brief(self) -> list[dict[str, Any]]:
        """The columns up to `test`, without those that say the same in every row."""
        columns = list(self.pairs[0])
        naming = columns[: columns.index("frames")]
        shown = [key for key in naming if len({repr(row[key]) for row in self.pairs}) > 1]
        if {"first", "second"} & set(shown):
            shown = list(dict.fromkeys(["first", "second", *shown]))
        return [
            {key: row[key] for key in (*shown, *_COUNTS)}
            | {key: None if math.isnan(row[key]) else float(f"{row[key]:.3g}") for key in _RATIOS}
            | {"test": row["test"]}
            for row in self.pairs
        ]


def compare(
    *sources: "str | os.PathLike[str] | Result | Sequence[Result]",
    bler: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Say which of some decoders or codes is better, as the command `compare` does.

    Every two are compared at each point that they share, by a paired test if they decoded the
    same frames. Nothing is simulated.

    Args:
        *sources: Folders of results, and what `sweep` or `simulate` returned. One is enough if it
            holds several decoders or codes.
        bler: The BLER at which two curves' noise levels are compared. By default the lowest power
            of ten that both cross.
        out: A folder for `pairs.csv` and `gains.csv`. By default nothing is written.
        overwrite: Replace files there that are not barrierlab's own. An input never is.

    Returns:
        The table of pairs, the gains in noise level, and the verdict in words.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("awgn")
        >>> decoders = [bl.make_decoder("syndrome"), bl.make_decoder("map")]
        >>> stop = bl.Stop(within=1.1)
        >>> results = bl.sweep(code, channel, decoders, stop=stop, workers=1, progress=False)
        >>> bl.compare(results).verdict.splitlines()[2]
        'Verdict: map (the second) is better.'
    """
    found, inputs = compared(sources, bler)
    if out is not None:
        with output_folder(out, inputs=inputs, overwrite=overwrite) as folder:
            write_comparison(found, folder)
    return found


def compared(sources: Sequence[Any], bler: float | None) -> tuple[Comparison, list[object]]:
    if bler is not None and not (isinstance(bler, numbers.Real) and 0 < bler < 1):
        raise OptionError("bler", bler, "is no block error rate; use one such as 1e-4")
    if not sources:
        raise InputError("name folders of results, as in: barrierlab compare ours theirs")
    named = named_points(sources)
    for name, points in named.items():
        if not all(isinstance(point, Result) and not point.tally.is_empty for point in points):
            raise InputError(f"{name} holds no counts of error rates; compare what `run` gave")
    every_point = [point for points in named.values() for point in points]
    return comparison_of(named, bler and float(bler)), inputs_of(sources, every_point)


def comparison_of(sources: Mapping[str, Sequence[Result]], bler: float | None = None) -> Comparison:
    """Compare every two systems in some named sources. `bler` is the target of the gains."""
    systems, keys, axis = systems_in(sources)
    order = sorted(range(len(keys)), key=lambda at: keys[at] == axis)

    def curve_by_curve(condition: Condition) -> list[tuple[float, str]]:
        values = (condition[at] for at in order)
        return [(v, "") if isinstance(v, int | float) else (0, repr(v)) for v in values]

    pairs, found = [], []
    for first, second in itertools.combinations(systems, 2):
        names, both = {"first": first, "second": second}, (systems[first], systems[second])
        findings = {}
        for condition in sorted(both[0].keys() & both[1].keys(), key=curve_by_curve):
            points = both[0][condition], both[1][condition]
            findings[condition] = examine(*points)
            where = {key: points[0].parameters.get(key) for key in keys}
            pairs.append(names | where | _measures(names, points, findings[condition]))
        if axis.startswith("channel."):
            found += [names | row for row in _gains(both, findings, keys, axis, bler)]
    if bler is not None and not found:
        problem = "asks for a gain, which needs curves of two or more points along a noise level"
        raise OptionError("bler", bler, f"{problem}, such as scan.key=channel.q")
    varied = [key for key in keys if len({repr(row[key]) for row in pairs}) > 1]
    return Comparison(pairs=pairs, gains=found, verdict=verdict_of(pairs, found, varied))


def write_comparison(comparison: Comparison, out: Path) -> list[Path]:
    """Write `pairs.csv`, and `gains.csv` if there are curves."""
    files = [write_csv(comparison.pairs, out / "pairs.csv")]
    if comparison.gains:
        return [*files, write_csv(comparison.gains, out / "gains.csv")]
    remove(out / "gains.csv")  # It would pass for a part of this comparison.
    return files


def _measures(names: Mapping[str, str], points: Sequence[Result], found: Finding) -> dict[str, Any]:
    counts = (found.pairing.frames, *found.pairing.counts) if found.pairing else [None] * 4
    row: dict[str, Any] = dict(zip(_COUNTS, counts, strict=True))
    row |= zip(_RATIOS, (found.p_value, *map(float, found.ratio)), strict=True)
    row |= {"test": found.test, "better": names.get(found.better or "")}
    for column in ("bler", "frames", "mean_iterations"):
        for side, point in zip(names, points, strict=True):
            row[f"{side}_{column.removeprefix('mean_')}"] = point.measures[column]
    tallies = [point.tally for point in points]
    is_timed = all(tally.decoding_seconds > 0 for tally in tallies)
    spent = [tally.decoding_seconds if is_timed else tally.seconds for tally in tallies]
    first, second = map(quotient, spent, (tally.frames for tally in tallies))
    ratio = math.nan if min(spent) < _SHORTEST_TIMED else quotient(second, first)
    row |= {"first_seconds": first, "second_seconds": second, "time_ratio": ratio}
    notes = [found.note, "" if is_timed else "the times are those of the whole simulation"]
    for side, point in zip(names, points, strict=True):
        if point.stopped_by is None:
            notes.append(f"the {side} is unfinished")
        if point.note:
            notes.append(f"the {side}: {point.note}")
    bits = [f"{point.bits_per_word:.6g}" for point in points]
    if bits[0] != bits[1]:
        notes.append(f"a word carries {bits[0]} bits in the first and {bits[1]} in the second")
    return row | {"note": "; ".join(filter(None, notes))}


def _gains(
    systems: Sequence[System],
    findings: Mapping[Condition, Finding],
    keys: list[str],
    axis: str,
    bler: float | None,
) -> Iterator[dict[str, Any]]:
    """A row for each value of the other keys at which both have a curve along the axis."""
    at = keys.index(axis)

    def along_axis(values: Mapping[Condition, Any], beside: Condition) -> dict[Any, Any]:
        return {p[at]: v for p, v in values.items() if p[:at] + p[at + 1 :] == beside}

    for beside in dict.fromkeys(each[:at] + each[at + 1 :] for each in findings):
        points = [along_axis(system, beside) for system in systems]
        is_numeric = all(type(level) in (int, float) for each in points for level in each)
        if not is_numeric or min(map(len, points)) < 2:
            continue
        curves = [gains.levels_of(each) for each in points]
        target = bler or gains.usual_target(curves)
        shared = {level: f.correlation for level, f in along_axis(findings, beside).items()}
        found = {"note": "the curves have no BLER in common between points with errors"}
        if target:
            found = gains.gain_at(target, axis, curves, shared)
        parameters = next(iter(points[0].values())).parameters
        where = {key: parameters.get(key) for key in keys if key != axis}
        yield where | {"key": axis, "bler": target} | dict.fromkeys(_GAIN) | found
