"""A sparse matrix as one argument of a kernel."""

from typing import NamedTuple

import numpy as np


class Edges(NamedTuple):
    """By rows and by columns. All are unsigned, so numba tests no index for being negative."""

    row_starts: np.ndarray
    columns: np.ndarray
    column_starts: np.ndarray
    rows: np.ndarray  # in the order of the columns
    values: np.ndarray  # in the order of the rows
