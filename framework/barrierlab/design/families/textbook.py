"""Textbook codes: BCH and Reed-Solomon over the cells' alphabet, and mapped binary codes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import is_field_order
from barrierlab.core.catalogue import make_code, make_decoder
from barrierlab.core.code import Code
from barrierlab.core.decoder import Correctable, Decoder
from barrierlab.core.mapping import MappedCode
from barrierlab.design.families.recipes import BCH, LONGEST_BCH, Recipe, Textbook, ldpc
from barrierlab.design.families.short import Efforts
from barrierlab.design.goal import MAX_DESIGNED_LENGTH, Goal, Size
from barrierlab.encoding.radix import Radix
from barrierlab.simulation.samplers.proof import cost_laws
from barrierlab.simulation.samplers.tails import tail

_MOST_BCH_ENTRIES = 2**24  # of the matrix before shortening, past which `bch` refuses
_FURTHER_DEGREES = 3  # of the root field, past the least that holds the message
_MOST_SWAPPED = 16  # labels. Among more, no swaps are tried.
_ANY_LABELS = 420  # a length that labels of up to 7 bits divide


class Sized(NamedTuple):
    """A BCH code, with its designed distance."""

    recipe: Recipe
    size: Size
    distance: int


class Alphabet:
    """How a linear code's symbols lie on the cells: as they are, or as the bits of labels.

    Attributes:
        field: Of the linear code.
        symbols: With `cells`, so many of its symbols lie in so many cells.
    """

    def __init__(self, goal: Goal, labels: tuple[int, ...], hard: Sequence[np.ndarray]) -> None:
        """`hard` has P(hard symbol | sent) in each condition."""
        self._goal, self.labels = goal, labels
        self.field, self.symbols, self.cells = goal.alphabet, 1, 1
        if labels:
            code = mapping(goal.alphabet, labels)
            self.field, self.symbols, self.cells = 2, code.label_bits, code.label_cells
        else:
            code = make_code("parity", field=goal.alphabet)
        self._laws = [_cost_laws(code, each) for each in hard]

    def size(self, checks: int, lifting: int = 1) -> Size | None:
        """That of the least code with so many checks which suits the goal, if there is one."""
        goal, step = self._goal, math.lcm(self.symbols, lifting)
        cells = (
            goal.n or math.ceil((self._message + checks) / step) * step // self.symbols * self.cells
        )
        k = self.length(cells) - checks
        if cells % self.cells or self.length(cells) % lifting or checks % lifting:
            return None
        if cells > MAX_DESIGNED_LENGTH or k < self._message:
            return None
        return Size(cells, (self.field**k).bit_length() - 1)

    def length(self, cells: int) -> int:
        """Of the linear code."""
        return cells // self.cells * self.symbols

    @property
    def _message(self) -> int:
        return math.ceil((self._goal.bits or 1) / math.log2(self.field))

    def bch_codes(self) -> list[Sized]:
        """For each designed distance, the shortened BCH code with the fewest checks."""
        best: dict[int, Sized] = {}
        shortest = self.length(self._goal.n) if self._goal.n else self._message + 1
        for cycle, first_root in itertools.product(_cycles(self.field, shortest), (1, 0)):
            # With α^0 as a root, a primitive code can be extended by one symbol.
            is_extensible = first_root == 0 and (cycle + 1) % self.field == 0 and cycle > 2
            for checks, distance in _bch_designs(self.field, cycle, first_root):
                if distance in best and best[distance].recipe.residual_checks <= checks:
                    continue
                size = self.size(checks)
                longest = cycle + 1 if is_extensible and checks > 1 else cycle
                if size is None or self.length(size.n) > longest:
                    continue
                textbook = Textbook(self.labels, cycle, first_root)
                best[distance] = Sized(Recipe(None, BCH, checks, textbook=textbook), size, distance)
        codes = [best[distance] for distance in sorted(best)]
        return codes[-1:] if self._goal.n and self._goal.bits else codes

    def tail(self, code: Sized) -> float:
        """The BLER in the worst condition, for independent symbols: uniform ones, or `pack`'s."""
        count, k = code.size.n // self.cells, self.length(code.size.n) - code.recipe.residual_checks
        means = [laws.mean(axis=0) for laws in self._laws]
        if self.field.bit_count() > 1:  # Bits fill only a power of 2 evenly.
            surplus = Radix(self.field, k, dense=_needs_dense_payload(self.field, k)).surplus()
            means += [(1 / self.field + surplus / count) @ laws for laws in self._laws]
        return max(min(tail([(law, count)], code.distance - 1), 1.0) for law in means)

    def mean_cost(self, cells: int) -> float:
        """Twice the wrong symbols of the linear code plus the erased, in the worst condition."""
        means = [laws.mean(axis=0) for laws in self._laws]
        return cells / self.cells * max(law @ np.arange(len(law)) for law in means)


def alphabets(goal: Goal, hard: Sequence[np.ndarray]) -> list[Alphabet]:
    """The cells' own if it is a field, and then bits under the labels that suit the channels."""
    labels = _best_labels(np.mean(hard, axis=0))
    choices = [(), labels] if is_field_order(goal.alphabet) else [labels]
    return [Alphabet(goal, each, hard) for each in choices]


def mapping(alphabet: int, labels: Sequence[int] | None, length: int = _ANY_LABELS) -> MappedCode:
    """A code that shows what some labels do."""
    binary = make_code("parity", n=length)
    return make_code("mapped", alphabet=alphabet, binary=binary, labels=labels)


def _cost_laws(code: Code, hard: np.ndarray) -> np.ndarray:
    """The law of 2e + f in each symbol or label."""
    ((laws, _),) = cost_laws(Correctable(distance=1), code, hard)
    return laws


def _needs_dense_payload(field: int, k: int) -> bool:
    return Radix(field, k).bits < Radix(field, k, dense=True).bits


def _best_labels(hard: np.ndarray) -> tuple[int, ...]:
    """Gray labels in the order of the levels, with any swaps that lower the bit errors."""
    size = len(hard)
    default, level = mapping(size, None).chosen_labels, np.argsort(_level_order(hard))
    gray = default[level] if len(default) == size else default.reshape(size, size)[level][:, level]
    labels = tuple(gray.ravel().tolist())

    def loss(tried: tuple[int, ...]) -> float:
        # The square weighs a double error about as a tail does. Rounding keeps ties on every CPU.
        law = _cost_laws(mapping(size, tried), hard).mean(axis=0)
        return float(f"{law @ np.arange(len(law)) ** 2:.6e}")

    def swapped(first: int, second: int) -> tuple[int, ...]:
        changed = list(labels)
        changed[first], changed[second] = labels[second], labels[first]
        return tuple(changed)

    while len(labels) <= _MOST_SWAPPED:
        swaps = itertools.starmap(swapped, itertools.combinations(range(len(labels)), 2))
        best = min([labels, *swaps], key=loss)
        if best == labels:
            break
        labels = best
    return labels


def _level_order(hard: np.ndarray) -> list[int]:
    """The symbols as a chain, which grows at either end by the one most confused with it."""
    size = len(hard)
    confusion, chain = hard[:, :size] + hard[:, :size].T, [0]
    while len(chain) < size:
        links = [(end, each) for end in (-1, 0) for each in range(size) if each not in chain]
        end, symbol = max(links, key=lambda link: confusion[chain[link[0]], link[1]])
        chain.insert(len(chain) if end else 0, symbol)
    return chain


def _cycles(field: int, shortest: int) -> list[int]:
    """The lengths of cyclic codes that may be shortened to `shortest` or more, rising."""
    sizes = [field**m for m in range(1, 17) if shortest <= field**m <= LONGEST_BCH]
    divisors = {
        (size - 1) // index
        for size in sizes[: 1 + _FURTHER_DEGREES]
        for index in range(1, size // max(shortest - 1, 3) + 1)
        if (size - 1) % index == 0
    }
    return sorted(each for each in divisors if each >= 3)


def _bch_designs(field: int, cycle: int, first_root: int) -> Iterator[tuple[int, int]]:
    """The checks and the designed distance of each BCH code, as its roots gain a coset."""
    roots, following = set[int](), first_root
    while True:
        root = following % cycle
        while root not in roots:
            roots.add(root)
            root = root * field % cycle
        if len(roots) == cycle or len(roots) * (cycle + 1) > _MOST_BCH_ENTRIES:
            return
        while following % cycle in roots:
            following += 1
        yield len(roots), following - first_root + 1


def textbook_code(goal: Goal, recipe: Recipe, size: Size) -> Code:
    """A recipe's code. Its matrix is built when it is first needed."""
    assert recipe.textbook
    (labels, cycle, first_root), checks = recipe.textbook, recipe.residual_checks
    field, length = 2 if labels else goal.alphabet, size.n
    if labels:
        mapped = mapping(goal.alphabet, labels)
        length = size.n // mapped.label_cells * mapped.label_bits
    k = length - checks
    if recipe.residual != BCH:
        linear = ldpc(recipe.residual, n=length, k=k, seed=goal.seed, lifting=goal.lifting)
    elif length <= cycle == field - 1:
        linear = make_code("reed_solomon", n=length, k=k, field=field, first_root=first_root)
    else:
        n, first_root = (cycle, first_root) if length <= cycle else (length, 1)
        options = {"first_root": first_root, "dense_payload": _needs_dense_payload(field, k)}
        linear = make_code("bch", n=n, k=n - checks, field=field, length=length, **options)
    if not labels:
        return linear
    return make_code("mapped", alphabet=goal.alphabet, binary=linear, labels=labels)


def textbook_decoder(goal: Goal, recipe: Recipe) -> Decoder:
    """The usual decoder. `algebraic` is exact, and a soft read would tell it nothing more."""
    if recipe.residual == BCH:
        return make_decoder("algebraic")
    bit_true = {"rule": "min_sum", "scale": 0.75, "bits": goal.width} if goal.width else {}
    decoder = make_decoder("bp", schedule="layered", iterations=50, **bit_true)
    return make_decoder("read_retry", inner=decoder) if goal.read_retry else decoder


def textbook_efforts(goal: Goal, recipe: Recipe, size: Size) -> Efforts:
    """What work on the code is charged."""
    assert recipe.textbook
    bits, checks = size.n * math.log2(goal.alphabet), recipe.residual_checks
    if recipe.residual != BCH:
        return Efforts(6e-4 * bits, 3e-7 * bits, 8e-8 * bits, min(4e-3 * bits, 1.5), 0.0)
    by_check = 1e-10 * bits if recipe.textbook.labels else 4e-9 * size.n
    frame = 5e-6 + 2e-8 * bits + by_check * checks
    setup = 0.5 + 1000 * frame  # The decoder's promise is tried first.
    return Efforts(0.05 + 4e-7 * checks * recipe.textbook.cycle, frame, frame, setup, 0.0)
