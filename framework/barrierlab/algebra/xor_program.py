"""Binary encoding as a straight-line program of XORs, bit-sliced over 64 frames.

A plane is an integer that holds one position of 64 frames.
"""

from typing import NamedTuple, Self

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.symbols import unpack_bits
from barrierlab.simd import inline, kernel


class XorProgram(NamedTuple):
    """Sparse steps, a dense product, and more sparse steps. Each adds to planes that start at 0.

    Attributes:
        size: The number of planes. Those after the word's are spare, and the last stays 0.
        places: The plane of each given bit.
        before: (steps, 2): a row of the sparse matrix, and the plane that its sum is added to.
        product: (groups, outputs): a bit for each of a group of eight `inputs`.
    """

    n: int
    size: int
    row_starts: np.ndarray
    columns: np.ndarray
    places: np.ndarray
    before: np.ndarray
    inputs: np.ndarray
    product: np.ndarray
    outputs: np.ndarray
    after: np.ndarray

    @classmethod
    def of(
        cls,
        checks: ParityChecks,
        given: np.ndarray,
        before: np.ndarray,
        dense: tuple[np.ndarray, np.ndarray, np.ndarray],
        after: np.ndarray,
    ) -> Self:
        """From positions, where those from n on are spare.

        Args:
            dense: The inputs, a binary matrix (outputs, inputs), and the outputs.
        """
        (inputs, matrix, outputs), width = dense, -(-checks.n // 64)
        spare = 1 + int((before[:, 1] >= checks.n).sum())
        words, bits = np.divmod(np.arange(checks.n), 64)
        planes = np.append(bits * width + words, 64 * width + np.arange(spare)).astype(np.uint32)

        def on_planes(steps: np.ndarray) -> np.ndarray:
            return np.stack([steps[:, 0].astype(np.uint32), planes[steps[:, 1]]], axis=1)

        return cls(
            n=checks.n,
            size=64 * width + spare,
            row_starts=checks.row_starts.astype(np.uint32),
            columns=planes[checks.columns],
            places=planes[given],
            before=on_planes(before),
            inputs=planes[np.pad(inputs, (0, -len(inputs) % 8), constant_values=-1)],
            product=np.packbits(matrix, axis=1, bitorder="little").T.copy(),
            outputs=planes[outputs],
            after=on_planes(after),
        )

    def packed_words(self, octets: np.ndarray, frames: int) -> np.ndarray:
        """The words as `pack_bits` has them, from all frames' bits as `np.packbits` has them."""
        stream = np.zeros(len(octets) // 8 + 3, ">u8")
        stream.view(np.uint8)[: len(octets)] = octets
        words = np.empty((frames, -(-self.n // 64)), np.int64)
        sizes = (len(self.places) // 64 + 1) * 64, self.size, 256, len(self.outputs)
        memory = (np.zeros(size, np.int64) for size in sizes)
        _run(self, stream.astype(np.uint64), words.reshape(-1), *memory)
        return words.view(np.uint64)

    def words(self, bits: np.ndarray) -> np.ndarray:
        """The words (frames, n) of some bits (frames, places)."""
        packed = self.packed_words(np.packbits(bits.astype(bool)), len(bits))
        return unpack_bits(packed, self.n).astype(np.int16)


@inline
def _transpose(block: np.ndarray, width: int) -> None:
    """Transpose each column of 64 rows as a square of bits, by swapping ever smaller corners."""
    span, mask = 32, 2**32 - 1
    while span:
        run = span * width
        for start in range(0, 64 * width, 2 * run):
            low, high = block[start:], block[start + run :]
            for index in range(run):
                swapped = (low[index] >> span ^ high[index]) & mask
                low[index] ^= swapped << span
                high[index] ^= swapped
        span >>= 1
        mask ^= mask << span


@inline
def _add_rows(program: XorProgram, steps: np.ndarray, planes: np.ndarray) -> None:
    for step in range(len(steps)):
        row, total = steps[step, 0], 0
        edge, end = np.uint64(program.row_starts[row]), np.uint64(program.row_starts[row + 1])
        # Two edges a turn: a plain loop would be compiled to gathers, which are slower.
        while edge + np.uint64(2) <= end:
            total ^= planes[program.columns[edge]] ^ planes[program.columns[edge + np.uint64(1)]]
            edge += np.uint64(2)
            if edge == end:
                break
        if edge < end:
            total ^= planes[program.columns[edge]]
        planes[steps[step, 1]] ^= total


@inline
def _add_product(
    program: XorProgram, planes: np.ndarray, table: np.ndarray, totals: np.ndarray
) -> None:
    """By the method of the Four Russians: a table holds all sums of a group's eight inputs."""
    for group in range(len(program.product)):
        for bit in range(8):
            plane, with_bit = planes[program.inputs[8 * group + bit]], table[1 << bit :]
            for value in range(1 << bit):
                with_bit[value] = table[value] ^ plane
        for output in range(len(totals)):
            totals[output] ^= table[program.product[group, output]]
    for output in range(len(totals)):
        planes[program.outputs[output]] ^= totals[output]
        totals[output] = 0


@kernel
def _run(
    program: XorProgram,
    stream: np.ndarray,
    words: np.ndarray,
    given: np.ndarray,
    planes: np.ndarray,
    table: np.ndarray,
    totals: np.ndarray,
) -> None:
    k, given_width, width = len(program.places), len(given) // 64, -(-program.n // 64)
    for start in range(0, len(words) // width, 64):
        frames = min(64, len(words) // width - start)
        for frame in range(frames):
            first = (start + frame) * k
            source, shift = stream[first >> 6 :], np.uint64(first & 63)
            for word in range(given_width):
                following = source[word + 1] >> np.uint64(1) >> np.uint64(63) - shift
                given[np.uint64(frame * given_width + word)] = source[word] << shift | following
        _transpose(given, given_width)
        for index in range(len(planes)):
            planes[index] = 0
        for bit in range(k):
            planes[program.places[bit]] = given[np.uint64((~bit & 63) * given_width + (bit >> 6))]
        _add_rows(program, program.before, planes)
        _add_product(program, planes, table, totals)
        _add_rows(program, program.after, planes)
        _transpose(planes, width)
        written = words[start * width :]
        for index in range(frames * width):
            written[index] = planes[index]
