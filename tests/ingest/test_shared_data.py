"""Every folder of measured data loads or imports, and routes."""

import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.dialects import chicago
from tests.ingest.town import notes, stamps


@pytest.fixture
def portal(shared_data):
    return shared_data / "chicago-portal"


def assert_routes(data):
    """On a long trip, the best route on average is networkx's, and a robust one is proven."""
    graph = rsp.to_networkx(data)
    source = min(max(nx.strongly_connected_components(graph), key=len))
    distances = nx.single_source_dijkstra_path_length(graph, source, weight="mean_minutes")
    target = sorted(distances, key=distances.get)[len(distances) // 2]
    assert rsp.solve(data, source, target, rsp.Average(), engine="search").objective == pytest.approx(
        distances[target]
    )
    route = rsp.solve(data, source, target, rsp.AxisEllipsoid(3))
    assert route.optimal
    assert (route.nodes[0], route.nodes[-1]) == (source, target)
    assert route.objective == pytest.approx(
        data.mean[route.arcs].sum() + np.sqrt(3 * data.variance[route.arcs].sum())
    )


@pytest.mark.slow
def test_chicago_downtown(shared_data, downtown):
    np.testing.assert_allclose(
        downtown.minutes, pd.read_csv(shared_data / "chicago-downtown/travel_time_min.csv")
    )
    assert (downtown.network.node_count, downtown.timestamps, downtown.notice) == (65, None, chicago.NOTICE)
    assert_routes(downtown)


def test_the_published_graph_with_a_measured_morning(shared_data, tmp_path):
    readings = shared_data / "chicago-2018-05-03/readings.csv"
    rsp.import_data(shared_data / "chicago-2017/graph.csv", readings, step="10min", out=tmp_path / "morning")
    data = rsp.load(tmp_path / "morning")
    assert (data.network.node_count, data.network.arc_count, len(data)) == (538, 1308, 25)
    assert (data.report["rows_read"], data.notice) == (20_000, chicago.NOTICE)

    seen = pd.read_csv(readings, parse_dates=["time"]).query("speed >= 0")
    mph = seen.pivot_table("speed", seen["time"].dt.floor("10min"), "segment_id")
    mph = (
        mph.clip(lower=3)
        .interpolate("time", limit_direction="both")
        .reindex(columns=data.network.arcs["segment_id"])
    )
    miles = data.network.lengths_m / 1609.344
    np.testing.assert_allclose(data.with_unmeasured("paper").minutes, 60 * miles / mph.fillna(20))
    assert_routes(data)


def test_the_citys_histories_in_every_layout_at_once(portal, write):
    plain = sorted(portal.glob("history-segment-*.csv"))
    packed = write("922.csv.gz", gzip.compress((portal / "history-segment-922.csv").read_bytes()))
    files = [*(path for path in plain if "922" not in path.name), packed]
    files += [portal / "history-2025.xlsx", portal / "history-api.json"]
    data = rsp.import_data(portal / "segments-2018.csv", files)
    assert data.report["rows_read"] == 4 * 18_709 + 26 + 12
    assert "all at 23:45. That may be when they were recorded" in notes(data)

    seen = pd.read_csv(portal / "history-segment-922.csv").query("SPEED >= 3")
    steps = pd.to_datetime(seen["TIME"], format="%m/%d/%Y %I:%M:%S %p").dt.floor("15min")
    in_2013 = seen["SPEED"].groupby(steps).mean()[:"2013"]
    arc = int(np.argmax(data.network.arcs["segment_id"] == 922))
    mph = 60 * data.network.lengths_m[arc] / 1609.344 / pd.Series(data.readings[:, arc], data.timestamps)
    np.testing.assert_allclose(mph[in_2013.index], in_2013)


@pytest.mark.parametrize("name", ["2018", "2026", "api-names", "mangled-time"])
def test_each_segment_table_is_the_citys_network(shared_data, portal, name):
    data = rsp.import_data(portal / f"segments-{name}.csv", shared_data / "chicago-2018-05-03/readings.csv")
    assert (data.network.node_count, data.network.arc_count) == (570, 1423)
    assert data.network.arcs["segment_id"].nunique() == 1257  # Also those inside a junction.
    assert (len(data.report["segments"]), data.report["readings"]) == (1257, 19_964)
    assert "Touhy" in set(data.network.arcs["street"])
    assert_routes(data)


def test_the_apis_segments(portal):
    history = pd.DataFrame({"last_update": ["2017-04-05T08:00:00.000"], "segment_id": "433", "traffic": "20"})
    data = rsp.import_data(portal / "segments-api.json", history)
    assert [(it["segment_id"], it["street"]) for it in data.report["segments"] if it["has_data"]] == [
        (433, "31st")
    ]


@pytest.mark.parametrize(
    ("name", "arcs", "first"),
    [("history-2025.xlsx", 26, "2025-01-11 23:45"), ("history-api.json", 1, "2026-04-27 07:00")],
)
def test_a_history_with_coordinates_needs_no_segment_table(portal, name, arcs, first):
    data = rsp.import_data(None, portal / name)
    assert (data.network.arc_count, stamps(data)[0], data.notice) == (arcs, first, chicago.NOTICE)


@pytest.mark.parametrize(
    ("network", "observations", "message"),
    [
        ("segments-2018", "segments-mangled-time", "segments-mangled-time.csv, row 2, column 'LAST_UPDATED'"),
        ("segments-2018", "regions", "regions.csv .* a table of regions, not of road segments"),
        ("regions", "history-segment-922", "regions.csv .* a table of regions, not of road segments"),
    ],
)
def test_ruined_and_wrong_tables(portal, network, observations, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(portal / f"{network}.csv", portal / f"{observations}.csv")


@pytest.mark.slow
def test_aarhus(shared_data):
    data = rsp.load(shared_data / "aarhus")
    raw = pd.read_parquet(shared_data / "aarhus/travel_time_s.parquet")
    seconds = (raw.set_index("timestamp") if "timestamp" in raw else raw).astype(float)
    assert data.readings.shape == (17_145, 449)
    np.testing.assert_allclose(
        60 * data.readings, seconds.where(seconds > 0)[data.network.arcs["arc"].astype(str)]
    )
    assert data.report["cells_interpolated"] == (~(seconds > 0)).sum().sum()
    assert_routes(data.window("mornings"))


def test_manhattan(shared_data):
    data = rsp.load(shared_data / "manhattan")
    assert (data.network.node_count, data.minutes.shape) == (4091, (72, 9452))
    assert list(data.labels) == ["daytype", "hour"]
    assert (data.minutes.max(axis=0) == 0).sum() == 15
    assert_routes(data)


def test_piedmont_with_simulated_speeds(shared_data, tmp_path):
    path = shared_data / "piedmont/piedmont.graphml"
    edges = nx.to_pandas_edgelist(nx.read_graphml(path, force_multigraph=True), "u", "v", edge_key="key")
    speeds = edges[["u", "v", "key", "length"]].merge(pd.DataFrame({"scenario": range(8)}), how="cross")
    speeds["speed_kph"] = np.random.default_rng(0).uniform(15, 50, len(speeds))
    speeds.sample(frac=1, random_state=0).to_csv(tmp_path / "speeds.csv", index=False)
    rsp.import_data(path, tmp_path / "speeds.csv", out=tmp_path / "piedmont")
    data = rsp.load(tmp_path / "piedmont")
    minutes = 0.06 * speeds["length"].astype(float) / speeds["speed_kph"]
    np.testing.assert_allclose(data.minutes.T.ravel(), minutes)
    assert data.network.lon_lat.mean(axis=0) == pytest.approx([-122.23, 37.82], abs=0.01)
    assert data.network.arcs["geometry"].notna().any()
    assert_routes(data)
