"""A read retry: hard reads first, and soft ones only after a failure."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from barrierlab import Code, Correctable, Decode, Decoded, Decoder, OptionError, Received


@dataclass(frozen=True, kw_only=True)
class ReadRetry(Decoder):
    """Decodes the hard symbols, and the soft outputs only where that declares a failure.

    A wrong word from the hard read is final. The counter `read_retries` is 1 for a frame that was
    read again, and its iterations and other counters are the sums of both passes.

    Attributes:
        inner: The decoder of the soft outputs.
        hard: That of the hard symbols; by default `inner`. It must declare its failures, which
            `osd`, `joint_osd` and `map` hardly ever do.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("parity", n=3)
        >>> decode = bl.make_decoder("read_retry", inner=bl.make_decoder("bp")).prepare(code)
        >>> found = decode(bl.make_channel("awgn").prepare(code).receive([[1, 1, 1], [1, -0.1, 1]]))
        >>> found.words.tolist(), found.counters["read_retries"].tolist()
        ([[0, 0, 0], [0, 0, 0]], [0, 1])
    """

    inner: Decoder
    hard: Decoder | None = None
    reads_twice: ClassVar[bool] = True

    def validate(self) -> None:
        for key, part in {"inner": self.inner, "hard": self.hard}.items():
            if part and part.reads_twice:
                problem = "retries already; name the decoder of one read"
                raise OptionError(key, "read_retry", problem)

    @property
    def _first(self) -> Decoder:
        return self.hard or self.inner

    @property
    def claims_map(self) -> bool:
        return self.inner.claims_map or self._first.claims_map

    def for_messages(self, messages: Literal["drawn", "payload"]) -> Decoder:
        hard = self.hard.for_messages(messages) if self.hard else None
        return replace(self, inner=self.inner.for_messages(messages), hard=hard)

    def prolonged(self, code: Code, factor: int) -> Decoder | None:
        longer = self.inner.prolonged(code, factor)
        return replace(self, inner=longer, hard=self._first) if longer else None

    def always_corrects(self, code: Code) -> Correctable | None:
        return self._first.promise(code)

    def build(self, code: Code) -> Decode:
        decode_soft = self.inner.prepare(code)
        decode_hard = self.hard.prepare(code) if self.hard else decode_soft

        def decode_twice(received: Received) -> Decoded:
            hard = decode_hard(received.hard())
            failed = np.flatnonzero(~hard.success)
            soft = decode_soft(received[failed])
            words, success = hard.words.copy(), hard.success.copy()
            words[failed], success[failed] = soft.words, soft.success
            assert hard.iterations is not None
            iterations = hard.iterations.astype(np.promote_types(hard.iterations.dtype, np.int64))
            iterations[failed] += soft.iterations
            counters = {"read_retries": (~hard.success).astype(np.int32)}
            for name in {**hard.counters, **soft.counters}:
                counters[name] = np.zeros(len(received)) + hard.counters.get(name, 0)
                counters[name][failed] += soft.counters.get(name, 0)
            return Decoded(words=words, success=success, iterations=iterations, counters=counters)

        return decode_twice
