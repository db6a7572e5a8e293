import json

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import csgraph

import robustsp as rsp
from robustsp._geo import METRES_PER_MILE, distance_m
from robustsp._paths import bundled
from robustsp.ingest.networks.joining import build_graph
from robustsp.ingest.sources.sample import SEED, grid_miles, sample_segments, sample_stamps, simulate_mph


@pytest.fixture(scope="module")
def sample():
    return rsp.load("sample")


@pytest.fixture(scope="module")
def readings():
    return pd.DataFrame(simulate_mph(sample_segments(), sample_stamps(), SEED), sample_stamps(), dtype=float)


def spread(values):
    """Give the 5th, 50th and 95th percentile, as the measured figures are given."""
    return np.nanquantile(values, [0.05, 0.5, 0.95])


def test_it_is_the_size_of_the_papers_graph_and_every_trip_is_possible(sample):
    assert sample.network.node_count == pytest.approx(540, abs=20)
    assert sample.network.arc_count == pytest.approx(1300, abs=50)
    assert csgraph.connected_components(sample.network.adjacency(), connection="strong")[0] == 1


def test_it_says_that_it_is_simulated_and_claims_no_owner(sample):
    assert (sample.name, sample.simulated, sample.notice) == ("sample", True, "")
    assert "Simulated" in sample.source


def test_its_windows_are_the_size_of_the_papers(sample):
    sizes = [len(sample.window(name)) for name in ("all", "mornings", "evenings", "tuesdays", "weekends")]
    assert sizes == [4363, 271, 272, 671, 1141]
    assert [f"{stamp:%F}" for stamp in sample.timestamps[[0, -1]]] == ["2017-03-28", "2017-05-12"]


def test_the_seed_fixes_the_traffic(sample, readings):
    assert rsp.load("sample").fingerprint == sample.fingerprint
    other = simulate_mph(sample_segments(), sample_stamps(), SEED + 1)
    assert (other == readings.to_numpy()).mean() < 0.1


def test_its_nodes_lie_on_real_streets(sample, shared_data):
    real = pd.read_csv(shared_data / "chicago-portal" / "segments-2018.csv", skipinitialspace=True)
    ends = real[["START_LONGITUDE", "START_LATITUDE", "END_LONGITUDE", "END_LATITUDE"]].to_numpy()
    metres = np.array([distance_m(0, 41.85, 1, 41.85), distance_m(0, 41, 0, 42)])
    streets = shapely.multilinestrings(ends.reshape(-1, 2, 2) * metres)
    assert (shapely.distance(shapely.points(sample.network.lon_lat * metres), streets) < 200).mean() >= 0.9


@pytest.mark.parametrize(
    ("address", "miles"),
    [("4000N 2400W", [-3, 5]), ("1200S 400E", [0.5, -1]), ("3100S 0E", [0, -3]), ("9500S 800W", [-1, -11])],
)
def test_addresses_become_miles(address, miles):
    assert grid_miles(address).tolist() == pytest.approx(miles)


def test_speeds_resemble_the_measured_ones(readings):
    assert spread(readings.mean()) == pytest.approx([16, 22.5, 33], rel=0.08)
    assert spread(readings.std()) == pytest.approx([2.4, 4.5, 7.1], rel=0.2)
    assert 0.005 < (readings < 10).sum().sum() / readings.count().sum() < 0.015
    assert readings.isna().all().mean() == pytest.approx(212 / 1257, abs=0.03)
    observed = readings.dropna(axis=1, how="all")
    assert observed.corrwith(observed.shift()).median() == pytest.approx(0.29, abs=0.06)


def test_rush_hours_resemble_the_measured_ones(readings):
    relative = (readings / readings.mean()).mean(axis=1)
    weekday, weekend = relative[relative.index.day_of_week < 5], relative[relative.index.day_of_week >= 5]
    on_weekdays = [weekday.at_time(f"{hour}:00").mean() for hour in (3, 8, 12, 17)]
    assert on_weekdays == pytest.approx([1.3, 0.87, 0.96, 0.83], abs=0.04)
    assert [weekend.at_time(f"{hour}:00").mean() for hour in (8, 15)] == pytest.approx([1.12, 0.96], abs=0.04)


def test_downtown_tails_resemble_the_measured_ones(sample):
    weekends = sample.window("weekends")
    lon, lat = sample.network.lon_lat[sample.network.tails].T
    minutes = weekends.minutes[:, (lon > -87.65) & (lat > 41.86) & (lat < 41.9) & (weekends.deviation > 1e-9)]
    assert spread(minutes.std(axis=0) / minutes.mean(axis=0)) == pytest.approx([0.11, 0.24, 0.54], rel=0.25)
    assert spread(minutes.max(axis=0) / minutes.mean(axis=0)) == pytest.approx([1.4, 3.4, 7.4], rel=0.25)
    correlations = np.corrcoef(minutes.T)[np.triu_indices(minutes.shape[1], 1)]
    assert spread(correlations) == pytest.approx([-0.07, 0.04, 0.23], abs=0.07)


def test_the_lake_lies_beside_the_streets(sample):
    lake = shapely.geometry.shape(
        json.loads((bundled("data") / "shoreline.geojson").read_text())["features"][0]
    )
    assert lake.is_valid
    assert not shapely.contains_xy(lake, *sample.network.lon_lat.T).any()
    assert shapely.contains_xy(lake, -87.59, 41.88)


def test_it_has_the_named_streets_and_is_made_by_the_graph_builder(sample):
    named = {"Western", "Pulaski", "Cicero", "Halsted", "Ashland", "Irving Park", "Roosevelt", "95th"}
    assert named | {"Milwaukee", "Archer", "Lake Shore Dr", "Wacker"} <= set(sample.network.arcs["street"])
    assert sample.network.fingerprint == build_graph(sample_segments()).fingerprint


def test_segments_without_data_are_reported_and_every_gap_stays_one(sample, readings):
    silent = [record["segment_id"] for record in sample.report["segments"] if not record["has_data"]]
    arcs = sample.network.arcs["segment_id"].isin(silent).to_numpy()
    assert set(readings.columns[readings.isna().all()] + 1) <= set(silent)
    mph = 60 * sample.network.lengths_m / METRES_PER_MILE / sample.readings
    drawn = readings[sample.network.arcs["segment_id"] - 1].clip(lower=3)
    np.testing.assert_allclose(mph, drawn, rtol=1e-6)
    assert np.isnan(mph[:, arcs]).all() and np.isnan(mph[:, ~arcs]).any()


def test_whole_days_differ_by_more_than_the_noise_of_their_readings(sample):
    mornings = sample.window("mornings")
    by_day = pd.Series(mornings.minutes.mean(axis=1)).groupby(mornings.timestamps.date).mean()
    assert by_day.std() / by_day.mean() > 0.01
