"""Batches of words: int16 arrays of shape (frames, n), where -1 is an erasure."""

import math

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.numbering import galois_field, require_same_numbering
from barrierlab.errors import InputError

ERASED = -1


def as_words(
    words: ArrayLike,
    n: int | None,
    alphabet: int,
    *,
    erasures: bool = False,
    name: str = "words",
    polynomial: int | None = None,
) -> np.ndarray:
    """Check a batch of words. Kernels trust what has passed here.

    Args:
        words: Of shape (frames, n). A galois array must number its elements as GF(alphabet) does.
        n: The length of a word, or None for any.
        alphabet: Symbols are 0 to `alphabet` - 1.
        erasures: Whether -1, an erasure, is allowed too.
        name: What an error calls the batch.
        polynomial: The `ParityChecks.polynomial` that a galois array must have, if any.

    Returns:
        The batch as a C-ordered int16 array.

    Examples:
        >>> from barrierlab.algebra import as_words
        >>> as_words([[0, 2, -1]], 3, 3, erasures=True)
        array([[ 0,  2, -1]], dtype=int16)
    """
    try:
        array = np.asarray(words)
    except ValueError:
        raise InputError(f"the {name} are not all of one length") from None
    if array.shape == (0,) and n is not None:
        array = array.reshape(0, n)
    if array.ndim != 2 or (n is not None and array.shape[1] != n):
        wanted = f"(frames, {'n' if n is None else n})"
        raise InputError(f"the {name} have shape {array.shape}; use shape {wanted}")
    if array.dtype.kind not in "biuf" or (
        array.dtype.kind == "f" and not (array == np.round(array)).all()
    ):
        raise InputError(f"the {name} hold values that are not whole numbers")
    require_same_numbering(galois_field(words), array, alphabet, name, polynomial)
    lowest = ERASED if erasures else 0
    if array.size and not _lies_within(array, lowest, alphabet):
        frame, position = np.argwhere((array < lowest) | (array >= alphabet))[0]
        raise InputError(
            f"the {name} hold the symbol {array[frame, position]} (frame {frame}, position "
            f"{position}); use 0 to {alphabet - 1}{', or -1 for an erasure' if erasures else ''}"
        )
    return np.ascontiguousarray(array, dtype=np.int16)


def _lies_within(array: np.ndarray, lowest: int, alphabet: int) -> bool:
    # Read as unsigned, a negative number is a large one, so one pass clears the usual batch.
    if array.dtype == np.int16 and array.view(np.uint16).max() < min(alphabet, 2**15):
        return True
    return bool(array.min() >= lowest and array.max() < alphabet)


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written. A kernel that gets only these is compiled once, not twice."""
    view = array.view()
    view.flags.writeable = False
    return view


def random_symbols(rng: np.random.Generator, frames: int, n: int, alphabet: int) -> np.ndarray:
    """Uniform symbols of shape (frames, n)."""
    if alphabet != 2:
        return rng.integers(alphabet, size=(frames, n), dtype=np.int16)
    bits = np.unpackbits(random_octets(rng, frames * n), count=frames * n)
    return bits.astype(np.int16).reshape(frames, n)


def random_octets(rng: np.random.Generator, bits: int) -> np.ndarray:
    """So many uniform bits or a few more, as uint8."""
    words = rng.integers(2**64, size=math.ceil(bits / 64), dtype=np.uint64)
    return words.astype("<u8", copy=False).view(np.uint8)


def pack_bits(bits: np.ndarray) -> np.ndarray:
    """Pack the last axis into uint64 words: bit j is bit j % 64 of word j // 64.

    Args:
        bits: Of shape (..., n). Whatever is not 0 counts as 1.

    Returns:
        uint64 of shape (..., ceil(n / 64)), padded with zeros.

    Examples:
        >>> import numpy as np
        >>> from barrierlab.algebra import pack_bits
        >>> pack_bits(np.array([[1, 0, 1]])).tolist()
        [[5]]
    """
    packed = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64) * 8), np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(
        np.asarray(bits).astype(bool), axis=-1, bitorder="little"
    )
    return packed.view(np.uint64)


def unpack_bits(packed: np.ndarray, n: int) -> np.ndarray:
    """The reverse of `pack_bits`: from `packed`, uint64 (..., words), to uint8 (..., `n`).

    Examples:
        >>> import numpy as np
        >>> from barrierlab.algebra import unpack_bits
        >>> unpack_bits(np.array([[5]], np.uint64), 3).tolist()
        [[1, 0, 1]]
    """
    octets = np.ascontiguousarray(packed).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=n, bitorder="little")
