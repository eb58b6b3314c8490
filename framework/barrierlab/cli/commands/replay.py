"""Decode the failed frames that a run saved again, and show where their errors lie.

Each point keeps up to 100 failed frames. By default they meet the decoder that failed on them. The
code and the channel are the run's own; positions count from 0.

    barrierlab replay fig5
    barrierlab replay fig5 decoder=joint_osd
    barrierlab replay fig5 decoder.iterations=200 show=10
"""

from dataclasses import dataclass

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.request import Request
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError
from barrierlab.experiments.decoding.replay import (
    replay_points,
    require_decoding_keys,
    saved_counts,
)
from barrierlab.experiments.rebuilding import rebuilt, saved_config


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to print.

    Attributes:
        show: How many frames to list for each code, those with the fewest errors first.
    """

    show: int = 5

    def validate(self) -> None:
        self.require_range("show", 0)


USES = ("decoder", "assume")


def main(arguments: list[str]) -> None:
    """Replay the folder that the arguments name."""
    parsed = parse_arguments(arguments)
    if len(parsed.names) != 1:
        raise InputError("name one folder of results, as in: barrierlab replay outputs/NAME")
    require_decoding_keys(parsed.overrides)
    folder, saved = saved_counts(parsed.names[0])
    request = Request(parsed, sweeps=False, bases=list(map(saved_config, saved)))
    keys = request.build(request.configs[0], Keys).keys
    setups = [
        rebuilt(request.setups, request.resolved(flat, Keys), point, folder)
        for flat, point in zip(request.configs, saved, strict=True)
    ]
    for setup in setups:
        setup.keys = keys
    request.finish(setups)
    found = replay_points(folder, saved, setups)
    failed = found.points or found.unsaved
    print(found.report(keys.show) if failed else f"No frame failed in {folder}.")
