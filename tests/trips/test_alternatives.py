from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.measures import criteria
from robustsp.trips.alternatives import alternatives
from robustsp.trips.plan_answer import other_ways, plan_trip, read_plan
from robustsp.trips.request import OneDataset, read_request
from tests.trips.clock.made_up import stamps, town
from tests.trips.crossing import crossing


def offered(data, **values):
    found = alternatives(read_request(OneDataset(data), values))
    return {each.label: each.arcs for each in found}


def test_the_quickest_and_the_safest_are_named_and_keep_to_stops_and_closures():
    trip = {"from": 1, "to": 4}
    assert offered(crossing(), **trip) == {"Quickest on average": [3], "Safest on bad days": [0, 1, 2]}
    for detour in ({"via": "2"}, {"avoid": "3"}):
        assert offered(crossing(), **trip, **detour) == {"Quickest and safest": [0, 1, 2]}


def test_routes_that_differ_by_a_block_count_as_one_and_a_slow_one_is_not_offered():
    arcs = pd.DataFrame({"tail": list("sbbcss"), "head": list("btcttt"), "length_m": [9, 1, 1, 1, 12, 12]})
    minutes = np.tile([9.0, 1, 1, 1, 12, 14], (40, 1))
    minutes[::10, 1] = 5
    found = offered(rsp.Dataset(rsp.Network(arcs), minutes), **{"from": "s", "to": "t"})
    assert found == {"Quickest on average": [0, 1], "Another way": [4]}


@pytest.mark.slow
def test_on_the_sample_they_share_little_and_the_labels_are_true():
    datasets, counts = OneDataset(rsp.load("sample")), []
    for source, target in np.random.default_rng(0).integers(549, size=(15, 2)).tolist():
        request = read_request(datasets, {"from": source, "to": target})
        found, lengths = alternatives(request), request.train.network.lengths_m
        counts.append(len(found))
        for a, b in combinations([each.arcs for each in found], 2):
            assert lengths[list(set(a) & set(b))].sum() <= 0.7 * min(lengths[a].sum(), lengths[b].sum())
        judged = {each.label.lower(): criteria(request.train.route_minutes(each.arcs)) for each in found}
        for label, own in judged.items():
            assert "quickest" not in label or own.average == min(each.average for each in judged.values())
            assert "safest" not in label or own.cvar == min(each.cvar for each in judged.values())
    assert max(counts) == 3 and np.median(counts) >= 2


@pytest.mark.parametrize("via", ["", "4"])
def test_another_way_has_the_plans_departure_and_neither_its_set_nor_its_proof(via):
    asked = {"from": 0, "to": 8, "via": via, "depart": "mon 07:50"}
    result = plan_trip(read_plan(OneDataset(town(stamps(2))), asked))
    others = [other.to_dict() for _, other in other_ways(result, None)]
    assert {(other["depart"], other["set"], other["route"]["objective"]) for other in others} == {
        (result.plan.depart.isoformat(), None, None)
    }
