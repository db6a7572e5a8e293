"""The note about trips without a route, by the quick walk and by SciPy."""

import networkx as nx
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest import connectivity


@pytest.mark.parametrize("few_arcs", [0, 1000])
def test_the_note_comes_when_the_largest_part_has_under_nine_tenths(monkeypatch, few_arcs):
    monkeypatch.setattr(connectivity, "_FEW_ARCS", few_arcs)
    noted = set()
    for seed in range(40):
        graph = nx.DiGraph(nx.gnm_random_graph(30, 50 + 2 * seed, seed=seed, directed=True).edges)
        network = rsp.Network(pd.DataFrame(list(graph.edges), columns=["tail", "head"]))
        largest = max(map(len, nx.strongly_connected_components(graph)))
        notes = connectivity.connection_notes(network)
        assert bool(notes) == (largest < 0.9 * len(graph))
        assert all(f"has {largest} of the {len(graph)} nodes" in note for note in notes)
        noted.add(bool(notes))
    assert noted == {False, True}
