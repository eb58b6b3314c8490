"""Lets a decoder that needs a code's own class or attributes decode that code shortened.

It also lets any binary decoder decode a mapped code, and puts punctured indicator bits back.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.derived import Shortened
from barrierlab.core.mapping import MappedCode
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.core.unpuncturing import restored, unpunctured
from barrierlab.errors import BarrierlabError, InputError, PluginError

_Prepare = TypeVar("_Prepare", bound=Callable[..., Any])


def falling_back_on_parent(prepare: _Prepare) -> _Prepare:
    """Wrap a decoder's `prepare`: what it cannot do for a `Shortened`, it does on the parent.

    The parent's attributes are never lent to the shortened code, as they speak of other positions.
    """

    @functools.wraps(prepare)
    def prepare_either(decoder: Any, code: Code, *arguments: Any, **options: Any) -> Any:
        if isinstance(code, MappedCode) and not (decoder.claims_map or decoder.reads_twice):
            if options.get("posteriors"):
                raise decoder.refusal("the posteriors of its bits do not give those of its cells")
            inner = prepare_either(decoder, code.binary, *arguments, **options)
            return lambda batch: _on_cells(inner(code.demapped(require_batch(batch, code))), code)
        if whole := unpunctured(code, decoder.passes_messages):
            inner = prepare_either(decoder, whole, *arguments, **options)
            sent: Any = getattr(code, "indicator_code", code)
            return lambda batch: _cut(inner(restored(require_batch(batch, code), sent)), sent.kept)
        if not isinstance(code, Shortened):
            return prepare(decoder, code, *arguments, **options)
        for_parent = functools.cache(lambda: prepare(decoder, code.parent, *arguments, **options))

        def on_parent(received: Received) -> Any:
            lengthened = require_batch(received, code).lengthened(code.kept, code.parent.n)
            return _cut(for_parent()(lengthened), code.kept, needs_zeros=True)

        try:
            directly = prepare(decoder, code, *arguments, **options)
        except BarrierlabError as problem:
            try:
                for_parent()
            except InputError:
                if name_of(decoder) == code.usual_decoder:
                    raise  # It suits the parent's family, so the parent's reason is the true one.
                raise problem from problem.__cause__
            return on_parent

        def decode(received: Received) -> Any:
            try:
                return directly(received)
            except PluginError as error:
                cause = error.__cause__
                if isinstance(cause, AttributeError) and cause.obj is code:
                    return on_parent(received)
                raise

        return decode

    return cast(_Prepare, prepare_either)


def require_batch(received: object, code: Code) -> Received:
    """The batch, if it is one of this code's length and alphabet."""
    if not isinstance(received, Received):
        raise InputError(
            f"a decoder takes a Received batch, not {type(received).__name__}; "
            "make one with channel.prepare(code).receive(words)"
        )
    if (received.symbols.shape[1], received.alphabet) != (code.n, code.alphabet):
        raise InputError(
            f"the received words have length {received.symbols.shape[1]} and alphabet "
            f"{received.alphabet}, but the code has {code.n} and {code.alphabet}"
        )
    return received


def _on_cells(answer: Any, code: MappedCode) -> Any:
    """The binary code's trace, `Decoded` or `Candidates`, as the mapped code's."""
    if isinstance(answer, np.ndarray):
        return code.to_cells(answer)
    return dataclasses.replace(answer, words=code.to_cells(answer.words))


def _cut(answer: Any, kept: np.ndarray, *, needs_zeros: bool = False) -> Any:
    """The parent's trace, `Decoded` or `Candidates`, at the positions that are kept.

    With `needs_zeros`, a word fails unless it is 0 at all the others.
    """
    if isinstance(answer, np.ndarray):
        return answer[..., kept]
    is_inside = ~np.delete(answer.words, kept, axis=-1).any(axis=-1) if needs_zeros else True
    words = answer.words.take(kept, axis=-1)
    if answer.words.ndim == 3:
        return dataclasses.replace(answer, words=words, valid=answer.valid & is_inside)
    posteriors = None if answer.posteriors is None else answer.posteriors.take(kept, axis=1)
    success = answer.success & is_inside
    return dataclasses.replace(answer, words=words, success=success, posteriors=posteriors)
