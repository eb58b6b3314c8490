"""Tells the format of a text file from the evidence in it, and finds what its comments state."""

import re
from dataclasses import replace

from barrierlab.algebra.field import characteristic, is_field_order
from barrierlab.errors import InputError
from barrierlab.io.entries import ReadOptions
from barrierlab.io.listing import Listing, choose
from barrierlab.io.text import printed
from barrierlab.io.text.alist import COLUMNS_FIRST, parse_alist
from barrierlab.io.text.base_tables import TITLES_OF_3GPP, parse_3gpp, parse_qc
from barrierlab.io.text.headed import parse_matrix_market, read_json, read_octave_text
from barrierlab.io.text.number_lines import Line, data_lines, without_comments, words
from barrierlab.io.text.tables import parse_table
from barrierlab.io.text_files import numbered_lines, problem_at

_ORDER = r"(\d{1,9})(?:\s*(?:\^|\*\*)\s*(\d))?"
_STATED_FIELD = re.compile(
    rf"(?:\bfield\s*[:=]\s*(?:GF\s*\(?)?|\border=(?=[\d^]+\)$)|^\W*GF\((?=[\d^]+\)\W*$)|"
    rf"= GF\((?=[\d^]+\) array)){_ORDER}",
    re.IGNORECASE | re.MULTILINE,
)
_MENTIONED_FIELD = re.compile(rf"(?:\bGF ?\(?|\bq\s*=\s*){_ORDER}(?![.e]\d|e-|\d)")
_POLYNOMIAL = re.compile(r"\((\d{1,9}) decimal\)|PrimitiveP\(x\):\s*([-+*^x\d]+)")
_POWERS = re.compile(r"\b(powers?|exponents?) of (α|alpha|the primitive)", re.IGNORECASE)
# `H =` above a display, or `H = [`, `H = np.array([` and the like.
_ASSIGNMENT = re.compile(
    r"\s*(?:>>>? |octave:\d+> )?([A-Za-z_][\w.]*) *=(?:\s*$| *(?=([\w.]+\( *)*\[))"
)
# As MATLAB and Julia announce a matrix: `3×7 logical array`, `3×7 Matrix{Int64}:`.
_STATED_SHAPE = re.compile(r"^(\d+)[×x](\d+) (?:\w+ (?:array|matrix)$|(?:Bit)?Matrix\b)", re.M)


def text_listing(
    content: bytes, suffix: str, reading: ReadOptions, variable: str | None
) -> Listing:
    """The entries of the matrix in a text file."""
    lines = numbered_lines(content)
    uncommented = [line for line in lines if not line[1].startswith(("#", "//", "```"))]
    if re.match(r'\s*(\[\s*)?\{\s*"', " ".join(text[:80] for _, text in uncommented[:3])):
        return choose(read_json(uncommented), variable, "JSON")
    prose = "\n".join(text.strip() for _, text in lines if re.search("[A-Za-z]{2}|q", text))
    stated, mentioned = _fields(_STATED_FIELD, prose), _fields(_MENTIONED_FIELD, prose)
    if len(stated) > 1 or not all(map(is_field_order, stated)):
        named = " and ".join(f"GF({order})" for order in stated[:3])
        raise InputError(f"it states {named}; use one field, of a prime power up to 256")
    field = stated[0] if stated else None
    reading = replace(reading, field=reading.field or field)
    banner = next((line for line in lines[:100] if "%matrixmarket" in line[1].lower()), None)
    if re.search("^[#%] type: ", prose, re.MULTILINE):
        listing = choose(read_octave_text(lines), variable, "Octave text")
    elif banner:
        listing = parse_matrix_market(without_comments(lines), banner)
        # QDistRnd's form of it: over a stated extension field, an entry is by default an exponent.
        is_extension = field and characteristic(field) < field and "Field:" in prose
        are_powers = bool(is_extension) and not re.search("(Vector|Additive)Int| pattern ", prose)
        listing = replace(listing, are_powers=are_powers or "PowerInt" in prose)
        listing = choose(listing, variable, "Matrix Market")
    else:
        sections = _sections(without_comments(lines))
        parsed = {name: _parse(text, suffix, reading) for name, text in sections.items()}
        listing = next(iter(parsed.values()))
        if len(parsed) > 1 or variable is not None:
            listing = choose(parsed.get("", parsed), variable, listing.form)
        shapes = {(int(m), int(n)) for m, n in _STATED_SHAPE.findall(prose)}
        if shapes and len(parsed) == 1 and listing.shape not in shapes:
            raise InputError("its title is followed by {} x {} entries".format(*listing.shape))
    is_mentioned = len(mentioned) == 1 and is_field_order(mentioned[0])
    return replace(
        listing,
        field=listing.field or field,
        mentioned_field=listing.mentioned_field or (mentioned[0] if is_mentioned else None),
        polynomial=_polynomial(prose, field),
        sign_of_powers="a comment says so" if _POWERS.search(prose) else listing.sign_of_powers,
        is_oriented=listing.is_oriented or COLUMNS_FIRST in prose,
    )


def _sections(lines: list[Line]) -> dict[str, list[Line]]:
    """The lines of each matrix of a script or a session, by name."""
    sections: dict[str, list[Line]] = {"": []}
    name = ""
    for number, text in lines:
        match = _ASSIGNMENT.match(text)
        if match:
            name = f"{match[1]}_{len(sections)}" if match[1] in sections else match[1]
        sections.setdefault(name, []).append((number, text[match.end() :] if match else text))
    named = {
        name: text
        for name, text in sections.items()
        if name and any(re.search(r"\d|[Tt]rue|α", line[1]) for line in text)
    }
    return named or {"": lines}


def _parse(lines: list[Line], suffix: str, reading: ReadOptions) -> Listing:
    start = next((at for at, line in enumerate(lines[:20]) if printed.LITERAL.match(line[1])), None)
    top = [text for _, text in lines[:20]]
    if suffix == ".mtx":
        raise problem_at(1, "a banner should start the file, as in %%MatrixMarket matrix array")
    if any(map(TITLES_OF_3GPP.search, top)) and any("set" in text.lower() for text in top):
        return replace(parse_3gpp(lines, reading), form="3GPP table")
    if any(map(printed.COORDINATES.fullmatch, top)) and not reading.lifting:
        return replace(printed.parse_coordinates(lines, reading), form="printed sparse matrix")
    if any(map(printed.COLUMNS.fullmatch, top)):
        return replace(printed.parse_column_blocks(lines, reading), form="MATLAB display")
    if start is not None and not any(re.match(r"\s*\d", text) for text in top[:start]):
        is_nested = re.search(r"\[\s*[\[(]|array|GF", "".join(top[start:]))
        form = "nested lists" if is_nested else "MATLAB brackets"
        return replace(printed.parse_literal(lines[start:], reading), form=form)
    data = data_lines(lines)
    header, widths = words(data[0]), [str(len(words(line))) for line in data[1:5]]
    # MacKay's files have names like 96.3.963. A header is short, and unlike the lines below it.
    is_sized = len(header) in (2, 3) and header[0].isdecimal() and header[0] != "0"
    has_weights = header[:2] in (widths[:2], widths[1:3]) and len(set(widths)) > 1
    if suffix == ".alist" or (is_sized and len(widths) > 2 and has_weights):
        return replace(parse_alist(lines, reading), form="alist")
    # A base table with three columns has a first line like that of a qc file.
    is_qc = is_sized and len(header) == 3 and widths[:1] == header[:1] and header[0] not in "12"
    if is_qc and header[0] == "3":
        size = str(reading.lifting or header[2])
        has_gaps = any("-" in text for _, text in data) and header[2] == size
        is_qc = has_gaps and header[1] in (str(len(data) - 1), str(len(data) - 2))
    if is_qc or (suffix == ".qc" and not (reading.lifting and len(header) > 3)):
        return replace(parse_qc(lines, reading), form="qc")
    is_matlab = suffix == ".mat" or not top[0]  # a display leaves nothing after `H =`
    return replace(parse_table(lines, reading), form="MATLAB text" if is_matlab else "table")


def _fields(pattern: re.Pattern[str], prose: str) -> list[int]:
    return sorted({int(match[1]) ** int(match[2] or 1) for match in pattern.finditer(prose)})


def _polynomial(prose: str, field: int | None) -> int | None:
    """The polynomial that MATLAB prints above a `gf` array, or a Matrix Market comment gives."""
    match, prime = _POLYNOMIAL.search(prose), characteristic(field or 2)
    if match is None or field in (None, prime):
        return None
    if match[1]:
        return int(match[1])
    terms = re.findall(r"(-?)(?=[\dx])(\d{0,3})\*?(x?)(?:\^(\d))?", match[2])
    return sum(
        int(sign + (factor or "1")) % prime * prime ** int(power or len(x))
        for sign, factor, x, power in terms
    )
