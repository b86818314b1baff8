from functools import partial

import nbformat
import pytest
from nbclient import NotebookClient

from groovebench.code.live import LiveSpec
from tests.helpers import ROOT

CELL = """
import torch
WIDTH = 3
GAINS = torch.ones(3)

def squash(x):
    return [item.tanh() for item in [x]][0] * GAINS.sum()

class Net(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.conv = torch.nn.Conv1d(64, WIDTH, 1)

    def forward(self, x):
        return squash(self.conv(x)) + 1
"""


def identity(text, wrap=lambda net: net):
    names = {"__name__": "__main__"}
    exec(text, names)
    return LiveSpec.of(wrap(names["Net"]), "Net").identity


@pytest.mark.parametrize(
    ("old", "new"),
    [("+ 1", "+ 2"), ("WIDTH = 3", "WIDTH = 4"), ("tanh", "relu"), ("ones", "zeros")],
)
def test_an_edit_to_a_cell_or_to_what_it_uses_gives_a_new_identity(old, new):
    assert identity(CELL.replace(old, new)) != identity(CELL)


def test_running_a_cell_again_keeps_its_identity():
    assert identity("# a comment\nunused = 1" + CELL) == identity(CELL)
    assert len({identity(CELL, lambda net, n=n: partial(net, n)) for n in (1, 1, 2)}) == 2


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
