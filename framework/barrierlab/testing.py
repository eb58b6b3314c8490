"""The contract of each kind of plugin, as checks to call from a test.

Each check raises an `AssertionError` that names the plugin and the promise that it broke. The
checks are seeded, and the statistical ones allow five standard deviations.
"""

import contextlib
import dataclasses
import inspect
import math
import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from barrierlab.algebra import ERASED, SystematicEncoder, weight_enumerator
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode, Shortened
from barrierlab.core.decoder import Decoder
from barrierlab.core.enumeration import all_codewords
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import BarrierlabError, InputError

__all__ = ["check_barrier_code", "check_channel", "check_constituent_code", "check_decoder"]

_FRAMES = 67  # several sets of lanes, and one that is not full
_NOISY_SYMBOLS = 400_000
_LISTED_CODEWORDS = 4096
_SIGMAS = 5
_POSTERIOR_BINS = (0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)


def check_decoder(decoder: Decoder, code: Code, channel: Channel) -> None:
    """Check a decoder, and its posteriors and lists if it has them, on a code that it suits.

    Choose a channel so noisy that some frames are decoded and some are not.

    Args:
        decoder: The decoder to check.
        code: A code that it suits.
        channel: Makes the frames to decode.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
        >>> testing.check_decoder(bl.make_decoder("syndrome"), code, channel)
    """
    with _contract(decoder, Decoder) as twin:
        sent = code.draw(_FRAMES, _rng())
        noisy = channel.prepare(code).transmit(sent, _rng(1))
        if np.array_equal(noisy.symbols, sent):
            raise ValueError("the channel made no error, so nothing is checked; use a noisier one")
        batches = noisy, noisy.erased(np.arange(0, code.n, 7))
        for soft in (False, True)[: 1 + decoder.gives_posteriors]:
            decode, other = (each.prepare(code, posteriors=soft) for each in (decoder, twin))
            for batch in batches:
                found = _repeatable_answer(decode, other, batch)
                claimed = code.contains(found.words[found.success])
                _require(claimed.all(), "reported success for a word that is no codeword")
                _require(found.iterations.min() >= 0, "counted fewer than 0 iterations")
                if soft:
                    _require(_are_laws(found.posteriors), "gave posteriors that do not add up to 1")
            clean = decode(Received.certain(sent, code.alphabet))
            kept = clean.success.all() and np.array_equal(clean.words, sent)
            _require(kept, "did not return codewords that arrived with certainty")
        if isinstance(code, ConstituentCode) and decoder.reaches_distance(code):
            found = decode(_damaged_within(sent, code.alphabet, code.d))
            reached = found.success.all() and np.array_equal(found.words, sent)
            _require(reached, f"claims to reach the distance {code.d}, but failed within it")
        if decoder.gives_lists:
            lister, other_lister = (each.prepare_list(code, 4) for each in (decoder, twin))
            for batch in batches:
                listed = _repeatable_answer(lister, other_lister, batch)
                members = code.contains(listed.words[listed.valid])
                _require(members.all(), "listed a word that is no codeword")


def _repeatable_answer(
    decode: Callable[..., Any], twin: Callable[..., Any], batch: Received
) -> Any:
    def inputs() -> list[np.ndarray]:
        binary = [batch.llrs] if batch.alphabet == 2 else []
        return [array.copy() for array in (batch.symbols, batch.log_likelihoods, *binary)]

    def agrees(answer: Any, frames: Any) -> bool:
        fields = vars(answer).items()
        return all(a is None or _same(a, saved[name][frames]) for name, a in fields)

    before, everything = inputs(), slice(None)
    first = decode(batch)
    saved = {name: np.copy(array) for name, array in vars(first).items()}
    _require(all(map(np.array_equal, before, inputs())), "wrote into its input")
    _require(agrees(twin(batch), everything), "gave another answer when prepared a second time")
    _require(agrees(decode(batch), everything), "gave another answer when called a second time")
    for frames in (_rng().permutation(len(batch)), slice(5, 22), slice(0, 1), slice(-1, None)):
        alike = agrees(decode(batch[frames]), frames)
        _require(agrees(first, everything), "overwrote an earlier answer; return new arrays")
        _require(alike, "gave a frame another answer among other neighbours")
    return first


def check_channel(channel: Channel, code: Code) -> None:
    """Check a channel: above all, that its likelihoods fit its noise.

    Args:
        channel: The channel to check.
        code: A code that it can carry.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_channel(bl.make_channel("bsc"), bl.make_code("hamming"))
    """
    with _contract(channel, Channel) as twin:
        link = channel.prepare(code)
        # Shuffled, so that every position has the same law of symbols.
        sent = _rng().permuted(code.draw(max(200, _NOISY_SYMBOLS // code.n), _rng()), axis=1)
        original = sent.copy()
        outputs = link.corrupt(sent, _rng(1))
        saved = outputs.copy()
        link.corrupt(sent, _rng(2))
        _require(np.array_equal(outputs, saved), "overwrote earlier outputs; return a new array")
        received = link.receive(outputs)
        intact = np.array_equal(sent, original) and np.array_equal(outputs, saved)
        _require(intact, "wrote into its input")
        again = twin.prepare(code).corrupt(sent, _rng(1))
        _require(np.array_equal(again, saved), "used randomness other than the `rng` it was given")
        few = link.receive(outputs[3:6]).log_likelihoods
        _require(_same(few, received.log_likelihoods[3:6]), "read a frame by its neighbours")
        _require(len(link.transmit(sent[:0], _rng())) == 0, "mishandled an empty batch")
        if channel.erases_only:
            right = (received.symbols == sent) | (received.symbols == ERASED)
            _require(right.all(), "sets `erases_only`, but changed a symbol")
        carried = np.setdiff1d(np.arange(code.n), code.punctured)
        logs = received.log_likelihoods[:, carried]
        _check_likelihoods(sent[:, carried], logs, channel.transition_matrix(code))


def _check_likelihoods(sent: np.ndarray, logs: np.ndarray, transitions: np.ndarray | None) -> None:
    """Of the symbols given a posterior near x, a share x must be the ones that were sent."""
    is_sent = sent[..., None] == np.arange(logs.shape[2])
    _require(np.isfinite(logs[is_sent]).all(), "called the symbol that was sent impossible")
    prior = is_sent.mean(axis=(0, 1))
    posteriors = np.exp(logs - logs.max(axis=2, keepdims=True)) * prior
    posteriors /= posteriors.sum(axis=2, keepdims=True)
    frames, bins = len(sent), len(_POSTERIOR_BINS) + 1
    for symbol in range(len(prior)):
        chance = posteriors[..., symbol].ravel()
        cell = np.arange(frames).repeat(sent.shape[1]) * bins + np.digitize(chance, _POSTERIOR_BINS)
        excess, variance = (
            np.bincount(cell, weights, frames * bins).reshape(frames, bins)
            for weights in (is_sent[..., symbol].ravel() - chance, chance * (1 - chance))
        )
        # The spread between frames covers a channel with memory.
        sigma = np.sqrt(np.maximum(variance.sum(axis=0), frames * excess.var(axis=0)))
        fits = (abs(excess.sum(axis=0)) <= _SIGMAS * (sigma + 1)).all()
        _require(fits, f"gave likelihoods of the symbol {symbol} that do not match its noise")
    if transitions is not None:
        matrix = np.asarray(transitions, np.float64)
        shaped = matrix.ndim == 2 and len(matrix) == len(prior) and _are_laws(matrix)
        _require(shaped, "gave a transition matrix that is not a law of outputs for each symbol")
        joint = prior[:, None] * matrix
        symbols, outputs = np.nonzero(joint)
        mass = joint[symbols, outputs]
        stated = -(mass * np.log(mass / joint.sum(axis=0)[outputs])).sum()
        seen = -np.log(posteriors[is_sent]).reshape(sent.shape).mean(axis=1)
        # Both are H(sent | output) in nats. The constant leaves room for a quantisation.
        fits = abs(seen.mean() - stated) <= _SIGMAS * seen.std() / math.sqrt(frames) + 0.003
        _require(fits, "gave a transition matrix that does not match its noise")


def check_constituent_code(code: ConstituentCode) -> None:
    """Check a linear code against its own matrix. Only a small code's distance is fully checked.

    Args:
        code: The code to check.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_constituent_code(bl.make_code("hamming"))
    """
    with _contract(code, ConstituentCode):
        checks = code.checks
        _require(checks.n == code.n, f"claims n={code.n}, but its matrix has {checks.n} columns")
        k = len(SystematicEncoder(checks).message_positions)
        _require(k == code.k, f"claims k={code.k}, but its matrix gives {k}")
        words = _check_code(code)
        _require(checks.satisfied_by(words).all(), "made a word that fails its checks")
        mixed = _damaged(words, code.alphabet)
        alike = np.array_equal(code.contains(mixed), checks.satisfied_by(mixed))
        _require(alike, "has a `contains` that disagrees with its matrix")
        shown = np.array_equal(words[:, code.message_positions], code.recover(words))
        _require(shown, "does not show its messages at `message_positions`")
        if k == 0:
            return
        try:
            weights, complete = np.flatnonzero(weight_enumerator(checks)), True
        except InputError:
            sparse = code.encode(np.eye(min(k, _FRAMES), k, dtype=np.int16))
            weights, complete = np.count_nonzero(np.vstack([words, sparse]), axis=1), False
        least = weights[weights > 0].min()
        for value, exact in filter(None, (code.known_distance(), code.distance)):
            true = value == least if exact and complete else value <= least
            _require(true, f"claims distance {value}, but the least weight found is {least}")


def check_barrier_code(code: BarrierCode) -> None:
    """Check a barrier code. With up to 4,096 codewords, membership and prior are fully checked.

    Args:
        code: The code to check.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_barrier_code(bl.make_code("guaranteed", n=7, down=1, up=0))
    """
    with _contract(code, BarrierCode):
        some = code.indicator_code.draw(_FRAMES, _rng()) if code.indicator_code else None
        if some is not None and (order := code.residual_order(some)) is not None:
            _require(code.residual_code is None, "has both `residual_code` and `residual_order`")
            whole = _same(np.sort(order), np.tile(np.arange(code.n), (_FRAMES, 1)))
            _require(whole, "has a `residual_order` that is not a permutation for each support")
        words = _check_code(code)
        supports, messages = code.split(words)
        indicator = code.indicator_code
        allowed = indicator.contains(supports) if indicator else supports
        _require(allowed.all(), "made a word whose zeros the indicator code does not allow")
        rebuilt = code.compose(supports, np.maximum(messages, 0))
        _require(np.array_equal(rebuilt, words), "does not `compose` what it has `split`")
        fewest = [code.fewest_residual_symbols(int(weight)) for weight in supports.sum(axis=1)]
        held = code.dimensions(supports)
        bounded = ((fewest <= held) & (held <= code.most_residual_symbols)).all()
        _require(bounded, "has a support outside its fewest and most residual symbols")


def _check_code(code: Code) -> np.ndarray:
    """What holds for every code. Returns some codewords."""
    anew = dataclasses.replace(code)
    _require(anew.matrices == code.matrices, "built other matrices from the same options")
    shape = _FRAMES, code.message_length
    messages = _rng().integers(code.message_alphabet, size=shape, dtype=np.int16)
    encoded, drawn = _on_rows(code.encode, messages), code.draw(4 * _FRAMES, _rng())
    empty = code.draw(0, _rng())
    for words, frames in ((encoded, _FRAMES), (drawn, 4 * _FRAMES), (empty, 0)):
        formed = (words.shape, words.dtype) == ((frames, code.n), np.int16)
        _require(formed, f"made {words.dtype} words of shape {words.shape}, not int16 (frames, n)")
    for copy in (anew, pickle.loads(pickle.dumps(code))):
        same = np.array_equal(copy.draw(len(drawn), _rng()), drawn)
        _require(same, "used randomness other than the `rng` it was given")
    words = np.vstack([encoded, drawn])
    _require(_on_rows(code.contains, words).all(), "made a word that it does not contain")
    recovered = np.array_equal(_on_rows(code.recover, encoded), messages)
    _require(recovered, "did not recover the messages that it encoded")
    holed = np.where(np.arange(code.n) == 0, np.int16(ERASED), words)
    _require(not code.contains(holed).any(), "contains a word with an erasure")
    named = len(np.unique(_on_rows(code.information, drawn), axis=0))
    _require(named == len(np.unique(drawn, axis=0)), "gave two words the same `information`")

    bits = _on_rows(code.log_prior, drawn) / -math.log(2)
    spread = bits.std() / len(bits) ** 0.5 + code.bits_per_word_error
    true = abs(bits.mean() - code.bits_per_word) <= _SIGMAS * spread + 0.1
    _require(true, f"claims {code.bits_per_word:g} bits a word, but its prior has {bits.mean():g}")
    sent = code.n - len(code.punctured)
    _require(math.isclose(code.rate * sent, code.bits_per_word), "has a rate that is not its own")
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

    _require(len(places) == len(listing), "made one word from two messages")
    mixed = _damaged(words, code.alphabet)
    alike = np.array_equal(code.contains(mixed), places_of(mixed) >= 0)
    _require(alike, "has a `contains` that disagrees with the words that it makes")
    prior = np.exp(code.log_prior(listing))
    _require(_are_laws(prior), f"has a prior that adds up to {prior.sum():g}")
    drawn = places_of(code.draw(20_000, _rng(1)))
    _require(drawn.min() >= 0, "drew a word that no message gives")
    expected = len(drawn) * prior
    chi_square = ((np.bincount(drawn, minlength=len(prior)) - expected) ** 2 / expected).sum()
    sigma = math.sqrt((2 + 1 / expected).sum())
    _require(chi_square <= len(prior) + _SIGMAS * (sigma + 2), "does not draw by its prior")


def _on_rows(method: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """The result of a code's method, which must treat each row alone and leave it as it is."""
    name, given = f"`{method.__name__}`", rows.copy()
    result = np.array(method(given))
    _require(np.array_equal(given, rows), f"wrote into the input of {name}")
    for part in (slice(None, None, -1), slice(1), slice(0)):
        alike = _same(method(rows[part].copy()), result[part])
        _require(alike, f"has an answer of {name} that depends on the rest of the batch")
    return result


def _damaged(words: np.ndarray, alphabet: int) -> np.ndarray:
    """The words, with about one symbol of each drawn anew."""
    rng = _rng(2)
    others = rng.integers(alphabet, size=words.shape, dtype=np.int16)
    return np.where(rng.random(words.shape) * words.shape[1] < 1.5, others, words)


def _damaged_within(words: np.ndarray, alphabet: int, distance: int) -> Received:
    """The words with f erasures and as many errors e as 2e + f < distance allows."""
    rng = _rng(3)
    ranks, erasures = rng.random(words.shape).argsort(axis=1), np.arange(len(words))[:, None] % 3
    wrong = (words + rng.integers(1, alphabet, words.shape)) % alphabet
    symbols = np.where(ranks < (distance - 1 + erasures) // 2, wrong, words)
    symbols[ranks < np.minimum(erasures, distance - 1)] = ERASED
    return Received(symbols, table=4 * np.eye(alphabet + 1, alphabet))


class _BreachError(Exception):
    """A promise is broken. The message completes a sentence that starts with the plugin."""


def _require(holds: object, deed: str) -> None:
    if not holds:
        raise _BreachError(deed)


@contextlib.contextmanager
def _contract(plugin: Plugin, base: type) -> Iterator[Any]:
    """Check the declaration, yield the copy that a worker would get, and name any breach."""
    if not isinstance(plugin, base):
        raise TypeError(f"this check takes an instance of barrierlab.{base.__name__}, not {plugin}")
    try:
        yield _checked_copy(plugin)
    except _BreachError as breach:
        raise AssertionError(f"{name_of(plugin)} {breach}") from None
    except BarrierlabError as error:
        raise AssertionError(f"{name_of(plugin)} failed: {error}") from error


def _checked_copy(plugin: Plugin) -> Any:
    kind: type = type(plugin.parent if isinstance(plugin, Shortened) else plugin)
    declared = "__dataclass_fields__" in vars(kind) or not inspect.get_annotations(kind)
    _require(declared, "needs the decorator @dataclass(frozen=True, kw_only=True)")
    # In place of a missing docstring, `dataclass` writes the signature.
    summary = kind.__doc__ or ""
    _require(summary and not summary.startswith(f"{kind.__name__}("), "has no docstring")
    for option in options_of(kind).values():
        _require(option.doc, f"does not describe `{option.name}` under `Attributes:`")
    try:
        copy = pickle.loads(pickle.dumps(plugin))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _BreachError(f"cannot be pickled, so no worker can run it: {error}") from None
    _require(copy == plugin, "is not equal to its pickled copy")
    return copy


def _rng(seed: int = 0) -> np.random.Generator:
    return np.random.default_rng(seed)


def _same(left: np.ndarray, right: np.ndarray) -> bool:
    """Equal, but for the rounding of real numbers."""
    return left.shape == right.shape and np.allclose(left, right, rtol=1e-6, atol=1e-9)


def _are_laws(array: np.ndarray) -> bool:
    return bool(array.min() >= 0 and abs(array.sum(axis=-1) - 1).max() < 1e-4)
