import json

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.trips.places import (
    find_node,
    find_obstacle,
    find_roads,
    locate,
    nearest_road,
    place_names,
    suggest,
)
from tests.trips.crossing import crossing


@pytest.fixture(scope="module")
def city():
    return rsp.load("sample").network


def town(*streets):
    """Let each street run from node 0 to a node of its own, where it meets Elm St."""
    ends = range(1, len(streets) + 1)
    arcs = [(0, end, street) for end, street in zip(ends, streets, strict=True)]
    arcs += [(end, 99, "Elm St") for end in ends]
    return rsp.Network(pd.DataFrame(arcs, columns=["tail", "head", "street"]))


@pytest.mark.parametrize(
    "text",
    [
        *["41.98149, -87.66962", "41.98149,-87.66962", " (41.98149\t\u221287.66962) ", "41,98149, -87,66962"],
        *["41.98149° N, 87.66962° W", "N41.98149 W87.66962", "87.66962W 41.98149N", "41,98149; -87,66962"],
        *[
            "41°58'53.4\"N 87°40'10.6\"W",
            "41° 58.889\u2032 N, 87° 40.177\u2032 W",
            "geo:41.98149,-87.66962?z=9",
        ],
        *["lon: -87.66962, lat: 41.98149", '{"lat": 41.98149, "lng": -87.66962}'],
        "https://maps.example/place/@41.98149,-87.66962,17z",
    ],
)
def test_coordinates_snap_to_the_nearest_road_and_not_the_nearest_node(city, text):
    place, plain = locate(city, text), nearest_road(city, -87.66962, 41.98149)
    assert place.node in (294, 295) and city.nearest_node(-87.66962, 41.98149) not in (294, 295)
    assert place.point == pytest.approx(plain.point, abs=2e-5)
    assert place.note.startswith("Moved ") and " m to Ashland, and " in place.note


def test_swapped_coordinates_are_used_and_said(city):
    place = locate(city, "-87.66962, 41.98149")
    assert place.node in (294, 295) and place.note.startswith("Read as longitude, latitude. ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("41.9, -87.4", r"is 1\d\.\d km from the nearest road"),
        ("41.98, 87.67", r"is \d+,\d+ km from"),
        ("lat -87.66962, lon 41.98149", "km from"),
        ("712475.0, 1855780.5", "not on the globe"),
        ("41.98 N, 87.67 S", "no street or place"),
    ],
)
def test_points_off_the_network_are_refused(city, text, message):
    with pytest.raises(rsp.UnknownNodeError, match=message):
        locate(city, text)


def test_snapping_follows_a_bend_and_needs_a_globe():
    network = crossing().network
    bend = [[10, 50], [10, 50.01], [10.02, 50.01]]
    bent = rsp.Network(network.arcs.assign(geometry=[None, None, None, bend]), network.nodes)
    snap = nearest_road(bent, 10.001, 50.004)
    assert (snap.arc, snap.node, snap.metres) == (3, 0, pytest.approx(71.5, abs=0.1))
    flat = crossing(placed=False).network
    assert nearest_road(flat, 10.019, 50.001, network.lon_lat)[:2] == (2, 2)
    with pytest.raises(rsp.UnknownNodeError, match="no longitudes"):
        locate(flat, "50.0, 10.0")


@pytest.mark.parametrize(
    ("text", "name", "noted"),
    [
        ("S. Western Ave / W 95th St", "Western & 95th", False),
        ("95 street AT western avenue", "Western & 95th", False),
        ("W North Ave and N La Salle Dr", "North & LaSalle", False),
        ("Cícero @ Irving Park Road", "Cicero & Irving Park & Milwaukee", False),
        ("Wetsern & 95th", "Western & 95th", True),
        ("Halstead & Jakson", "Halsted & Jackson", True),
    ],
)
def test_search_forgives(city, text, name, noted):
    place = locate(city, text)
    assert place_names(city)[city.position_of(place.node)] == name and (name in place.note) == noted
    assert suggest(city, text)[0] == city.position_of(place.node)


def test_search_does_not_guess(city):
    with pytest.raises(rsp.UnknownNodeError, match=r"closest names are Western & 95th \(node \d+\); "):
        locate(city, "Wstrn & 95th")
    network = town("N Main St", "S Main St", "Marsh Rd", "March Rd", "Søndergade", "95th St", "Lake St")
    assert [locate(network, f"{s} & Elm").node for s in ("South Main", "Marsh", "sondergade")] == [2, 3, 5]
    for street in ("Main", "E Main", "Marth", "96th", "95th Pl", "Lane"):
        with pytest.raises(rsp.UnknownNodeError):
            locate(network, f"{street} & Elm")


def test_suggestions_as_one_types(city):
    names = place_names(city)
    assert names[suggest(city, "irv cic")[0]] == "Cicero & Irving Park & Milwaukee"
    assert suggest(city, "294")[0] == 294 and len(suggest(city, "west", limit=3)) == 3
    assert suggest(city, "") == suggest(city, "qqqq") == []


def test_roads_by_id_by_point_and_by_name(city):
    assert find_roads(city, " 95") == [95]
    arcs = city.arcs.iloc[find_roads(city, "41.98149, -87.66962")]
    assert sorted(zip(arcs["tail"], arcs["head"], strict=True)) == [(294, 295), (295, 294)]
    assert find_roads(city, "n ashland ave") == np.flatnonzero(city.arcs["street"] == "Ashland").tolist()
    network = town("N Main St", "S Main St", "95th St", "95th Pl")
    assert find_roads(network, "Main") == [0, 1] and find_roads(network, "95th Street") == [2]
    for text in ("95th", "95", "Pine", "Main & Elm", ""):
        with pytest.raises(rsp.OptionError):
            find_roads(network, text)


@pytest.mark.parametrize(
    ("stops", "avoid", "nearest", "words"),
    [
        ("ad", [], None, ""),
        ("da", [], "c", "no way out from the origin. The nearest origin that works is node c, 715 m"),
        ("bi", [], "a", "no way in to the destination"),
        ("ax", [], "d", "The destination lies in a separate part"),
        ("adb", [], "c", "no way out from the stop"),
        ("ad", [2], None, "Closing Node b to c leaves"),
    ],
)
def test_a_trip_without_a_route_says_why_and_offers_an_end(stops, avoid, nearest, words):
    arcs = pd.DataFrame({"tail": [*"abbccix"], "head": [*"bacbday"]})
    nodes = pd.DataFrame({"node": [*"iabcdxy"], "lon": 10 + np.arange(7) / 100, "lat": 50})
    network = rsp.Network(arcs, nodes)
    obstacle = find_obstacle(network, stops, avoid)
    if not words:
        assert obstacle is None
        return
    assert obstacle.nearest == nearest and words in obstacle.message
    if nearest:
        assert find_obstacle(network, stops.replace(stops[obstacle.stop], nearest)) is None


def test_a_closure_is_blamed_by_street_and_only_where_it_cuts_the_trip():
    network = crossing().network
    assert find_obstacle(network, [1, 3], [0, 1, 2, 3]).message == (
        "Closing Main leaves no route from Main & Oak to Main & Elm. Reopen it."
    )
    sensors = rsp.Network(network.arcs.drop(columns="street"), network.nodes.assign(street=[*"ABCD"]))
    assert find_obstacle(sensors, [1, 3], [0, 1, 3]).message == (
        "Closing A to B and B to C leaves no route from A to C. Reopen them."
    )


def dual_carriageway(east="Ridge Way", west="Ridge Way", apart=0.0002, more=()):
    ends = [("m1", "m2"), ("n2", "n1"), ("a", "m1"), ("m2", "c"), ("c", "n2"), ("n1", "a"), "ac", "ca", *more]
    arcs = pd.DataFrame(map(tuple, ends), columns=["tail", "head"])
    arcs["street"] = [east, west, *["Ramp"] * 4, "Low Road", "Low Road", *[west] * len(more)]
    nodes = pd.DataFrame({"node": ["a", "c", "m1", "m2", "n1", "n2"], "lon": [10, 10.1] * 3})
    return rsp.Network(arcs, nodes.assign(lat=np.repeat([50, 50.01, 50.01 + apart], 2)))


@pytest.mark.parametrize("ends", ["ac", "ca"])
def test_a_point_closes_both_carriageways(tmp_path, capsys, ends):
    net = rsp.save(rsp.Dataset(dual_carriageway(), [[5, 5, 1, 1, 1, 1, 15, 15]]), tmp_path / "net")
    words = f"--from {ends[0]} --to {ends[1]} --avoid 50.01012,10.05 --set average --train-share 1"
    assert main(["route", str(net), *words.split(), "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 15


@pytest.mark.parametrize(
    ("options", "closed"),
    [
        ({"east": "I-90 EB", "west": "I-90 Westbound", "apart": 0.0008}, [0, 1]),
        ({"east": "", "west": ""}, [0, 1]),
        ({"east": "", "west": "", "apart": 0.0008}, [0]),
        ({"apart": 0.002}, [0]),
        ({"west": "Vale Street"}, [0]),
        ({"more": [("n1", "n2")]}, [0]),  # A two-way road beside it.
    ],
)
def test_the_other_carriageway_is_near_one_way_and_of_the_same_name(options, closed):
    assert find_roads(dual_carriageway(**options), "50.0099, 10.03") == closed


def test_namesakes_are_told_apart_by_cross_street():
    streets = ["Long Rd"] * 6 + ["Mill St", "Quay St"]
    arcs = pd.DataFrame({"tail": [0, 1, 2, 3, 4, 5, 6, 7], "head": [1, 2, 3, 4, 5, 0, 0, 3]})
    nodes = pd.DataFrame({"node": range(8), "lon": 10 + np.array([0, 1, 2, 3, 4, 5, 0, 3]) / 100})
    nodes = nodes.assign(lat=[50] * 6 + [50.01] * 2, street=streets)
    network = rsp.Network(arcs.drop(5), nodes)
    names = place_names(network)
    assert names[:2] == ["Long Rd (near Mill St, west)", "Long Rd (near Mill St, east)"]
    assert names[2:] == [*(f"Long Rd (near Quay St, node {node})" for node in range(2, 6)), *streets[6:]]
    assert [find_node(network, name) for name in [*names, "Long Rd (node 1)"]] == [*range(8), 1]
    assert suggest(network, "mill") == [6, 1, 0] and set(suggest(network, "long mill")[:2]) == {0, 1}


def test_aarhus_needs_no_ids_along_its_main_road(shared_data):
    names = [
        name for name in place_names(rsp.load(shared_data / "aarhus-2014").network) if "Viborgvej (" in name
    ]
    assert len(names) == 9 and all("(near " in name and "node" not in name for name in names)


def test_a_street_is_closed_by_name_where_only_the_nodes_have_streets():
    arcs = pd.DataFrame({"tail": [1, 2, 2], "head": [2, 1, 3]})
    network = rsp.Network(arcs, pd.DataFrame({"node": [1, 2, 3], "street": ["Main", "Main", "Oak"]}))
    assert find_roads(network, "main") == [0, 1]
