"""The sums of weighted failures that the latest rounds gave, by method and class of failure."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

ROUNDS_USED = 3
"""Earlier rounds are pilots, which knew fewer cores."""

COLUMNS = ["bler", "map", "symbols", "bits", "undetected", "message", "iterations"]
"""`Verdict.losses`, and the iterations. Each of the decoder's counters follows, behind a #.

Behind a ?, a column of zeros says that the counter also counts in frames that are corrected.
"""


class Entry(NamedTuple):
    """One batch. A weight is that of an estimate, times the batch's size.

    Attributes:
        sums: (classes,) for each column: the sum of weight × value.
        log_products: (classes, classes): ln of the sum over families of the product of a family's
            weights in two classes. In logs, since the square of a rare rate may underflow.
        largest: (classes,): the weight of the heaviest family.
    """

    size: int
    cost: int
    sums: dict[str, np.ndarray]
    log_products: np.ndarray
    largest: np.ndarray

    @classmethod
    def of(
        cls,
        size: int,
        cost: int,
        weights: np.ndarray,
        families: np.ndarray,
        classes: np.ndarray,
        class_count: int,
        columns: dict[str, np.ndarray],
    ) -> Self:
        """From the weight, family, class and values of each failure."""
        sums = {name: np.bincount(classes, weights * x, class_count) for name, x in columns.items()}
        by_family = np.zeros((families.max(initial=0) + 1, class_count))
        np.add.at(by_family, (families, classes), weights)
        unit = by_family.max() or 1.0
        # Not BLAS, whose sums change with the CPU and its threads.
        products = np.einsum("fa,fb->ab", by_family / unit, by_family / unit)
        with np.errstate(divide="ignore"):
            log_products = np.log(products) + 2 * np.log(unit)
        return cls(size, cost, sums, log_products, by_family.max(axis=0))


@dataclass(frozen=True, kw_only=True)
class Ledger:
    """The entries of the round under way and of those before it, as the sampler's state holds them.

    The arrays are those of `Entry`, behind the axes (rounds, methods), and `sums` has a last axis
    of `columns`.

    Attributes:
        budgets: (rounds,): the cost that was planned, by which a round's estimate is weighted.
    """

    budgets: np.ndarray
    sizes: np.ndarray
    costs: np.ndarray
    columns: list[str]
    sums: np.ndarray
    log_products: np.ndarray
    largest: np.ndarray

    @classmethod
    def empty(cls, methods: int, classes: int) -> Self:
        """Before the first round."""
        shape = ROUNDS_USED + 1, methods
        return cls(
            budgets=np.zeros(shape[0]),
            sizes=np.zeros(shape, np.int64),
            costs=np.zeros(shape, np.int64),
            columns=COLUMNS,
            sums=np.zeros((*shape, classes, len(COLUMNS))),
            log_products=np.full((*shape, classes, classes), -np.inf),
            largest=np.zeros((*shape, classes)),
        )

    def with_round(self, budget: float) -> Self:
        """With a new last round, and without the oldest."""

        def shifted(values: np.ndarray, blank: float = 0) -> np.ndarray:
            return np.concatenate([values[1:], np.full_like(values[:1], blank)])

        return dataclasses.replace(
            self,
            budgets=shifted(self.budgets, budget),
            sizes=shifted(self.sizes),
            costs=shifted(self.costs),
            sums=shifted(self.sums),
            log_products=shifted(self.log_products, -np.inf),
            largest=shifted(self.largest),
        )

    def with_entry(self, method: int, entry: Entry) -> Self:
        """After one more batch of the last round."""
        columns = list(dict.fromkeys([*self.columns, *entry.sums]))
        added = len(columns) - len(self.columns)
        new = dataclasses.replace(
            self,
            sizes=self.sizes.copy(),
            costs=self.costs.copy(),
            columns=columns,
            sums=np.pad(self.sums, ((0, 0), (0, 0), (0, 0), (0, added))),
            log_products=self.log_products.copy(),
            largest=self.largest.copy(),
        )
        at = -1, method
        new.sizes[at] += entry.size
        new.costs[at] += entry.cost
        for name, sums in entry.sums.items():
            new.sums[-1, method, :, columns.index(name)] += sums
        new.log_products[at] = np.logaddexp(new.log_products[at], entry.log_products)
        new.largest[at] = np.maximum(new.largest[at], entry.largest)
        return new
