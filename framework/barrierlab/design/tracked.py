"""Describes a search to MLflow: a run for the design, and under it one for each candidate."""

import dataclasses
import functools
import uuid
from collections.abc import Mapping
from pathlib import Path

from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.design.contender import Contender
from barrierlab.design.families.recipes import label
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import Design
from barrierlab.experiments.tracked import digest_parameters, file_labels, metrics_of
from barrierlab.reporting.tracking import Run, Tracker
from barrierlab.simulation.inputs import inputs_of

_ASKED = ("n", "bits", "bler", "lifting")
_MEASURES = ("bler", "bler_low", "bler_high", "frames", "block_errors", "bits_per_word")


class DesignRuns:
    """Logs each candidate as it falls behind, and the design when it ends."""

    def __init__(self, tracker: Tracker, out: Path, goal: Goal, channel: Channel) -> None:
        self._log = functools.partial(tracker.log, out)
        noise, inputs = describe("channel", channel), inputs_of("channel", channel)
        shown = noise | file_labels(inputs)
        options = [f"{key.removeprefix('channel.')}={value}" for key, value in shown.items()][1:]
        asked = [f"{key}={getattr(goal, key)}" for key in _ASKED if getattr(goal, key)]
        self._about = " ".join(["design", *asked])
        self._parent = Run(
            key=f"design-{uuid.uuid4().hex}",
            name=" ".join([f"{self._about} on {noise['channel']}", *options]),
            status="RUNNING",
            parameters=noise | digest_parameters(inputs) | dataclasses.asdict(goal),
        )
        self._log(self._parent)

    def stage_ended(self, contenders: list[Contender]) -> None:
        """Log the candidates, but for the leader."""
        self._log(*(self._run(each, i) for i, each in enumerate(contenders) if not each.kept))

    def failed(self, error: BaseException) -> None:
        """The search was stopped, or raised."""
        status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
        self._log(dataclasses.replace(self._parent, status=status))

    def finished(self, design: Design, files: Mapping[str, Path]) -> None:
        """Log the winner, and its measurement."""
        measures = {name: getattr(design.result, name) for name in _MEASURES}
        note = {"note": design.result.note} if design.result.note else {}
        self._log(
            *(self._run(each, index) for index, each in enumerate(design.contenders)),
            dataclasses.replace(
                self._parent,
                status="FINISHED",
                tags={"winner": label(design.code), "interval": design.result.interval} | note,
                points=[
                    metrics_of(measures | {"limit_bits": design.limit_bits, "n": design.code.n})
                ],
                chart=("bits_per_word", "bler"),
                artifacts={name: file.absolute() for name, file in files.items()},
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
            points=[metrics_of(metrics | {"payload_bits": contender.payload_bits, "n": code.n})],
            chart=("payload_bits", "screened_bler"),
        )
