"""Real DVC on a copy of the checkout: each edit redoes the work that it affects, and no other."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import yaml

from tests.helpers import ROOT, edit_yaml, run, stamps, write_tiny_params

MY_NET = """
import torch
from sizes import TAPS

class MyNet(torch.nn.Conv1d):
    def __init__(self):
        super().__init__(64, 1, TAPS, padding=TAPS // 2)
"""
WORK = {
    "shards": "data/*/shards/*.npy",
    "training": "dvc/models/*/state.safetensors",
    "scores": "dvc/scores/*/*.parquet",
}


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def git(*words):
    return run("git", *words).stdout


def stored():
    return {kind: stamps(Path("work/paper").glob(pattern)) for kind, pattern in WORK.items()}


def redone(*command):
    """The stages that DVC ran after `inputs`, the folders whose work was redone, and stderr."""
    before, done = stored(), run("dvc", *command or ["repro"])
    work = {
        kind: {
            path.parts[4 if "dvc" in path.parts else 3][:5]
            for path, stamp in now.items()
            if before[kind].get(path) != stamp
        }
        for kind, now in stored().items()
    }
    stages = re.findall(r"Running stage '(\w+)", done.stdout)[1:]
    return (
        list(dict.fromkeys(stages)),
        {kind: folders for kind, folders in work.items() if folders},
        done.stderr,
    )


def copy_the_checkout():
    shutil.copytree(ROOT / "groovebench", "groovebench")
    for name in (
        *("dvc.yaml", "soundfonts.yaml", "pipelines/by_model.json", "docs/results.md"),
        *(".gitignore", ".dvcignore", ".dvc/config", ".dvc/.gitignore"),
    ):
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, name)
    Path("my_net.py").write_text(MY_NET)
    Path("sizes.py").write_text("TAPS = 5\n")
    models = {"models": ["noinv", "my_net.py:MyNet"]}
    edit_yaml(write_tiny_params(Path("params.yaml")), lambda params: params["paper"].update(models))
    git("init")
    git("config", "user.name", "test")
    git("config", "user.email", "test@example.org")


def test_dvc_gives_the_results_of_the_code_in_front_of_it(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    copy_the_checkout()
    both, splits = {"noinv", "mynet"}, {"train", "valid", "test"}
    assert redone()[1] == {"shards": splits, "training": both, "scores": both}
    metrics = json.loads(Path("results/paper/metrics.json").read_text())
    assert {"test", "worst_scale_f1", "tempo_gap"} <= set(metrics["MyNet"])
    assert set(pd.read_csv("results/paper/summary.csv")["model"]) == {"noinv", "MyNet"}

    edit("groovebench/training/targets.py", "\nNO_BEAT", "\n# A comment.\nNO_BEAT")
    edit("groovebench/dataset/features.py", "Silence is 0.", "Silence is zero.")
    edit("groovebench/training/loop.py", "Normalise its layers", "Add a norm")
    edit("groovebench/training/loop.py", "_REDUCTION = ", "_REDUCTION: float = ")
    edit("my_net.py", "import torch", "import torch  # another")
    edit("docs/results.md", "the", "a")
    edit("groovebench/decoding/follower.py", "STEPS = 2", "STEPS = 4")
    assert redone()[:2] == ([], {})

    edit("groovebench/evaluation/metrics.py", "_CONTINUITY = 0.175", "_CONTINUITY = 0.3")
    assert redone()[:2] == (["report"], {})

    edit("groovebench/networks/paper.py", "2**depth", "3**depth")
    stages, work, said = redone("repro", "evaluate")
    assert (stages, work) == (["train", "evaluate"], {"training": {"noinv"}, "scores": {"noinv"}})
    assert "Training noinv-0 again, because the network changed." in said

    # The size of the renderer's chunks changes none of its bytes.
    edit("groovebench/dataset/features.py", "_CHUNK = 128", "_CHUNK = 64")
    edit("groovebench/decoding/states.py", "octave: float = 40", "octave: float = 30")
    _, work, said = redone()
    assert work == {"shards": splits, "scores": both}
    assert "Rendering test again, because the renderer changed." in said

    git("add", ".")
    git("commit", "--message", "Start")
    mine = Path("work/paper/models/mine-0/model.safetensors")
    mine.parent.mkdir(parents=True)
    weights = Path("work/paper/dvc/models/noinv-0/model.safetensors")
    committed = weights.read_bytes()
    mine.write_text("weights that are in no lock")
    edit("groovebench/training/targets.py", "WEIGHT = 1 / 3", "WEIGHT = 1 / 30")
    change = ["-S", "paper.decoding.sigmas=[3]"]
    assert redone("exp", "run", "--name", "loss", *change)[1] == {"training": both, "scores": both}
    assert mine.read_text() == "weights that are in no lock"
    assert "MyNet.worst_scale_f1" in run("dvc", "exp", "show", "--csv").stdout
    assert "MyNet.test" in run("dvc", "metrics", "diff", "--all").stdout
    plot = json.loads(
        run("dvc", "plots", "show", "--show-vega", "results/paper/by_scale.csv").stdout
    )
    assert {row[plot["encoding"]["color"]["field"]] for row in plot["data"]["values"]} == set(
        metrics
    )

    # Weights come back from DVC's cache, and from a remote.
    tried = weights.read_bytes()
    git("reset", "--hard")
    run("dvc", "checkout")
    assert weights.read_bytes() == committed != tried
    run("dvc", "exp", "apply", "loss")
    assert weights.read_bytes() == tried
    run("dvc", "remote", "add", "--local", "--default", "store", Path.cwd() / "work/remote")
    run("dvc", "push")
    for folder in (".dvc/cache", "work/paper/dvc"):
        shutil.rmtree(folder)
    run("dvc", "pull")
    assert weights.read_bytes() == tried
    assert Path("work/paper/dvc/scores/noinv-0/test.parquet").exists()
    assert mine.read_text() == "weights that are in no lock"

    edit("groovebench/tracks/paper.py", "REPEATS = 4", "REPEATS = 3")
    run("dvc", "exp", "run", "--queue", "--name", "queued", "patterns")
    git("checkout", "groovebench/tracks/paper.py")
    run("dvc", "exp", "run", "--run-all")
    queued, at_head = (
        yaml.safe_load(git("show", f"{commit}:dvc.lock"))["stages"]["patterns"]["outs"][0]["md5"]
        for commit in (
            git("for-each-ref", "--format=%(objectname)", "refs/exps/*/*/queued").strip(),
            "HEAD",
        )
    )
    assert queued != at_head
