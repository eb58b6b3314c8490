"""Decoding of generalised constraints, one small code at a time (Tanner, 1981)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from barrierlab import (
    Code,
    ConstituentCode,
    Decode,
    Decoded,
    Decoder,
    Received,
    Trace,
    make_decoder,
)
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.constituent.families import declares, unshortened
from barrierlab_plugins.decoders.constituent.gaussian import Gaussian
from barrierlab_plugins.decoders.constituent.peeling import Peeling
from barrierlab_plugins.decoders.constituent.syndrome import Syndrome, table_fits
from barrierlab_plugins.notices import no_effect

_DECLARATION = ("local", "constraints")
_Rounds = Callable[[Received], Iterator[tuple[np.ndarray, np.ndarray]]]
"""Yields the parent's words, and each frame's rounds so far, after every round."""


@dataclass(frozen=True, kw_only=True)
class Local(Decoder):
    """Decodes a generalised LDPC code's constraints in turn, on hard symbols, until none changes.

    A constraint fills the erasures that it determines. Or it moves to a local codeword with
    2·errors + erasures < d, unless that changes a symbol that is certain. In other codes each
    constraint is one check, which corrects no error: that is `peeling`.

    Attributes:
        iterations: The round limit, as miscorrections can cycle for ever. Rounds that fill an
            erasure do not count against it.

    Examples:
        >>> import barrierlab as bl
        >>> decode = bl.make_decoder("local").prepare(bl.make_code("gldpc", n=192))
        >>> int(decode(bl.Received(llrs=[[-2.0] + [2.0] * 191])).words.sum())
        0
    """

    iterations: int = 30

    def validate(self) -> None:
        self.require_range("iterations", 1, 100_000)

    def build(self, code: Code) -> Decode:
        rounds = self._rounds(code)
        if rounds is None:
            if self.iterations != Local.iterations:
                no_effect("iterations", self.iterations, "on this code, local is peeling")
            return Peeling().build(code)
        parent, kept = unshortened(code)

        def decode(received: Received) -> Decoded:
            *_, (words, counts) = rounds(received)
            return Decoded(words=words[:, kept], success=parent.contains(words), iterations=counts)

        return decode

    def build_trace(self, code: Code) -> Trace:
        rounds = self._rounds(code)
        if rounds is None:
            raise self.refusal("on this code it is peeling, which gives no trace")
        kept = unshortened(code)[1]
        return lambda received: (words[:, kept] for words, _ in rounds(received))

    def prolonged(self, code: Code, factor: int) -> Decoder | None:
        return super().prolonged(code, factor) if declares(code, *_DECLARATION) else None

    def _rounds(self, code: Code) -> _Rounds | None:
        """The function that decodes in place. None for a code with no local constraints."""
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes one linear code; use it as indicator_decoder")
        parent, kept = unshortened(code)
        if not declares(code, *_DECLARATION):
            return None
        layers, step = _disjoint_layers(np.asarray(parent.constraints)), _LocalStep(parent.local)

        def run(received: Received) -> Iterator[tuple[np.ndarray, np.ndarray]]:
            words = np.zeros((len(received), parent.n), np.int16)
            doubtful = np.zeros(words.shape, bool)
            words[:, kept], doubtful[:, kept] = received.symbols, _doubtful(received)
            rounds, counted = np.zeros((2, len(words)), np.int32)
            active = np.flatnonzero(~parent.contains(words))
            if not len(active):
                yield words, rounds
            while len(active):
                before, after, open_to_change = words[active], words[active], doubtful[active]
                for layer in layers:
                    views = [each.take(layer, axis=1) for each in (after, open_to_change)]
                    decoded = step(*(view.reshape(-1, layer.shape[1]) for view in views))
                    after[:, layer] = decoded.reshape(len(active), *layer.shape)
                words[active] = after
                rounds[active] += 1
                counted[active] += ((before == ERASED) == (after == ERASED)).all(axis=1)
                moving = (before != after).any(axis=1) & (counted[active] < self.iterations)
                active = active[moving & ~parent.contains(after)]
                yield words, rounds

        return run


class _LocalStep:
    """Decodes a batch of local words."""

    def __init__(self, code: ConstituentCode) -> None:
        self._code, self._fill = code, Gaussian().build(code)
        decoder = Syndrome() if table_fits(code) else make_decoder(code.usual_decoder)
        self._correct = decoder.prepare(code)
        # Hard symbols, all trusted alike; the last row is the erasure's.
        self._table = 4 * np.eye(code.alphabet + 1, code.alphabet) - 4

    def __call__(self, words: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
        code = self._code
        holed = np.flatnonzero((words == ERASED).any(axis=1))
        if len(holed):
            words[holed] = self._fill(Received.certain(words[holed], code.alphabet)).words
        broken = np.flatnonzero(~code.contains(words) & doubtful.any(axis=1))
        if len(broken):
            given = words[broken]
            decoded = self._correct(Received(given, table=self._table))
            erased, changed = given == ERASED, decoded.words != given
            near = 2 * changed.sum(axis=1) - erased.sum(axis=1) < code.d
            accepted = decoded.success & near & (doubtful[broken] | ~changed).all(axis=1)
            words[broken[accepted]] = decoded.words[accepted]
        return words


def _doubtful(received: Received) -> np.ndarray:
    """Where more than one symbol may have been sent."""
    if received.table is not None:
        return (np.isfinite(received.table).sum(axis=1) > 1)[received.symbols]
    # An LLR is a float32, which can overflow where the log-likelihoods are finite.
    if received.alphabet == 2 and np.isfinite(received.llrs).all():
        return np.ones(received.symbols.shape, bool)
    return np.isfinite(received.log_likelihoods).sum(axis=2) > 1


def _disjoint_layers(constraints: np.ndarray) -> list[np.ndarray]:
    """Groups of constraints that share no symbol, and so can be decoded in one batch."""
    layers, waiting = [], list(constraints)
    while waiting:
        covered = np.zeros(constraints.max() + 1, bool)
        layer, later = [], []
        for positions in waiting:
            if covered[positions].any():
                later.append(positions)
            else:
                covered[positions] = True
                layer.append(positions)
        layers.append(np.array(layer))
        waiting = later
    return layers
