"""The commands that read folders of results."""

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.commands import Writing, print_written
from barrierlab.cli.config.composition import compose
from barrierlab.cli.main import one_folder
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.comparisons.comparison import compared, write_comparison
from barrierlab.experiments.explaining.explain import Scope, explaining_into
from barrierlab.experiments.folders import saved_folder
from barrierlab.experiments.replay import replay
from barrierlab.experiments.reproducing.reproduce import reproduce
from barrierlab.experiments.results import gathered, require_by_errors, write_plot
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.table import summary
from barrierlab.reporting.tracking import Tracking, serve_tracking
from barrierlab.writing import output_folder


@dataclass(frozen=True, kw_only=True)
class PlotCommand(Writing, Plot):
    """Draw the results saved in one folder or several, as plot.png and plot.pdf.

    Curves have their 95% intervals, and a point with no error is drawn as its upper limit. The
    tables are written again too.

        barrierlab plot fig5
        barrierlab plot fig5 overlay=published.csv map_errors=true
        barrierlab plot fig5 'bounds=[converse,rcu]' 'hide=[two_step]'
        barrierlab plot ours theirs out=comparison
        barrierlab plot fig2 by_errors=true
        barrierlab plot fig5 y=mean_iterations panels=decoder
        barrierlab plot fig5 size=column latex=true out=paper
        barrierlab plot grid x=channel.p y=channel.q

    Attributes:
        out: The folder to write into. By default the first one named.
    """

    out: Path | None = None

    def main(self, folders: list[str]) -> None:
        require_by_errors(self)
        points = gathered(folders)
        out = self.out or saved_folder(folders[0])
        files = write_plot(self, points, out, sources=folders, overwrite=self.overwrite)
        print(summary(points))
        print_written(files, out)


@dataclass(frozen=True, kw_only=True)
class CompareCommand(Writing):
    """Test which of the decoders or codes saved in some folders is better, and write pairs.csv.

    Each pair is compared at its common points, by a paired test if both decoded the same frames.
    Two curves also get their coding gain, in gains.csv. Nothing is simulated; to simulate only
    until the answer is known, give `run` the key stop.within.

        barrierlab compare ours theirs
        barrierlab compare fig5 bler=1e-3 out=verdict

    Attributes:
        bler: The BLER at which two curves' noise levels are compared. By default the lowest power
            of ten that both cross.
        out: The folder to write into. By default the first one named.
    """

    bler: float | None = None
    out: Path | None = None

    def main(self, folders: list[str]) -> None:
        """Print the comparison, even of a folder that a run is writing, and save its tables."""
        found, inputs = compared(folders, self.bler)
        print(found)
        out = self.out or saved_folder(folders[0])
        with output_folder(out, inputs=inputs, overwrite=self.overwrite) as folder:
            files = write_comparison(found, folder)
        print_written(files, out)


@dataclass(frozen=True, kw_only=True)
class ExplainCommand(Writing, Scope):
    """Classify a run's failures, find recurring trapping and stopping sets, and trace a frame.

    Shares are of the BLER, under every sampler. The tables and the pictures go to DIR/explain.
    Positions, points and frames count from 0.

        barrierlab explain floor
        barrierlab explain floor point=2 show=12
        barrierlab explain floor point=2 frame=3

    Attributes:
        show: How many classes and sets to list and to draw.
        frame: A failure to trace in full. Frame k fails on set k. By default 0, in brief.
        out: The folder to write into. By default DIR/explain.
    """

    show: int = 6
    frame: int | None = None
    out: Path | None = None

    def validate(self) -> None:
        super().validate()
        self.require_range("show", 0)
        self.require_range("frame", 0)

    def main(self, folder: Path) -> None:
        out = self.out or folder / "explain"
        with explaining_into(out, folder, self, self.overwrite) as (found, _):
            print(found.report(self.show, self.frame))
            files = found._write(out, self.show, self.frame)
        print_written(files, out)


@dataclass(frozen=True, kw_only=True)
class ReplayCommand(Plugin):
    """Decode the failed frames that a run saved again, and show where their errors lie.

    Each point keeps up to 100 failed frames. By default the decoder is the one that failed. The
    code and the channel are the run's own; positions count from 0.

        barrierlab replay fig5
        barrierlab replay fig5 decoder=joint_osd
        barrierlab replay fig5 decoder.iterations=200 show=10

    Attributes:
        show: How many frames to list for each code, those with the fewest errors first.
    """

    show: int = 5

    USES = ("decoder", "assume")

    def validate(self) -> None:
        self.require_range("show", 0)

    @staticmethod
    def main(arguments: list[str]) -> None:
        """Replay a folder. All keys but `show` change its points' own configs."""
        composition = compose(arguments, ReplayCommand, takes_names=True)
        folder, (flat,) = one_folder(composition.line.names), composition.configs.values()
        typed = composition.line.typed
        options = composition.resolved(
            {key: flat[key] for key in flat if key in typed or re.match(r"\w*decoder|assume", key)}
        )
        keys = composition.setup.build(options, ReplayCommand).keys
        options = {
            key: value for key, value in options.items() if key != "show" and value is not None
        }
        composition.print_if_asked([vars(keys)])
        found = replay(folder, options=options)
        has_failures = found.points or found.unsaved
        print(found.report(keys.show) if has_failures else f"No frame failed in {folder}.")


@dataclass(frozen=True, kw_only=True)
class ReproduceCommand(Plugin):
    """Run a folder's points again from the folder alone, and exit with 0 if the counts agree.

    It also checks the folder's tables against its counts, and names each version and file that
    differs. Only installed plugins run, no file outside the folder is read, and nothing is written.

        barrierlab reproduce fig5
        barrierlab reproduce fig5 frames=1000

    Attributes:
        frames: For a quick check: run each point only to its first saved record with so many
            frames. By default all frames are run.
        workers: Processes. By default all cores.
    """

    frames: int | None = None
    workers: int | None = None

    def main(self, folder: Path) -> int:
        found = reproduce(folder, frames=self.frames, workers=self.workers)
        print(found)
        return 0 if found.agrees else 1


@dataclass(frozen=True, kw_only=True)
class UiCommand(Plugin):
    """Serve the MLflow pages on 127.0.0.1, and print a link that opens on a folder's curves.

    With no folder, it opens on the latest command's. If tracking.uri is a server, only the link is
    printed. Ctrl-C stops serving.

        barrierlab ui
        barrierlab ui outputs/NAME
        barrierlab ui tracking.uri=sqlite:///elsewhere/mlflow.db port=5050

    Attributes:
        out: The folder whose curves the link opens on. It may be named without out=.
        port: By default 5000, or a free port if that one is taken.
    """

    out: Path | None = None
    port: int | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        self.require_range("port", 1, 65535)

    def main(self, folders: list[str]) -> None:
        names = [*folders, str(self.out)] if self.out else folders
        out = one_folder(names) if names else None
        if sys.stderr.isatty():
            print("Starting MLflow ...", file=sys.stderr, flush=True)
        with serve_tracking(out, tracking=self.tracking, port=self.port) as pages:
            if not pages.is_serving:
                print(pages.link)
                return
            print(f"Open {pages.link}\nCtrl-C stops the server.", flush=True)
            pages.wait()
