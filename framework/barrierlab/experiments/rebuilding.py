"""Makes a saved point's code, channel and decoder again, from its folder's own files."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError
from barrierlab.experiments.building import PARTS, Setup
from barrierlab.reporting.copies import with_copies
from barrierlab.reporting.file_names import inputs_in
from barrierlab.reporting.points import Point, matrix_file, table_file
from barrierlab.simulation.inputs import files_of, text_digest


def saved_config(point: Point) -> dict[str, Any]:
    """A point's parameters, with the names of its folder's copies in place of its files."""
    copies = {key: each["copies"] for key, each in inputs_in(point.record).items()}
    return with_copies(point.asked or point.parameters, copies)


def defined_classes() -> dict[str, type]:
    """Every plugin class that exists now. Of two with one name, the later definition."""
    found: dict[str, type] = {}
    waiting: list[type] = [Code, Channel, Decoder]
    while waiting:
        children: list[type] = waiting.pop(0).__subclasses__()
        found |= {child.__name__: child for child in children}
        waiting += children
    return found


def rebuilt(setups: Setup[Any], flat: Mapping[str, Any], point: Point, folder: Path) -> Setup[Any]:
    """A saved point's objects. Where its code cannot be built again, the saved matrix stands in.

    Args:
        setups: Builds them. It is left looking for files in the point's folder.
        flat: The point's `saved_config`, perhaps with another decoder or assumption.
        point: The saved point.
        folder: Where its counts are.
    """
    root, saved = _root_of(folder), saved_config(point)
    setups.folders = [root, *(each for each in setups.folders if each != root)]
    given = [key for key in flat if flat[key] != saved.get(key)]
    flat = _with_omitted_options(flat, point)
    flat = with_saved_tables(flat, _tables_to_use(flat, point, root), root)
    digests = point.record.get("matrices", {})
    problems = []
    for config in (flat, with_saved_matrices(flat, point.record, root)):
        try:
            code = setups.build(config, Plugin, ("code",)).code
            built = {role: checks.digest for role, checks in code.matrices.items()}
        except InputError as error:
            problems.append(str(error))
            continue
        if not digests or built == digests:
            setup = setups.build(config, Plugin, PARTS)
            _warn_of_files_outside(setup, [key for key in config if key not in given], root)
            return setup
    problem = problems[0] if problems else "its matrices have changed"
    raise InputError(f"cannot rebuild the code of {folder}: {problem}")


def _root_of(counts: Path) -> Path:
    """The levels that a threshold search tried are in `search`, and their files beside that."""
    has_files = any((counts / name).is_dir() for name in ("inputs", "matrices", "tables"))
    return counts if has_files or counts.resolve().name != "search" else counts.resolve().parent


def _with_omitted_options(flat: Mapping[str, Any], point: Point) -> Mapping[str, Any]:
    """An older point omits each option of an assumed channel that equals the true channel's."""
    saved = point.parameters
    is_older = "tables" not in point.record and "inputs" not in point.record
    if "assume" not in saved or flat.get("assume") != saved["assume"] or not is_older:
        return flat
    true = (item for item in saved.items() if item[0].startswith("channel."))
    alike = {key.replace("channel.", "assume.", 1): value for key, value in true}
    return {key: value for key, value in alike.items() if key not in saved} | dict(flat)


def _tables_to_use(flat: Mapping[str, Any], point: Point, root: Path) -> dict[str, str]:
    """The digests of the saved tables of those channels that are still the point's own."""

    def keys_of(role: str, config: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in config.items() if key.partition(".")[0] == role}

    tables = {}
    for role, digest in point.record.get("tables", {}).items():
        file = table_file(root, digest=digest)
        if file.is_file() and keys_of(role, flat) == keys_of(role, saved_config(point)):
            if text_digest(file.read_text("utf-8", "replace")) != digest:
                raise InputError(f"{file} is not the table that was saved; put it back")
            tables[role] = digest
    return tables


def with_saved_tables(
    flat: Mapping[str, Any], tables: Mapping[str, str], root: Path
) -> dict[str, Any]:
    """A config in which a saved table takes the place of all the options of its channel."""
    config = dict(flat)
    for role, digest in tables.items():
        config = {key: value for key, value in config.items() if not key.startswith(f"{role}.")}
        config[f"{role}.path"] = str(table_file(root, digest=digest))
    return config


def with_saved_matrices(
    flat: Mapping[str, Any], record: Mapping[str, Any], root: Path
) -> dict[str, Any]:
    """A config in which each constituent code is given by its saved matrix."""
    config = dict(flat)
    # An alist file does not say which positions are punctured.
    matrices = {} if record.get("punctured") else record.get("matrices", {})
    for layer in {role.partition(".")[0] for role in matrices if "." in role} & flat.keys():
        # The layer has a matrix for each of two fields.
        config = {key: value for key, value in config.items() if not key.startswith(f"{layer}.")}
        config[layer] = "per_field"
    for role, digest in matrices.items():
        if role.partition(".")[0] in flat:
            config = {key: value for key, value in config.items() if not key.startswith(f"{role}.")}
            file, field = str(matrix_file(root, digest)), flat.get(f"{role}.field")
            config |= {role: "matrix", f"{role}.path": file, f"{role}.field": field}
    return config


def _warn_of_files_outside(setup: Setup[Any], keys: list[str], root: Path) -> None:
    """A point that has no copies, as an earlier release saved it, may name any file."""
    files: dict[str, list[Path]] = {}
    for role in PARTS:
        if isinstance(part := getattr(setup, role), Plugin):
            files |= files_of(role, part)
    for key in keys:
        for path in files.get(key, ()):
            if path.exists() and not path.resolve().is_relative_to(root.resolve()):
                warning = "warning: %s of %s is read from outside that folder, from %s"
                logging.getLogger("barrierlab").warning(warning, key, root, path.resolve())
