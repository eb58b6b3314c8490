"""Solving a reduced binary matrix on a support: 16 frames at once, one a vector lane.

A row is packed into 32-bit words over the matrix's free columns. Its words come in blocks of three,
which stay in registers while the elimination runs down the rows.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from barrierlab.algebra.bit_lanes import get_word, put_word
from barrierlab.algebra.symbols import pack_bits
from barrierlab.simd import (
    LANES,
    Vector,
    inline,
    kernel,
    lane_array,
    lanes_of,
    load,
    lowest_one,
    mask_of,
    select,
    set_lane,
    splat,
    store,
)

Block: TypeAlias = tuple[Vector, Vector, Vector]


class _System(NamedTuple):
    """Each lane's binding checks. All arrays are int32, with a last axis of LANES."""

    binding: np.ndarray  # (rank / 32,): a bit for each check of the matrix
    rows: np.ndarray  # (blocks, rank, 3)
    leads: np.ndarray  # (blocks, rank, 3): the first 1 of each row
    hits: np.ndarray  # (rank,): not 0 where a row has a 1 at the lead that is being cleared
    free: np.ndarray  # (blocks × 3,): the columns on the support where no row leads
    bits: np.ndarray  # (blocks × 3,): the solution


def packed_rows(parity: np.ndarray) -> np.ndarray:
    """The free columns of a reduced matrix as int32 (rank, blocks × 3)."""
    bits = np.pad(parity, ((0, 0), (0, -parity.shape[1] % 96)))
    return pack_bits(bits).view(np.int32)[:, : bits.shape[1] // 32].copy()


def solve_on_supports(
    supports: np.ndarray,
    messages: np.ndarray,
    pivots: np.ndarray,
    free: np.ndarray,
    parity: np.ndarray,
    words: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """For each support, the codeword inside it that holds the message at its free places.

    A reduced check whose pivot is on the support can always be met, so only the others bind.
    Writes `words` and `places` (the positions that hold the message); returns the dimensions.
    """
    (rank, width), frames = parity.shape, len(supports)
    is_pivot, counts = np.zeros(supports.shape[1], np.int16), np.empty(frames, np.int16)
    is_pivot[pivots] = 1
    _count_shared(supports, is_pivot, counts)
    # Lanes wait for the one with the most binding checks, so like frames go together.
    order = np.argsort(counts, kind="stable")
    shapes = [(-(-rank // 32),), *[(width // 3, rank, 3)] * 2, (rank,), (width,), (width,)]
    system = _System(*(lane_array(*shape, dtype=np.int32) for shape in shapes))
    ones, dimensions = np.zeros(len(is_pivot), np.uint16), np.zeros(frames, np.int64)
    _solve(
        supports, messages, order, pivots, free, parity, system, ones, (words, dimensions, places)
    )
    return dimensions


@kernel
def _count_shared(words: np.ndarray, other: np.ndarray, counts: np.ndarray) -> None:
    for frame in range(len(words)):
        total = np.int16(0)
        for position in range(len(other)):
            total = np.int16(total + (words[frame, position] & other[position]))
        counts[frame] = total


@inline
def _block(array: np.ndarray, index: int) -> Block:
    return load(array, 3 * index), load(array, 3 * index + 1), load(array, 3 * index + 2)


@inline
def _shared(left: Block, right: Block) -> Vector:
    """A word whose 1s are as many, modulo 2, as those that two blocks share."""
    return (left[0] & right[0]) ^ (left[1] & right[1]) ^ (left[2] & right[2])


@inline
def _odd(bits: Vector) -> Vector:
    """The mask of the lanes with an odd number of 1s."""
    for shift in (16, 8, 4, 2, 1):
        bits ^= bits << shift
    return bits < 0


@inline
def _pack(ones: np.ndarray, positions: np.ndarray, flip: int, packed: np.ndarray) -> None:
    """Each lane's bits at these positions, negated in the lanes `flip`, as 32-bit words."""
    for word in range(len(packed)):
        bits = splat(0)
        for index in range(32 * word, min(32 * word + 32, len(positions))):
            bits |= select(mask_of(ones[positions[index]] ^ flip), splat(1 << (index & 31)), 0)
        store(packed, word, bits)


@inline
def _gather(parity: np.ndarray, system: _System, lane: int) -> int:
    """Copy a lane's binding checks to the top of its rows, and count them."""
    count = 0
    for block in range(len(system.rows)):
        count, rows = 0, system.rows[block]
        for word in range(len(system.binding)):
            left = system.binding[word, lane] & 0xFFFFFFFF
            while left:
                row = parity[np.uint64(32 * word + lowest_one(left)), 3 * block :]
                left &= left - 1
                for part in range(3):
                    set_lane(rows, 3 * count + part, lane, row[part])
                count += 1
    return count


@inline
def _take_leads(system: _System, block: int, row: int, searching: Vector) -> Vector:
    """Mark a row's first 1 in the lanes that are still `searching`, and return those that go on."""
    for part in range(3):
        value, word = load(system.rows[block], 3 * row + part), 3 * block + part
        lead = value & (0 - value) & searching
        searching = select(value != 0, 0, searching)
        store(system.leads[block], 3 * row + part, lead)
        store(system.free, word, load(system.free, word) ^ lead)
    return searching


@inline
def _add(rows: np.ndarray, row: int, added: Block, hit: Vector) -> None:
    """Add a block to a row, in the lanes where `hit` is not 0."""
    own = _block(rows, row)
    for part in range(3):
        store(rows, 3 * row + part, select(hit != 0, own[part] ^ added[part], own[part]))


@inline
def _eliminate_narrow(system: _System, count: int) -> None:
    """`_eliminate` for rows of one block. Two leads are cleared at once, with half the stores."""
    rows = system.rows[0]
    for row in range(0, count, 2):
        _take_leads(system, 0, row, splat(-1))
        if row + 1 == count:
            break
        first, first_lead = _block(rows, row), _block(system.leads[0], row)
        _add(rows, row + 1, first, _shared(_block(rows, row + 1), first_lead))
        _take_leads(system, 0, row + 1, splat(-1))
        second, second_lead = _block(rows, row + 1), _block(system.leads[0], row + 1)
        for later in range(row + 2, count):
            _add(rows, later, first, _shared(_block(rows, later), first_lead))
            _add(rows, later, second, _shared(_block(rows, later), second_lead))


@inline
def _eliminate(system: _System, count: int) -> None:
    """Echelon form of the first `count` rows."""
    blocks, hits = len(system.rows), system.hits
    if blocks == 1:
        _eliminate_narrow(system, count)
        return
    for row in range(count):
        searching, first = splat(-1), blocks
        for block in range(blocks):
            before, searching = searching, _take_leads(system, block, row, searching)
            if lanes_of(searching != before):
                rows, leads = system.rows[block], _block(system.leads[block], row)
                for later in range(row + 1, count):
                    hit = _shared(_block(rows, later), leads)
                    store(hits, later, hit if first == blocks else hit | load(hits, later))
                first = min(first, block)
        for block in range(first, blocks):
            rows = system.rows[block]
            added = _block(rows, row)
            for later in range(row + 1, count):
                _add(rows, later, added, load(hits, later))


@inline
def _place(
    system: _System, lane: int, message: np.ndarray, free: np.ndarray, places: np.ndarray
) -> int:
    """Put a message in the columns where no row leads, and count them."""
    dimension = np.uint64(0)
    for word in range(len(system.bits)):
        left, packed = system.free[word, lane] & 0xFFFFFFFF, 0
        while left:
            bit = lowest_one(left)
            left &= left - 1
            places[dimension] = free[np.uint64(32 * word + bit)]
            packed |= message[dimension] << bit
            dimension += np.uint64(1)
        system.bits[word, lane] = packed
    return int(np.int64(dimension))


@inline
def _substitute(system: _System, count: int) -> None:
    """From the last row up, set each row's leading bit where the row needs it."""
    bits = system.bits
    for row in range(count - 1, -1, -1):
        total = splat(0)
        for block in range(len(system.rows)):
            total ^= _shared(_block(system.rows[block], row), _block(bits, block))
        needed = _odd(total)
        for block in range(len(system.rows)):
            for part in range(3):
                lead = select(needed, load(system.leads[block], 3 * row + part), 0)
                store(bits, 3 * block + part, load(bits, 3 * block + part) | lead)


@kernel
def _solve(
    supports: np.ndarray,
    messages: np.ndarray,
    order: np.ndarray,
    pivots: np.ndarray,
    free: np.ndarray,
    parity: np.ndarray,
    system: _System,
    ones: np.ndarray,
    written: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (rank, width), (words, dimensions, places), bits = parity.shape, written, system.bits
    for start in range(0, len(order), LANES):
        frames, count = order[start : start + LANES], 0
        for position in range(len(ones)):
            ones[position] = 0
        for lane in range(len(frames)):
            put_word(ones, lane, supports[frames[lane]])
        _pack(ones, pivots, -1, system.binding)
        _pack(ones, free, 0, system.free)
        for index in range(width * rank):
            store(system.rows, index, 0)
        for lane in range(len(frames)):
            count = max(count, _gather(parity, system, lane))
        for word in range(width):
            block, inside = system.rows[word // 3], load(system.free, word)
            for index in range(word % 3, 3 * count, 3):
                store(block, index, load(block, index) & inside)
        _eliminate(system, count)
        for lane, frame in enumerate(frames):
            dimensions[frame] = _place(system, lane, messages[frame], free, places[frame])
        _substitute(system, count)

        for index in range(len(free)):
            ones[free[index]] = lanes_of((load(bits, index >> 5) << 31 - (index & 31)) < 0)
        for check in range(rank):
            total = splat(0)
            for word in range(width):
                total ^= load(bits, word) & parity[check, word]
            ones[pivots[check]] = lanes_of(_odd(total))
        for lane, frame in enumerate(frames):
            get_word(ones, lane, words[frame])
