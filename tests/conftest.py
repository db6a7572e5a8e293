"""Fixtures for every test: a scratch home, no tiles, and the real data beside the checkout."""

import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED_DATA = Path(os.environ.get("ROBUSTSP_SHARED_DATA", Path(__file__).parents[2] / "shared" / "data"))
NO_DATA = "the measured data is not here; see CONTRIBUTING.md"

_home = tempfile.TemporaryDirectory(prefix="robustsp-tests-", ignore_cleanup_errors=True)
os.environ["ROBUSTSP_HOME"] = _home.name
os.environ["ROBUSTSP_TILES"] = "none"
os.environ.pop("REDIS_URL", None)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip(NO_DATA)
    return SHARED_DATA


@pytest.fixture(scope="session")
def downtown(shared_data):
    import robustsp as rsp

    return rsp.load(shared_data / "chicago-downtown")


def pytest_collection_modifyitems(items):
    """Start the long files first, so that short ones fill the end and no core waits for another."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: ("e2e" not in item.path.parts, item.path not in slow))


def _forbid_skip(report):
    """Where the measured data is there, nothing may skip. Where it is not, only its tests may."""
    excused = not SHARED_DATA.is_dir() and NO_DATA in str(report.longrepr)
    if report.skipped and not excused and os.environ.get("ROBUSTSP_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"ROBUSTSP_TEST_NO_SKIPS is set, but this skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))
