"""The stages of a search, what it found, and its report."""

import html
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe
from barrierlab.core.decoder import Decoder
from barrierlab.core.registry import name_of
from barrierlab.design.families import from_file, label, layer_label
from barrierlab.reporting.table import aligned
from barrierlab.simulation.result import Result

CONFIRMED_PRECISION = 0.1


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
"""The rest of the time confirms the winner."""


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A code that the search tried.

    Attributes:
        code: The candidate.
        decoder: The decoder that it was tried with.
        frames: The frames of its trials.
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
        out: The folder that holds the winner's matrices, if one was named.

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

    def __str__(self) -> str:
        code, result = self.code, self.result
        drawn = f"about {code.bits_per_word:.1f} on average when words are drawn at random"
        limit = f"about {self.limit_bits:.0f} bits (normal approximation)"
        bound = f"at most {self.converse_bits:.1f} bits (converse)"
        lines = [
            aligned(self._leaders()),
            "",
            f"Winner of {len(self.contenders)}: {label(code)}",
            f"Fixed payload: {code.payload_bits} bits a word, exactly ({drawn})",
            f"BLER with that encoder and {name_of(self.decoder)}, on {result.frames:,} fresh "
            f"frames: {_rate(result)}",
            *([f"Note: {result.note}"] if result.note else []),
            f"Finite-length limit at that BLER: {limit}, and {bound}"
            if self.limit_bits < self.converse_bits
            else f"Finite-length limit at that BLER: {bound}",
            f"Capacity: {self.capacity_bits:.1f} bits a word, which only endless codes approach",
        ]
        if self.out:
            files = ", ".join(str(self.out / f"{role}.alist") for role in code.matrices)
            lines += [f"Matrices: {files}", "", self._command(self.out)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _leaders(self) -> list[dict[str, Any]]:
        """The six that came furthest, and the best that never sends 0."""
        ends = {stage.name: stage.end for stage in STAGES}
        ranked = sorted(
            self.contenders, key=lambda each: (not each.kept, -ends[each.stage], each.bler)
        )
        baseline = [each for each in ranked if each.code.indicator_code is None][:1]
        return [
            {
                "indicator": layer_label(each.code.indicator_code),
                "residual": layer_label(each.code.residual_code),
                "bits": each.code.payload_bits,
                "last stage": each.stage,
                "rough BLER": f"{each.bler:.1e}" if each.bler else "no error",
            }
            for index, each in enumerate(ranked)
            if index < 6 or each in baseline
        ]

    def _command(self, out: Path) -> str:
        """The `run` command that gives the same counts."""
        result, code = self.result, self.code
        keys: dict[str, Any] = {"code": name_of(code)}
        keys |= {"alphabet": code.alphabet} if code.alphabet != 3 else {}
        keys |= {"code.shaped": "true"} if code.shaped else {}
        for role in code.matrices:
            keys |= from_file(role, str(out / f"{role}.alist"))
        if self.decoder.always_corrects(code):
            # The guarantee rests on a distance that a matrix file does not state.
            keys = describe("code", code)
        wanted = re.compile(r"(\w+_)?decoder.*|channel.*|sampler|messages|seed")
        keys |= {key: value for key, value in result.parameters.items() if wanted.fullmatch(key)}
        keys |= {"stop.errors": "null", "stop.precision": CONFIRMED_PRECISION}
        keys["stop.frames"] = max(result.frames, 1)
        overrides = (f"{k}={_typed(v)}" for k, v in keys.items() if v is not None and v != [])
        return shlex.join(["barrierlab", "run", *overrides])


def _rate(result: Result) -> str:
    interval = f"95% interval {result.bler_low:.3g} to {result.bler_high:.3g} ({result.interval})"
    if result.bler == 0:
        return f"below {result.bler_high:.3g}, the 95% upper limit"
    return f"{result.bler:.3g}, {interval}" if result.bler > 0 else f"unknown, {interval}"


def _typed(value: Any) -> str:
    """A value as an override takes it."""
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    return value if re.fullmatch(r"[\w./-]+", value) else '"{}"'.format(value.replace('"', '\\"'))
