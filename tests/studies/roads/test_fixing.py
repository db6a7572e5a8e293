"""What fixing a road would buy."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.studies.pairs import choose_pairs
from robustsp.studies.roads.demand import read_trips
from tests.studies.roads.made_up import bridge_town, chain, stamps

ACROSS = [("west", "east")]


def test_a_road_with_a_way_round_falls_and_a_bridge_rises():
    gains = rsp.fixing_gains(bridge_town(), 2, ACROSS, workers=1).set_index("segment_id")
    assert gains.index.tolist() == ["bridge", "lane"]
    assert gains["lottr"].tolist() == [1.6, 4]
    assert gains["saved_min"].tolist() == pytest.approx([3, 0.25])
    assert gains["saved_low"].tolist() == pytest.approx([3, 0.25])
    assert gains["share_rerouted"].tolist() == [0, 1] and gains["share_using"].tolist() == [1, 0]
    assert gains["confirmed"].all() and (gains.attrs["split"], gains.attrs["measured_share"]) == ("day", 1)
    assert "10 held-out days" in gains.attrs["notes"][0] and "attracts" in gains.attrs["notes"][-1]


def test_trips_count_by_their_weights():
    trips = pd.DataFrame([("west", "bank", 3), ("bank", "east", 1)])
    seen = []
    gains = rsp.fixing_gains(
        bridge_town(), ["bridge"], trips, workers=1, progress=lambda *at: seen.append(at)
    )
    assert gains.loc[0, ["saved_min", "share_gaining"]].tolist() == pytest.approx([0.75, 0.25])
    assert seen == [(1, 2), (2, 2)] and not gains.attrs["random_pairs"]


def test_trips_that_take_no_time_have_no_measured_share_to_state():
    gains = rsp.fixing_gains(bridge_town(8), 1, [("west", "west")], workers=1)
    assert "time was measured" not in " ".join(gains.attrs["notes"])


def test_the_median_comes_from_observed_training_times_and_caps_the_whole_segment():
    when = stamps(20, "1h")
    held_out = when.isin(chain(np.ones((len(when), 1)), when).split(by="day")[1].timestamps)
    observed = np.tile((when.hour < 8)[:, None], 2)
    minutes = np.where(observed, [1.0, 2.0], [30.0, 1.0]) * np.where(held_out, 2, 1)[:, None]
    gains = rsp.fixing_gains(chain(minutes, when, observed, segment_id="s"), ["s"], [(0, 2)], workers=1)
    assert gains.loc[0, ["median_s", "saved_min"]].tolist() == pytest.approx([180, 6 - 3])
    assert gains.loc[0, ["coverage", "measured_share"]].tolist() == pytest.approx([1 / 3, 1 / 3])
    assert gains.loc[0, "saved_low"] > 0 and not gains.loc[0, "confirmed"]
    notes = " ".join(gains.attrs["notes"])
    assert "33% of the trips' held-out time was measured" in notes and "No gain is confirmed" in notes


def test_a_gain_from_a_tail_that_was_only_estimated_is_not_confirmed():
    town = bridge_town()
    observed = np.ones(town.minutes.shape, bool)
    observed[town.timestamps.hour < 12, 1] = False  # The steady bypass then borrows its neighbours' jams.
    data = rsp.Dataset(town.network, town.minutes, timestamps=town.timestamps, observed=observed)
    gains = rsp.fixing_gains(data, ["bypass", "lane"], ACROSS, workers=1).set_index("segment_id")
    assert (gains["saved_low"] > 0).all() and (gains["coverage"] >= 0.5).all()
    assert gains["measured_share"]["bypass"] == 0 and not gains["confirmed"].any()


def test_routes_stay_off_avoided_roads_after_a_fix_too():
    town = bridge_town()
    data = rsp.Dataset(town.network, town.minutes, timestamps=town.timestamps, observed=town.minutes != 5.25)
    gains = rsp.fixing_gains(data.with_unmeasured("avoid"), ["lane"], ACROSS, workers=1)
    assert gains.loc[0, ["saved_min", "share_rerouted", "confirmed"]].tolist() == [15, 0, True]


@pytest.mark.parametrize("chosen", [rsp.Ellipsoid(10), rsp.Budget(2), rsp.Permutohull(5)], ids=repr)
def test_skipping_trips_changes_nothing(chosen):
    random, when = np.random.default_rng(2), stamps(24, "4h")
    ends = [(a, b) for a in range(12) for b in range(12) if abs(a - b) in (1, 4)]
    minutes = random.lognormal(0, random.uniform(0.1, 1.1, len(ends)), (len(when), len(ends)))
    data = rsp.Dataset.from_arrays(*zip(*ends, strict=True), minutes, timestamps=when)
    gains = rsp.fixing_gains(data, 4, 20, uncertainty_set=chosen, workers=1)
    assert gains["share_rerouted"].max() > 0 and "random pairs" in gains.attrs["notes"][0]
    pairs = [[data.network.node_ids[end] for end in pair] for pair in choose_pairs(data.network, 20, 0)]

    def p95(times):
        train, test = rsp.Dataset(data.network, times, timestamps=when).split(by="day")
        totals = [test.route_minutes(rsp.solve(train, *pair, chosen, "search").arcs) for pair in pairs]
        return np.quantile(totals, 0.95, axis=1, method="inverted_cdf")

    for row in gains.itertuples():
        capped = minutes.copy()
        capped[:, row.segment_id] = np.minimum(capped[:, row.segment_id], row.median_s / 60)
        saved = p95(minutes) - p95(capped)
        assert (row.saved_min, row.share_gaining) == pytest.approx((saved.mean(), (saved > 1e-9).mean()))


@pytest.mark.parametrize(
    ("segments", "pairs", "words"),
    [
        (["ford"], ACROSS, "no segment 'ford'"),
        (0, ACROSS, "from 1 up"),
        ("bridge", ACROSS, "list of segment ids"),
        (1, [("west", "east", -1)], "weight must be"),
        (1, [("west", "east", 0)], "weight 0"),
        (1, [*ACROSS, ("east", "west")], "from east to west"),
        (1, ("west", "east"), "list of"),
        (1, [], "from 1 to"),
    ],
)
def test_bad_input_is_named(segments, pairs, words):
    with pytest.raises(rsp.RobustSPError, match=words):
        rsp.fixing_gains(bridge_town(8), segments, pairs, workers=1)


def test_a_file_of_trips_reads_as_a_spreadsheet_saves_it(tmp_path):
    path, network = tmp_path / "trips.csv", bridge_town(1).network
    path.write_text("Origin;Destination;Trips\r\nwest;east;1,5\r\n\r\nbank ;east;2\r\n", encoding="utf-16")
    assert read_trips(path, network) == [("west", "east", 1.5), ("bank", "east", 2)]
    for text, words in [
        ("west,east\nbank,east\n", "names the columns"),
        ("from,to,cars\nwest,east,3\n", "names the columns"),
        ("from,to,weight\nwest,east,\n", "row 2.*not a weight"),
        ("from,to\nwest,east\nwest,qqq\n", "row 3.*qqq"),
    ]:
        path.write_text(text)
        with pytest.raises(rsp.DataError, match=words):
            read_trips(path, network)


@pytest.mark.parametrize(("usual", "least"), [(1, "50%"), (3, "17%")])
def test_the_worst_are_taken_from_the_well_measured_roads(usual, least):
    when = stamps(56)
    minutes = np.random.default_rng(0).lognormal(0, [0.1, 0.3, 2], (len(when), 3))
    observed = np.arange(len(when))[:, None] % [usual, usual, 7] == 0
    data = chain(minutes, when, observed)
    scores = rsp.reliability(data)
    assert scores["lottr"].idxmax() == 2 and not scores["few_readings"].any()
    assert scores["well_measured"].tolist() == [True, True, False]
    gains = rsp.fixing_gains(data, 1, [(0, 3)], workers=1)
    assert gains["segment_id"].tolist() == [scores["segment_id"][1]]
    for table in (scores, gains):
        assert f"1 segment with readings in under {least}" in " ".join(table.attrs["notes"])
