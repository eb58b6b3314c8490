"""HDF5 files: MATLAB's `save -v7.3`, Octave's `save -hdf5`, and plain ones from h5py."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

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

_MAX_NESTING = 8
_MAX_OBJECTS = 10_000
_NUMERIC_CLASS = re.compile(r"double|single|logical|u?int\d+")
_NUMERIC_OCTAVE_TYPE = re.compile(r"bool|(bool |float |u?int\d+ )?(matrix|scalar)")

_Result = TypeVar("_Result")


def hdf5_variables(content: bytes) -> Variables:
    """The real 2-D arrays of a file, dense or sparse, with those in structs and cell arrays."""
    return _guarded(_variables, content)


def _guarded(read: Callable[..., _Result], *arguments: Any) -> _Result:
    try:
        return read(*arguments)
    except (InputError, ImportError):
        raise
    except Exception as error:  # h5py maps the library's errors to half a dozen kinds
        raise InputError(f"the HDF5 file is damaged or cut short ({error})") from None


def _variables(content: bytes) -> Variables:
    import h5py

    form = "MATLAB -v7.3" if content.startswith(b"MATLAB") else "HDF5"
    file = h5py.File(io.BytesIO(content), "r")
    variables: Variables = {}
    waiting: list[tuple[tuple[str, ...], Any]] = [((), file)]
    for names, item in waiting:
        if len(waiting) > _MAX_OBJECTS:
            raise InputError(f"it holds more than {_MAX_OBJECTS:,} objects; save the matrix alone")
        kind, inside = _text(item.attrs.get("MATLAB_class", "")), {}
        # MATLAB and Octave store a matrix column after column, so HDF5 shows its transpose.
        by_columns = form != "HDF5" or bool(kind)
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            kind, item = _text(_array(_member(item, "type")).item()), _member(item, "value")
            by_columns, numeric = True, bool(_NUMERIC_OCTAVE_TYPE.fullmatch(kind))
        else:
            numeric = not kind or bool(_NUMERIC_CLASS.fullmatch(kind))
        if isinstance(item, h5py.Group):
            if "MATLAB_sparse" in item.attrs or kind in ("sparse matrix", "sparse bool matrix"):
                variables[".".join(names)] = _sparse(form, item)
            elif kind in ("", "struct", "scalar struct", "cell"):
                keys = [key for key in item if key[0] != "#" and (kind, key) != ("cell", "dims")]
                inside = {key: _member(item, key) for key in keys if _is_own(item, key)}
                if kind == "cell":  # Octave names the elements _0, _1 and so on
                    inside = {str(int(key[1:]) + 1): each for key, each in inside.items()}
        elif not isinstance(item, h5py.Dataset) or "MATLAB_empty" in item.attrs:
            continue
        elif h5py.check_ref_dtype(item.dtype) and item.size <= _MAX_OBJECTS:
            inside = {str(at): file[each] for at, each in enumerate(_array(item).flat, 1) if each}
        elif (
            numeric and item.dtype.kind in "biuf" and item.shape is not None and item.ndim in (0, 2)
        ):
            m, n = item.shape or (1, 1)
            load = partial(_guarded, _dense, form, item, by_columns)
            variables[".".join(names)] = Variable((n, m) if by_columns else (m, n), load)
        if len(names) < _MAX_NESTING:
            waiting += [((*names, key), member) for key, member in inside.items()]
    return variables


def _dense(form: str, dataset: Any, by_columns: bool) -> Listing:
    array = np.atleast_2d(_array(dataset))
    return dense_listing(form, array.T if by_columns else array)


def _sparse(form: str, group: Any) -> Variable:
    if "MATLAB_sparse" in group.attrs:
        keys, m = ("jc", "ir", "data"), int(np.asarray(group.attrs["MATLAB_sparse"]).item())
    else:
        keys, m = ("cidx", "ridx", "data"), int(_array(_member(group, "nr")).item())
    shape = m, _member(group, keys[0]).size - 1

    def load() -> Listing:
        # A matrix of zeros has only the first of the three.
        empty = np.zeros(0, np.int64)
        parts = [_array(_member(group, key)).ravel() if key in group else empty for key in keys]
        if parts[2].dtype.kind not in "biuf":
            raise InputError("the sparse matrix does not hold real numbers")
        return compressed_listing(form, shape, *parts)

    return Variable(shape, partial(_guarded, load))


def _is_own(group: Any, key: str) -> bool:
    """Whether a member is no link, which could lead to another file."""
    import h5py

    return isinstance(group.get(key, getlink=True), h5py.HardLink)


def _member(group: Any, key: str) -> Any:
    if not _is_own(group, key):
        raise InputError(f"the HDF5 file is damaged: {group.name} has no {key} of its own")
    return group[key]


def _array(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name} is stored in other files; save the matrix in one")
    if dataset.size * dataset.dtype.itemsize > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES >> 20} MiB"
        raise InputError(f"it unpacks to more than {limit}; save the matrix as sparse")
    return np.asarray(dataset[()])


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
