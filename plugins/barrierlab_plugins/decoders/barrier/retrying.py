"""Layered min-sum in integers, which tries a frame that it loses again with dithered inputs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from barrierlab import Code, Decode, Decoded, Decoder, Received, Trace, make_decoder
from barrierlab_plugins.decoders.fixed_point import Format

MAX_RETRIES = 100

# In nats: enough to change the course of a frame that oscillates, and too little to mislead.
_DITHER = 0.35


def dither(n: int, retry: int) -> np.ndarray:
    """-1, 0 or 1 for each position, from a hash of its number and the retry's."""
    mixed = (np.arange(n, dtype=np.uint32) + np.uint32(retry << 20)) * np.uint32(0x9E3779B1)
    mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x85EBCA6B)
    return ((mixed >> 16) % 3).astype(np.int32) - 1


@dataclass(frozen=True, kw_only=True)
class RetryingMinSum(Decoder):
    """For a binary code. A frame's iterations are those of all its passes."""

    form: Format
    iterations: int
    retries: int

    @property
    def dither_steps(self) -> int:
        """The size of the dither."""
        return max(round(_DITHER / self.form.step), 1)

    @property
    def one_pass(self) -> Decoder:
        """The decoder of each pass."""
        options = self.form._asdict() | {"iterations": self.iterations}
        return make_decoder("bp", rule="min_sum", schedule="layered", **options)

    def dithered(self, received: Received, retry: int) -> Received:
        """The inputs of a pass. They are whole steps, which `one_pass` takes as they are."""
        if not retry:
            return received
        steps = self.form.steps_of(received.llrs)
        steps = steps + self.dither_steps * dither(steps.shape[1], retry)
        return Received(llrs=steps.astype(np.float32), scale=self.form.step)

    def build(self, code: Code) -> Decode:
        decode = self.one_pass.prepare(code)

        def with_retries(received: Received) -> Decoded:
            first, retries = decode(received), np.zeros(len(received), np.int64)
            words, success, iterations = first.words, first.success, np.array(first.iterations)
            for retry in range(1, self.retries + 1):
                lost = np.flatnonzero(~success)
                if not len(lost):
                    break
                again = decode(self.dithered(received[lost], retry))
                words[lost], success[lost], retries[lost] = again.words, again.success, retry
                iterations[lost] += again.iterations
            counters = {"retries": retries}
            return Decoded(words=words, success=success, iterations=iterations, counters=counters)

        return with_retries if self.retries else decode

    def build_trace(self, code: Code) -> Trace:
        decode, steps_of = self.build(code), self.one_pass.prepare_trace(code)

        def trace(received: Received) -> Iterator[np.ndarray]:
            answer = decode(received)
            counts = np.asarray(answer.iterations)
            for retry in range(-(-counts.max(initial=1) // self.iterations)):
                steps = steps_of(self.dithered(received, retry)).swapaxes(0, 1)
                for number, words in enumerate(steps, retry * self.iterations + 1):
                    if number <= counts.max(initial=1):
                        yield np.where((number < counts)[:, None], words, answer.words)

        return trace
