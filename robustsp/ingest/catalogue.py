"""Datasets by name or by folder."""

import os
from pathlib import Path

from robustsp._paths import datasets_folder
from robustsp.dataset import Dataset
from robustsp.errors import DataError
from robustsp.ingest.folder import read_folder


def stored() -> dict[str, Path]:
    """List the downloaded and uploaded datasets by name."""
    try:
        folders = sorted(datasets_folder().iterdir())
    except OSError:
        return {}
    return {f.name: f for f in folders if not f.name.startswith(".") and (f / "arcs.csv").is_file()}


def load(name_or_folder: str | os.PathLike[str]) -> Dataset:
    """Open `sample`, a stored dataset by its name, or a dataset folder."""
    if name_or_folder == "sample":
        from robustsp.ingest.sample import sample_dataset

        return sample_dataset()
    folder = Path(name_or_folder).expanduser()
    if not folder.is_dir():
        if str(name_or_folder) not in stored():
            raise DataError(f"There is no dataset or folder {str(name_or_folder)!r}.")
        folder = stored()[str(name_or_folder)]
    return read_folder(folder)
