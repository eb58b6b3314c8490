"""Decoding of the residual word, for each way that a barrier code may define it."""

from collections.abc import Callable

import numpy as np

from barrierlab import (
    BarrierCode,
    ConstituentCode,
    Decoded,
    Decoder,
    Received,
    make_code,
    make_decoder,
)
from barrierlab.algebra import (
    ERASED,
    ParityChecks,
    factor_fields,
    field_tables,
    from_residues,
    null_space,
    to_residues,
)

_MOST_FILLINGS = 256
_SYMBOLS_AT_ONCE = 2**22


def factor_decoding(
    code: BarrierCode, choose: Callable[[ConstituentCode], Decoder]
) -> Callable[..., Decoded]:
    """The function that decodes residual words, with a decoder for each factor of the parent code.

    It takes the words, their supports and their log-likelihoods, without which they are certain.
    """
    assert code.parent_residual_code
    fields = code.residual_bases
    decoders = [choose(each).prepare(each) for each in code.parent_residual_code.factors]

    def decode(known: np.ndarray, supports: np.ndarray, logs: np.ndarray | None = None) -> Decoded:
        order = residual_order(code, supports)
        if order is not None:
            known = np.take_along_axis(known, order, 1)
            logs = None if logs is None else np.take_along_axis(logs, order[..., None], 1)
        parts = zip(decoders, to_residues(known, fields), fields, strict=True)
        filled = [decoder(_in_field(part, logs, q)) for decoder, part, q in parts]
        words = from_residues([each.words for each in filled], fields)
        success = np.all([each.success for each in filled], axis=0)
        return Decoded(words=words if order is None else put_back(words, order), success=success)

    return decode


def _in_field(residues: np.ndarray, logs: np.ndarray | None, field: int) -> Received:
    """A residue's likelihood is the sum of those of the symbols that have it."""
    if logs is None:
        return Received.certain(residues, field)
    by_residue = logs.reshape(*residues.shape, logs.shape[2] // field, field)
    return Received(residues, log_likelihoods=np.logaddexp.reduce(by_residue, axis=2))


def residual_order(code: BarrierCode, supports: np.ndarray) -> np.ndarray | None:
    """The code's `residual_order`, for supports whose erased bits count as 1."""
    return None if code.residual_code else code.residual_order(np.abs(supports))


def put_back(words: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Undo `np.take_along_axis(words, order, 1)`."""
    result = np.empty_like(words)
    np.put_along_axis(result, order, words, 1)
    return result


def fill_by_support(
    code: BarrierCode, decoder: Decoder | None, known: np.ndarray, supports: np.ndarray
) -> Decoded:
    """Fill through `contains_residual` and `encode_residual`, which see indicator words alone."""
    words, base = known.copy(), code.alphabet - 1
    usable = np.ones(len(words), bool)
    if code.indicator_code:
        usable = code.indicator_code.contains(supports)
    erasures = (known == ERASED).sum(axis=1)
    for count in np.unique(erasures[usable & (erasures > 0)]).tolist():
        frames = np.flatnonzero(usable & (erasures == count))
        if decoder is None and base**count <= _MOST_FILLINGS:
            step = 1 + _SYMBOLS_AT_ONCE // (base**count * code.n)
            for some in np.split(frames, range(step, len(frames), step)):
                words[some] = _try_all(code, known[some], supports[some], count)
        else:
            solver = decoder or make_decoder("gaussian")
            for frame in frames:
                words[frame] = _solve(code, solver, known[frame], supports[frame])
    success = usable & (words != ERASED).all(axis=1)
    if success.any():
        success[success] = code.contains_residual(supports[success], words[success])
    return Decoded(words=words, success=success)


def _try_all(code: BarrierCode, known: np.ndarray, supports: np.ndarray, count: int) -> np.ndarray:
    """Try every filling of `count` erasures, and keep the symbols that the allowed ones share."""
    base = code.alphabet - 1
    fillings = np.arange(base**count)[:, None] // base ** np.arange(count) % base
    trials = known.repeat(len(fillings), axis=0)
    trials[trials == ERASED] = np.tile(fillings.ravel(), len(known))
    allowed = np.asarray(code.contains_residual(supports.repeat(len(fillings), axis=0), trials))
    allowed = allowed.reshape(len(known), -1, 1)
    lowest = np.where(allowed, fillings, base).min(axis=1)
    highest = np.where(allowed, fillings, ERASED).max(axis=1)
    words = known.copy()
    words[known == ERASED] = np.where(lowest == highest, lowest, ERASED).ravel()
    return words


def _solve(
    code: BarrierCode, decoder: Decoder, known: np.ndarray, support: np.ndarray
) -> np.ndarray:
    """Decode one word in its support's own code, which is taken to be linear, or a coset."""
    fields, width = factor_fields(code.alphabet - 1), code.most_residual_symbols
    # The message 0 gives the coset's offset, and the unit messages a generator.
    messages = np.eye(int(code.dimensions([support])[0]) + 1, width, k=-1, dtype=np.int16)
    words = code.encode_residual(np.tile(support, (len(messages), 1)), messages).words
    parts = zip(fields, to_residues(words, fields), to_residues(known, fields), strict=True)
    return from_residues([_solve_in_field(decoder, *part) for part in parts], fields)


def _solve_in_field(
    decoder: Decoder, base: int, words: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """Fill `known` in the smallest coset of a linear code that holds `words`."""
    field = field_tables(base)
    offset, minus_offset = words[0], field.negative[words[0]]
    checks = null_space(ParityChecks.of(field.add[words, minus_offset], field=base))
    shifted = np.where(known == ERASED, ERASED, field.add[known, minus_offset])
    decode = decoder.prepare(make_code("matrix", entries=checks, field=base))
    found = decode(Received.certain([shifted], base))
    return np.where(found.words[0] == ERASED, ERASED, field.add[found.words[0], offset])
