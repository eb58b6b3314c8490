"""The commands. `main.COMMANDS` names the module of each, which is imported only when called.

`pack` is the class `PackCommand`: a `Plugin` dataclass of its own keys, whose docstring is its
`--help`. Its `main` returns an exit code or None, and is given those of these that it names:

- `code`, `channel`, `decoder` and `assume`; and `config`, all the keys as a flat config;
- `folder` or `folders`, the arguments that are no overrides;
- or else, as a static method, `arguments`, unread. `USES` then lists the parts that its help shows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.core.plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class Writing(Plugin):
    """The keys of a command that writes files.

    Attributes:
        overwrite: Replace existing files that are not barrierlab's own. An input never is.
    """

    overwrite: bool = field(default=False, metadata={"added": True})


def print_written(files: Iterable[Path], out: Path) -> None:
    print(f"\nWrote {', '.join(file.name for file in files)} in {out}", flush=True)
