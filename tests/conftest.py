"""Fixtures that all tests share."""

import types
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import barrierlab as bl
from waiting import PATIENCE

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def unhurried():
    """What the product does only once some seconds have passed never happens in this process."""
    stopped = types.SimpleNamespace(monotonic=lambda: 1.0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("barrierlab.interrupts.CLEAN_UP_SECONDS", PATIENCE)
        patch.setattr("barrierlab.experiments.progress._LINE_SECONDS", PATIENCE)
        patch.setattr("barrierlab.experiments.campaign._REPORT_SECONDS", PATIENCE)
        for module in ("examining", "point", "sample"):
            patch.setattr(f"barrierlab.experiments.explaining.{module}.time", stopped)
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture
def dask_cluster():
    """Makes a cluster that stays on 127.0.0.1. Dask's defaults listen on all interfaces."""
    distributed = pytest.importorskip("distributed")

    def cluster(workers):
        return distributed.LocalCluster(
            host="127.0.0.1",
            processes=True,
            dashboard_address=None,
            n_workers=workers,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )

    return cluster


@pytest.fixture(scope="session")
def reference():
    """The folder of published matrices and curves, which may not ship with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the published matrices and curves are not in ../shared/reference")
    return folder


@pytest.fixture(scope="session")
def authors_code(reference):
    """The Allerton paper's code of length 192 or 256."""

    def code(n):
        parts = {
            role: bl.make_code("matrix", path=reference / "allerton2024" / f"n{n}_{role}.alist")
            for role in ("indicator", "residual")
        }
        return bl.make_code("composite", **parts)

    return code
