"""Networks in each of their forms, and their coordinates."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from tests.ingest.town import ARCS, LONG, NODES, assert_town, notes

ONE_MINUTE = pd.DataFrame({"scenario": [1], "id": [7], "minutes": [1]})
# A hundredth of a degree along a meridian.
HUNDREDTH_M = 1111.95


def ends(data):
    return list(zip(data.network.arcs["tail"], data.network.arcs["head"], strict=True))


def geojson(*lines):
    features = [
        {"type": "Feature", "properties": about, "geometry": {"type": "LineString", "coordinates": points}}
        for about, points in lines
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("arc_names", "node_names"),
    [
        ("link_id,from_node_id,to_node_id,name,length_mi", "node_id,x_coord,y_coord"),
        ("id,u,v,name,miles", "osmid,x,y"),
        ("Edge ID,Source,Target,Road,Length (mi)", "ID,Longitude,Latitude"),
    ],
)
def test_the_usual_names(write, arc_names, node_names):
    arcs = write("a.csv", arc_names + ARCS[ARCS.index("\n") :])
    nodes = write("n.csv", node_names + NODES[NODES.index("\n") :])
    data = rsp.import_data(arcs, write("r.csv", LONG), nodes=nodes)
    assert_town(data)
    assert ends(data) == [(1, 2), (2, 3), (1, 3)]
    assert data.network.lon_lat[2].tolist() == [10.21, 56.165]


def test_gmns_with_an_undirected_link_and_lengths_without_a_unit(write):
    links = write(
        "link.csv",
        """\
        link_id,from_node_id,to_node_id,directed,length,lanes,geometry
        7,1,2,false,0.75,2,"LINESTRING (10 56, 10 56.005, 10 56.01)"
        8,2,3,true,0.75,1,
        """,
    )
    nodes = write("node.csv", "node_id,x_coord,y_coord\n1,10,56\n2,10,56.01\n3,10,56.02\n")
    data = rsp.import_data(links, ONE_MINUTE, nodes=nodes)
    assert ends(data) == [(1, 2), (2, 3), (2, 1)]
    assert data.minutes[0, [0, 2]].tolist() == [1, 1]
    assert data.network.arcs["geometry"][2][0] == [10, 56.01]
    assert data.network.arcs["lanes"].tolist() == [2, 1, 2]
    assert data.network.lengths_m == pytest.approx(HUNDREDTH_M, rel=1e-4)
    assert "pass length_unit=" in notes(data)
    in_miles = rsp.import_data(links, ONE_MINUTE, nodes=nodes, length_unit="mi")
    assert in_miles.network.lengths_m == pytest.approx(0.75 * 1609.344)


def test_a_two_way_road_observed_in_one_direction(write):
    times = write("t.csv", "scenario,from,to,minutes\n1,a,b,4\n1,b,c,5\n1,c,b,6\n")
    data = rsp.import_data(write("a.csv", "from,to\na,b\nb,c\n"), times, two_way=True)
    assert dict(zip(ends(data), data.minutes[0], strict=True)) == {
        ("a", "b"): 4,
        ("b", "a"): 4,
        ("b", "c"): 5,
        ("c", "b"): 6,
    }
    assert "On 1 two-way road with readings in one direction only" in notes(data)


def test_geojson_lines_join_where_they_share_a_point_and_not_at_a_bridge(write):
    roads = geojson(
        ({"id": 7, "name": "High St"}, [[10, 56], [10, 56.01], [10, 56.04]]),
        ({"id": 8, "oneway": "no"}, [[10, 56.01], [10.01, 56.01]]),
        ({"id": 9}, [[9.99, 56.02], [10.01, 56.02]]),
    )
    data = rsp.import_data(write("roads.geojson", roads), ONE_MINUTE * [1, 1, 4])
    assert ends(data) == [(0, 1), (1, 2), (1, 3), (4, 5), (3, 1)]
    assert data.minutes[0, :2] == pytest.approx([1, 3])
    assert data.network.arcs["street"][1] == "High St"
    near_misses_too = rsp.import_data(
        write("roads.geojson", roads), ONE_MINUTE * [1, 1, 4], tolerance_mi=0.01
    )
    assert near_misses_too.network.node_count == 7


def test_a_curved_line_is_measured_along_its_bends(write):
    roads = geojson(({"id": 7}, [[10, 56, 5], [10, 56.02, 9], [10.000001, 56.01, 7]]))
    data = rsp.import_data(write("roads.json", roads), ONE_MINUTE)
    assert data.network.lengths_m == pytest.approx([3 * HUNDREDTH_M], rel=1e-4)


def test_a_history_with_coordinates_needs_no_network(write):
    history = """\
        time,segment_id,speed,street,start_latitude,start_longitude,end_latitude,end_longitude
        2025-06-02T08:00:00.000,1,30,Western,41.80,-87.70,41.82,-87.70
        2025-06-02T08:00:00.000,2,-1,55th,41.81,-87.71,41.81,-87.69
        2025-06-02T08:20:00.000,1,15,Western,41.80,-87.70,41.82,-87.70
        """
    data = rsp.import_data(None, write("history.csv", history))
    assert (data.network.node_count, data.network.arc_count) == (5, 4)
    western = np.flatnonzero(data.network.arcs["street"] == "Western")
    miles = 2 * HUNDREDTH_M / 1609.344
    assert data.route_minutes(western) == pytest.approx([2 * miles, 4 * miles], rel=1e-3)
    assert [segment["has_data"] for segment in data.report["segments"]] == [True, False]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252", "cp1251"])
def test_osmnx_graphml(write, encoding):
    street = "Тверская" if encoding == "cp1251" else "Østergade"
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(11, {"x": "10.2", "y": "56.15"}), (12, {"x": "10.2", "y": "56.16"})])
    graph.add_edge(11, 12, osmid="[4, 5]", length="1200.5", name=f"['{street}', 'Ring']", oneway="False")
    graph.add_edge(11, 12, osmid="6", length="1500", oneway="True")
    text = f"<?xml version='1.0' encoding='{encoding}'?>\n" + "\n".join(nx.generate_graphml(graph))
    text = text.replace(street.encode("ascii", "xmlcharrefreplace").decode(), street)
    speeds = pd.DataFrame({"u": 11, "v": 12, "key": [1, 0], "scenario": 1, "speed_kph": [30, 60]})
    data = rsp.import_data(write("town.graphml", text.encode(encoding)), speeds)
    assert ends(data) == [(11, 12), (11, 12), (12, 11)]
    assert data.minutes[0] == pytest.approx([1.2005, 3, 1.2005])
    assert data.network.arcs["street"][0] == f"{street} / Ring"


def test_to_networkx_and_back(write):
    data = rsp.import_data(write("a.csv", ARCS + "5,1,3,,4\n"), write("r.csv", LONG), nodes=write("n", NODES))
    graph = rsp.to_networkx(data)
    assert nx.shortest_path_length(graph, 1, 3, weight="mean_minutes") == pytest.approx(4)
    assert graph[1][3][2]["street"] == "Søndre Allé"
    again = rsp.from_networkx(graph)
    assert again.fingerprint == data.fingerprint
    assert not again.observed[:, 3].any()  # An estimate does not come back as a reading.
    pd.testing.assert_frame_equal(again.network.arcs, data.network.arcs)
    pd.testing.assert_frame_equal(again.network.nodes, data.network.nodes)


def test_an_undirected_graph_keeps_its_tuples_for_nodes(tmp_path):
    graph = nx.grid_2d_graph(2, 2)
    for k, edge in enumerate(graph.edges):
        graph.edges[edge]["seconds"] = [60 * k, 120]
    data = rsp.load(rsp.save(rsp.from_networkx(graph, attribute="seconds"), tmp_path / "grid"))
    assert data.network.node_ids == list(graph)
    assert data.network.arc_count == 8
    for edge, minutes in zip(ends(data), data.minutes.T, strict=True):
        assert (60 * minutes).tolist() == graph.edges[edge]["seconds"]


def test_a_graph_with_a_table_of_observations():
    graph = nx.DiGraph([("a", "b"), ("b", "c")])
    table = pd.DataFrame([[2, 1]], columns=pd.MultiIndex.from_tuples([("b", "c"), ("a", "b")]))
    assert rsp.from_networkx(graph, table, unit="min").minutes.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("second", "message"),
    [({}, "has no 'minutes'"), ({"minutes": [1]}, "has 1 readings"), ({"minutes": "x"}, "not a list of num")],
)
def test_a_graph_with_bad_readings(second, message):
    with pytest.raises(rsp.DataError, match=f"The edge from b to c .*{message}"):
        rsp.from_networkx(nx.DiGraph([("a", "b", {"minutes": [1, 2]}), ("b", "c", second)]))


def place(write, *points, names="lon,lat", **options):
    rows = "".join(f"{node},{a},{b}\n" for node, (a, b) in enumerate(points, 1))
    arcs = pd.read_csv(io.StringIO(ARCS))
    return rsp.import_data(arcs, ONE_MINUTE, nodes=write("n.csv", f"node,{names}\n{rows}"), **options)


@pytest.mark.parametrize("lon", [-87.7, -122.2, 139.7])
def test_swapped_coordinates_are_swapped_back(write, lon):
    data = place(write, (37.8, lon), (37.81, lon), (37.82, lon))
    assert data.network.lon_lat[0].tolist() == [lon, 37.8]
    assert "were swapped back" in notes(data)


def test_a_swap_that_cannot_be_detected_shows_in_the_report_and_has_an_option(write):
    points = (56.15, 10.2), (56.15, 10.22), (56.165, 10.21)
    assert "lies around 10.2°N, 56.1°E" in notes(place(write, *points))
    assert "lies around 56.1°N, 10.2°E" in notes(place(write, *points, coordinates="latlon"))


@pytest.mark.parametrize("names", ["lon,lat", "x,y"])
def test_projected_coordinates_make_a_plane(write, names):
    data = place(write, (574000, 6223000), (575000, 6223000), (574500, 6224000), names=names)
    assert data.network.lon_lat is None
    assert data.network.nodes["x"].tolist() == [574000, 575000, 574500]
    assert "projected" in notes(data)


def test_a_node_far_from_the_rest_is_pointed_out(write):
    assert "Node 2 lies 6,3" in notes(place(write, (10.2, 56.15), (0, 0), (10.21, 56.165)))
    assert "from the rest" not in notes(place(write, (10.2, 56.15), (10.22, 56.15), (10.21, 56.165)))


def test_a_missing_length_is_measured_and_noted(write):
    data = rsp.import_data(write("a.csv", ARCS.replace("1.0", "")), ONE_MINUTE, nodes=write("n.csv", NODES))
    assert data.network.lengths_m[0] == pytest.approx(2 * HUNDREDTH_M * np.cos(np.radians(56.15)), rel=1e-4)
    assert "'length_mi' is empty for 1 arc" in notes(data)


@pytest.mark.parametrize(
    ("arcs", "nodes", "message"),
    [
        (ARCS.replace("12,2,3", "12,2,4"), NODES, "a.csv, row 3, column 'head': '4' is not a node of n.csv"),
        (ARCS.replace("12,2,3", "7,2,3"), NODES, "a.csv, row 3, column 'arc': '7' is also the id in row 2"),
        (ARCS.replace("12,2,3", "12,,3"), NODES, "a.csv, row 3, column 'tail' is empty"),
        (ARCS.replace("12,2,3", "12,#REF!,3"), NODES, "a.csv, row 3, column 'tail' is empty or holds no id"),
        (ARCS.replace("2.0", "-2"), NODES, "a.csv, row 3, column 'length_mi': '-2' is a negative length"),
        (ARCS, NODES.replace("10.22", ""), "n.csv, row 3, column 'lon' is empty"),
        (ARCS, NODES.replace("10.22", "1022"), "n.csv, row 3: 1022, 56.15 is not a longitude"),
        (NODES, NODES, "a.csv does not say where its roads start and end"),
        ("arc,tail,head\n7,1,2\n", "node\n1\n2\n", "a.csv: Speeds need lengths, but arc 7 has no length"),
        ('{"type": "FeatureCollection", "features": []}', NODES, "a.csv holds no lines"),
        ("<graphml><graph>", NODES, "a.csv is damaged GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', NODES, "a.csv declares XML entities"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_bad_network_is_named_with_the_place_and_the_cause(write, arcs, nodes, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(write("a.csv", arcs), write("r.csv", LONG), nodes=write("n.csv", nodes))


def test_the_size_of_the_largest_connected_part_agrees_with_networkx():
    graph = nx.DiGraph(nx.gnm_random_graph(30, 50, seed=0, directed=True).edges)
    data = rsp.import_data(
        graph, pd.DataFrame({"{}-{}".format(*edge): [1] for edge in graph.edges}), unit="min"
    )
    largest = max(map(len, nx.strongly_connected_components(graph)))
    assert f"has {largest} of the {len(graph)} nodes" in notes(data)


def test_a_cost_for_the_way_back_is_not_passed_over():
    arcs = pd.DataFrame({"source": [1, 2], "target": [2, 3], "free_flow_min": 2, "reverse_cost": [2.5, -1]})
    table = rsp.import_data(arcs).network.arcs
    assert list(zip(table["tail"], table["head"], strict=True)) == [(1, 2), (2, 3), (2, 1)]
