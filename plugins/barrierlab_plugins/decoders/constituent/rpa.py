"""Recursive projection-aggregation, after Ye and Abbe (IEEE Trans. Inf. Theory, 2020)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from barrierlab import Candidates, Code, Correctable, Decode, Decoded, Decoder, ListDecode, Received
from barrierlab_plugins.codes.constituent.reed_muller import binary_checks
from barrierlab_plugins.decoders.chunks import Arrays, in_chunks
from barrierlab_plugins.decoders.constituent.reed import (
    BinaryReedMuller,
    Reed,
    binary_reed_muller,
    hard_signs,
    majority_logic,
)
from barrierlab_plugins.notices import no_effect

MAX_LOG2_PROJECTED = 27
MAX_SIZE = 4096
_SMALLEST_LLR, _LARGEST_LLR = 2.0**-7, 1e6
_CHUNK_VALUES = 2**20


@dataclass(frozen=True, kw_only=True)
class Rpa(Decoder):
    """Recursive projection-aggregation, for binary Reed-Muller codes.

    It decodes the sums of the pairs of points at each offset, and lets all offsets vote. After
    ⌈m/2⌉ rounds, or once the signs form a codeword, `reed` makes a codeword of the result. It takes
    codes up to RM(2,14), RM(3,10) and RM(4,8).

    Soft `rpa` is maximum likelihood for r ≤ 1 and r = m - 1. Its projections use a polynomial in
    place of atanh. An infinite LLR counts as twice the largest ordinary one of its frame, and
    finite ones past 10^6 are compressed to just below that, in the same order.

    Attributes:
        soft: Use the channel's likelihoods. By default only the hard symbols count.
        size: Decode this many patterns of the least reliable bits, and keep the best codeword.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("reed_muller", r=1, m=3)
        >>> received = bl.make_channel("bsc").prepare(code).receive([[0, 1, 0, 1, 0, 1, 1, 1]])
        >>> bl.make_decoder("rpa").prepare(code)(received).words.tolist()
        [[0, 1, 0, 1, 0, 1, 0, 1]]
    """

    soft: bool = False
    size: int = 1

    def validate(self) -> None:
        self.require_range("size", 1, MAX_SIZE)

    def always_corrects(self, code: Code) -> Correctable | None:
        return None if self.soft or self.size > 1 else Reed().always_corrects(code)

    def build(self, code: Code) -> Decode:
        parent = self._family(code)
        kept, trials = parent.kept, _trials(parent, self.soft, self.size)
        is_optimal = self.soft and len(kept) == parent.n and not 1 < parent.r < parent.m - 1
        if self.size > 1 and is_optimal:
            no_effect("size", self.size, "on this code, one try finds the likeliest word")

        def best(values: np.ndarray) -> Arrays:
            words, valid, rounds = trials(values)
            if self.size == 1:
                return words[:, 0], valid[:, 0], rounds[:, 0]
            costs = (words * values[:, None, kept]).sum(axis=2, dtype=np.float64)
            chosen = np.arange(len(values)), np.where(valid, costs, np.inf).argmin(axis=1)
            return words[chosen], valid[chosen], rounds.sum(axis=1)

        def decode(received: Received) -> Decoded:
            values = self._values(received, kept, parent.n)
            words, success, rounds = _in_chunks(best, values, self.size)
            return Decoded(words=words, success=success, iterations=rounds)

        return decode

    def build_list(self, code: Code, size: int) -> ListDecode:
        if self.size not in (1, size):
            no_effect("size", self.size, f"rpa is asked for lists of {size} words")
        parent = self._family(code)
        kept, trials = parent.kept, _trials(parent, self.soft, size)

        def decode(received: Received) -> Candidates:
            words, valid, _ = _in_chunks(trials, self._values(received, kept, parent.n), size)
            return Candidates(words=words, valid=valid)

        return decode

    def _family(self, code: Code) -> BinaryReedMuller:
        parent = binary_reed_muller(code)
        if parent is None:
            raise self.refusal("it needs a binary Reed-Muller code, shortened or not")
        work = sum(parent.m - level for level in range(parent.r))
        if parent.r < parent.m and work > MAX_LOG2_PROJECTED:
            raise self.refusal(
                f"RM({parent.r},{parent.m}) has some 2^{work} projected bits per round, and the "
                f"limit is 2^{MAX_LOG2_PROJECTED}; use reed"
            )
        return parent

    def _values(self, received: Received, kept: np.ndarray, n: int) -> np.ndarray:
        if not self.soft:
            return hard_signs(received, kept, n)
        llrs = (received if len(kept) == n else received.lengthened(kept, n)).llrs
        # A certain bit counts as twice the surest of the others, so that it drowns no vote.
        sizes = np.abs(llrs)
        surest = np.where(sizes < _LARGEST_LLR, sizes, 0).max(axis=1, keepdims=True)
        cap = np.where(surest > 0, 2 * surest, np.float32(_LARGEST_LLR))
        values = np.clip(llrs, -cap, cap)
        # Huge finite LLRs keep their order, between the surest of the others and certainty.
        huge = (sizes >= _LARGEST_LLR) & (sizes < np.inf)
        if huge.any():
            shares = 0.55 + np.log(sizes[huge] / _LARGEST_LLR) / 200
            values[huge] = (cap * np.sign(llrs))[huge] * shares
        return values


_Stage = Callable[[np.ndarray], Arrays]


def _in_chunks(stage: _Stage, values: np.ndarray, copies: int) -> Arrays:
    """Run a stage that makes so many copies of each frame, in bounded memory."""
    return in_chunks(stage, values, max(1, _CHUNK_VALUES // (copies * values.shape[1])))


def _trials(parent: BinaryReedMuller, soft: bool, size: int) -> _Stage:
    """Words, validity and rounds, each (frames, size, ...). Trial i flips the bits set in i."""
    refine, vote = _recursion(parent.r, parent.m, soft), majority_logic(parent)
    kept = parent.kept
    count = min((size - 1).bit_length(), len(kept))
    flips = 1 - 2 * (np.arange(size)[:, None] >> np.arange(count) & 1)

    def trials(values: np.ndarray) -> Arrays:
        copies = values[:, None].repeat(size, axis=1)
        if count:
            sizes = np.abs(values[:, kept])
            weakest = kept[sizes.argsort(axis=1, kind="stable")[:, :count]]
            sure = 2 * sizes.max(axis=1, keepdims=True) if soft else 1
            pinned = np.where(np.take_along_axis(values, weakest, axis=1) < 0, -sure, sure)
            np.put_along_axis(copies, weakest[:, None], pinned[:, None] * flips, axis=2)
        signs, rounds = refine(copies.reshape(-1, parent.n))
        decoded, shape = vote(signs), copies.shape[:2]
        words = decoded.words.reshape(*shape, -1)
        return words, decoded.success.reshape(shape), rounds.reshape(shape)

    return trials


def _amplified(values: np.ndarray) -> np.ndarray:
    """Scale up, in place, the frames whose LLRs are all so small that products would underflow.

    That changes no decision: among small LLRs, only the ratios count.
    """
    rows = np.flatnonzero(np.abs(values[:, :4]).max(axis=1) < _SMALLEST_LLR)
    largest = np.abs(values[rows]).max(axis=1, keepdims=True)
    shifts = np.frexp(_SMALLEST_LLR)[1] - np.frexp(largest)[1]
    values[rows] = np.ldexp(values[rows], np.maximum(shifts, 0))
    return values


def _recursion(r: int, m: int, soft: bool) -> _Stage:
    """The function that turns values, which it overwrites, into signs and counts of rounds."""
    from barrierlab.simd import lane_array
    from barrierlab_plugins.decoders.kernels import reed_muller

    def direct(values: np.ndarray) -> Arrays:
        if r == 0:
            values[:] = values.sum(axis=1, keepdims=True)
        elif soft and r == m - 1:
            # Wagner's rule for a single parity check: the others decide the least reliable bit.
            weakest = np.arange(len(values)), np.abs(values).argmin(axis=1)
            values[weakest] = 1
            values[weakest] = np.sign(values).prod(axis=1)
        elif r < m:
            reed_muller.first_order(_amplified(values) if soft else values, lane_array(1, 2**m))
        return np.sign(values), np.zeros(len(values), np.int32)

    if r in (0, 1, m) or (soft and r == m - 1):
        return direct
    checks, votes = binary_checks(r, m), _votes(r, m, soft)

    def refine(values: np.ndarray) -> Arrays:
        rounds, pending = np.zeros(len(values), np.int32), np.arange(len(values))
        current = _amplified(values) if soft else values
        for _ in range((m + 1) // 2):
            # Signs that form a codeword would win every vote.
            going = ~checks.satisfied_by((current < 0).astype(np.int16) - (current == 0))
            pending, current = pending[going], current[going]
            if not len(pending):
                break
            (sums,) = votes(current)
            current = sums / (2**m - 1) if soft else np.sign(2 * sums + current)
            values[pending] = current
            rounds[pending] += 1
        return np.sign(values), rounds

    return refine


def _votes(r: int, m: int, soft: bool) -> _Stage:
    """One round: for each point, the other points' values times their decoded sum with it."""
    from barrierlab.simd import lane_array
    from barrierlab_plugins.decoders.kernels import reed_muller

    n = 2**m

    def means(values: np.ndarray) -> np.ndarray:
        return np.tanh(values / 2) if soft else values

    def fused(values: np.ndarray) -> Arrays:
        sums = values.copy()
        reed_muller.second_order_votes(sums, means(values), soft, lane_array(4, n))
        return (sums,)

    if r == 2:
        return fused
    inner, directions = _recursion(r - 1, m - 1, soft), np.arange(1, n)[:, None]
    others = np.arange(n) ^ directions
    lower = np.nonzero(np.arange(n) < others)[1].reshape(n - 1, n // 2)
    pairs = np.empty_like(others)
    for points in (lower, lower ^ directions):
        np.put_along_axis(pairs, points, np.arange(lower.size).reshape(lower.shape), axis=1)

    def recursive(values: np.ndarray) -> Arrays:
        mean = means(values)
        products = mean.take(lower, axis=1) * mean.take(lower ^ directions, axis=1)
        projected = 2 * reed_muller.half_llr(products) if soft else products
        signs = inner(projected.reshape(-1, n // 2))[0].reshape(len(values), -1)
        return ((signs.take(pairs, axis=1) * values.take(others, axis=1)).sum(axis=1),)

    return lambda values: _in_chunks(recursive, values, n)
