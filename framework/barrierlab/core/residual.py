"""Solves a barrier code's parent residual code on supports, one factor field at a time."""

from collections.abc import Sequence

import numpy as np

from barrierlab.algebra import Solutions, SupportEncoder, from_residues, to_residues
from barrierlab.algebra.symbols import read_only
from barrierlab.core.constituent import ConstituentCode


class ResidualEncoder:
    """Each factor takes as many leading residues of a message as its own checks allow."""

    def __init__(self, parent: ConstituentCode, sparse: bool) -> None:
        self._factors = parent.factors
        self._encoders = [
            SupportEncoder(each.checks, each.k, sparse=sparse) for each in parent.factors
        ]

    def solve(
        self, supports: np.ndarray, order: np.ndarray | None, messages: np.ndarray
    ) -> list[Solutions]:
        """The words over each field. `order` is what `BarrierCode.residual_order` gives."""
        if order is not None:
            supports = np.take_along_axis(supports, order, 1)
        solved = []
        parts = to_residues(messages, [each.alphabet for each in self._factors])
        for factor, encoder, part in zip(self._factors, self._encoders, parts, strict=True):
            words, dimensions, places = encoder.encode(supports, part[:, : factor.k])
            if spare := part.shape[1] - factor.k:
                places = np.pad(places, ((0, 0), (0, spare)), constant_values=-1)
            if order is not None:
                in_order, words = words, np.empty_like(words)
                np.put_along_axis(words, order, in_order, 1)
                places = np.where(places < 0, -1, np.take_along_axis(order, places, 1))
            solved.append(Solutions(words, dimensions, places))
        return solved


def joined(solved: Sequence[Solutions], fields: Sequence[int]) -> Solutions:
    """The whole words, with the symbols that every factor took, and the places that all share."""
    if len(solved) == 1:
        return solved[0]
    words, dimensions, places = zip(*solved, strict=True)
    shared = np.where(np.all([each == places[0] for each in places], axis=0), places[0], -1)
    return Solutions(from_residues(words, fields), np.min(dimensions, axis=0), shared)


def messages_of(
    words: np.ndarray, solved: Sequence[Solutions], fields: Sequence[int]
) -> list[np.ndarray]:
    """The message that barrier words hold in each field: -1 past its end, or at an erasure."""
    from barrierlab.core.residual_kernel import read_digits

    messages = []
    for index, each in enumerate(solved):
        digits = np.empty((len(words), each.places.shape[1]), np.int16)
        read_digits(read_only(words), np.broadcast_to(each.places, digits.shape), digits)
        messages.append(to_residues(digits, fields)[index])
    return messages
