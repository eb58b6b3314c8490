"""Bounded-distance decoding of BCH and Reed-Solomon codes, and of their subcodes."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import (
    BitTrueModel,
    Code,
    ConstituentCode,
    Correctable,
    Decode,
    Decoded,
    Decoder,
    Received,
)
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.codes.constituent.fields import extension
from barrierlab_plugins.codes.constituent.roots import MAX_EXTENSION
from barrierlab_plugins.decoders.c_models import c_sources, matrix_parameters
from barrierlab_plugins.decoders.constituent.families import declares, unshortened

MAX_POWERS = 2**25
_DECLARATION = ("root_field", "root_exponents", "locator_exponents")
_SAMPLED_WORDS = 16
_NO_STATES = np.zeros((0, 0), np.int64)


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

    bit_true_options: ClassVar = {}

    def always_corrects(self, code: Code) -> Correctable | None:
        if declares(code, *_DECLARATION):
            return Correctable(distance=len(unshortened(code)[0].root_exponents) + 1)
        return None

    def build(self, code: Code) -> Decode:
        decode = self._corrector(code).decode
        words = code.draw(_SAMPLED_WORDS, np.random.default_rng(0))
        answer = decode(Received.certain(words, code.alphabet))
        if not (answer.success.all() and np.array_equal(answer.words, words)):
            raise self.refusal("its words do not have the roots that it declares")
        return decode

    def build_model(self, code: Code) -> BitTrueModel:
        assert isinstance(code, ConstituentCode)
        own = self._corrector(code)
        field, size = own.field, len(own.field.logs)
        checks = code.checks if own.is_subcode else ParityChecks((0, code.n), [], [])
        return BitTrueModel(
            sources=c_sources("berlekamp_massey", "algebraic"),
            parameters={
                "PRIME": field.prime,
                "FIELD_SIZE": size,
                "POWERS": field.powers[: size - 1],
                "LOGS": field.logs,
                "ELEMENTS": field.elements,
                "SYMBOLS": field.symbols,
                "FIRST_ROOT": own.roots.start,
                "SYNDROMES": len(own.roots),
                "LOCATED": len(own.locators),
                "LOCATORS": np.where(own.locators < 0, 0, field.powers[own.locators]),
                **matrix_parameters("SUBCODE", checks),
                "SUBCODE_VALUES": checks.values,
            },
            inputs=lambda received: received.symbols[..., None],
            input_bits=(code.alphabet - 1).bit_length() + 1,
            states=own.states,
            state_bits=(size - 1).bit_length() + 1,
            description="A position's input is its hard symbol. The decoder counts no iterations, "
            f"and has one state: its {len(own.roots)} syndromes, and then the locator polynomial "
            "from its lowest coefficient on. With more erasures than syndromes, all are 0.",
        )

    def _corrector(self, code: Code) -> "_Corrector":
        parent, kept = unshortened(code)
        if not declares(code, *_DECLARATION):
            raise self.refusal(
                "it needs a code with consecutive roots, such as bch, reed_solomon or reed_muller"
            )
        size, roots = parent.root_field, parent.root_exponents
        locators = np.asarray(parent.locator_exponents, np.int64)
        self._require_valid(parent, size, roots, locators)
        is_subcode = len(locators) < parent.n or not _roots_define(parent, size, roots, locators)
        # A shortened code simply lacks some locators.
        return _Corrector(code, size, roots, locators[kept[kept < len(locators)]], is_subcode)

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


class _Corrector:
    """The kernel with its tables for one code. `locators` are exponents, as the code declares."""

    def __init__(
        self, code: Code, size: int, roots: range, locators: np.ndarray, is_subcode: bool
    ) -> None:
        self.code, self.roots, self.locators, self.is_subcode = code, roots, locators, is_subcode
        polynomial = getattr(unshortened(code)[0], "root_polynomial", None)
        self.field = field = extension(code.alphabet, size, polynomial)
        self._tables: list[np.ndarray] = []
        for exponents in (np.arange(len(roots) + 1), np.arange(roots.start, roots.stop)):
            logs = np.outer(exponents, locators) % (size - 1)
            logs[:, locators < 0] = np.where(exponents == 0, 0, field.logs[0])[:, None]
            self._tables += [logs.astype(np.uint32), field.powers[logs].astype(np.uint16)]

    def decode(self, received: Received, states: np.ndarray = _NO_STATES) -> Decoded:
        from barrierlab_plugins.decoders.kernels import algebraic

        came, located, n = received.symbols, len(self.locators), self.code.n
        words = came[:, :located].copy()
        success = algebraic.correct(words, *self._tables, self.roots.start, self.field, states)
        if located < n:
            words = np.pad(words, ((0, 0), (0, n - located)))
            success &= np.where(came < 0, 1, 2 * (words != came)).sum(axis=1) <= len(self.roots)
        if self.is_subcode:
            # The one word that is near may lie outside a subcode.
            success &= self.code.contains(words)
            words[~success] = came[~success]
        return Decoded(words=words, success=success)

    def states(self, received: Received) -> np.ndarray:
        states = np.zeros((len(received), 2 * len(self.roots) + 1), np.int64)
        self.decode(received, states)
        return states[:, None]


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
