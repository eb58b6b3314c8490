"""After an edit within one process, drops what plugins computed from the old code or files."""

import contextlib
import time
from functools import cached_property

from barrierlab.core.plugin import Plugin, options_of
from barrierlab.simulation.identity.parts import keeps_its_matrix, parts_by_key
from barrierlab.sources.fingerprint import Fingerprint

_STARTED = time.time() - 0.05  # A file's clock is coarser than this one.
_MADE_FROM = "_barrierlab_made_from"
_last_seen: dict[object, str] = {}


def forget_outdated(plugin: Plugin, found: Fingerprint) -> bool:
    """Empty the caches that an edit has outdated. Returns whether there was an edit."""
    roots, edited = tuple(found.roots), False
    for name, digest in (("", found.code), *found.files):
        edited |= _last_seen.get((roots, name), digest) != digest
        _last_seen[roots, name] = digest
    present, before = (roots, found.code, found.files), vars(plugin).get(_MADE_FROM)
    if before is None:
        # It may have read its file before an edit that nothing here has seen.
        outdated = edited
        for path, _ in found.files:
            with contextlib.suppress(OSError):
                outdated |= path.stat().st_ctime > _STARTED
    else:
        outdated = before[0] == roots and before != present
    if edited or outdated:
        for cache in found.caches:
            cache.cache_clear()
    if outdated:
        for _, part in reversed(list(parts_by_key("", plugin))):
            if not keeps_its_matrix(part):
                _reset(part, wholly=before is not None)
    vars(plugin)[_MADE_FROM] = present
    return edited


def _reset(plugin: Plugin, *, wholly: bool) -> None:
    """Make a plugin as it was when it was new."""
    kind = type(plugin)
    extras = vars(plugin).keys() - options_of(kind).keys() - {_MADE_FROM}
    for name in extras:
        is_field = name in kind.__dataclass_fields__
        if isinstance(getattr(kind, name, None), cached_property) or (wholly and not is_field):
            del vars(plugin)[name]
    if extras:
        plugin.__post_init__()
