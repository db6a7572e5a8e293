import numpy as np
import pytest

import robustsp as rsp
from robustsp.dashboard.maps.base import arcs_in_view, streets


@pytest.fixture(scope="module")
def city():
    return rsp.load("sample").network


def test_each_arc_is_on_one_line_that_runs_its_way(city):
    found, seen = streets(city, arcs_in_view(city)), []
    assert len(found["lines"]) < 0.6 * city.arc_count
    for line, along, against in zip(found["lines"], found["along"], found["against"], strict=True):
        for arcs, start in ((along, line[0]), (against, line[-1])):
            assert np.allclose(city.lon_lat[city.tails[arcs]], start, atol=1e-6)
            seen += arcs
    assert sorted(seen) == list(range(city.arc_count))


def test_a_wide_view_keeps_the_most_used_roads_and_a_close_one_all_that_it_touches(city):
    main = arcs_in_view(city, most=400)
    data = rsp.Dataset(city, [city.lengths_m])
    trips = np.random.default_rng(1).integers(city.node_count, size=(30, 2)).tolist()
    used = [arc for trip in trips for arc in rsp.solve(data, *trip, rsp.Average(), "search").arcs]
    assert len(main) == 400 and np.isin(used, main).mean() > 1.5 * 400 / city.arc_count

    box = (-87.64, 41.87, -87.62, 41.89)
    inside = ((city.lon_lat > box[:2]) & (city.lon_lat < box[2:])).all(axis=1)
    close = arcs_in_view(city, box, most=400)
    assert set(np.flatnonzero(inside[city.tails] | inside[city.heads])) <= set(close) and len(close) < 400
