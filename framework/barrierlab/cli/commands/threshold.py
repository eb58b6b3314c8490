"""Find the largest noise level that meets a target BLER, with an interval, at each scanned point.

It says so when the target cannot be met, or is crossed more than once. The limits under stop apply
to each noise level that is tried. Sweeps, out and tracking work as they do for run.

    barrierlab threshold search.key=channel.q search.bler=1e-3 sampler=stratified
    barrierlab threshold code=hamming channel=bsc search.key=channel.p search.bler=0.01
    barrierlab threshold experiment=allerton_fig6
"""

from barrierlab.cli.campaign import run_campaign
from barrierlab.experiments.building import PARTS
from barrierlab.experiments.thresholds.search import SearchSettings

Keys = SearchSettings
USES = PARTS


def main(arguments: list[str]) -> int:
    """Run the searches that the arguments describe."""
    return run_campaign("threshold", arguments, Keys)
