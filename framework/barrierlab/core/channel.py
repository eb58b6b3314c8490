"""Channels: they turn words into outputs, and outputs into what a decoder sees."""

import dataclasses
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ERASED, as_words
from barrierlab.algebra.symbols import read_only
from barrierlab.core.code import Code
from barrierlab.core.inheritance import is_written, placeholder, replaced_since
from barrierlab.core.plugin import Option, Plugin, options_of
from barrierlab.core.quantiser import Quantised, Quantiser
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, OptionError, PluginError

MAX_OUTPUTS = 4096
"""The most outputs of a discrete channel."""

Declaration: TypeAlias = Literal["memoryless", "corrupt_with", "word_log_likelihood"]
_DRAWING = ("corrupt", "corrupt_with", "corrupt_exactly", "error_thresholds")
_LAW = ("interpret", "transition_matrix")


@dataclass(frozen=True, kw_only=True)
class Channel(Plugin, ABC):
    """A subclass writes `corrupt` and `interpret`. Users call `prepare`.

    The two are separate so that a decoder can be given another channel's reading of the outputs.

    `memoryless`, `corrupt_with` and `word_log_likelihood` are declarations about the noise. A
    subclass that replaces the method that draws the noise inherits none of them.

    Examples:
        >>> import numpy as np
        >>> import barrierlab as bl
        >>> link = bl.make_channel("bec", epsilon=1).prepare(bl.make_code("parity", n=3))
        >>> link.transmit([[1, 1, 0]], np.random.default_rng(0)).symbols.tolist()
        [[-1, -1, -1]]
    """

    real_outputs: ClassVar[bool] = False
    """Whether outputs are real numbers. If not, they count from 0, with -1 for an erasure."""

    side_information: ClassVar[int] = 0
    """How many further numbers the reader gets with each real output, such as a gain or a flag.

    Outputs then have the shape (frames, n, 1 + this), with the output itself first. `interpret`
    puts them into the likelihoods, and decoders also find them in `Received.side_information`.
    """

    erases_only: ClassVar[bool] = False
    """Whether a symbol that arrives is always right, so that an erasure decoder is the default."""

    memoryless: ClassVar[bool] = False
    """Whether the noise is independent between symbols, by the law that `interpret` gives.

    If not, limits that come from `transition_matrix` are only approximate, and a word's likelihood
    is known only from `word_log_likelihood`.
    """

    noise_option: ClassVar[str | None] = None
    """The option that sets the noise level, for density evolution and a design's noise margin.

    More of it is more noise, unless its name ends in `_db`. A nested channel's is like `cell.q`.
    """

    usual_alphabet: ClassVar[int] = 2
    """The alphabet that `bler_bound` tries first, where no code says how many symbols there are."""

    @property
    def follows_matrix(self) -> bool:
        """Whether the framework draws the noise from its matrix, which is then its whole law."""
        return False

    @abstractmethod
    def corrupt(self, words: np.ndarray, code: Code, rng: np.random.Generator) -> np.ndarray:
        """The outputs (frames, n) for checked words, as a new array. Use no other randomness."""

    @abstractmethod
    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        """The hard symbols and likelihoods of checked outputs."""

    @placeholder
    def corrupt_with(
        self, words: np.ndarray, normals: np.ndarray, code: Code, rng: np.random.Generator
    ) -> np.ndarray:
        """The outputs that given noise makes. Overriding it lets `sampler=rare` tilt the channel.

        With independent standard normal numbers, the outputs must have the law of `corrupt`. The
        sampler draws the numbers from other laws, and weights each frame back. A `DiscreteChannel`
        needs no such method.

        Args:
            words: Checked words (frames, n).
            normals: One number for each position, (frames, n). For noise of another law, take its
                quantile at `scipy.special.ndtr(normals)`. In a channel that is not `memoryless`,
                the lower a number, the worse it should be for its position.
            code: The code that the words belong to.
            rng: For any further randomness, which is not tilted.

        Returns:
            The outputs (frames, n), as a new array.
        """
        raise NotImplementedError

    @placeholder
    def corrupt_packed(
        self, words: np.ndarray, code: Code, quantiser: Quantiser, rng: np.random.Generator
    ) -> Quantised:
        """`corrupt`, `interpret` and a decoder's quantiser in one pass, for speed alone.

        Args:
            words: Binary words, as `pack_bits` has them.
            code: The code that they belong to.
            quantiser: The decoder's.
            rng: It must give the same noise as in `corrupt`.
        """
        raise NotImplementedError

    @property
    def corrupts_packed(self) -> bool:
        """Whether it has a `corrupt_packed` that speaks of its own noise."""
        is_void = replaced_since(self, "corrupt_packed", (*_DRAWING, "interpret"))
        return is_written(type(self).corrupt_packed) and not is_void

    @placeholder
    def word_log_likelihood(self, outputs: np.ndarray, words: np.ndarray, code: Code) -> np.ndarray:
        """ln P(outputs | word), from a channel with memory. `map` and `map_errors` need it.

        Args:
            outputs: Checked outputs (frames, n).
            words: A word for each frame, (frames, n), which need not be a codeword.
            code: Its `punctured` positions must be left out. They are 0 in both arrays.

        Returns:
            (frames,), with -inf for an impossible word. A term that depends on the outputs alone
            may be dropped.
        """
        raise NotImplementedError

    def output_symbols(self, code: Code) -> np.ndarray:
        """The hard symbol that each output stands for, or -1 for one that stands for none.

        Its length is the number of outputs, which are the symbols themselves by default. A channel
        with `real_outputs` is not asked.
        """
        return np.arange(code.alphabet)

    def has_open_scale(self) -> bool:
        """Whether the outputs are readings on a scale that may go on past the last of them.

        A higher reading, from a real device or another such channel, is then taken as the last.
        """
        return False

    def check(self, code: Code) -> None:
        """Raise `self.refusal(reason)` for a code that this channel cannot carry."""

    @placeholder
    def transition_matrix(self, code: Code) -> np.ndarray | None:
        """P(output | sent) with shape (Q, outputs), for the capacity; None if there is none.

        A channel with real outputs may give a fine quantisation.
        """
        return None

    @classmethod
    def fitted_options(cls, transitions: np.ndarray) -> dict[str, Any]:
        """The options that bring this kind of channel nearest to another, for `assume=NAME`.

        Args:
            transitions: The other's matrix, (Q, Q), or (Q, Q + 1) with the erasure last.
        """
        return {}

    def observed_counts(self) -> np.ndarray | None:
        """The counts that `transition_matrix` was estimated from, in its shape, if there are any.

        `info` tells from them how rare an error the sample could have missed.
        """
        return None

    def prior_counts(self) -> np.ndarray | None:
        """The counts that a prior added to `observed_counts`, in their shape, if there is one.

        `info` and `design` tell from them how much of the channel's errors was never observed.
        """
        return None

    def has_fitted_tails(self) -> bool:
        """Whether `prior_counts` come from laws that were fitted to analogue readings."""
        return False

    def best_levels(self, alphabet: int) -> dict[str, Any]:
        """For a device with levels to spare: the options that use the best so many of them."""
        return {}

    def analogue_levels(self) -> tuple[Sequence[Any], Sequence[float]] | None:
        """For a cell that holds a real value: each symbol's law of it, and the thresholds in use.

        A law is a frozen distribution of `scipy.stats`. With this, `best_reads` finds the best
        thresholds, and `info` draws the levels. A law that comes from a sample also has the
        level's `name`, its distinct `readings`, rising, and their `counts`.
        """
        return None

    def saved_table(self) -> str | None:
        """For a channel that is read from the option `path`: a file's text that alone gives it.

        The text then stands for all the options in the seed of the noise, and is kept with the
        results for `replay`. Pickle what was read, so that workers need no file.
        """
        return None

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """The same channel with some options changed. A nested channel's is like `cell.q`."""
        own, nested = {}, dict[str, dict[str, Any]]()
        for option, value in options.items():
            name, _, inner = option.partition(".")
            if inner:
                nested.setdefault(name, {})[inner] = value
            else:
                own[name] = value
        for name, changes in nested.items():
            try:
                own[name] = getattr(self, name).with_options(changes)
            except OptionError as error:
                raise error.under(name) from None
        return dataclasses.replace(self, **own)

    def noisier(self, factor: float, option: str | None = None) -> Self | None:
        """The channel with so many times its noise; None if it has no level, or cannot have that.

        Args:
            factor: On the option, or on the noise power if that is a signal-to-noise ratio in dB.
            option: By default `noise_option`.
        """
        option = option or self.noise_option
        if not option:
            return None
        level = operator.attrgetter(option)(self)
        level = level - 10 * math.log10(factor) if option.endswith("_db") else level * factor
        try:
            return self.with_options({option: level})
        except OptionError:
            return None

    def refusal(self, reason: str) -> InputError:
        """The error to raise for a code that this channel cannot carry."""
        return InputError(f"the channel {name_of(self)} does not suit this code: {reason}")

    def prepare(self, code: Code) -> "Link":
        """This channel, fitted to a code's alphabet, rate and puncturing."""
        if not isinstance(code, Code):
            raise InputError(f"a channel is prepared for a code, not for {type(code).__name__}")
        if self.side_information and not self.real_outputs:
            problem = "has `side_information`, so it must set `real_outputs = True`"
            raise PluginError(f"the channel {name_of(self)} {problem}")
        self.check(code)
        return Link(self, code)


def nested_options(channel: Channel) -> dict[str, Option]:
    """A channel's options, with those of the channels in it under names such as `cell.q`."""
    options = dict(options_of(type(channel)))
    for name in list(options):
        part = getattr(channel, name)
        if isinstance(part, Channel):
            options |= {f"{name}.{inner}": each for inner, each in nested_options(part).items()}
    return options


def is_stated(channel: Channel, declaration: Declaration) -> bool:
    """Whether a channel makes a declaration, or inherits it."""
    if declaration == "memoryless":
        return channel.memoryless
    return is_written(getattr(type(channel), declaration))


def why_void(channel: Channel, declaration: Declaration) -> str:
    """Why a declaration is missing, or speaks of other methods than the channel's; or ""."""
    if not is_stated(channel, declaration):
        return f"does not declare `{declaration}`"
    # Each member, and the methods that it describes.
    described: dict[str, tuple[str, ...]] = {declaration: _DRAWING}
    if declaration == "memoryless":
        described = {"memoryless": _DRAWING + _LAW}
        described |= {name: _DRAWING for name in _LAW if is_written(getattr(type(channel), name))}
    elif declaration == "corrupt_with":
        described["corrupt"] = ("corrupt_with",)
    for member, methods in described.items():
        if replaced := replaced_since(channel, member, methods):
            return f"replaces `{replaced}`, but inherits the `{member}` that went with the old one"
    for option in options_of(type(channel)):
        part = getattr(channel, option)
        states_it = isinstance(part, Channel) and is_stated(part, declaration)
        if states_it and why_void(part, declaration):
            return f"has a {option} that {why_void(part, declaration)}"
    return ""


@dataclass(frozen=True)
class Link:
    """A channel prepared for a code. It checks all that goes in and out."""

    channel: Channel
    code: Code

    @property
    def outputs(self) -> int | None:
        """How many outputs there are beside the erasure; None if they are real numbers."""
        return None if self.channel.real_outputs else len(self.channel.output_symbols(self.code))

    @property
    def width(self) -> int:
        """How many numbers a word's outputs have, with their side information."""
        return self.code.n * (1 + self.channel.side_information)

    @property
    def accepted_outputs(self) -> int | None:
        """How many outputs `receive` takes: more than `outputs` on an open scale."""
        return MAX_OUTPUTS if self.channel.has_open_scale() else self.outputs

    def transmit(self, words: ArrayLike, rng: np.random.Generator) -> Received:
        """Send a batch of words, and return what the decoder sees."""
        return self.receive(self.corrupt(words, rng))

    def corrupt(self, words: ArrayLike, rng: np.random.Generator) -> np.ndarray:
        """Send a batch of words, and return the raw outputs."""
        batch = read_only(as_words(words, self.code.n, self.code.alphabet))
        return self.shaped(self.channel.corrupt(batch, self.code, rng), len(batch))

    def shaped(self, outputs: ArrayLike, frames: int) -> np.ndarray:
        """What the channel has returned for so many words, if it has the right shape."""
        batch, shape = np.asarray(outputs), (frames, *self._shape)
        if batch.shape != shape:
            raise self._broken(f"returned outputs of shape {batch.shape}, not {shape}")
        return batch

    @property
    def _shape(self) -> tuple[int, ...]:
        side = self.channel.side_information
        return (self.code.n, 1 + side) if side else (self.code.n,)

    def receive(self, outputs: ArrayLike) -> Received:
        """What the decoder sees of raw outputs (frames, n). Punctured positions are erased.

        With side information they are (frames, n, 1 + that), or flat in that order.
        """
        code, batch = self.code, self._checked(outputs)
        received = self.channel.interpret(batch, code)
        if not isinstance(received, Received):
            raise self._broken(f"returned {type(received).__name__}, not barrierlab.Received")
        if (received.symbols.shape, received.alphabet) != (batch.shape[:2], code.alphabet):
            raise self._broken("returned likelihoods of the wrong shape or alphabet")
        if received.table is None:
            received = received.with_hard_read(self._hard_read)
        if len(code.punctured):
            received = received.erased(code.punctured)
        if self.channel.side_information:
            received = received.with_side_information(batch[..., 1:])
        if why_void(self.channel, "memoryless"):
            return received.with_memory(batch, self.word_log_likelihood)
        return received

    def _hard_read(self, symbols: np.ndarray) -> Received:
        received = Received(symbols, table=self._hard_channel[0])
        return received.erased(self.code.punctured) if len(self.code.punctured) else received

    @cached_property
    def _hard_channel(self) -> tuple[np.ndarray, bool]:
        """ln P(hard symbol | sent) as a `Received.table`, and whether the outputs say more."""
        channel, code = self.channel, self.code
        given = channel.transition_matrix(code)
        if given is None:
            problem = "has no `transition_matrix`, so the likelihoods of a hard read are not known"
            raise InputError(f"the channel {name_of(channel)} {problem}")
        matrix = np.asarray(given, np.float64)
        if channel.real_outputs:
            symbols = np.where((matrix == matrix[0]).all(axis=0), ERASED, matrix.argmax(axis=0))
        else:
            symbols = np.append(channel.output_symbols(code), ERASED)[: matrix.shape[1]]
        merged = np.zeros((code.alphabet + 1, code.alphabet))
        np.add.at(merged, symbols, matrix.T)
        occurs = merged.any(axis=1)
        merged[~occurs] = 1
        with np.errstate(divide="ignore"):
            return np.log(merged), bool(matrix.any(axis=0).sum() > occurs.sum())

    def require_soft_outputs(self) -> None:
        """Refuse a read retry where the hard symbols are all that there is to read."""
        if not self._hard_channel[1]:
            problem = f"the channel {name_of(self.channel)} gives only hard symbols"
            advice = "leave the retry out, or use one with soft outputs, such as levels"
            raise InputError(
                f"a read retry needs something softer to read, but {problem}; {advice}"
            )

    def word_log_likelihood(self, outputs: ArrayLike, words: ArrayLike) -> np.ndarray:
        """ln P(outputs | word) for each frame, up to a term that depends on the outputs alone."""
        channel, code = self.channel, self.code
        if why_void(channel, "word_log_likelihood"):
            if problem := why_void(channel, "memoryless"):
                raise InputError(
                    f"a word's likelihood is not known: the channel {name_of(channel)} {problem}, "
                    "and has no `word_log_likelihood` of its own"
                )
            return self.receive(outputs).log_likelihood_of(words)
        batch, sent = self._checked(outputs).copy(), as_words(words, code.n, code.alphabet).copy()
        batch[:, code.punctured] = sent[:, code.punctured] = 0
        logs = np.asarray(channel.word_log_likelihood(batch, sent, code), np.float64)
        if logs.shape != (len(batch),) or not (logs < np.inf).all():
            raise self._broken("must give each frame one `word_log_likelihood`, finite or -inf")
        return logs

    def _checked(self, outputs: ArrayLike) -> np.ndarray:
        count = self.outputs
        if count is None:
            return _as_reals(outputs, self._shape)
        if self.channel.has_open_scale():
            batch = as_words(
                outputs, self.code.n, MAX_OUTPUTS, erasures=True, name="received words"
            )
            return np.minimum(batch, count - 1)
        return as_words(outputs, self.code.n, count, erasures=True, name="received words")

    def _broken(self, deed: str) -> PluginError:
        return PluginError(f"the channel {name_of(self.channel)} {deed}")


def _as_reals(outputs: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    try:
        batch = np.asarray(outputs, dtype=np.float32)
    except (TypeError, ValueError):
        raise InputError("the received words are not an array of numbers") from None
    if batch.shape != (0,) and batch.shape[1:] not in (shape, (math.prod(shape),)):
        wanted = ", ".join(map(str, ("frames", *shape)))
        raise InputError(f"the received words have shape {batch.shape}; use shape ({wanted})")
    return batch.reshape(len(batch), *shape)
