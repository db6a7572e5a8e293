"""Datasets by name or by folder."""

import os
from pathlib import Path

from robustsp._paths import datasets_folder
from robustsp.dataset import Dataset
from robustsp.errors import DataError, OptionError
from robustsp.ingest.options import Options
from robustsp.ingest.store.reading import read_folder
from robustsp.ingest.store.writing import restore


def stored() -> dict[str, Path]:
    """List the downloaded and uploaded datasets by name."""
    try:
        for previous in datasets_folder().glob(".*.previous"):
            restore(previous.with_name(previous.stem[1:]))
        folders = sorted(datasets_folder().iterdir())
    except OSError:
        return {}
    return {f.name: f for f in folders if not f.name.startswith(".") and os.path.isfile(f / "arcs.csv")}


def load(
    name_or_folder: str | os.PathLike[str], *, zero: str | None = None, unmeasured: str = "estimate"
) -> Dataset:
    """Open a dataset.

    A folder that was written by hand opens too. Its empty cells are gaps.

    Parameters
    ----------
    name_or_folder
        `"sample"` for the simulated sample, the name of a downloaded or uploaded dataset, or a folder.
    zero
        Whether a time of 0 is a `"gap"` or a `"value"`. By default it is a gap only in a table that has
        other gaps, and was written by hand.
    unmeasured
        How missing times are treated: `"estimate"`, `"avoid"` or `"paper"`, as in `Dataset.with_unmeasured`.

    Returns
    -------
    The dataset, with travel times in minutes.

    Raises
    ------
    DataError
        If there is no such dataset, a file is damaged, or a later release wrote the folder.
    OptionError
        If `zero` or `unmeasured` is none of its words.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.load("sample")
    >>> len(data), data.simulated
    (4363, True)
    """
    Options(zero=zero)
    if not isinstance(name_or_folder, str | os.PathLike):
        raise OptionError(
            f"A {type(name_or_folder).__name__} cannot be loaded. Give a dataset's name or folder."
        )
    if name_or_folder == "sample":
        from robustsp.ingest.sources.sample import sample_dataset

        return sample_dataset().with_unmeasured(unmeasured)
    folder = _find(os.fspath(name_or_folder))
    while True:  # A save may swap the folder between the reading of two of its files.
        before = _identity(folder)
        try:
            data = read_folder(folder, zero)
            if _identity(folder) == before:
                return data.with_unmeasured(unmeasured)
        except DataError as error:
            if _identity(folder) == before:
                way_out = " 'robustsp import' reads these files, and has options for that."
                raise type(error)(error.cause + way_out * bool(error.remedies)) from None


def _find(text: str) -> Path:
    path = Path(os.path.abspath(os.path.expanduser(text)))
    restore(path)
    known = stored()
    if text in known and not os.path.isfile(path / "arcs.csv"):
        return known[text]
    if text and os.path.isdir(path):
        return path
    if os.path.isfile(path):
        raise DataError(f"{text} is a file, not a dataset folder. Make one from it with 'robustsp import'.")
    raise DataError(
        f"There is no dataset or folder {text[:200]!r}. The datasets are {', '.join(['sample', *known])}."
    )


def _identity(folder: Path) -> int | None:
    restore(folder)
    try:
        return folder.stat().st_ino
    except OSError:
        return None
