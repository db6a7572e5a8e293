import json

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp._geo import METRES_PER_MILE
from robustsp.figures.data import (
    NO_DATA_COLOUR,
    arc_roads,
    arcs_of,
    colourings,
    road_figure,
    road_summary,
    segment_roads,
    sum_up,
    weekly_figure,
)
from tests.studies.roads.made_up import chain


@pytest.fixture(scope="module")
def sample():
    return rsp.load("sample")


@pytest.fixture(scope="module")
def roads(sample):
    return arcs(sample)


def one_arc(minutes, **options):
    return rsp.Dataset(rsp.Network(pd.DataFrame({"tail": [0], "head": [1]})), np.c_[minutes], **options)


def weekly(data):
    return weekly_figure(data, sum_up(data)[1])


def arcs(data):
    return arc_roads(data, sum_up(data)[0])


def test_the_weekly_plot_has_every_scenario_the_hourly_mean_and_its_band(sample):
    complete = chain(np.random.default_rng(0).uniform(1, 9, (len(sample), 3)), sample.timestamps)
    complete.simulated, means = True, complete.minutes.mean(axis=1)
    dots, band, line = weekly(complete)["data"]
    assert dots["y"] == pytest.approx(means, abs=1e-5) and "Simulated" in dots["name"]
    assert (dots["x"][0], dots["text"][0]) == (24, "Tue 28 Mar 2017, 00:00")

    wednesday_at_eight = means[(sample.timestamps.day_of_week == 2) & (sample.timestamps.hour == 8)]
    assert line["y"][line["x"].index(56.5)] == pytest.approx(wednesday_at_eight.mean(), abs=1e-5)
    edges = np.cumsum([band[key][band["x"].index(56.5)] for key in ("base", "y")])
    assert edges == pytest.approx(
        np.quantile(wednesday_at_eight, [0.025, 0.975], method="inverted_cdf"), abs=2e-5
    )


def test_hours_without_scenarios_stay_empty_and_the_clock_is_local():
    stamps = pd.to_datetime(["2024-07-01 08:00", "2024-07-01 11:30"]).tz_localize("America/Chicago")
    figure = weekly(one_arc([1, 3], timestamps=stamps))
    dots, _, line = figure["data"]
    assert dots["x"] == [8, 11.5]
    assert {x: y for x, y in zip(line["x"], line["y"], strict=True) if y is not None} == {8.5: 1, 11.5: 3}
    assert figure["layout"]["xaxis"]["ticktext"][0] == "Mon 08:00"


def test_without_time_stamps_scenarios_stand_in_order_and_labels_stay_text():
    data = one_arc([1, 2, 6], labels=pd.DataFrame({"day": ["<b>wet</b>", "dry", "%{x}"]}))
    dots, _, line = weekly(data)["data"]
    assert (dots["x"], line["y"]) == ([1, 2, 3], [3, 3])
    assert not any(mark in text for text in dots["text"] for mark in ("<", "%{"))


def test_a_long_record_is_thinned_without_losing_its_jam():
    minutes = np.random.default_rng(0).uniform(1, 2, 200_000)
    minutes[123_457] = 50
    data = one_arc(minutes, timestamps=pd.date_range("2020-01-01", periods=len(minutes), freq="5min"))
    for trace in (weekly(data)["data"][0], road_figure(data, data.readings[:, 0])["data"][0]):
        assert len(trace["y"]) < 20_000 and 50 in trace["y"]


def test_only_readings_are_drawn_and_a_missing_long_road_makes_no_quick_scenario():
    data = chain(
        [[1, 9], [1, 50], [1, 9], [50, 50]], observed=[[True] * 2, [True, False], [True] * 2, [False] * 2]
    )
    assert weekly(data)["data"][0]["y"] == [5, 5, 5]
    history, mean = road_figure(data, data.readings[:, 1])["data"]
    assert (history["x"], history["y"], history["mode"], mean["y"]) == ([1, 3], [9, 9], "markers", [9, 9])


@pytest.mark.parametrize("timestamps", [None, ["2024-01-07 23:59"]])
def test_one_scenario_of_no_time_can_be_drawn(timestamps):
    data = one_arc([0], timestamps=timestamps)
    text = json.dumps([weekly(data), road_figure(data, data.readings[:, 0]), colourings(arcs(data))])
    assert "NaN" not in text and "Infinity" not in text


def test_the_measures_of_a_road_rest_on_its_readings():
    minutes = np.array([[1, np.nan], [3, np.nan], [np.nan] * 2, [np.nan] * 2])
    data = chain(minutes, observed=minutes > 0, length_m=METRES_PER_MILE)
    found = {key: it["values"] for key, it in colourings(arcs(data)).items() if key != "data"}
    expected = {"speed": 30, "speed-km": 48.3, "variability": 50, "coverage": 50}
    assert found == {key: [value, None] for key, value in expected.items()}
    assert "3.00 min. Readings in 50% of the scenarios; routes use estimates" in road_summary(minutes[:, 0])
    assert "no reading. Routes use times estimated" in road_summary(minutes[:, 1])


def test_an_early_folders_default_times_are_no_readings():
    data = chain(np.ones((4, 2)))
    data.report["coverage"] = [0.5, 0]
    assert colourings(arcs(data))["coverage"]["values"] == [50, None]


def test_without_lengths_the_mean_time_stands_in_for_the_speed():
    data = one_arc([1, 2])
    colouring = colourings(arcs(data))["speed"]
    assert (colouring["title"], colouring["values"]) == ("Average time (min)", [1.5])


def test_just_the_segments_without_data_are_red_in_every_colouring(sample, roads):
    silent = [not record["has_data"] for record in sample.report["segments"]]
    for colouring in colourings(segment_roads(sample, roads)).values():
        assert [colouring["legend"][c]["colour"] == NO_DATA_COLOUR for c in colouring["classes"]] == silent


def test_each_road_lies_in_the_range_that_its_legend_names(roads):
    colouring = colourings(roads)["speed"]
    values = (60 * roads["metres"] / roads["mean"] / METRES_PER_MILE).to_numpy()
    for number, entry in enumerate(colouring["legend"][:-1]):
        span = entry["label"].replace("Under ", "0–").replace(" and over", "–inf")
        low, high = map(float, span.split("–"))
        members = values[np.array(colouring["classes"]) == number]
        assert low <= members.min() and members.max() < high


def test_a_segment_is_named_by_street_and_heading_and_owns_its_arcs(sample, roads):
    roads = segment_roads(sample, roads)
    assert roads["name"]["s0"] == "Harlem, southbound (segment 1)"
    own = arcs_of(sample, "s0")
    assert own == np.flatnonzero(sample.network.arcs["segment_id"] == 1).tolist()
    assert roads["coverage"]["s0"] == sample.observed[:, own[0]].mean()
    with pytest.raises(rsp.OptionError, match="no such road"):
        arcs_of(sample, "s99999")


@pytest.mark.parametrize("segments", [7, [7], [{"segment_id": 1}], [{"segment_id": 1, "start_lon": None}]])
def test_a_report_that_was_edited_by_hand_costs_only_the_raw_view(sample, segments):
    data = rsp.Dataset(
        sample.network, sample.take([0, 1]).minutes, report={"segments": segments, "coverage": [1]}
    )
    assert segment_roads(data, arcs(data)) is None
    assert arcs(data)["has_data"].all()
