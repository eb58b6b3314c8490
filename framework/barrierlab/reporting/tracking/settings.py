"""Which MLflow store and experiment to use, and how to name them without a password."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from barrierlab.core.passwords import concealed, revealed
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.errors import InputError, OptionError, suggestion

# A question mark begins a query only if options follow it. Otherwise it is part of a folder's name.
_SQLITE = re.compile(r"sqlite:///(?!file:)(?P<path>.*?)(?P<query>\?\w+=[^/?]*)?", re.DOTALL)
# A parser would take a part of a password with / or @ for the host, and name it in its errors.
_LOGIN = re.compile(r"^([\w+]+://[^:/]*:)(?!\d+/)((?:(?!\?\w+=).)+)(?=@)")


class _Default(str):
    """The default experiment's name. Its class tells it from the same name, typed."""


@dataclass(frozen=True, kw_only=True)
class Tracking(Plugin):
    """Where runs are tracked.

    Attributes:
        uri: The MLflow store. By default MLFLOW_TRACKING_URI, else mlflow.db in this folder.
        experiment: The MLflow experiment. MLFLOW_EXPERIMENT_NAME or MLFLOW_EXPERIMENT_ID replaces
            the default.
        enabled: false turns tracking off.

    Examples:
        >>> from barrierlab.reporting.tracking import Tracking
        >>> Tracking(uri="sqlite:///stores/ldpc.db?timeout=30").database.name
        'ldpc.db'
    """

    uri: str | None = None
    experiment: str = _Default("barrierlab")
    enabled: bool = True

    def validate(self) -> None:
        """Refuse a name that MLflow cannot hold. A name that was not given is MLflow's variable."""
        if not 0 < len(self.experiment.strip()) <= 250:
            raise OptionError("experiment", self.experiment, "must have 1 to 250 characters")
        if self.uri:
            object.__setattr__(self, "uri", concealed(self.uri))
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME", "")
        if isinstance(self.experiment, _Default) and name.strip():
            object.__setattr__(self, "experiment", name)

    @property
    def experiment_id(self) -> str | None:
        """MLFLOW_EXPERIMENT_ID, unless an experiment was named."""
        unnamed = isinstance(self.experiment, _Default)
        return (unnamed and os.environ.get("MLFLOW_EXPERIMENT_ID")) or None

    @property
    def database(self) -> Path | None:
        """The SQLite file, if the store is one. A plain path means that file, or one inside it."""
        uri = self._given or "mlflow.db"
        if match := _SQLITE.fullmatch(uri):
            return _decoded(match["path"]).expanduser().resolve()
        if "://" in uri or uri.startswith(("databricks", "file:")):
            return None
        path = Path(uri).expanduser().resolve()
        is_file = path.suffix in (".db", ".sqlite") or path.is_file()
        return path if is_file else path / "mlflow.db"

    @property
    def address(self) -> str:
        """The URI to give to MLflow, and to nothing else: it has the password."""
        if self.database is None:
            return _LOGIN.sub(lambda found: found[1] + quote(found[2], safe="%"), self._given)
        match = _SQLITE.fullmatch(self._given)
        return sqlite_address(self.database) + ((match and match["query"]) or "")

    @property
    def is_server(self) -> bool:
        """Whether the store is reached over HTTP."""
        return self._given.startswith(("http://", "https://"))

    @property
    def place(self) -> str:
        """The store as messages name it: its file, or its address without the login."""
        return str(self.database or without_login(self._given))

    @property
    def _given(self) -> str:
        return revealed(self.uri or "") or os.environ.get("MLFLOW_TRACKING_URI", "")


Tracked = bool | str | os.PathLike[str] | Mapping[str, Any] | Tracking | None
"""What a call takes as `tracking`."""


def tracking_of(given: Tracked) -> Tracking:
    """The tracking keys that the argument `tracking` stands for."""
    if isinstance(given, Tracking):
        return given
    if given is None or isinstance(given, bool):
        return Tracking(enabled=bool(given))
    if isinstance(given, str | os.PathLike):
        return Tracking(uri=os.fspath(given))
    if not isinstance(given, Mapping):
        raise OptionError("tracking", given, "is not True, a URI, a path or a dict of keys")
    for name in given.keys() - options_of(Tracking).keys():
        raise InputError(f"tracking has no key {name}; {suggestion(name, options_of(Tracking))}")
    keys: dict[str, Any] = {
        name: os.fspath(value) if isinstance(value, Path) else value
        for name, value in given.items()
    }
    return Tracking(**keys)


def _decoded(text: str) -> Path:
    """The path in a URI. `%41` is an escape, unless a file or folder really has that name."""
    path = Path(text)
    escaped = [each for each in (path, *path.parents) if "%" in each.name]
    return path if escaped and escaped[0].exists() else Path(unquote(text))


def sqlite_address(database: Path) -> str:
    """The URI under which SQLAlchemy opens this very file, whatever characters its path has."""
    return "sqlite:///" + re.sub("[%?#]", lambda found: f"%{ord(found[0]):X}", str(database))


def without_login(text: str) -> str:
    """An address, or a text that ends in one, without its user, password and query."""
    start, separator, rest = concealed(text).partition("://")
    return start + separator + rest.rpartition("@")[2].partition("?")[0]
