"""The contracts of constituent codes and barrier codes."""

import dataclasses
import math
import pickle
from collections.abc import Callable

import numpy as np

from barrierlab.algebra import ERASED, SystematicEncoder, weight_enumerator
from barrierlab.algebra.light_words import light_supports
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_decoder
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.enumeration import all_codewords
from barrierlab.core.mapping import MappedCode
from barrierlab.errors import InputError
from barrierlab.testing.contract import FRAMES, SIGMAS, are_laws, contract, require, same, seeded

_LISTED_CODEWORDS = 4096


def check_constituent_code(code: ConstituentCode) -> None:
    """Check a linear code against its own matrix. Only a small code's distance is fully checked.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_constituent_code(bl.make_code("hamming"))
    """
    if isinstance(code, ConstituentCode) and len(code.factors) > 1:
        for factor in code.factors:
            check_constituent_code(factor)
        return
    with contract(code, ConstituentCode):
        checks = code.checks
        require(checks.n == code.n, f"claims n={code.n}, but its matrix has {checks.n} columns")
        k = len(SystematicEncoder(checks).message_positions)
        require(k == code.k, f"claims k={code.k}, but its matrix gives {k}")
        words = _check_code(code)
        require(checks.satisfied_by(words).all(), "made a word that fails its checks")
        mixed = _damaged(words, code.alphabet)
        alike = np.array_equal(code.contains(mixed), checks.satisfied_by(mixed))
        require(alike, "has a `contains` that disagrees with its matrix")
        shown = np.array_equal(words[:, code.message_positions], code.recover(words))
        require(shown, "does not show its messages at `message_positions`")
        if k == 0:
            return
        try:
            weights, complete = np.flatnonzero(weight_enumerator(checks)), True
        except InputError:
            sparse = code.encode(np.eye(min(k, FRAMES), k, dtype=np.int16))
            weights, complete = np.count_nonzero(np.vstack([words, sparse]), axis=1), False
            if known := code.known_distance():
                lighter = light_supports(checks, known.value - 1, 1)
                weights = np.array([*weights, *map(len, lighter)])
        declared = code.known_weights() if complete else None
        if declared is not None:
            alike = all(a == b for a, b in zip(declared, weight_enumerator(checks), strict=False))
            require(alike, "has `known_weights` that differ from its weight enumerator")
        least = weights[weights > 0].min()
        for value, exact in filter(None, (code.known_distance(), code.distance)):
            true = value == least if exact and complete else value <= least
            require(true, f"claims distance {value}, but the least weight found is {least}")


def check_barrier_code(code: BarrierCode | MappedCode) -> None:
    """Check a barrier or mapped code. Up to 4,096 words, membership and prior are fully checked.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_barrier_code(bl.make_code("guaranteed", n=7, down=1, up=0))
    """
    if isinstance(code, MappedCode):
        with contract(code, MappedCode):
            _check_code(code)
        return
    with contract(code, BarrierCode):
        some = code.indicator_code.draw(FRAMES, seeded()) if code.indicator_code else None
        order = None if some is None else code.residual_order(some)
        if order is not None:
            require(code.residual_code is None, "has both `residual_code` and `residual_order`")
            whole = same(np.sort(order), np.tile(np.arange(code.n), (FRAMES, 1)))
            require(whole, "has a `residual_order` that is not a permutation for each support")
        words = _check_code(code)
        supports, messages = code.split(words)
        indicator = code.indicator_code
        allowed = indicator.contains(supports) if indicator else supports
        require(allowed.all(), "made a word whose zeros the indicator code does not allow")
        rebuilt = code.compose(supports, np.maximum(messages, 0))
        require(np.array_equal(rebuilt, words), "does not `compose` what it has `split`")
        fewest = [code.fewest_residual_symbols(int(weight)) for weight in supports.sum(axis=1)]
        held = code.dimensions(supports)
        bounded = ((fewest <= held) & (held <= code.most_residual_symbols)).all()
        require(bounded, "has a support outside its fewest and most residual symbols")


def _check_code(code: Code) -> np.ndarray:
    """What holds for every code. Returns some codewords."""
    anew = dataclasses.replace(code)
    require(anew.matrices == code.matrices, "built other matrices from the same options")
    shape = FRAMES, code.message_length
    messages = seeded().integers(code.message_alphabet, size=shape, dtype=np.int16)
    encoded, drawn = _on_rows(code.encode, messages), code.draw(4 * FRAMES, seeded())
    empty = code.draw(0, seeded())
    for words, frames in ((encoded, FRAMES), (drawn, 4 * FRAMES), (empty, 0)):
        formed = (words.shape, words.dtype) == ((frames, code.n), np.int16)
        require(formed, f"made {words.dtype} words of shape {words.shape}, not int16 (frames, n)")
    for copy in (anew, pickle.loads(pickle.dumps(code))):
        same = np.array_equal(copy.draw(len(drawn), seeded()), drawn)
        require(same, "used randomness other than the `rng` it was given")
    words = np.vstack([encoded, drawn])
    require(_on_rows(code.contains, words).all(), "made a word that it does not contain")
    recovered = np.array_equal(_on_rows(code.recover, encoded), messages)
    require(recovered, "did not recover the messages that it encoded")
    holed = np.where(np.arange(code.n) == 0, np.int16(ERASED), words)
    require(not code.contains(holed).any(), "contains a word with an erasure")
    named = len(np.unique(_on_rows(code.information, drawn), axis=0))
    require(named == len(np.unique(drawn, axis=0)), "gave two words the same `information`")

    bits = _on_rows(code.log_prior, drawn) / -math.log(2)
    spread = bits.std() / len(bits) ** 0.5 + code.bits_per_word_error
    true = abs(bits.mean() - code.bits_per_word) <= SIGMAS * spread + 0.1
    require(
        true,
        f"claims {code.bits_per_word:g} bits per word, but its prior has {bits.mean():g}",
    )
    sent = code.n - len(code.punctured)
    require(
        math.isclose(code.rate * sent, code.bits_per_word),
        "has a `rate` other than `bits_per_word` over the symbols that are sent",
    )
    _check_against_listing(code, words)
    for name in (code.usual_decoder, code.usual_erasure_decoder):
        make_decoder(name).prepare(code)
    return words


def _check_against_listing(code: Code, words: np.ndarray) -> None:
    try:
        listing = all_codewords(code, limit=_LISTED_CODEWORDS)
    except InputError:
        return
    places = {word.tobytes(): place for place, word in enumerate(listing)}

    def places_of(batch: np.ndarray) -> np.ndarray:
        return np.array([places.get(word.tobytes(), -1) for word in batch])

    require(len(places) == len(listing), "made one word from two messages")
    mixed = _damaged(words, code.alphabet)
    alike = np.array_equal(code.contains(mixed), places_of(mixed) >= 0)
    require(alike, "has a `contains` that disagrees with the words that it makes")
    prior = np.exp(code.log_prior(listing))
    require(are_laws(prior), f"has a prior that adds up to {prior.sum():g}")
    drawn = places_of(code.draw(20_000, seeded(1)))
    require(drawn.min() >= 0, "drew a word that no message gives")
    expected = len(drawn) * prior
    chi_square = ((np.bincount(drawn, minlength=len(prior)) - expected) ** 2 / expected).sum()
    sigma = math.sqrt((2 + 1 / expected).sum())
    require(
        chi_square <= len(prior) + SIGMAS * (sigma + 2),
        "draws words with other probabilities than `log_prior` gives",
    )


def _on_rows(method: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """The result of a code's method, which must treat each row alone and leave it as it is."""
    name, given = f"`{method.__name__}`", rows.copy()
    result = np.array(method(given))
    require(np.array_equal(given, rows), f"wrote into the input of {name}")
    for part in (slice(None, None, -1), slice(1), slice(0)):
        alike = same(method(rows[part].copy()), result[part])
        require(alike, f"has an answer of {name} that depends on the rest of the batch")
    return result


def _damaged(words: np.ndarray, alphabet: int) -> np.ndarray:
    """The words, with about one symbol of each drawn anew."""
    rng = seeded(2)
    others = rng.integers(alphabet, size=words.shape, dtype=np.int16)
    return np.where(rng.random(words.shape) * words.shape[1] < 1.5, others, words)
