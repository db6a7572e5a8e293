"""OpenStreetMap's own files, and its free flow and credit in all of its forms."""

import bz2

import networkx as nx
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.dialects.osm import NOTICE
from tests.ingest.town import notes

osmium = pytest.importorskip("osmium")


def way(number, nodes, **tags):
    inside = [f'<nd ref="{it}"/>' for it in nodes] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
    return f'<way id="{number}">{"".join(inside)}</way>'


def extract(*ways, barrier=None, ways_first=False):
    """Write nodes 1 to 6, which lie in a row, a hundredth of a degree apart."""
    tags = {2: f'<tag k="barrier" v="{barrier}"/>' if barrier else '<tag k="highway" v="crossing"/>'}
    nodes = [f'<node id="{k}" lat="{50 + k / 100}" lon="10">{tags.get(k, "")}</node>' for k in range(1, 7)]
    parts = [*ways, *nodes] if ways_first else [*nodes, *ways]
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(parts)}</osm>'


def ends(data):
    return set(zip(data.network.arcs["tail"], data.network.arcs["head"], strict=True))


TOWN = (
    way(10, [1, 2, 3, 4], highway="residential", name="Søvej"),
    way(11, [3, 5, 99], highway="motorway", maxspeed="65 mph"),
    way(12, [4, 6], highway="primary", oneway="-1"),
    way(13, [2, 6], highway="footway"),
    way(14, [1, 6], highway="service", access="private"),
    way(15, [1, 5], waterway="river"),
)


@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf", "town.osm.bz2", "overpass"])
def test_an_extract_is_cut_at_its_junctions_and_keeps_its_rules(name, write, tmp_path):
    text = extract(*TOWN, ways_first=name == "overpass").encode()
    path = write(name, bz2.compress(text) if "bz2" in name else text)
    if "pbf" in name:
        with osmium.SimpleWriter(path, overwrite=True) as writer:
            osmium.apply(write("plain.osm", text), writer)
    rsp.import_data(path, out=tmp_path / "data")
    data = rsp.load(tmp_path / "data")
    assert ends(data) == {(1, 3), (3, 1), (3, 4), (4, 3), (3, 5), (6, 4)}
    assert 0.06 * data.network.lengths_m[:4] / data.mean[:4] == pytest.approx([30, 30, 104.607, 60], 1e-4)
    assert data.network.lengths_m[0] == pytest.approx(2224, 1e-3)
    assert (data.network.arcs["street"][0], data.notice) == ("Søvej", NOTICE)


def test_a_ways_time_is_divided_among_its_edges_and_the_credit_reaches_an_export(write):
    times = pd.DataFrame({"way_id": [10], "minutes": [6]})
    data = rsp.import_data(write("town.osm", extract(*TOWN)), times)
    assert rsp.solve(data, 3, 1, rsp.Average()).objective == pytest.approx(4)
    assert rsp.solve(data, 3, 5, rsp.Average()).objective == pytest.approx(0.06 * 2224 / 104.607, 1e-3)
    assert rsp.from_networkx(rsp.to_networkx(data)).notice == NOTICE


def test_a_barrier_is_passed_bars_cars_or_is_asked_about(write):
    def town(barrier, **options):
        return rsp.import_data(write("town.osm", extract(TOWN[0], barrier=barrier)), **options)

    assert rsp.solve(town("gate"), 1, 4, rsp.Average()).nodes == [1, 2, 4]
    with pytest.raises(rsp.DataError, match=r"column 'barrier'.* 'moat'"):
        town("moat")
    for data in (town("bollard"), town("moat", meanings={"barrier": {"moat": "closed"}})):
        assert rsp.solve(data, 1, 2, rsp.Average()).nodes == [1, 2]
        with pytest.raises(rsp.NoPathError):
            rsp.solve(data, 1, 4, rsp.Average())


def test_a_ring_is_no_loop(write):
    ring = way(1, [1, 2, 3, 1], highway="primary", junction="roundabout")
    assert ends(rsp.import_data(write("town.osm", extract(ring)))) == {(1, 2), (2, 1)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (extract(*TOWN)[:-40], "is a damaged extract"),
        (extract(TOWN[3]), "holds no roads for cars"),
        (extract(TOWN[0], way(2, [4, 5], highway="zipline")), "'zipline' cannot be understood"),
        ("c 9th DIMACS challenge\nc\np sp 2 1\na 1 2 803\n", "is a DIMACS graph"),
        ('<?xml version="1.0"?>\n<gpx version="1.1"><trk/></gpx>', "raw GPS points"),
    ],
)
def test_what_cannot_be_read_is_named(write, content, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(write("download", content))


def graph(*edges):
    made = nx.MultiDiGraph(crs="epsg:4326")
    made.add_edges_from((u, v, {"osmid": 1, "length": 1000.0, **tags}) for u, v, tags in edges)
    return made


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({"highway": "motorway", "maxspeed": "65 mph"}, 104.607),
        ({"highway": "primary", "maxspeed": ["40", "60"]}, 50),
        ({"highway": "motorway", "maxspeed": "none"}, 100),
        ({"highway": ["primary", "tertiary"], "maxspeed": "DE:urban"}, 50),
        ({"highway": "motorway", "maxspeed": "120", "speed_kph": 90}, 90),
    ],
)
def test_free_flow_is_the_stated_speed_or_the_limit_or_that_of_the_class(tags, kmh):
    data = rsp.import_data(graph((1, 2, {"oneway": True, **tags})))
    assert (60 / data.mean[0], data.notice) == (pytest.approx(kmh, 1e-4), NOTICE)


def test_a_motorway_without_the_tag_is_one_way_unless_osmnx_made_it_two_way():
    assert ends(rsp.import_data(graph((1, 2, {"highway": "motorway"})))) == {(1, 2)}  # Saved with all_oneway.
    both = {"highway": "motorway", "oneway": False}
    assert ends(rsp.import_data(graph((1, 2, both), (2, 1, both)))) == {(1, 2), (2, 1)}


def test_other_graphs_get_no_credit():
    other = nx.DiGraph([(1, 2, {"free_flow_min": 1})], crs="epsg:4326")
    assert rsp.import_data(other).notice == ""
    assert "one scenario is free flow" in notes(rsp.import_data(other))
