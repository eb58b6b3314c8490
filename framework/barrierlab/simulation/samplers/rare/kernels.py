"""The compiled loops that draw, move and weigh the noise of a batch."""

import math

import numpy as np

from barrierlab.simd import inline, kernel

_FRAMES_AT_ONCE = 32  # so that their ratios at all positions stay in the cache
_LARGEST = 1e300
_WORDS_OFFERED = 256  # More would hold rarer words, but take longer than decoding.
_FEW_ROWS = 17  # of a table, for which a pass each is quicker than looking them up


@inline
def _first_above(sums: np.ndarray, symbol: int, value: float) -> int:
    """The first level whose running sum passes the value, or the number of levels."""
    low, high = 0, sums.shape[1]
    while low < high:
        middle = (low + high) // 2
        if sums[symbol, middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def redraw_levels(
    words: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
    usual: np.ndarray,
    sums: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw each position anew with its frame's probability, in time that grows with the errors.

    Args:
        levels: The frames to change, or no frames to start from the usual levels.
        shares: (frames,): the probability that a position is drawn anew.
        usual: (Q,): the likeliest level of each symbol.
        sums: (Q, levels): running sums of the probabilities of the other levels.
    """
    changed, n, size = np.zeros(words.shape, np.int16), words.shape[1], sums.shape[1]
    worst = sums[:, size - 1].max()
    for frame in range(len(words)):
        word, new = words[frame], changed[frame]
        if len(usual) <= _FEW_ROWS:
            for symbol in range(len(usual)):
                sent, level = np.int16(symbol), usual[symbol]
                for at in range(n):
                    new[at] |= level & -np.int16(word[at] == sent)
        else:
            worst = 0.0
            for at in range(n):
                new[at], worst = usual[word[at]], max(worst, sums[word[at], size - 1])
        # Geometric jumps visit positions at the worst symbol's rate, and other symbols thin that.
        rate = min(worst * shares[frame], 1 - 1e-16)
        gap = -1 / math.log1p(-rate) if rate > 0 else np.inf
        place = np.floor(rng.standard_exponential() * gap)
        while place < n:
            at = int(place)
            drawn = _first_above(sums, word[at], rng.random() * worst)
            if drawn < size:
                new[at] = drawn
            place += 1 + np.floor(rng.standard_exponential() * gap)
        for at in range(n if len(levels) else 0):
            if levels[frame, at] != usual[word[at]]:
                new[at] = levels[frame, at]
                if rng.random() < shares[frame]:
                    drawn = _first_above(sums, word[at], rng.random())
                    new[at] = drawn if drawn < size else usual[word[at]]
    return changed


@kernel
def swap_levels(
    words: np.ndarray, levels: np.ndarray, pairs: np.ndarray, rng: np.random.Generator
) -> None:
    """In each frame try so many random pairs of positions, and swap those that sent one symbol."""
    n = words.shape[1]
    for frame in range(len(words)):
        for _ in range(pairs[frame]):
            # One draw of 53 bits gives both positions.
            both = rng.random() * n
            first = np.int64(both)
            second = np.int64((both - first) * n)
            if words[frame, first] == words[frame, second]:
                held = levels[frame, first]
                levels[frame, first] = levels[frame, second]
                levels[frame, second] = held


@kernel
def carry_levels(
    words: np.ndarray,
    others: np.ndarray,
    levels: np.ndarray,
    table: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """The maximal coupling: a level stays with the probability min(1, new chance / old chance).

    Otherwise it is drawn from what the new row has more of than the old one.
    """
    for frame in range(len(words)):
        for at in range(words.shape[1]):
            old, new, level = words[frame, at], others[frame, at], levels[frame, at]
            if old == new or rng.random() * table[old, level] < table[new, level]:
                continue
            total = 0.0
            for each in range(table.shape[1]):
                gain = table[new, each] - table[old, each]
                if gain > 0:
                    total += gain
                    if rng.random() * total < gain:
                        levels[frame, at] = each


@kernel
def sum_levels(words: np.ndarray, levels: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For each frame, the sum over its positions of table[symbol, level]."""
    sums, flat, size = np.zeros(len(words)), table.ravel(), table.shape[1]
    for frame in range(len(words)):
        total = 0.0
        for at in range(words.shape[1]):
            total += flat[np.uint32(words[frame, at] * size + levels[frame, at])]
        sums[frame] = total
    return sums


@kernel
def redraw_normals(
    words: np.ndarray,
    normals: np.ndarray,
    shares: np.ndarray,
    means: np.ndarray,
    scales: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Replace a share of each number's variance by fresh noise: the Crank-Nicolson step.

    Args:
        shares: (frames,).
        means: With `scales`, (Q,): the normal law at the positions of each symbol.
    """
    changed = np.empty(words.shape, np.float32)
    for frame in range(len(words)):
        kept, fresh = math.sqrt(1 - shares[frame]), math.sqrt(shares[frame])
        for at in range(words.shape[1]):
            symbol = np.uint32(words[frame, at])
            old = kept * (normals[frame, at] - means[symbol])
            changed[frame, at] = (
                means[symbol] + old + fresh * scales[symbol] * rng.standard_normal()
            )
    return changed


@kernel
def sum_squares(words: np.ndarray, normals: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """For each frame, the sum of a + bz + cz² over its numbers z, with (a, b, c) by symbol."""
    sums = np.zeros(len(words))
    for frame in range(len(words)):
        total = 0.0
        for at in range(words.shape[1]):
            symbol, z = np.uint32(words[frame, at]), np.float64(normals[frame, at])
            a, b, c = coefficients[symbol, 0], coefficients[symbol, 1], coefficients[symbol, 2]
            total += a + z * (b + z * c)
        sums[frame] = total
    return sums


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
def pick_words(
    symbols: np.ndarray, cores: np.ndarray, preferences: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """For each frame, one of some words, in proportion to the product of factors over its core.

    Args:
        symbols: (n, words).
        cores: (frames, width): positions, padded with -1.
        preferences: (frames, Q): each symbol's factor.

    Returns:
        The number of each frame's word, and the mean product of the words that it chose among.
    """
    size = min(symbols.shape[1], _WORDS_OFFERED)
    rows, means, products = np.zeros(len(cores), np.int64), np.zeros(len(cores)), np.zeros(size)
    for frame in range(len(cores)):
        first = (
            frame // size * size if frame + size <= symbols.shape[1] else symbols.shape[1] - size
        )
        for word in range(size):
            products[word] = 1
        for at in cores[frame]:
            for word in range(size if at >= 0 else 0):
                products[word] *= preferences[frame, np.uint16(symbols[at, first + word])]
        total = 0.0
        for word in range(size):
            total += products[word]
        word, left = 0, rng.random() * total - products[0]
        while left > 0 and word < size - 1:
            word += 1
            left -= products[word]
        rows[frame], means[frame] = first + word, total / size
    return rows, means


@kernel
def core_sums(
    places: np.ndarray,
    ratios: np.ndarray,
    cores: np.ndarray,
    shares: np.ndarray,
    factors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Sums of the terms share × likelihood ratio, where a ratio is a product over a core.

    Args:
        places: With `ratios`, as `Noise.push_ratios` gives them.
        cores: (cores, width): positions, padded with -1.
        shares: (cores, pushes).
        factors: (frames,).

    Returns:
        For each frame the sum of its terms; and (cores, pushes), the sums over the frames of each
        term times its frame's factor.
    """
    _, frames, n = places.shape
    totals, sums = np.zeros(frames), np.zeros(shares.shape)
    columns, product = np.ones((n, _FRAMES_AT_ONCE)), np.empty(_FRAMES_AT_ONCE)
    for start in range(0, frames, _FRAMES_AT_ONCE):
        count = min(_FRAMES_AT_ONCE, frames - start)
        for push in range(len(ratios)):
            for i in range(count):
                for at in range(n):
                    columns[at, i] = ratios[push, places[0, start + i, at]]
                for factor in range(1, len(places)):
                    for at in range(n):
                        columns[at, i] *= ratios[push, places[factor, start + i, at]]
            for core in range(len(cores)):
                for i in range(_FRAMES_AT_ONCE):
                    product[i] = shares[core, push]
                for at in cores[core]:
                    if at < 0:
                        break
                    for i in range(_FRAMES_AT_ONCE):
                        product[i] *= columns[np.uint32(at), i]
                total = 0.0
                for i in range(count):
                    term = min(product[i], _LARGEST)
                    totals[start + i] += term
                    total += term * factors[start + i]
                sums[core, push] += total
    return totals, sums
