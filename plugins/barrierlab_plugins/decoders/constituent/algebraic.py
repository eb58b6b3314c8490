"""Bounded-distance decoding of BCH and Reed-Solomon codes, and of their subcodes."""

import math
from dataclasses import dataclass

import numpy as np

from barrierlab import Code, Correctable, Decode, Decoded, Decoder, Received
from barrierlab_plugins.codes.constituent.fields import extension
from barrierlab_plugins.codes.constituent.roots import MAX_EXTENSION
from barrierlab_plugins.codes.structures import (
    HasConsecutiveRoots,
    unshortened,
)

MAX_POWERS = 2**25
_SAMPLED_WORDS = 16


@dataclass(frozen=True, kw_only=True)
class Algebraic(Decoder):
    """Berlekamp-Massey and Forney on hard symbols, for BCH, Reed-Solomon and Reed-Muller codes.

    With f erasures and the designed distance δ, it returns the codeword that differs in e other
    positions with 2e + f < δ. If there is none it fails, and returns the word as it came.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("reed_muller", r=1, m=2, field=3)
        >>> received = bl.Received.certain([[1, 1, 0, 1, -1, 1, 1, 2, 1]], 3)
        >>> bl.make_decoder("algebraic").prepare(code)(received).words.tolist()
        [[1, 1, 1, 1, 1, 1, 1, 1, 1]]
    """

    def always_corrects(self, code: Code) -> Correctable | None:
        parent, _ = unshortened(code)
        if isinstance(parent, HasConsecutiveRoots):
            return Correctable(distance=len(parent.root_exponents) + 1)
        return None

    def build(self, code: Code) -> Decode:
        parent, kept = unshortened(code)
        if not isinstance(parent, HasConsecutiveRoots):
            raise self.refusal(
                "it needs a code with consecutive roots, such as bch, reed_solomon or reed_muller"
            )
        size, roots = parent.root_field, parent.root_exponents
        locators, distance = np.asarray(parent.locator_exponents, np.int64), len(roots) + 1
        self._require_valid(parent, size, roots, locators)
        from barrierlab_plugins.decoders.kernels import algebraic

        field = extension(code.alphabet, size)
        subcode = len(locators) < parent.n or not _roots_define(parent, size, roots, locators)
        # A shortened code simply lacks some locators.
        locators = locators[kept[kept < len(locators)]]
        tables = []
        for exponents in (np.arange(distance), np.arange(roots.start, roots.stop)):
            logs = np.outer(exponents, locators) % (size - 1)
            logs[:, locators < 0] = np.where(exponents == 0, 0, field.logs[0])[:, None]
            tables += [logs.astype(np.uint32), field.powers[logs].astype(np.uint16)]

        def decode(received: Received) -> Decoded:
            came = received.symbols
            words = came[:, : len(locators)].copy()
            success = algebraic.correct(words, *tables, roots.start, field)
            if len(locators) < code.n:
                words = np.pad(words, ((0, 0), (0, code.n - len(locators))))
                success &= np.where(came < 0, 1, 2 * (words != came)).sum(axis=1) < distance
            if subcode:
                # The one word that is near may lie outside a subcode.
                success &= code.contains(words)
                words[~success] = came[~success]
            return Decoded(words=words, success=success)

        sample = Received.certain(
            code.draw(_SAMPLED_WORDS, np.random.default_rng(0)), code.alphabet
        )
        answer = decode(sample)
        if not (answer.success.all() and np.array_equal(answer.words, sample.symbols)):
            raise self.refusal("its words do not have the roots that it declares")
        return decode

    def _require_valid(self, code: Code, size: int, roots: range, locators: np.ndarray) -> None:
        """The kernel checks no index, so a declaration must be sound."""
        if size not in [code.alphabet**m for m in range(1, 17)] or size > MAX_EXTENSION:
            raise self.refusal(
                f"its root_field is {size}; use a power of {code.alphabet} up to {MAX_EXTENSION:,}"
            )
        if roots.step != 1 or roots.start < 0:
            raise self.refusal(f"its root_exponents are {roots}; use a rising run from 0 or more")
        lowest = -1 if roots.start == 0 else 0
        distinct = np.unique(locators[(lowest <= locators) & (locators < size - 1)])
        if locators.shape != distinct.shape or not 0 < len(locators) <= code.n:
            raise self.refusal(
                f"its locator_exponents must be up to {code.n:,} distinct numbers from {lowest} "
                f"to {size - 2:,}"
            )
        entries = (len(roots) + 1) * len(locators)
        if entries > MAX_POWERS:
            raise self.refusal(
                f"it needs {entries:,} powers of locators, and the limit is {MAX_POWERS:,}"
            )


def _roots_define(code: Code, size: int, roots: range, locators: np.ndarray) -> bool:
    """Whether every word with these roots is sure to be a codeword.

    Each conjugate of a root is one check. They are independent if they are all consecutive, or if
    the locators fill a cyclic group.
    """
    units = locators[locators >= 0]
    cycle = (size - 1) // math.gcd(size - 1, *units.tolist())
    conjugates = {root * pow(code.alphabet, i, cycle) % cycle for root in roots for i in range(16)}
    independent = len(conjugates) == len(roots) or len(units) == cycle
    return independent and len(conjugates) == code.n - code.message_length
