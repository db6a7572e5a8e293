"""What the Route page makes of an address."""

import pandas as pd
import pytest

import robustsp as rsp
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.trip.address import read_address
from robustsp.trips.places import street_names
from tests.trips.crossing import crossing

TRIP = {"data": "town", "from": "1", "to": "4", "set": "budget", "size": "2"}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("towns"), crossing()
    rsp.save(data, folder / "town")
    rsp.save(rsp.Dataset(data.network, data.minutes), folder / "unstamped")
    return [folder / "town", folder / "unstamped"]


@pytest.fixture(scope="module")
def datasets(folders):
    return Datasets(folders, 1 << 30)


def test_a_whole_address_is_kept(datasets):
    query = TRIP | {"window": "mon 8-9", "split": "time", "share": "0.5", "seed": "7", "engine": "search"}
    query |= {"compare": "1", "others": "interval:0.5", "unit": "km", "route": "safest"}
    query |= {"via": "2;3", "avoid": "3", "depart": "2024-03-05 17:30", "arrive_by": "", "on_time": "85"}
    query |= {"unmeasured": "estimate", "as_of": "2024-03-05 17:00", "told": "door", "traffic": "1"}
    assert read_address(datasets, query)[:2] == (query, [])


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, {"split": "day", "arrive_by": "mon 09:00", "on_time": "95"}),
        ({"set": "budget", "window": "weekends"}, {"split": "day", "arrive_by": "sat 09:00"}),
        ({"from": "1", "to": "2"}, {"split": "day"}),
        ({"data": "town"}, {"unit": "km"}),
        ({"data": "town", "from": "1"}, {"unit": "km"}),
        ({"seed": "3"}, {"split": "day"}),
        ({"arrive_by": "7:30", "on_time": "80"}, {"arrive_by": "mon 07:30", "on_time": "80"}),
        ({"depart": "Friday 7:05"}, {"depart": "fri 07:05", "arrive_by": ""}),
        ({"data": "unstamped", "arrive_by": "17:30"}, {"split": "random", "arrive_by": "mon 17:30"}),
    ],
)
def test_the_data_decides_what_an_address_leaves_out(datasets, query, expected):
    state, problems, _ = read_address(datasets, {"data": "sample"} | query, timed=True)
    assert ({key: state[key] for key in expected}, problems) == (expected, [])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"data": "../town"}, "no dataset '../town'"),
        ({"from": "99"}, "no node '99'"),
        ({"set": "cube", "size": "3"}, "no set 'cube'"),
        ({"size": "-1"}, "size of budget"),
        ({"size": "nan"}, "must be a number"),
        ({"size": "1e999"}, "must be a number"),
        ({"set": "permutohull", "size": "61"}, "at most 60"),
        ({"window": "weekends"}, "No scenario"),
        ({"data": "unstamped", "window": "mornings"}, "needs time stamps"),
        ({"split": "day"}, "part empty"),
        ({"share": "1"}, "between 0 and 1"),
        ({"seed": "-1"}, "whole number"),
        ({"engine": "naive"}, "naive"),
        ({"others": "interval:x"}, "must be a number"),
        ({"unit": "furlong"}, "Choose from mi, km"),
        ({"arrive_by": "25:00"}, "is not a time"),
        ({"depart": "2024-02-30 09:00"}, "no such day"),
        ({"depart": "mon 08:00", "arrive_by": "mon 09:00"}, "not both"),
        ({"on_time": "100"}, "from 50 to 99.9"),
        ({"via": "2;99"}, "no node '99'"),
        ({"avoid": "99"}, "no arc or street '99'"),
        ({"route": "scenic"}, "is unknown"),
        ({"colour": "red"}, "not a part of this page's address"),
    ],
)
def test_a_damaged_part_is_named_and_gives_way_to_a_sound_one(datasets, damage, message):
    state, (problem,), _ = read_address(datasets, TRIP | damage)
    assert message in problem
    assert state["to"] == "4"
    assert read_address(datasets, state)[:2] == (state, [])


def test_a_dataset_of_one_scenario_still_opens(tmp_path):
    rsp.save(crossing().take([0]), tmp_path / "one")
    state, problems, request = read_address(Datasets([tmp_path / "one"], 1 << 30), {})
    assert (state["share"], problems, len(request.train)) == ("0.75", [], 1)


@pytest.mark.slow
def test_borrowed_street_names_agree_with_the_citys_own(shared_data):
    files = shared_data / "chicago-2017" / "graph.csv", shared_data / "chicago-2018-05-03" / "readings.csv"
    network = rsp.import_data(*files, step="10min").network
    table = pd.read_csv(shared_data / "chicago-portal" / "segments-2018.csv").rename(columns=str.strip)
    own = network.arcs["segment_id"].astype(int).map(table.set_index("SEGMENTID")["STREET"]).fillna("")
    pairs = zip(street_names(signposted(network)), own, strict=True)
    agree = [ours[:4].lower() in theirs.lower() for ours, theirs in pairs if ours]
    assert len(agree) > 0.6 * network.arc_count
    assert sum(agree) > 0.98 * len(agree)


def test_a_networks_own_names_are_never_replaced(downtown):
    assert signposted(downtown.network) is downtown.network
