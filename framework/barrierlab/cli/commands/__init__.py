"""One module for each command. It is named in `main.COMMANDS`, and imported only when called.

Its docstring is its `--help`: what it does, then examples. `Keys` is a `Plugin` dataclass of its
own keys. `main` returns an exit code or None, and is given those of these that it names:

- `keys`; `code`, `channel`, `decoder` and `assume`; and `config`, all of these as a flat config;
- `folder` or `folders`, the arguments that are no overrides;
- or else `arguments`, unread. `USES` then lists the parts that its help shows.
"""

from dataclasses import dataclass, field

from barrierlab.core.plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class Writing(Plugin):
    """The keys of a command that writes files.

    Attributes:
        overwrite: Replace existing files that are not barrierlab's own. An input never is.
    """

    overwrite: bool = field(default=False, metadata={"added": True})
