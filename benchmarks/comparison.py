"""Draws the README's comparison of five systems: against q, and against p.

Run `python benchmarks/comparison.py FOLDER`. The counts go in that folder, and a second run
continues them. The picture is FOLDER/comparison.png.
"""

import subprocess
import sys
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.figure import Figure

import barrierlab as bl

PANELS = {
    "p = 1e-5": [],
    "q = 0.005": [
        *("channel.q=0.005", "scan.key=channel.p"),
        "scan.values=[1e-12,1e-9,1e-7,1e-5,1e-4,1e-3]",
    ],
}


def main() -> None:
    """Measure both panels, and draw them side by side over one legend."""
    folder, figure = Path(sys.argv[1]), Figure(figsize=(11, 6.2), layout="constrained")
    panels = figure.subplots(1, 2)
    entries: dict[str, Artist] = {}
    for axes, name, (title, keys) in zip(panels, "qp", PANELS.items(), strict=True):
        command = [sys.executable, "-m", "barrierlab.cli", "run", "experiment=comparison", *keys]
        subprocess.run([*command, f"out={folder / name}", "tracking.enabled=false"], check=True)
        bl.plot(folder / name, ax=axes, title=f"n = 192, {title}").get_legend().remove()
        axes.set_xlabel(
            f"{name}, the probability of {'an up' if name == 'q' else 'a down'}ward error"
        )
        entries |= {
            label: line for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
    figure.legend(
        [*entries.values()], [*entries], loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(folder / "comparison.png", dpi=110)


if __name__ == "__main__":
    main()
