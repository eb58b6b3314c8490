"""Say why a run's frames failed: their causes, the sets that recur, and one frame's trace.

Shares are of the BLER, under every sampler. The tables and the pictures go to DIR/explain.
Positions, points and frames count from 0.

    barrierlab explain floor
    barrierlab explain floor point=2 show=12
    barrierlab explain floor point=2 frame=3
"""

from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.request import Request
from barrierlab.errors import InputError
from barrierlab.experiments.explaining.explain import Scope, explaining_into
from barrierlab.experiments.folders import saved_folder


@dataclass(frozen=True, kw_only=True)
class Keys(Scope):
    """What to examine and to show.

    Attributes:
        show: How many classes and sets to list and to draw.
        frame: A failure to trace in full. Frame k fails on set k. By default 0, in brief.
        out: The folder to write into. By default DIR/explain.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
    """

    show: int = 6
    frame: int | None = None
    out: Path | None = None
    overwrite: bool = field(default=False, metadata={"added": True})

    def validate(self) -> None:
        super().validate()
        self.require_range("show", 0)
        if self.frame is not None:
            self.require_range("frame", 0)


def main(arguments: list[str]) -> None:
    """Explain the folder that the arguments name."""
    request = Request(parse_arguments(arguments), sweeps=False)
    if len(names := request.arguments.names) != 1:
        raise InputError("name one folder of results, as in: barrierlab explain outputs/NAME")
    setup = request.build(request.configs[0], Keys)
    request.finish([setup])
    keys, folder = setup.keys, saved_folder(names[0])
    out = keys.out or folder / "explain"
    with explaining_into(out, folder, keys, keys.overwrite) as (found, _):
        print(found.report(keys.show, keys.frame))
        files = found._write(out, keys.show, keys.frame)
    print(f"\nWrote {', '.join(file.name for file in files)} in {out}")
