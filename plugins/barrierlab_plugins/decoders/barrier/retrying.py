"""Layered message passing, which tries a frame that it loses again with dithered inputs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from barrierlab import BitTrueModel, Code, Decode, Decoded, Decoder, Received, Trace, make_decoder
from barrierlab_plugins.decoders.barrier.rescuing import with_ordered_statistics
from barrierlab_plugins.decoders.fixed_point import Format

MAX_RETRIES = 100

# In nats: enough to change the course of a frame that oscillates, and too little to mislead.
_DITHER = 0.35
# A frame that stalls needs stronger checks and weaker inputs. Odd retries add this to the scale.
_BOLDER = 0.075


def dither(n: int, retry: int) -> np.ndarray:
    """-1, 0 or 1 for each position, from a hash of its number and the retry's."""
    mixed = (np.arange(n, dtype=np.uint32) + np.uint32(retry << 20)) * np.uint32(0x9E3779B1)
    mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x85EBCA6B)
    return ((mixed >> 16) % 3).astype(np.int32) - 1


@dataclass(frozen=True, kw_only=True)
class Retrying(Decoder):
    """For a binary code. A frame's iterations are those of all its passes.

    Attributes:
        form: The arithmetic of min-sum.
        sum_product: Whether it takes the place of min-sum in the first pass and the even retries.
    """

    form: Format
    iterations: int
    retries: int
    osd: bool = False
    sum_product: bool = False

    @property
    def dither_steps(self) -> int:
        """The size of the dither."""
        return max(round(_DITHER / self.form.step), 1)

    def format_of(self, retry: int) -> Format:
        """The arithmetic of a pass. The first is retry 0."""
        if retry % 2:
            return self.form._replace(scale=np.add(self.form.scale, _BOLDER).tolist())
        return self.form

    def one_pass(self, retry: int) -> Decoder:
        """The decoder of a pass."""
        if self.sum_product and not retry % 2:
            return make_decoder("bp", schedule="layered", iterations=self.iterations)
        options = self.format_of(retry)._asdict() | {"iterations": self.iterations}
        return make_decoder("bp", rule="min_sum", schedule="layered", **options)

    def dithered(self, received: Received, retry: int) -> Received:
        """The inputs of a pass. They are whole steps, which `one_pass` takes as they are."""
        if not retry:
            return received
        steps = self.form.quantiser.steps_of(received.llrs)
        if retry % 2:
            steps = steps - np.sign(steps) * (abs(steps) // 4)
        steps = steps + self.dither_steps * dither(steps.shape[1], retry)
        return Received(llrs=steps.astype(np.float32), scale=self.form.step)

    def build(self, code: Code) -> Decode:
        decoders = [self.one_pass(retry).prepare(code) for retry in range(min(self.retries + 1, 2))]
        first_pass = with_ordered_statistics(decoders[0], code) if self.osd else decoders[0]

        def with_retries(received: Received) -> Decoded:
            first, retries = first_pass(received), np.zeros(len(received), np.int64)
            words, success, iterations = first.words, first.success, np.array(first.iterations)
            for retry in range(1, self.retries + 1):
                lost = np.flatnonzero(~success)
                if not len(lost):
                    break
                again = decoders[retry % 2](self.dithered(received[lost], retry))
                words[lost], success[lost], retries[lost] = again.words, again.success, retry
                iterations[lost] += again.iterations
            counters = {**first.counters, "retries": retries}
            return Decoded(words=words, success=success, iterations=iterations, counters=counters)

        return with_retries if self.retries else first_pass

    def build_model(self, code: Code) -> BitTrueModel:
        """The first pass's, with the states of all passes and the parameters of the retries."""
        decode = self.build(code)
        models = [self.one_pass(retry).prepare_model(code) for retry in range(2)]

        def states(received: Received) -> Iterator[np.ndarray]:
            for frame, count in enumerate(np.asarray(decode(received).iterations)):
                one, passes = received[frame : frame + 1], list[np.ndarray]()
                for retry in range(math.ceil(count / self.iterations)):
                    passes += models[retry % 2].states(self.dithered(one, retry))
                yield np.concatenate(passes)

        parameters = {
            **models[0].parameters,
            "RETRIES": self.retries,
            "DITHER": self.dither_steps,
            "ODD_RETRY_FACTORS": self.format_of(1).table[:, 0],
        }
        return replace(models[0], parameters=parameters, states=states)

    def build_trace(self, code: Code) -> Trace:
        decode = self.build(code)
        tracers = [self.one_pass(retry).prepare_trace(code) for retry in range(2)]

        def trace(received: Received) -> Iterator[np.ndarray]:
            answer = decode(received)
            counts = np.asarray(answer.iterations)
            for retry in range(-(-counts.max(initial=1) // self.iterations)):
                steps = tracers[retry % 2](self.dithered(received, retry)).swapaxes(0, 1)
                for number, words in enumerate(steps, retry * self.iterations + 1):
                    if number <= counts.max(initial=1):
                        yield np.where((number < counts)[:, None], words, answer.words)

        return trace
