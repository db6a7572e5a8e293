import numpy as np
import pytest

from robustsp.bootstrap import Bootstrap
from robustsp.measures import criteria
from robustsp.splits import day_numbers
from robustsp.studies.study.folds import fold_numbers
from tests.studies.towns import roads


def interval_of_average_gain(data):
    bootstrap = Bootstrap(data, seed=0, draws=400)
    return bootstrap.interval(bootstrap.gains(data.minutes.T, [0, 1]))[:, 1, 0]


@pytest.mark.parametrize(("days", "per_day"), [(7, 3), (12, 40), (30, 60), (2, 30)])
def test_each_draw_is_judged_like_the_sample_written_out(days, per_day):
    minutes = np.random.default_rng(days).lognormal(size=(days * per_day, 1)).round(1)
    data = roads(minutes, per_day).take(slice(2, None))  # The first day is shorter.
    bootstrap, totals = Bootstrap(data, seed=3, draws=50), data.minutes[:, 0]
    written_out = [
        np.repeat(totals, counts[bootstrap._unit_of].astype(int)) for counts in bootstrap._counts.T
    ]
    np.testing.assert_allclose(bootstrap.criteria(totals).T, [criteria(sample) for sample in written_out])


def test_luck_that_both_routes_share_cancels():
    shared = np.random.default_rng(0).uniform(5, 50, (80, 1))
    assert interval_of_average_gain(roads(shared + np.array([1, 0]))) == pytest.approx([1, 1])


def test_intervals_by_day_cover_the_truth_when_a_day_moves_as_one():
    random, covered = np.random.default_rng(0), 0
    for _ in range(200):
        minutes = 20 + random.normal(size=(12, 2)).repeat(8, axis=0) + random.normal(0, 0.1, (96, 2))
        low, high = interval_of_average_gain(roads(minutes))
        covered += low < 0 < high
    assert 180 <= covered < 200  # Redrawing single scenarios would cover about half.


def test_too_few_days_or_scenarios_are_admitted():
    assert Bootstrap(roads(np.ones((40, 1))), 0).caveat == ""
    assert "fewer than 5 days" in Bootstrap(roads(np.ones((32, 1))), 0).caveat
    assert np.isnan(interval_of_average_gain(roads(np.ones((4, 2)), per_day=1))).all()


def test_folds_keep_days_whole():
    data = roads(np.ones((96, 1)))
    folds = fold_numbers(data)
    assert set(folds) == set(range(4))
    assert len(set(zip(day_numbers(data.timestamps), folds, strict=True))) == 12
