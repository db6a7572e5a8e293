import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.solvers import many
from tests.solvers.instances import KINDS, multigraphs, sets_of, street_grid
from tests.solvers.test_legs import with_zones


def assert_as_alone(data, hub, chosen, closed=()):
    ends = data.network.node_ids
    for outward in (False, True):
        together = many.solve_many(data, ends, hub, chosen, "search", None, closed, outward=outward)
        for end, found in zip(ends, together, strict=True):
            try:
                alone = rsp.solve(
                    data, *((hub, end) if outward else (end, hub)), chosen, "search", avoid=closed
                )
            except rsp.NoPathError:
                assert found is None
            else:
                assert found == (alone.arcs, pytest.approx(alone.objective), 0)


@given(multigraphs(), st.data(), st.sets(st.integers(0, 5), max_size=2), st.booleans())
def test_a_trip_has_the_same_route_among_others_as_alone(data, draws, closed, zoned):
    kind = draws.draw(st.sampled_from([rsp.Ellipsoid] * 4 + KINDS))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(many, "_FEWEST_ENDS", 1)
        assert_as_alone(with_zones(data, [1, 3] * zoned), 1, draws.draw(sets_of(kind, len(data))), closed)


@pytest.mark.parametrize("chosen", [rsp.Average(), rsp.Ellipsoid(0), rsp.Ellipsoid(4), rsp.Budget(1)])
@pytest.mark.parametrize("seed", range(3))
def test_ties_are_settled_as_solve_settles_them(chosen, seed):
    network = street_grid(5, 1).network
    minutes = np.random.default_rng(seed).integers(1, 3, (2, network.arc_count))
    assert_as_alone(rsp.Dataset(network, minutes), 12, chosen)


@pytest.mark.parametrize("outward", [False, True])
@pytest.mark.parametrize(("work", "alone"), [(many._WORK, range(1)), (20_000, range(10, 63))])
def test_shared_cuts_settle_the_trips_or_leave_them_to_their_own_search(work, alone, outward, monkeypatch):
    data, chosen, solves = pickle.loads(pickle.dumps(street_grid(8, 60))), rsp.Ellipsoid(10), []
    solve = many.solve_instance
    monkeypatch.setattr(many, "solve_instance", lambda *given: solves.append(1) or solve(*given))
    monkeypatch.setattr(many, "_WORK", work)
    found = many.solve_many(data, range(64), 63, chosen, "search", None, outward=outward)
    trips = [(63, end) if outward else (end, 63) for end in range(64)]
    assert [each.arcs for each in found] == [rsp.solve(data, *trip, chosen).arcs for trip in trips]
    assert len(solves) in alone
