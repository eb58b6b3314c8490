"""Ordered statistics search on the stacked system of a barrier code with Q = 3.

Symbol s at position j adds `parts[j, s]` to the syndrome of both layers. The search starts from
each position's cheapest symbol. A *move* puts another symbol there: it is a binary unknown with a
cost and a syndrome column. Impossible symbols have no move, and a word holds one move a position.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.simd import count_ones, inline, kernel, lowest_one
from barrierlab_plugins.decoders.kernels.search.ordered_elimination import eliminate_in_order

_BUCKETS = 512
_WINDOW = 32  # a pair of free moves has one among the likeliest so many
_HEAT = 7.0  # nats: how far an attempt may shift a move in the order
# Beliefs can mislead. Attempts take turns at these weights of a move's belief and of its cost.
_BLENDS = ((1.0, 0.0), (0.5, 0.5), (0.5, 0.0), (0.2, 0.8))
_REPEATS = 1.5  # for each nat of doubt, how often the cheapest word must be met again
_TIE = 1e-9
_SUREST = 27.6  # nats: keys stop here, so that the shake still reorders the dearest moves


class Frames(NamedTuple):
    """A batch. A cost is -ln(prior × likelihood), less the least at its position."""

    costs: np.ndarray  # (rows, 3)
    rows: np.ndarray  # (frames, n): the row of `costs` for each position
    beliefs: np.ndarray  # (frames, n, 3): posteriors, which order the moves
    known: np.ndarray  # (frames,): the cost of a codeword at hand, or infinity
    sure: np.ndarray  # (frames,): a codeword that costs less ends the search
    words: np.ndarray  # (frames, size, n): gets the cheapest codewords
    found: np.ndarray  # (frames, size): infinity at first; gets their costs, in no order


class _Moves(NamedTuple):
    positions: np.ndarray
    symbols: np.ndarray
    costs: np.ndarray
    keys: np.ndarray  # minus the log-odds of the move, by the beliefs
    order: np.ndarray  # the move in each column of the system
    start: np.ndarray  # (n,): the word that they change


@kernel
def weigh(
    costs: np.ndarray, spreads: np.ndarray, rows: np.ndarray, words: np.ndarray
) -> np.ndarray:
    """For each frame, the cost of its word and the sum of `spreads` over its rows: (2, frames)."""
    sums = np.zeros((2, len(words)))
    for frame in range(len(words)):
        cost = spread = 0.0
        for position in range(words.shape[1]):
            row = np.uint32(rows[frame, position])
            cost += costs[row, np.uint16(max(words[frame, position], 0))]
            spread += spreads[row]
        sums[0, frame], sums[1, frame] = cost, spread
    return sums


@inline
def _list_moves(batch: Frames, frame: int, moves: _Moves) -> int:
    count = 0
    for position in range(len(moves.start)):
        row, start = batch.rows[frame, position], 0
        while batch.costs[row, start] > 0:
            start += 1
        moves.start[position] = start
        stay = batch.beliefs[frame, position, start] + 1e-12
        for symbol in range(3):
            if symbol != start and batch.costs[row, symbol] < np.inf:
                moves.positions[count], moves.symbols[count] = position, symbol
                moves.costs[count] = batch.costs[row, symbol]
                moves.keys[count] = np.log(stay / (batch.beliefs[frame, position, symbol] + 1e-12))
                count += 1
    return count


@inline
def _order_moves(
    moves: _Moves, count: int, attempt: int, buckets: np.ndarray, ends: np.ndarray
) -> None:
    """A counting sort by key. After the first attempt, a hash of the attempt shakes the keys."""
    trust, thrift = _BLENDS[attempt % len(_BLENDS)]
    for bucket in range(_BUCKETS + 1):
        ends[bucket] = 0
    for move in range(count):
        mixed = (attempt * 1000003 + move + 1) * 0x2545F4914F6CDD1D
        mixed = (mixed ^ (mixed >> 29)) * 0x1CE4E5B9BF58476D
        shake = ((mixed >> 32) & 1023) / 1024 * _HEAT if attempt else 0.0
        key = trust * moves.keys[move] + thrift * min(moves.costs[move], _SUREST) + shake
        buckets[move] = int(min(max((key + 8) * 12, 0.0), _BUCKETS - 1.0))
        ends[buckets[move] + 1] += 1
    for bucket in range(_BUCKETS):
        ends[bucket + 1] += ends[bucket]
    for move in range(count):
        moves.order[ends[buckets[move]]] = move
        ends[buckets[move]] += 1


@inline
def _keep(
    batch: Frames,
    frame: int,
    moves: _Moves,
    chosen: np.ndarray,
    count: int,
    cost: float,
    word: np.ndarray,
) -> bool:
    """Put the word of these moves in place of the dearest one kept. False if two moves clash."""
    for position in range(len(word)):
        word[position] = moves.start[position]
    for index in range(count):
        position = moves.positions[chosen[index]]
        if word[position] != moves.start[position]:
            return False
        word[position] = moves.symbols[chosen[index]]
    dearest = 0
    for place in range(batch.found.shape[1]):
        if abs(batch.found[frame, place] - cost) < _TIE:
            differences = 0
            for position in range(len(word)):
                differences += batch.words[frame, place, position] != word[position]
            if differences == 0:
                return True
        if batch.found[frame, place] > batch.found[frame, dearest]:
            dearest = place
    if cost < batch.found[frame, dearest]:
        batch.found[frame, dearest] = cost
        for position in range(len(word)):
            batch.words[frame, dearest, position] = word[position]
    return True


@kernel
def search(batch: Frames, parts: np.ndarray, rank: int, attempts: int, slack: float) -> None:
    """Try information sets, each with up to two moves outside its pivots.

    `parts` is int64 (n, 3, words). Words within `slack` of the cheapest are kept too. The search
    of a frame ends once enough sets have led to the cheapest word: a better one would have shown.
    """
    n, width = len(parts), parts.shape[2]
    indices, reals = np.zeros((6, 2 * n + 2), np.int64), np.zeros((4, 2 * n + 2))
    moves = _Moves(indices[0], indices[1], reals[0], reals[1], indices[2], indices[3, :n])
    free, chosen, free_costs, pivot_costs = indices[4], indices[5], reals[2], reals[3]
    columns, others = np.zeros((width, 2 * n + 1), np.int64), np.zeros((width, 2 * n + 2), np.int64)
    work, pivots = np.zeros(width + 2 * n + 1, np.int64), np.zeros(rank, np.int64)
    ends = np.zeros(_BUCKETS + 1, np.int64)
    word, left = np.zeros(n, np.int64), np.zeros(width, np.int64)
    for frame in range(len(batch.rows)):
        count = _list_moves(batch, frame, moves)
        best, hits = batch.known[frame], 0
        for attempt in range(attempts):
            _order_moves(moves, count, attempt, free, ends)
            for at in range(width):
                syndrome = 0
                for position in range(n):
                    syndrome ^= parts[position, moves.start[position], at]
                columns[at, count] = syndrome
                for column in range(count):
                    move = moves.order[column]
                    position = moves.positions[move]
                    old = parts[position, moves.start[position], at]
                    columns[at, column] = old ^ parts[position, moves.symbols[move], at]
            eliminate_in_order(columns, count, pivots, work)

            for column in range(count):
                chosen[column] = moves.order[column]
            cheapest, solvable = 1e300, True
            for row in range(rank):
                if pivots[row] >= 0:
                    chosen[pivots[row]] = -1
                    pivot_costs[row] = moves.costs[moves.order[pivots[row]]]
                    cheapest = min(cheapest, pivot_costs[row])
                elif (columns[row >> 6, count] >> (row & 63)) & 1:
                    solvable = False
            if not solvable:
                break
            # Free move 0 does nothing, so that pairs cover no move and one move too.
            size, free[0] = 1, -1
            for column in range(count):
                if chosen[column] >= 0:
                    free[size], free_costs[size] = chosen[column], moves.costs[chosen[column]]
                    for at in range(width):
                        others[at, size] = columns[at, column]
                    size += 1

            hit = False
            for first in range(min(size, _WINDOW)):
                for at in range(width):
                    left[at] = columns[at, count] ^ others[at, first]
                # Nearly all pairs flip too many pivots among the first 64 rows alone.
                room = (best + slack + _TIE - free_costs[first]) / max(cheapest, _TIE)
                head, most_ones = left[0], int(min(room, 64.0))
                for second in range(np.uint64(first + (first > 0)), np.uint64(size)):
                    if count_ones(head ^ others[0, second]) > most_ones:
                        continue
                    cost, ones = free_costs[first] + free_costs[second], 0
                    for at in range(width):
                        ones += count_ones(left[at] ^ others[at, second])
                    most = best + slack + _TIE
                    if cost + ones * cheapest > most:
                        continue
                    taken = 0
                    for move in (free[first], free[second]):
                        if move >= 0:
                            chosen[taken] = move
                            taken += 1
                    for at in range(width):
                        rest = left[at] ^ others[at, second]
                        while rest and cost <= most:
                            row = 64 * at + lowest_one(rest)
                            chosen[taken] = moves.order[pivots[row]]
                            cost += pivot_costs[row]
                            taken += 1
                            rest &= rest - 1
                    if cost <= most and _keep(batch, frame, moves, chosen, taken, cost, word):
                        if cost < best - _TIE:
                            best, hits = cost, 0
                        hit |= cost < best + _TIE
            hits += hit
            if hits > max(best - batch.sure[frame], 0) * _REPEATS:
                break
