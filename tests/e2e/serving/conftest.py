import pytest

import robustsp as rsp
from robustsp.dashboard.pages import load_pages
from robustsp.trips.defaults import example_trip
from tests.e2e.serving import probe as probe_page


@pytest.fixture
def probe(configure):
    """The shared server with the page of probes, one long job at a time and four jobs in all."""
    return configure([*load_pages(), probe_page], max_long_jobs=1, max_jobs=4)


@pytest.fixture(scope="package")
def train():
    return rsp.load("sample").window("mornings").split(0.75, seed=0)[0]


@pytest.fixture(scope="package")
def trip(train):
    source, target = example_trip(train)
    return {"data": "sample", "window": "mornings", "from": str(source), "to": str(target)}


@pytest.fixture
def gate(tmp_path):
    """A file that tasks wait for. It appears after the test at the latest, which frees their workers."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


@pytest.fixture
def mark(tmp_path):
    return tmp_path / "mark"


@pytest.fixture
def held(gate, mark):
    """The order for a task that leaves its mark and waits at the gate."""
    return {"mark": str(mark), "until": str(gate)}
