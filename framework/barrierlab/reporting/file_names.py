"""Names the files of some points, so that two names are equal only where the contents are."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from barrierlab.reporting.labels import FileVersion, Parameters, curve_of
from barrierlab.simulation.inputs import COPY_NAME, text_digest

SHOWN_DIGITS = 6


class Saved(NamedTuple):
    """A point's parameters as they were given, and its record."""

    parameters: Parameters
    record: Mapping[str, Any]


def inputs_in(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """The `inputs` of a record. One that has none knows its matrices and tables alone."""
    matrices = {} if record.get("punctured") else record.get("matrices", {})
    readings = {**matrices, **record.get("tables", {})}
    known = {f"{role}.path": {"copies": [], "reading": readings[role][:16]} for role in readings}
    return record.get("inputs", known)


def digest_of_copies(copies: Sequence[str]) -> str:
    """Stands for the contents of a file, or of a list of them. Empty if there are none."""
    digests = [found["digest"] for found in map(COPY_NAME.fullmatch, copies) if found]
    return text_digest(" ".join(digests)) if len(digests) > 1 else "".join(digests)


def file_names(points: Sequence[Saved]) -> list[dict[str, Any]]:
    """For each point, the values that tables and plots are to show in place of its own.

    Equal contents get the name that they first had. A name that has stood for different contents
    gets their digest.
    """
    keys = dict.fromkeys(key for point in points for key in inputs_in(point.record))
    changes: list[dict[str, Any]] = []
    channels: dict[object, Saved] = {}
    contents, files = _Contents(), []
    for point in points:
        # A saved table stands for all the options of its channel.
        table = point.record.get("tables", {}).get("channel")
        first = channels.setdefault((point.parameters["channel"], table), point) if table else point
        options = [k for k in (*point.parameters, *first.parameters) if k.startswith("channel.")]
        changes.append({key: first.parameters.get(key) for key in options})
        for key in keys:
            source = first if key.startswith("channel.") else point
            if source.parameters.get(key) is not None:
                files.append((changes[-1], key, source.parameters[key], contents.of(key, source)))
    first_names: dict[object, Any] = {}
    versions: dict[str, dict[_File, int]] = {}
    for _, key, given, file in files:
        numbers = versions.setdefault(str(first_names.setdefault((key, file), given)), {})
        numbers.setdefault(file, len(numbers) + 1)
    for own, key, _, file in files:
        own[key] = name = first_names[key, file]
        if len(versions[str(name)]) > 1:
            mark = file.digest[:SHOWN_DIGITS] or "not saved"
            own[key] = FileVersion.of(name, mark, versions[str(name)][file])
    return changes


class _File(NamedTuple):
    """Contents, by their digest. Where none was saved, the name has to do."""

    digest: str
    name: str = ""


class _Contents:
    """Tells files apart by their bytes, unless they were read as the same table or matrix."""

    def __init__(self) -> None:
        self._by_reading: dict[object, _File] = {}
        self._by_bytes: dict[str, _File] = {}
        self._readings: dict[object, str] = {}

    def of(self, key: str, point: Saved) -> _File:
        """The contents that a key of a point names."""
        saved, name = inputs_in(point.record).get(key, {}), str(point.parameters[key])
        digest, reading = digest_of_copies(saved.get("copies", ())), saved.get("reading")
        if not reading:
            return _File(digest) if digest else _File("", name)
        # Under other options, one file gives another reading.
        owner = key.rpartition(".")[0] + "."
        given = {k: v for k, v in point.parameters.items() if k.startswith(owner) and v is not None}
        options = key, curve_of(given, key)
        read_alike = self._by_reading.get((reading, options))
        file = self._by_bytes.setdefault(digest or name, read_alike or _File(digest or reading))
        if self._readings.setdefault((file, options), reading) != reading:
            file = _File(reading)
        return self._by_reading.setdefault((reading, options), file)
