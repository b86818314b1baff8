from pathlib import Path

import pandas as pd
import pytest

from groovebench.api.demo import choose_kits, describe_kits
from groovebench.api.demo_track import DemoTrack, demo_settings
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns
from groovebench.synthesis.kits import KitCatalogue
from tests.helpers import ROOT, edit_yaml, hits, metre, write_midi


def test_the_demo_says_whether_its_kits_are_disjoint(monkeypatch):
    assert "are disjoint" in describe_kits(choose_kits())
    monkeypatch.setenv("GROOVEBENCH_SOUNDFONTS", "nowhere")
    kits = choose_kits()
    assert {kit.split for kit in kits} == {"train", "validation", "test"}
    assert all("pretty_midi" in kit.font.path().parts for kit in kits)
    assert "NOT disjoint" in describe_kits(kits)


def test_the_demo_trains_at_one_tempo_and_tests_in_mid_bar_on_other_kits_over_two_octaves():
    settings, kits = demo_settings(0, tiny=False), KitCatalogue([], choose_kits())
    experiment = Experiment(DemoTrack(), settings, kits, Path("work"), groove=demo_grooves())
    make_patterns(experiment)
    train, test = ([clip.info() for clip in experiment.clips(split)] for split in ("train", "test"))
    assert {round(clip.bpm) for clip in train} == {100}
    assert {50, 100, 200} < {round(clip.bpm) for clip in test}
    assert not {clip.kit for clip in train} & {clip.kit for clip in test}
    assert all(0.09 < clip.beats.downbeats[0] * clip.bpm / 240 < 0.91 for clip in test)


def test_the_music_experiment_trains_on_songs_and_on_exported_audio(cli, tiny_params):
    for folder, kit, scale in (("a", "opl3", -9), ("b", "avl-black-pearl", 0), ("c", "tim-808", 9)):
        options = [f"--scales={scale:+d}", "--limit=3", "--audio=flac", "--jobs=1"]
        cli("render", "--kit", kit, "--out", folder, *options)
    melody = hits(range(0, 60_000, 480), 60, channel=0, length=400)
    write_midi(Path("songs/song.mid"), [metre(0, 4, 4), *melody])
    folders = [str(Path("songs").resolve())]
    edit_yaml(tiny_params, lambda params: params["music"]["patterns"].update(song_folders=folders))
    edit_yaml(tiny_params, lambda params: params["music"].update(seeds=[0, 7], once=["inv"]))
    sources = ["--train=a/audio", "--train=songs", "--validation=b/audio", "--test=c/audio"]
    models = ["--model=noinv", "--model=inv_plus"]
    cli("music", "--out", "out", *sources, *models, "--params", tiny_params, "--jobs", 1)
    summary = pd.read_csv("out/summary.csv").set_index(["model", "split"])
    assert summary["clips"]["noinv"].to_dict() == {"train": 6, "validation": 3, "test": 3}
    assert pd.read_csv("out/paired.csv")["against"].tolist() == ["inv_plus"] * 3
    by_seed = pd.read_csv("out/by_seed.csv").set_index(["model", "split", "seed"])["f1"].unstack()
    assert by_seed.columns.tolist() == [0, 7]
    assert by_seed[0].tolist() != by_seed[7].tolist()
    assert by_seed.mean(axis=1).to_dict() == pytest.approx(summary["f1"].to_dict(), abs=2e-4)
    assert Path("out/f1.png").read_bytes().startswith(b"\x89PNG")


def test_the_music_experiment_refuses_a_tracker_at_once(cli):
    tracker = f"{ROOT / 'examples/my_tracker.py'}:loudest_comb"
    cli("music", "--out", "out", "--model", tracker, error="is a finished tracker")
    assert not Path("out").exists()


def test_a_summary_marks_a_tracker_that_trained_on_the_test_grooves(cli, tiny_params):
    entries = {"models": ["noinv"], "seeds": [0], "once": [], "trackers": ["packaged"]}
    edit_yaml(tiny_params, lambda params: params["paper"].update(entries))
    cli("stage", "train", "paper", "--jobs=1")
    cli("stage", "render", "paper", "test", "--jobs=1")
    cli("stage", "evaluate", "paper", "--jobs=1")
    cli("stage", "report", "paper")
    models = set(pd.read_csv("results/paper/summary.csv")["model"])
    assert models == {"noinv", "packaged (has heard the test clips)"}
