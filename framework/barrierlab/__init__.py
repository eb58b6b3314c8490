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
from barrierlab.core.received import Received
from barrierlab.errors import BarrierlabError, InputError, OptionError, PluginError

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
    "Shortened",
    "make_channel",
    "make_code",
    "make_decoder",
]
