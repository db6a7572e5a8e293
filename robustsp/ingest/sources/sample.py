"""The built-in sample: simulated speeds on Chicago's main streets, tuned to figures of the measured ones."""

import tomllib
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robustsp._paths import bundled
from robustsp._types import BoolArray, FloatArray
from robustsp.dataset import Dataset
from robustsp.ingest.assembly import cleaned
from robustsp.ingest.networks.joining import build_graph
from robustsp.ingest.networks.roads import Roads

SEED = 2017
SOURCE = "Simulated traffic on a sketch of Chicago's main streets. No speed in it was measured."

# The paper's 46 days. Like its record, ours lacks 53 steps, so that each window has as many scenarios.
_FIRST_DAY, _DAYS, _STEP = "2017-03-28", 46, "15min"
_OUTAGES = {"2017-04-09 02:00": 11, "2017-04-19 19:00": 40, "2017-04-25 09:45": 1, "2017-05-04 13:30": 1}

_TYPICAL_MPH = {"downtown": 18.0, "arterial": 23.3, "outer": 29.0, "parkway": 36.0}
_JAM_PRONENESS = {"downtown": 1.5, "arterial": 1.0, "outer": 0.8, "parkway": 2.0}
# Downtown, signals set the speed more than the hour does.
_SENSITIVITY = {"downtown": 0.3, "arterial": 1.1, "outer": 1.0, "parkway": 1.0}
# Hours of the day, and the speed at each relative to a segment's mean.
_WEEKDAY = (
    [0, 3, 5, 6.5, 8, 10, 12, 14, 17, 19, 24],
    [1.2, 1.3, 1.24, 1.02, 0.87, 0.97, 0.96, 0.94, 0.83, 0.98, 1.2],
)
_WEEKEND = ([0, 3, 6, 8, 12, 18, 24], [1.2, 1.3, 1.24, 1.12, 0.96, 0.96, 1.2])

_SILENT_SHARE = 0.17
_NOISE = 0.143
_CITY_WIDE_NOISE = 0.03
_SPELL_STEPS = 32
_JAMS_PER_STEP = 0.0036
_TOP_MPH = 60
_STATE_AND_MADISON = np.array([-87.6277, 41.8820])
# Longitude and latitude gained by a mile east and by a mile north. The grid leans about a degree to the west.
_DEGREES_PER_MILE = np.array([[0.01955, 0.00027], [-0.00041, 0.01455]])
_NUMBERS_PER_MILE = 800
# The first three miles south are irregular: they end at Roosevelt, Cermak and 31st.
_SOUTH_NUMBERS = [0, 1200, 2200, 3100, 3100 + 20 * _NUMBERS_PER_MILE]
_SOUTH_MILES = [0, 1, 2, 3, 23]
_SEGMENT_MI = 0.5
_SHORTEST_MI = 0.3


def sample_dataset() -> Dataset:
    """Simulate the sample. It passes through the same graph builder and cleaning as the City's data."""
    segments, stamps = sample_segments(), sample_stamps()
    network, mph = build_graph(segments), np.asfortranarray(simulate_mph(segments, stamps, SEED))
    series = pd.Index(segments["segment_id"]).get_indexer(pd.Index(network.arcs["segment_id"]))
    roads = Roads(network, "the sample", network.arcs["arc"].tolist(), segments=segments)
    data = cleaned(
        roads, mph, series, speeds=True, timestamps=stamps, name="sample", source=SOURCE, simulated=True
    )
    data.report |= {"rows_read": len(mph), "readings": int(np.isfinite(mph).sum()), "unit": "mph"}
    return data


def sample_stamps() -> pd.DatetimeIndex:
    """List the times of the readings."""
    stamps = pd.date_range(_FIRST_DAY, pd.Timestamp(_FIRST_DAY) + pd.Timedelta(days=_DAYS), freq=_STEP)[:-1]
    for start, steps in _OUTAGES.items():
        stamps = stamps.difference(pd.date_range(start, periods=steps, freq=_STEP))
    return stamps


def simulate_mph(segments: pd.DataFrame, stamps: pd.DatetimeIndex, seed: int) -> NDArray[np.float32]:
    """Draw readings in whole miles per hour, as steps × segments, with NaN where no bus passed."""
    rng = np.random.default_rng(seed)
    count = len(segments)
    hour = np.asarray(stamps.hour + stamps.minute / 60)
    pace = np.where(stamps.day_of_week < 5, np.interp(hour, *_WEEKDAY), np.interp(hour, *_WEEKEND))
    pace *= _spells(len(stamps), rng.spawn(1)[0])

    typical = segments["kind"].map(_TYPICAL_MPH).to_numpy() * rng.lognormal(0, 0.16, count)
    sensitivity = segments["kind"].map(_SENSITIVITY).to_numpy() * rng.uniform(0.5, 1.5, count)
    # Single precision halves the time that every command spends here.
    mph = rng.standard_normal((len(stamps), count), dtype=np.float32)
    mph *= (_NOISE * rng.lognormal(0, 0.3, count)).astype(np.float32)
    mph += np.outer(np.log(pace).astype(np.float32), sensitivity.astype(np.float32))
    np.exp(mph, out=mph)
    mph *= (typical / mph.mean(axis=0)).astype(np.float32)

    _add_jams(mph, segments, pace, rng)
    np.rint(np.minimum(mph, _TOP_MPH, out=mph), out=mph)
    np.copyto(mph, np.nan, where=_gaps(segments, hour, rng))
    return mph


def _spells(steps: int, rng: np.random.Generator) -> FloatArray:
    """Speed up or slow down the whole city for hours on end, as weather does, so that days differ."""
    knots = np.arange(0, steps + _SPELL_STEPS, _SPELL_STEPS)
    return np.interp(np.arange(steps), knots, rng.lognormal(0, _CITY_WIDE_NOISE, len(knots)))


def _add_jams(
    mph: NDArray[np.float32], segments: pd.DataFrame, pace: FloatArray, rng: np.random.Generator
) -> None:
    """Slow a few segments to a crawl for up to an hour, and the queue behind them a little less."""
    steps, count = mph.shape
    # A few bottlenecks have most of the jams, which is what a robust route can learn to avoid.
    proneness = segments["kind"].map(_JAM_PRONENESS).to_numpy() * rng.lognormal(0, 1.0, count)
    jams = int(_JAMS_PER_STEP * mph.size)
    segment = rng.choice(count, jams, p=proneness / proneness.sum())
    start = rng.choice(steps, jams, p=pace**-4 / (pace**-4).sum())
    duration = rng.geometric(0.6, jams)
    crawl = rng.uniform(2.5, 11.5, jams).astype(np.float32)
    run = segments["run"].to_numpy()
    queues = (rng.random(jams) < 0.4) & (run[segment - 1] == run[segment])
    for later in range(4):
        lasts = (duration > later) & (start + later < steps)
        np.minimum.at(mph, (start[lasts] + later, segment[lasts]), crawl[lasts])
        lasts &= queues
        np.minimum.at(mph, (start[lasts] + later, segment[lasts] - 1), 2 * crawl[lasts])


def _gaps(segments: pd.DataFrame, hour: FloatArray, rng: np.random.Generator) -> BoolArray:
    """Mark the missing readings. Buses do the measuring: few run at night, and some stretches have none."""
    count = len(segments)
    place = segments[["start_lon", "start_lat"]].to_numpy() + segments[["end_lon", "end_lat"]].to_numpy()
    # Both directions of a street lose their bus together, for a few miles on end.
    cell = pd.DataFrame(np.floor(place / 0.08)).assign(street=segments["street"])
    stretch = cell.groupby(list(cell)).ngroup().to_numpy()
    stretches = rng.permutation(stretch.max() + 1)
    always_served = segments["kind"].eq("parkway").to_numpy()
    silent = (stretches[stretch] < _SILENT_SHARE * len(stretches)) & ~always_served

    service = np.interp(hour, [0, 1, 4, 6, 21, 24], [0.4, 0.12, 0.12, 1, 1, 0.4])
    chance = np.outer(service.astype(np.float32), (rng.beta(8, 1.2, count) * ~silent).astype(np.float32))
    return rng.random(chance.shape, dtype=np.float32) >= chance


def sample_segments() -> pd.DataFrame:
    """Cut the streets into one-way segments of about half a mile, each street's in driving order.

    The columns are those of `build_graph`, the street's `kind`, and `run`, which numbers each direction of
    each street.
    """
    text = (bundled("data") / "chicago-streets.toml").read_text(encoding="utf-8")
    runs = []
    for street in tomllib.loads(text)["streets"]:
        corners = [grid_miles(address) for address in street["path"].split(",")]
        miles = np.vstack([corners[0], *[_cuts(start, end) for start, end in pairwise(corners)]])
        points = (_STATE_AND_MADISON + miles @ _DEGREES_PER_MILE).round(6).tolist()
        runs += [(street, way) for way in ([points] if street.get("one_way") else [points, points[::-1]])]
    segments = pd.DataFrame(
        [
            (street["name"], street.get("kind", "arterial"), run, *start, *end)
            for run, (street, points) in enumerate(runs)
            for start, end in pairwise(points)
        ],
        columns=["street", "kind", "run", "start_lon", "start_lat", "end_lon", "end_lat"],
    )
    segments.insert(0, "segment_id", np.arange(1, len(segments) + 1))
    return segments


def grid_miles(address: str) -> FloatArray:
    """Turn an address such as "4000N 2400W" into miles east and north of State and Madison."""
    north, east = (int(part[:-1]) * (1 if part[-1] in "NE" else -1) for part in address.split())
    up = north / _NUMBERS_PER_MILE if north >= 0 else -np.interp(-north, _SOUTH_NUMBERS, _SOUTH_MILES)
    return np.array([east / _NUMBERS_PER_MILE, up])


def _cuts(start: FloatArray, end: FloatArray) -> FloatArray:
    """List the points where a straight stretch passes a half-mile line of the grid, and then its end."""
    axis = int(np.argmax(np.abs(end - start)))
    low, high = sorted((start[axis], end[axis]))
    lines = np.arange(np.ceil((low + _SHORTEST_MI) / _SEGMENT_MI), (high - _SHORTEST_MI) / _SEGMENT_MI)
    shares = np.sort((lines * _SEGMENT_MI - start[axis]) / (end[axis] - start[axis]))
    return start + np.append(shares, 1)[:, None] * (end - start)
