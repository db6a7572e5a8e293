"""The scores, against tpm's published figures and a plain pandas computation."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.studies.roads.segments import segments_of
from tests.studies.roads.made_up import chain, stamps


def pandas_scores(readings):
    """Score the segments as an analyst would, with none of our code."""
    hour, weekday = readings["time"].dt.hour, readings["time"].dt.day_of_week < 5
    names = ["overnight", "weekend", "am", "midday", "pm"]
    codes = np.select([(hour < 6) | (hour >= 20), ~weekday, hour < 10, hour < 16], [0, 1, 2, 3], 4)
    period = pd.Categorical.from_codes(codes, names)
    by_period = _percentiles(readings["seconds"], [readings["segment"], period], [50, 80, 95]).round()
    whole = _percentiles(readings["seconds"], [readings["segment"]], [15, 95])
    by_segment = readings.groupby("segment")["seconds"]
    scores = {f"{name}_p{p}_s": by_period[p].unstack()[name] for name in names for p in (50, 80, 95)}
    return pd.DataFrame(scores).assign(
        lottr=(by_period[80] / by_period[50]).round(2).unstack()[names[1:]].max(axis=1),
        tttr=(by_period[95] / by_period[50]).round(2).unstack().max(axis=1),
        planning_time_index=whole[95] / whole[15],
        buffer_index=whole[95] / by_segment.mean() - 1,
        readings=by_segment.size(),
    )


def _percentiles(seconds, keys, percents):
    # pandas' own quantile has no `inverted_cdf`.
    def of(group):
        return pd.Series(np.percentile(group.to_numpy(), percents, method="inverted_cdf"), percents)

    return seconds.groupby(keys).apply(of).unstack()


def test_wyoming_meets_the_published_figures(shared_data):
    data = rsp.import_data(shared_data / "npmrds-wyoming")
    scores = rsp.reliability(data)
    assert len(scores) == 10
    assert scores["tttr"].mean() == pytest.approx(1.637)
    assert scores.attrs["interstate_reliable_share"] == 1
    assert scores.attrs["tttr_index"] == pytest.approx(1.08)
    assert scores.attrs["non_interstate_reliable_share"] == pytest.approx(1 - 23_445.75 / 104_182)

    # tpm's README gives 0.7545984. That came from its earlier segment table, which lacked these two weights.
    arcs = data.network.arcs
    earlier = arcs.assign(aadt=arcs["aadt"].mask(arcs["segment_id"].isin(["000P10006", "000P10009"])))
    then = rsp.Dataset(
        rsp.Network(earlier), data.readings, timestamps=data.timestamps, observed=data.observed
    )
    summary = rsp.reliability(then).attrs
    assert round(summary["non_interstate_reliable_share"], 7) == 0.7545984
    assert "for want of a weight: 2 segments" in " ".join(summary["notes"])


def test_with_most_readings_removed_an_import_scores_as_pandas_does():
    when, random = stamps(21), np.random.default_rng(1)
    whole = chain(random.lognormal(0.5, 0.4, (len(when), 6)), when)
    readings = pd.DataFrame(
        {
            "segment": np.repeat(range(6), len(when)),
            "time": np.tile(when, 6),
            "seconds": 60 * whole.minutes.T.ravel(),
        }
    )
    readings = readings.sample(frac=0.4, random_state=1)
    readings["seconds"] = readings["seconds"].round(1)
    table = readings.set_axis(["arc", "timestamp", "travel_time_seconds"], axis=1)
    scores = rsp.reliability(rsp.import_data(whole.network.arcs, table)).set_index("segment_id")
    expected = pandas_scores(readings)
    assert {"lottr", "tttr", "buffer_index", "planning_time_index", "am_p80_s", "readings"} <= {*expected}
    np.testing.assert_allclose(scores[expected.columns], expected, atol=1e-9)


def test_filled_times_never_count_and_thin_segments_are_flagged():
    when = stamps(7)
    minutes, observed = np.ones((len(when), 3)), np.ones((len(when), 3), bool)
    observed[::2, 0], observed[30:, 1], observed[:, 2] = False, False, False
    minutes[~observed] = np.random.default_rng(0).uniform(5, 50, (~observed).sum())
    scores = rsp.reliability(chain(minutes, when, observed))
    assert scores["lottr"].tolist()[:2] == [1, 1] and scores["coverage"][0] == 0.5
    assert scores["few_readings"].tolist() == [False, True, True]
    assert scores.loc[2, ["lottr", "tttr", "reliable", "buffer_index", "planning_time_index"]].isna().all()
    assert scores.attrs["reliable_share"] == 1


def test_a_dataset_that_does_not_know_its_gaps_says_so_and_still_leaves_defaults_out():
    data = chain(np.ones((96, 2)), stamps(1))
    data.report["coverage"] = [0.5, 0]
    scores = rsp.reliability(data)
    assert "does not know which times were observed" in scores.attrs["notes"][0]
    assert scores["readings"].tolist() == [96, 0]


def test_a_split_segment_is_scored_once_and_a_two_way_one_once_each_way():
    arcs = pd.DataFrame(
        {"tail": [2, 1, 3, 4, 4, 5], "head": [3, 2, 4, 3, 5, 4], "segment_id": ["a", "a", *"bbbb"]}
    )
    data = rsp.Dataset(rsp.Network(arcs.assign(length_m=100)), [[1, 2, 4, 8, 16, 32]])
    scores = rsp.reliability(data)
    assert scores["segment_id"].tolist() == ["a", "b", "b reverse"]
    assert scores["p50_s"].tolist() == [180, 1200, 2400] and scores["length_m"].tolist() == [200] * 3
    assert segments_of(data.network).arcs == [[1, 0], [2, 4], [5, 3]]


def test_finer_steps_are_averaged_over_what_was_observed():
    when = stamps(1, "5min")
    minutes = np.tile([[1.0], [3.0], [99.0]], (96, 1))
    scores = rsp.reliability(chain(minutes, when, minutes < 99))
    assert scores.loc[0, ["readings", "p95_s", "lottr"]].tolist() == [96, 120, 1]
    assert "5-minute steps were averaged" in " ".join(scores.attrs["notes"])


def test_periods_are_in_local_time_and_a_window_limits_only_the_indices():
    when = stamps(14, start="2024-04-01").tz_localize("America/Chicago")
    jam = (when.hour == 9) & (when.day_of_week < 5)
    data = chain(np.where(jam, 3.0, 1.0)[:, None], when)
    row = rsp.reliability(data, "evenings").loc[0]
    assert row[["lottr", "am_lottr", "midday_lottr", "planning_time_index"]].tolist() == [3, 3, 1, 1]
    assert not row["reliable"] and row["readings"] == 80
    assert rsp.reliability(data, "mornings").loc[0, "planning_time_index"] == 3


def test_the_notes_say_what_is_not_official():
    notes = " ".join(rsp.reliability(chain(np.ones((48, 1)), stamps(2, "1h"), length_m=5)).attrs["notes"])
    for words in ("2 days, less than the year", "60 minutes", "weighed by length", "trucks", "weekends 6–20"):
        assert words in notes


def test_without_stamps_only_the_indices_are_given():
    data = chain(np.arange(1.0, 21)[:, None])
    scores = rsp.reliability(data)
    assert scores.loc[0, "planning_time_index"] == 19 / 3
    assert scores.loc[0, "buffer_index"] == pytest.approx(8.5 / 10.5)
    assert np.isnan(scores.loc[0, "lottr"]) and scores.attrs["reliable_share"] is None
    with pytest.raises(rsp.WindowError, match="needs time stamps"):
        rsp.reliability(data, "mornings")


def test_a_segment_of_under_half_a_second_has_a_score():
    scores = rsp.reliability(chain(np.tile([[0.004], [0.004], [0.008]], (32, 1)), stamps(1)))
    assert scores.loc[0, "lottr"] == 2
