import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import robustsp as rsp
from robustsp.cli import main
from tests.solvers.instances import KINDS, street_grid
from tests.solvers.test_legs import with_zones
from tests.trips.crossing import crossing

HULL = rsp.ConvexHull(1)
CASES = Path(__file__).parent / "places"
FAR = "too far from a road"


@pytest.mark.parametrize("kind", KINDS)
def test_each_row_is_what_solve_gives(kind):
    data, chosen, seen = with_zones(street_grid(4, 40), [5, 6]), kind(kind.grid(40)[-1]), []
    table = rsp.matrix(
        data, range(16), [15, 5, 2], chosen, workers=1, progress=lambda *done: seen.append(done)
    )
    assert table[["source", "target"]].to_numpy().tolist() == [[s, t] for s in range(16) for t in (15, 5, 2)]
    assert set(table["status"]) == {"optimal"} and seen[-1] == (48, 48)
    for row in table.itertuples():
        route = rsp.solve(data, row.source, row.target, chosen, "search")
        minutes = data.route_minutes(route.arcs)
        expected = route.objective, minutes.mean(), np.percentile(minutes, 95, method="inverted_cdf")
        assert (row.objective, row.average, row.p95) == pytest.approx(expected)


def test_a_road_without_readings_is_as_slow_as_the_measured_one_beside_it(capsys):
    folder = CASES.parent / "unmeasured-beside-slow"

    def trip(*flags):
        assert main(["matrix", str(folder), "--from", "a", "b", "--set", "average", *flags]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[1]

    assert 18 < trip()["average"] < 22
    assert 18 < rsp.matrix(rsp.load(folder), ["a"], ["b"], rsp.Average())["average"][0] < 22
    paper, avoiding = trip("--unmeasured", "paper"), trip("--unmeasured", "avoid")
    assert (round(paper["average"], 1), paper["measured_share"], paper["unmeasured"]) == (9.3, 0, "paper")
    assert (round(avoiding["average"]), avoiding["measured_share"]) == (20, 1)
    with pytest.raises(rsp.OptionError, match="estimate, avoid, paper"):
        rsp.matrix(crossing(), [1], [4], HULL, unmeasured="default")


def test_the_measured_share_counts_cells_and_weighs_them_by_their_minutes():
    observed = np.column_stack([np.arange(40) % 2 == 0, np.ones(40, bool)])
    data = rsp.Dataset(
        rsp.Dataset.from_arrays("ab", "bc", [[1, 1]]).network, [[6, 2]] * 40, observed=observed
    )
    table = rsp.matrix(data, ["a"], ["a", "b", "c"], HULL)
    assert table["measured_share"].tolist() == pytest.approx([1, 1 / 2, 5 / 8])


def test_the_command_packs_its_file_and_spares_its_dataset(tmp_path, capsys):
    folder, out = rsp.save(crossing(notice="Ours."), tmp_path / "town"), tmp_path / "out.csv.gz"
    arcs, words = (folder / "arcs.csv").read_bytes(), ["matrix", str(folder), "--from", "1", "3", "--out"]
    assert main([*words, str(out)]) == main([*words, str(out)]) == 0
    assert "Replaced" in capsys.readouterr().err and pd.read_csv(out)["notice"][0] == "Ours."
    assert main([*words, str(folder / "arcs.csv")]) == 2 and (folder / "arcs.csv").read_bytes() == arcs


def test_unreachable_and_unproven_pairs_say_so():
    table = rsp.matrix(crossing(), [1, 4], [4, 2], HULL, time_limit=0)
    assert table["status"].tolist() == ["time limit", "time limit", "optimal", "unreachable"]
    assert table["objective"].isna().tolist() == [False, False, False, True] and 0 < table["gap"][0] < 1


def test_places_of_every_kind(caplog):
    table = rsp.matrix(crossing(), ["Main & Elm St", (50.0, 10.001), "10.009, 50.0", "2"], [4], HULL)
    assert table["source"].tolist() == [3, 1, 2, 2] and table["origin"][0] == "Main & Elm St"
    assert table["origin_snap_m"].tolist() == pytest.approx([np.nan, 71.5, 71.5, np.nan], 0.01, nan_ok=True)
    assert "Origin 3: Read as longitude, latitude." in caplog.text
    frame = pd.DataFrame({"Longitude": [10.02], "Latitude": [50.009], "name": ["depot"]})
    assert rsp.matrix(crossing(), [1], frame, HULL)[["destination", "target"]].iloc[0].tolist() == [
        "depot",
        4,
    ]


@pytest.mark.parametrize(
    ("sources", "error", "message"),
    [
        ([], rsp.OptionError, "one or more"),
        (1, rsp.OptionError, "one or more"),
        ([1, (510.0, 1000.0)], rsp.UnknownNodeError, "Origin 2: 510, 1000 is not on the globe"),
        (pd.DataFrame({"id": [1, 2]}), rsp.DataError, "if it holds node ids, name it node"),
        (
            pd.DataFrame({"a_lat": [50], "a_lon": 10, "b_lat": 50, "b_lon": 10}),
            rsp.DataError,
            "several points",
        ),
        (pd.DataFrame({"wkt": ["POINT (10 50)", "LINESTRING (10 50, 11 50)"]}), rsp.DataError, "row 2, col"),
        ([1] * 500_001, rsp.OptionError, "limit is 1,000,000"),
        (pd.DataFrame({"lat": [50, None], "lon": 10}), rsp.DataError, "row 2, column 'lat'"),
        (pd.DataFrame({"a": [50], "b": 10}), rsp.DataError, "columns lat and lon"),
    ],
    ids=range(9),
)
def test_bad_places_are_named(sources, error, message):
    with pytest.raises(error, match=message):
        rsp.matrix(crossing(), sources, [3, 4], HULL)


def test_the_command_reads_a_file_and_writes_csv(tmp_path, capsys):
    folder, places = rsp.save(crossing(simulated=True), tmp_path / "town"), tmp_path / "places.csv"
    places.write_text("name;lat;lon\n=home;50,000;10,001\nwork;50,009;10,020\n", encoding="utf-8")
    words = ["matrix", str(folder), "--from", str(places), "--set", "convex-hull", "--size", "1"]
    assert main(words) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out))
    assert table["origin"].tolist() == ["'=home", "'=home", "work", "work"] and table["simulated"].all()
    assert table["objective"][1] == pytest.approx(rsp.solve(crossing(), 1, 4, HULL).objective, abs=1e-4)
    assert "3 optimal, 1 unreachable" in printed.err
    assert main([*words, "--to", "4", "Main & Elm", "--out", str(tmp_path / "out.csv")]) == 0
    assert pd.read_csv(tmp_path / "out.csv")["target"].tolist() == [4, 3, 4, 3]
    assert main([*words, "--to", "-33.87,151.21"]) == 0 and f"2 destination {FAR}" in capsys.readouterr().err
    for wrong in (["--out", str(places)], ["--out", str(tmp_path / "no/out.csv")], ["--to", "absent.csv"]):
        assert main([*words, *wrong]) == 2


@pytest.mark.parametrize(
    ("file", "trip", "nodes"),
    [
        ("other_names.csv", (1, 2), [3, 1]),
        ("wkt.csv", (1, 2), [3, 1]),
        ("points.geojson", ("mill", "pond"), [1, 3]),
        ("one_far.csv", ("mill", "pond"), [1, 3]),
        ("driveway.csv", ("depot", "mill"), [3, 1]),
    ],
)
def test_files_of_places_give_the_same_in_the_library_and_the_command(file, trip, nodes, capsys):
    assert main(["matrix", str(CASES / "net"), "--from", str(CASES / file), "--set", "average"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    for table in (printed, rsp.matrix(rsp.load(CASES / "net"), CASES / file, CASES / file, rsp.Average())):
        row = table.set_index(["origin", "destination"]).loc[trip]
        assert row[["source", "target", "average"]].tolist() == [*nodes, 7]


@pytest.mark.parametrize(
    "columns",
    [
        {"INTPTLAT": [50, 50], "INTPTLON": [10.04, 10]},
        {"Longitude (WGS84)": [10.04, 10], "Latitude (WGS84)": [50, 50]},
        {"POINT_X": [10.04, 10], "POINT_Y": [50, 50]},
        {"Lat": [50, 50], "Long": [10.04, 10], "depot_lat": 50, "depot_lon": 10.02},
        {"Location": ["Point(10.04 50)", "SRID=4326;POINT Z (10 50 3)"]},
        {"geometry": [shapely.Point(10.04, 50), shapely.Point(10, 50)]},
        {"Node ID": [3, 1]},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_an_id_only_labels_its_row_whatever_holds_the_point(columns):
    table = rsp.matrix(rsp.load(CASES / "net"), pd.DataFrame({"ID": [1, 2]} | columns), [2], HULL)
    assert table[["origin", "source", "average"]].to_numpy().tolist() == [[1, 3, 4], [2, 1, 3]]


def test_a_layer_in_metres_is_read_by_its_shapes(tmp_path):
    raw, pyproj = pytest.importorskip("pyogrio.raw"), pytest.importorskip("pyproj")
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform([10.04, 10], [50, 50])
    shapes, path = shapely.to_wkb(shapely.points(x, y)), tmp_path / "places.gpkg"
    raw.write(path, shapes, [np.zeros(2)], ["LAT"], geometry_type="Point", crs="EPSG:32632")
    assert rsp.matrix(rsp.load(CASES / "net"), path, [2], HULL)["source"].tolist() == [3, 1]


def test_a_far_point_has_rows_that_say_so(caplog):
    data, places = rsp.load(CASES / "net"), [(50.05, 10.02), 1, 3]
    table = rsp.matrix(data, places, places[::-1], HULL)
    assert (
        table["status"].tolist() == [f"origin {FAR}"] * 3 + ["optimal", "optimal", f"destination {FAR}"] * 2
    )
    assert table["average"].fillna(-1).tolist() == [-1, -1, -1, 7, 0, -1, 0, 7, -1]
    assert table["origin_snap_m"][0] == pytest.approx(5560, abs=1) and pd.isna(table["source"][0])
    assert "Origin 1: That point (50.05, 10.02) is 5.6 km" in caplog.text
    assert rsp.matrix(data, [1], places[:1], HULL)["status"].tolist() == [f"destination {FAR}"]


@pytest.mark.parametrize(("stub_lat", "node"), [(50.003, 2), (50.01, 3)])
@pytest.mark.parametrize("stub", [(2, 3), (3, 2)])
def test_a_point_leaves_a_one_way_stub_only_for_a_node_nearby(stub, stub_lat, node):
    nodes = pd.DataFrame({"node": [1, 2, 3], "lon": [10, 10.02, 10.02], "lat": [50, 50, stub_lat]})
    arcs = pd.DataFrame([(1, 2), (2, 1), stub], columns=["tail", "head"])
    data = rsp.Dataset(rsp.Network(arcs, nodes), [[1, 1, 1]])
    table = rsp.matrix(data, [(stub_lat, 10.02), (10.02, stub_lat), 3], [1], HULL)
    assert table["source"].tolist() == [node, node, 3]
