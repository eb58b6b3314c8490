"""How often each sampler's 95% interval holds the true BLER of small systems.

The truth is a closed form, a sum over every output, or plain sampling of 20,000 errors.
Run `python benchmarks/intervals.py [SAMPLER] [SEEDS] [FRAMES]`; by default rare, 100 and 1e7.
"""

import dataclasses
import functools
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import barrierlab as bl

code, channel, decoder = bl.make_code, bl.make_channel, bl.make_decoder


@dataclass(frozen=True, kw_only=True)
class PlantedFloor(bl.Decoder):
    """Decodes a BCH code, but gives up on one particular pattern of three errors."""

    def build(self, code: bl.Code) -> bl.Decode:
        decode, pattern = decoder("algebraic").prepare(code), np.isin(np.arange(63), [5, 17, 40])

        def flawed(received: bl.Received) -> bl.Decoded:
            found = decode(received)
            is_planted = ((found.words != received.symbols) == pattern).all(axis=1)
            return bl.Decoded(words=found.words, success=found.success & ~is_planted)

        return flawed


@dataclass(frozen=True, kw_only=True)
class Leak(bl.DiscreteChannel):
    """A symbol drops by one level, the likelier the higher it is, or is erased."""

    p: float

    def transition_matrix(self, code: bl.Code) -> np.ndarray:
        size = code.alphabet
        wrong = np.eye(size, size + 1, k=-1) * self.p * np.arange(size)[:, None]
        wrong[:, -1] = self.p / 10
        return wrong + np.eye(size, size + 1) * (1 - wrong.sum(axis=1, keepdims=True))


@dataclass(frozen=True, kw_only=True)
class Laplace(bl.Channel):
    """BPSK with Laplace noise."""

    scale: float
    real_outputs, memoryless = True, True

    def corrupt(self, words: np.ndarray, code: bl.Code, rng: np.random.Generator) -> np.ndarray:
        return 1 - 2 * words + rng.laplace(scale=self.scale, size=words.shape)

    def corrupt_with(
        self, words: np.ndarray, normals: np.ndarray, code: bl.Code, rng: np.random.Generator
    ) -> np.ndarray:
        sizes = -self.scale * (np.log(2) + stats.norm.logcdf(-abs(normals)))
        return 1 - 2 * words + np.sign(normals) * sizes

    def interpret(self, outputs: np.ndarray, code: bl.Code) -> bl.Received:
        return bl.Received(llrs=(abs(outputs + 1) - abs(outputs - 1)) / self.scale)


class System(NamedTuple):
    """A point. Without a closed form for its BLER, that is enumerated, or else sampled."""

    code: Any
    channel: bl.Channel
    decoder: bl.Decoder
    bler: float | None = None
    options: dict[str, Any] = {}  # noqa: RUF012


def _pair() -> Any:
    return code("composite", indicator=code("hamming"), residual=code("hamming"))


def _bilayer() -> Any:
    parts = {"indicator": code("ldpc", n=48, k=28), "residual": code("ldpc", n=48, k=36, seed=1)}
    return code("composite", **parts)


SYSTEMS: dict[str, Callable[[], System]] = {
    "Hamming (7,4), bsc 0.05": lambda: System(
        code("hamming"), channel("bsc", p=0.05), decoder("syndrome"), stats.binom.sf(1, 7, 0.05)
    ),
    "BCH (63,45), bsc 1e-4": lambda: System(
        code("bch", n=63, k=45),
        channel("bsc", p=1e-4),
        decoder("algebraic"),
        stats.binom.sf(3, 63, 1e-4),
    ),
    "BCH (63,45) with a planted floor, bsc 1e-8": lambda: System(
        code("bch", n=63, k=45),
        channel("bsc", p=1e-8),
        PlantedFloor(),
        1e-24 + stats.binom.sf(3, 63, 1e-8),
    ),
    "Hamming (7,4), peeling, bec 1e-3": lambda: System(
        code("hamming"), channel("bec", epsilon=1e-3), decoder("peeling")
    ),
    "Reed-Solomon (7,3), bsc 1e-3": lambda: System(
        code("reed_solomon", n=7, k=3),
        channel("bsc", p=1e-3),
        decoder("algebraic"),
        stats.binom.sf(2, 7, 1e-3),
    ),
    "two Hamming codes, two_step, barrier 0.02, 0.1": lambda: System(
        _pair(), channel("barrier", p=0.02, q=0.1), decoder("two_step")
    ),
    "two Hamming codes, map, barrier 1e-6, 1e-3": lambda: System(
        _pair(), channel("barrier", p=1e-6, q=1e-3), decoder("map")
    ),
    "the same, with payload words and a wrong belief": lambda: System(
        _pair(),
        channel("barrier", p=1e-6, q=1e-3),
        decoder("map", messages="drawn"),
        options={"messages": "payload", "assume": {"p": 0.01}},
    ),
    "two Hamming codes, map, a leaking channel": lambda: System(
        _pair(), Leak(p=1e-4), decoder("map")
    ),
    "repetition (5,1), awgn 12 dB": lambda: System(
        code("repetition", n=5),
        channel("awgn", ebn0_db=12),
        decoder("map"),
        stats.norm.sf(np.sqrt(2 * 10**1.2)),
    ),
    "Hamming (7,4), hard decisions, Laplace noise": lambda: System(
        code("hamming"),
        Laplace(scale=0.1),
        decoder("syndrome"),
        stats.binom.sf(1, 7, np.exp(-10) / 2),
    ),
    "LDPC (48,24), bp, awgn 5 dB": lambda: System(
        code("ldpc", n=48, k=24), channel("awgn", ebn0_db=5), decoder("bp")
    ),
    "n=48, joint_spa, barrier 1e-3, 0.01": lambda: System(
        _bilayer(), channel("barrier", p=1e-3, q=0.01), decoder("joint_spa")
    ),
    "n=48, joint_spa, barrier_count 1, 1": lambda: System(
        _bilayer(), channel("barrier_count", down=1, up=1), decoder("joint_spa")
    ),
}


def true_bler(system: System) -> float:
    """The closed form, the enumerated BLER, or a sampled one that is good to 1.5%."""
    if system.bler is not None:
        return float(system.bler)
    if system.code.n <= 8 and isinstance(system.channel, bl.DiscreteChannel):
        return _enumerated(system)
    stop = bl.Stop(errors=20_000, frames=None)
    return bl.simulate(*system[:3], stop=stop, seed=10**6, workers=1, **system.options).bler


def _enumerated(system: System) -> float:
    """The sum, over every word and output, of their probability where the decoder fails."""
    its_code, believed = system.code, system.channel
    if assume := system.options.get("assume"):
        believed = dataclasses.replace(believed, **assume)
    if system.options.get("messages") == "payload":
        bits = its_code.payload_bits
        words = its_code.encode(np.indices([2] * bits).reshape(bits, -1).T)
        priors = np.full(len(words), 2.0**-bits)
    else:
        words = bl.all_codewords(its_code)
        priors = np.exp(its_code.log_prior(words))
    matrix = np.asarray(system.channel.transition_matrix(its_code))
    outputs = np.indices([matrix.shape[1]] * its_code.n).reshape(its_code.n, -1).T
    symbols = np.where(outputs == its_code.alphabet, -1, outputs)
    decoded = system.decoder.prepare(its_code)(believed.prepare(its_code).receive(symbols))
    lost = (~decoded.success | (decoded.words != word).any(axis=1) for word in words)
    chances = (
        matrix[word, outputs[each]].prod(axis=1).sum()
        for word, each in zip(words, lost, strict=True)
    )
    return float(priors @ list(chances))


def measured(system: System, sampler: Any, seeds: range, frames: int | None) -> list[bl.Result]:
    """The system's result for each seed, under the sampler's usual stop and a frame limit."""
    options = {"stop": bl.Stop(frames=frames), "sampler": sampler, "workers": 1} | system.options
    return [bl.simulate(*system[:3], seed=seed, **options) for seed in seeds]


def coverage(results: list[bl.Result], truth: float) -> float:
    """The share of the intervals that hold the truth, but for its rounding."""
    held = [each.bler_low <= truth * (1 + 1e-9) and truth <= each.bler_high for each in results]
    return float(np.mean(held))


def _row(name: str, sampler: str, seeds: int, frames: int | None) -> str:
    system = SYSTEMS[name]()
    try:
        results = measured(system, sampler, range(seeds), frames)
    except bl.OptionError:
        return f"{name:50} refused"
    truth, kinds = true_bler(system), sorted({each.interval for each in results})
    mean = np.mean([each.bler for each in results]) / truth
    return (
        f"{name:50} BLER {truth:8.3g}  mean {mean:5.3f} of it  held {coverage(results, truth):4.0%}"
        f"  {np.median([each.frames for each in results]):9,.0f} frames  {', '.join(kinds)}"
    )


def main() -> None:
    """Print a row for each system."""
    sampler, seeds, frames = [*sys.argv[1:], *["rare", "100", "1e7"][len(sys.argv) - 1 :]]
    row = functools.partial(_row, sampler=sampler, seeds=int(seeds), frames=int(float(frames)))
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, SYSTEMS):
            print(line, flush=True)


if __name__ == "__main__":
    main()
