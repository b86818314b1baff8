"""`bench` and `diagnose` never take a user's code to be unchanged."""

import json
from pathlib import Path

import numpy as np
import pytest

import groovebench
from tests.helpers import contents

pytestmark = pytest.mark.usefixtures("tiny_is_the_standard")

# Both count their work in calls.txt, and fail once that has as many lines as fail.txt says.
COUNTING = """
from pathlib import Path
import numpy as np, torch

SETTING = float(Path("setting.txt").read_text())

def count():
    with open("calls.txt", "a") as file:
        print(file=file)
    assert len(Path("calls.txt").read_text()) < int(Path("fail.txt").read_text())

def track(audio, sample_rate):
    count()
    return np.arange(0, len(audio) / sample_rate, SETTING)

class Net(torch.nn.Conv1d):
    def __init__(self):
        super().__init__(64, 1, 5, padding=2)

    def forward(self, x):
        if self.training and x.shape[::2] == (2, 300):
            count()
        return super().forward(SETTING * x)[:, 0]
"""


@pytest.fixture(autouse=True)
def _files(monkeypatch):
    monkeypatch.setattr("groovebench.api.bench.write_board", lambda *_, **__: None)
    monkeypatch.setattr("groovebench.experiment.trackers._CLIPS_IN_A_TASK", 1)
    Path("mine.py").write_text(COUNTING)


def bench(entry, setting, fail_at=1000, **options):
    """Return how many calls it took, and the F1, or None if the run failed."""
    for name, text in {"setting": setting, "fail": fail_at, "calls": ""}.items():
        Path(f"{name}.txt").write_text(str(text))
    try:
        rows = groovebench.bench(entry, track="paper", params="params.yaml", jobs=1, **options)
        f1 = rows["f1"].item()
    except groovebench.GroovebenchError as error:
        assert "AssertionError" in str(error)  # noqa: PT017
        f1 = None
    return len(Path("calls.txt").read_text()), f1


@pytest.mark.parametrize("entry", ["mine.py:track", "mine.py:Net"])
def test_a_finished_entry_runs_again_and_a_stopped_one_resumes_only_if_it_is_the_same(entry):
    def kept():
        return [contents(Path(folder)) for folder in ("results", "work/paper/scores")]

    calls, f1 = bench(entry, 0.1)
    assert bench(entry, 0.1) == (calls, f1)

    before = kept()
    assert bench(entry, 0.1, fail_at=calls)[1] is None
    assert kept() == before
    fewer, resumed_f1 = bench(entry, 0.1)
    assert (fewer < calls, resumed_f1) == (True, f1)
    assert not list(Path("work/paper/unfinished").iterdir())

    bench(entry, 0.1, fail_at=calls)
    assert bench(entry, 3)[0] == calls
    assert kept() != before

    bench(entry, 3, fail_at=calls)
    Path("mine.py").write_text(f"{COUNTING}\nUNUSED_AT_FIRST = 1")
    assert bench(entry, 3)[0] == calls


def test_a_notebooks_tracker_resumes_only_when_asked_to():
    calls = []

    def track(audio, sample_rate):
        calls.append(1)
        assert len(calls) < int(Path("fail.txt").read_text())
        return np.array([1.0])

    def count(**options):
        calls.clear()
        bench(track, 0, **options)
        return len(calls)

    whole = count()
    count(fail_at=whole)
    assert count() == whole
    count(fail_at=whole)
    assert count(resume=True) < whole


def test_weights_are_replaced_only_by_the_same_entrys_unless_forced():
    def refused(entry, cause):
        before = contents(Path("work"))
        with pytest.raises(groovebench.GroovebenchError, match=f"safetensors is kept.*{cause}"):
            groovebench.bench(entry, track="paper", params="params.yaml", jobs=1)
        assert contents(Path("work")) == before

    bench("mine.py:Net", 1)
    Path("other").mkdir()
    Path("other/mine.py").write_text(COUNTING)
    refused("other/mine.py:Net", "another input")
    [weights] = Path("work/paper/scores").glob("*/model.safetensors")
    weights.write_bytes(weights.read_bytes()[:-4] + bytes(4))
    refused("mine.py:Net", "changed")
    bench("other/mine.py:Net", 2, force=True)
    for listed in Path("work").rglob(".groovebench-written"):
        listed.unlink()  # as an earlier release left them
    bench("other/mine.py:Net", 3)


def test_a_name_keeps_its_weights_in_each_division():
    for all_scales in (False, True):
        for name, text in {"setting": 1, "fail": 1000}.items():
            Path(f"{name}.txt").write_text(str(text))
        groovebench.bench("mine.py:Net", params="params.yaml", jobs=1, all_scales=all_scales)
    runs = Path("work/octaves/models").glob("net-*-0/training.json")
    assert len({json.loads(path.read_text())["history"][0]["train_loss"] for path in runs}) == 2
