"""Matrices in numpy's files, dense or as scipy saves sparse ones. Sizes are checked first."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.files.text_files import MAX_FILE_BYTES
from barrierlab.errors import InputError

Variables: TypeAlias = dict[str, Callable[[int], ParityChecks]]
"""The matrices of a file by name, each as a function of the field."""


def choose(variables: Variables, name: str | None, field: int) -> ParityChecks:
    """The named matrix, or the only one."""
    if not variables:
        raise InputError("the file holds no 2-D array of numbers")
    if name is None and len(variables) == 1:
        (name,) = variables
    if name is not None and name in variables:
        return variables[name](field)
    if "" in variables:
        raise InputError(f"the file has no named matrices; leave out variable={name}")
    problem = "the file holds several matrices" if name is None else f"there is no matrix {name}"
    raise InputError(f"{problem}; set variable to one of {', '.join(variables)}")


def dense_matrix(array: np.ndarray, field: int) -> ParityChecks:
    """An array as a matrix over GF(field)."""
    return ParityChecks.of(array, field=field)


def compressed_matrix(
    shape: tuple[int, int],
    starts: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    field: int,
    *,
    by_rows: bool,
) -> ParityChecks:
    """A matrix stored as compressed rows or columns."""
    whole = starts.dtype.kind in "iu" and indices.dtype.kind in "iu"
    if not whole or starts.shape != (shape[not by_rows] + 1,) or starts[0] != 0:
        raise InputError("the sparse matrix is damaged: its index does not fit its shape")
    counts: np.ndarray = np.diff(starts.astype(np.int64))
    total = int(starts[-1])
    if (counts < 0).any() or not 0 <= total <= min(indices.size, values.size):
        raise InputError("the sparse matrix is damaged: its index does not fit its entries")
    places = np.repeat(np.arange(len(counts)), counts), indices.ravel()[:total]
    rows, columns = places if by_rows else places[::-1]
    return ParityChecks(shape, rows, columns, values.ravel()[:total], field=field)


def npy_variables(content: bytes) -> Variables:
    """The one array of a .npy file."""
    if (array := _array(content)) is None:
        raise InputError("the array holds objects or text, which are never loaded; save numbers")
    return {"": partial(dense_matrix, array)}


def npz_variables(content: bytes) -> Variables:
    """The 2-D arrays of a .npz file, or its one sparse matrix."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            if sum(each.file_size for each in members) > MAX_FILE_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
            files = {
                each.filename[:-4]: archive.open(each).read(each.file_size) for each in members
            }
    except InputError:
        raise
    except Exception as error:  # zipfile and its decompressors raise a dozen kinds
        raise InputError(f"the archive is damaged ({error})") from None
    arrays = {name: array for name, file in files.items() if (array := _array(file)) is not None}
    if "format" in files and {"shape", "data"} <= arrays.keys():
        return {"": partial(_sparse_matrix, arrays, files["format"])}
    return {name: partial(dense_matrix, array) for name, array in arrays.items() if array.ndim == 2}


def _sparse_matrix(arrays: dict[str, np.ndarray], form: bytes, field: int) -> ParityChecks:
    sizes, values = arrays["shape"], arrays["data"]
    if sizes.shape == (2,) and sizes.dtype.kind in "iu":
        shape = int(sizes[0]), int(sizes[1])
        if form[-3:] in (b"csr", b"csc") and {"indptr", "indices"} <= arrays.keys():
            stored = arrays["indptr"], arrays["indices"], values
            return compressed_matrix(shape, *stored, field, by_rows=form.endswith(b"csr"))
        places = [arrays[name] for name in ("row", "col") if name in arrays]
        places = places or list(np.atleast_2d(arrays.get("coords", [])))
        if len(places) == 2 and all(each.shape == values.shape for each in places):
            return ParityChecks(shape, places[0], places[1], values, field=field)
    raise InputError("the sparse matrix is not 2-D CSR, CSC or COO; save it after .tocsr()")


def _array(content: bytes) -> np.ndarray | None:
    """A view of the bytes of a .npy file; None unless it holds real numbers."""
    file, npy = io.BytesIO(content), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, by_columns, dtype = read_header(file)
        if dtype.kind not in "biuf":
            return None
        if math.prod(shape) * dtype.itemsize == len(content) - file.tell():
            flat = np.frombuffer(content, dtype, offset=file.tell())
            return flat.reshape(shape, order="F" if by_columns else "C")
    except Exception:  # the header is parsed as a Python literal, which fails in many ways
        raise InputError("the header of the array is damaged") from None
    held = len(content) - file.tell()
    raise InputError(f"the header claims shape {shape} of {dtype}, but {held:,} bytes follow it")
