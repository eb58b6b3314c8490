"""The stages of a search, what it found, and its report."""

import html
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.analysis.floors import Floor
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.decoder import Decoder
from barrierlab.core.registry import name_of
from barrierlab.design.confirming import CONFIRMED_PRECISION
from barrierlab.design.curve import level_at
from barrierlab.design.families.recipes import label, layer_label
from barrierlab.reporting.table import aligned
from barrierlab.simulation.result import Result


class Stage(NamedTuple):
    """A part of the race, which ends at a share of the time and keeps so many candidates.

    Attributes:
        learns: Whether the rare sampler learns each candidate's own mixture, and so searches for
            its floor. If not, all get quick trials from one fixed mixture.
    """

    name: str
    end: float
    kept: int
    learns: bool = False


STAGES = (
    Stage("splits", 0.12, 3),
    Stage("degrees", 0.3, 4),
    Stage("graphs", 0.48, 4),
    Stage("semifinal", 0.6, 2, learns=True),
    Stage("final", 0.7, 1, learns=True),
)
"""The shares are those of a search for a short code of one size. The rest confirms the winner."""


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A code that the search tried.

    Attributes:
        code: The candidate.
        decoder: The decoder that it was tried with.
        frames: The frames of its trials; 0 if its counted floor ruled it out.
        bler: A rough estimate by importance sampling. It has no interval, and flatters the codes
            that were kept.
        stage: The last stage that it took part in.
        kept: Whether it went on from there.
    """

    code: BarrierCode
    decoder: Decoder
    frames: int
    bler: float
    stage: str
    kept: bool


@dataclass(frozen=True, kw_only=True)
class Design:
    """The winner of a search. Printing it gives the report of the `design` command.

    Attributes:
        code: The winner.
        decoder: The decoder that it was measured with.
        result: Its error rates with the fixed-length encoder, on noise that the search never saw.
        limit_bits: About what the best code of this length carries at that BLER, or at its upper
            limit if there is no estimate: the normal approximation, capped by the converse.
        capacity_bits: n times the channel's capacity.
        contenders: All the codes tried, in the order of their first trial.
        converse_bits: What no code of this length passes at that BLER.
        out: The folder that holds the winner's files, if one was named.
        target: The BLER that was asked for, if any. The limits are then those at that BLER.
        limit_cells: About the fewest cells in which any code carries the bits.
        zero_free_cells: About those that a good code needs which never sends 0.
        floor: What `counted_floor` finds.
        noise_option: The channel's option that `curve` runs along.
        curve: Rough BLERs about the design point, by the value of that option.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("barrier", p=1e-3, q=0.02)
        >>> design = bl.design_code(channel, n=32, bits=34, seconds=0.2, workers=1)
        >>> design.code.payload_bits >= 34 and design.limit_bits <= design.converse_bits
        True
    """

    code: BarrierCode
    decoder: Decoder
    result: Result
    limit_bits: float
    capacity_bits: float
    contenders: list[Contender] = field(repr=False)
    converse_bits: float = float("inf")
    out: Path | None = None
    target: float | None = None
    limit_cells: int | None = None
    zero_free_cells: int | None = None
    floor: Floor | None = None
    noise_option: str | None = None
    curve: dict[float, float] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        """Whether the 95% upper limit is under the target, if there is one."""
        return self.target is None or self.result.bler_high <= self.target

    @property
    def edges(self) -> int:
        """The non-zero entries of the matrices."""
        return sum(len(checks.columns) for checks in self.code.matrices.values())

    @property
    def noise_margin(self) -> float | None:
        """The noise level at which `curve` reaches the target, or else ten times the BLER."""
        return level_at(self.curve, self.target or 10 * self.result.bler)

    def __str__(self) -> str:
        code, result = self.code, self.result
        lines = [
            aligned(self._leaders()),
            "",
            f"Winner of {len(self.contenders)}: {label(code)}",
            f"Fixed payload: {code.payload_bits} bits a word, exactly, in {code.n} cells: "
            f"{code.payload_bits / code.n:.4f} bits a cell, by the encoder {code.encoder_name}",
            f"BLER with that encoder and {name_of(self.decoder)}, on {result.frames:,} fresh "
            f"frames: {_rate(result)}",
            *([f"Note: {result.note}"] if result.note else []),
            *self._verdict(),
            *self._engineering(),
            *self._limits(),
        ]
        if self.out:
            files = ", ".join(str(self.out / f"{role}.alist") for role in code.matrices)
            lines += [f"Matrices: {files}", "", self._command(self.out)]
        return "\n".join(lines)

    def _verdict(self) -> list[str]:
        if self.target is None:
            return []
        if self.met:
            return [f"Target {self.target:g}: met, as the upper limit is under it"]
        return [
            f"Target {self.target:g}: NOT MET. This is the best code found, and it falls short; "
            "give more seconds, with the same out, to go on"
        ]

    def _engineering(self) -> list[str]:
        result, option, lines = self.result, self.noise_option, []
        if self.floor is not None:
            above = "; either the union bound overstates it, or the sampler missed a part"
            above *= self.floor.bler > result.bler_high
            lines.append(f"Counted floor: {self.floor}{above}")
        if self.floor is not None and result.bler > 0:
            on_cores = result.bler * sum(core.share for core in result.cores)
            floor = min(max(self.floor.bler, on_cores), result.bler)
            lines.append(
                f"Of the BLER, about {result.bler - floor:.2g} is waterfall, and {floor:.2g} is "
                "floor: counted, or found on small sets by the sampler"
            )
        if len(self.curve) > 1:
            points = ", ".join(f"{bler:.1e} at {level:.4g}" for level, bler in self.curve.items())
            lines.append(f"Rough BLER against {option}: {points}")
        if margin := self.noise_margin:
            reached = "the target" if self.target else "ten times as much"
            lines.append(f"Noise margin: the BLER reaches {reached} at about {option}={margin:.4g}")
        if result.mean_iterations >= 0:
            lines.append(
                f"Decoding: {self.edges:,} edges, {result.mean_iterations:.1f} iterations a frame"
            )
        return lines

    def _limits(self) -> list[str]:
        limit = f"about {self.limit_bits:.0f} bits (normal approximation)"
        bound = f"at most {self.converse_bits:.1f} bits (converse)"
        both = f"{limit}, and {bound}" if self.limit_bits < self.converse_bits else bound
        lines = [f"Finite-length limit at {'the target' if self.target else 'that BLER'}: {both}"]
        if self.limit_cells:
            cells = f"about {self.zero_free_cells:,}" if self.zero_free_cells else "over a million"
            lines.append(
                f"Cells for these bits: about {self.limit_cells:,} at the limit (normal "
                f"approximation), and {cells} if 0 is never sent, as by zero_free (random coding)"
            )
        most = (
            f"Capacity: {self.capacity_bits:.1f} bits a word, which only very long codes approach"
        )
        return [*lines, most]

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _leaders(self) -> list[dict[str, Any]]:
        """The six that came furthest, and the best that never sends 0."""
        ends = {stage.name: stage.end for stage in STAGES} | {"size": 0, "confirmation": 1}
        ranked = sorted(
            self.contenders, key=lambda each: (not each.kept, -ends[each.stage], each.bler)
        )
        baseline = [each for each in ranked if each.code.indicator_code is None][:1]
        return [
            {
                "indicator": layer_label(each.code.indicator_code),
                "residual": layer_label(each.code.residual_code),
                "cells": each.code.n,
                "bits": each.code.payload_bits,
                "last stage": each.stage,
                "rough BLER": f"{each.bler:.1e}" if each.bler else "no error",
            }
            for index, each in enumerate(ranked)
            if index < 6 or each in baseline
        ]

    def _command(self, out: Path) -> str:
        """The `run` command that gives the same counts."""
        result = self.result
        keys: dict[str, Any] = {"experiment": str(out / "system.yaml")}
        keys |= {key: result.parameters[key] for key in ("sampler", "seed")}
        keys |= {"stop.errors": "null", "stop.precision": CONFIRMED_PRECISION}
        keys["stop.frames"] = max(result.frames, 1)
        overrides = (f"{k}={_typed(v)}" for k, v in keys.items())
        return shlex.join(["barrierlab", "run", *overrides])


def _rate(result: Result) -> str:
    interval = f"95% interval {result.bler_low:.3g} to {result.bler_high:.3g} ({result.interval})"
    if result.bler == 0:
        return f"below {result.bler_high:.3g}, the 95% upper limit"
    return f"{result.bler:.3g}, {interval}" if result.bler > 0 else f"unknown, {interval}"


def _typed(value: Any) -> str:
    """A value as an override takes it."""
    if not isinstance(value, str):
        return str(value).lower()
    return value if re.fullmatch(r"[\w./-]+", value) else '"{}"'.format(value.replace('"', '\\"'))
