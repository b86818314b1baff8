"""Simulated trainings: each groove has a difficulty, and each seed its own luck."""

import numpy as np
import pytest

from groovebench.evaluation.bootstrap import TrainingNoise, bootstrap

GROOVES = 120
GROUPS = np.arange(GROOVES)
TRIALS = 400
LUCK = 0.02  # the standard deviation of a seed's mean score


def trained(random, difficulty, seeds, luck=LUCK):
    """F1 as (seeds, grooves)."""
    by_groove = random.normal(0, 0.05, (seeds, GROOVES))
    return difficulty + random.normal(0, luck, (seeds, 1)) + by_groove


def share_called_different(seeds, lead=0.0, luck=LUCK, covers_training=True):
    random = np.random.default_rng(seeds)
    called = 0
    for _ in range(TRIALS):
        difficulty = random.uniform(0.3, 0.9, GROOVES)
        references = [trained(random, difficulty, 3).mean(axis=1) for _ in range(3)]
        first, second = (trained(random, difficulty, seeds, luck) for _ in range(2))
        noises = [TrainingNoise.estimate(f1.mean(axis=1), references) for f1 in (first, second)]
        noise = noises[0] + noises[1] if covers_training else TrainingNoise()
        gap = bootstrap(lead + first.mean(axis=0) - second.mean(axis=0), GROUPS, noise)
        called += not gap.low <= 0 <= gap.high
    return called / TRIALS


@pytest.mark.parametrize(("seeds", "luck"), [(1, LUCK), (3, LUCK), (3, 3 * LUCK)])
def test_one_network_is_called_different_from_itself_about_one_time_in_twenty(seeds, luck):
    assert share_called_different(seeds, luck=luck) <= 0.06


def test_an_interval_over_grooves_alone_would_do_so_most_times():
    assert share_called_different(1, covers_training=False) > 0.5


def test_more_seeds_find_a_smaller_lead():
    assert share_called_different(1, lead=0.06) < 0.55 < 0.8 < share_called_different(5, lead=0.06)


def test_seeds_that_agree_by_chance_still_borrow_the_usual_spread():
    noise = TrainingNoise.estimate([0.7, 0.7, 0.7, 0.7], [[0.1, 0.2, 0.3], [0.5, 0.6, 0.7]])
    assert (noise.error, noise.freedom) == (pytest.approx(0.05), 4)
