"""Write a dataset folder."""

import json
import os
from pathlib import Path

import pandas as pd

from robustsp.dataset import Dataset


def save(data: Dataset, folder: str | os.PathLike[str]) -> Path:
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    data.network.arcs.to_csv(folder / "arcs.csv", index=False)
    data.network.nodes.to_csv(folder / "nodes.csv", index=False)
    table = pd.DataFrame(data.minutes, columns=[str(arc) for arc in data.network.arcs["arc"]])
    if data.timestamps is not None:
        table.insert(0, "timestamp", data.timestamps)
    table.to_parquet(folder / "travel_time_min.parquet")
    meta = {key: getattr(data, key) for key in ("source", "notice", "simulated", "report")}
    (folder / "dataset.json").write_text(json.dumps({"format_version": 1, **meta}))
    return folder
