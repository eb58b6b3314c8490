"""HDF5 files: MATLAB's `save -v7.3`, Octave's `save -hdf5`, and plain ones from h5py."""

import io
import re
from typing import Any

import numpy as np

from barrierlab.io.binary.octave import NUMERIC_TYPE
from barrierlab.io.text_files import require_within_limit

_OBJECT_BYTES = 2**14  # what each object counts towards the size limit, so that links cannot loop
_NUMERIC = re.compile(rf"|double|single|logical|u?int\d+|{NUMERIC_TYPE.pattern}")


def read_hdf5(content: bytes) -> Any:
    """The real arrays of a file, dense or sparse, with those in structs and cell arrays."""
    import h5py
    from scipy.sparse import csc_array

    file, size = h5py.File(io.BytesIO(content), "r"), 0

    def members(group: Any) -> dict[str, Any]:
        # Other links could lead to another file.
        own = [key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)]
        return {key: group[key] for key in own if not key.startswith("#")}

    def array(dataset: Any) -> np.ndarray:
        nonlocal size
        size += dataset.nbytes
        require_within_limit(size)
        return np.zeros(0) if dataset.external or dataset.is_virtual else np.asarray(dataset[()])

    def value(item: Any) -> Any:
        nonlocal size
        size += _OBJECT_BYTES
        require_within_limit(size)
        kind = np.bytes_(item.attrs.get("MATLAB_class", "")).decode()
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            kind, item = array(members(item)["type"]).item().decode(), members(item)["value"]
        if isinstance(item, h5py.Dataset):
            if h5py.check_ref_dtype(item.dtype):
                return [value(file[each]) for each in array(item).flat if each]
            if item.ndim > 2 or "MATLAB_empty" in item.attrs or not _NUMERIC.fullmatch(kind):
                return None
            # MATLAB and Octave store a matrix column after column, so HDF5 shows its transpose.
            return array(item).T if kind or content.startswith(b"MATLAB") else array(item)
        inside = members(item)
        if "MATLAB_sparse" in item.attrs or kind in ("sparse matrix", "sparse bool matrix"):
            parts: dict[str, Any] = {key: array(member).ravel() for key, member in inside.items()}
            height = parts["nr"] if "nr" in parts else item.attrs["MATLAB_sparse"]
            starts = parts["jc" if "jc" in parts else "cidx"]
            rows = parts.get("ir", parts.get("ridx", []))
            shape = int(np.asarray(height).item()), len(starts) - 1
            return csc_array((parts.get("data", []), rows, starts), shape)
        if kind == "cell":  # Octave names the elements _0, _1 and so on
            return [value(inside[key]) for key in sorted(inside) if key != "dims"]
        return {key: value(member) for key, member in inside.items()}

    return value(file)
