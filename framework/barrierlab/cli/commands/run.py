"""Simulate error rates, print a table, write results.csv and a plot, and track them in MLflow.

One job is one curve. With -m, commas sweep a key: a job for each value. Run a command again with
the same out to continue it, or with higher limits to top it up.

    barrierlab run channel.q=0.02
    barrierlab run -m decoder=joint,joint_spa scan.key=channel.q 'scan.values=[0.02,0.04]'
    barrierlab run code=hamming code.m=3 channel=bsc channel.p=0.05
    barrierlab run experiment=allerton_fig5 hydra/launcher=joblib out=fig5
"""

from barrierlab.cli.campaign import run_campaign
from barrierlab.experiments.building import PARTS
from barrierlab.experiments.settings import Settings

Keys = Settings
USES = PARTS


def main(arguments: list[str]) -> int:
    """Run the jobs that the arguments describe."""
    return run_campaign("run", arguments, Keys)
