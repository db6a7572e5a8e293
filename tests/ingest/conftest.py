import textwrap

import pytest

import robustsp as rsp
from robustsp.ingest import csv_table, observations
from tests.ingest.town import ARCS


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a scratch file, and give its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
        return path

    return write


@pytest.fixture(params=["as short", "as long"])
def either_reader(request, monkeypatch):
    """Run a test twice: the second time, even a short file goes to the compiled loops, in small blocks."""
    if request.param == "as long":
        monkeypatch.setattr(observations, "_SCAN_FROM_BYTES", 0)
        monkeypatch.setattr(csv_table, "_SCANNED_BYTES", 509)


@pytest.fixture
def observe(write, either_reader):
    """Import some observations of the town."""

    def observe(content, name="readings.csv", **options):
        return rsp.import_data(write("arcs.csv", ARCS), write(name, content), **options)

    return observe
