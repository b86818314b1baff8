"""What counts as a user's code, and when it is run again."""

import pickle
import sys
from pathlib import Path

import pytest

from groovebench import GroovebenchError
from groovebench.code.digest import reached
from groovebench.code.loading import UserSpec, code_of_spec, load_object

NET = '''
import importlib.util, os, sys
import helpers.sizes
from groovebench import TempoInvariantConv1d

sys.path.append("vendor")
import on_added_path
by_name = importlib.import_module("by_" + "name")
by_path = importlib.util.spec_from_file_location("anything", "far/by_path.py")
by_path.loader.exec_module(importlib.util.module_from_spec(by_path))
GAIN = os.environ.get("GAIN")

def width():
    """How wide."""
    import late
    if not helpers.sizes.WIDTH:
        raise ValueError("No width")
    return helpers.sizes.WIDTH, GAIN, TempoInvariantConv1d  # a comment
'''
FILES = {
    "net.py": NET,
    "other.py": "import importlib\nNet = importlib.import_module('by_name')",
    "helpers/__init__.py": "",
    "helpers/sizes.py": "from .deep import *\nWIDTH = DEPTH",
    "helpers/deep.py": "DEPTH = 3",
    "vendor/on_added_path.py": "A = 1",
    "far/by_path.py": "A = 1",
    "by_name.py": "A = 1",
    "late.py": "A = 1",
    "unrelated.py": "A = 1",
}


@pytest.fixture(autouse=True)
def _files(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "path_importer_cache", {})
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("name", "old", "new", "counts"),
    [
        ("net.py", "a comment", "another", False),
        ("net.py", "How wide", "The width", False),
        ("net.py", "No width", "Give a width", False),
        ("net.py", "width():", "width() -> tuple:", False),
        ("net.py", "\n", "\r\n\r\n", False),
        ("unrelated.py", "1", "2", False),
        ("net.py", "if not", "if", True),
        ("helpers/sizes.py", "= DEPTH", "= 2 * DEPTH", True),
        ("helpers/deep.py", "3", "4", True),
        ("vendor/on_added_path.py", "1", "2", True),
        ("by_name.py", "1", "2", True),
        ("far/by_path.py", "1", "2", True),
        ("late.py", "1", "2", True),
    ],
)
def test_a_file_counts_with_every_module_of_the_users_that_it_loads(name, old, new, counts):
    before = code_of_spec("net.py:width").digest
    Path(name).write_bytes(Path(name).read_text().replace(old, new).encode())
    assert (code_of_spec("net.py:width").digest != before) == counts


def test_a_module_that_two_entries_load_counts_for_both():
    for spec in ("net.py:width", "other.py:Net"):
        assert Path("by_name.py").resolve() in code_of_spec(spec).starts


def test_what_it_uses_of_groovebench_counts_too():
    found = {name for _, name in reached(*code_of_spec("net.py:width").starts)}
    assert "scaling_tensor" in found
    assert "joint_loss" not in found


def test_the_digest_is_the_same_in_another_folder():
    for folder in ("a", "b"):
        Path(folder).mkdir()
        Path(folder, "net.py").write_text("Net = 1")
    assert code_of_spec("a/net.py:Net").digest == code_of_spec("b/net.py:Net").digest


def test_a_file_runs_once_in_a_command_and_again_in_the_next(monkeypatch):
    spec = UserSpec.named("net.py:width")
    assert load_object(spec)()[:2] == (3, None)
    monkeypatch.setenv("GAIN", "7")
    Path("helpers/deep.py").write_text("DEPTH = 4")
    assert load_object(spec)()[:2] == (3, None)
    assert load_object(UserSpec.named("net.py:width"))()[:2] == (4, "7")


def test_a_process_that_finds_other_code_than_the_first_one_did_refuses_it():
    spec = UserSpec.named("net.py:width")
    load_object(spec)
    sent = pickle.loads(pickle.dumps(spec))
    sent.command = "as if no process had run it"
    Path("by_name.py").write_text("A = 2")
    with pytest.raises(GroovebenchError, match="edited meanwhile"):
        load_object(sent)
