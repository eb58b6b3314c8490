"""A channel with more noise or less."""

import dataclasses
import math

from barrierlab.core.channel import Channel
from barrierlab.errors import OptionError


def noisier(channel: Channel, factor: float, option: str | None = None) -> Channel | None:
    """The channel with so many times its noise level; None if it has none, or cannot have that.

    Args:
        option: By default the channel's `noise_option`. One in dB is a signal-to-noise ratio.
    """
    option = option or channel.noise_option
    if not option:
        return None
    level = getattr(channel, option)
    level = level - 10 * math.log10(factor) if option.endswith("_db") else level * factor
    try:
        return dataclasses.replace(channel, **{option: level})
    except OptionError:
        return None
