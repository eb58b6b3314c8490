"""Describes a search to MLflow: a run for the design, and under it one for each candidate."""

import dataclasses
import math
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.design.families.recipes import label
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import Contender, Design
from barrierlab.experiments.tracked import digest_parameters, file_labels
from barrierlab.reporting.tracking import Run, Tracker
from barrierlab.simulation.inputs import inputs_of

_ASKED = ("n", "bits", "bler", "lifting")
_MEASURES = ("bler", "bler_low", "bler_high", "frames", "block_errors", "bits_per_word")


class DesignRuns:
    """Logs each candidate as it falls behind, and the design when it ends."""

    def __init__(self, tracker: Tracker, goal: Goal, channel: Channel) -> None:
        self._tracker, self._logged = tracker, dict[int, Contender]()
        noise, inputs = describe("channel", channel), inputs_of("channel", channel)
        shown = noise | file_labels(inputs)
        options = [f"{key.removeprefix('channel.')}={value}" for key, value in shown.items()][1:]
        self._about = " ".join(["design", *(f"{k}={v}" for k in _ASKED if (v := getattr(goal, k)))])
        self._parent = Run(
            key=f"design-{uuid.uuid4().hex}",
            name=" ".join([f"{self._about} on {noise['channel']}", *options]),
            status="RUNNING",
            parameters=noise | digest_parameters(inputs) | dataclasses.asdict(goal),
        )
        tracker.log(self._parent)

    def stage_ended(self, contenders: list[Contender]) -> None:
        """Log the candidates that are new, or that were tried again, but for the leader."""
        for index, contender in enumerate(contenders):
            if not contender.kept and self._logged.get(index) != contender:
                self._tracker.log(self._run(contender, index))
                self._logged[index] = contender

    def failed(self, error: BaseException) -> None:
        """The search was stopped, or raised."""
        status: Any = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
        self._tracker.log(dataclasses.replace(self._parent, status=status))

    def finished(self, design: Design, files: Mapping[str, Path]) -> None:
        """Log the winner, and its measurement."""
        self.stage_ended(design.contenders)
        measures = {name: getattr(design.result, name) for name in _MEASURES}
        point = {name: value for name, value in measures.items() if not math.isnan(value)}
        note = {"note": design.result.note} if design.result.note else {}
        self._tracker.log(
            *(self._run(each, index) for index, each in enumerate(design.contenders) if each.kept),
            dataclasses.replace(
                self._parent,
                status="FINISHED",
                tags={"winner": label(design.code), "interval": design.result.interval} | note,
                points=[point | {"limit_bits": design.limit_bits, "n": design.code.n}],
                artifacts=files,
            ),
        )

    def _run(self, contender: Contender, index: int) -> Run:
        code = contender.code
        name = "counted_bler" if contender.is_lower_bound else "screened_bler"
        metrics = {name: contender.bler, "frames": contender.frames}
        return Run(
            key=f"{self._parent.key}-{index}",
            parent=self._parent.key,
            name=f"{label(code)} ({self._about})",
            parameters=describe("code", code) | describe("decoder", contender.decoder),
            tags={"stage": contender.stage, "winner": contender.kept},
            points=[metrics | {"payload_bits": contender.payload_bits, "n": code.n}],
        )
