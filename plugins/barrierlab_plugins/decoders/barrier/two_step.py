"""The baseline decoder of both barrier papers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from barrierlab import Code, Correctable, Decode, InputError, Received, Trace
from barrierlab_plugins.decoders.barrier.composed import Composed, both_steps


@dataclass(frozen=True, kw_only=True)
class TwoStep(Composed):
    """Decodes the indicator word, then the residual word with the erasures that it leaves.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("guaranteed", n=7, down=1, up=0)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[2, 0, 1, 1, 1, 1, 1]])
        >>> bl.make_decoder("two_step").prepare(code)(received).words.tolist()
        [[2, 2, 1, 1, 1, 1, 1]]
    """

    def always_corrects(self, code: Code) -> Correctable | None:
        return self.corrected_in_two_steps(code)

    def build(self, code: Code) -> Decode:
        barrier = self.barrier_code(code)
        locate, complete = self.first_step(barrier), self.second_step(barrier)
        return lambda received: both_steps(received, locate(received.indicator()), complete)

    def build_trace(self, code: Code) -> Trace:
        """Each of the indicator decoder's words, completed as if it were the last."""
        barrier = self.barrier_code(code)
        indicator = barrier.indicator_code
        decoder = indicator and self.locating(indicator)
        if not (indicator and decoder and decoder.gives_traces):
            raise InputError("the decoder two_step has no indicator decoder that gives a trace")
        locate, complete = decoder.prepare_trace(indicator), self.second_step(barrier)

        def trace(received: Received) -> Iterator[np.ndarray]:
            for supports in locate(received.indicator()).swapaxes(0, 1):
                yield complete(received, np.ascontiguousarray(supports)).words

        return trace
