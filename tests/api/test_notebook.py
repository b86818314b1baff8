import nbformat
from nbclient import NotebookClient

from tests.helpers import ROOT


def test_the_notebook_runs_in_a_kernel(tiny_params):
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", 4)
    for cell in notebook.cells:
        small = f"quick=True, params={str(tiny_params)!r}, jobs=2)"
        cell.source = cell.source.replace("quick=True)", small)
    NotebookClient(notebook, timeout=900, kernel_name="python3").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("Warning" in output.get("text", "") for output in outputs)
    board = outputs[-1]["data"]["text/plain"]
    assert all(word in board for word in ("MyNet", "quick run"))
