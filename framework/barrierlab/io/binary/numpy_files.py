"""Matrices in numpy's files, dense or as scipy saves sparse ones. Sizes are checked first."""

import io
import math
import warnings
import zipfile
from functools import partial

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.listing import (
    Listing,
    Variable,
    Variables,
    compressed_listing,
    dense_listing,
)
from barrierlab.io.text_files import MAX_FILE_BYTES

_SPARSE = "scipy sparse .npz"


def npy_variables(content: bytes) -> Variables:
    """The one array of a .npy file."""
    if (array := _array(content)) is None:
        raise InputError("the array holds objects or text, which are never loaded; save numbers")
    return {"": Variable.of(dense_listing("numpy .npy", array))}


def npz_variables(content: bytes) -> Variables:
    """The 2-D arrays of a .npz file, or its one sparse matrix."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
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
        return {"": Variable.of(_sparse_matrix(arrays, files["format"]))}
    if "[Content_Types].xml" in names:
        raise InputError("this is a workbook, not text; save as CSV")
    tables = {name: np.atleast_2d(each) for name, each in arrays.items() if each.ndim in (0, 2)}
    if not any(each.ndim == 2 for each in arrays.values()):
        return {}
    return {
        name: Variable((len(table), table.shape[1]), partial(dense_listing, "numpy .npz", table))
        for name, table in tables.items()
    }


def _sparse_matrix(arrays: dict[str, np.ndarray], form: bytes) -> Listing:
    sizes, values = arrays["shape"], arrays["data"]
    if sizes.shape == (2,) and sizes.dtype.kind in "iu":
        shape = int(sizes[0]), int(sizes[1])
        if form[-3:] in (b"csr", b"csc") and {"indptr", "indices"} <= arrays.keys():
            stored = arrays["indptr"], arrays["indices"], values
            return compressed_listing(_SPARSE, shape, *stored, by_rows=form.endswith(b"csr"))
        places = [arrays[name] for name in ("row", "col") if name in arrays]
        places = places or list(np.atleast_2d(arrays.get("coords", [])))
        if len(places) == 2 and all(each.shape == (values.size,) for each in [*places, values]):
            return Listing(
                form=_SPARSE, shape=shape, rows=places[0], columns=places[1], values=values
            )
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
