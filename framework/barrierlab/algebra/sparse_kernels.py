"""Compiled loops over the rows of a sparse matrix."""

import numpy as np

from barrierlab.algebra.edges import Edges
from barrierlab.algebra.field import Field
from barrierlab.simd import inline, kernel


@inline
def row_sum(edges: Edges, field: Field, word: np.ndarray, row: int) -> int:
    """The product of a row and a word."""
    total, span = 0, range(edges.row_starts[row], edges.row_starts[row + 1])
    if len(field.inverse) == 2:
        for edge in span:
            total ^= word[edges.columns[edge]]
    else:
        for edge in span:
            total = field.add[total, field.multiply[edges.values[edge], word[edges.columns[edge]]]]
    return total


@inline
def over_minus(field: Field, value: int, divisor: int) -> int:
    """-value / divisor."""
    return int(field.multiply[field.negative[value], field.inverse[divisor]])


@kernel
def satisfied(edges: Edges, field: Field, words: np.ndarray) -> np.ndarray:
    """Whether each word meets every row and has no erasure."""
    result = np.zeros(len(words), np.bool_)
    for frame in range(len(words)):
        word = words[frame]
        for row in range(len(edges.row_starts) - 1):
            if row_sum(edges, field, word, row):
                break
        else:
            signs = 0
            for position in range(len(word)):
                signs |= word[position]
            result[frame] = signs >= 0
    return result


@kernel
def substitute(edges: Edges, field: Field, steps: np.ndarray, words: np.ndarray) -> None:
    """For each step (row, edge) in turn, solve the row for the symbol at that edge."""
    for frame in range(len(words)):
        word = words[frame]
        for step in range(len(steps)):
            edge = steps[step, 1]
            word[edges.columns[edge]] = 0
            total = row_sum(edges, field, word, steps[step, 0])
            word[edges.columns[edge]] = over_minus(field, total, edges.values[edge])
