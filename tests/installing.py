"""Installs a plugin package for one test, and leaves the environment as it is."""

import contextlib
import os
import sys
import tomllib
from pathlib import Path
from unittest import mock

from barrierlab.core import registry

ROOT = Path(__file__).resolve().parents[1]


@contextlib.contextmanager
def installed(package, site):
    """What `pip install -e` does for a folder with a pyproject.toml, for child processes too."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    name, version = project["name"], project["version"]
    info = site / f"{name.replace('-', '_')}-{version}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    lines = []
    for group, points in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{key} = {value}" for key, value in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    folders = [str(site.resolve()), str(package.resolve())]
    search = os.pathsep.join(filter(None, [*folders, os.environ.get("PYTHONPATH")]))
    with (
        mock.patch.object(sys, "path", [*folders, *sys.path]),
        mock.patch.dict(os.environ, PYTHONPATH=search),
    ):
        _forget_plugins()
        try:
            yield
        finally:
            for module in package.glob("*.py"):
                sys.modules.pop(module.stem, None)
            _forget_plugins()


def _forget_plugins():
    for cached in (registry._installed, registry.entries):
        cached.cache_clear()
    # joblib keeps its workers between sweeps, and they have read the entry points already.
    reusable = sys.modules.get("joblib.externals.loky.reusable_executor")
    if reusable and reusable._executor:
        reusable._executor.shutdown(kill_workers=True)
