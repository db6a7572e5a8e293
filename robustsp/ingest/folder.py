"""Read a dataset folder."""

import json
from pathlib import Path

import pandas as pd

from robustsp._geo import METRES_PER_MILE
from robustsp.dataset import Dataset
from robustsp.network import Network


def read_folder(folder: Path) -> Dataset:
    arcs = pd.read_csv(folder / "arcs.csv")
    if "length_mi" in arcs:
        arcs["length_m"] = arcs.pop("length_mi") * METRES_PER_MILE
    network = Network(arcs, pd.read_csv(folder / "nodes.csv"))
    path = next(folder.glob("travel_time_*"))
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    table = table.reset_index(drop=table.index.name != "timestamp")
    ids = [str(arc) for arc in arcs["arc"]]
    labels = table.drop(columns=[*ids, "timestamp"], errors="ignore")
    meta = json.loads((folder / "dataset.json").read_text()) if (folder / "dataset.json").exists() else {}
    return Dataset(
        network,
        table[ids].interpolate(limit_direction="both").to_numpy(float)
        / (60 if path.stem[-2:] == "_s" else 1),
        timestamps=table.get("timestamp"),
        labels=labels if len(labels.columns) else None,
        name=folder.resolve().name,
        **{key: meta[key] for key in ("source", "notice", "simulated", "report") if key in meta},
    )
