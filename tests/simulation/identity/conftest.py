import importlib
import itertools
import linecache
import sys
import types

import pytest

_CELL_NUMBERS = itertools.count()


@pytest.fixture(autouse=True)
def whole_witness(monkeypatch):
    """However slow the machine is, no step is left out."""
    monkeypatch.setattr("barrierlab.simulation.identity.witness._SLOW_SECONDS", 1e9)


@pytest.fixture
def cell(monkeypatch):
    """Runs text as IPython does, and returns its names. `fresh` restarts the kernel."""

    def run(text="", fresh=False):
        if fresh:
            monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
        name = f"<cell {next(_CELL_NUMBERS)}>"
        monkeypatch.setitem(linecache.cache, name, (len(text), None, text.splitlines(True), name))
        exec(compile(text, name, "exec"), vars(sys.modules["__main__"]))
        return sys.modules["__main__"]

    run(fresh=True)
    return run


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Writes files into a folder of installed modules, which `restart` forgets."""
    root = tmp_path / "site-packages"
    root.mkdir()
    monkeypatch.syspath_prepend(root)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    class Site:
        folder = root

        def write(self, **files):
            for name, text in files.items():
                path = root / (name if "." in name else f"{name}.py")
                path.parent.mkdir(exist_ok=True)
                path.write_text(text)
            importlib.invalidate_caches()

        def restart(self):
            for name, module in list(sys.modules.items()):
                if str(tmp_path) in str(vars(module).get("__file__")):
                    del sys.modules[name]

        def load(self, name="mine"):
            self.restart()
            return importlib.import_module(name)

    yield Site()
    Site().restart()
