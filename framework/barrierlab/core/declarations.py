"""Whether a claim may rest on what a channel declares. Whatever makes such a claim asks here."""

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.channel import Channel, Declaration, why_void
from barrierlab.core.code import Code
from barrierlab.core.discrete import DiscreteChannel, column_symbols, is_discrete
from barrierlab.core.noise_tests import TESTS
from barrierlab.core.registry import name_of
from barrierlab.core.state import has_state
from barrierlab.errors import BarrierlabError, PluginError, raised

# Every run tests for memory, which must cost only milliseconds. `check_channel` samples more.
_SAMPLED_SYMBOLS = {"memoryless": 2**15, "corrupt_with": 2**18, "word_log_likelihood": 2**17}
_FEWEST_FRAMES = 32  # where errors may depend on each other, so that only whole frames are samples


def why_unfounded(channel: Channel, code: Code, declaration: Declaration) -> str:
    """Why nothing may rest on one of a channel's declarations; "" if something may.

    It must have been made for the very methods that draw the noise. Unless the framework draws
    that from a matrix, it must also fit a seeded sample.
    """
    problem = why_void(channel, declaration)
    if not problem:
        key = declaration, code.n, code.alphabet, len(code.punctured)
        tested = vars(channel).setdefault("_tested_declarations", {})
        if key not in tested:
            tested[key] = sampled_fault(channel, code, declaration, _SAMPLED_SYMBOLS[declaration])
        problem = tested[key]
    return f"the channel {name_of(channel)} {problem}" if problem else ""


def is_memoryless(channel: Channel, code: Code) -> bool:
    """Whether the noise is independent between symbols, with the channel's matrix as its law."""
    return not why_unfounded(channel, code, "memoryless")


def has_limits(channel: Channel, code: Code) -> bool:
    """Whether the limits of the channel's matrix, such as its capacity, are the channel's own."""
    return not why_no_limits(channel, code)


def why_no_limits(channel: Channel, code: Code) -> str:
    """Why `has_limits` is false; "" if it is true."""
    problem = why_unfounded(channel, code, "memoryless")
    if problem or channel.transition_matrix(code) is not None:
        return problem
    return f"the channel {name_of(channel)} gives no `transition_matrix`"


def why_tilt_unfounded(channel: Channel, code: Code) -> str:
    """Why a sample shows that the noise is not as a sampler would draw it; "" if it does not."""
    cell = channel.state(code).usual_cell if has_state(channel) else channel
    if is_discrete(cell):
        return ""
    problem = why_unfounded(cell, code, "corrupt_with")
    if problem or why_void(cell, "memoryless"):
        return problem
    return why_unfounded(cell, code, "memoryless")


def why_no_word_likelihood(channel: Channel, code: Code) -> str:
    """Why `Link.word_log_likelihood` is not the true likelihood; "" if it is."""
    if not why_void(channel, "word_log_likelihood"):
        return why_unfounded(channel, code, "word_log_likelihood")
    problem = why_unfounded(channel, code, "memoryless")
    return problem and f"{problem}, and has no `word_log_likelihood` of its own"


def sampled_fault(channel: Channel, code: Code, declaration: Declaration, symbols: int) -> str:
    """What a sample of about so many symbols shows to be wrong with a declaration, or ""."""
    fewest = 2 if declaration == "memoryless" else _FEWEST_FRAMES
    frames, rng = max(fewest, symbols // code.n), np.random.default_rng(0)
    try:
        if declaration == "memoryless" and is_discrete(channel):
            return _reading_fault(channel, code, frames, rng)
        words = random_symbols(rng, frames, code.n, code.alphabet)
        return TESTS[declaration](channel.prepare(code), words)
    except (BarrierlabError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"the channel {name_of(channel)} {raised(error)}") from error


def _reading_fault(
    channel: DiscreteChannel, code: Code, frames: int, rng: np.random.Generator
) -> str:
    """The noise is the matrix's, so only an `interpret` of the channel's own can depart from it."""
    if type(channel).interpret is DiscreteChannel.interpret:
        return ""
    count = len(column_symbols(channel, code)) - 1
    outputs = rng.integers(ERASED, count, (frames, code.n), np.int16)
    readings = channel.interpret(outputs, code), DiscreteChannel.interpret(channel, outputs, code)
    own, true = (
        each.log_likelihoods - each.log_likelihoods.max(axis=2, keepdims=True) for each in readings
    )
    if np.allclose(own, true, rtol=1e-4, atol=1e-6):
        return ""
    return "has an `interpret` whose likelihoods are not those of its transition matrix"
