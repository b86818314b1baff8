import multiprocessing
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch.utils.data import DataLoader

import groovebench
from groovebench import GroovebenchError
from groovebench.dataset.features import compute_features
from groovebench.experiment.experiment import standard_experiment
from groovebench.experiment.render import make_patterns, render_split
from tests.helpers import ROOT, edit_yaml, hits, stamps, write_midi


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder, kits = tmp_path_factory.mktemp("set"), ["tim-room", "avl-black-pearl"]
    return groovebench.render(folder, scales=[-5, 9], kit=kits, limit=7, jobs=1), folder


def assert_audio_gives_the_features(data):
    for item in data:
        again = compute_features(item["audio"].numpy(), len(item["features"])).T
        assert np.abs(again - item["features"].numpy()).mean() < 0.01


def test_items_follow_the_manifest(data):
    data, folder = data
    assert len(data) == len(list(data)) == 7
    for item, row in zip(data, data.manifest.itertuples(), strict=True):
        assert (item["clip"], item["kit"], item["scale"]) == (row.clip, row.kit, row.scale)
        assert item["features"].shape == (64, row.frames)
        assert item["downbeats"].tolist() == row.downbeats.tolist()
    assert data[-1]["clip"] == row.clip
    assert set(groovebench.open_dataset(folder, split="Test").manifest["kit"]) == {"tim-room"}


def test_audio_is_rendered_on_demand_wherever_the_folder_is_moved(data):
    shutil.copytree(data[1], "moved")
    assert_audio_gives_the_features(groovebench.open_dataset("moved", audio=True))


@pytest.mark.parametrize("options", [{"band": True}, {"vary": True}, {"audio": "flac"}])
def test_a_users_songs_give_their_audio_too(options):
    write_midi(Path("a.mid"), hits(range(0, 7000, 480)), hits(range(0, 7000, 960), 60, 0, 800))
    groovebench.render("set", midi="a.mid", scales=[7], kit="tim-room", jobs=1, **options)
    assert_audio_gives_the_features(groovebench.open_dataset("set", audio=True))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_give_padded_batches(data, start):
    data = groovebench.open_dataset(data[1], audio=True)
    items = list(data)
    options = {"num_workers": 1, "multiprocessing_context": start}
    [batch] = DataLoader(data, 7, collate_fn=groovebench.collate, **options)
    assert batch["clip"] == [item["clip"] for item in items]
    for index, item in enumerate(items):
        frames, samples = batch["lengths"][index], batch["audio_lengths"][index]
        assert torch.equal(batch["features"][index, :, :frames], item["features"])
        assert torch.equal(batch["audio"][index, :samples], item["audio"])
        assert not batch["features"][index, :, frames:].any()
    assert len(pickle.dumps(data)) < 50_000


def test_labels_are_padded_with_what_cannot_be_a_label():
    batch = groovebench.collate(
        [{"downbeats": torch.ones(n), "numbers": torch.ones(n).long()} for n in (2, 0)]
    )
    assert batch["downbeats"][1].isnan().all()
    assert batch["numbers"].tolist() == [[1, 1], [0, 0]]


def test_a_batch_may_mix_items_with_and_without_notes_but_not_with_and_without_audio():
    bare, noted = {"scale": 0}, {"scale": 1, "notes": torch.ones(3, 5)}
    for items in ([bare, noted], [noted, bare]):
        notes = groovebench.collate(items)["notes"]
        assert notes[items.index(bare)].isnan().all()
        assert notes.nansum() == 15
    with pytest.raises(GroovebenchError, match="1 of a batch's 2 items have `audio`"):
        groovebench.collate([bare, bare | {"audio": torch.ones(9)}])


def test_a_track_is_rendered_once_and_its_splits_share_no_performance(tiny_params):
    def opened(split, **options):
        return groovebench.open_dataset(
            "unseen", split=split, params=tiny_params, jobs=1, **options
        )

    train, test = (set(opened(split).manifest["performance"]) for split in ("train", "test"))
    before = stamps(Path("work").rglob("*.npy"))
    other = opened("test", fold=1, audio=True)
    assert stamps(before) == before
    assert not train & test
    assert len(test | set(other.manifest["performance"])) == 12
    assert_audio_gives_the_features([other[0], other[-1]])


def rendered_scales():
    manifests = Path("work").rglob("manifest.parquet")
    return [set(pd.read_parquet(path)["scale"]) for path in manifests]


@pytest.mark.parametrize("track", ["unseen", "octaves"])
def test_a_track_trains_at_one_tempo_unless_all_are_asked_for(tiny_params, track):
    options = {"split": "validation", "params": tiny_params, "jobs": 1}
    one_tempo = groovebench.open_dataset(track, audio=True, **options)
    assert rendered_scales() == [{0}]
    every = groovebench.open_dataset(track, all_scales=True, **options).manifest
    assert every["scale"].abs().max() > 1
    assert one_tempo.manifest["clip"].tolist() == every["clip"][every["scale"] == 0].tolist()
    assert_audio_gives_the_features(one_tempo[-1:])


def test_what_bench_rendered_is_used_if_it_fits_and_is_never_changed(tiny_params):
    experiment = standard_experiment("unseen", work=Path("work"), params=tiny_params)
    make_patterns(experiment)
    render_split(experiment, "validation")
    before = stamps(Path("work/unseen").rglob("*"))
    options = {"split": "validation", "params": tiny_params, "jobs": 1}
    data = groovebench.open_dataset("unseen", audio=True, **options)
    assert set(data.manifest["scale"]) == {0}
    assert len(rendered_scales()) == 1
    assert_audio_gives_the_features(data[-1:])
    edit_yaml(tiny_params, lambda params: params["unseen"]["patterns"].update(seed=5))
    other = groovebench.open_dataset("unseen", **options)
    assert set(other.manifest["content"]).isdisjoint(data.manifest["content"])
    assert stamps(Path("work/unseen").rglob("*")) == before


def clips_of_a_rank(params, start, answers):
    start.wait()
    data = groovebench.open_dataset("unseen", split="train", params=params, jobs=1)
    answers.put([item["clip"] for item in data])


def test_the_ranks_of_one_training_open_a_track_together_and_one_renders_it(tiny_params, capfd):
    context = multiprocessing.get_context("fork")
    start, answers = context.Barrier(3), context.SimpleQueue()
    ranks = [
        context.Process(target=clips_of_a_rank, args=(tiny_params, start, answers))
        for _ in range(3)
    ]
    for rank in ranks:
        rank.start()
    for rank in ranks:
        rank.join()
    assert [rank.exitcode for rank in ranks] == [0, 0, 0]
    assert answers.get() == answers.get() == answers.get() != []
    assert capfd.readouterr().err.count("hours of music") == 1


def test_a_data_set_of_the_first_release_opens_and_says_why_it_has_no_audio():
    stored = ROOT / "tests/stored/v1/dataset"
    assert groovebench.open_dataset(stored)[0]["downbeats"].tolist() == [1.0002, 2.8757]
    with pytest.raises(GroovebenchError, match="first release stored features alone"):
        groovebench.open_dataset(stored, audio=True)


def test_mistakes_get_advice(data):
    for source, options, advice in [
        ("unsen", {}, "Did you mean 'unseen'"),
        (data[1], {"split": "valid"}, "Did you mean 'validation'"),
        ("drift", {"split": "train"}, "has no split 'train'"),
        ("unseen", {"fold": 4}, "folds 0 to 3"),
        ("paper", {"all_scales": True}, "no training clips at all scales"),
        (".", {}, "has no manifest"),
    ]:
        with pytest.raises(GroovebenchError, match=advice):
            groovebench.open_dataset(source, **options)


def test_plausible_arguments_give_a_result_or_the_one_error(data):
    song = write_midi(Path("a.mid"), hits([0]))
    usual = {"midi": song, "kit": {"tim-room"}, "jobs": np.int32(1), "soundfonts": None}
    made = groovebench.render("set", scales=np.arange(2), bpm=torch.tensor([90.0]), **usual)
    assert [item["scale"] for item in made[::-1]] == [1, 0]
    assert made[np.int64(1)]["bpm"] == pytest.approx(90 * 2 ** (1 / 26), abs=1e-3)
    wrong = {"midi": [song], "scales": 2.5, "limit": "all", "audio": "mp3", "kit": 3, "seed": 0.5}
    for name, value in (wrong | {"split_by": "drummer", "sample_rate": 44.1}).items():
        with pytest.raises(GroovebenchError, match=name):
            groovebench.render("set", **usual | {name: value})
    for call in (
        lambda: made["clip"],
        lambda: groovebench.render("set", **usual, scale=3),
        lambda: groovebench.open_dataset(None),
        lambda: groovebench.open_dataset("set", split=["train"]),
    ):
        with pytest.raises(GroovebenchError):
            call()
