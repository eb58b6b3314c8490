"""The .pchk files of Radford Neal's LDPC programs."""

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.listing import Listing, Variable, Variables


def pchk_variables(content: bytes) -> Variables:
    """Little-endian int32: a mark, the shape, each row as -row and its columns from 1, then 0."""
    numbers = np.frombuffer(content, "<i4", len(content) // 4).astype(np.int64)
    body = numbers[3:-1]
    if len(content) % 4 or len(numbers) < 4 or numbers[-1] or not body.all() or any(body[:1] > 0):
        raise InputError("the .pchk file is damaged or cut short")
    starts_row = body < 0
    rows = (-body[starts_row] - 1)[np.cumsum(starts_row)[~starts_row] - 1]
    listing = Listing(
        form="Neal's .pchk",
        shape=(int(numbers[1]), int(numbers[2])),
        rows=rows,
        columns=body[~starts_row] - 1,
        values=np.ones(len(rows), np.int16),
    )
    return {"": Variable.of(listing)}
