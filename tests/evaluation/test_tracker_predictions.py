"""However a tracker fails on a clip, that clip is named and finished work is kept."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from groovebench import GroovebenchError
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.clips import DrumClip
from groovebench.evaluation.tracker_predictions import track_audio
from groovebench.experiment.trackers import predict_with_tracker
from groovebench.system.workers import Workers

CLIPS = [("calm", np.ones(22_050, np.float32)), ("odd", np.ones(44_100, np.float32))]
WATCHED = """
import ctypes, signal, time
from groovebench.system import watchdog

with watchdog.watchdog(1, "died on {{item}}", "hung on {{item}}") as announce:
    announce("calm"), announce(""), announce("odd")
    {}
"""


def never():
    while True:
        try:
            time.sleep(9)
        except Exception:  # as a careless tracker's would
            continue


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        (lambda: {}[1], "KeyError"),
        (sys.exit, "SystemExit"),
        (never, "no answer in 1 s"),
        (lambda: None, "NoneType"),
        (lambda: [1, np.inf], "no NaN"),
        (lambda: [10**400], "no NaN"),
        (lambda: [-3e6, 1], "Return seconds"),
        (lambda: [[1, 1e30]], "no beat numbers"),
        (lambda: np.zeros(200), "groovebench.decode"),
    ],
)
def test_the_clip_is_named(fault, advice):
    def tracker(audio, sample_rate):
        return fault() if len(audio) > sample_rate else [0.5]

    with pytest.raises(GroovebenchError, match=f"On clip odd: mine .*{advice}"):
        track_audio("mine", tracker, CLIPS, (4,), 1)


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("ctypes.string_at(0)", "died on odd\n"),
        ("signal.signal(signal.SIGUSR2, signal.SIG_IGN), time.sleep(600)", "hung on odd\n"),
        ("announce(''), ctypes.string_at(0)", ""),
    ],
)
def test_the_clip_is_named_when_the_process_cannot_say_it(fault, told):
    command = [sys.executable, "-c", WATCHED.format(fault)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode < 0, done.stderr) == (True, told)


def test_finished_clips_are_not_tracked_again(kits, monkeypatch):
    monkeypatch.setattr("groovebench.experiment.trackers._CLIPS_IN_A_TASK", 1)
    Path("calls").mkdir()
    Path("t.py").write_text(
        "import os\n"
        "def track(audio, rate):\n"
        "    call = len(os.listdir('calls')) + 1\n"
        "    os.mkdir(f'calls/{call}')\n"
        "    return [call if call != 3 else 1 / 0]"
    )
    clips = [DrumClip(g.excerpt(g.name, 0, 2), kits["opl3"], 0, "test") for g in demo_grooves()[:3]]
    with pytest.raises(GroovebenchError, match=f"On clip {clips[2].pattern.name}_opl3.*ZeroDiv"):
        predict_with_tracker("t.py:track", clips, (4,), Path("found.parquet"), Workers(1))
    table = predict_with_tracker("t.py:track", clips, (4,), Path("found.parquet"), Workers(1))
    assert np.concatenate(table["downbeats"]).tolist() == [1, 2, 4]


def test_a_timeout_must_be_whole_seconds(cli, monkeypatch):
    monkeypatch.setenv("GROOVEBENCH_CLIP_TIMEOUT", "soon")
    cli("bench", "chance", error="GROOVEBENCH_CLIP_TIMEOUT is 'soon'")
