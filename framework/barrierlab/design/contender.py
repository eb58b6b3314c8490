"""A candidate of a search, as users see it."""

from dataclasses import dataclass

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A code that the search tried.

    Attributes:
        code: The candidate.
        decoder: The decoder that it was tried with.
        frames: The frames of its trials; 0 if its counted floor ruled it out.
        bler: A rough estimate by importance sampling. It has no interval, and flatters the codes
            that were kept. For a textbook BCH code it is the tail of its errors, or more.
        stage: The last stage that it took part in.
        kept: Whether it is the leader; in the end, the winner.
        payload_bits: Those of the code.
        is_lower_bound: Whether no trial saw it fail, so that `bler` is only what was counted.
        confirmed_bler: Its estimate on fresh noise, if it was confirmed. With fewer than 20
            failures, it is raised to `bler`, or to the upper limit if that is lower.
        bler_high: The 95% upper limit on fresh noise, if it was confirmed.
    """

    code: Code
    decoder: Decoder
    frames: int
    bler: float
    stage: str
    kept: bool
    payload_bits: int = 0
    is_lower_bound: bool = False
    confirmed_bler: float | None = None
    bler_high: float | None = None
