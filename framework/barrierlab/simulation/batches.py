"""One batch: draw codewords, transmit, decode, count."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import random_symbols, read_only
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoded
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.received import Received
from barrierlab.simulation.counts import Counts, Failure, Stratum
from barrierlab.simulation.task import Task

_FIRST_FRAMES = 128
_MOST_FRAMES = 4096
_MOST_LIKELIHOODS = 2**22


class Batch(NamedTuple):
    """Frames `start` up to `stop` of a stratum's batch `number`, which has `size` frames in all."""

    stratum: Stratum
    number: int
    size: int
    start: int
    stop: int

    @property
    def frames(self) -> int:
        """The number of frames to decode."""
        return self.stop - self.start

    def __str__(self) -> str:
        return f"batch {self.number}" + (f" of stratum {self.stratum}" if self.stratum else "")


def next_batch(code: Code, stratum: Stratum, done: int) -> Batch:
    """The batch that follows a stratum's first `done` frames.

    Sizes double up to a cap, so an easy point ends early and a hard one has little overhead.
    """
    cap = min(_MOST_FRAMES, max(16, _MOST_LIKELIHOODS // (code.n * code.alphabet) // 16 * 16))
    number, size = 0, min(_FIRST_FRAMES, cap)
    while done >= size and size < cap:
        number, done, size = number + 1, done - size, min(2 * size, cap)
    return Batch(stratum, number + done // size, size, done % size, size)


def draw_words(task: Task, code: Code, frames: int, rng: np.random.Generator) -> np.ndarray:
    """The codewords to send."""
    if task.messages == "payload":
        return code.encode(random_symbols(rng, frames, code.message_length, code.message_alphabet))
    return code.draw(frames, rng)


def bits_per_word(task: Task) -> float:
    """The bits that each of those words carries."""
    if task.messages == "payload" and isinstance(task.code, BarrierCode):
        return float(task.code.payload_bits)
    return float(task.code.bits_per_word)


def stratum_chance(errors: np.ndarray, sizes: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Bin(errors; sizes, rate), broadcast."""
    from scipy.special import gammaln, xlog1py, xlogy

    rest = np.maximum(sizes - errors, 0)
    ways = gammaln(sizes + 1) - gammaln(errors + 1) - gammaln(rest + 1)
    return np.exp(ways + xlogy(errors, rate) + xlog1py(rest, -rate)) * (errors <= sizes)


def class_rates(channel: DiscreteChannel, code: Code) -> np.ndarray:
    """The error rate of each class of symbols."""
    first = np.unique(channel.error_classes(code), return_index=True)[1]
    return np.minimum(channel.error_thresholds(code)[first, -1], 1.0)


@dataclass(frozen=True)
class Chain:
    """A task made ready to run. Its code is the task's, or an equal one that is already warm."""

    task: Task
    code: Code
    decode: Decode

    def run(self, batch: Batch, keep: int = 0) -> tuple[Counts, list[Failure]]:
        """The counts of a batch, and its first `keep` failed frames."""
        entropy = np.random.SeedSequence(
            int(self.task.stream, 16), spawn_key=(len(batch.stratum), *batch.stratum, batch.number)
        )
        rng = np.random.Generator(np.random.SFC64(entropy))
        sent = draw_words(self.task, self.code, batch.size, rng)
        outputs, weights = self.corrupt(sent, batch.stratum, rng)
        # The whole batch is drawn in any case, so that its frames do not depend on a limit.
        sent, outputs, weights = (a[batch.start : batch.stop] for a in (sent, outputs, weights))
        received = self.task.believed.prepare(self.code).receive(outputs)
        decoded = self.decode(received)
        counts, failed = self.judge(sent, outputs, weights, received, decoded)
        return counts, [Failure(sent[i].copy(), outputs[i].copy()) for i in failed[:keep]]

    def corrupt(
        self, sent: np.ndarray, stratum: Stratum, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The channel's outputs, and each frame's weight."""
        channel = self.task.channel
        if not stratum:
            return channel.prepare(self.code).corrupt(sent, rng), np.ones(len(sent))
        assert isinstance(channel, DiscreteChannel)
        outputs, sizes = channel.corrupt_exactly(sent, self.code, stratum, rng)
        lowest = sizes.min()
        spread = np.arange(lowest, sizes.max() + 1)[:, None]
        chances = stratum_chance(np.array(stratum), spread, class_rates(channel, self.code))
        return outputs, np.take_along_axis(chances, sizes - lowest, axis=0).prod(axis=1)

    def judge(
        self,
        sent: np.ndarray,
        outputs: np.ndarray,
        weights: np.ndarray,
        received: Received,
        decoded: Decoded,
    ) -> tuple[Counts, np.ndarray]:
        """Compare with the words sent. Also returns the frames that are block errors."""
        symbol_errors = _differences(decoded.words, sent)
        # A word that cannot take the stratum's errors has weight 0, and shows nothing.
        wrong = np.flatnonzero((symbol_errors > 0) & (weights > 0))
        failed = np.flatnonzero(((symbol_errors > 0) | ~decoded.success) & (weights > 0))
        rivals, bit_errors = wrong, 0.0
        if len(wrong):
            rivals = wrong[self._is_as_probable(decoded.words[wrong], sent[wrong], outputs[wrong])]
            bit_errors = (
                weights[wrong] * self._bit_errors(decoded.words[wrong], sent[wrong])
            ).sum()
        channel_errors = _differences(received.symbols, sent) - len(self.code.punctured)
        seen = np.bincount(channel_errors)
        lost = np.bincount(channel_errors[failed], minlength=len(seen))
        counts = Counts(
            frames=len(sent),
            block_errors=len(failed),
            undetected_errors=int(decoded.success[wrong].sum()),
            map_errors=len(rivals),
            weight=float(weights.sum()),
            weight_squares=float((weights**2).sum()),
            error_weight=float(weights[failed].sum()),
            error_weight_squares=float((weights[failed] ** 2).sum()),
            map_weight=float(weights[rivals].sum()),
            symbol_errors=float((weights * symbol_errors).sum()),
            bit_errors=float(bit_errors),
            iterations=float((weights * decoded.iterations).sum()),
            by_errors={int(t): (int(seen[t]), int(lost[t])) for t in np.flatnonzero(seen)},
        )
        return counts, failed

    def _is_as_probable(
        self, words: np.ndarray, sent: np.ndarray, outputs: np.ndarray
    ) -> np.ndarray:
        """Whether each word is a codeword that the true channel and the prior rank no lower."""
        verdict = self.code.contains(words)
        if verdict.any():
            truth = self.task.channel.prepare(self.code).receive(outputs[verdict])
            both = words[verdict], sent[verdict]
            scores = [truth.log_likelihood_of(each) for each in both]
            if self.task.messages == "drawn":
                priors = np.split(self.code.log_prior(np.concatenate(both)), 2)
                scores = [score + prior for score, prior in zip(scores, priors, strict=True)]
            elif isinstance(self.code, BarrierCode):
                # The fixed encoder's words are equally likely, and it never sends the others.
                used = (self.code.encode(self.code.recover(both[0])) == both[0]).all(axis=1)
                scores[0] = np.where(used, scores[0], -np.inf)
            verdict[verdict.copy()] = scores[0] >= scores[1] - 1e-6
        return verdict

    def _bit_errors(self, words: np.ndarray, sent: np.ndarray) -> np.ndarray:
        """Wrong message bits of each frame. A message symbol that is missing loses all its bits."""
        code = self.code
        read = code.recover if self.task.messages == "payload" else code.information
        # Few frames are wrong, so a call costs more than its work: one serves both batches.
        got, meant = np.split(read(np.concatenate([words, sent])), 2)
        largest = code.alphabet - (2 if isinstance(code, BarrierCode) else 1)
        bits = np.full(meant.shape[1], max(largest, 1).bit_length())
        if isinstance(code, BarrierCode) and code.indicator_code:
            bits[: code.indicator_code.k] = 1
        wrong = np.where(got < 0, bits, np.bitwise_count(got ^ meant))
        return (wrong * (meant >= 0)).sum(axis=1)


def _differences(words: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The Hamming distance for each frame."""
    from barrierlab.simulation.distances import hamming_distances

    return hamming_distances(read_only(words), read_only(others))
