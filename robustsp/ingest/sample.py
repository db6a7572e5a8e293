"""The built-in sample: Chicago's main streets with simulated traffic."""

import pandas as pd

from robustsp._geo import METRES_PER_MILE
from robustsp.dataset import Dataset
from robustsp.ingest.graph_builder import build_graph
from robustsp.ingest.sample_streets import sample_segments
from robustsp.ingest.sample_traffic import sample_stamps, simulate_mph

SEED = 2017
SOURCE = "Simulated traffic on a sketch of Chicago's main streets. No speed in it was measured."


def sample_dataset() -> Dataset:
    """Simulate the sample."""
    segments, stamps = sample_segments(), sample_stamps()
    network = build_graph(segments)
    mph = pd.DataFrame(simulate_mph(segments, stamps, SEED)).interpolate(limit_direction="both")
    mph = mph.fillna(20).clip(lower=3).to_numpy()[:, network.arcs["segment_id"] - 1]
    minutes = 60 / METRES_PER_MILE * network.lengths_m / mph
    return Dataset(network, minutes, timestamps=stamps, name="sample", source=SOURCE, simulated=True)
