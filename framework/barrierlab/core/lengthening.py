"""Lets a decoder that needs a code's own class or attributes decode that code shortened.

It also lets any binary decoder decode a mapped code.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.constituent import Shortened
from barrierlab.core.mapping import MappedCode
from barrierlab.core.received import Received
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
            return code.decoding(prepare_either(decoder, code.binary, *arguments, **options))
        if not isinstance(code, Shortened):
            return prepare(decoder, code, *arguments, **options)
        for_parent = functools.cache(lambda: prepare(decoder, code.parent, *arguments, **options))

        def on_parent(received: Received) -> Any:
            if not isinstance(received, Received) or received.symbols.shape[1] != code.n:
                raise InputError(f"the decoder takes a Received batch of length {code.n}")
            return _shortened(for_parent()(received.lengthened(code.kept, code.parent.n)), code)

        try:
            directly = prepare(decoder, code, *arguments, **options)
        except BarrierlabError as problem:
            try:
                for_parent()
            except InputError:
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


def _shortened(answer: Any, code: Shortened) -> Any:
    """The parent's trace, `Decoded` or `Candidates`, at the positions that are kept."""
    if isinstance(answer, np.ndarray):
        return answer[..., code.kept]
    is_inside = ~np.delete(answer.words, code.kept, axis=-1).any(axis=-1)
    words = answer.words.take(code.kept, axis=-1)
    if answer.words.ndim == 3:
        return dataclasses.replace(answer, words=words, valid=answer.valid & is_inside)
    posteriors = None if answer.posteriors is None else answer.posteriors.take(code.kept, axis=1)
    success = answer.success & is_inside
    return dataclasses.replace(answer, words=words, success=success, posteriors=posteriors)
