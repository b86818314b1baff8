from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from groovebench import GroovebenchError
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.clips import parse_scales
from groovebench.dataset.folds import Folds, groove_groups
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns
from groovebench.synthesis.kits import SPLITS, load_kits
from groovebench.tracks import unseen
from groovebench.tracks.params import changed, load_params


def test_takes_of_one_groove_are_found_by_their_notes_or_their_number():
    rock, funk, _, _, disco, reggae = demo_grooves()[:6]
    faster = replace(rock.retimed(lambda times: times * 0.8), name="faster")
    later = replace(funk.excerpt("later", 480 / funk.bpm - 1e-9, funk.duration_s, ring_s=0.05))
    first, second = (
        replace(groove, name=f"drummer{n}-eval_session-3")
        for n, groove in enumerate((disco, reggae))
    )
    groups = groove_groups([rock, funk, faster, later, first, second])
    assert groups == ["rock", "funk", "rock", "funk", first.name, first.name]


@pytest.mark.parametrize("seed", range(5))
def test_each_performance_is_tested_once_and_no_groove_crosses_a_split(seed):
    grooves = demo_grooves()
    takes = grooves + [replace(groove, name=f"{groove.name}2") for groove in grooves[:5]]
    folds, tested = Folds.deal(takes, 4, seed=seed), []
    for run in range(4):
        sides = [folds.performances(run, split) for split in SPLITS]
        assert all(sides)
        assert sorted(name for side in sides for name in side) == sorted(t.name for t in takes)
        assert sum(len({name.rstrip("2") for name in side}) for side in sides) == len(grooves)
        assert folds.performances(run + 4, "test") == sides[2]
        tested += sides[2]
    assert Counter(tested) == {take.name: 1 for take in takes}


def test_too_few_grooves_are_refused():
    with pytest.raises(GroovebenchError, match="too few for 4 folds"):
        Folds.deal(demo_grooves()[:5], 4, seed=0)


def test_every_performance_meets_every_scale_once_and_every_family_alike():
    settings = changed(load_params().section("unseen"), patterns={"train": 20, "validation": 8})
    experiment = Experiment(unseen.TRACK, settings, load_kits(), Path("work"))
    make_patterns(experiment)
    clips = experiment.clips("test")
    names = {clip.pattern.performance for clip in clips}
    assert len(names) == 12
    pairs = sorted((clip.pattern.performance, clip.scale) for clip in clips)
    assert pairs == sorted((name, scale) for name in names for scale in parse_scales("27"))
    families = Counter((clip.kit.family, clip.scale) for clip in clips)
    assert set(families.values()) == {2}
    heard = {
        clip.kit.family for split in ("train", "validation") for clip in experiment.clips(split)
    }
    assert len({family for family, _ in families} - heard) == 6
