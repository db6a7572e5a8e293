import pytest

import robustsp as rsp
from robustsp.trips.options import RequestError
from robustsp.trips.request import OneDataset, read_request
from tests.trips.crossing import crossing

TOWN = OneDataset(crossing())
TRIP = {"from": "Main & Oak", "to": 4, "set": "budget", "size": 2.5, "split": "time", "share": 0.5}
TRIP |= {"via": ["Main & Elm", "2"], "avoid": "3; 0", "arrive_by": "mon 09:00", "on_time": 80}


def test_a_request_reads_back_from_its_own_values():
    request = read_request(TOWN, TRIP)
    assert (request.source, request.uncertainty_set, len(request.train)) == (1, rsp.Budget(2.5), 40)
    assert request.window()[1].tolist() == [True] * 40 + [False] * 40
    assert (request.via, request.avoid, request["on_time"]) == ((3, 2), (0, 3), 80)
    assert read_request(TOWN, request.values(), strict=True) == request


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[("from", "99"), ("from", ""), ("to", "x" * 301), ("set", "cube"), ("size", "1_0"), ("size", -1)],
        *[("window", "weekends"), ("share", 1), ("seed", 1.5), ("seed", True), ("split", "day")],
        *[("engine", "naive"), ("unit", "furlong"), ("via", "99"), ("via", "2;" * 9), ("avoid", "99")],
        *[("depart", "mon 08:00"), ("on_time", 0.95), ("on_time", 100), ("to", None), ("colour", "red")],
    ],
)
def test_an_error_names_the_key_at_fault(key, value):
    with pytest.raises(RequestError) as caught:
        read_request(TOWN, TRIP | {key: value}, strict=True)
    assert caught.value.key == key
