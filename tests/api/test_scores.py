import json
from pathlib import Path

import mir_eval
import numpy as np
import pytest
import torch

import groovebench
from groovebench.sources.music import Beats

TRUE = Beats.steady(100, 12)
FOUND = Beats(TRUE.times + np.where(np.arange(48) > 30, 0.2, 0.03), TRUE.numbers)


def test_files_trackings_and_arrays_give_the_same_scores(cli):
    Path("a.beats").write_text(TRUE.as_text())
    Path("b.beats").write_text(FOUND.as_text())
    printed = json.loads(cli("score", "a.beats", "b.beats", "--json", "--trim=5").out)
    tracking = groovebench.Tracking(FOUND.times, FOUND.numbers, FOUND.downbeats, 100, 4)
    assert groovebench.score(Path("a.beats"), tracking, trim=5) == printed
    bare = groovebench.score(list(TRUE.downbeats[::-1]), torch.tensor(FOUND.downbeats), trim=5)
    assert list(bare) == list(printed)
    assert (bare["f1"], bare["beat_f1"]) == (printed["f1"], None)
    peer = mir_eval.beat.evaluate(TRUE.times, FOUND.times)
    names = ("F-measure", "Correct Metric Level Total", "Any Metric Level Total")
    assert [printed[f"beat_{key}"] for key in ("f1", "cmlt", "amlt")] == [peer[n] for n in names]


@pytest.mark.parametrize("estimate", [[[1, 2]], [1, np.nan], [44_100], object(), "."])
def test_what_is_no_list_of_times_is_refused(estimate):
    with pytest.raises(groovebench.GroovebenchError, match=r"flat list|against files"):
        groovebench.score([1, 2], estimate)
