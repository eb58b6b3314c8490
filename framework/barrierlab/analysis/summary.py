"""What can be said of a code and a channel without simulating."""

from typing import Any

from barrierlab.analysis.capacity import capacity, half_zero_rate, normal_approximation
from barrierlab.analysis.guarantees import constituents, guarantees, meets_proposition_1
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.errors import InputError

_MAX_PAIRS_CHECKED = 16


def code_summary(code: Code) -> dict[str, Any]:
    """A code's size, distances and guarantees, with JSON values."""
    pairs = guarantees(code)
    summary: dict[str, Any] = {
        "n": code.n,
        "punctured": len(code.punctured),
        "alphabet": code.alphabet,
        "bits_per_word": code.bits_per_word,
        "rate": code.rate,
        "payload_bits": (code.message_alphabet**code.message_length).bit_length() - 1,
        "guarantees": [list(pair) for pair in pairs],
        "proposition_1": None,
        "constituents": {
            role: {
                "config": describe(role, part),
                "n": part.n,
                "k": part.k,
                "field": part.alphabet,
                "distance": part.d,
                "distance_is_exact": part.distance.exact,
            }
            for role, part in constituents(code).items()
        },
    }
    if isinstance(code, BarrierCode):
        summary["symbol_frequencies"] = code.census.symbol_frequencies.tolist()
        if len(pairs) <= _MAX_PAIRS_CHECKED:
            try:
                met = all(meets_proposition_1(code, down=down, up=up) for down, up in pairs)
            except InputError:
                met = None
            summary["proposition_1"] = met
    return summary


def channel_summary(channel: Channel, code: Code, *, bler: float) -> dict[str, Any]:
    """The limits on a channel, with JSON values. They are None if it has no transition matrix."""
    channel.prepare(code)
    transitions = channel.transition_matrix(code)
    if transitions is None:
        return dict.fromkeys(("capacity", "best_inputs", "half_zero_rate", "normal_approximation"))
    best, sent = capacity(transitions), code.n - len(code.punctured)
    return {
        "capacity": best.bits,
        "best_inputs": best.inputs.tolist(),
        "half_zero_rate": half_zero_rate(transitions),
        "normal_approximation": normal_approximation(transitions, n=sent, bler=bler),
    }
