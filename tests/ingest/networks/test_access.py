"""Columns of direction and access: each is understood, or stops the import."""

import networkx as nx
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from tests.ingest.town import notes

TIMES = pd.DataFrame({"id": [7, 8, 9], "minutes": [1, 2, 3]})
AHEAD = {"ab", "bc", "ca"}


def links(ends=("from", "to"), **columns):
    return pd.DataFrame({"id": [7, 8, 9], ends[0]: [*"abc"], ends[1]: [*"bca"], **columns})


def arcs(network, times=TIMES, **options):
    table = rsp.import_data(network, times, **options).network.arcs
    return set(table["tail"] + table["head"])


@pytest.mark.parametrize(
    ("network", "expected"),
    [
        (links(Dir=[0, 1, -1.0]), {"ab", "ba", "bc", "ac"}),
        (links(("A Node", "B Node"), DIRECTION=[0, 1, 1], modes=["cw", "c", "wb"]), {"ab", "ba", "bc"}),
        (links(oneway=["yes", "", "yes"]), AHEAD | {"cb"}),
        (links(oneway=["F", "T", "B"]), {"ab", "cb", "ca", "ac"}),
        (links(two_way=[True, False, False]), AHEAD | {"ba"}),
        (links(directed=[0, 0, 1], oneway=[1, 0, 0]), AHEAD | {"cb"}),
        (links(osm_id=1, highway=["primary", "['steps', 'service']", "track"]), {"ab", "ca"}),
        (
            links(osm_id=1, oneway="", junction=["roundabout", "", ""], access=["", "no", ""]),
            {"ab", "ca", "ac"},
        ),
        (links(("u", "v"), osmid=1, oneway=["-1", "yes", "yes"], reversed=[True, False, False]), AHEAD),
        (links(allowed_uses=["auto", "walk", ""], facility_type=["path", "sidewalk", "ramp"]), {"ab", "ca"}),
        (links(("from_node_id", "to_node_id"), dir_flag=[1, -1, 0], ped_facility="sidewalk"), AHEAD),
        (links(direction=["NB", "Southbound", "W"], layer=[-1, 0, 1], access="yes", auto_time=1.5), AHEAD),
        (links(("a_node", "b_node"), direction=["N", "S", "E"]), AHEAD),
        (
            links(osm_id=1, highway=["motorway", "motorway", "trunk"], oneway=["", "no", ""]),
            AHEAD | {"cb", "ac"},
        ),
    ],
)
def test_what_is_understood(network, expected):
    assert arcs(network) == expected


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("direction", [0, 1, 1]),
        ("TrafDir", ["W", "A", "T"]),
        ("ONE_WAY", ["FT", "TF", ""]),
        ("oneway", ["F", "F", "F"]),
        ("street_direction", ["+", "-", "+"]),
        ("access_level", [1, 2, 1]),
        ("code", [1, -1, 0]),
        ("code", ["FT", "B", "B"]),
        ("traffic", ["two-way", "one-way", "one-way"]),
        ("car_access", [1, 0, 1]),
        ("modes", ["car", "tram", "car"]),
        ("kind", ["street", "Footpath", "street"]),
        ("status", ["ok", "closed", "ok"]),
        ("status", ["ok", "under construction", "ok"]),
        ("oneway", ["F", "N", "B"]),
        ("oneway", ["F", "", "B"]),
        ("OneWayDir", ["N", "", "S"]),
        ("one_way_flag", ["N", "N", "N"]),
        ("flow", ["With", "Against", "Both"]),
        ("street_flow", ["FT", "TF", "B"]),
        ("street_type", ["residential", "footway", "residential"]),
        ("link_type_name", ["residential", "footway", "residential"]),
        ("is_footpath", [0, 1, 0]),
        ("car_ok", [1, 0, 1]),
        ("allowed_uses", ["auto", "all except auto", "auto"]),
    ],
)
def test_any_other_stops_the_import_until_it_is_explained_or_ignored(name, values):
    network = links(**{name: values})
    with pytest.raises(rsp.DataError, match=f"column '{name}'.* '{values[1]}'.*meanings="):
        arcs(network)
    assert arcs(network, ignore=[name.lower()]) == AHEAD
    assert arcs(network, meanings={name: dict.fromkeys(values, "both")}) == AHEAD | {"ba", "cb", "ac"}


@pytest.mark.parametrize(
    "column", [{"oneway": ["t", "f", "f"]}, {"other_tags": ['"oneway"=>"-1"', '"lit"=>"no"', ""]}]
)
def test_doubtful_tags_of_openstreetmap_stop_the_import(column):
    with pytest.raises(rsp.DataError, match=f"row 1, column '{next(iter(column))}'"):
        arcs(links(osm_id=1, highway="primary", **column))


def test_columns_that_contradict_each_other_stop_the_import():
    network = links(("a_node", "b_node"), direction=[0, 1, -1], oneway=[0, 1, 1])
    with pytest.raises(rsp.DataError, match="row 3 runs forward only by 'oneway', and backward only by 'dir"):
        arcs(network)
    assert arcs(network, ignore=["oneway"]) == {"ab", "ba", "bc", "ac"}


def test_meanings_on_the_command_line(write, tmp_path, capsys):
    network = links(flow=["FT", "TF", ""], kind=["road", "road", "walk, bike"], lanes=2, shut_off="x")
    files = [write("links.csv", network.to_csv(index=False)), write("t.csv", TIMES.to_csv(index=False))]
    said = ["--meaning", "flow: FT=forward, TF=backward, empty=both", "--meaning", "kind:walk, bike=closed"]
    assert (
        main(["import", *map(str, files), *said, "--ignore", "shut_off", "--out", str(tmp_path / "d")]) == 0
    )
    assert rsp.load(tmp_path / "d").network.arcs["tail"].tolist() == ["a", "c"]
    out = capsys.readouterr().out
    assert "flow (direction), kind (who may drive)" in out and "Not used for routes: lanes, shut_off." in out
    assert "Used t.csv as readings: id (road id), minutes (reading)." in out
    assert "Left out 1 road that cars may not use, as 'kind' is 'walk, bike'." in out


@pytest.mark.parametrize(
    "options",
    [
        {"meanings": {"absent": {1: "both"}}},
        {"meanings": {"lanes": {1: "?"}}},
        {"meanings": "x"},
        {"ignore": "x"},
    ],
)
def test_a_bad_explanation_is_refused(options):
    with pytest.raises(rsp.OptionError):
        arcs(links(lanes=1), **options)


@pytest.mark.parametrize("other", [{"oneway": "yes"}, {"length_m": 1500}, {"allowed_uses": "walk"}])
def test_another_road_between_the_same_nodes_is_not_the_way_back(other):
    road = {"id": 7, "from": "a", "to": "b", "oneway": "no", "length_m": 500}
    data = rsp.import_data(pd.DataFrame([road, road | {"id": 8, "from": "b", "to": "a"} | other]), TIMES)
    assert rsp.solve(data, "b", "a", rsp.Average()).objective == 1


def test_readings_of_each_direction_are_never_averaged():
    times = pd.DataFrame({"scenario": 1, "link_id": 7, "from": [*"ab"], "to": [*"ba"], "minutes": [1, 5]})
    network = links(directed=False)[:1]
    assert rsp.import_data(network, times).mean.tolist() == [1, 5]
    with pytest.raises(rsp.DataError, match="'dir' seems to tell apart the directions"):
        rsp.import_data(network, times.drop(columns=["from", "to"]).assign(dir=["AB", "BA"]))


def test_a_table_of_links_with_one_time_each_keeps_its_directions():
    network = links(("a_node", "b_node"), direction=[0, 1, -1], minutes=2)
    assert arcs(None, network) == {"ab", "ba", "bc", "ac"}
    with pytest.raises(rsp.DataError, match=r"'direction' .* varies on one road"):
        arcs(None, pd.concat([network.assign(scenario=1), network.assign(scenario=2, direction=1)]))


def test_centroid_connectors_need_their_centroids():
    network = links(link_type=["centroid_connector", "default", "default"])
    with pytest.raises(rsp.DataError, match="routes would pass through centroids"):
        arcs(network)
    assert arcs(network, nodes=pd.DataFrame({"node": [*"abc"], "is_centroid": [1, 0, 0]})) == AHEAD


def test_graphs():
    edges = [
        (a, b, {"minutes": [k], "osmid": k, "oneway": False}) for k, (a, b) in enumerate(["ab", "ba", "bc"])
    ]
    assert rsp.from_networkx(nx.DiGraph(edges)).network.arc_count == 3  # The way back was taken out.
    edges[0][2]["highway"] = "footway"
    assert rsp.from_networkx(nx.DiGraph(edges)).mean.tolist() == [1, 2]
    with pytest.raises(rsp.DataError, match="undirected_oneway"):
        rsp.from_networkx(nx.Graph([("a", "b", {"minutes": [1], "oneway": True})]))


def test_directions_are_applied_once(tmp_path):
    data = rsp.import_data(links(oneway=[-1, 1, 0], flow=["FT", "TF", "B"]), TIMES, ignore=["flow"])
    assert rsp.from_networkx(rsp.to_networkx(data)).fingerprint == data.fingerprint
    table = rsp.save(data, tmp_path / "d") / "arcs.csv"
    pd.read_csv(table).assign(access=["no", "yes", "yes", "yes"]).to_csv(table, index=False)
    assert rsp.load(tmp_path / "d").network.fingerprint == data.network.fingerprint


@pytest.mark.parametrize(
    "column",
    [
        {"is_centroid": [0, 1, 0]},
        {"Centroid": [*"NYN"]},
        {"Kind": ["", "Zone Centroid", "signal"]},
        {"kind": ["not centroid", "centroid node", "non-centroid"]},
        {"node_type": ["", "zone", ""]},
    ],
)
def test_centroids_are_zones(column):
    data = rsp.import_data(links(), TIMES, nodes=pd.DataFrame({"node": [*"abc"], **column}))
    assert data.network.nodes["is_zone"].tolist() == [False, True, False]
    assert f"{next(iter(column))} (zones)" in notes(data)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("facility_type", ["Minor Arterial", "funicular", "on-ramp"]),
        ("road_class", ["local", "ferry", "local"]),
        ("Straßenart", ["primary", "Seilbahn", "secondary"]),
    ],
)
def test_an_unknown_kind_of_link_stops_the_import_and_ignoring_it_is_not_offered(name, values):
    with pytest.raises(rsp.DataError, match=f"'{values[1]}' cannot be understood") as caught:
        arcs(links(**{name: values}))
    (remedy,) = caught.value.remedies
    (column,) = remedy.values[0]
    assert arcs(links(**{name: values}), meanings={column: {values[1]: "closed"}}) == {"ab", "ca"}
    assert arcs(links(**{name: values}, allowed_uses="auto")) == AHEAD


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"cost": [-1, 5, -1], "reverse_cost": [5, -0.2, -1]}, {"ba", "bc"}),
        ({"cost": [1, 1, 0], "reverse_cost": [1e6, 1, 1e6]}, AHEAD | {"cb"}),
        ({"cost": [1, -1, 1]}, {"ab", "ca"}),
        ({"one_way": [-1, 0, 1], "oneway": ["REVERSED", "UNKNOWN", "YES"]}, {"ba", "bc", "cb", "ca"}),
    ],
)
def test_pgrouting(columns, expected):
    assert arcs(links(("source", "target"), **columns)) == expected


def test_a_column_of_the_nodes_that_seems_to_bar_cars_is_asked_about():
    nodes = pd.DataFrame({"node": [*"abc"], "passable": [1, 0, 1]})
    with pytest.raises(rsp.DataError, match="column 'passable'"):
        arcs(links(), nodes=nodes)
    data = rsp.import_data(links(), TIMES, nodes=nodes, meanings={"passable": {0: "closed", 1: "open"}})
    with pytest.raises(rsp.NoPathError):
        rsp.solve(data, "a", "c", rsp.Average())


def test_a_crosswalk_and_a_count_of_cars_close_nothing_and_a_bollard_may():
    nodes = pd.DataFrame({"node": [*"abc"], "kind": ["signal", "crosswalk", ""]})
    times = pd.concat([TIMES.assign(scenario=1, cars=[0, 1, 2]), TIMES.assign(scenario=2, cars=3)])
    assert arcs(links(), times, nodes=nodes) == AHEAD
    with pytest.raises(rsp.DataError, match="'Bollard' cannot be understood"):
        arcs(links(), nodes=nodes.replace("signal", "Bollard"))
