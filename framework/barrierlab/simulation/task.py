"""One point of a curve: everything that affects its counts."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.assumption import (
    Assume,
    Fit,
    assumed_parameters,
    believed_channel,
    named_assumption,
    require_same_outputs,
)
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe, make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.declarations import why_no_word_likelihood
from barrierlab.core.decoder import Decoder
from barrierlab.core.inheritance import replaced_since
from barrierlab.core.mapping import MappedCode
from barrierlab.core.plugin import Plugin
from barrierlab.core.registry import name_of
from barrierlab.digests import digest
from barrierlab.encoding.crc import require_crc
from barrierlab.encoding.radix import Radix
from barrierlab.errors import OptionError
from barrierlab.simulation.batches import FRAMES_VERSION
from barrierlab.simulation.identity.key import KEY_DIGITS, Identity, identify
from barrierlab.simulation.identity.noise import channel_as_text, channel_digest
from barrierlab.simulation.inputs import Input, inputs_of

SamplerName: TypeAlias = Literal["plain", "stratified", "rare"]


def usual_decoder(code: Code, channel: Channel) -> str:
    """The decoder that a code names for this kind of channel."""
    return code.usual_erasure_decoder if channel.erases_only else code.usual_decoder


@dataclass(frozen=True, kw_only=True)
class Task(Plugin):
    """A code, a channel, a decoder and a way to sample. See `simulate` for the fields."""

    code: Code
    channel: Channel
    decoder: Decoder | None = None
    assume: Assume | Fit = None
    sampler: SamplerName = "plain"
    messages: Literal["drawn", "payload"] = "drawn"
    crc: int | None = None
    seed: int = 0

    def validate(self) -> None:
        self.require_range("seed", 0)
        if self.crc is not None:
            require_crc(self.crc, self.payload.bits)
            object.__setattr__(self, "messages", "payload")
        decoder = self.decoder or make_decoder(usual_decoder(self.code, self.channel))
        object.__setattr__(self, "decoder", decoder.for_messages(self.messages))
        if isinstance(self.assume, str):
            object.__setattr__(self, "assume", named_assumption(self.assume, self.channel))
        self.channel.prepare(self.code)
        require_same_outputs(self.channel, self.believed, self.code)
        if decoder.reads_twice:
            self.believed.prepare(self.code).require_soft_outputs()

    def check(self) -> None:
        """Raise whatever would keep this task from running, without simulating."""
        _ = self.provenance  # Before a plugin changes a variable, or writes a file of its own.
        self.chosen_decoder.prepare(self.code)
        if self.bits_per_word == 0:
            logging.getLogger("barrierlab").warning(
                "warning: the code %s of length %d carries no bits, so its error rates say nothing "
                "about a message",
                *(name_of(self.code), self.code.n),
            )

    def check_decoder_claim(self) -> None:
        """Refuse a decoder that claims to be MAP, where words cannot be ranked."""
        problem = self.chosen_decoder.claims_map and self._why_no_ranking(self.believed)
        if problem:
            raise OptionError(
                "decoder",
                name_of(self.chosen_decoder),
                f"needs the probability of a whole word, but {problem}; declare it (see "
                "docs/writing-a-plugin.md), or give the decoder a memoryless model with assume",
            )

    @cached_property
    def why_no_posterior(self) -> str:
        """Why it is not known which of two codewords is the more probable; "" if it is known."""
        if self.crc:
            return "the CRC rules out words that the code's prior allows"
        return self._why_no_ranking(self.channel)

    def _why_no_ranking(self, channel: Channel) -> str:
        if self.messages == "drawn" and replaced_since(self.code, "log_prior", ["draw"]):
            return f"the code {name_of(self.code)} replaces `draw`, but not `log_prior`"
        return why_no_word_likelihood(channel, self.code)

    @property
    def chosen_decoder(self) -> Decoder:
        """The decoder asked for, or else the code's usual one."""
        assert self.decoder is not None
        return self.decoder

    @cached_property
    def believed(self) -> Channel:
        """The channel as the decoder believes it to be."""
        return believed_channel(self.channel, self.assume, self.code)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The task as flat config keys."""
        return {
            **describe("decoder", self.chosen_decoder),
            **describe("channel", self.channel),
            **assumed_parameters(self.channel, self.assume, self.believed),
            **describe("code", self.code),
            "sampler": self.sampler,
            "messages": self.messages,
            **({"crc": self.crc} if self.crc else {}),
            "seed": self.seed,
        }

    @property
    def tables(self) -> dict[str, str]:
        """The `saved_table` of `channel`, and of `assume` if that is another."""
        true, assumed = self.channel.saved_table(), self.believed.saved_table()
        texts = {"channel": true, "assume": None if self.believed is self.channel else assumed}
        return {role: text for role, text in texts.items() if text is not None}

    @cached_property
    def stream(self) -> str:
        """The seed of the codewords and the noise, as hex digits. The decoder is no part of it.

        A channel's file counts by its contents, and an option that was added after a release counts
        only where it is not at its default, so neither moves the noise.
        """
        matrices = {role: checks.digest for role, checks in self.code.matrices.items()}
        code = [matrices, self.code.n, self.code.alphabet, self.code.punctured.tolist()]
        return digest([self.seed, code, channel_as_text(self.channel), self._sends_payload])

    @cached_property
    def frames_identity(self) -> str:
        """Equal for two tasks whose plain frames are the same, number for number."""
        # Barrier codes with the same matrices share a stream, but each makes its own words of it.
        family = name_of(self.code) if isinstance(self.code, BarrierCode) else ""
        encoder = self.code.encoder_name if self._sends_payload else ""
        frames = [self.stream, family, encoder, *channel_digest(self.channel)]
        share = getattr(self.code, "zero_share", None)
        if self._sends_payload and share is not None:
            frames.append(repr(share))
        if isinstance(self.code, MappedCode):
            frames.append(str(self.code.chosen_labels.tolist()))
        if not self._sends_payload and self.code.drawing_version > 1:
            frames.append(str(self.code.drawing_version))
        return f"{FRAMES_VERSION}-{digest(frames)[:24]}"

    @cached_property
    def provenance(self) -> Identity:
        """What the counts depend on, as it was when this was first asked. Workers must match it."""
        return self.identify()

    def identify(self) -> Identity:
        """What the counts depend on, as it is in this process now."""
        inputs = self.inputs
        # An assumed value that equals the true one is still a row of its own.
        assumed = [key for key in self.parameters if key.startswith("assume.")]
        settings = self.sampler, self.messages, self.crc, assumed
        return identify(self._plugins, inputs, settings, self.frames_identity)

    @property
    def _plugins(self) -> dict[str, Plugin]:
        parts = {"code": self.code, "channel": self.channel, "decoder": self.chosen_decoder}
        return parts if self.believed is self.channel else {"assume": self.believed, **parts}

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """The files that its plugins read, by config key."""
        found: dict[str, Input] = {}
        for key, plugin in self._plugins.items():
            found |= inputs_of(key, plugin)
        return found

    @property
    def identity(self) -> dict[str, str]:
        """A digest of each thing that the counts depend on, by a name that users would know."""
        return self.provenance.code | self.provenance.data

    @property
    def key(self) -> str:
        """Names the saved counts. No path or limit is part of it."""
        return digest(self.identity)[:KEY_DIGITS]

    def __getstate__(self) -> dict[str, Any]:
        # Another process must use this one's key and noise, or else refuse the task.
        # The assumed channel may hold a table from a file that is not there.
        names = ("provenance", "inputs", "stream", "believed")
        settled = {name: vars(self)[name] for name in names if name in vars(self)}
        return super().__getstate__() | settled

    @cached_property
    def payload(self) -> Radix:
        """The code's message as the bits that `pack` fills."""
        return self.code.radix

    @property
    def _sends_payload(self) -> bool:
        """Only a barrier code has two kinds of word: a constituent code draws what it encodes."""
        return self.messages == "payload" and isinstance(self.code, BarrierCode)

    @property
    def bits_per_word(self) -> float:
        """The bits that each word carries."""
        return float(self.code.message_length if self._sends_payload else self.code.bits_per_word)

    @property
    def data_bits(self) -> float:
        """Those that are the user's, which a CRC's are not."""
        return float(self.payload.bits - self.crc) if self.crc else self.bits_per_word

    def draw_words(self, code: Code, frames: int, rng: np.random.Generator) -> np.ndarray:
        """The codewords to send. `code` is the task's, or an equal one that is already set up."""
        if self.messages == "drawn":
            return code.draw(frames, rng)
        if self.crc:
            bits = random_symbols(rng, frames, self.payload.bits, 2)
            return code.encode(self.payload.to_digits(bits))
        return code.encode(random_symbols(rng, frames, code.message_length, code.message_alphabet))
