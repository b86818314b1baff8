"""The tasks on a Dask worker with several threads do not disturb each other, or the worker."""

import ctypes
import os
import signal
import time

import numpy as np
import pytest
from distributed import LocalCluster

from groovebench import GroovebenchError
from groovebench.evaluation.tracker_predictions import track_audio
from groovebench.system.workers import Workers

CLIPS = [("waltz", np.ones(30_000, np.float32))]


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield cluster


@pytest.fixture
def workers(cluster):
    before = cluster.workers[0].pid
    yield Workers(scheduler=cluster.scheduler_address)
    assert cluster.workers[0].pid == before


def test_a_tracker_is_not_charged_for_the_task_beside_it(workers, tmp_path):
    def idle(audio, sample_rate):
        (tmp_path / "began").touch()
        while not (tmp_path / "ended").exists():
            time.sleep(0.05)
        return [0.25]

    def busy(audio, sample_rate):
        while not (tmp_path / "began").exists():
            time.sleep(0.05)
        end = time.thread_time() + 0.5
        while time.thread_time() < end:
            pass
        (tmp_path / "ended").touch()
        return [0.75]

    tasks = [("mine", tracker, CLIPS, (3,), 60) for tracker in (idle, busy)]
    costs = {row.downbeats[0][0]: row.seconds[0] for row in workers.run(track_audio, tasks)}
    assert costs[0.25] < costs[0.75] / 2


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (lambda: time.sleep(600), "gave no answer in 2 s"),
        (lambda: sum(range(10**15)), "gave no answer in 2 s"),  # holds the GIL, hears no signal
        (lambda: ctypes.string_at(0), "was tracking when its process died"),
    ],
)
def test_a_tracker_that_hangs_or_crashes_is_named_and_tried_once(workers, tmp_path, fault, told):
    def tracker(audio, sample_rate):
        with (tmp_path / "calls").open("a") as calls:
            calls.write("called\n")
        fault()

    with pytest.raises(GroovebenchError, match=f"^On clip waltz: mine {told}"):
        list(workers.run(track_audio, [("mine", tracker, CLIPS, (3,), 2)]))
    assert (tmp_path / "calls").read_text() == "called\n"


def test_a_task_whose_process_is_ended_gets_one_more_try(workers, tmp_path):
    def ended_once():
        if not (tmp_path / "tried").exists():
            (tmp_path / "tried").touch()
            signal.raise_signal(signal.SIGTERM)
        return "done"

    assert list(workers.run(ended_once, [()])) == ["done"]
    with pytest.raises(GroovebenchError, match="died twice"):
        list(workers.run(os._exit, [(1,)]))
