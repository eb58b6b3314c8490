"""The facts that `info` gathers, as text."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

_MOST_ITEMS = 12
_Facts = Mapping[str, Any]


def description(facts: _Facts) -> str:
    """A paragraph for the code, one for the channel, and one for each matrix."""
    config = facts["config"]
    blocks = [(_named(config, "code"), _code(facts)), (_named(config, "channel"), _channel(facts))]
    for role, structure in facts["structure"].items():
        part = facts["constituents"].get(role)
        title = _named(part["config"], role) if part and role != "code" else f"{role} matrix"
        blocks.append((title, (_part(part) if part else {}) | _structure(structure)))
    return "\n\n".join(
        "\n".join([title, *(_line(name, text) for name, text in lines.items() if text)])
        for title, lines in blocks
    )


def _line(name: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"  {name:<22}", subsequent_indent=" " * 24)


def _named(config: _Facts, group: str) -> str:
    """A plugin as it would be typed, without the options that are not set."""
    own = {key: value for key, value in config.items() if key.partition(".")[0] == group}
    given = {key: v for key, v in own.items() if v not in (None, []) and v is not False}
    return " ".join(f"{key}={value}" for key, value in given.items() if "entries" not in key)


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    texts = list(items)
    rest = len(texts) - _MOST_ITEMS
    return separator.join(texts[:_MOST_ITEMS]) + (f", and {rest:,} more" if rest > 0 else "")


def _counted(counts: Mapping[str, int] | None) -> str:
    return _listed(f"{key}: {count}" for key, count in (counts or {}).items())


def _shares(shares: list[float] | None) -> str:
    return _listed(f"{share:.3f}" for share in shares or ())


def _code(facts: _Facts) -> dict[str, str]:
    punctured = f", of which {facts['punctured']} are not sent" if facts["punctured"] else ""
    checked = {True: "holds for those, over all pairs of codewords", False: "FAILS for those"}
    return {
        "Length": f"{facts['n']} symbols of {facts['alphabet']} levels{punctured}",
        "True rate": f"{facts['bits_per_word']:.2f} bits a word, {facts['rate']:.4f} a symbol",
        "Fixed payload": f"{facts['payload_bits']} bits",
        "Symbol frequencies": _shares(facts.get("symbol_frequencies")),
        "Corrects (t_d, t_u)": _listed(f"({down}, {up})" for down, up in facts["guarantees"]),
        "Proposition 1": checked.get(facts["proposition_1"], ""),
        "Usual decoder": facts["usual_decoder"],
    }


def _channel(facts: _Facts) -> dict[str, str]:
    if facts["capacity"] is None:
        return {"Capacity": "unknown: the channel gives no transition matrix"}
    half = f"{facts['half_zero_rate']:.5f} bits a symbol" if facts["alphabet"] > 2 else ""
    return {
        "Capacity": f"{facts['capacity']:.5f} bits a symbol",
        "Best frequencies": _shares(facts["best_inputs"]),
        "With half zeros": half,
        "Normal approximation": f"{facts['normal_approximation']:.1f} bits a word at this length "
        f"and BLER {facts['config']['bler']:g}",
    }


def _part(part: _Facts) -> dict[str, str]:
    return {
        "(n, k)": f"({part['n']}, {part['k']}) over GF({part['field']})",
        "Minimum distance": f"{part['distance']}{'' if part['distance_is_exact'] else ' or more'}",
    }


def _structure(structure: _Facts) -> dict[str, str]:
    sets, trellis = structure["stopping_sets"], structure["trellis"]
    reach = "" if sets["complete"] else f" (counted up to size {sets['up_to_size']})"
    lines = {
        "Matrix": f"{structure['rows']} x {structure['columns']}",
        "Columns by weight": _counted(structure["column_weights"]),
        "Rows by weight": _counted(structure["row_weights"]),
        "Girth": str(structure["girth"] or "no cycles"),
        "Repeated columns": str(structure["repeated_columns"]),
        "Codewords by weight": _counted(structure["weight_enumerator"]),
        "Stopping sets by size": (_counted(sets["counts"]) or "none") + reach,
        "Minimal ones": _counted(sets["minimal_counts"]),
    }
    for key, name in (
        ("union_bounds", "Union bounds"),
        ("union_bounds_leading_terms", "Leading terms"),
    ):
        if key in sets:
            lines[name] = ", ".join(f"{rate} {value:.4g}" for rate, value in sets[key].items())
    if trellis:
        states, edges = trellis["log2_most_states"], trellis["edges"]
        count = f"2^{trellis['log2_edges']:.1f}" if edges is None else f"{edges:,}"
        lines["Minimal trellis"] = f"{count} edges, at most 2^{states:.4g} states at a depth"
    return lines
