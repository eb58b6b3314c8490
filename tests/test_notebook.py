"""The example notebook runs in a real Jupyter kernel."""

import pytest

from installing import ROOT


def test_the_example_notebook_shows_progress_tables_and_a_plot(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "curves.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = [
        output.data["text/html"] for output in outputs if "text/html" in output.get("data", ())
    ]
    for shown in (
        '<progress value="12" max="12">',
        "<td>Uncoded</td>",
        "threshold 0.0",
        "corrected",
    ):
        assert any(shown in page for page in pages), shown
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 1
    assert (tmp_path / "outputs/curves/results.csv").exists()
