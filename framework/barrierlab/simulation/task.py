"""One point of a curve: everything that affects its counts."""

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe, make_decoder, parts_of
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.core.registry import entries, name_of
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.sources import digest_of_files, imported_files


def usual_decoder(code: Code, channel: Channel) -> str:
    """The decoder that a code names for this kind of channel."""
    return code.usual_erasure_decoder if channel.erases_only else code.usual_decoder


@dataclass(frozen=True, kw_only=True)
class Task(Plugin):
    """A code, a channel, a decoder and a way to sample. See `simulate` for the fields."""

    code: Code
    channel: Channel
    decoder: Decoder | None = None
    assume: Channel | Mapping[str, Any] | None = None
    sampler: Literal["plain", "stratified"] = "plain"
    messages: Literal["drawn", "payload"] = "drawn"
    seed: int = 0

    def validate(self) -> None:
        self.require_range("seed", 0)
        if self.decoder is None:
            usual = make_decoder(usual_decoder(self.code, self.channel))
            object.__setattr__(self, "decoder", usual)
        if self.sampler == "stratified" and not isinstance(self.channel, DiscreteChannel):
            problem = f"needs strata, and the channel {name_of(self.channel)} has none; use plain"
            raise OptionError("sampler", self.sampler, problem)
        self.channel.prepare(self.code)
        self.believed.prepare(self.code)
        if self.believed.real_outputs != self.channel.real_outputs:
            raise InputError(
                "the assumed channel must have the same kind of output as the true one"
            )

    def check(self) -> None:
        """Raise whatever would keep this task from running, without simulating."""
        self.chosen_decoder.prepare(self.code)

    @property
    def chosen_decoder(self) -> Decoder:
        """The decoder asked for, or else the code's usual one."""
        assert self.decoder is not None
        return self.decoder

    @cached_property
    def believed(self) -> Channel:
        """The channel as the decoder believes it to be."""
        if self.assume is None or isinstance(self.assume, Channel):
            return self.assume or self.channel
        if not isinstance(self.assume, Mapping):
            raise OptionError("assume", self.assume, "is not a channel, or a dict of its options")
        known = options_of(type(self.channel))
        for option in self.assume.keys() - known.keys():
            problem = f"is not an option of the channel; {suggestion(option, known)}"
            raise OptionError(f"assume.{option}", self.assume[option], problem)
        try:
            return dataclasses.replace(self.channel, **self.assume)
        except OptionError as error:
            raise error.under("assume") from None

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The task as flat config keys."""
        true, assumed = describe("assume", self.channel), describe("assume", self.believed)
        named = {f"assume.{key}" for key in self.assume} if isinstance(self.assume, Mapping) else ()
        return {
            **describe("decoder", self.chosen_decoder),
            **describe("channel", self.channel),
            **{k: value for k, value in assumed.items() if k in named or value != true.get(k)},
            **describe("code", self.code),
            "sampler": self.sampler,
            "messages": self.messages,
            "seed": self.seed,
        }

    @cached_property
    def stream(self) -> str:
        """What fixes the codewords and the noise. The decoder is no part of it."""
        matrices = {role: checks.digest for role, checks in self.code.matrices.items()}
        code = [matrices, self.code.n, self.code.alphabet, self.code.punctured.tolist()]
        payload = self.messages == "payload" and isinstance(self.code, BarrierCode)
        return _digest([self.seed, code, describe("channel", self.channel), payload])

    @cached_property
    def key(self) -> str:
        """Names the saved counts: files' contents, options and sources, but no path or limit."""
        plugins = {"code": self.code, "decoder": self.chosen_decoder, "assume": self.believed}
        options = [describe(key, plugin, paths=False) for key, plugin in plugins.items()]
        parts = parts_of(self)[1:]
        if isinstance(self.code, BarrierCode):
            # A code may choose its parts itself, and then they are not among its options.
            parts += filter(None, (self.code.indicator_code, self.code.residual_code))
        # A code's file is told by the matrix read from it.
        data = [_contents(part) for part in parts if not isinstance(part, Code)]
        # A composed decoder runs the usual decoders of the code's parts without naming them.
        usual = {
            name
            for part in parts
            if isinstance(part, Code)
            for name in (part.usual_decoder, part.usual_erasure_decoder)
        }
        modules = {type(part).__module__ for part in parts} | _modules_of_decoders(usual)
        sources = _sources(frozenset(modules))
        return _digest([self.stream, options, data, self.sampler, sources])[:24]


def _contents(plugin: Plugin) -> dict[str, str]:
    """A digest of each option that its text does not pin down: a file, or an array."""
    contents = {}
    for option in options_of(type(plugin)):
        value = getattr(plugin, option)
        if isinstance(value, np.ndarray):
            contents[option] = hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, Path):
            contents[option] = str(value)  # All that is known of a folder, or of a missing file.
            with contextlib.suppress(OSError):
                if value.is_file():
                    with value.open("rb") as file:
                        contents[option] = hashlib.file_digest(file, "sha256").hexdigest()
    return contents


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _modules_of_decoders(names: set[str]) -> set[str]:
    known = entries("decoders")
    usable = [known[name] for name in names if name in known and not known[name].problem]
    return {entry.load().__module__ for entry in usable}


@cache
def _sources(modules: frozenset[str]) -> str:
    """A digest of the plugins' modules, and of the parts of the framework that make counts."""
    framework = Path(__file__).resolve().parents[1]
    layers = ("simd", "algebra", "encoding", "core", "simulation")
    files = {file for layer in layers for file in (framework / layer).rglob("*.py")}
    for module in modules:
        files |= {file for file in imported_files(module) if framework not in file.parents}
    return digest_of_files(files)
