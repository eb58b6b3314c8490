"""The contract of a decoder."""

from collections.abc import Callable
from typing import Any

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Correctable, Decode, Decoder
from barrierlab.core.discrete import column_symbols, is_discrete, transitions_of
from barrierlab.core.received import Received
from barrierlab.errors import InputError
from barrierlab.simulation.samplers.promise_trial import covered_frames
from barrierlab.simulation.samplers.proof import promise_on
from barrierlab.testing.contract import FRAMES, are_laws, contract, require, same, seeded

_FAINT, _CONFIDENT = 0.1, 40.0  # nats


def check_decoder(decoder: Decoder, code: Code, channel: Channel) -> None:
    """Check a decoder, with any counters, posteriors, lists and traces, on a code that it suits.

    Choose a channel so noisy that some frames are decoded and some are not.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
        >>> testing.check_decoder(bl.make_decoder("syndrome"), code, channel)
    """
    with contract(decoder, Decoder) as twin:
        sent = code.draw(FRAMES, seeded())
        noisy = channel.prepare(code).transmit(sent, seeded(1))
        if np.array_equal(noisy.symbols, sent):
            raise ValueError("the channel made no error, so nothing is checked; use a noisier one")
        batches = noisy, noisy.erased(np.arange(0, code.n, 7))
        for soft in (False, True) if decoder.gives_posteriors else (False,):
            decode, other = (each.prepare(code, posteriors=soft) for each in (decoder, twin))
            for batch in batches:
                found = _repeatable_answer(decode, other, batch)
                claimed = code.contains(found.words[found.success])
                require(claimed.all(), "reported success for a word that is not a codeword")
                require(found.iterations.min() >= 0, "counted fewer than 0 iterations")
                if soft:
                    require(are_laws(found.posteriors), "gave posteriors that do not add up to 1")
            clean = decode(Received.certain(sent, code.alphabet))
            kept = clean.success.all() and np.array_equal(clean.words, sent)
            require(kept, "did not return codewords that arrived with certainty")
        # A promise that is only inherited is checked too, although no run relies on it.
        if promise := decoder.promise(code) or decoder.always_corrects(code):
            _check_promise(decoder.prepare(code), promise, code, channel)
        if decoder.gives_lists:
            lister, other_lister = (each.prepare_list(code, 4) for each in (decoder, twin))
            for batch in batches:
                listed = _repeatable_answer(lister, other_lister, batch)
                members = code.contains(listed.words[listed.valid])
                require(members.all(), "listed a word that is not a codeword")
        if decoder.gives_traces:
            _check_traces(decoder, code, batches)
        longer = decoder.prolonged(code, 2)
        require(isinstance(longer, Decoder | None), "returned no decoder from `prolonged`")


def _check_traces(decoder: Decoder, code: Code, batches: tuple[Received, ...]) -> None:
    """Each frame's trace ends in its answer, after its iterations, whatever its neighbours."""
    try:
        trace = decoder.prepare_trace(code)
    except InputError:
        return  # It may trace only some of the codes that it decodes.
    decode = decoder.prepare(code)
    for batch in batches:
        steps, answer = trace(batch), decode(batch)
        ends_right = np.array_equal(steps[:, -1], answer.words)
        require(ends_right, "gave a trace that does not end in its answer")
        assert answer.iterations is not None
        count = steps.shape[1]
        require(answer.iterations.max() <= count, "gave a trace with fewer steps than iterations")
        if answer.iterations.any():
            ended = np.arange(1, count + 1) >= answer.iterations[:, None]
            changed = (steps != steps[:, -1:]).any(axis=2)
            require(not changed[ended].any(), "gave a trace that goes on after its iterations")
        for frames in (slice(5, 22), slice(-1, None)):
            alone, among = trace(batch[frames]), steps[frames]
            padded = alone[:, np.minimum(np.arange(count), alone.shape[1] - 1)]
            require(same(padded, among), "gave a trace that depends on the rest of the batch")


def _check_promise(decode: Decode, promise: Correctable, code: Code, channel: Channel) -> None:
    """Decode frames that the promise covers, with several kinds of likelihood."""

    def require_kept(sent: np.ndarray, batch: Received) -> None:
        found = decode(batch)
        kept = found.success.all() and np.array_equal(found.words, sent)
        require(kept, f"lost a frame that its `always_corrects` covers: {promise}")

    size = code.alphabet
    one_hot, anything = np.eye(size + 1, size), np.ones((size, size + 1), bool)
    for sent, symbols in covered_frames(promise, code, np.append(range(size), ERASED), anything):
        symbols[:, code.punctured] = ERASED
        require_kept(sent, Received(symbols, table=_FAINT * one_hot))
        require_kept(sent, Received(symbols, table=_CONFIDENT * one_hot))
        misleading = np.where(symbols == sent, _FAINT, _CONFIDENT)[..., None] * one_hot[symbols]
        require_kept(sent, Received(symbols, log_likelihoods=misleading))
    if is_discrete(channel):
        law = column_symbols(channel, code), transitions_of(channel, code) > 0
        for sent, outputs in covered_frames(
            promise_on(promise, code, channel, channel), code, *law
        ):
            require_kept(sent, channel.prepare(code).receive(outputs))


def _repeatable_answer(
    decode: Callable[..., Any], twin: Callable[..., Any], batch: Received
) -> Any:
    def inputs() -> list[np.ndarray]:
        binary = [batch.llrs] if batch.alphabet == 2 else []
        return [array.copy() for array in (batch.symbols, batch.log_likelihoods, *binary)]

    def arrays(answer: Any) -> dict[str, np.ndarray]:
        own = {f"counter {name}": a for name, a in getattr(answer, "counters", {}).items()}
        return {name: a for name, a in vars(answer).items() if isinstance(a, np.ndarray)} | own

    def require_same(answer: Any, frames: Any, fault: str) -> None:
        # A counter that a batch leaves out is 0.
        found, none = arrays(answer), np.zeros(len(batch))
        for name in {**saved, **found}:
            alike = same(found.get(name, none[frames]), saved.get(name, none)[frames])
            require(alike, f"{fault} (see its {name})" if name.startswith("counter") else fault)

    before, everything = inputs(), slice(None)
    first = decode(batch)
    saved = {name: np.copy(array) for name, array in arrays(first).items()}
    require(all(map(np.array_equal, before, inputs())), "wrote into its input")
    require_same(twin(batch), everything, "gave another answer when prepared a second time")
    require_same(decode(batch), everything, "gave another answer when called a second time")
    for frames in (seeded().permutation(len(batch)), slice(5, 22), slice(0, 1), slice(-1, None)):
        part = decode(batch[frames])
        require_same(first, everything, "overwrote an earlier answer; return new arrays")
        require_same(part, frames, "gave an answer that depends on the rest of the batch")
    return first
