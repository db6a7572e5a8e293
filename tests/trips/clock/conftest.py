import pytest

from robustsp.trips.clock import calibration


@pytest.fixture(scope="module", autouse=True)
def few_trial_trips(tmp_path_factory):
    """Calibrate on few trips, and keep their routes out of the other tests' cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calibration, "TRIPS_AN_HOUR", 6)
        patch.setenv("ROBUSTSP_HOME", str(tmp_path_factory.mktemp("home")))
        yield
