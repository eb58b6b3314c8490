"""Decoders: a light description that is prepared once for a code."""

import contextlib
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from barrierlab.algebra import as_words
from barrierlab.core.as_sent import AsSent, hides_bits
from barrierlab.core.bit_true import BitTrueModel
from barrierlab.core.code import Code
from barrierlab.core.derived import Shortened
from barrierlab.core.inheritance import replaced_since
from barrierlab.core.lengthening import falling_back_on_parent, require_batch
from barrierlab.core.mapping import MappedCode
from barrierlab.core.plugin import Plugin
from barrierlab.core.quantiser import Quantiser
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import BarrierlabError, InputError, PluginError, raised

MAX_LIST_SIZE = 4096
MAX_TRACED_SYMBOLS = 2**27
MAX_COUNTERS = 100
MAX_COUNTER_NAME = 60


@dataclass(frozen=True, kw_only=True)
class Decoded:
    """A decoder's answer for a batch.

    Attributes:
        words: (frames, n). After a failure, the best guess, with -1 where there is none.
        success: (frames,). False declares a failure.
        iterations: (frames,), for a decoder that iterates.
        posteriors: (frames, n, Q) probabilities, from a decoder prepared for them.
        counters: The decoder's own numbers by name, each (frames,). The mean of `flips` over the
            channel's frames is the column `mean_flips`. A name that a batch leaves out counts as 0.

    Examples:
        >>> import barrierlab as bl
        >>> import numpy as np
        >>> bl.Decoded(words=np.array([[0, -1, 1]]), success=np.array([False])).words.shape
        (1, 3)
    """

    words: np.ndarray
    success: np.ndarray
    iterations: np.ndarray | None = None
    posteriors: np.ndarray | None = None
    counters: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """A list of codewords for each frame.

    Attributes:
        words: (frames, size, n). A word may occur twice.
        valid: (frames, size). False where a list is shorter than `size`.

    Examples:
        >>> import barrierlab as bl
        >>> propose = bl.make_decoder("osd").prepare_list(bl.make_code("hamming"), 4)
        >>> propose(bl.Received(llrs=[[1.0] * 7])).words.shape
        (1, 4, 7)
    """

    words: np.ndarray
    valid: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Correctable:
    """The channel errors that a decoder always corrects, whatever their likelihoods.

    A frame is covered if it keeps all the limits. A punctured position counts as an erasure.

    Attributes:
        distance: e errors and f erasures, where 2e + f is less than this.
        errors: No more errors than this; 0 for a decoder that only fills erasures.
        downward: For a barrier code: no more non-zero symbols than this are read as 0 or erased,
            and none is read as another non-zero symbol, unless the next limit is given.
        residual_distance: With `downward`: e non-zero symbols may be read as others, beside those
            f, where 2e + f is less than this. They do not count to `distance` or `errors`. It
            holds only where the likelihoods leave each of the e symbols that were sent possible.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_decoder("algebraic").always_corrects(bl.make_code("bch", n=15, k=7))
        Correctable(distance=5, errors=None, downward=None, residual_distance=None)
    """

    distance: int
    errors: int | None = None
    downward: int | None = None
    residual_distance: int | None = None


class PackedDecoder(NamedTuple):
    """What `Decoder.build_packed` gives.

    Attributes:
        quantiser: The decoder takes nothing finer than this.
        decode: From steps (frames, n), to answers whose words are as `pack_bits` has them.

    Examples:
        >>> import barrierlab as bl
        >>> decoder = bl.make_decoder("bp", rule="min_sum", bits=6)
        >>> decoder.build_packed(bl.make_code("hamming")).quantiser
        Quantiser(step=0.25, largest=31)
    """

    quantiser: Quantiser
    decode: Callable[[np.ndarray], Decoded]


Decode: TypeAlias = Callable[[Received], Decoded]
"""A decoder that is prepared for a code: it decodes a batch."""
ListDecode: TypeAlias = Callable[[Received], Candidates]
"""Gives a list of codewords for each frame of a batch."""
Trace: TypeAlias = Callable[[Received], Iterable[np.ndarray]]
"""Yields the decisions on a batch, of shape (frames, n), after each iteration."""
_Result = TypeVar("_Result")


@dataclass(frozen=True, kw_only=True)
class Decoder(Plugin, ABC):
    """A subclass writes `build`. Users call `prepare`, which checks all that goes in and out.

    Overriding `build_soft`, `build_list`, `build_trace` or `build_model` declares that ability. The
    answer for a frame must depend on that frame alone. A `Shortened` code that the decoder refuses,
    or that lacks an attribute that it reads, is decoded as its parent.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming")
        >>> received = bl.make_channel("bsc").prepare(code).receive([[0, 0, 1, 0, 0, 0, 0]])
        >>> bl.make_decoder("syndrome").prepare(code)(received).words.tolist()
        [[0, 0, 0, 0, 0, 0, 0]]
    """

    bit_true_options: ClassVar[Mapping[str, Any] | None] = None
    """Options with which it has a `build_model`. `export` suggests them in place of others."""

    passes_messages: ClassVar[bool] = False
    """Whether it needs sparse matrices. A punctured indicator bit then reaches it as a cell."""

    @abstractmethod
    def build(self, code: Code) -> Decode:
        """Do the work that depends on the code alone, and return the function that decodes.

        Raise `self.refusal(reason)` for a code that does not suit.
        """

    def build_soft(self, code: Code) -> Decode:
        """As `build`, for a function that also fills `Decoded.posteriors`."""
        raise self.refusal("it gives no posteriors")

    def build_list(self, code: Code, size: int) -> ListDecode:
        """As `build`, for a function that gives up to `size` codewords per frame."""
        raise self.refusal("it gives no list of candidates")

    def build_trace(self, code: Code) -> Trace:
        """As `build`, for a function that yields the decisions (frames, n) after each iteration.

        It takes the same steps as `build`'s function, so the last decisions are that one's words. A
        frame that has ended keeps its word. `explain` reads oscillation and trapping sets from it.
        """
        raise self.refusal("it gives no trace")

    def build_model(self, code: Code) -> BitTrueModel:
        """The C model that answers as `build`'s function does, bit for bit, for `export`."""
        raise self.not_bit_true()

    def build_packed(self, code: Code) -> PackedDecoder | None:
        """For speed alone: `build`'s answers, from quantised LLRs of a binary code."""
        return None

    def prolonged(self, code: Code, factor: int) -> "Decoder | None":
        """The same decoder with more iterations, with which `explain` tells if they were too few.

        By default the option `iterations` is multiplied, as far as `validate` allows.

        Args:
            code: A code that the decoder suits.
            factor: How many times the iterations.

        Returns:
            The decoder, or None if it has no limit that can be raised.
        """
        limit = getattr(self, "iterations", None)
        if type(limit) is int and "iterations" in self.__dataclass_fields__:
            for times in range(factor, 1, -1):
                with contextlib.suppress(InputError):
                    return dataclasses.replace(self, iterations=limit * times)  # type: ignore[call-arg]
        return None

    @property
    def gives_traces(self) -> bool:
        """Whether `prepare_trace` can work. It may still refuse some codes."""
        return type(self).build_trace is not Decoder.build_trace

    @property
    def gives_posteriors(self) -> bool:
        """Whether `prepare(code, posteriors=True)` can work."""
        return type(self).build_soft is not Decoder.build_soft

    @property
    def gives_lists(self) -> bool:
        """Whether `prepare_list` can work."""
        return type(self).build_list is not Decoder.build_list

    def always_corrects(self, code: Code) -> Correctable | None:
        """The errors that this decoder is sure to correct, judged by the hard symbols alone.

        By default a decoder promises nothing. The samplers count frames that a promise covers as
        exactly 0, once they have tried it. Users call `promise`.

        Args:
            code: A code that the decoder suits.
        """
        return None

    def promise(self, code: Code) -> Correctable | None:
        """What `always_corrects` gives, unless a subclass has since replaced the decoding.

        Args:
            code: A code that the decoder suits.
        """
        if replaced_since(self, "always_corrects", ("build", "prepare")):
            return None
        if isinstance(code, AsSent):
            whole, erased = self.promise(code.parent), len(code.parent.punctured)
            if whole is None or whole.distance <= erased:
                return None
            return dataclasses.replace(whole, distance=whole.distance - erased)
        if self.passes_messages and hides_bits(code):
            return None
        if not isinstance(code, Shortened):
            return self._guard(self.always_corrects, code)
        try:
            return self._guard(self.always_corrects, code)
        except PluginError:
            return self.promise(code.parent)

    @property
    def claims_map(self) -> bool:
        """Whether it needs the probability of a whole word. A run refuses it if that is unknown."""
        return False

    @property
    def reads_twice(self) -> bool:
        """Whether it calls `Received.hard`. A run refuses it on a channel with hard outputs."""
        return False

    def for_messages(self, messages: Literal["drawn", "payload"]) -> "Decoder":
        """The decoder for a run that sends the words of `draw`, or only those of `encode`.

        Args:
            messages: The run's setting.
        """
        return self

    def refusal(self, reason: str) -> InputError:
        """The error to raise for a code that this decoder cannot handle."""
        return InputError(f"the decoder {name_of(self)} does not suit this code: {reason}")

    def not_bit_true(self, condition: str = "") -> InputError:
        """The error for `build_model` to raise, with a condition such as "without bits"."""
        return InputError(f"the decoder {name_of(self)} is not bit-true {condition}".rstrip())

    @falling_back_on_parent
    def prepare(self, code: Code, *, posteriors: bool = False) -> Decode:
        """The function that decodes batches of this code, or an `InputError` with the reason.

        Args:
            code: The code to decode.
            posteriors: Also fill `Decoded.posteriors`.

        Returns:
            A function from a `Received` batch to a `Decoded` one, for use in one thread.
        """
        _require_code(code)
        decode = self._guard(self.build_soft if posteriors else self.build, code)

        def checked(received: Received) -> Decoded:
            require_batch(received, code)
            frames = len(received)
            if frames == 0:
                return Decoded(
                    words=np.zeros((0, code.n), np.int16),
                    success=np.zeros(0, bool),
                    iterations=np.zeros(0, np.int32),
                    posteriors=np.zeros((0, code.n, code.alphabet)) if posteriors else None,
                )
            result = self._returned(self._guard(decode, received), Decoded)
            counts = np.zeros(frames, np.int32) if result.iterations is None else result.iterations
            soft = (frames, code.n, code.alphabet)
            return Decoded(
                words=self._words(result.words, (frames, code.n), code),
                success=self._shaped(result.success, "success", (frames,)).astype(bool),
                iterations=self._shaped(counts, "iterations", (frames,)),
                posteriors=self._shaped(result.posteriors, "posteriors", soft)
                if posteriors
                else None,
                counters=self._counters(result.counters, frames),
            )

        return checked

    @falling_back_on_parent
    def prepare_list(self, code: Code, size: int) -> ListDecode:
        """The function that gives up to `size` codewords for each frame.

        Args:
            code: The code to decode.
            size: The length of each list, from 1 to 4,096.

        Returns:
            A function from a `Received` batch to its `Candidates`.
        """
        _require_code(code)
        if not 1 <= size <= MAX_LIST_SIZE:
            raise InputError(f"a list of size {size} is out of range; use 1 to {MAX_LIST_SIZE:,}")
        decode = self._guard(self.build_list, code, size)

        def checked(received: Received) -> Candidates:
            require_batch(received, code)
            shape = (len(received), size, code.n)
            if len(received) == 0:
                return Candidates(words=np.zeros(shape, np.int16), valid=np.zeros(shape[:2], bool))
            result = self._returned(self._guard(decode, received), Candidates)
            return Candidates(
                words=self._words(result.words, shape, code),
                valid=self._shaped(result.valid, "valid", shape[:2]).astype(bool),
            )

        return checked

    @falling_back_on_parent
    def prepare_trace(self, code: Code) -> Callable[[Received], np.ndarray]:
        """The function that gives the decoder's decisions after each iteration.

        Args:
            code: The code to decode.

        Returns:
            A function from a `Received` batch to words of shape (frames, steps, n). A frame that
            has ended keeps its word, so the last step holds the words that `prepare` gives.

        Examples:
            >>> import barrierlab as bl
            >>> trace = bl.make_decoder("bp").prepare_trace(bl.make_code("repetition", n=3))
            >>> trace(bl.Received(llrs=[[5, -1, -1]]))[0, -1].tolist()
            [0, 0, 0]
        """
        _require_code(code)
        trace = self._guard(self.build_trace, code)

        def steps_of(received: Received) -> np.ndarray:
            shape, steps = (len(received), code.n), list[np.ndarray]()
            found = trace(received)
            if not isinstance(found, Iterable):
                kind = type(found).__name__
                raise self._broken(f"returned a trace as {kind}; yield each iteration's words")
            for words in found:
                # A decoder may go on to change the array that it has yielded.
                steps.append(self._words(words, shape, code).copy())
                if len(steps) * steps[0].size > MAX_TRACED_SYMBOLS:
                    limit = f"{MAX_TRACED_SYMBOLS:,} symbols"
                    raise InputError(f"the trace passes {limit}; use fewer frames or iterations")
            if not steps:
                raise self._broken("gave a trace with no step; yield the words at least once")
            return np.stack(steps, axis=1)

        def checked(received: Received) -> np.ndarray:
            require_batch(received, code)
            if len(received) == 0:
                return np.zeros((0, 1, code.n), np.int16)
            return self._guard(steps_of, received)

        return checked

    def prepare_model(self, code: Code) -> BitTrueModel:
        """What `build_model` gives, unless a subclass has since replaced the decoding.

        Args:
            code: The code to decode. The model of a `MappedCode` gives the binary code's words.
        """
        if isinstance(code, MappedCode):
            return self.prepare_model(code.binary).on_cells(code)
        if hides_bits(code):
            raise self.refusal(
                "it has no model for punctured indicator bits; export that code alone"
            )
        self.prepare(code)
        if replaced_since(self, "build_model", ("build", "prepare")):
            raise self.not_bit_true()
        return self._returned(self._guard(self.build_model, code), BitTrueModel)

    def _broken(self, deed: str) -> PluginError:
        return PluginError(f"the decoder {name_of(self)} {deed}")

    def _guard(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        try:
            return function(*arguments)
        except BarrierlabError:
            raise
        except Exception as error:
            if isinstance(error, ValueError) and "read-only" in str(error):
                raise self._broken("wrote into its input; it must work on a copy") from error
            raise self._broken(raised(error)) from error

    def _returned(self, result: object, kind: type[_Result]) -> _Result:
        if not isinstance(result, kind):
            raise self._broken(f"returned {type(result).__name__}, not barrierlab.{kind.__name__}")
        return result

    def _shaped(self, values: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
        array = self._guard(np.asarray, values)
        if array.shape != shape:
            raise self._broken(f"returned {name} of shape {array.shape}, not {shape}")
        if array.dtype.kind not in "biu" and not (
            array.dtype.kind == "f" and np.isfinite(array).all()
        ):
            raise self._broken(f"returned {name} that are not all finite numbers")
        return array

    def _counters(self, counters: Any, frames: int) -> dict[str, np.ndarray]:
        if not isinstance(counters, Mapping | None):
            kind = type(counters).__name__
            raise self._broken(f"returned counters as {kind}, not as a dict of arrays by name")
        counters = counters or {}
        if len(counters) > MAX_COUNTERS:
            raise self._broken(f"returned {len(counters):,} counters; the limit is {MAX_COUNTERS}")
        for name in counters:
            is_text = isinstance(name, str) and name.isprintable() and name == name.strip()
            if not (is_text and 0 < len(name) <= MAX_COUNTER_NAME):
                rule = f"1 to {MAX_COUNTER_NAME} printable characters, with no space at either end"
                raise self._broken(f"named a counter {name!r:.80}; use text of {rule}")
            if name == "iterations":
                advice = "return it as Decoded.iterations, or give it another name"
                raise self._broken(f"named a counter iterations, whose column is taken; {advice}")
        return {
            str(name): self._shaped(values, f"counters[{name!r}]", (frames,))
            for name, values in counters.items()
        }

    def _words(self, values: Any, shape: tuple[int, ...], code: Code) -> np.ndarray:
        flat = self._shaped(values, "words", shape).reshape(-1, code.n)
        try:
            return as_words(flat, code.n, code.alphabet, erasures=True).reshape(shape)
        except InputError as error:
            raise self._broken(f"returned a wrong symbol: {error}") from None


def _require_code(code: object) -> None:
    if not isinstance(code, Code):
        raise InputError(f"a decoder is prepared for a code, not for {type(code).__name__}")
