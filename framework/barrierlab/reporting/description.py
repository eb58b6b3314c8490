"""The facts that `info` gathers, as text and as HTML."""

import html
import json
import math
import re
import shlex
import textwrap
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from barrierlab.analysis.evolution.thresholds import Evolution

_MOST_ITEMS = 12
_MODELS = {
    "estimated": "estimated from a sample. The figures below are those of the simulated "
    "channel, and approximations for the device",
    "quantised": "the real outputs are quantised, so the figures below are approximations",
    "stand_in": "approximated by a memoryless channel, so a code may exceed the figures below",
}
TAILS = {
    "counts": "counts, with a prior for the errors that were never seen",
    "fitted": "counts, with fitted tails for the errors that were never seen",
}
_NO_LIMITS = (
    "not known: the channel has memory, so those of its average over the states do not hold"
)
_Facts = Mapping[str, Any]
Section = tuple[str, Mapping[str, str]]
"""A title, and a text for each label. An empty text is left out."""


def as_text(sections: Iterable[Section], *, label_width: int = 22) -> str:
    """Each section as a paragraph, with the labels in a column."""

    def line(label: str, text: str) -> str:
        first, rest = f"  {label:<{label_width}}", " " * (label_width + 2)
        # A key and its value stay whole, so that they can be copied.
        return textwrap.fill(
            text,
            100,
            break_long_words=False,
            break_on_hyphens="=[" not in text,
            initial_indent=first,
            subsequent_indent=rest,
        )

    return "\n\n".join(
        "\n".join([title, *(line(label, text) for label, text in lines.items() if text)])
        for title, lines in sections
    )


def as_html(sections: Iterable[Section]) -> str:
    """The sections as one table, with every text escaped."""
    left, rows = 'style="text-align: left"', []
    for title, lines in sections:
        rows.append(f'<tr><th colspan="2" {left}>{html.escape(title)}</th></tr>')
        rows += [
            f"<tr><td {left}>{html.escape(label)}</td><td {left}>{html.escape(text)}</td></tr>"
            for label, text in lines.items()
            if text
        ]
    return "\n".join(["<table>", *rows, "</table>"])


def description(facts: _Facts) -> list[Section]:
    """A section for the code, one for the channel if there is one, and one for each matrix."""
    config = facts["config"]
    sections: list[Section] = [(_named(config, "code"), _code(facts))]
    if "channel" in config:
        sections.append((_named(config, "channel"), _channel(facts)))
    for role, structure in facts["structure"].items():
        part = facts["constituents"].get(role)
        title = _named(part["config"], role) if part and role != "code" else f"{role} matrix"
        sections.append((title, (_part(part) if part else {}) | _structure(structure)))
    return sections


def _named(config: _Facts, group: str) -> str:
    """A plugin as it would be typed, without the options that are not set."""
    own = {key: value for key, value in config.items() if f"{key}.".startswith(f"{group}.")}
    given = {key: v for key, v in own.items() if v not in (None, []) and v is not False}
    return " ".join(f"{key}={value}" for key, value in given.items())


def as_keys(options: Mapping[str, Any]) -> str:
    """Config keys as they are typed, quoted for a shell."""
    return shlex.join(f"{key}={_typed(value)}" for key, value in options.items())


def _typed(value: Any) -> str:
    if not isinstance(value, str):
        return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    return value if re.fullmatch(r"[\w./-]+", value) else '"{}"'.format(value.replace('"', '\\"'))


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    texts = list(items)
    rest = len(texts) - _MOST_ITEMS
    return separator.join(texts[:_MOST_ITEMS]) + (f", and {rest:,} more" if rest > 0 else "")


def _counted(counts: Mapping[str, int] | None) -> str:
    return _listed(f"{key}: {count}" for key, count in (counts or {}).items())


def _shares(shares: list[float] | None) -> str:
    return _listed(f"{share:.3f}" for share in shares or ())


def _plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _kind(facts: _Facts, key: str) -> str:
    return f"({facts['kinds'][key].replace('_', ' ')})"


def _code(facts: _Facts) -> dict[str, str]:
    punctured = f", of which {facts['punctured']:,} are punctured" if facts["punctured"] else ""
    error, frequencies = facts["bits_per_word_error"], _shares(facts.get("symbol_frequencies"))
    sure = f"(approximation: sampled, standard error {error:.2g} bits)" if error else "(exact)"
    return {
        "Length": f"{facts['n']} symbols of {facts['alphabet']} levels{punctured}",
        "Rate": f"{facts['bits_per_word']:.2f} bits per word, {facts['rate']:.4f} per symbol "
        + sure,
        "Fixed payload": f"{facts['payload_bits']} bits (exact)",
        "Symbol distribution": frequencies and f"{frequencies} (approximation: sampled)",
        **_guarantees(facts),
    }


def _guarantees(facts: _Facts) -> dict[str, str]:
    decoder = facts["usual_decoder"]
    if not facts["guarantees"]:
        reason = "nothing, even without noise: some codewords are equal after puncturing"
        return {"Corrects": reason, "Usual decoder": decoder}
    if not facts["bits_per_word"] and not facts["bits_per_word_error"]:
        return {"Corrects": "anything: it has one codeword, and carries no information"}
    pairs = _listed(f"({down}, {up})" for down, up in facts["guarantees"])
    other = "; this channel makes other errors too" if facts["only_barrier_errors"] is False else ""
    errors = _plural(facts["corrects_errors"], "error")
    erasures = _plural(facts["corrects_erasures"], "erasure")
    checked = {True: "verified on all pairs of codewords", False: "VIOLATED for these (t_d, t_u)"}
    return {
        "Corrects (t_d, t_u)": f"{pairs} (lower bounds, for barrier errors{other})",
        "Proposition 1": checked.get(facts["proposition_1"], ""),
        "On any channel": f"{errors} or {erasures} (lower bounds)",
        "Usual decoder": f"{decoder} (the guarantees are the code's; a decoder may fall short)",
    }


def _channel(facts: _Facts) -> dict[str, str]:
    if facts["channel_model"] == "state":
        return {**_device(facts), "Limits": _NO_LIMITS, **_best_choices(facts)}
    if facts["capacity"] is None:
        return {"Capacity": "unknown: the channel gives no transition matrix"}
    where = f"bits per word at this length and BLER {facts['config']['bler']:g}"
    estimate, converse = facts["normal_approximation"], facts["converse"]
    capped = facts["kinds"]["normal_approximation"] == "upper_bound"
    kind = "(upper bound: the approximation exceeds the converse)" if capped else "(approximation)"
    lines = {
        "Model": _MODELS.get(facts["channel_model"], ""),
        **_device(facts),
        "Capacity": f"{facts['capacity']:.5f} bits per symbol {_kind(facts, 'capacity')}",
        "Within the sample": _capacity_interval(facts["capacity_interval"]),
        "Optimal input": f"{_shares(facts['best_inputs'])} {_kind(facts, 'best_inputs')}",
    }
    if facts["alphabet"] > 2:
        rate = f"{facts['half_zero_rate']:.5f} bits per symbol {_kind(facts, 'half_zero_rate')}"
        lines["Mutual information"] = f"{rate}, if half of the symbols are 0"
    # An upper bound is rounded up, and the estimate never past it.
    shown = estimate if converse is None else min(estimate, math.floor(10 * converse) / 10)
    lines["Normal approximation"] = f"{shown:.1f} {where} {kind}"
    if converse is not None:
        ceiling = math.ceil(100 * converse - 1e-6) / 100
        lines["Converse"] = f"{ceiling:.2f} {where} {_kind(facts, 'converse')}"
        floor = math.floor(100 * facts["achievable"]) / 100
        lines["Achievable (RCU)"] = f"{floor:.2f} {where} {_kind(facts, 'achievable')}"
    if facts["evolution"]:
        text = str(Evolution(errors=(), **facts["evolution"]))
        if not facts["evolution"]["reason"]:
            text = f"sum-product {text} (approximation, for very long liftings of this graph)"
        lines["Density evolution"] = text
    if facts["counted_floor_kind"]:
        lines["Counted floor"] = _floor(facts)
    return lines | _best_choices(facts)


def _best_choices(facts: _Facts) -> dict[str, str]:
    lines, best = {}, facts["best_reads"]
    if best and facts["cell_options"]:
        lines["Best read thresholds"] = as_keys({f"{facts['cell_key']}.reads": best})
    elif best:
        # Enough digits for a thousandth of the least gap, wherever the levels lie.
        gap = min((high - low for low, high in pairwise(best)), default=abs(best[0]) or 1)
        digits = max(0, 3 - math.floor(math.log10(gap)))
        listed = ",".join(f"{round(each, min(digits, 30)) + 0:.12g}" for each in best)
        lines["Best read thresholds"] = f"channel.reads=[{listed}]"
    if facts["best_reads_capacity"] is not None:
        lines["Resulting capacity"] = f"{facts['best_reads_capacity']:.5f} bits per symbol"
    if facts["best_levels"]:
        lines["Best levels"] = as_keys(facts["best_levels"])
    if facts["best_levels_capacity"] is not None:
        lines["Their capacity"] = f"{facts['best_levels_capacity']:.5f} bits per symbol"
    return lines


def _capacity_interval(bits: list[float] | None) -> str:
    if not bits:
        return ""
    return f"{bits[0]:.4f} to {bits[1]:.4f} bits, with all error rates at their 95% limits"


def _device(facts: _Facts) -> dict[str, str]:
    lines, fit, config = {}, facts["nearest_barrier"], facts["config"]
    is_soft, sizes = facts["outputs"] not in (None, facts["alphabet"]), facts["sample_sizes"]
    if facts["tails"]:
        lines["Estimated from"] = TAILS[facts["tails"]]
    if facts["cell_options"]:
        lines["Counted at"] = as_keys(facts["cell_options"])
        lines["Counts"] = _listed((_listed(map(str, row), " ") for row in facts["counts"]), "; ")
    if is_soft:
        lines["Outputs"] = f"{facts['outputs']}, numbered from 0"
    is_given = fit and all(
        math.isclose(config.get(f"channel.{key}") or 0, value) for key, value in fit.items()
    )
    if fit and not (is_given and facts["only_barrier_errors"]):
        hard = ", after hard decisions" if is_soft else ""
        lines["Barrier channel fit"] = f"p={fit['p']:.5g} q={fit['q']:.5g}{hard}"
        lines["Non-barrier errors"] = (
            f"{100 * facts['unexplained_errors']:.3g}% of the errors, for uniform input: erasures, "
            "and errors between non-zero symbols"
        )
    if sizes:
        lines["Sample sizes"] = f"{_listed((f'{size:,}' for size in sizes), '; ')} cells, by symbol"
        lines["Detection limit"] = (
            f"errors rarer than {max(facts['missed_error_rates']):.2g} may not be in the sample "
            "(95% confidence, for the symbol written least)"
        )
    if facts["error_rates"]:
        rates = ("{:.2g} ({:.2g} to {:.2g})".format(*each) for each in facts["error_rates"])
        lines["Error rates"] = f"{_listed(rates, '; ')}, by symbol, with the counts' 95% limits"
    if facts["prior_share"] is not None:
        source = "fit" if facts["tails"] == "fitted" else "prior"
        lines[f"Due to the {source}"] = _prior(facts, source)
    return lines


def _prior(facts: _Facts, source: str) -> str:
    share = facts["prior_share"]
    text = f"{100 * share:.3g}% of the errors"
    if facts["unexplained_errors"]:
        unexplained = 100 * facts["prior_share_of_unexplained"]
        text += f", and {unexplained:.3g}% of the non-barrier errors"
    if share > 0.5:
        text += f". The {source} dominates the error rates: measure more cells"
    return text


def _floor(facts: _Facts) -> str:
    floor, least = facts["counted_floor"], facts["counted_floor_at_least"]
    if floor is None:
        return "not known: no low-weight codeword could be counted"
    if facts["counted_floor_kind"] == "lower_bound":
        return f"at least {least:.2g} for any decoder (lower bound: it may be far higher)"
    if floor < 1e-300:
        return "below 1e-300 under MAP decoding (union bound)"
    source = "exact counts"
    if facts["counted_floor_kind"] == "estimate":
        source = f"sampled counts, ± {facts['counted_floor_error']:.1g}"
    span = f"{floor:.2g}"
    if span != f"{least:.2g}":
        span = f"{least:.2g} to {span}"
    return f"{span} under MAP decoding (up to the union bound, from {source})"


def _part(part: _Facts) -> dict[str, str]:
    size = f"({part['sent']}, {part['k']}) over GF({part['field']})"
    kind = "(exact)" if part["distance_is_exact"] else "or more (lower bound)"
    distance = f"{part['distance']} {kind}"
    if part["sent"] < part["n"]:
        size += f" as sent; ({part['n']}, {part['k'] + part['lost_dimensions']}) before puncturing"
        distance += ", as sent"
    if part["distance"] is None:
        distance = "none: the code has one codeword"
    return {"(n, k)": size, "Minimum distance": distance}


def _structure(structure: _Facts) -> dict[str, str]:
    whole = sent = ""
    if "before_puncturing" in structure:
        whole, sent = ", with the punctured columns", " (as sent)"
    weights = _counted(structure["weight_enumerator"])
    lines = {
        "Matrix": f"{structure['rows']} x {structure['columns']}{whole}",
        "Column weights": _counted(structure["column_weights"]),
        "Row weights": _counted(structure["row_weights"]),
        "Girth": str(structure["girth"] or "no cycles"),
        "Repeated columns": str(structure["repeated_columns"]),
        "Weight enumerator": weights and weights + sent,
        **_stopping_sets(structure),
    }
    trellis = structure["trellis"]
    if trellis:
        states, edges = trellis["log2_most_states"], trellis["edges"]
        count = f"2^{trellis['log2_edges']:.1f}" if edges is None else f"{edges:,}"
        lines["Minimal trellis"] = f"{count} edges, at most 2^{states:.4g} states at a depth{whole}"
    return lines


def _stopping_sets(structure: _Facts) -> dict[str, str]:
    def by_size(sets: _Facts) -> str:
        if not sets["up_to_size"]:
            return "not counted: the search would take long"
        reach = "" if sets["complete"] else f" (counted up to size {sets['up_to_size']})"
        return (_counted(sets["counts"]) or "none") + reach

    sets, before = structure["stopping_sets"], structure.get("before_puncturing")
    counted = by_size(sets)
    if before and sets["up_to_size"]:
        counted += "; a size counts the sent symbols"
    minimal = _counted(sets["minimal_counts"])
    lines = {"Stopping sets by size": counted, "Minimal stopping sets": minimal}
    if before:
        left = before["left_by_peeling"]
        lines["Before puncturing"] = f"stopping sets {by_size(before['stopping_sets'])}"
        lines["Punctured symbols"] = f"{left:,} stay erased after peeling, even without noise"
    for key, name, kind in (
        ("union_bounds", "Union bounds", "upper bounds"),
        ("union_bounds_leading_terms", "Leading terms", "the union bounds are at least these"),
    ):
        if key in sets:
            rates = ", ".join(f"{rate} {value:.4g}" for rate, value in sets[key].items())
            lines[name] = f"{rates} ({kind}, for peeling on this matrix alone)"
    return lines
