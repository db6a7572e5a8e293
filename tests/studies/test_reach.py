import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely

import robustsp as rsp
from robustsp.cli import main
from robustsp.measures import summarise
from robustsp.studies.reach import table as reach_table
from robustsp.studies.reach.result import area
from robustsp.trips.summary import verdict
from tests.solvers.instances import street_grid
from tests.trips.crossing import crossing

CAUTIOUS = rsp.Ellipsoid(3)


def town(read=1.0, **options):
    """A grid of streets with a scenario a day, of whose times a share was `read`."""
    grid = street_grid(6, 160)
    nodes = grid.network.nodes.assign(
        lon=lambda n: 10 + n["node"] % 6 / 100, lat=lambda n: 50 + n["node"] // 6 / 100
    )
    observed = np.random.default_rng(1).random(grid.minutes.shape) < read
    stamps = pd.date_range("2024-01-01 08:00", periods=160)
    network = rsp.Network(grid.network.arcs, nodes)
    return rsp.Dataset(network, grid.minutes, timestamps=stamps, observed=observed, **options)


def command(data, tmp_path, capsys, *words):
    if not (folder := tmp_path / "town").exists():
        rsp.save(data, folder)
    assert main(["reach", str(folder), *words]) == 0
    return capsys.readouterr()


@pytest.mark.parametrize("direction", ["from", "to"])
@pytest.mark.parametrize("chosen", [CAUTIOUS, rsp.Budget(1)])
def test_each_row_has_the_figures_of_that_trip_alone(chosen, direction):
    train, test = town(read=0.9).split()
    table = rsp.reach(train, test, 7, chosen, 0.9, direction, avoid=[3])
    assert table["node"].tolist() == train.network.node_ids and 3 < table["differs"].sum() < 35
    for row in table.itertuples():
        trip = (7, row.node) if direction == "from" else (row.node, 7)
        ours, theirs = (
            rsp.solve(train, *trip, each, "search", avoid=[3]).arcs for each in (chosen, rsp.Average())
        )
        gains = [
            summarise(d.route_minutes(theirs)).cvar - summarise(d.route_minutes(ours)).cvar
            for d in (train, test)
        ]
        assert row.minutes == np.percentile(train.route_minutes(ours), 90, method="inverted_cdf")
        assert row.held == (test.route_minutes(ours) <= row.minutes).mean()
        assert row.average == pytest.approx(train.route_minutes(theirs).mean())
        assert [row.gain_fitted, row.gain_held_out] == pytest.approx(gains)
        assert (row.differs, row.measured_share) == (
            ours != theirs,
            pytest.approx(train.measured_share(ours)),
        )


@pytest.mark.parametrize("direction", ["from", "to"])
@pytest.mark.parametrize("on_time", [0.5, 0.95])
def test_a_limit_spares_solves_and_loses_no_place(on_time, direction, monkeypatch):
    train, test = street_grid(10, 80).split()
    whole, asked, solve = rsp.reach(train, test, 0, CAUTIOUS, on_time, direction), [], reach_table.solve_many
    monkeypatch.setattr(
        reach_table, "solve_many", lambda *given, **more: asked.append(given[1]) or solve(*given, **more)
    )
    # Rare jams put a median under the mean, so the averages cannot say what lies within the limit.
    limit = whole["minutes"].sort_values().iloc[20]
    near, inside = (
        rsp.reach(train, test, 0, CAUTIOUS, on_time, direction, within=limit),
        whole["minutes"] <= limit,
    )
    pd.testing.assert_frame_equal(near[inside], whole[inside])
    assert set(near["status"][~inside]) == {"beyond the limit"} and near["minutes"][~inside].isna().all()
    assert near["average"].equals(whole["average"]) and len(asked[0]) < 60


def test_unreachable_and_unproven_places_say_so():
    table = rsp.reach(crossing(placed=False), None, 2, CAUTIOUS, time_limit=0)
    assert table["status"].tolist() == ["unreachable", "optimal", "time limit", "time limit"]
    assert table["minutes"].isna().tolist() == [True, False, False, False]
    assert table[["lon", "held", "gain_held_out"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"origin": "Main & Pine"}, "Main & Pine"),
        ({"origin": (48.85, 2.35)}, "km from the nearest road"),
        ({"on_time": 95}, "such as 0.95"),
        ({"direction": "up"}, "'from' or 'to'"),
        ({"within": 0}, "above 0"),
        ({"within": float("nan")}, "above 0"),
        ({"test": street_grid(2, 3)}, "same network"),
        ({"avoid": [9]}, "no arc 9"),
    ],
)
def test_a_bad_argument_is_named(wrong, message):
    good = {"train": crossing(), "test": None, "origin": (50, 10.001), "uncertainty_set": CAUTIOUS}
    with pytest.raises(rsp.RobustSPError, match=message):
        rsp.reach(**good | wrong)


def test_the_commands_files_hold_the_librarys_figures_and_name_their_basis(tmp_path, capsys):
    data, asked = town(simulated=True, notice="=Ours."), ["--to", "7", "--within", "5", "--seed", "3"]
    (train, test), printed = data.split(seed=3), command(data, tmp_path, capsys, *asked)
    table, right = (
        pd.read_csv(io.StringIO(printed.out)),
        rsp.reach(train, test, 7, CAUTIOUS, 0.95, "to", within=5),
    )
    pd.testing.assert_frame_equal(table[right.columns], right, check_dtype=False, atol=1e-6)
    assert table.loc[0, ["split", "seed", "simulated", "notice"]].tolist() == ["day", 3, True, "'=Ours."]
    inside, promised = right["minutes"] <= 5, (right["average"] <= 5).sum()
    held = right["held"][inside & (right["node"] != 7)].mean()
    sentence = (
        f"Within 5 minutes on 95% of trips: from {inside.sum()} of 36 places, "
        f"where averages promise {promised}. On held-out days these times held {held:.0%}."
    )
    assert sentence == table["how_far"][0] and sentence in printed.err and "Simulated" in printed.err
    row = table[table["differs"]].iloc[0]
    routes = (rsp.solve(train, row["node"], 7, each, "search").arcs for each in (CAUTIOUS, rsp.Average()))
    assert verdict(test, *routes, "days", digits=6).interval == (row["gain_low"], row["gain_high"])

    command(data, tmp_path, capsys, *asked, "--out", str(tmp_path / "area.geojson"))
    reachable, *points = json.loads((tmp_path / "area.geojson").read_text(), parse_constant=pytest.fail)[
        "features"
    ]
    shape = shapely.geometry.shape(reachable["geometry"])
    assert [shape.contains(shapely.geometry.shape(each["geometry"])) for each in points] == inside.tolist()
    assert shape.is_valid and reachable["properties"]["how_far"] == sentence


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--to", "Nowhere"], "Nowhere"),
        (["--from", "1", "--within", "-1"], "limit must be"),
        (["--from", "1", "--on-time", "0.95"], "from 50"),
        (["--from", "1", "--format", "geojson"], "Export CSV"),
        (["--from", "1", "--out", "town/arcs.csv"], "being read"),
    ],
)
def test_the_command_refuses_with_the_cause(words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rsp.save(crossing(placed=False), "town")
    assert main(["reach", "town", *words]) == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("read", "split", "claim"), [(1, "day", True), (0.2, "day", False), (1, "random", False)]
)
def test_a_gain_is_claimed_only_from_measured_times_on_whole_days(read, split, claim, tmp_path, capsys):
    plain, stamps = crossing().take([*range(80)] * 4), pd.date_range("2024-01-01 08:00", periods=320)
    observed = np.random.default_rng(0).random(plain.minutes.shape) < read
    data = rsp.Dataset(plain.network, plain.minutes, timestamps=stamps, observed=observed)
    answer = json.loads(
        command(data, tmp_path, capsys, "--from", "1", "--split", split, "--format", "json").out
    )
    assert answer["places"][3]["differs"] and answer["counts"]["estimated"] == 3 * (read < 1)
    assert ("caution pays" in answer["where_caution_pays"]) == claim
    assert ("these times held" in answer["how_far"]) == (read == 1)


@pytest.mark.parametrize(
    "points",
    [
        [(10, 50)],
        [(10, 50), (10, 50)],
        [(10, 50), (11, 50), (12, 50)],
        [(10, 50), (np.nan, 0), (10, 51), (11, 50)],
    ],
)
def test_the_area_holds_its_nodes_and_no_others_however_they_lie(points):
    shape = shapely.geometry.shape(area(np.array(points, float), np.array([0])))
    assert [shape.contains(shapely.Point(point)) for point in points] == [
        point == points[0] for point in points
    ]
    assert shape.exterior.is_ccw
