"""Runs commands in this process, from an empty folder."""

import csv
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

from barrierlab.cli.main import main
from barrierlab.core import registry
from waiting import PATIENCE

_UNHURRIED = f"""
import sys
del sys.argv[0]
import barrierlab.interrupts
barrierlab.interrupts.CLEAN_UP_SECONDS = {PATIENCE}
from barrierlab.cli.main import main
sys.exit(main())
"""


class Ending(NamedTuple):
    code: int
    out: str
    err: str


class Shell:
    """A user's terminal."""

    def __init__(self, capfd):
        self._capfd = capfd
        self.started = []

    def __call__(self, line, *more):
        self._capfd.readouterr()
        code = main([*shlex.split(line), *map(str, more)])
        return Ending(code, *self._capfd.readouterr())

    def ok(self, line, *more):
        ending = self(line, *more)
        assert ending.code == 0, ending.err
        return ending.out

    def refused(self, line, *more):
        """The message of a command that must fail, in two lines at most."""
        code, out, err = self(line, *more)
        lines = [line for line in err.splitlines() if not line.startswith("Compiling")]
        assert (code, out) == (1, "")
        assert 1 <= len(lines) <= 2
        return err

    def start(self, line):
        """The command as a process of its own, which may take its time to stop after a signal."""
        program = Path(sys.executable).with_name("barrierlab")
        command = [sys.executable, "-c", _UNHURRIED, program, *shlex.split(line)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.started.append(subprocess.Popen(command, text=True, **pipes))
        return self.started[-1]

    @staticmethod
    def rows(out, name="results.csv"):
        with Path(out, name).open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def counts(self, out):
        """Each row without its time."""
        return sorted(repr({**row, "seconds": None}) for row in self.rows(out))


@pytest.fixture
def shell(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    shell = Shell(capfd)
    yield shell
    for process in shell.started:
        process.terminate()
        process.communicate(timeout=PATIENCE)


@pytest.fixture
def no_plots(monkeypatch):
    """Spares a test that is about something else the second that a plot takes."""
    monkeypatch.setattr("barrierlab.reporting.plots.save_figure", lambda *_, **__: [])


_STRANGER = '''
    import os
    import signal
    from dataclasses import dataclass

    import numpy as np

    import barrierlab


    @dataclass(frozen=True, kw_only=True)
    class Idle(barrierlab.Decoder):
        """Returns what it received.

        Attributes:
            note: Any text.
        """

        note: str = ""

        def build(self, code):
            return lambda r: barrierlab.Decoded(words=r.symbols, success=np.ones(len(r), bool))


    @dataclass(frozen=True, kw_only=True)
    class Fatal(barrierlab.Decoder):
        """Ends its process."""

        def build(self, code):
            return lambda received: os.kill(os.getpid(), signal.SIGKILL)
'''


@pytest.fixture
def stranger(tmp_path, monkeypatch):
    """Installs another package's decoders: `idle`, `fatal`, and `absent`, which cannot load."""
    site = tmp_path / "site"
    info = site / "stranger-1.2.dist-info"
    info.mkdir(parents=True)
    (site / "stranger.py").write_text(textwrap.dedent(_STRANGER))
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1.2\n")
    (info / "entry_points.txt").write_text(
        "[barrierlab.decoders]\nidle = stranger:Idle\nfatal = stranger:Fatal\nabsent = nowhere:X\n"
    )
    monkeypatch.syspath_prepend(site)
    caches = (registry._installed, registry.entries)
    for cached in caches:
        cached.cache_clear()
    yield
    sys.modules.pop("stranger", None)
    for cached in caches:
        cached.cache_clear()
