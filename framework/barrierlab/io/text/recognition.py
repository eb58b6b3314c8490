"""Tells the format of a text file from the evidence in it, and finds what its comments state."""

import re
from collections.abc import Callable
from dataclasses import replace

from barrierlab.algebra.field import is_field_order
from barrierlab.algebra.numbering import characteristic
from barrierlab.errors import InputError
from barrierlab.io.entries import Reading
from barrierlab.io.listing import Listing, Variable, Variables, choose
from barrierlab.io.text import printed
from barrierlab.io.text.alist import parse_alist
from barrierlab.io.text.headed import octave_variables, parse_matrix_market, parse_qc
from barrierlab.io.text.json_files import json_variables
from barrierlab.io.text.number_lines import Line, NumberLines
from barrierlab.io.text.tables import parse_table
from barrierlab.io.text_files import lines_of

_JSON_OBJECT = re.compile(r'(\[\s*)?\{\s*"')
_OCTAVE_TYPE = re.compile(r"[#%] type: ")
_ORDER = r"(\d{1,9})(?:\s*(?:\^|\*\*)\s*(\d))?"
_STATED_FIELD = re.compile(
    rf"(?:\bfield\s*[:=]\s*(?:GF\s*\(?)?|\border=(?=[\d^]+\)$)|^\W*GF\((?=[\d^]+\)\W*$)|"
    rf"= GF\((?=[\d^]+\) array)){_ORDER}",
    re.IGNORECASE,
)
_MENTIONED_FIELD = re.compile(rf"(?:\bGF ?\(?|\bq\s*=\s*){_ORDER}(?![.e]\d|e-|\d)")
_POLYNOMIAL = re.compile(r"\((\d{1,9}) decimal\)|PrimitiveP\(x\):\s*([-+*^x\d]+)")
_POWERS = re.compile(r"PowerInt|\b(powers?|exponents?) of (α|alpha|the primitive)", re.IGNORECASE)
# `H =` above a display, or `H = [`, `H = np.array([` and the like.
_ASSIGNMENT = re.compile(
    r"(?:>>>? |octave:\d+> )?([A-Za-z_][\w.]*) *=(?: *$| *(?=([\w.]+\( *)*\[))"
)


def text_listing(content: bytes, suffix: str, reading: Reading, variable: str | None) -> Listing:
    """The entries of the matrix in a text file."""
    path = reading.source
    lines = [Line(*each) for each in lines_of(content, path)]
    prose = [line.text for line in lines if re.search("[fFqQ]|order=|ower|xponent", line.text)]
    stated, mentioned = _field(_STATED_FIELD, prose, path), _field(_MENTIONED_FIELD, prose, None)
    field = None if reading.lifting or reading.values == "powers" else reading.field or stated or 2
    uncommented = [line for line in lines if not line.text.startswith(("#", "//", "```"))]
    if _JSON_OBJECT.match(" ".join(line.text[:80] for line in uncommented[:3])):
        variables, stated, mentioned, prose = json_variables(uncommented, path), None, None, []
    elif any(_OCTAVE_TYPE.match(line.text) for line in lines):
        variables = octave_variables(lines, path)
    else:
        variables = {}
        for name, section in _sections(lines).items():
            text = NumberLines(section, path, field=field, named=bool(name))
            variables[name] = Variable.of(_reader(text, suffix, reading.lifting)(text))
        if len(variables) == 1 and variable is None:
            variables = {"": variables.popitem()[1]}
    listing = _chosen(variables, variable, path)
    sign = "a comment says so" if any(map(_POWERS.search, prose)) else ""
    return replace(
        listing,
        field=listing.field or stated,
        mentioned_field=listing.mentioned_field or mentioned,
        polynomial=_polynomial(prose, stated),
        sign_of_powers=listing.sign_of_powers or sign,
    )


def _chosen(variables: Variables, name: str | None, path: str) -> Listing:
    try:
        return choose(variables, name)
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith(path) else f"{path}: {error}"
        ) from None


def _sections(lines: list[Line]) -> dict[str, list[Line]]:
    """The lines of each matrix of a script or a session, by name."""
    found = {at: match for at, line in enumerate(lines) if (match := _ASSIGNMENT.match(line.text))}
    lines = list(lines)
    for at, match in found.items():
        lines[at] = Line(lines[at].number, lines[at].text[match.end() :])
    names = [match[1] for match in found.values()]
    # `r1 = [1 1 0]` and `r2 = [0 1 1]` are the rows of one matrix.
    are_rows = len({name.rstrip("0123456789") for name in names}) == 1 and all(
        re.fullmatch(r"\[[^][;]*\];?", lines[at].text) for at in found
    )
    if len(names) < 2 or are_rows:
        return {names[0] if len(names) == 1 else "": lines}
    sections: dict[str, list[Line]] = {}
    for name, start, end in zip(names, found, [*list(found)[1:], len(lines)], strict=True):
        if any(re.search(r"\d|[Tt]rue|α", line.text) for line in lines[start:end]):
            sections[f"{name}_{len(sections) + 1}" if name in sections else name] = lines[start:end]
    return sections


def _reader(
    text: NumberLines, suffix: str, lifting: int | None
) -> Callable[[NumberLines], Listing]:
    if suffix == ".mtx" or any("%matrixmarket" in line.text.lower() for line in text.comments):
        return parse_matrix_market
    if suffix == ".alist":
        return parse_alist
    top = [*text.titles, *text.lines[:3]]
    if any(printed.COORDINATES.fullmatch(line.text) for line in top):
        return printed.parse_coordinates
    if any(printed.COLUMNS.fullmatch(line.text) for line in top):
        return printed.parse_column_blocks
    header, *body = (line.cells for line in text.lines[:5])
    # A base table with three columns has a first line like that of a qc file.
    is_base_table = lifting and not (len(header) == 3 and header[2] == str(lifting))
    if suffix == ".qc" and not (is_base_table and len(header) > 3):
        return parse_qc
    if printed.LITERAL.match(text.with_brackets[0].text):
        return printed.parse_literal
    # MacKay's files have names like 96.3.963. A header is short, and unlike the lines below it.
    sized = len(header) in (2, 3) and header[0].isdecimal() and header[0] != "0"
    widths = [str(len(cells)) for cells in body]
    if sized and len(header) == 3 and len(body) > 2 and widths[:2] == header[:2] != [widths[0]] * 2:
        return parse_alist
    if sized and len(header) == 3 and widths[:1] == header[:1] and header[0] not in ("1", "2"):
        if header[0] != "3":
            return parse_qc
        counts = str(len(text.lines) - 1), str(len(text.lines) - 2)
        negative = any("-1" in line.text for line in text.lines)
        return parse_qc if negative and header[1] in counts and not is_base_table else parse_table
    if sized and len(body) == 4 and widths[0] == "2" and len(set(widths)) > 1:
        return parse_alist
    return parse_table


def _field(pattern: re.Pattern[str], prose: list[str], strict_path: str | None) -> int | None:
    """The one field that the lines name. With a path, naming several or no true one is an error."""
    found = (match for line in prose for match in pattern.finditer(line))
    orders = sorted({int(match[1]) ** int(match[2] or 1) for match in found})
    if len(orders) == 1 and is_field_order(orders[0]):
        return orders[0]
    if orders and strict_path:
        named = " and ".join(f"GF({order})" for order in orders[:3])
        raise InputError(f"{strict_path} states {named}; use one field, of a prime power up to 256")
    return None


def _polynomial(prose: list[str], field: int | None) -> int | None:
    """The polynomial that MATLAB prints above a `gf` array, or a Matrix Market comment gives."""
    match = next(filter(None, map(_POLYNOMIAL.search, prose)), None)
    if match is None or field is None or (prime := characteristic(field)) == field:
        return None
    if match[1]:
        return int(match[1])
    terms = re.findall(r"(-?)(?=[\dx])(\d{0,3})\*?(x?)(?:\^(\d))?", match[2])
    return sum(
        int(sign + (factor or "1")) % prime * prime ** int(power or bool(x))
        for sign, factor, x, power in terms
    )
