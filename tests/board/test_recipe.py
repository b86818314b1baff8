"""Recipes, as a function and through exported files."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import groovebench
from groovebench.board.records import load_results
from groovebench.dataset.folds import Folds
from groovebench.experiment.experiment import standard_experiment
from groovebench.experiment.export import public_name
from tests.helpers import ROOT, stamps

pytestmark = pytest.mark.usefixtures("tiny_is_the_standard")
TINY = ["--params", "params.yaml", "--jobs", 1]


@pytest.fixture(autouse=True)
def _no_pages(monkeypatch):
    monkeypatch.setattr("groovebench.api.bench.write_board", lambda *_, **__: None)


def bench(fit, **options):
    return groovebench.bench(fit, recipe=True, params="params.yaml", jobs=1, **options)


def groups():
    return Folds.load(Path("work/octaves/patterns/folds.parquet")).table["group"]


def test_no_fit_is_given_a_groove_that_it_is_tested_on_and_resume_keeps_finished_folds():
    given, stops = [], [1, 1]

    def fit(train, validation, seed):
        if seed in stops:
            stops.remove(seed)
            raise MemoryError
        assert len(train[0]["audio"]) > 22_050
        given.append(pd.concat([train.manifest, validation.manifest]))
        return lambda audio, sample_rate: [seed]  # so its predictions tell which run made them

    with pytest.raises(groovebench.GroovebenchError, match="Out of memory"):
        bench(fit, seeds=2)
    with pytest.raises(groovebench.GroovebenchError, match="Out of memory"):
        bench(fit, seeds=2)
    assert len(given) == 2  # the first fold was fitted again
    del given[0]
    rows = bench(fit, seeds=2, resume=True)
    assert len(given) == 4
    assert rows[["division", "rank", "seeds"]].values.tolist() == [["own_recipe", 1, 2]]
    for result in load_results(Path("results")):
        tested = pd.concat([result.track_clips.clips] * 2)["group"]
        runs = np.concatenate(result.estimates)
        assert set(runs) == {0, 1, 2, 3}
        for run, clips in enumerate(given):
            assert set(clips["scale"]) == {0}
            assert not set(groups()[clips["performance"]]) & set(tested[runs == run])
    tempi = pd.concat(given)["bpm"]
    assert rows.loc[0, ["lowest_bpm", "highest_bpm"]].tolist() == [tempi.min(), tempi.max()]
    assert rows["device"][0].startswith("cpu")

    rows = bench(fit, all_scales=True, outside_data="Ballroom")
    assert (rows["division"][0], rows["trained_scales"][0]) == ("open", 27)
    assert given[-1]["scale"].abs().max() > 1


def test_the_example_gets_a_ranked_row(cli):
    told = cli("bench", f"{ROOT}/examples/my_recipe.py:fit", "--recipe", *TINY).out
    assert "in own_recipe; rank 1" in told
    assert "1 records were rescored" in cli("leaderboard", "--verify").out


@pytest.mark.parametrize(
    ("code", "options", "advice"),
    [
        ("fit(train, validation): pass", [], "--recipe"),
        ("fit(train, validation, epochs): pass", ["--recipe"], "missing a required argument"),
        ("fit(train, validation): return 3", ["--recipe"], "returned int"),
        ("fit(train, validation): return lambda a, r: None", ["--recipe"], "On clip drummer1"),
    ],
)
def test_faulty_recipes_are_told_their_fix(cli, code, options, advice):
    Path("r.py").write_text(f"def {code}")
    cli("bench", "r.py:fit", *options, *TINY, error=advice)


def test_folds_go_out_as_files_and_their_predictions_enter_own_recipe(cli):
    export = ["export", "--out", "data", "--fold", 0, "--fold", 1, *TINY]
    cli(*export)
    experiment = standard_experiment("octaves", work=Path("work"), params=Path("params.yaml"))
    tests = {public_name(c): c.info() for p in experiment.test_splits for c in experiment.clips(p)}
    learnt = {c.info().clip: c.info() for p in ("train", "validation") for c in experiment.clips(p)}
    folds = pd.read_csv("data/folds.csv", dtype={"name": str}).groupby("fold")["name"].agg(set)
    assert folds[0] | folds[1] == set(tests)
    for fold, names in folds.items():
        assert {path.stem for path in Path(f"data/fold-{fold}/test").iterdir()} == names
        labels = list(Path(f"data/fold-{fold}").glob("*/*.beats"))
        assert {path.parent.name for path in labels} == {"train", "validation"}
        for path in labels:
            info = learnt[path.stem]
            assert np.loadtxt(path)[:, 0] == pytest.approx(info.beats.times, abs=1e-3)
            heard = soundfile.info(path.with_suffix(".flac"))
            assert heard.duration == pytest.approx(info.duration, abs=1e-3)
            assert groups()[info.performance] not in {groups()[tests[n].performance] for n in names}
        (own := Path(f"mine/fold-{fold}")).mkdir(parents=True)
        (own / "training.yaml").write_text(f"seconds: {30 + 10 * fold}\ndevice: card {fold}")
        for name in names:
            (own / f"{name}.beats").write_text(tests[name].beats.as_text())
    [row, *_] = bench("mine").to_dict("records")
    shown = [row[key] for key in ("division", "rank", "f1", "training_seconds", "device")]
    assert shown == ["own_recipe", 1, 1, 35, "card 0 and card 1"]

    shutil.copy(next(Path("mine/fold-0").glob("*.beats")), "mine/fold-1")
    cli("bench", "mine", "--recipe", *TINY, error="is a clip of fold 0")
    cli("bench", "mine/fold-0", "--recipe", *TINY, error="has no folder fold-0")
    cli("export", "--out", "data", "--fold", 2, *TINY, error="from 0 to 1")
    Path("data/fold-0/train/stray.beats").touch()
    cli(*export, error="stray.beats is not among")


@pytest.mark.parametrize("form", ["wav", "flac"])
def test_a_second_export_mends_cut_files_and_leaves_whole_ones(cli, form):
    export = ["export", "--out", "audio", "--audio", form, "--track", "paper", *TINY]
    cli(*export)
    paths = sorted(Path("audio").glob(f"*.{form}"))
    whole, others = [path.read_bytes() for path in paths[:3]], stamps(paths[3:])
    for path, content, end in zip(paths, whole, (0, 1000, -20), strict=False):
        path.write_bytes(content[:end])
    cli(*export)
    assert [path.read_bytes() for path in paths[:3]] == whole
    assert stamps(paths[3:]) == others
