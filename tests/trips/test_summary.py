import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.measures import percentile, summarise
from robustsp.sets import set_kinds
from robustsp.trips.defaults import default_size
from robustsp.trips.places import find_node, place_names
from robustsp.trips.summary import length_m, stretches, worst_delays
from tests.trips.crossing import crossing

totals = st.lists(st.floats(0, 500), min_size=1, max_size=150).map(np.array)


def test_a_summary_of_one_to_forty_minutes():
    summary = summarise(np.arange(40.0, 0, -1))
    assert summary[:-1] == (40, 20.5, 20.5, 38, 39.5, 40)
    assert summary.buffer_index == pytest.approx(17.5 / 20.5)


def test_a_route_that_takes_no_time_needs_no_buffer():
    assert summarise(np.zeros(5)) == (5, 0, 0, 0, 0, 0, 0)


@given(totals, st.integers(1, 99))
def test_a_percentile_is_the_least_time_that_enough_scenarios_stay_within(minutes, percent):
    time = percentile(minutes, percent)
    assert 100 * (minutes <= time).sum() >= percent * len(minutes) > 100 * (minutes < time).sum()


@pytest.mark.parametrize("kind", set_kinds().values())
def test_the_stretches_add_up_to_the_worst_case(kind):
    data, arcs = crossing(), [0, 1, 2]
    chosen = kind(default_size(kind, len(data)))
    along = stretches(data.network, arcs, data.mean, worst_delays(data, arcs, chosen))
    assert [(stretch.street, stretch.arcs) for stretch in along] == [("Main", [0, 1]), ("Elm", [2])]
    assert sum(stretch.average + stretch.delay for stretch in along) == pytest.approx(
        chosen.worst_cost(data, arcs)
    )
    assert [stretch.metres for stretch in along] == [2000, 1000]


def test_without_streets_or_coordinates_stretches_are_named_by_their_ends():
    data = rsp.Dataset.from_arrays("ab", "bc", [[1, 2]])
    assert [stretch.street for stretch in stretches(data.network, [0, 1], data.mean, np.zeros(2))] == [
        "Node a to b",
        "Node b to c",
    ]
    assert length_m(data.network, [0]) is None
    assert place_names(data.network) == ["Node a", "Node b", "Node c"]


@pytest.mark.parametrize("words", ["3", " 3 ", "Main & Elm", "elm and MAIN", "Elm&Main"])
def test_a_node_is_found_by_id_or_by_its_streets(words):
    assert find_node(crossing().network, words) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Elm", "fits 2 nodes"),
        ("Main & Pine", "no street or place"),
        ("", "no street or place"),
        ("9", "no node"),
    ],
)
def test_words_that_fit_no_single_node_are_refused(words, message):
    with pytest.raises(rsp.UnknownNodeError, match=message):
        find_node(crossing().network, words)


def test_every_name_in_the_sample_finds_its_own_node():
    network = rsp.load("sample").network
    names = place_names(network)
    assert len(set(names)) == network.node_count
    assert [find_node(network, name) for name in names] == network.node_ids
