"""A step's key holds all the code that the step runs, and little else."""

import ast
import json
import re
import shutil
import sys
from inspect import CO_OPTIMIZED
from pathlib import Path

import pytest

from groovebench.code.digest import Code, is_plumbing, reached
from groovebench.store.key import Key
from groovebench.system.paths import PACKAGE
from groovebench.system.workers import Workers
from groovebench.tracks.params import changed, load_params
from tests.helpers import ROOT, edit_yaml, run


def names_in(key):
    """The definitions that a key covers, as (file, name)."""
    codes = [value for value in key.inputs.values() if isinstance(value, Code)]
    return reached(*(start for code in codes for start in code.starts))


@pytest.fixture
def steps(cli, tiny_params, monkeypatch):
    """Run the stages. Return each task's function, its key, and what it ran of the package."""
    listed = {"models": ["inv", "inv_plus"], "trackers": ["first_onset"], "scales": 1}
    edit_yaml(tiny_params, lambda params: params["paper"].update(listed))
    found = []

    def watched(self, function, tasks, **options):
        for task in tasks:
            ran = set()
            sys.setprofile(lambda frame, event, _, ran=ran: ran.add(frame.f_code))
            try:
                result = function(*task)
            finally:
                sys.setprofile(None)
            key = next(k for item in task if isinstance(k := getattr(item, "key", item), Key))
            found.append((function, key, ran))
            yield result

    monkeypatch.setattr(Workers, "run", watched)
    monkeypatch.setattr(Key, "require_same_code", lambda key: None)
    cli("stage", "patterns", "paper")
    for split in ("train", "validation", "test"):
        cli("stage", "render", "paper", split)
    for stage in ("train", "evaluate"):
        cli("stage", stage, "paper")
    return found


def test_a_key_holds_every_function_that_its_step_runs_and_no_message(steps):
    assert len({function for function, _, _ in steps}) == 4
    missed, sentences = set(), set()
    for function, key, ran in steps:
        covered = names_in(key)
        for code in ran:
            path, name = Path(code.co_filename), code.co_qualname.partition(".")[0]
            is_ours = (
                path.is_relative_to(PACKAGE) and code.co_flags & CO_OPTIMIZED and name[0] != "<"
            )
            is_counted = (path, name) in covered or name == function.__name__
            if is_ours and not is_counted and not is_plumbing(path, name):
                missed.add(f"{function.__name__} runs {path.name}:{name}")
        for (path, name), texts in covered.items():
            for text in texts:
                for quoted in re.findall(r"['\"]([^'\"\n]*)['\"]", text):
                    if re.search(r"\b[a-z]{2,}( [a-z]{2,}){2}", quoted) and is_string(text, quoted):
                        sentences.add(f"{path.name}:{name}: {quoted}")
    assert not missed | sentences, "\n".join(sorted(missed | sentences))


def is_string(text, quoted):
    try:
        nodes = ast.walk(ast.parse(text))
    except SyntaxError:
        return False
    return any(isinstance(n, ast.Constant) and quoted[:12] in str(n.value) for n in nodes)


@pytest.mark.parametrize(
    ("start", "has", "lacks"),
    [
        ("training.loop:Job", "NO_BEAT_WEIGHT", "compute_features"),
        ("training.loop:Job", "vary_timbre", "Dilated"),
        ("dataset.shards:render_shard", "compute_features", "joint_loss"),
        ("dataset.clips:DrumClip", "render_drums", "render_band"),
        ("networks.paper:Dilated", "ChannelsLastConv1d", "Invariant"),
        ("evaluation.tuning:Tuner", "WINDOW_S", "cmlt"),
        ("api.stages:write_report", "WINDOW_S", "joint_loss"),
    ],
)
def test_a_step_does_not_reach_what_it_does_not_run(start, has, lacks):
    found = {name for _, name in reached(f"groovebench.{start}")}
    assert has in found
    assert lacks not in found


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


def test_a_listed_file_may_have_settings_of_its_own():
    settings = {"epochs_for": {"net.py:Net": 2}, "vary_timbre_for": ["net.py:Net"]}
    budget = changed(load_params().section("paper"), **settings).training_of("Net")
    assert (budget.epochs, budget.vary_timbre) == (2, True)


EDIT_THEN_WORK = """
from inspect import CO_OPTIMIZED
from pathlib import Path
import groovebench
from groovebench.code.digest import Code
from groovebench.system.workers import Workers

path = Path("groovebench/evaluation/metrics.py")
original, code = path.read_text(), Code.at("groovebench.evaluation.metrics:f1")
for old, new, jobs in [("Downbeat", "Bar", 2), ("0.07", "0.05", 3), ("0.07", "0.05", 1)]:
    path.write_text(original.replace(old, new))
    try:
        print(len(list(Workers(jobs).run(Code.require_unchanged, [(code,)] * 2))))
    except groovebench.GroovebenchError:
        print("refused")
"""


def test_no_process_works_under_an_old_key_once_the_code_is_edited(monkeypatch):
    shutil.copytree(ROOT / "groovebench", "groovebench")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    assert run(sys.executable, "-c", EDIT_THEN_WORK).stdout.split() == ["2", "refused", "refused"]
