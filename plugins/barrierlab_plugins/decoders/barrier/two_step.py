"""The baseline decoder of both barrier papers."""

from dataclasses import dataclass

from barrierlab import Code, Correctable, Decode
from barrierlab_plugins.decoders.barrier.composed import Composed, both_steps


@dataclass(frozen=True, kw_only=True)
class TwoStep(Composed):
    """Decodes the indicator word, then fills the erasures that it leaves in the residual word.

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
        return lambda received: both_steps(received.symbols, locate(received.indicator()), complete)
