"""Everything that is known of a code and a channel without simulating."""

import dataclasses
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.analysis.capacity import require_bler
from barrierlab.analysis.devices import with_levels
from barrierlab.analysis.guarantees import constituents
from barrierlab.analysis.sampled_cells import sampled_cell
from barrierlab.analysis.structure import describe_structure
from barrierlab.analysis.summary import channel_summary, code_summary
from barrierlab.core.as_sent import hides_bits
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.positions import as_ranges
from barrierlab.errors import InputError
from barrierlab.io.text.alist import alist_text
from barrierlab.io.text.base_tables import base_table_text
from barrierlab.reporting.description import as_html, as_text, description
from barrierlab.reporting.limits import draw_levels, write_capacity
from barrierlab.reporting.tanner import draw_code
from barrierlab.simulation.task import usual_decoder
from barrierlab.writing import output_folder, write_text, writer_of

FORMAT_VERSION = 1
_log = logging.getLogger("barrierlab")


@dataclass(frozen=True, kw_only=True, repr=False)
class Description:
    """What `info` finds. Every fact is true of the code as it is sent, after puncturing.

    It prints as the command does, and as a table in a notebook. A fact that is unknown, or would
    take long, is None.

    Attributes:
        config: The code, the channel and `bler`, as flat config keys.
        n: The length, with punctured positions.
        punctured: How many positions are not sent.
        alphabet: The number of levels Q.
        bits_per_word: The entropy of the words that are sent.
        bits_per_word_error: Its standard error; 0 if it is exact.
        rate: Bits for each symbol that is sent.
        payload_bits: The bits that every word can carry.
        symbol_frequencies: How often a barrier code sends each symbol.
        guarantees: The largest (t_d, t_u) pairs of barrier errors that are proved correctable.
        corrects_errors: How many errors of any kind are proved correctable.
        corrects_erasures: How many erasures are proved correctable, if there is no error.
        proposition_1: Whether a barrier code meets Proposition 1 for `guarantees`.
        constituents: The length, dimension and minimum distance of each linear code, by role.
        channel_model: What the transition matrix is to the channel: "exact", "estimated" from
            counts, "quantised" for real outputs, or "stand_in" for one that is not memoryless.
            Where a "state" is its memory, no limit is given.
        only_barrier_errors: Whether the channel only moves symbols to and from 0.
        erasure_probability: ε, if the channel is an erasure channel.
        outputs: How many outputs the channel has beside the erasure; None for real values.
        nearest_barrier: The `p` and `q` of the barrier channel that is nearest to a discrete one.
        unexplained_errors: The share of errors that no barrier channel makes, when all symbols are
            written equally often.
        cell_key: The config key of the channel that comes from counts, which may be nested. The
            facts from `tails` to `error_rates` are of that one.
        tails: "counts" if a prior stands for the errors that were never counted, or "fitted".
        cell_options: The levels and thresholds at which analogue readings were counted, as keys.
        counts: How often each symbol gave each output.
        prior_share: The share of errors that the prior made, or else the fitted tails.
        prior_share_of_unexplained: Its share of those that no barrier channel makes.
        sample_sizes: How often each symbol was written, if the channel comes from counts.
        missed_error_rates: For each symbol, the rate of an error that a sample of that size
            misses one time in twenty.
        error_rates: For each symbol its error rate, and the 95% limits that the counts alone give.
        capacity_interval: The capacities with all error rates at such limits.
        best_levels: The keys that use the best of the levels that a device was programmed to.
        best_levels_capacity: Bits a symbol with those.
        best_reads: The thresholds that give a cell the highest capacity, for a number of reads.
        best_reads_capacity: Bits a symbol with those.
        capacity: Bits a symbol.
        best_inputs: The symbol frequencies that reach the capacity.
        half_zero_rate: The mutual information when half the symbols are 0.
        normal_approximation: About how many bits the best code of this length carries at `bler`.
        converse: Bits that no code of this length, with equally likely words, passes at `bler`.
        achievable: Bits that some code of this length carries at `bler`, by the RCU bound.
        evolution: From 500 symbols on, a quick `density_evolution` if sum-product suits the code:
            the attributes of `Evolution`, but for `errors`.
        counted_floor: From 500 symbols on, the `bler` of `counted_floor`; None if not known.
        counted_floor_kind: Its `kind`: "exact", "estimate" or "lower_bound".
        counted_floor_at_least: Its `at_least`.
        counted_floor_error: Its `error`.
        usual_decoder: The decoder that is used when none is named.
        structure: What `describe_structure` gives.
        kinds: For each number, "exact", "lower_bound", "upper_bound" or "approximation".
        files: The files that were written.

    Examples:
        >>> import barrierlab as bl
        >>> info(bl.make_code("hamming", m=3)).constituents["code"]["distance"]
        3
    """

    config: dict[str, Any]
    n: int
    punctured: int
    alphabet: int
    bits_per_word: float
    bits_per_word_error: float
    rate: float
    payload_bits: int
    symbol_frequencies: list[float] | None = None
    guarantees: list[list[int]]
    corrects_errors: int | None
    corrects_erasures: int | None
    proposition_1: bool | None
    constituents: dict[str, dict[str, Any]]
    channel_model: str | None = None
    only_barrier_errors: bool | None = None
    erasure_probability: float | None = None
    outputs: int | None = None
    nearest_barrier: dict[str, float] | None = None
    unexplained_errors: float | None = None
    cell_key: str | None = None
    tails: str | None = None
    cell_options: dict[str, list[Any]] | None = None
    counts: list[list[int]] | None = None
    prior_share: float | None = None
    prior_share_of_unexplained: float | None = None
    sample_sizes: list[int] | None = None
    missed_error_rates: list[float] | None = None
    error_rates: list[list[float]] | None = None
    capacity_interval: list[float] | None = None
    best_levels: dict[str, list[Any]] | None = None
    best_levels_capacity: float | None = None
    best_reads: list[float] | None = None
    best_reads_capacity: float | None = None
    capacity: float | None = None
    best_inputs: list[float] | None = None
    half_zero_rate: float | None = None
    normal_approximation: float | None = None
    converse: float | None = None
    achievable: float | None = None
    evolution: dict[str, Any] | None = None
    counted_floor: float | None = None
    counted_floor_kind: str | None = None
    counted_floor_at_least: float | None = None
    counted_floor_error: float | None = None
    usual_decoder: str
    structure: dict[str, dict[str, Any]]
    kinds: dict[str, str]
    files: tuple[Path, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The facts with JSON values, as `barrierlab info format=json` prints them.

        Examples:
            >>> import barrierlab as bl
            >>> info(bl.make_code("parity", n=5)).to_dict()["payload_bits"]
            4
        """
        facts = dataclasses.asdict(self)
        del facts["files"]
        if self.symbol_frequencies is None:
            del facts["symbol_frequencies"]
        return {"version": FORMAT_VERSION} | facts

    def __repr__(self) -> str:
        return as_text(description(self.to_dict()))

    def _repr_html_(self) -> str:
        return as_html(description(self.to_dict()))


def info(
    code: Code,
    channel: Channel | None = None,
    *,
    bler: float = 1e-4,
    reads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Description:
    """Describe a code and a channel: rate, distances, guarantees, limits and graph structure.

    Args:
        code: A barrier code or a linear code.
        channel: The channel whose capacity and finite-length limits are wanted, if any. A device
            with levels to spare, and none chosen, is described with the best.
        bler: The block error rate of the finite-length limits.
        reads: For a cell with levels, how many thresholds to find the best places of. By default
            as many as it has, or else one fewer than it has levels.
        out: A folder for the matrices as alist, the counts of analogue readings, and pictures of
            the graph, the capacity and the levels.
        overwrite: Replace another matrix there, and files that are not barrierlab's own. An input
            never is.

    Returns:
        The facts as attributes, each marked in `kinds` as exact, a bound or an approximation.

    Examples:
        >>> import barrierlab as bl
        >>> facts = info(bl.make_code("hamming", m=3), bl.make_channel("bec", epsilon=0.25))
        >>> facts.corrects_erasures, facts.capacity, facts.kinds["capacity"]
        (2, 0.75, 'exact')
    """
    if not isinstance(code, Code):
        raise InputError(f"code={code!r} is not a code; make one with make_code")
    if not isinstance(channel, Channel | None):
        raise InputError(f"channel={channel!r} is not a channel; make one with make_channel")
    if len(code.punctured) == code.n:
        raise InputError("every position of the code is punctured; shorten it less")
    require_bler(bler)
    if reads is not None and channel is None:
        raise InputError(f"reads={reads} needs a channel with levels to read")
    channel = channel and with_levels(channel, code)
    if out is None:
        return _described(code, channel, bler, reads, None)
    inputs = code, channel
    with output_folder(out, inputs=inputs, overwrite=overwrite, names=["graph.png"]) as folder:
        files = write_matrices(code, folder)
        found = _described(code, channel, bler, reads, folder)
        files.append(draw_code(code, folder / "graph.png"))
        if channel:
            files += write_capacity(channel, code, folder)
            cell = sampled_cell(channel)[1]
            levels, table = cell.analogue_levels(), cell.saved_table()
            if levels:
                best, is_fitted = found.best_reads or (), found.tails == "fitted"
                files += draw_levels(*levels, best, folder / "levels", is_fitted=is_fitted)
            if levels and table:
                write_text(folder / "counts.csv", table)
                files.append(folder / "counts.csv")
    return dataclasses.replace(found, files=tuple(files))


def _described(
    code: Code, channel: Channel | None, bler: float, reads: int | None, folder: Path | None
) -> Description:
    limits = channel_summary(channel, code, bler=bler, reads=reads) if channel else {"kinds": {}}
    own = code_summary(code)
    kinds = own.pop("kinds") | limits.pop("kinds")
    facts = own | limits
    if not own["guarantees"]:
        _log.warning(
            "warning: puncturing makes some codewords alike, so no decoder recovers every message; "
            "the rate and payload are those of the words that differ as sent"
        )
    return Description(
        config=describe("code", code)
        | (describe("channel", channel) if channel else {})
        | {"bler": float(bler), "out": folder and str(folder)},
        usual_decoder=usual_decoder(code, channel) if channel else code.usual_decoder,
        structure=describe_structure(code, epsilon=limits.get("erasure_probability")),
        kinds={key: kind for key, kind in kinds.items() if facts[key] is not None},
        **facts,
    )


def matrix_texts(code: Code) -> dict[str, str]:
    """By their files' names: the matrices, and the base tables of quasi-cyclic ones."""
    texts = {f"{role}.alist": alist_text(each) for role, each in code.matrices.items()}
    for role, part in constituents(code).items():
        if part.circulant_size:
            texts[f"{role}.qc"] = base_table_text(part.checks, part.circulant_size)
    return texts


def write_matrices(code: Code, folder: Path) -> list[Path]:
    """Stored words may need a matrix that is there, so even our own is replaced only if asked."""
    texts = {folder / name: text for name, text in matrix_texts(code).items()}
    writer = writer_of(folder)
    for file, text in texts.items():
        if file.is_file() and file.read_bytes().splitlines() == text.encode().splitlines():
            continue
        if file.is_file() and not (writer.overwrite or writer.is_input(file)):
            advice = "add overwrite=true to replace it, or name another out"
            raise InputError(f"{file} holds another matrix; {advice}")
        write_text(file, text)
    if len(code.punctured):
        positions = ",".join(map(str, as_ranges(code.punctured)))
        _log.warning(f"note: an alist file cannot record puncturing; add punctured=[{positions}]")
    if hides_bits(code):
        _log.warning(
            "note: indicator.alist has the punctured bits eliminated; it gives the same words, but "
            "message passing is worse on it"
        )
    if any(each.polynomial for each in code.matrices.values()):
        _log.warning(
            "note: an alist file cannot record the polynomial; it holds the same code with its "
            "symbols numbered as in galois, and so with other words"
        )
    return list(texts)
