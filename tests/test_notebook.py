"""The example notebooks run in a real Jupyter kernel."""

import pytest

import barrierlab as bl
from installing import ROOT, installed
from waiting import PATIENCE


def executed(name, tmp_path, monkeypatch):
    """The HTML and text that the notebook shows, and its number of pictures."""
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / name, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=PATIENCE, startup_timeout=PATIENCE)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = [
        output.data["text/html"] for output in outputs if "text/html" in output.get("data", ())
    ]
    pages += [output.text for output in outputs if output.output_type == "stream"]
    return pages, sum("image/png" in output.get("data", ()) for output in outputs)


def test_the_example_notebook_shows_progress_tables_and_a_plot(tmp_path, monkeypatch):
    pages, pictures = executed("curves.ipynb", tmp_path, monkeypatch)
    for shown in (
        "██████████ 12/12",
        "<td>Uncoded</td>",
        "threshold 0.0",
        "corrected",
    ):
        assert any(shown in page for page in pages), shown
    assert pictures == 1
    assert (tmp_path / "outputs/curves/results.csv").exists()


def test_the_tutorial_reaches_its_verdicts_a_figure_and_a_package(tmp_path, monkeypatch):
    pages, pictures = executed("tutorial.ipynb", tmp_path, monkeypatch)
    for shown in (
        "joint_spa (the second) is better",
        "no_convergence",
        "SingleFlipping (the second) is better",
        "mean_changes",
    ):
        assert any(shown in page for page in pages), shown
    assert pictures == 2
    assert (tmp_path / "paper/plot.tex").exists()
    with installed(tmp_path / "my_plugin", tmp_path / "site"):
        assert bl.make_decoder("symbol_flipping", weight=4).weight == 4
