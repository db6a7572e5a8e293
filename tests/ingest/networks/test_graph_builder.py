import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csgraph

from robustsp import DataError, Network, OptionError
from robustsp._geo import METRES_PER_MILE, distance_m
from robustsp.ingest.networks import joining
from robustsp.ingest.networks.joining import build_graph

COORDINATES = ["start_lon", "start_lat", "end_lon", "end_lat"]
MILES_PER_DEGREE = 69.093


def segments_in_miles(*lines, lat=0.0):
    """Place lines (x0, y0, x1, y1), given in miles, on the globe."""
    scale = MILES_PER_DEGREE * np.array([np.cos(np.radians(lat)), 1] * 2)
    table = pd.DataFrame(np.array(lines) / scale + [0, lat] * 2, columns=COORDINATES)
    return table.assign(segment_id=[f"s{i}" for i in table.index], street=[f"St {i}" for i in table.index])


def distances(network):
    dense = np.full((network.node_count,) * 2, np.inf)
    np.minimum.at(dense, (network.tails, network.heads), network.lengths_m)
    return csgraph.dijkstra(csgraph.csgraph_from_dense(dense, null_value=np.inf))


@pytest.fixture(scope="module")
def city_segments(shared_data):
    table = pd.read_csv(shared_data / "chicago-portal" / "segments-2018.csv", skipinitialspace=True)
    table = table[
        ["SEGMENTID", "STREET", "START_LONGITUDE", "START_LATITUDE", "END_LONGITUDE", "END_LATITUDE"]
    ]
    return table.set_axis(["segment_id", "street", *COORDINATES], axis=1)


@pytest.fixture(scope="module")
def city(city_segments):
    return build_graph(city_segments)


@pytest.fixture(scope="module")
def published(shared_data):
    table = pd.read_csv(shared_data / "chicago-2017" / "graph.csv", header=None)
    ends = [table[columns].set_axis(["node", "lon", "lat"], axis=1) for columns in ([2, 4, 5], [3, 6, 7])]
    return Network(
        pd.DataFrame({"tail": table[2], "head": table[3]}), pd.concat(ends).drop_duplicates("node")
    )


def test_the_city_has_the_published_size_and_is_strongly_connected(city):
    assert 500 <= city.node_count <= 620
    assert 1250 <= city.arc_count <= 1450
    component = csgraph.connected_components(city.adjacency(), connection="strong")[1]
    assert np.bincount(component).max() >= 0.99 * city.node_count


def test_the_city_has_the_published_distances(city, published):
    twin = [city.position_of(city.nearest_node(*point)) for point in published.lon_lat]
    theirs, ours = distances(published), distances(city)[np.ix_(twin, twin)]
    joined = np.isfinite(theirs) & (theirs > 0)
    error = np.abs(ours[joined] / theirs[joined] - 1)
    assert np.median(error) <= 0.01
    assert np.quantile(error, 0.9) <= 0.05


def test_city_arcs_follow_their_segments(city, city_segments):
    source = city_segments.set_index("segment_id").loc[city.arcs["segment_id"]]
    assert city.arcs["street"].tolist() == source["street"].tolist()
    assert city.arcs["segment_id"].nunique() >= 0.99 * len(city_segments)
    first, last = (city.arcs.drop_duplicates("segment_id", keep=end).index for end in ("first", "last"))
    ends = source[COORDINATES].to_numpy()
    assert distance_m(*city.lon_lat[city.tails[first]].T, *ends[first, :2].T).max() < 0.3 * METRES_PER_MILE
    assert distance_m(*city.lon_lat[city.heads[last]].T, *ends[last, 2:].T).max() < 0.3 * METRES_PER_MILE


def test_the_order_of_the_rows_does_not_matter(city, city_segments):
    shuffled = build_graph(city_segments.sample(frac=1, random_state=0))
    columns = ["segment_id", "tail", "head"]
    assert sorted(shuffled.arcs[columns].values.tolist()) == sorted(city.arcs[columns].values.tolist())


@pytest.mark.parametrize("tolerance", [0, 0.1])
def test_crossing_segments_are_split_and_keep_direction_street_and_id(tolerance):
    network = build_graph(segments_in_miles((1, 0, -1, 0), (0, -1, 0, 1)), tolerance_mi=tolerance)
    assert network.arcs["segment_id"].tolist() == ["s0", "s0", "s1", "s1"]
    assert network.arcs["street"].tolist() == ["St 0", "St 0", "St 1", "St 1"]
    steps = (network.lon_lat[network.heads] - network.lon_lat[network.tails]) * MILES_PER_DEGREE
    assert steps.round(3).tolist() == [[-1, 0], [-1, 0], [0, 1], [0, 1]]
    assert network.node_count == 5


@pytest.mark.parametrize(("gap", "arcs"), [(-0.05, 3), (0.0, 3), (0.09, 3), (0.21, 2)])
def test_a_segment_that_nearly_crosses_is_joined(gap, arcs):
    network = build_graph(segments_in_miles((-1, 0, 1, 0), (0, 1, 0, gap)))
    assert (network.node_count, network.arc_count) == (4, arcs)


@pytest.mark.parametrize(("tolerance", "nodes"), [(0.1, 3), (0.035, 4)])
def test_the_tolerance_is_in_miles_at_any_latitude(tolerance, nodes):
    segments = segments_in_miles((0, 0, 1, 0), (1.08, 0, 2, 0), lat=60)
    assert build_graph(segments, tolerance_mi=tolerance).node_count == nodes


@pytest.mark.parametrize(("stop", "joined"), [((0, 0.19), True), ((0, 0.21), False)])
def test_a_dead_end_reaches_twice_as_far_for_a_node_ahead(stop, joined):
    network = build_graph(segments_in_miles((-1, 0, 0, 0), (0, 0, 1, 0), (0, 1, *stop)))
    assert (network.heads[2] == network.heads[0]) == joined
    assert network.lon_lat[network.heads[0]].tolist() == [0, 0]


def test_dead_ends_side_by_side_stay_apart():
    assert build_graph(segments_in_miles((0, 0, 1, 0), (0, 0.15, 1, 0.15))).node_count == 4


def test_the_two_sides_of_a_street_share_their_nodes_and_do_not_split_each_other():
    network = build_graph(segments_in_miles((0, -0.01, 1, 0.01), (1, -0.01, 0, 0.01)))
    assert network.arcs[["tail", "head"]].values.tolist() == [[0, 1], [1, 0]]


def test_a_chain_of_close_ends_does_not_melt_into_one_node():
    network = build_graph(segments_in_miles(*[(0.07 * i, 0, 0.07 * (i + 1), 0) for i in range(30)]))
    assert network.node_count >= 15
    assert network.lengths_m.sum() / METRES_PER_MILE == pytest.approx(2.1, abs=0.1)


def test_a_segment_without_length_leaves_no_arc_and_streets_are_optional():
    network = build_graph(segments_in_miles((0, 0, 1, 0), (5, 5, 5, 5)).drop(columns="street"))
    assert (network.node_count, network.arcs["segment_id"].tolist()) == (2, ["s0"])


@pytest.mark.parametrize("tolerance", [-0.1, 2, float("nan"), "0.1"])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(OptionError, match="tolerance"):
        build_graph(segments_in_miles((0, 0, 1, 0)), tolerance_mi=tolerance)


def test_segments_that_all_vanish_or_are_too_many_are_refused(monkeypatch):
    with pytest.raises(DataError, match="shrinks to a point"):
        build_graph(segments_in_miles((0, 0, 0.01, 0)))
    monkeypatch.setattr(joining, "MAX_SEGMENTS", 1)
    with pytest.raises(DataError, match="there are 2"):
        build_graph(segments_in_miles((0, 0, 1, 0), (1, 0, 2, 0)))


def test_too_many_close_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(joining, "MAX_CLOSE_PAIRS", 50)
    with pytest.raises(DataError, match="smaller tolerance"):
        build_graph(segments_in_miles(*[(0, i / 1000, 1, i / 1000) for i in range(10)]))
