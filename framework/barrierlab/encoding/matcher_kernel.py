"""The loops of the encoder `shaped-2`: its arithmetic coder, and its pilots.

The coder's floats hold whole numbers under 2^48, and so are exact.
"""

import numpy as np

from barrierlab.simd import inline, kernel, lowest_one

_BYTES, _FRAMES = 6, 32
_WIDEST, _NARROWEST = 2.0**48, 2.0**40


@inline
def _zero_part(width: float, zeros: float, left: int) -> float:
    """The part of an interval for the words that go on with a 0."""
    return width if zeros == left else float(np.floor(width * (zeros * (1.0 / left))))


@kernel
def match(numbers: np.ndarray, places: np.ndarray, zeros: int, words: np.ndarray) -> None:
    """For each binary fraction, given as bytes, add the word in whose interval it lies.

    Each step waits for the one before, so many frames take their steps side by side.
    """
    width, offset, due = np.empty(_FRAMES), np.empty(_FRAMES), np.empty(_FRAMES)
    taken, ones = np.empty(_FRAMES, np.int64), np.zeros(words.shape[1], np.uint32)
    for start in range(0, len(numbers), _FRAMES):
        frames, narrow = min(_FRAMES, len(numbers) - start), 2**_FRAMES - 1
        for lane in range(_FRAMES):
            width[lane], offset[lane], due[lane], taken[lane] = _WIDEST / 256.0**_BYTES, 0, zeros, 0
        for position in range(len(places)):
            while narrow:
                lane, narrow = lowest_one(narrow), narrow & narrow - 1
                while width[lane] < _NARROWEST or taken[lane] < _BYTES:
                    has_byte = lane < frames and taken[lane] < numbers.shape[1]
                    byte = numbers[start + lane, taken[lane]] if has_byte else 0
                    width[lane], offset[lane] = 256 * width[lane], 256 * offset[lane] + byte
                    taken[lane] += 1
            found = 0
            for lane in range(len(width)):
                part = _zero_part(width[lane], due[lane], len(places) - position)
                is_one = offset[lane] >= part
                offset[lane] -= part if is_one else 0.0
                due[lane] -= 0.0 if is_one else 1.0
                width[lane] = width[lane] - part if is_one else part
                found |= int(is_one) << lane
                narrow |= int(width[lane] < _NARROWEST) << lane
            ones[places[position]] = found
        for lane in range(frames):
            word, bit = words[start + lane], np.uint32(1 << lane)
            for position in range(len(ones)):
                word[position] |= np.int16(np.uint32(ones[position] & bit) != 0)


@kernel
def unmatch(words: np.ndarray, places: np.ndarray, zeros: int, bits: int) -> np.ndarray:
    """For each word, as bytes: the first fraction of so many bits from its interval's start on."""
    size = bits // 8 + 2 * _BYTES
    numbers, sums = np.empty((len(words), size), np.uint8), np.empty((_FRAMES, size), np.int64)
    width, offset, due = np.empty(_FRAMES), np.empty(_FRAMES), np.empty(_FRAMES)
    last, ones = np.empty(_FRAMES, np.int64), np.empty(words.shape[1], np.uint32)
    for start in range(0, len(words), _FRAMES):
        frames, narrow = min(_FRAMES, len(words) - start), 0
        ones[:], sums[:] = 0, 0
        for lane in range(frames):
            word, bit = words[start + lane], np.uint32(1 << lane)
            for position in range(len(ones)):
                ones[position] |= bit * np.uint32(word[position] != 0)
        width[:], offset[:], due[:], last[:] = _WIDEST, 0, zeros, _BYTES - 1
        for position in range(len(places)):
            while narrow:
                lane, narrow = lowest_one(narrow), narrow & narrow - 1
                sums[lane, last[lane]], offset[lane] = offset[lane], 0
                while width[lane] < _NARROWEST:
                    width[lane], last[lane] = 256 * width[lane], last[lane] + 1
            left, given = len(places) - position, np.int64(ones[places[position]])
            for lane in range(len(width)):
                part = _zero_part(width[lane], due[lane], left)
                is_one = (due[lane] == 0) | ((given >> lane & 1 != 0) & (due[lane] < left))
                offset[lane] += part if is_one else 0.0
                due[lane] -= 0.0 if is_one else 1.0
                width[lane] = width[lane] - part if is_one else part
                narrow |= int(width[lane] < _NARROWEST) << lane
        for lane in range(frames):
            sums[lane, last[lane]], carry = offset[lane], 0
            for place in range(size - 1, -1, -1):
                # All ones after the last bit round the sum up.
                carry += sums[lane, place] + (255 >> min(max(bits - 8 * place, 0), 8))
                numbers[start + lane, place], carry = carry & 255, carry >> 8
    return numbers


@kernel
def set_pilots(
    words: np.ndarray, places: np.ndarray, pilots: np.ndarray, flips: np.ndarray, own: np.ndarray
) -> None:
    """Add each pilot's codeword where at most half of its own parity bits are 1.

    `flips` and `own` are (pilots, parity bits), and `places` the positions of those bits.
    """
    parity = np.zeros(len(places), np.int16)
    for frame in range(len(words)):
        for bit in range(len(places)):
            parity[bit] = words[frame, np.uint64(places[bit])]
        # No pilot changes the bits of one that was chosen after it.
        for pilot in range(len(pilots) - 1, -1, -1):
            surplus = np.int32(0)
            for bit in range(len(parity)):
                surplus = np.int32(surplus + own[pilot, bit] * np.int16(2 * parity[bit] - 1))
            words[frame, pilots[pilot]] = is_light = np.int16(surplus <= 0)
            for bit in range(len(parity)):
                parity[bit] ^= flips[pilot, bit] & is_light
        for bit in range(len(places)):
            words[frame, np.uint64(places[bit])] = parity[bit]
