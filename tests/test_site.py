"""The built manual's search puts first what people look for."""

import json
import shutil
import subprocess
import sys

import pytest

import barrierlab as bl
from installing import ROOT
from waiting import PATIENCE

pytestmark = pytest.mark.slow

FIRST_RESULTS = {
    "write a decoder": "writing-a-plugin/",
    "design a code": "designing-a-code/",
    "barrierlab.sweep": "api/barrierlab/#barrierlab.sweep",
    "bl.simulate": "api/barrierlab/#barrierlab.simulate",
    "barrierlab.algebra.girth": "api/barrierlab.algebra/#barrierlab.algebra.girth",
    "make_code": "api/barrierlab/#barrierlab.make_code",
}


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    """Gives the places that each query finds, best first."""
    pytest.importorskip("mkdocs", reason="`make install-dev` installs the site's builder")
    if not shutil.which("node"):
        pytest.skip("there is no node on PATH to run the site's search")
    site = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", site]
    subprocess.run(build, cwd=ROOT, check=True, timeout=PATIENCE)

    def search(queries):
        command = ["node", ROOT / "tests/site_search.js", site, *queries]
        return json.loads(subprocess.check_output(command, timeout=PATIENCE))

    return search


def test_a_task_or_a_full_name_finds_its_section_first(search):
    for query, places in search(FIRST_RESULTS).items():
        assert places[0].startswith(FIRST_RESULTS[query]), (query, places)


def test_every_public_name_finds_the_reference_first(search):
    for query, places in search(f"barrierlab.{name}" for name in bl.__all__).items():
        assert places and places[0].startswith("api/barrierlab/#"), (query, places)
