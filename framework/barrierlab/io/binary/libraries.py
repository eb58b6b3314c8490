"""The formats that numpy or scipy reads in one call, and Neal's. Nothing is ever unpickled."""

import contextlib
import io
from typing import Any

import numpy as np

from barrierlab.io.listing import Listing
from barrierlab.io.workbooks import require_small_archive


def read_npy(content: bytes) -> np.ndarray:
    """The one array of a .npy file."""
    return np.load(io.BytesIO(content), allow_pickle=False)


def read_npz(content: bytes) -> Any:
    """The arrays of a .npz file, or its one sparse matrix."""
    from scipy import sparse

    require_small_archive(content)
    archive, arrays = np.load(io.BytesIO(content), allow_pickle=False), {}
    if {"format", "shape", "data"} <= set(archive.files):
        return sparse.load_npz(io.BytesIO(content))
    for name in archive.files:
        with contextlib.suppress(ValueError):  # an array of objects
            arrays[name] = archive[name]
    return arrays if any(np.ndim(array) == 2 for array in arrays.values()) else {}


def read_level_4(content: bytes) -> dict[str, Any]:
    """The variables of MATLAB's `save -v4`."""
    from scipy.io import loadmat

    return loadmat(io.BytesIO(content))


def read_pchk(content: bytes) -> Listing:
    """Little-endian int32: a mark, the shape, each row as -row and its columns from 1, then 0."""
    _, m, n, *_, end = numbers = np.frombuffer(content, "<i4").astype(np.int64)
    body = numbers[3:-1]
    if end or not body.all() or any(body[:1] > 0):
        raise ValueError("its lists do not end")
    starts_row = body < 0
    rows = (-body[starts_row] - 1)[np.cumsum(starts_row)[~starts_row] - 1]
    columns = body[~starts_row] - 1
    return Listing(shape=(int(m), int(n)), rows=rows, columns=columns, values=np.ones(len(rows)))
