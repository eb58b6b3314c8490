"""Text and numbers for LaTeX, and curves as a table. Neither needs a package."""

import decimal
import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from barrierlab.reporting.figures.marks import CurvePoint, Panel
from barrierlab.reporting.figures.series import is_number
from barrierlab.reporting.labels import MATH, printable

_WORDS = {
    "\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless",
    ">": "textgreater", "|": "textbar", "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE",
    "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i", "–": "textendash", "—": "textemdash",
    "‘": "textquoteleft", "’": "textquoteright", "“": "textquotedblleft",
    "”": "textquotedblright", "…": "dots",
}  # fmt: skip
_MATHEMATICS = {
    "×": r"\times", "·": r"\cdot", "±": r"\pm", "−": "-", "≤": r"\leq", "≥": r"\geq",
    "≠": r"\neq", "≈": r"\approx", "→": r"\rightarrow", "←": r"\leftarrow", "∞": r"\infty",
    "°": r"^\circ", "µ": r"\mu", "²": "^2", "³": "^3", "½": r"\frac12", "λ": r"\lambda",
    "Λ": r"\Lambda", "$": r"\$", "`": r"\grave{}",
}  # fmt: skip
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is, in any engine and font encoding, and its marked formulas.

    pdfLaTeX has no glyph for most of Unicode, and is given such a character's number instead.
    """
    letters = unicodedata.normalize("NFC", " ".join(printable(text).split()))
    parts = letters.split(MATH)
    # An empty group keeps -- and ,, from becoming one sign.
    parts[::2] = [re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(map(_letter, x))) for x in parts[::2]]
    parts[1::2] = map(_formula, parts[1::2])
    return "$".join(parts)


def _formula(text: str) -> str:
    """matplotlib's mathematics as LaTeX's, which lacks two of its fonts and some of its signs."""
    text = text.replace(r"\mathdefault", "").replace(r"\mathregular", r"\mathrm")
    text = re.sub(r"(?<!\\)[#&%]", r"\\\g<0>", text)
    return re.sub(r"[^\x00-\x7f]", lambda letter: _letter_in_formula(letter[0]), text)


def _letter_in_formula(letter: str) -> str:
    is_sign = letter in _MATHEMATICS or letter in _GREEK
    return f"{{{_letter(letter)}}}" if is_sign else rf"{{\mbox{{{_letter(letter)}}}}}"


def _letter(letter: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if letter in "&%#_{}":
        return f"\\{letter}"
    if letter in "[]*":  # After \\ they would be its argument.
        return f"{{{letter}}}"
    if letter == '"':
        return r"\texttt{\char34}"
    if letter in _WORDS:
        return f"\\{_WORDS[letter]}{{}}"
    if letter in _MATHEMATICS:
        return rf"\ensuremath{{{_MATHEMATICS[letter]}}}"
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1]
        return rf"\ensuremath{{\{name.lower() if letter.islower() else name.title()}}}"
    if letter.isascii() and letter.isprintable():
        return letter
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"{{\\{_ACCENTS[accents[0]]}{{{base}}}}}"
    number = f"{{[}}U+{ord(letter):04X}{{]}}"
    return rf"{{\ifdefined\Umathcode {letter}\else{number}\fi}}" if letter.isprintable() else number


def _limit(value: float, rounding: str) -> str:
    """The end of an interval, rounded outwards so that it stays true."""
    if not math.isfinite(value):
        return number(value)
    return number(float(decimal.Context(3, rounding).create_decimal(repr(float(value)))))


def number(value: Any, digits: int = 3) -> str:
    """A cell of a table. One with no value is a dash."""
    if not is_number(value):
        return escaped(str(value))
    if not math.isfinite(value):
        return "--"
    if isinstance(value, int):
        return f"${value:,}$".replace(",", r"\,")
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"${float(f'{value:.{digits}g}'):.{max(digits, 6)}g}$"
    factor, power = f"{value:.{digits - 1}e}".split("e")
    factor = factor.rstrip("0").rstrip(".")
    return ("$" if factor == "1" else rf"${factor}\times") + f"10^{{{int(power)}}}$"


def table(charts: Sequence[Panel]) -> str:
    """A `tabular` with a row for each point, under the name of its curve."""
    rows = [_cells(value) for chart in charts for curve in chart.curves for value in curve.values]
    used = [True, True, *(any(row[place] for row in rows) for place in range(2, 6))]

    def line(cells: Sequence[str]) -> str:
        return " & ".join(itertools.compress(cells, used)) + r" \\"

    layout = "".join(itertools.compress("rrrrrl", used))
    lines, previous = [rf"\begin{{tabular}}{{{layout}}}"], None
    for chart in charts:
        x, y = escaped(chart.x.label), escaped(chart.y.label.removesuffix(", with 95% intervals"))
        if (x, y) != previous:
            lines += [r"\hline", line([x, y, r"95\,\% interval", "errors", "frames", "remark"])]
        previous = x, y
        for curve in chart.curves:
            name = escaped("; ".join(filter(None, [chart.title, curve.label])))
            lines += [r"\hline", rf"\multicolumn{{{len(layout)}}}{{l}}{{{name}}} \\"]
            lines += [line(_cells(value)) for value in curve.values]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _cells(value: CurvePoint) -> list[str]:
    x, y, low, high, kind, in_doubt, counts = value
    least, most = _limit(low, decimal.ROUND_FLOOR), _limit(high, decimal.ROUND_CEILING)
    is_limit = y == 0 and high > 0 and bool(counts or low == 0)
    remarks = [
        "no estimate" if kind and math.isnan(y) else "",
        "" if kind == "sampled" else kind,
        "in doubt" if in_doubt else "",
    ]
    return [
        number(x, 6),
        f"$<{most[1:]}" if is_limit else number(y),
        f"{least} to {most}" if low <= high else "",
        *(map(number, counts) if counts else ("", "")),
        ", ".join(filter(None, remarks)),
    ]
