"""Gets from a decoder all that it can tell about its failures."""

import time
from collections.abc import Iterator

import numpy as np

from barrierlab.analysis.failures.causes import Diagnosis, Evidence, diagnose
from barrierlab.analysis.failures.layers import layers_of
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoded, Decoder
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, PluginError
from barrierlab.simulation.batches import Proposal
from barrierlab.simulation.judging import is_block_error, judge
from barrierlab.simulation.task import Task

_LONGER = 10  # times the iterations, for the test of whether a frame had too few
_DECISIONS_AT_ONCE = 2**23
_FRAMES_AT_ONCE = 128


class Examiner:
    """A decoder that is prepared for a code: as it is, with more iterations, and for traces."""

    def __init__(self, code: Code, decoder: Decoder) -> None:
        self.code, self.name, self.layers = code, name_of(decoder), layers_of(code)
        self.decode: Decode = decoder.prepare(code)
        longer = decoder.prolonged(code, _LONGER)
        self._decode_longer = longer.prepare(code) if longer else None
        self._trace = None
        self.no_trace = f"the decoder {self.name} gives no trace"
        """Why there is no trace. Empty if there is one."""
        if decoder.gives_traces:
            try:
                self._trace, self.no_trace = decoder.prepare_trace(code), ""
            except InputError as refusal:
                self.no_trace = str(refusal)

    def advice(self, causes: set[str]) -> Iterator[str]:
        """What more the decoder could tell about failures with these causes, and how."""
        if self.no_trace and causes & {"trapping_set", "unexplained", "gave_up"}:
            yield f"{self.no_trace}, so only its final word is judged; build_trace would show more"
        unsettled = {"trapping_set", "oscillation", "no_convergence", "unexplained"}
        if not self._decode_longer and causes & unsettled:
            yield (
                f"the decoder {self.name} was not tried with more iterations. If it iterates, name "
                "its limit `iterations`, or give it a method prolonged"
            )

    def steps(self, received: Received, decoded: Decoded) -> Iterator[np.ndarray | None]:
        """Each frame's decisions after each of its iterations, or None for each without a trace."""
        if self._trace is None:
            yield from [None] * len(received)
            return
        assert decoded.iterations is not None
        size = max(1, _DECISIONS_AT_ONCE // (self.code.n * int(decoded.iterations.max(initial=30))))
        for start in range(0, len(received), size):
            for at, steps in enumerate(self._trace(received[start : start + size]), start):
                if not np.array_equal(steps[-1], decoded.words[at]):
                    raise PluginError(
                        f"the decoder {self.name} gave a trace that does not end in its answer; "
                        "build_trace must take the same steps as build"
                    )
                # The padding after a frame's own count is no part of it.
                count = int(decoded.iterations[at])
                is_padded = count > 0 and (steps[count - 1 :] == steps[-1]).all()
                yield steps[:count] if is_padded else steps

    def examine(
        self, task: Task, sent: np.ndarray, outputs: np.ndarray, seconds: float
    ) -> Iterator[tuple[np.ndarray, Diagnosis]]:
        """The decoder's answer and the diagnosis of each failed frame, until time is up."""
        size, end = min(_FRAMES_AT_ONCE, max(1, 2**20 // self.code.n)), None
        for start in range(0, len(sent), size):
            part = slice(start, start + size)
            for frame in self._evidence(task, sent[part], outputs[part]):
                yield frame.word, diagnose(self.layers, frame)
            end = end or time.monotonic() + seconds  # The first frames may compile.
            if time.monotonic() > end:
                return

    def _evidence(self, task: Task, sent: np.ndarray, outputs: np.ndarray) -> Iterator[Evidence]:
        received = task.believed.prepare(self.code).receive(outputs)
        decoded, frames = self.decode(received), Proposal(sent, outputs, np.ones(len(sent)))
        verdict = judge(task, self.code, frames, received, decoded)
        if len(verdict.failed) < len(sent):
            raise PluginError(
                f"the decoder {self.name} gave a frame two different answers; "
                "barrierlab.testing.check_decoder shows why"
            )
        is_codeword, later = self.code.contains(decoded.words), np.zeros(len(sent), bool)
        stuck = np.flatnonzero(~is_codeword)
        if self._decode_longer and len(stuck):
            later[stuck] = ~is_block_error(sent[stuck], self._decode_longer(received[stuck]))
        is_map_error = np.full(len(sent), None) if task.why_no_posterior else verdict.is_map_error
        facts = (each.tolist() for each in (is_codeword, is_map_error, later))
        steps = self.steps(received, decoded)
        for row in zip(sent, received.symbols, decoded.words, *facts, steps, strict=True):
            yield Evidence(*row)
