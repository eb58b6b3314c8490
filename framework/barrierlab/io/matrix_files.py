"""Matrix files of all formats. Each file goes to one reader, chosen by the evidence in it."""

import logging
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.encoder import SystematicEncoder
from barrierlab.errors import InputError
from barrierlab.io.binary import hdf5, libraries, matlab, octave
from barrierlab.io.entries import ReadOptions
from barrierlab.io.listing import Listing, choose
from barrierlab.io.text.recognition import text_listing
from barrierlab.io.text_files import FilePath, opened, read_all
from barrierlab.io.workbooks import ZIP_MARK, blaming_damage, sheet_as_csv

# A file of `save -v4` has no signature, but starts with five small numbers and a name.
_LEVEL_4 = rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0[A-Za-z]|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0"
_BINARY_FORMATS: list[tuple[bytes, str, Callable[[bytes], Any]]] = [
    (rb"\x93NUMPY", "numpy .npy", libraries.read_npy),
    (rb"PK[\x03\x05]", "numpy .npz", libraries.read_npz),
    (rb"MATLAB 7\.\d MAT-file.{493}\x89HDF|MATLAB 7\.3", "MATLAB HDF5", hdf5.read_hdf5),
    (rb"\x89HDF.*OCTAVE_NEW_FORMAT", "Octave HDF5", hdf5.read_hdf5),
    (rb"\x89HDF", "HDF5", hdf5.read_hdf5),
    (rb"MATLAB \d.\d MAT-file|.{124}(\0\x01IM|\x01\0MI)", "MATLAB", matlab.read_level_5),
    (_LEVEL_4, "MATLAB", libraries.read_level_4),
    (rb"Octave-1-[LB]", "Octave binary", octave.read_octave),
    (rb"\x80P\0\0", "Neal's .pchk", libraries.read_pchk),
]

_log = logging.getLogger("barrierlab")


class StoredMatrix(NamedTuple):
    """What a matrix file holds.

    Attributes:
        checks: The matrix.
        punctured: The columns that are not sent, rising. Only a .qc file can mark any.

    Examples:
        >>> from barrierlab.algebra import ParityChecks, StoredMatrix
        >>> checks, punctured = StoredMatrix(ParityChecks.of([[1, 1, 1]]))
        >>> checks.shape, punctured.tolist()
        ((1, 3), [])
    """

    checks: ParityChecks
    punctured: np.ndarray = np.zeros(0, np.int64)


def read_matrix(
    path: FilePath,
    *,
    variable: str | None = None,
    field: int | None = None,
    transposed: bool | None = None,
    values: Literal["elements", "powers"] | None = None,
    lifting: int | None = None,
    polynomial: int | None = None,
    header: bool | None = None,
    quiet: bool = False,
) -> StoredMatrix:
    """Read a matrix file, and log a note of what was taken. Nothing is unpickled.

    Args:
        path: An alist, .qc, .pchk, MATLAB, Octave, HDF5, Matrix Market, .npy, .npz, JSON, CSV
            or .xlsx file, or a matrix as a program printed it. It may be packed with gzip.
        variable: The name of the matrix in a file that holds several; `code.H` in a struct.
        field: The order q of GF(q). By default what the file states, or else 2.
        transposed: Whether the file holds the transpose. By default it is taken to do so if it
            has more rows than columns and full column rank, which as written leaves k = 0.
        values: Whether an entry e is the element e, or α^e. By default an element, unless the
            file shows signs of powers, in which case it is refused.
        lifting: The circulant size, if the file is a base table of shifts.
        polynomial: The irreducible polynomial that the file's elements or powers refer to, as a
            number: 67 for x^6 + x + 1. By default the Conway polynomial, as in galois.
        header: Whether a table's first row numbers the columns. By default a spreadsheet's file
            is refused if that row could be either.
        quiet: Leave out the note, where the caller knows what the file should hold.

    Returns:
        The matrix, and the columns that the file marks as punctured.

    Examples:
        >>> import pathlib, tempfile
        >>> from barrierlab.algebra import read_matrix
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "base.txt")
        ...     _ = file.write_text("0 1 -\\n2 - 0\\n")
        ...     read_matrix(file, lifting=5).checks.shape
        (10, 15)
    """
    options = {"field": field, "lifting": lifting, "polynomial": polynomial}
    reading = ReadOptions(source=os.fspath(path), values=values, header=header, **options)
    with opened(path) as file:
        listing = _listing(read_all(file), reading, variable)
        checks, remarks = reading.matrix(listing), list(listing.remarks)
        if transposed and (listing.punctured or not checks.shape[0]):
            raise InputError("it marks punctured columns, or has no rows; it cannot be transposed")
        m, n = checks.shape
        # A run's folder names each matrix by its digest, which proves that it was read as written.
        is_oriented = listing.is_oriented or Path(path).stem == checks.digest[:16]
        in_doubt = transposed is None and not is_oriented and m > n
        if in_doubt and n == 1 and len(checks.values) < m:
            advice = "write a row a line, or set transposed=true if they are a single row"
            raise InputError(f"it holds one column of {m:,} numbers; {advice}")
        leaves_no_code = in_doubt and _rank(checks.transposed()) == n
    size = n // listing.shape[1]
    punctured = np.add.outer(np.array(listing.punctured, np.int64) * size, np.arange(size)).ravel()
    if checks.field > 2 and size == 1:
        meaning = "powers of α" if reading.finds_powers(listing) else "elements"
        remarks.append(f"entries as {meaning}")
    if leaves_no_code:
        remarks.append("transposed, since as written it leaves k=0 (transposed=false keeps that)")
    if transposed or leaves_no_code:
        checks = checks.transposed()
    if not quiet:
        taken = f"{checks.shape[0]} x {checks.n} over GF({checks.field})"
        taken += f", {len(punctured)} columns punctured" if len(punctured) else ""
        note = f"note: {path} ({listing.form}): {taken}"
        _log.warning("; ".join([note, *remarks]))
    if in_doubt and not leaves_no_code:
        _log.warning(
            f"warning: {path} has more rows ({m}) than columns ({n}), and is read as a code of "
            f"length {n}; set transposed=true for length {m}, or transposed=false to confirm"
        )
    return StoredMatrix(checks, punctured)


def _listing(content: bytes, reading: ReadOptions, variable: str | None) -> Listing:
    if re.match(rb"\x80[\x02-\x05]", content):
        raise InputError("this is a pickle, which could run code; save it with numpy.save")
    name = Path(reading.source.lower().removesuffix(".gz"))
    if content.startswith(ZIP_MARK) and (b"xl/workbook" in content or name.suffix == ".xlsx"):
        content, variable = sheet_as_csv(content, variable), None
    for mark, form, read in _BINARY_FORMATS:
        if re.match(mark, content, re.DOTALL):
            with blaming_damage(form):
                return choose(read(content), variable, form)
    listing = text_listing(content, name.suffix, reading, variable)
    if re.search(r"gf\d+.*_exp$", name.stem):
        return replace(listing, sign_of_powers="its name ends in _exp")
    return listing


def _rank(wide: ParityChecks) -> int:
    # The encoder needs no elimination for a staircase, which it finds in the wide orientation.
    try:
        return wide.n - len(SystematicEncoder(wide).message_positions)
    except InputError:
        problem = "it has more rows than columns, and is too large to find its rank"
        raise InputError(f"{problem}; set transposed=true or transposed=false") from None
