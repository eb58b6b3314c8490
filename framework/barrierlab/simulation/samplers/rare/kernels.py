"""The loops of importance sampling that run over every position of a batch."""

import math

import numpy as np

from barrierlab.simd import kernel

_FRAMES_AT_ONCE = 32  # so that their ratios at all positions stay in the cache
_LARGEST = 1e300
_MOST_COMPARED = 20


@kernel
def alias_tables(laws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's alias method for each row: the chance to keep a level, and its stand-in."""
    keep, alias = laws * laws.shape[1], np.zeros(laws.shape, np.int16)
    stack = np.empty(laws.shape[1], np.int64)
    for row in range(len(laws)):
        # Levels under the mean are stacked from the bottom, and the others from the top.
        small, large, likeliest = 0, laws.shape[1], 0
        for level in range(laws.shape[1]):
            likeliest = level if laws[row, level] > laws[row, likeliest] else likeliest
            if keep[row, level] < 1:
                stack[small] = level
                small += 1
            else:
                large -= 1
                stack[large] = level
        for level in range(laws.shape[1]):
            alias[row, level] = likeliest
        while small and large < laws.shape[1]:
            poor, rich = stack[small - 1], stack[large]
            alias[row, poor] = rich
            keep[row, rich] -= 1 - keep[row, poor]
            small -= 1
            if keep[row, rich] < 1:
                stack[small] = rich
                small, large = small + 1, large + 1
    return keep, alias


@kernel
def draw_levels(
    words: np.ndarray,
    tables: np.ndarray,
    usual: np.ndarray,
    gaps: np.ndarray,
    keep: np.ndarray,
    alias: np.ndarray,
    luck: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each frame's levels from its own table, in time that grows with the unusual ones.

    Args:
        usual: (tables, Q): the level of a position that is not visited.
        gaps: For each table, the scale of the geometric jumps between visits; 0 visits all.
        keep: With `alias`, (tables, Q, levels): the law of a position that is visited.
        luck: The uniform number of each position, or no frames for fresh ones.
    """
    levels, n, size = np.zeros(words.shape, np.int16), words.shape[1], keep.shape[2]
    for frame in range(len(words)):
        table, word, found = tables[frame], words[frame], levels[frame]
        gap, keeps, aliases = gaps[table], keep[table].ravel(), alias[table].ravel()
        for symbol in range(usual.shape[1] if gap else 0):
            common, sent = usual[table, symbol], np.int16(symbol)
            for at in range(len(found)):
                found[at] |= common & -np.int16(word[at] == sent)
        place = np.floor(rng.standard_exponential() * gap) if gap else 0.0
        while place < n:
            hit = np.uint64(np.int64(place))
            scaled = (luck[frame, hit] if len(luck) else rng.random()) * size
            level = np.int64(scaled)
            entry = np.uint64(word[hit] * size + level)
            found[hit] = aliases[entry] + (level - aliases[entry]) * (scaled - level < keeps[entry])
            place += 1 + (np.floor(rng.standard_exponential() * gap) if gap else 0.0)
    return levels


@kernel
def normals_in_bins(levels: np.ndarray, edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A standard normal number inside each bin, by rejection from the uniform law."""
    normals, width = np.empty(levels.shape, np.float32), edges[1] - edges[0]
    for frame in range(len(levels)):
        for at in range(levels.shape[1]):
            low = edges[np.uint32(levels[frame, at])]
            nearest = min(abs(low), abs(low + width))
            while True:
                # One draw of 53 bits gives both the place and the test.
                both = rng.random() * 2.0**24
                place = math.floor(both)
                value, test = low + width * (place + 0.5) * 2.0**-24, both - place
                drop = (value * value - nearest * nearest) / 2
                if test < 1 - drop or test < math.exp(-drop):
                    break
            normals[frame, at] = value
    return normals


@kernel
def level_counts(
    words: np.ndarray, levels: np.ndarray, sent: np.ndarray, symbols: int, size: int
) -> np.ndarray:
    """(frames, symbols × size): how often each symbol had each level, on the `sent` positions."""
    counts = np.zeros((len(words), symbols * size), np.int32)
    entries = np.zeros(words.shape[1], np.int16)
    # A few passes of comparisons, which run in vectors, are faster than one of additions.
    is_compared = symbols * size <= _MOST_COMPARED and len(sent) == len(entries) < 2**15
    for frame in range(len(words)):
        if not is_compared:
            for at in sent:
                counts[frame, np.uint32(words[frame, at] * size + levels[frame, at])] += 1
            continue
        for at in range(len(entries)):
            entries[at] = words[frame, at] * np.int16(size) + levels[frame, at]
        for entry in range(symbols * size):
            count = np.int16(0)
            for at in range(len(entries)):
                count = np.int16(count + np.int16(entries[at] == np.int16(entry)))
            counts[frame, entry] = count
    return counts


@kernel
def core_sums(
    words: np.ndarray,
    levels: np.ndarray,
    used: np.ndarray,
    ratios: np.ndarray,
    cores: np.ndarray,
    shares: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Sums of share × likelihood ratio, where a ratio is a product over a core's positions.

    Args:
        used: The positions that are in some core.
        ratios: (pushes, Q, levels).
        cores: (cores, width): places in `used`, padded with -1.
        shares: (cores, pushes).
        weights: (frames,), or empty.

    Returns:
        For each frame, the sum over cores and pushes. With weights w, also for each core and push
        the sums over frames of the terms times w² and times w³.
    """
    totals, moments = np.zeros(len(words)), np.zeros((2, len(cores), len(ratios)))
    columns, product = np.ones((len(used), _FRAMES_AT_ONCE)), np.empty(_FRAMES_AT_ONCE)
    entries = np.zeros(columns.shape, np.uint32)
    for start in range(0, len(words), _FRAMES_AT_ONCE):
        count = min(_FRAMES_AT_ONCE, len(words) - start)
        for i in range(count):
            word, level = words[start + i], levels[start + i]
            for at in range(len(used)):
                entries[at, i] = word[used[at]] * ratios.shape[2] + level[used[at]]
        for push in range(len(ratios)):
            table, flat, places = ratios[push].ravel(), columns.ravel(), entries.ravel()
            for at in range(len(flat)):
                flat[at] = table[places[at]]
            for core in range(len(cores)):
                if shares[core, push] == 0:
                    continue
                for i in range(_FRAMES_AT_ONCE):
                    product[i] = shares[core, push]
                for at in cores[core]:
                    if at < 0:
                        break
                    for i in range(_FRAMES_AT_ONCE):
                        product[i] *= columns[np.uint32(at), i]
                for i in range(count):
                    totals[start + i] += product[i]
                for i in range(count if len(weights) else 0):
                    weight = weights[start + i]
                    mass = min(product[i], _LARGEST) * weight * weight
                    moments[0, core, push] += mass
                    moments[1, core, push] += mass * weight
    return totals, moments
