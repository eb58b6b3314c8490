"""What can be said of a code and a channel without simulating, and how sure each fact is."""

import contextlib
import dataclasses
import math
from typing import Any

import numpy as np

from barrierlab.analysis.capacity import (
    EXACT_GAP_BITS,
    blahut_arimoto,
    finite_length_limit,
    half_zero_rate,
)
from barrierlab.analysis.devices import device_summary, tails_of
from barrierlab.analysis.distance import sent_distance
from barrierlab.analysis.evolution.thresholds import quick_evolution
from barrierlab.analysis.evolution.validity import SHORTEST_REPRESENTED
from barrierlab.analysis.floors import floor_of
from barrierlab.analysis.guarantees import constituents, guarantees, meets_proposition_1
from barrierlab.analysis.puncturing import lost_dimensions
from barrierlab.analysis.random_coding import achievable_bits
from barrierlab.analysis.transitions import (
    checked_transitions,
    erasure_probability,
    makes_only_barrier_errors,
)
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.declarations import is_memoryless
from barrierlab.core.discrete import gives_symbols, hard_transitions, is_discrete
from barrierlab.core.mapping import MappedCode
from barrierlab.core.state import has_state
from barrierlab.errors import InputError

_MAX_PAIRS_CHECKED = 16
_FLOOR_KINDS = {"exact": "upper_bound", "estimate": "approximation", "lower_bound": "lower_bound"}


def code_summary(code: Code) -> dict[str, Any]:
    """The size, distances and guarantees of a code as it is sent, with JSON values.

    Under `kinds`, each number is "exact", a "lower_bound" or an "approximation".
    """
    sent = code.n - len(code.punctured)
    parts = {role: _part(role, part) for role, part in constituents(code).items()}
    lost = sum(part["lost_dimensions"] for part in parts.values())
    bits = code.bits_per_word
    if lost:
        bits = (code.message_length - lost) * math.log2(code.alphabet)
    pairs, distance = guarantees(code), _hamming_distance(code, parts)
    rate_kind = "approximation" if code.bits_per_word_error else "exact"
    promises = ("guarantees", "corrects_errors", "corrects_erasures")
    summary: dict[str, Any] = {
        "n": code.n,
        "punctured": len(code.punctured),
        "alphabet": code.alphabet,
        "bits_per_word": bits,
        "bits_per_word_error": code.bits_per_word_error,
        "rate": bits / sent,
        "payload_bits": (code.message_alphabet ** (code.message_length - lost)).bit_length() - 1,
        "guarantees": [list(pair) for pair in pairs],
        "corrects_errors": (distance - 1) // 2 if distance else None,
        "corrects_erasures": distance - 1 if distance else None,
        "proposition_1": None,
        "constituents": parts,
        "kinds": {"bits_per_word": rate_kind, "rate": rate_kind, "payload_bits": "exact"}
        | dict.fromkeys(promises, "lower_bound"),
    }
    if isinstance(code, BarrierCode):
        summary["symbol_frequencies"] = code.census.symbol_frequencies.tolist()
        summary["kinds"]["symbol_frequencies"] = "approximation"
        if len(pairs) <= _MAX_PAIRS_CHECKED:
            with contextlib.suppress(InputError):
                met = all(meets_proposition_1(code, down=down, up=up) for down, up in pairs)
                summary["proposition_1"] = met
    return summary


def _part(role: str, part: ConstituentCode) -> dict[str, Any]:
    distance, lost = sent_distance(part), lost_dimensions(part.checks, part.punctured.tolist())
    return {
        "config": describe(role, part),
        "n": part.n,
        "sent": part.n - len(part.punctured),
        "k": part.k - lost,
        "lost_dimensions": lost,
        "field": part.alphabet,
        "distance": distance.value if part.k else None,
        "distance_is_exact": distance.exact,
    }


def _hamming_distance(code: Code, parts: dict[str, dict[str, Any]]) -> int:
    """A lower bound: two barrier words differ in their indicator or else their residual words."""
    if isinstance(code, MappedCode):
        return code.least_distance
    if not parts.keys() - {"indicator"}:
        return 1
    distances = (part["distance"] for part in parts.values() if part["distance"] is not None)
    return min(distances, default=code.n - len(code.punctured) + 1)


def channel_summary(
    channel: Channel, code: Code, *, bler: float, reads: int | None = None
) -> dict[str, Any]:
    """The limits of a channel, with JSON values; none if it has no matrix, or a state with memory.

    Under `kinds`, each number is "exact", a "lower_bound", an "upper_bound" or an "approximation".
    """
    channel.prepare(code)
    transitions = channel.transition_matrix(code)
    model = channel_model(channel, code)
    if model == "state":
        facts = device_summary(channel, code, reads) | {"kinds": {}, "channel_model": model}
        if transitions is not None:
            facts["only_barrier_errors"] = _only_barrier_errors(channel, code, transitions)
        return facts | dict.fromkeys(("best_reads_capacity", "best_levels_capacity"))
    if transitions is None:
        return device_summary(channel, code, reads) | {"kinds": {}}
    matrix = checked_transitions(transitions)
    best, ceiling = blahut_arimoto(matrix)
    sent = code.n - len(code.punctured)
    limit = finite_length_limit(matrix, n=sent, bler=bler)
    converged = ceiling - best.bits <= EXACT_GAP_BITS
    kinds = {
        "capacity": "exact" if converged else "lower_bound",
        "best_inputs": "exact" if converged else "approximation",
        "half_zero_rate": "exact",
        "normal_approximation": limit.kind,
        "converse": "upper_bound",
        "achievable": "lower_bound",
    }
    long = _for_long_codes(channel, code)
    if "evolution" in long:
        kinds["evolution"] = "approximation"
    if model != "exact":
        kinds = dict.fromkeys(kinds, "approximation")
    if long:
        kinds["counted_floor"] = _FLOOR_KINDS[long["counted_floor_kind"]]
    is_simulated = model in ("exact", "estimated")
    return {
        **device_summary(channel, code, reads),
        **long,
        "channel_model": model,
        "only_barrier_errors": _only_barrier_errors(channel, code, matrix),
        "erasure_probability": _erasure_probability(matrix) if is_simulated else None,
        "capacity": best.bits,
        "best_inputs": best.inputs.tolist(),
        "half_zero_rate": half_zero_rate(matrix),
        "normal_approximation": limit.bits,
        # A code may well pass the converse of a channel that only stands in for this one.
        "converse": limit.converse if model != "stand_in" else None,
        "achievable": achievable_bits(matrix, n=sent, bler=bler) if model != "stand_in" else None,
        "kinds": kinds,
    }


def _for_long_codes(channel: Channel, code: Code) -> dict[str, Any]:
    """Density evolution says little about a short code."""
    facts: dict[str, Any] = {}
    parts = list(constituents(code).values())
    if code.n < SHORTEST_REPRESENTED or not (parts and is_memoryless(channel, code)):
        return facts
    facts |= floor_of(code, channel, code.symbol_frequencies).to_dict()
    if parts[0].suits_belief_propagation:
        with contextlib.suppress(InputError):
            facts["evolution"] = dataclasses.asdict(quick_evolution(code, channel))
            del facts["evolution"]["errors"]
    return facts


def channel_model(channel: Channel, code: Code) -> str:
    """What the matrix is to the channel: "exact", "estimated", "quantised" or a "stand_in".

    That of a channel whose "state" is memory is only a mean.
    """
    if not is_memoryless(channel, code):
        return "state" if has_state(channel) else "stand_in"
    if tails_of(channel):
        return "estimated"
    return "quantised" if channel.real_outputs else "exact"


def _erasure_probability(matrix: np.ndarray) -> float | None:
    """ε, if the channel has an output for erasures, and delivers no wrong symbol."""
    size = len(matrix)
    erases = matrix.shape[1] > size and not (matrix[:, :size] * (1 - np.eye(size))).any()
    return erasure_probability(matrix) if erases else None


def _only_barrier_errors(channel: Channel, code: Code, matrix: np.ndarray) -> bool:
    if is_discrete(channel):
        return makes_only_barrier_errors(hard_transitions(channel, code))
    symbols_out = gives_symbols(channel, code) and matrix.shape[1] >= len(matrix)
    return symbols_out and makes_only_barrier_errors(matrix)
