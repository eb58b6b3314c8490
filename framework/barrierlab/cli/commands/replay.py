"""Decode the failed frames that a run saved again, and show where their errors lie.

Each point keeps up to 100 failed frames. By default the decoder is the one that failed. The
code and the channel are the run's own; positions count from 0.

    barrierlab replay fig5
    barrierlab replay fig5 decoder=joint_osd
    barrierlab replay fig5 decoder.iterations=200 show=10
"""

import re
from dataclasses import dataclass

from barrierlab.cli.config.composition import compose
from barrierlab.cli.main import one_folder
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.replay import replay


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
    """Replay a folder. The keys that are not `Keys` change its points' own configs."""
    composition = compose(arguments, Keys, takes_names=True)
    folder, (flat,) = one_folder(composition.line.names), composition.configs.values()
    typed = composition.line.typed
    options = composition.resolved(
        {key: flat[key] for key in flat if key in typed or re.match(r"\w*decoder|assume", key)}
    )
    keys = composition.setup.build(options, Keys).keys
    options = {key: value for key, value in options.items() if key != "show" and value is not None}
    composition.print_if_asked([vars(keys)])
    found = replay(folder, options=options)
    has_failures = found.points or found.unsaved
    print(found.report(keys.show) if has_failures else f"No frame failed in {folder}.")
