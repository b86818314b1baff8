import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import groovebench
from groovebench.experiment.experiment import standard_experiment
from groovebench.experiment.render import make_patterns
from groovebench.tracks.params import load_changes, load_params
from tests.helpers import edit_yaml

TEMPI = {scale: 100 * 2 ** (scale / 13) for scale in range(-13, 14)}


def planned(track, **options):
    """With the package's settings and kits, and few training excerpts."""
    params = Path("small.yaml")
    params.write_text(f"{track}: {{patterns: {{train: 48, validation: 8}}}}")
    experiment = standard_experiment(track, work=Path("work"), params=params, **options)
    make_patterns(experiment)
    return experiment


@pytest.mark.parametrize("split", ["train", "validation", "test"])
def test_the_clips_are_those_of_unseen_at_absolute_tempi(split):
    octaves, unseen = planned("octaves"), planned("unseen")
    assert octaves.material.folds().table.equals(unseen.material.folds().table)
    for clip, played in zip(octaves.clips(split), unseen.clips(split), strict=True):
        info, bpm = clip.info(), TEMPI[clip.scale]
        assert info.clip == played.info().clip
        assert info.bpm == round(bpm, 3)
        assert np.diff(info.beats.times) == pytest.approx(60 / bpm, abs=2e-4)
        in_beats = played.notes()["start"] * played.info().bpm
        assert clip.notes()["start"] * bpm == pytest.approx(in_beats, rel=1e-4)


def test_it_differs_from_unseen_only_in_who_runs_and_in_the_decoder():
    octaves, unseen = (load_params().section(name) for name in ("octaves", "unseen"))
    differing = {"models", "seeds", "once", "decoding"}
    assert octaves.model_dump(exclude=differing) == unseen.model_dump(exclude=differing)


def test_a_file_of_changes_leaves_all_other_settings_as_they_are():
    path = Path("changes.yaml")
    path.write_text("octaves:\n  training: {batch_size: 4}\n")
    wanted = load_params().section("octaves").model_dump()
    wanted["training"]["batch_size"] = 4
    assert load_changes(path, "octaves").section("octaves").model_dump() == wanted
    with pytest.raises(groovebench.GroovebenchError, match="this is a run of unseen"):
        load_changes(path, "unseen")
    path.write_text("octaves:\n  training: {batchsize: 4}\n")
    with pytest.raises(groovebench.GroovebenchError, match="Did you mean 'batch_size'"):
        load_changes(path, "octaves")


def test_settings_from_before_the_track_still_load(tiny_params):
    edit_yaml(tiny_params, lambda document: document.pop("octaves"))
    assert load_params(tiny_params).section("octaves") == load_params().section("octaves")


@pytest.mark.parametrize("track", ["unseen", "octaves"])
def test_a_quick_run_tests_on_some_of_the_full_runs_clips(track):
    full, quick = planned(track), planned(track, quick=True)
    for split in full.test_splits:
        every, some = (
            {(i.clip, i.content) for i in (clip.info() for clip in run.clips(split))}
            for run in (full, quick)
        )
        assert some
        assert some < every
    assert not any(kit.font.entry.optional for kit in quick.material.kits("test"))


def test_the_stages_train_at_100_bpm_and_report_by_bpm(cli, tiny_params):
    cli("stage", "patterns", "octaves")
    for split in ("train", "validation", "test"):
        cli("stage", "render", "octaves", split, "--jobs=1")
    for stage in ("train", "evaluate"):
        cli("stage", stage, "octaves", "--jobs=1")
    cli("stage", "report", "octaves")
    assert list(pd.read_csv("results/octaves/by_bpm.csv")["bpm"]) == [50, 100, 200]
    assert Path("results/octaves/f1_by_bpm.png").exists()
    # The published entries stand beside it, with another list of clips.
    (record,) = Path("results/records/octaves").glob("*.json")
    fingerprint = json.loads(record.read_text())["fingerprint"]
    board = groovebench.leaderboard("results").query(
        f"track == 'octaves' & fingerprint == '{fingerprint}'"
    )
    assert board[["model", "division", "folds"]].to_numpy().tolist() == [["noinv", "one_tempo", 2]]
    train = groovebench.open_dataset("octaves", split="train", params=tiny_params, jobs=1)
    assert {item["bpm"] for item in train if item["scale"] == 0} == {100}
