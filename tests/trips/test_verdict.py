import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.trips.summary import verdict

JAMMING = np.tile([10.0] * 3 + [20], 50)


def two_roads(robust, average, per_day=None):
    stamps = pd.date_range("2024-03-04", periods=len(average), freq=f"{1440 // (per_day or 1)}min")
    minutes = np.column_stack(np.broadcast_arrays(robust, average))
    return rsp.Dataset.from_arrays("ss", "tt", minutes, timestamps=stamps if per_day else None)


def test_a_clear_gain_and_a_clear_loss_come_with_their_intervals():
    assert verdict(two_roads(13, JAMMING), [0], [1], "mornings") == (
        "better",
        "This route is 7.0 min faster than the quickest on the worst 5% of mornings "
        "(95% interval: 7.0 to 7.0), and 0.5 min slower on average.",
        (7, 7),
    )
    worse = verdict(two_roads(JAMMING + 1, JAMMING), [0], [1], "mornings", digits=2)
    assert worse.sentence.startswith("This route is 1.00 min slower than the quickest")
    assert (worse.outcome, worse.interval) == ("worse", (-1, -1))


@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [
        (np.arange(200) % 5 != 1, True, "better"),
        (np.arange(200) % 5 < 2, True, "level"),
    ],
)
def test_a_gain_is_confirmed_only_where_most_of_its_time_was_measured(ours, theirs, outcome):
    data = two_roads(13, JAMMING)
    observed = np.column_stack(np.broadcast_arrays(ours, theirs))
    gappy = rsp.Dataset(data.network, data.minutes, observed=observed)
    said = verdict(gappy, [0], [1], "mornings")
    assert said.outcome == outcome and ("not confirmed" in said.sentence) == (outcome == "level")


def test_a_gain_that_rests_on_one_days_jam_is_not_claimed():
    one_jam = np.array([20.0] * 20 + [10] * 180)
    assert verdict(two_roads(10.5, one_jam), [0], [1], "days").outcome == "better"
    said = verdict(two_roads(10.5, one_jam, per_day=20), [0], [1], "days")
    assert (said.outcome, said.interval) == ("level", (-0.5, 9.5))
    assert (
        "cannot be told apart" in said.sentence and "faster on average (which may be chance)" in said.sentence
    )


def test_nothing_is_claimed_from_too_few_days_or_from_the_fitted_scenarios():
    few = verdict(two_roads(13, JAMMING, per_day=60), [0], [1], "days")
    fitted = verdict(two_roads(13, JAMMING), [0], [1], "days", held_out=False)
    assert (few.outcome, few.interval) == (fitted.outcome, fitted.interval) == ("level", None)
    assert "so few held-out days" in few.sentence and "Nothing was held out" in fitted.sentence


def test_equally_good_roads_are_seldom_told_apart():
    random = np.random.default_rng(0)
    days = (10 + random.exponential(size=(2, 30)).repeat(8, axis=1) for _ in range(100))
    outcomes = [verdict(two_roads(*roads, per_day=8), [0], [1], "days").outcome for roads in days]
    assert outcomes.count("better") <= 8


def test_the_verdict_on_the_same_route_and_on_none():
    data = two_roads([1.0, 3], [2, 2])
    assert (
        "On days it takes 2.0 min on average, and 3.0 min on the worst 5%"
        in verdict(data, [0], [0], "days")[1]
    )
    assert verdict(data, [], [], "days").outcome == "empty"
