"""Design, decode and measure error-correcting codes on barrier channels.

The names below, with `barrierlab.algebra`, `barrierlab.simd` and `barrierlab.testing`, are the
public API. Every other module is private.
"""

from barrierlab import interrupts as _interrupts  # noqa: F401 (first: it guards the other imports)
from barrierlab import startup as _startup  # noqa: F401 (before numpy)
from barrierlab.analysis.bler_bounds import bler_bound
from barrierlab.analysis.capacity import capacity, half_zero_rate, normal_approximation
from barrierlab.analysis.devices import BarrierFit, nearest_barrier
from barrierlab.analysis.evolution.thresholds import Evolution, density_evolution
from barrierlab.analysis.floors import Floor, counted_floor
from barrierlab.analysis.guarantees import guarantees, meets_proposition_1
from barrierlab.analysis.reads import BestReads, best_reads
from barrierlab.analysis.size_bounds import SizeBounds
from barrierlab.analysis.stopping_sets import stopping_sets
from barrierlab.analysis.structure import describe_structure
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.bit_true import BitTrueModel
from barrierlab.core.catalogue import list_plugins, make_channel, make_code, make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode, Distance
from barrierlab.core.decoder import (
    Candidates,
    Correctable,
    Decode,
    Decoded,
    Decoder,
    ListDecode,
    PackedDecoder,
    Trace,
)
from barrierlab.core.derived import Shortened
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.enumeration import all_codewords
from barrierlab.core.mapping import MappedCode
from barrierlab.core.quantiser import Quantised, Quantiser
from barrierlab.core.received import Received
from barrierlab.core.state import Draws, State, StateChannel
from barrierlab.design.designing import design_code
from barrierlab.design.outcome import Design
from barrierlab.encoding.crc import crc_checks
from barrierlab.errors import BarrierlabError, InputError, OptionError, PluginError
from barrierlab.experiments.comparisons.comparison import Comparison, compare
from barrierlab.experiments.explaining.explain import Explanation, explain
from barrierlab.experiments.exporting.export import export
from barrierlab.experiments.properties.bounds import BoundsTable, bounds
from barrierlab.experiments.properties.description import Description, info
from barrierlab.experiments.replay import Replay, replay
from barrierlab.experiments.reproducing.reproduce import Reproduction, reproduce
from barrierlab.experiments.results import Results, load_results, plot
from barrierlab.experiments.sweep import simulate, sweep
from barrierlab.experiments.thresholds.crossing import Threshold
from barrierlab.experiments.thresholds.search import find_threshold
from barrierlab.reporting.tanner import draw_code
from barrierlab.reporting.tracking import serve_tracking
from barrierlab.simulation.result import Result
from barrierlab.simulation.stop import Stop
from barrierlab.storage.packing import pack, transmit
from barrierlab.storage.reports import Packed, Transmitted, Unpacked
from barrierlab.storage.unpacking import unpack
from barrierlab.storage.word_streams import decode_file, encode_file

__all__ = [
    "BarrierCode",
    "BarrierFit",
    "BarrierlabError",
    "BestReads",
    "BitTrueModel",
    "BoundsTable",
    "Candidates",
    "Channel",
    "Code",
    "Comparison",
    "ConstituentCode",
    "Correctable",
    "Decode",
    "Decoded",
    "Decoder",
    "Description",
    "Design",
    "DiscreteChannel",
    "Distance",
    "Draws",
    "Evolution",
    "Explanation",
    "Floor",
    "InputError",
    "ListDecode",
    "MappedCode",
    "OptionError",
    "Packed",
    "PackedDecoder",
    "PluginError",
    "Quantised",
    "Quantiser",
    "Received",
    "Replay",
    "Reproduction",
    "Result",
    "Results",
    "Shortened",
    "SizeBounds",
    "State",
    "StateChannel",
    "Stop",
    "Threshold",
    "Trace",
    "Transmitted",
    "Unpacked",
    "all_codewords",
    "best_reads",
    "bler_bound",
    "bounds",
    "capacity",
    "compare",
    "counted_floor",
    "crc_checks",
    "decode_file",
    "density_evolution",
    "describe_structure",
    "design_code",
    "draw_code",
    "encode_file",
    "explain",
    "export",
    "find_threshold",
    "guarantees",
    "half_zero_rate",
    "info",
    "list_plugins",
    "load_results",
    "make_channel",
    "make_code",
    "make_decoder",
    "meets_proposition_1",
    "nearest_barrier",
    "normal_approximation",
    "pack",
    "plot",
    "replay",
    "reproduce",
    "serve_tracking",
    "simulate",
    "stopping_sets",
    "sweep",
    "transmit",
    "unpack",
]
