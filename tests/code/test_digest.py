"""What the digest of a step's code reaches, and what it leaves out."""

import json
from pathlib import Path

import pytest

from groovebench.code import digest as code
from groovebench.code.digest import reached
from groovebench.code.loading import load_object, source_digest
from groovebench.system.paths import PACKAGE
from groovebench.tracks.params import changed, load_params
from tests.helpers import edit_yaml

NET = '''
import helpers.sizes
from groovebench import TempoInvariantConv1d

def width():
    """How wide."""
    if not helpers.sizes.WIDTH:
        raise ValueError("No width")
    return helpers.sizes.WIDTH, TempoInvariantConv1d  # a comment
'''


def names(*starts):
    return {f"{path.stem}.{name}" for path, name in reached(*starts)}


@pytest.fixture
def files():
    texts = {
        "net.py": NET,
        "helpers/__init__.py": "",
        "helpers/sizes.py": "from .deep import *\nWIDTH = DEPTH",
        "helpers/deep.py": "DEPTH = 3",
        "unrelated.py": "A = 1",
    }
    Path("helpers").mkdir()
    for name, text in texts.items():
        Path(name).write_text(text)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("name", "old", "new", "counts"),
    [
        ("net.py", "a comment", "another", False),
        ("net.py", "How wide", "The width", False),
        ("net.py", "No width", "Give a width", False),
        ("net.py", "\n", "\r\n\r\n", False),
        ("unrelated.py", "1", "2", False),
        ("net.py", "if not", "if", True),
        ("helpers/sizes.py", "= DEPTH", "= 2 * DEPTH", True),
        ("helpers/deep.py", "3", "4", True),
    ],
)
def test_a_users_file_counts_with_the_local_files_that_it_imports(name, old, new, counts):
    before = source_digest("net.py:width")
    Path(name).write_bytes(Path(name).read_text().replace(old, new).encode())
    assert (source_digest("net.py:width") != before) == counts


@pytest.mark.usefixtures("files")
def test_an_edited_helper_is_imported_again_and_our_layer_counts_too(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    assert load_object("net.py:width")()[0] == 3
    Path("helpers/deep.py").write_text("DEPTH = 4")
    assert load_object("net.py:width")()[0] == 4
    assert {"scaling.scaling_tensor", "lanes.products"} <= names(Path("net.py"))


def test_work_of_a_session_that_imported_older_code_is_never_reused(monkeypatch):
    path = PACKAGE / "training/targets.py"
    later = code._ours.__wrapped__(path).read("joint_loss")
    monkeypatch.setattr(code, "IMPORTED_AT", path.stat().st_mtime - 1)
    assert code._ours.__wrapped__(path).read("joint_loss") != later


def test_the_digest_is_the_same_in_another_folder():
    for folder in ("a", "b"):
        Path(folder).mkdir()
        Path(folder, "net.py").write_text("Net = 1")
    assert source_digest("a/net.py:Net") == source_digest("b/net.py:Net")


@pytest.mark.parametrize(
    ("start", "has", "lacks"),
    [
        ("training.loop:train", "targets.NO_BEAT_WEIGHT", "features._FLOOR"),
        ("training.loop:train", "timbre._vary", "paper.Dilated"),
        ("training.loop:train", "state.rmsprop", "drums.render_drums"),
        ("dataset.shards:render_shard", "features._FLOOR", "targets.joint_loss"),
        ("dataset.clips:DrumClip", "drums._TAIL", "band.render_band"),
        ("networks.paper:Dilated", "paper._stack", "paper.Invariant"),
        ("evaluation.tuning:tune_decoder", "metrics.WINDOW_S", "metrics.cmlt"),
        ("cli.stage:report", "metrics.WINDOW_S", "loop._epoch"),
    ],
)
def test_a_step_reaches_the_code_that_it_runs(start, has, lacks):
    found = names(f"groovebench.{start}")
    assert has in found
    assert lacks not in found


def test_a_listed_file_may_have_settings_of_its_own():
    own = {"epochs_for": {"net.py:Net": 2}, "vary_timbre_for": ["net.py:Net"]}
    budget = changed(load_params().section("paper"), **own).training_of("Net")
    assert (budget.epochs, budget.vary_timbre) == (2, True)


def test_no_stage_of_the_benchmark_reaches_the_tracker():
    stages = ("patterns", "render", "train", "evaluate", "report")
    found = reached(*(f"groovebench.cli.stage:{stage}" for stage in stages))
    assert not [path for path, _ in found if path.is_relative_to(PACKAGE / "tracking")]


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"learning_rates": [0.1]}, {"train", "evaluate", "report"}),
        ({"vary_timbre_for": ["noinv"]}, {"train", "evaluate", "report"}),
        ({"trackers": ["chance"]}, {"evaluate", "report"}),
        ({"silence_seed": 5}, {"patterns", "render", "evaluate", "report"}),
    ],
)
def test_every_setting_reaches_its_stages(cli, tiny_params, change, stages):
    def inputs():
        cli("stage", "inputs", "paper")
        notes = Path("work/paper/inputs").glob("*/*.json")
        return {path.parent.name: json.loads(path.read_text()) for path in notes}

    before = inputs()
    edit_yaml(tiny_params, lambda params: params["paper"].update(change))
    assert {stage for stage, now in inputs().items() if now != before[stage]} == stages
