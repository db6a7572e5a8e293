import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import robustsp as rsp
from robustsp.ingest import assembly
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.report import FLOOR_MPH
from robustsp.network import DEFAULT_MPH

NETWORK = rsp.Network(pd.DataFrame({"tail": [1, 2, 3], "head": [2, 3, 4], "length_m": 1609.344}))
SPEEDS = st.just(np.nan) | st.floats(FLOOR_MPH, 60)


@settings(max_examples=60)
@given(arrays(float, st.tuples(st.integers(1, 9), st.just(3)), elements=SPEEDS), st.permutations(range(9)))
def test_the_papers_filling_is_as_numpy_interpolates_each_arc(mph, order):
    times = np.array(order[: len(mph)]) ** 2
    stamps = pd.to_datetime(times, unit="m")
    data = assembly.cleaned(Roads.of(NETWORK, "arcs"), mph, np.arange(3), speeds=True, timestamps=stamps)
    data.report["unit"] = "mph"
    rising, interpolated = np.argsort(times), 0
    for arc, speeds in enumerate(mph[rising].T):
        known = ~np.isnan(speeds)
        filled = np.interp(times, times[rising][known], speeds[known]) if known.any() else DEFAULT_MPH
        np.testing.assert_allclose(data.with_unmeasured("paper").minutes[:, arc], 60 / filled)
        interpolated += (~known).sum() * known.any()
    assert data.report["cells_interpolated"] == interpolated
    assert (data.observed == ~np.isnan(mph)).all()


def test_in_the_paper_an_arc_without_a_reading_takes_its_free_flow_time_before_20_mph():
    network = rsp.Network(NETWORK.arcs.assign(free_flow_min=[9, 0.5, None]))
    data = rsp.import_data(network, pd.DataFrame({"0": [0, 60]}), unit="mph")
    assert data.with_unmeasured("paper").minutes.tolist() == [[20, 0.5, 3], [1, 0.5, 3]]
    assert data.observed.tolist() == [[True, False, False]] * 2
    assert (data.report["cells_floored"], data.report["arcs_at_free_flow"]) == (1, 1)
