"""Units, held against common sense."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp

# Twelve roads of 1,112 m along a meridian.
NODES = pd.DataFrame({"node": range(13), "lon": 10.0, "lat": 56 + np.arange(13) / 100})
ARCS = pd.DataFrame({"id": range(12), "tail": range(12), "head": range(1, 13)})


def imported(lengths, readings, **options):
    return rsp.import_data(ARCS.assign(**lengths), ARCS[["id"]].assign(**readings), nodes=NODES, **options)


@pytest.mark.parametrize(
    ("lengths", "readings", "options", "message"),
    [
        ({"length": 3700}, {"minutes": 2}, {"length_unit": "mi"}, "would fit ft. Pass length_unit='ft'"),
        ({"length": 1.15}, {"minutes": 2}, {"length_unit": "mi"}, "would fit km"),
        ({"length_km": 0.72}, {"minutes": 2}, {}, "would fit mi. Call it length_mi"),
        ({"length_m": 3700}, {"minutes": 2}, {}, "would fit ft"),
        ({}, {"travel_time": 90}, {"unit": "min"}, "0.46 mph.* Pass unit='s'"),
        ({}, {"travel_time_s": 1.5}, {}, "In minutes it would be 28 mph. Put min in the name"),
        ({}, {"speed": 125}, {"unit": "mph"}, "Pass unit='kmh'"),
        ({"free_flow_min": 0.02}, {"minutes": 2}, {}, "'free_flow_min'.* In hours"),
    ],
)
def test_an_absurd_unit_stops_the_import_and_the_one_that_fits_is_named(lengths, readings, options, message):
    with pytest.raises(rsp.DataError, match=message):
        imported(lengths, readings, **options)
    assert len(imported(lengths, readings, **options, trust_units=True)) == 1


def test_winding_roads_and_a_few_wrong_ones_pass():
    lengths = [1, 90_000, *np.linspace(1150, 2500, 10)]
    assert imported({"length_m": lengths}, {"kph": 60}).mean == pytest.approx(np.array(lengths) / 1000)


def test_speeds_ask_for_the_unit_of_lengths_that_would_change_the_answer():
    assert imported({"length": 1.12}, {"kph": 60}).mean[0] == pytest.approx(1.112, rel=1e-3)
    with pytest.raises(rsp.DataError, match=r"speeds need these lengths.* length_unit='km'"):
        imported({"length": 1.3}, {"kph": 60})
    assert imported({"length": 1.3}, {"kph": 60}, ignore=["length"]).mean[0] == pytest.approx(1.112, rel=1e-3)
