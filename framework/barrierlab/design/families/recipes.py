"""What a candidate is made of, and how its layers are built."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from barrierlab.algebra import factor_fields
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe, make_code
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.mapping import MappedCode
from barrierlab.design.goal import Goal
from barrierlab.errors import InputError, OptionError

Degrees = tuple[tuple[int, float], ...]
"""An LDPC code's column weights, each with its share of the columns. Empty for a BCH code."""

BCH: Degrees = ()
THREE: Degrees = ((3, 1),)
FOUR: Degrees = ((4, 1),)
LONGEST_BCH = 2**16


class Textbook(NamedTuple):
    """What a code that is no barrier code needs beside its degrees and its checks."""

    labels: tuple[int, ...]  # of a mapped code; empty for one over the cells' own alphabet
    cycle: int = 0  # the length of a BCH code before shortening
    first_root: int = 1


class Recipe(NamedTuple):
    """A candidate, but for the size of its indicator code, which follows from the bits."""

    indicator: Degrees | None  # None for a code that never sends 0
    residual: Degrees
    residual_checks: int
    seed: int = 0
    zero_share: float | None = None  # for the encoder `shaped-2`
    retries: int = 0  # of `joint_elimination`, which then also has priors by position
    heavy_parity: bool = False  # for the encoder `shaped-3`
    textbook: Textbook | None = None  # `residual` and its checks are then the whole code


@functools.lru_cache(maxsize=16)
def baseline(n: int, alphabet: int) -> BarrierCode:
    """The code that never sends 0, and has one parity check."""
    return make_code("zero_free", alphabet=alphabet, residual=make_code("parity", n=n))


def root_digits(field: int, n: int) -> int | None:
    """The least m for which BCH codes of length field^m can be shortened to n; None if none can."""
    return next((m for m in range(1, 17) if n <= field**m <= LONGEST_BCH), None)


def graph_seed(goal: Goal, seed: int) -> int:
    """That of the indicator code, for a recipe's seed."""
    return 2 * (1000 * goal.seed + seed)


def layers(
    goal: Goal, degrees: Degrees, most_checks: int, seed: int, *, indicator: bool = False
) -> Iterator[ConstituentCode]:
    """The codes of a degree distribution, from this many checks down, over the fields needed."""
    order = 2 if indicator else goal.alphabet - 1
    # The layers get different graphs, even where their sizes agree.
    graph = graph_seed(goal, seed) if indicator else graph_seed(goal, seed) + 1
    by_field = [
        _over_field(goal, degrees, most_checks, field, {"seed": graph, "even_rows": indicator})
        for field in factor_fields(order)
    ]
    for first, *rest in zip(*by_field, strict=False):
        code = make_code("per_field", first=first, second=rest[0]) if rest else first
        yield code.over_alphabet(order)


def _over_field(
    goal: Goal, degrees: Degrees, most_checks: int, field: int, options: dict[str, Any]
) -> Iterator[ConstituentCode]:
    n, digits = goal.size.n, root_digits(field, goal.size.n)
    for checks in range(most_checks, max(most_checks - 24, 0), -1):
        if checks == 1:
            yield make_code("parity", n=n, field=field)
        elif degrees != BCH:
            yield ldpc(degrees, n=n, k=n - checks, field=field, **options)
        elif digits:
            parent = field**digits
            with contextlib.suppress(OptionError):  # Only some dimensions exist.
                yield make_code("bch", n=parent, k=parent - checks, field=field, length=n)


def ldpc(degrees: Degrees, **options: Any) -> ConstituentCode:
    """Equal columns are codewords of weight 2, so they stay only where they cannot be avoided."""
    weights, fractions = zip(*degrees, strict=True)
    if len(degrees) == 1:
        options["column_weight"] = min(weights[0], options["n"] - options["k"])
    else:
        options |= {"degrees": weights, "fractions": fractions}
    if not options.get("lifting"):
        with contextlib.suppress(InputError):
            code = make_code("ldpc", distinct_columns=True, **options)
            if code.checks.shape:
                return code
    return make_code("ldpc", **options)


def layer_label(code: ConstituentCode | None) -> str:
    """One layer of a candidate, in a few words."""
    if code is None:
        return "zero_free"
    if len(code.factors) > 1:
        labels = [layer_label(factor) for factor in code.factors]
        return f"{labels[0]} in each field" if len(set(labels)) == 1 else " × ".join(labels)
    options, checks = describe("code", code), code.n - code.k
    text = f"{options['code']}, {checks} {'checks' if checks > 1 else 'check'}"
    if "code.seed" not in options:
        return text
    weights = options["code.degrees"] or [options["code.column_weight"]]
    return f"{text}, weight {'/'.join(map(str, weights))}, seed {options['code.seed']}"


def label(code: Code) -> str:
    """A candidate, in a few words."""
    if isinstance(code, MappedCode):
        return f"{label(code.binary)}, mapped onto {code.alphabet} levels"
    if isinstance(code, ConstituentCode):
        known = code.known_distance()
        distance = f", designed distance {known.value}" if known else ""
        return f"{layer_label(code)}{distance}, over GF({code.alphabet})"
    assert isinstance(code, BarrierCode)
    return f"{layer_label(code.indicator_code)} + {layer_label(code.residual_code)}"
