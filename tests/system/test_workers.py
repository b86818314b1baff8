import os

import pytest

from groovebench.system.workers import chosen_threads, share_the_cores


@pytest.mark.parametrize(
    ("given", "policy", "threads"),
    [
        ({}, "PASSIVE", 1),
        ({"OMP_WAIT_POLICY": "ACTIVE", "OMP_NUM_THREADS": "4,2"}, "ACTIVE", 4),
        ({"GOMP_SPINCOUNT": "9", "OMP_NUM_THREADS": ""}, None, 1),
    ],
)
def test_threads_sleep_when_idle_unless_the_user_chooses(monkeypatch, given, policy, threads):
    monkeypatch.setattr(os, "environ", given)
    share_the_cores()
    assert (os.environ.get("OMP_WAIT_POLICY"), chosen_threads()) == (policy, threads)
