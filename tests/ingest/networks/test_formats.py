"""GMNS, TNTP, shapefiles, GeoPackages and projected coordinates."""

import json
import shutil
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely

import robustsp as rsp
from tests.ingest.town import notes

DEGREES = np.array([[10.2, 56.15], [10.22, 56.15], [10.21, 56.165]])
UTM = np.column_stack(pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform(*DEGREES.T))
TIMES = pd.DataFrame({"id": [7, 8], "minutes": [2, 3]})


@pytest.fixture
def gmns(write, tmp_path):
    write("gmns/Config.csv", "dataset_name,long_length,speed,crs\ntown,kilometer,km/h,EPSG:25832\n")
    write("gmns/node.csv", pd.DataFrame(UTM, [*"abc"], ["x_coord", "y_coord"]).to_csv(index_label="node_id"))
    write(
        "gmns/use_group.csv", 'use_group,uses\nmotor,"private, bus"\nprivate,"sov, hov2"\nslow,"walk, bike"\n'
    )
    write("gmns/lane.csv", "lane_id,link_id,lane_num,width\n1,ab,1,3.5\n")
    write("gmns/link_tod.csv", "link_id,time_day,free_speed\nab,01111100_0700_0900,5\n")
    bend = shapely.LineString([UTM[0], UTM[:2].mean(axis=0) - 100, UTM[1]])
    write("gmns/geometry.csv", f'geometry_id,geometry\ng1,"{bend}"\n')
    write(
        "gmns/link.csv",
        """\
        link_id,from_node_id,to_node_id,directed,geometry_id,length,free_speed,allowed_uses
        ab,a,b,0,g1,2,60,MOTOR
        bc,b,c,1,,3,30,
        ac,a,c,1,,1.9,60,slow; BUS
        """,
    )
    return tmp_path / "gmns"


def test_a_gmns_folder_is_enough(gmns):
    data = rsp.import_data(gmns)
    route = rsp.solve(data, "a", "c", rsp.Average())
    assert (route.nodes, route.objective, data.measured_share(route.arcs)) == (["a", "b", "c"], 8, 0)
    np.testing.assert_allclose(data.network.lon_lat, DEGREES)
    assert [len(line or []) for line in data.network.arcs["geometry"]] == [3, 0, 3]
    assert "not used: lane.csv, link_tod.csv" in notes(data)


def test_gmns_readings_take_the_unit_of_its_config_and_gaps_its_free_speed(gmns, write):
    speeds = write("v.csv", "time,link_id,speed\n2024-03-04 08:00,ab,20\n2024-03-04 08:00,ac,90\n")
    assert rsp.import_data(gmns, speeds).mean == pytest.approx([6, 6, 6])
    assert rsp.import_data(gmns / "link.csv", speeds, unit="mph").mean[0] == pytest.approx(6 / 1.609344)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("Config.csv", "kilometer", "furlong", "the long_length 'furlong' is unknown"),
        ("Config.csv", "km/h", "knots", "the speed 'knots' is unknown"),
        ("Config.csv", "long_length,speed", "a,b", "Config.csv is not as GMNS defines it"),
        ("Config.csv", "town,kilometer,km/h,EPSG:25832", "", "Config.csv has column names but no rows"),
        ("geometry.csv", "geometry_id", "id", "geometry.csv is not as GMNS defines it"),
        ("use_group.csv", "uses", "members", "use_group.csv is not as GMNS defines it"),
        ("link.csv", "MOTOR", "pkw", "'pkw' cannot be understood"),
        ("link.csv", "MOTOR\nbc,b,c,1,,3,30,", "bus\nbc,b,c,1,,3,30,bus", "no road is open to cars"),
    ],
)
def test_gmns_that_cannot_be_read(gmns, name, old, new, message):
    (gmns / name).write_text((gmns / name).read_text().replace(old, new))
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(gmns)


@pytest.mark.parametrize(
    ("crs", "problem"), [("99", "no known coordinate system"), ("4326", "no place in WGS")]
)
def test_a_wrong_system_costs_a_file_its_map_and_is_an_error_as_an_option(gmns, write, crs, problem):
    write("gmns/Config.csv", f"long_length,speed,crs\nkm,kph,{crs}\n")
    data = rsp.import_data(gmns)
    assert data.network.lon_lat is None and problem in notes(data)
    with pytest.raises(rsp.DataError, match=problem):
        rsp.import_data(gmns, crs=crs)


NET = """\
<NUMBER OF ZONES> 3
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 5
<END OF METADATA>
~ Tail Head Capacity (veh/h) Length (km) Free Flow Time (min) B Power ;
1 5 100 1 0 0.15 4 ;
5 3 100 1 1 0.15 4 ;
3 2 100 1 1 0.15 4 ;
5 2 100 2 7 0.15 4 ;
5 2 100 2 4 0.15 4;
"""
FLOW = "From To Volume Capacity Cost\n1 5 9 0\n5 3 9 1.5\n3 2 9 1.5\n5 2 9 7.5\n5 2 9 12\n"


@pytest.mark.parametrize("engine", ["auto", "search"])
def test_tntp_zones_parallel_links_and_zero_costs(write, tmp_path, engine):
    nodes = write("n.tntp", "Node X Y ;\n1 0 0 ;\n2 9000 0 ;\n3 500 500 ;\n5 10 10 ;\n")
    rsp.import_data([write("net.txt", NET), write("flow.txt", FLOW), nodes], out=tmp_path / "saved")
    data = rsp.load(tmp_path / "saved")
    assert (data.mean.tolist(), data.network.lengths_m[-1]) == ([0, 1.5, 1.5, 7.5, 12], 2000)
    assert [rsp.solve(data, 1, end, rsp.Budget(1), engine=engine).objective for end in (2, 3)] == [7.5, 1.5]
    assert rsp.solve(rsp.import_data(tmp_path / "net.txt"), 1, 2, rsp.Average()).objective == 4


@pytest.mark.parametrize(
    ("net", "message"),
    [
        (NET[: NET.rindex("5 2")], "has 4 links, and its <NUMBER OF LINKS> says 5"),
        (NET[:-10], "row 10 has 4 values"),
        (NET.replace("<FIRST THRU NODE> 4\n", ""), "does not say which nodes are zones"),
        (NET.replace("(min)", "(days)"), "gives its times in 'days'"),
        ("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 9\nOrigin 1\n2 : 9;\n", "holds trips between zones"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_tntp_that_cannot_be_read(write, net, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(write("net.tntp", net), write("flow.tntp", FLOW))


@pytest.mark.parametrize(
    ("place", "zones"), [("Anaheim", 38), pytest.param("ChicagoRegional", 1790, marks=pytest.mark.slow)]
)
def test_published_tntp_agrees_with_networkx(shared_data, place, zones):
    data = rsp.import_data(sorted(shared_data.glob(f"tntp/{place}_*")))
    rows = [line.split() for line in (shared_data / f"tntp/{place}_flow.tntp").read_text().splitlines()]
    links = [(int(row[0]), int(row[1]), float(row[3])) for row in rows if row and row[0].isdigit()]
    source, *targets = np.random.default_rng(0).integers(1, zones + 1, 7).tolist()
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(link for link in links if link[0] > zones or link[0] == source)
    expected = nx.single_source_dijkstra_path_length(graph, source)
    for target in targets:
        assert rsp.solve(data, source, target, rsp.Average()).objective == pytest.approx(expected[target])


def write_layer(path, shapes, layer=None, **columns):
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        [np.array(values) for values in columns.values()],
        list(columns),
        layer=layer,
        geometry_type=shapes[0].geom_type,
        crs="EPSG:25832",
    )
    return path


@pytest.fixture
def lines():
    return [shapely.LineString(UTM[:2]), shapely.LineString(UTM[1:])]


@pytest.mark.parametrize("form", ["roads.shp", "roads.gpkg", "zip"])
def test_projected_gis_files(tmp_path, lines, form):
    (folder := tmp_path / "gis").mkdir()
    names = np.array(["Østergade", "Ring"], dtype=object)
    path = write_layer(folder / form.replace("zip", "roads.shp"), lines, ID=[7, 8], NAME=names)
    data = rsp.import_data(shutil.make_archive(folder, "zip", folder) if form == "zip" else path, TIMES)
    np.testing.assert_allclose(data.network.lon_lat, DEGREES)
    assert data.network.arcs["street"].tolist() == ["Østergade", "Ring"]
    assert data.network.lengths_m[0] == pytest.approx(lines[0].length, rel=0.005)
    assert rsp.solve(data, 0, 2, rsp.Average()).objective == 5


def test_a_geopackage_with_nodes_and_two_layers_of_lines(tmp_path, lines):
    path = write_layer(tmp_path / "town.gpkg", lines, "roads", id=[7, 8], u=[5, 6], v=[6, 9])
    write_layer(path, shapely.points(UTM), "nodes", osmid=[5, 6, 9], lights=[1, 0, 0])
    write_layer(path, lines[:1], "rivers", id=[7])
    with pytest.raises(rsp.DataError, match=r"layers of lines: .*rivers.*To name the roads, pass layer="):
        rsp.import_data(path, TIMES)
    data = rsp.import_data(path, TIMES, nodes=path, layer="roads")
    np.testing.assert_allclose(data.network.lon_lat, DEGREES)
    assert data.network.nodes["lights"].tolist() == [1, 0, 0]


def test_a_geopackage_in_the_layout_of_osmnx(tmp_path, lines):
    ends = {"u": [6, 6], "v": [5, 9], "from": [5, 6], "to": [6, 9], "oneway": [True, False]}
    path = write_layer(tmp_path / "osm.gpkg", lines, "edges", osmid=[70, 71], length=[1500, 2000], **ends)
    write_layer(path, shapely.points(UTM), "nodes", osmid=[5, 6, 9])
    data = rsp.import_data(path, pd.DataFrame({"osmid": [70, 71], "kph": 60}))
    assert data.network.arcs[["tail", "head"]].to_numpy().tolist() == [[5, 6], [6, 9], [9, 6]]
    assert data.mean == pytest.approx([1.5, 2, 2])


@pytest.mark.parametrize(
    ("suffix", "kept", "message"),
    [(".dbf", None, "needs roads.dbf beside it"), (".shp", -20, "damaged"), (".dbf", -9, "damaged")],
)
def test_an_incomplete_shapefile(tmp_path, lines, suffix, kept, message):
    path = write_layer(tmp_path / "roads.shp", lines, id=[7, 8])
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:kept]) if kept else part.unlink()
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(path, TIMES)


def test_a_graph_names_its_system_and_a_table_is_told_it():
    arcs = pd.DataFrame({"id": [7, 8], "tail": [0, 1], "head": [1, 2]})
    nodes = pd.DataFrame(UTM, columns=["x", "y"]).rename_axis("node")
    graph = nx.DiGraph([(0, 1, {"id": 7}), (1, 2, {"id": 8})], crs="EPSG:25832")
    graph.add_nodes_from(nodes.to_dict("index").items())
    for data in (rsp.import_data(arcs, TIMES, nodes=nodes, crs=25832), rsp.import_data(graph, TIMES)):
        np.testing.assert_allclose(data.network.lon_lat, DEGREES)
    assert rsp.import_data(graph, TIMES, coordinates="plane").network.lon_lat is None


def test_geojson_in_a_stated_system(write, lines):
    features = [{"id": 7 + k, "geometry": shapely.geometry.mapping(it)} for k, it in enumerate(lines)]
    text = json.dumps({"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}, "features": features})
    np.testing.assert_allclose(rsp.import_data(write("r.geojson", text), TIMES).network.lon_lat, DEGREES)


def test_without_the_extra_the_message_names_it(tmp_path, lines, gmns, monkeypatch):
    path = write_layer(tmp_path / "roads.shp", lines, id=[7, 8])
    for module in ("pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, module, None)
    for network, options in ((path, {}), (gmns, {"crs": "EPSG:25832"})):
        with pytest.raises(rsp.DataError, match=r"robustsp\[gis\]"):
            rsp.import_data(network, TIMES, **options)
    assert "robustsp[gis]" in notes(rsp.import_data(gmns))


@pytest.mark.parametrize(
    ("columns", "minutes"),
    [
        ({"free_flow_speed_mph": 60}, 1),
        ({"Free Flow Time (s)": 30, "free_speed_kph": 10}, 0.5),
        ({"osmid": 1, "speed_kph": 48.28032}, 2),
        ({"free_speed_mph": 0}, 3),
        ({"free_speed": 60}, 3),
        ({"free_speed_mph": "fast"}, 3),
    ],
)
def test_a_networks_own_free_flow_comes_before_20_mph(columns, minutes):
    arcs = pd.DataFrame({"id": [7, 8, 9], "tail": [0, 1, 2], "head": [1, 2, 3], "miles": 1, **columns})
    assert rsp.import_data(arcs, TIMES).with_unmeasured("paper").mean == pytest.approx([2, 3, minutes])
