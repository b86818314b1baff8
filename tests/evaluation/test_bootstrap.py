"""Simulated trainings: each groove has a difficulty, and each seed its own luck."""

import numpy as np
import pytest

from groovebench.evaluation.bootstrap import TrainingNoise, bootstrap, fold_shares
from groovebench.evaluation.summaries import f1_with_interval

GROOVES = 120
GROUPS = np.arange(GROOVES)
FOLDS = GROUPS % 4
TRIALS = 400
SAMPLING_ERROR = (0.05 * 0.95 / TRIALS) ** 0.5
LUCK = 0.02  # the standard deviation of a seed's mean score


def trained(random, difficulty, seeds, luck, draws):
    """F1 as (seeds, grooves). A seed has one draw of luck, or one for each fold."""
    by_groove = random.normal(0, 0.05, (seeds, GROOVES))
    by_fold = random.normal(0, luck * draws**0.5, (seeds, draws))[:, FOLDS % draws]
    return difficulty + by_fold + by_groove


def share_called_different(seeds, lead=0.0, luck=LUCK, draws=4, covers_training=True):
    random = np.random.default_rng(seeds)
    called = 0
    for _ in range(TRIALS):
        difficulty = random.uniform(0.3, 0.9, GROOVES)
        others = [trained(random, difficulty, 3, LUCK, draws) for _ in range(3)]
        references = [fold_shares(f1, FOLDS) for f1 in others]
        first, second = (trained(random, difficulty, seeds, luck, draws) for _ in range(2))
        noises = [
            TrainingNoise.estimate(fold_shares(f1, FOLDS), references) for f1 in (first, second)
        ]
        noise = noises[0] + noises[1] if covers_training else TrainingNoise()
        gap = bootstrap(lead + first.mean(axis=0) - second.mean(axis=0), GROUPS, noise)
        called += not gap.low <= 0 <= gap.high
    return called / TRIALS


@pytest.mark.parametrize("draws", [1, 4])
@pytest.mark.parametrize(("seeds", "luck"), [(1, LUCK), (3, LUCK), (3, 3 * LUCK)])
def test_one_network_is_called_different_from_itself_about_one_time_in_twenty(seeds, luck, draws):
    assert share_called_different(seeds, luck=luck, draws=draws) <= 0.05 + 2 * SAMPLING_ERROR


def test_an_interval_over_grooves_alone_would_do_so_most_times():
    assert share_called_different(1, covers_training=False) > 0.4


def test_more_seeds_find_a_smaller_lead():
    assert share_called_different(1, lead=0.06) < 0.55 < 0.8 < share_called_different(5, lead=0.06)


def test_seeds_that_agree_by_chance_still_borrow_the_usual_spread():
    references = [np.array([[0.1], [0.2], [0.3]]), np.array([[0.5], [0.6], [0.7]])]
    noise = TrainingNoise.estimate(np.full((4, 1), 0.7), references)
    assert (noise.error, noise.freedom) == (pytest.approx(0.05), 4)


def test_the_luck_of_folds_counts_when_it_cancels_in_each_seeds_mean():
    noise = TrainingNoise.estimate(fold_shares(np.array([[0.6, 0.8], [0.8, 0.6]]), [0, 1]))
    assert (noise.error, noise.freedom) == (pytest.approx(0.1 / 2**0.5), 2)


def test_the_interval_of_an_f1_stays_between_0_and_1():
    found = f1_with_interval([1, 1, 0.9, 0.2], range(4), TrainingNoise(0.5, 2))
    assert (found["ci_low"], found["ci_high"]) == (0, 1)
