import csv
import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.trips.request import OneDataset, read_request
from robustsp.trips.result import WRITERS, solve_trip, to_csv, to_geojson, to_gpx, to_json
from tests.trips.commute import commute
from tests.trips.crossing import crossing

GPX = {"": "http://www.topografix.com/GPX/1/1"}
POINTS = [[10, 50], [10.01, 50], [10.02, 50], [10.02, 50.01]]


def trip_on(data, target=4, unit="mi"):
    values = {"from": 1, "to": target, "size": 4, "unit": unit, "engine": "search", "window": "all"}
    return solve_trip(read_request(OneDataset(data), values | {"split": "time"}))


def test_json_has_the_route_and_both_samples():
    data = crossing()
    record = json.loads(to_json(trip_on(data, unit="km")))
    totals = data.minutes[:, :3].sum(axis=1)
    assert (record["nodes"], record["arcs"], record["streets"]) == ([1, 2, 3, 4], [0, 1, 2], ["Main", "Elm"])
    assert record["objective"] == pytest.approx(totals[:60].mean() + 2 * totals[:60].std())
    assert record["in_sample"]["worst"] == pytest.approx(totals[:60].max())
    assert record["out_sample"]["average"] == pytest.approx(totals[60:].mean())
    assert (record["optimal"], record["distance_km"]) == (True, 3)
    assert json.loads(to_json(trip_on(data)))["distance_mi"] == pytest.approx(1.86411, abs=1e-5)


def test_geojson_is_longitude_first_and_follows_an_arcs_own_shape():
    data = crossing()
    assert json.loads(to_geojson(trip_on(data)))["features"][0]["geometry"]["coordinates"] == POINTS
    bend = [POINTS[2], [10.03, 50.005], POINTS[3]]
    network = rsp.Network(data.network.arcs.assign(geometry=[None, None, bend, None]), data.network.nodes)
    shape = json.loads(to_geojson(trip_on(rsp.Dataset(network, data.minutes, timestamps=data.timestamps))))[
        "features"
    ][0]["geometry"]
    assert shape == {"type": "LineString", "coordinates": POINTS[:2] + bend}


def test_an_empty_route_is_a_point():
    shape = json.loads(to_geojson(trip_on(crossing(), target=1)))["features"][0]["geometry"]
    assert shape == {"type": "Point", "coordinates": POINTS[0]}


def test_gpx_has_the_track_and_keeps_names_as_text():
    gpx = ElementTree.fromstring(to_gpx(trip_on(crossing(oak="<b>O'Neil</b> &amp; \x07Søn"))))
    assert [[float(p.get("lon")), float(p.get("lat"))] for p in gpx.findall(".//trkpt", GPX)] == POINTS
    assert gpx.find("wpt/name", GPX).text == "Main & <b>O'Neil</b> &amp; Søn"


def test_csv_has_both_routes_in_every_scenario():
    data = crossing()
    table = pd.read_csv(io.StringIO(to_csv(trip_on(data))), parse_dates=["timestamp"])
    np.testing.assert_allclose(table["robust_route_min"], data.minutes[:, :3].sum(axis=1), atol=1e-6)
    np.testing.assert_allclose(table["average_route_min"], data.minutes[:, 3], atol=1e-6)
    assert table["sample"].tolist() == ["in"] * 60 + ["out"] * 20
    assert table["timestamp"].tolist() == data.timestamps.tolist()


@pytest.mark.parametrize("formula", ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1"])
def test_no_cell_of_the_csv_runs_as_a_formula(formula):
    labels = pd.DataFrame({formula: [formula] * 80, "celsius": -3})
    header, row, *_ = csv.reader(io.StringIO(to_csv(trip_on(crossing(name=formula, labels=labels)))))
    cells = dict(zip(header, row, strict=True))
    assert cells["data"] == cells[f"'{formula}"] == f"'{formula}"
    assert cells["celsius"] == "-3"


@pytest.mark.parametrize("write", WRITERS.values())
def test_every_export_carries_the_datas_notice_and_says_if_it_is_simulated_or_unproven(write):
    trip = trip_on(crossing(notice="Thanks to the town."))
    text = write(trip)
    assert "Thanks to the town." in text
    assert write(trip_on(crossing(notice="Thanks to the town.", simulated=True))) != text
    assert write(replace(trip, route=replace(trip.route, optimal=False))) != text


@pytest.mark.parametrize("write", [to_geojson, to_gpx])
def test_map_formats_need_coordinates(write):
    with pytest.raises(rsp.DataError, match="needs longitudes and latitudes"):
        write(trip_on(crossing(placed=False)))


def test_the_csv_holds_the_estimates_that_the_figures_rest_on():
    asked = {"from": 1, "to": 4, "avoid": "3", "window": "mornings", "unmeasured": "estimate"}
    result = solve_trip(read_request(OneDataset(commute()), asked))
    means = pd.read_csv(io.StringIO(WRITERS["csv"](result))).groupby("sample")["robust_route_min"].mean()
    figures = {sample: summary.average for sample, summary in result.summaries(result.route.arcs).items()}
    assert means.to_dict() == pytest.approx(figures) and figures["in"] > 11.5


def test_every_export_names_its_split_its_seed_and_its_measured_share():
    asked = {"from": 1, "to": 4, "avoid": "3", "window": "mornings", "seed": 7}
    result = solve_trip(read_request(OneDataset(commute()), asked))
    share = result.request.train.measured_share([0, 1, 2])
    row = pd.read_csv(io.StringIO(to_csv(result))).iloc[-1]
    for fields in (
        row,
        json.loads(to_json(result)),
        json.loads(to_geojson(result))["features"][0]["properties"],
    ):
        assert (fields["split"], fields["seed"], fields["measured_share"]) == (
            "day",
            7,
            pytest.approx(share, abs=1e-6),
        )
    assert 0.5 < share < 0.8
    assert "by whole days, seed 7" in to_gpx(result) and f"{int(100 * share)}% of this route" in to_gpx(
        result
    )


def test_geojson_has_the_arcs_ids_and_the_streets_of_their_ends():
    town = crossing()
    arcs = town.network.arcs.drop(columns="street").assign(arc=[70, 80, 90, 60])
    network = rsp.Network(arcs, town.network.nodes.assign(street=["Main", "Main", "Main", "Elm"]))
    trip = trip_on(rsp.Dataset(network, town.minutes, timestamps=town.timestamps))
    fields = json.loads(to_geojson(trip))["features"][0]["properties"]
    assert (fields["arcs"], fields["streets"]) == ([70, 80, 90], ["Main", "Main to Elm"])
