"""Runs a page of the manual as a reader would: from the top, in an empty folder.

- ```python blocks share one namespace for the page. ```text blocks are not run.
- A block that starts with `# file: PATH` is saved there.
- In ```sh blocks `barrierlab` runs in this process, and other commands in bash. `pip install` of a
  plugin's folder installs it for the page. `NOT_RUN` lists all that is left out.
- Runs are cut to `FRAMES` frames a point and the ends of a scan, and searches to `EFFORT`.
  So a design may fall short of its target, if its report says so.
- Figures are built but not rendered, which would take as long as all the rest.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import matplotlib
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.cli.main import main
from barrierlab.design.goal import Goal
from barrierlab.experiments.settings import Scan
from barrierlab.reporting.plots import Plot
from installing import ROOT, installed
from waiting import PATIENCE

FRAMES, EFFORT = 100, 0.5
NOT_RUN = {
    "needs the network": r"git clone \S+( \S+)?( && cd \S+)?|(uv )?pip install [^;&|]+",
    "makes an environment": r"(python3? -m|uv) venv \S+|(source|\.) \S+/bin/activate",
    "needs the checkout": r"cd barrierlab|make( [\w-]+)*|python benchmarks/\w+\.py[^;&|]*",
    "serves until it is stopped, and has a test of its own": r"barrierlab ui",
}
LANGUAGES = {"sh", "python", "text", "yaml", "toml", "json", "csv", "bibtex"}


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def commands(block):
    """The commands of a shell block, each with its continued lines or its here-document."""
    pattern = r"^(?:[^\n]*<<-? ?'?(\w+)'?\n.*?^\1$|(?:[^\n]*\\\n)*[^\n]+)"
    for match in re.finditer(pattern, block, re.MULTILINE | re.DOTALL):
        text = match[0] if match[1] else re.sub(r"(^|\s+)#[^'\"]*$", "", match[0])
        if text.strip():
            yield text if match[1] else text.replace("\\\n", " ").strip()


def is_left_out(command):
    parts = [command] if command.startswith("git ") else command.split(" && ")
    return all(any(re.fullmatch(rule, part) for rule in NOT_RUN.values()) for part in parts)


class Reader:
    """Follows one page."""

    def __init__(self, monkeypatch, stack, tracked=False):
        self.monkeypatch, self.stack, self.tracked = monkeypatch, stack, tracked
        self.module = types.ModuleType("manual_page")
        monkeypatch.setitem(sys.modules, self.module.__name__, self.module)

    def follow(self, page):
        for block in (token for token in tokens(page) if token.type == "fence"):
            place = f"{page.name}:{block.map[0] + 1}"
            assert block.info in LANGUAGES, f"{place}: mark the block sh, python or text"
            if saved := re.match(r"# file: (\S+)\n", block.content):
                Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(saved[1]).write_text(block.content, encoding="utf-8")
            elif block.info == "python":
                source = "\n" * (block.map[0] + 1) + block.content
                exec(compile(source, page, "exec"), vars(self.module))
            elif block.info == "sh":
                for command in commands(block.content):
                    assert self.run(command) == 0, f"{place}: {command}"

    def run(self, command):
        if local := re.fullmatch(r"pip install (?:-e )?([\w./-]*/[\w-]+)", command):
            package = next(each for each in (Path(local[1]), ROOT / local[1]) if each.is_dir())
            self.stack.enter_context(installed(package, Path(".site", package.name)))
            return 0
        if is_left_out(command):
            return 0
        if ours := re.fullmatch(r"(?:(.*) \| )?barrierlab (.*?)(?: > (\S+))?", command):
            return self.barrierlab(*ours.groups())
        assert not re.search(r"(^|[;&|(] *)(barrierlab|pip|uv|git|make|cd) ", command), (
            f"give this a line of its own, or a ```text block: {command}"
        )
        return self.bash(command).returncode

    def barrierlab(self, source, line, target):
        # bash splits the words, so that a missing quote fails here as it would for a reader.
        split = self.bash(f"printf '%s\\0' {line}", stdout=subprocess.PIPE, check=True)
        arguments = split.stdout.decode().split("\0")[:-1]
        assert arguments == shlex.split(line), f"the shell would expand or redirect: {line}"
        if arguments[0] in ("run", "threshold", "design") and "--help" not in arguments:
            small = {} if self.tracked else {"tracking.enabled": "false"}
            if not any(word.startswith(("workers=", "executor=")) for word in arguments):
                small["workers"] = 1
            arguments += [f"{key}={value}" for key, value in small.items()]
        with contextlib.ExitStack() as stack:
            if source:
                piped = self.bash(source, stdout=subprocess.PIPE, check=True).stdout
                self.monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
            if target:
                file = stack.enter_context(Path(target).open("w", encoding="utf-8"))
                stack.enter_context(contextlib.redirect_stdout(file))
            elif arguments[0] == "design":
                return self.design(arguments)
            return main(arguments)

    def design(self, arguments):
        with contextlib.redirect_stdout(io.StringIO()) as report:
            status = main(arguments)
        print(report.getvalue())
        fell_short = re.search(r"^Target \S+: NOT MET\.", report.getvalue(), re.MULTILINE)
        return int(status != 1) if fell_short else status

    def bash(self, command, **options):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        line = ["bash", "-e", "-o", "pipefail", "-c", command]
        return subprocess.run(line, env=os.environ | {"PATH": path}, timeout=PATIENCE, **options)


@contextlib.contextmanager
def reading(tmp_path, monkeypatch):
    def cut(declaration, option, smaller):
        """Limits shrink after they are checked, for commands and for Python alike."""
        check = declaration.__post_init__

        def check_and_cut(self):
            check(self)
            object.__setattr__(self, option, smaller(getattr(self, option)))

        monkeypatch.setattr(declaration, "__post_init__", check_and_cut)

    cut(bl.Stop, "frames", lambda frames: min(frames or FRAMES, FRAMES))
    cut(Goal, "seconds", lambda seconds: None)
    cut(Goal, "effort", lambda effort: EFFORT)
    cut(Scan, "values", lambda values: values and values[:: max(1, len(values) - 1)])
    cut(Plot, "bounds", lambda kinds: kinds and kinds[-1:])
    monkeypatch.setattr("barrierlab.reporting.figures.bounds._SEGMENTS", 1)
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **__: Path(file).touch())
    monkeypatch.setitem(matplotlib.rcParams, "backend", "agg")
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    with contextlib.ExitStack() as stack:
        yield Reader(monkeypatch, stack)
