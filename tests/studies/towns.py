"""Small datasets whose answers are known, or cheap to find again."""

import numpy as np
import pandas as pd

import robustsp as rsp


def stamps(days, per_day):
    start = pd.Timestamp("2024-03-04 08:00")
    return pd.DatetimeIndex(
        [start + pd.Timedelta(days=d, minutes=15 * i) for d in range(days) for i in range(per_day)]
    )


def town(side=4, days=24, per_day=4, seed=0, name=lambda node: node):
    """A grid of two-way streets, some of which jam now and then."""
    random = np.random.default_rng(seed)
    nodes = np.arange(side * side).reshape(side, side)
    starts, ends = (
        np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()],
        np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()],
    )
    tails, heads = np.r_[starts, ends].tolist(), np.r_[ends, starts].tolist()
    shape = (days * per_day, len(tails))
    jams = random.random(shape) < random.uniform(0, 0.1, len(tails))
    minutes = random.uniform(1, 1.5, len(tails)) * random.lognormal(0, 0.15, shape) + jams * random.uniform(
        1, 5, shape
    )
    return rsp.Dataset.from_arrays(
        map(name, tails), map(name, heads), minutes, timestamps=stamps(days, per_day)
    )


def town_with_gaps():
    """The town, in which every sixth arc has no reading."""
    data = town()
    observed = np.tile(np.arange(data.network.arc_count) % 6 > 0, (len(data), 1))
    network = rsp.Network(data.network.arcs.assign(length_m=500))
    return rsp.Dataset(network, data.minutes, timestamps=data.timestamps, observed=observed)


def roads(minutes, per_day=8):
    """Parallel roads from s to t, a column each."""
    count, width = minutes.shape
    return rsp.Dataset.from_arrays(
        "s" * width, "t" * width, minutes, timestamps=stamps(count // per_day, per_day)
    )


def risky_shortcut(seed=0, days=80):
    """Road 0 averages about 10.3 minutes against road 1's 11, but one time in eight it takes 19."""
    random = np.random.default_rng(seed)
    minutes = random.normal([9, 11], 0.2, (8 * days, 2))
    minutes[:, 0] += 10 * (random.random(8 * days) < 1 / 8)
    return roads(minutes)
