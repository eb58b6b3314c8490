"""Points whose BLER is known to a percent or better: by counting, a binomial tail or a union bound.

The numbers of light codewords are closed forms, or follow from the MacWilliams identity. On
erasures, elimination fails if they cover a codeword.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats

import barrierlab as bl
from intervals import Laplace, Leak, PlantedFloor, System, true_bler
from yardstick.sampled import Arguments, channel, code, decoder, point

Known = tuple[Arguments, float]


@dataclass(frozen=True, kw_only=True)
class WeakRegion(bl.Decoder):
    """Decodes a BCH code, but gives up on so many errors among `size` particular positions."""

    size: int
    errors: int

    def build(self, code: bl.Code) -> bl.Decode:
        decode = decoder("algebraic").prepare(code)

        def flawed(received: bl.Received) -> bl.Decoded:
            found = decode(received)
            errors = (found.words != received.symbols)[:, 700 : 700 + self.size].sum(axis=1)
            return bl.Decoded(words=found.words, success=found.success & (errors < self.errors))

        return flawed


def _erasures(its_code: bl.Code, epsilon: float, counts: dict[int, int]) -> Known:
    bler = sum(count * epsilon**weight for weight, count in counts.items())
    return point(its_code, channel("bec", epsilon=epsilon), decoder("gaussian")), bler


def _tail(its_code: bl.Code, its_channel: bl.Channel, corrected: int, rate: float) -> Known:
    bler = stats.binom.sf(corrected, its_code.n, rate)
    return point(its_code, its_channel, decoder("algebraic")), float(bler)


def _crossover(its_code: bl.Code, ebn0_db: float, weight: int = 1) -> float:
    """The probability that `awgn` makes a word at this distance the likelier."""
    return float(stats.norm.sf(math.sqrt(2 * weight * its_code.rate * 10 ** (ebn0_db / 10))))


def _union(its_code: bl.Code, name: str, ebn0_db: float, counts: dict[int, int]) -> Known:
    bler = sum(count * _crossover(its_code, ebn0_db, weight) for weight, count in counts.items())
    return point(its_code, channel("awgn", ebn0_db=ebn0_db), decoder(name)), bler


def _hard_awgn(bch: bl.Code, corrected: int, ebn0_db: float) -> Known:
    return _tail(bch, channel("awgn", ebn0_db=ebn0_db), corrected, _crossover(bch, ebn0_db))


def _enumerated(its_channel: bl.Channel, name: str) -> Known:
    pair = code("composite", indicator=code("hamming"), residual=code("hamming"))
    system = pair, its_channel, decoder(name)
    return point(*system), true_bler(System(*system))


def _soft_reads() -> Known:
    cell = channel("levels", means=[0, 1], sigmas=[0.2, 0.25], reads=[0.25, 0.45, 0.7])
    system = code("repetition", n=7), cell, decoder("map")
    rows, outputs = cell.transition_matrix(system[0]), np.indices([4] * 7).reshape(7, -1)
    return point(*system), float(rows[:, outputs].prod(axis=1).min(axis=0).sum() / 2)


def _zero_free() -> Known:
    """One parity check fills one erasure, and only downward errors occur."""
    its_code = code("zero_free", residual=code("parity", n=192))
    noise = channel("barrier", p=1e-7, q=0.02)
    return point(its_code, noise, decoder("two_step")), float(stats.binom.sf(1, 192, 1e-7))


def _as_erasures(residual: bl.Code, its_channel: bl.Channel) -> Arguments:
    """Where 0 is never sent, a downward error is an erasure."""
    erasing = decoder("two_step", residual_decoder=decoder("gaussian"))
    return point(code("zero_free", residual=residual), its_channel, erasing)


def _counted_errors() -> Known:
    """Two downward errors are lost just where they fall on the one pair of equal columns."""
    entries = code("hamming", m=10).checks.toarray()
    entries[:, 700] = entries[:, 3]
    two_down = channel("barrier_count", down=2, up=0)
    return _as_erasures(code("matrix", entries=entries), two_down), 1 / math.comb(1023, 2)


def _planted_word() -> Known:
    """One codeword of weight 4, where the next have 7 or more."""
    entries = code("bch", n=2047, k=1992).checks.toarray()
    entries[:, 700] = entries[:, [3, 250, 1512]].sum(axis=1) % 2
    return _erasures(code("matrix", entries=entries), 1e-5, {4: 1})


def _planted_tree(n: int, size: int) -> bl.Code:
    """A few positions, hidden in an LDPC code, form a repetition code. On a tree, bp is exact."""
    parts = code("ldpc", n=n, k=n // 2, column_weight=4), code("repetition", n=size)
    entries = sparse.block_diag([part.checks.toarray() for part in parts]).toarray()
    return code("matrix", entries=entries[:, np.random.default_rng(0).permutation(n + size)])


def _weak_region(bch: bl.Code, corrected: int, p: float, flaw: WeakRegion) -> Known:
    bler = stats.binom.sf(flaw.errors - 1, flaw.size, p) + stats.binom.sf(corrected, bch.n, p)
    return point(bch, channel("bsc", p=p), flaw), float(bler)


def _planted_pattern() -> Known:
    system = code("bch", n=63, k=45), channel("bsc", p=1e-8), PlantedFloor()
    return point(*system), 1e-24 + float(stats.binom.sf(3, 63, 1e-8))


POINTS: dict[str, Callable[[], Known]] = {
    "rm-64-bec": lambda: _erasures(code("reed_muller", r=3, m=6), 1e-3, {8: 11160}),
    "bch-63-45-bec": lambda: _erasures(code("bch", n=63, k=45), 1e-3, {7: 3411, 8: 23877}),
    "bch-63-39-bec": lambda: _erasures(code("bch", n=63, k=39), 1e-3, {9: 2170, 10: 11718}),
    "rm-128-bec": lambda: _erasures(code("reed_muller", r=4, m=7), 1e-3, {8: 188976}),
    "rm-256-bec": lambda: _erasures(code("reed_muller", r=2, m=8), 0.3, {64: 43180}),
    "hamming-1023-bec": lambda: _erasures(code("hamming", m=10), 1e-5, {3: 174251}),
    "bch-255-bsc": lambda: _tail(code("bch", n=255, k=223), channel("bsc", p=1e-5), 4, 1e-5),
    "bch-4095-bsc": lambda: _tail(code("bch", n=4095, k=3999), channel("bsc", p=1e-4), 8, 1e-4),
    "rs-255-bsc": lambda: _tail(
        code("reed_solomon", n=255, k=223), channel("bsc", p=0.01), 16, 0.01
    ),
    "bch-127-hard-awgn": lambda: _hard_awgn(code("bch", n=127, k=106), 3, 10),
    "bch-63-hard-laplace": lambda: _tail(
        code("bch", n=63, k=51), Laplace(scale=0.1), 2, math.exp(-10) / 2
    ),
    "golay-awgn": lambda: _union(code("bch", n=23, k=12), "map", 9, {7: 253, 8: 506, 11: 1288}),
    "hamming-63-awgn": lambda: _union(code("hamming", m=6), "viterbi", 11, {3: 651, 4: 9765}),
    "pair-barrier": lambda: _enumerated(channel("barrier", p=1e-7, q=1e-4), "map"),
    "pair-leak": lambda: _enumerated(Leak(p=1e-7), "map"),
    "repetition-soft-reads": _soft_reads,
    "zero-free-barrier": _zero_free,
    "planted-pair-counted": _counted_errors,
    "planted-pattern-63": _planted_pattern,
    "planted-word-2047": _planted_word,
    "planted-tree-2005": lambda: _union(_planted_tree(2000, 5), "bp", 8, {5: 1}),
    "planted-region-2047": lambda: _weak_region(
        code("bch", n=2047, k=1959), 8, 1e-6, WeakRegion(size=40, errors=2)
    ),
}

HELD_OUT: dict[str, Callable[[], Known]] = {
    "rm-64-22-bec": lambda: _erasures(code("reed_muller", r=2, m=6), 0.05, {16: 2604}),
    "rm-256-219-bec": lambda: _erasures(code("reed_muller", r=5, m=8), 1e-3, {8: 3108960}),
    "golay-bec": lambda: _erasures(code("bch", n=23, k=12), 0.01, {7: 253, 8: 506}),
    "rs-63-bec": lambda: _tail(
        code("reed_solomon", n=63, k=51), channel("bec", epsilon=0.02), 12, 0.02
    ),
    "bch-511-bsc": lambda: _tail(code("bch", n=511, k=466), channel("bsc", p=1e-4), 5, 1e-4),
    "bch-255-hard-awgn": lambda: _hard_awgn(code("bch", n=255, k=215), 5, 9.5),
    "rm-32-awgn": lambda: _union(code("reed_muller", r=1, m=5), "map", 10, {16: 62}),
    "hamming-31-awgn": lambda: _union(code("hamming", m=5), "viterbi", 11, {3: 155, 4: 1085}),
    "pair-downward": lambda: _enumerated(channel("barrier", p=1e-4, q=1e-7), "map"),
    "zero-free-hamming": lambda: (
        _as_erasures(code("hamming", m=7), channel("barrier", p=1e-4, q=0.02)),
        2667e-12 + 82677e-16,
    ),
    "zero-free-counted": lambda: (
        _as_erasures(code("bch", n=63, k=39), channel("barrier_count", down=9, up=0)),
        2170 / math.comb(63, 9),
    ),
    "planted-tree-2406": lambda: (
        point(_planted_tree(2400, 6), channel("bec", epsilon=0.02), decoder("peeling")),
        0.02**6,
    ),
    "planted-region-1023": lambda: _weak_region(
        code("bch", n=1023, k=963), 6, 1e-5, WeakRegion(size=30, errors=3)
    ),
}
