"""Design, decode and measure error-correcting codes on barrier channels.

The names below, with `barrierlab.algebra`, `barrierlab.simd` and `barrierlab.testing`, are the
public API. Every other module is private.
"""

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_channel, make_code, make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode, Distance, Shortened
from barrierlab.core.decoder import Candidates, Decode, Decoded, Decoder, ListDecode
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.enumeration import all_codewords
from barrierlab.core.received import Received
from barrierlab.errors import BarrierlabError, InputError, OptionError, PluginError
from barrierlab.simulation.log import load_results
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import simulate
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.threshold import Threshold, find_threshold

__all__ = [
    "BarrierCode",
    "BarrierlabError",
    "Candidates",
    "Channel",
    "Code",
    "ConstituentCode",
    "Decode",
    "Decoded",
    "Decoder",
    "DiscreteChannel",
    "Distance",
    "InputError",
    "ListDecode",
    "OptionError",
    "PluginError",
    "Received",
    "Result",
    "Shortened",
    "Stop",
    "Threshold",
    "all_codewords",
    "find_threshold",
    "load_results",
    "make_channel",
    "make_code",
    "make_decoder",
    "simulate",
]
