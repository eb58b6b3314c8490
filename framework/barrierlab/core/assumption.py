"""The channel that a decoder believes in, where that is not the true one."""

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.discrete import gives_symbols
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError


def require_same_outputs(true: Channel, assumed: Channel, code: Code) -> None:
    """Refuse an assumed channel that cannot read the true channel's outputs."""
    kinds = [_kind_of_outputs(each, code) for each in (true, assumed)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"the assumed channel must have the same kind of output as the true one, but "
            f"channel={name_of(true)} gives {kinds[0]} and assume={name_of(assumed)} reads "
            f"{kinds[1]}; assume a channel with {kinds[0]}"
        )


def _kind_of_outputs(channel: Channel, code: Code) -> str:
    count = channel.prepare(code).outputs
    if count is None:
        return "real values"
    return "hard symbols" if gives_symbols(channel, code) else f"{count} numbered outputs"
