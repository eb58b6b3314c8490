"""A code as density evolution sees it: its layers, and how often its columns hold each symbol."""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.analysis.evolution.validity import objection_to_graph
from barrierlab.core.as_sent import hides_bits
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.errors import InputError

_FEW_CHECKS = 0.1  # of the indicator's: a residual layer this small hardly moves the threshold
_SAMPLED_WORDS, _WORDS_A_GROUP = 32, 8


class NotRepresentedError(Exception):
    """Density evolution can say nothing of a code. The message is the reason."""


class Part(NamedTuple):
    """One layer of a code: its role, its matrix, and the value that each symbol has in it."""

    role: str
    checks: ParityChecks
    values: np.ndarray


def parts_of(code: Code) -> list[Part]:
    """A code's layers, with the indicator first."""
    symbols = np.arange(code.alphabet)
    if isinstance(code, ConstituentCode):
        return [Part("parity-check", each.checks, symbols % each.alphabet) for each in code.factors]
    if not isinstance(code, BarrierCode) or code.residual_code is None:
        raise InputError("density evolution needs one residual matrix for all supports")
    digits, factors = np.maximum(symbols - 1, 0), code.residual_code.factors
    parts = [Part("residual", each.checks, digits % each.alphabet) for each in factors]
    if code.indicator_code:
        parts.insert(0, Part("indicator", code.indicator_code.checks, np.minimum(symbols, 1)))
    return parts


def evolved_parts(code: Code) -> tuple[list[Part], list[Part]]:
    """The layers to evolve, and those to leave out."""
    if hides_bits(code):
        raise NotRepresentedError("the indicator code has punctured bits; evolve that code alone")
    parts = parts_of(code)
    evolved, left_out, first = [], [], parts[0]
    for part in parts:
        is_second = first.role == "indicator" and part is not first
        has_few_checks = part.checks.shape[0] <= _FEW_CHECKS * first.checks.shape[0]
        objection = objection_to_graph(part.checks)
        if is_second and (part.checks.is_dense or (objection and has_few_checks)):
            left_out.append(part)
        elif objection:
            raise NotRepresentedError(f"the {part.role} matrix {objection}")
        else:
            evolved.append(part)
    return evolved, left_out


def column_groups(code: Code) -> list[tuple[np.ndarray, np.ndarray]]:
    """The columns that are sent, in groups, each with its symbol frequencies.

    A shaped code has few zeros in its message positions and half in the others, and the two often
    differ in weight. So its columns are grouped by their zeros in a sample of words.
    """
    sent = np.setdiff1d(np.arange(code.n), code.punctured)
    if not (isinstance(code, BarrierCode) and code.shaped):
        return [(sent, code.symbol_frequencies)]
    messages = np.random.default_rng(0).integers(2, size=(_SAMPLED_WORDS, code.payload_bits))
    words = code.encode(messages)
    ranks, groups = np.count_nonzero(words[:, sent] == 0, axis=0) // _WORDS_A_GROUP, []
    for rank in np.unique(ranks):
        columns = sent[ranks == rank]
        counts = np.bincount(words[:, columns].ravel(), minlength=code.alphabet)
        groups.append((columns, counts / counts.sum()))
    return groups
