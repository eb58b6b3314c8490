"""What a search found, and its report."""

import html
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from barrierlab.analysis.floors import Floor
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.registry import name_of
from barrierlab.design.confirming import ENDLESS
from barrierlab.design.contender import Contender
from barrierlab.design.curve import level_at
from barrierlab.design.families.recipes import label, layer_label
from barrierlab.design.journal import STEPS
from barrierlab.design.signoff import table_of
from barrierlab.reporting.description import TAILS, as_keys
from barrierlab.reporting.labels import labels_of
from barrierlab.reporting.table import aligned
from barrierlab.simulation.result import Result

_SHOWN = 6  # rows of the table, beside those that are there for a reason of their own
_MOSTLY = 0.5


@dataclass(frozen=True, kw_only=True)
class Design:
    """The winner of a search. Printing it gives the report of the `design` command.

    Attributes:
        code: The winner: a barrier code, a linear code over GF(Q), or a mapped binary code.
        decoder: The decoder that it was measured with.
        result: Its error rates with the fixed-length encoder, on noise that the search never saw.
            Of several conditions, that with the highest upper limit, as are the floor and curve.
        results: Those in each condition, in the order of the channels.
        limit_bits: About what the best code of this length carries at that BLER, or at its upper
            limit if there is no estimate: the normal approximation, capped by the converse.
        capacity_bits: n times the capacity. With memory, all limits are NaN or None.
        contenders: The codes that this call built, in that order.
        barrier: The best barrier code. It is not confirmed if a textbook code was far ahead.
        textbook: The best textbook code, if any suits. It is confirmed only if it might win.
        converse_bits: What no code of this length passes at that BLER.
        achievable_bits: What some code of this length carries at that BLER, by the RCU bound.
        out: The folder that holds the winner's files, if one was named.
        target: The BLER that was asked for, if any. The limits are then those at that BLER.
        limit_cells: About the fewest cells in which any code carries the bits.
        zero_free_cells: About those that a good code needs which never sends 0.
        floor: What `counted_floor` finds.
        prior_share: For a channel that comes from counts, the share of its errors from the prior,
            or from fitted tails.
        tails: For such a channel, "counts" or "fitted".
        cell_options: The levels and thresholds at which analogue readings were counted, as keys.
        worst_case: The winner's result with all error rates at the upper 95% limits of the counts.
        budget_key: `seconds` or `effort`, whichever limited the search.
        noise_option: The channel's option that `curve` runs along.
        curve: Rough BLERs about the design point, by the value of that option.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("barrier", p=1e-3, q=0.02)
        >>> design = bl.design_code(channel, n=32, bits=34, effort=0.5, workers=1)
        >>> design.code.payload_bits >= 34 and design.limit_bits <= design.converse_bits
        True
    """

    code: Code
    decoder: Decoder
    result: Result
    limit_bits: float
    capacity_bits: float
    contenders: list[Contender] = field(repr=False)
    results: list[Result] = field(default_factory=list, repr=False)
    barrier: Contender | None = field(default=None, repr=False)
    textbook: Contender | None = field(default=None, repr=False)
    converse_bits: float = float("inf")
    achievable_bits: float = 0.0
    out: Path | None = None
    target: float | None = None
    limit_cells: int | None = None
    zero_free_cells: int | None = None
    floor: Floor | None = None
    prior_share: float | None = None
    tails: str | None = None
    cell_options: dict[str, list[Any]] = field(default_factory=dict)
    worst_case: Result | None = None
    budget_key: str = "seconds"
    noise_option: str | None = None
    curve: dict[float, float] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        """Whether the 95% upper limit is under the target, if there is one.

        An upper limit that lies under the counted floor shows nothing.
        """
        if self.target is None:
            return True
        return self.result.bler_high <= self.target and not self._missed_floor

    @property
    def _missed_floor(self) -> bool:
        return self.floor is not None and self.floor.at_least > self.result.bler_high

    @property
    def condition_names(self) -> list[str]:
        """The keys that tell the channels of `results` apart."""
        rows = [each.parameters.items() for each in self.results]
        channels = [{key: x for key, x in row if key.startswith("channel")} for row in rows]
        return [name.partition(", ")[2] for name in labels_of(channels)]

    @property
    def presets(self) -> list[str]:
        """For each of `results`, the file in `out` with its system."""
        if len(self.results) <= 1:
            return ["system.yaml"]
        return [f"condition-{index + 1}.yaml" for index in range(len(self.results))]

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
        words = "that encoder" if result.parameters["messages"] == "payload" else "uniform messages"
        lines = [
            aligned(self._leaders()),
            "",
            *self._finalists(),
            f"Winner of {len(self.contenders)}: {label(code)}",
            f"Fixed payload: {code.payload_bits} bits per word of {code.n} cells, which is "
            f"{code.payload_bits / code.n:.4f} bits per cell, with the encoder {code.encoder_name}",
            f"BLER with {words} and {name_of(self.decoder)}, on {result.frames:,} fresh "
            f"frames: {_rate(result)}",
            *([f"Note: {result.note}"] if result.note and not _is_only_proven(result) else []),
            *self._conditions(),
            *self._verdict(),
            table_of(self.results, self.condition_names),
            *self._sample(),
            *self._floor(),
            *self._engineering(),
            *self._limits(),
        ]
        if self.out:
            files = ", ".join(str(self.out / f"{role}.alist") for role in code.matrices)
            lines += [f"Matrices: {files}", ""]
            for preset, each in zip(self.presets, self.results, strict=False):
                lines.append(_command(self.out / preset, each))
        return "\n".join(lines)

    def _finalists(self) -> list[str]:
        finalists = {"barrier": self.barrier, "textbook": self.textbook}
        return [f"Best {kind} code: {_finalist(each)}" for kind, each in finalists.items() if each]

    def _conditions(self) -> list[str]:
        if len(self.results) <= 1:
            return []
        lines = ["That is the condition with the highest upper limit. All have one decoder:"]
        for name, result in zip(self.condition_names, self.results, strict=True):
            line = f"  {name}: BLER {_rate(result)}"
            if not any(key.startswith("assume") for key in result.parameters):
                line += "; the decoder is told this channel"
            has_note = result.note and not _is_only_proven(result)
            lines.append(f"{line}; {result.note}" if has_note else line)
        return lines

    def _verdict(self) -> list[str]:
        if self.target is None:
            return []
        if self.met:
            lines = [f"Target {self.target:g}: met, as the upper limit is under it"]
            if any(map(self._may_yet_win, (self.barrier, self.textbook))):
                lines.append(
                    "The other kind's best code has less redundancy, and may yet meet the target; "
                    f"give more {self.budget_key}, with the same out, to go on"
                )
            return lines
        least = max(self.result.bler_low, self.floor.at_least if self.floor else 0.0)
        finding = "it falls short" if least > self.target else "it is not shown to be good enough"
        return [
            f"Target {self.target:g}: NOT MET. This is the best code found, and {finding}; "
            f"give more {self.budget_key}, with the same out, to go on"
        ]

    def _may_yet_win(self, other: Contender | None) -> bool:
        if other is None or self.target is None:
            return False
        bler = other.bler if other.confirmed_bler is None else other.confirmed_bler
        is_shorter = other.code.n < self.code.n
        holds_more = other.code.n == self.code.n and other.payload_bits > self.code.payload_bits
        return bler <= self.target and (is_shorter or holds_more)

    def _sample(self) -> list[str]:
        if self.tails is None:
            return []
        lines = [f"The channel is estimated from {TAILS[self.tails]}"]
        if self.cell_options:
            lines.append(f"Write and read the cells at {as_keys(self.cell_options)}")
        if self.worst_case:
            rate = _rate(self.worst_case)
            is_weak = self.worst_case.note or not self.worst_case.bler > self.result.bler
            if is_weak and self.worst_case.interval != "proven":
                highest = max(self.worst_case.bler_high, self.result.bler_high)
                rate = f"at most {highest:.3g}, by a short run"
            lines.append(f"BLER with all error rates at the upper 95% limits of the sample: {rate}")
        if (self.prior_share or 0) > _MOSTLY:
            is_fitted = self.tails == "fitted"
            source, advice = ("fit", "") if is_fitted else ("prior", ", or set channel.prior")
            lines.append(
                f"The {source} made {self.prior_share:.0%} of this channel's errors, so the code "
                f"is designed mostly for errors that were never seen; measure more cells{advice}"
            )
        return lines

    def _floor(self) -> list[str]:
        floor, result = self.floor, self.result
        if floor is None:
            return []
        if self._missed_floor:
            return [
                f"Counted floor: {floor}. It is above the upper limit, so the sampler missed a "
                f"part of the BLER; give more {self.budget_key}, with the same out"
            ]
        lines = [f"Counted floor: {floor}"]
        if result.bler > 0 and not result.note:
            on_cores = result.bler * sum(core.share for core in result.cores)
            part = min(max(floor.value or floor.at_least, on_cores), result.bler)
            split = f"at least {part:.2g} is floor"
            if floor.value is not None:
                split = f"about {result.bler - part:.2g} is waterfall, and {part:.2g} is floor"
            lines.append(f"Of the BLER, {split}, from light codewords and trapping sets")
        return lines

    def _engineering(self) -> list[str]:
        result, option, lines = self.result, self.noise_option, []
        if len(self.curve) > 1:
            points = ", ".join(f"{bler:.1e} at {level:.4g}" for level, bler in self.curve.items())
            lines.append(f"Rough BLER against {option}: {points}")
        margin = self.noise_margin
        if margin:
            reached = "the target" if self.target else "ten times as much"
            lines.append(f"Noise margin: the BLER reaches {reached} at about {option}={margin:.4g}")
        if result.mean_iterations >= 0 and name_of(self.decoder) != "algebraic":
            lines.append(
                f"Decoding: {self.edges:,} edges, {result.mean_iterations:.1f} iterations per frame"
            )
        return lines

    def _limits(self) -> list[str]:
        if math.isnan(self.limit_bits):
            return ["Limits: not known, as those of the channel's mean over its states do not hold"]
        limit = f"about {self.limit_bits:.0f} bits (normal approximation)"
        bound = f"at most {self.converse_bits:.1f} bits (converse)"
        both = f"{limit}, and {bound}" if self.limit_bits < self.converse_bits else bound
        lines = [f"Finite-length limit at {'the target' if self.target else 'that BLER'}: {both}"]
        achievable = math.floor(10 * self.achievable_bits) / 10
        lines.append(f"Achievable by some code of this length: {achievable:.1f} bits (RCU bound)")
        if self.limit_cells:
            cells = f"about {self.zero_free_cells:,}" if self.zero_free_cells else "over a million"
            lines.append(
                f"Cells for these bits: about {self.limit_cells:,} at the limit (normal "
                f"approximation), and {cells} if 0 is never sent, as by zero_free (random coding)"
            )
        most = (
            f"Capacity: {self.capacity_bits:.1f} bits per word, which only very long codes approach"
        )
        return [*lines, most]

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _leaders(self) -> list[dict[str, Any]]:
        """Those that came furthest, the lowest rough BLER, and the best that never sends 0."""

        def rank(each: Contender) -> tuple[Any, ...]:
            is_best = self.barrier is not None and each.code is self.barrier.code
            return not is_best, not each.frames, -STEPS.index(each.stage), each.bler

        ranked = [each for each in self.contenders if isinstance(each.code, BarrierCode)]
        ranked.sort(key=rank)
        tried = sorted((each for each in ranked if each.frames), key=lambda each: each.bler)
        zero_free = [each for each in ranked if _layers(each)["indicator"] == "zero_free"]
        shown = [*ranked[:_SHOWN], *tried[:1], *zero_free[:1]]
        return [
            {
                **_layers(each),
                "cells": each.code.n,
                "bits": each.payload_bits,
                "last stage": each.stage,
                "rough BLER": rough_bler(each),
                "upper limit": "" if each.bler_high is None else f"{each.bler_high:.1e}",
            }
            for each in ranked
            if any(each is other for other in shown)
        ]


def _command(preset: Path, result: Result) -> str:
    """The `run` command that gives the same counts."""
    keys: dict[str, Any] = {"experiment": str(preset)}
    keys |= {key: result.parameters[key] for key in ("sampler", "seed")}
    keys |= {"stop.errors": "null", "stop.precision": ENDLESS}
    keys["stop.frames"] = max(result.frames, 1)
    return f"barrierlab run {as_keys(keys)}"


def _layers(contender: Contender) -> dict[str, str]:
    code = contender.code
    assert isinstance(code, BarrierCode)
    return {
        "indicator": layer_label(code.indicator_code),
        "residual": layer_label(code.residual_code),
    }


def _finalist(contender: Contender) -> str:
    size = f"{contender.payload_bits:,} bits in {contender.code.n:,} cells"
    found = f"rough BLER {rough_bler(contender)}, not confirmed"
    if contender.bler_high is not None:
        found = f"BLER at most {contender.bler_high:.2g}"
    elif not (contender.frames or contender.is_lower_bound):
        found = f"BLER {contender.bler:.2g} if its errors are independent, not confirmed"
    return f"{size}, {found} ({label(contender.code)})"


def rough_bler(contender: Contender) -> str:
    """A contender's `bler`, with what kind of figure it is."""
    if not contender.is_lower_bound:
        return f"{contender.bler:.1e}"
    seen = "no error" if contender.frames else "not tried"
    return f"{seen}; counted {contender.bler:.1e}" if contender.bler else seen


def _is_only_proven(result: Result) -> bool:
    """Whether the limit is sure, and the estimate beside it is not yet worth showing."""
    return result.interval == "proven" and bool(result.note)


def _rate(result: Result) -> str:
    interval = f"95% interval {result.bler_low:.3g} to {result.bler_high:.3g} ({result.interval})"
    if _is_only_proven(result):
        return f"at most {result.bler_high:.3g} (proven)"
    if result.bler == 0:
        return f"below {result.bler_high:.3g}, the 95% upper limit"
    return f"{result.bler:.3g}, {interval}" if result.bler > 0 else f"unknown, {interval}"
