"""Write a dataset folder, so that at every moment it is wholly the old one or wholly the new."""

import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from robustsp.dataset import Dataset
from robustsp.errors import DataError, OptionError
from robustsp.ingest.store.tables import (
    NewerFormatError,
    own_files,
    read_manifest,
    write_manifest,
    write_table,
    write_times,
)


def save(data: Dataset, folder: str | os.PathLike[str]) -> Path:
    """Write a dataset folder that `load` opens.

    It holds the readings, with their gaps, and no estimate. A dataset that was saved there before is replaced
    only once the new one is whole. Other files beside it are kept.

    Parameters
    ----------
    data
        The dataset to store.
    folder
        A new or empty folder, or one in which a dataset was saved.

    Returns
    -------
    The folder's full path.

    Raises
    ------
    OptionError
        If the folder holds files and no saved dataset, as one that was written by hand does.
    DataError
        If the folder cannot be written, or a later release wrote it.

    Examples
    --------
    >>> import tempfile, robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[2], [4]])
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     rsp.load(rsp.save(data, f"{scratch}/town")).mean.tolist()
    [3.0]
    """
    return save_checked(data, folder, lambda: None)


def save_checked(data: Dataset, folder: str | os.PathLike[str], check: Callable[[], object]) -> Path:
    """Save, unless `check` raises. It is called once the new files lie in a hidden folder beside `folder`."""
    if not isinstance(data, Dataset):
        raise OptionError(f"A {type(data).__name__} cannot be saved. Give a Dataset, then a folder.")
    folder = check_destination(folder)
    draft = folder.with_name(f".{folder.name}.draft-{os.getpid()}-{secrets.token_hex(4)}")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(folder)
        draft.mkdir()
        _write(data, draft)
        check()
        if folder.exists():
            _keep_other_files(folder, draft)
            _swap(draft, folder)
        else:
            draft.rename(folder)
    except OSError as error:
        raise DataError(
            f"{folder} cannot be written: {error.strerror or error}. Nothing in it was changed."
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder


def check_destination(folder: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> Path:
    """Refuse a folder in which saving would destroy something, such as the `inputs`. Give its full path."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder) or "\0" in os.fspath(folder):
        raise OptionError(f"{folder!r} cannot name a folder.")
    path = Path(os.path.realpath(os.path.expanduser(folder)))
    restore(path)
    if not os.path.exists(path):
        return path
    if not path.is_dir():
        raise OptionError(f"{folder} is a file. Name a folder for the dataset.")
    if Path.cwd().is_relative_to(path):
        raise OptionError(f"{folder} holds the current folder, and cannot be replaced. Name a new folder.")
    files = own_files(path)
    if any(path.iterdir()) and not (files["arcs"] and (files["times"] or files["manifest"])):
        raise OptionError(f"{folder} holds files and is not a dataset. Name a new or empty folder.")
    replaced = {file for part in files.values() for file in part}
    for file in inputs:
        if Path(os.path.realpath(file.expanduser())) in replaced:
            raise OptionError(
                f"Saving in {folder} would overwrite {file.name}, which is being read. Name another folder."
            )
    try:
        is_saved = "columns" in read_manifest(path)
    except NewerFormatError:
        raise
    except DataError:  # A damaged dataset is the usual reason to import again.
        is_saved = [file.name for file in files["times"]] in ([], ["travel_time_min.parquet"])
    if replaced and not is_saved:
        raise OptionError(
            f"{folder} holds a dataset that robustsp did not write, and its files would be lost. Name a new "
            "or empty folder."
        )
    return path


def restore(folder: Path) -> None:
    """Wait for a save that is between its two renames. If it was killed there, put the old dataset back."""
    with suppress(OSError, ValueError):
        for _ in range(100):
            if folder.exists() or not _set_aside(folder).exists():
                return
            time.sleep(0.01)
        _set_aside(folder).rename(folder)


def _set_aside(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.previous")


def _write(data: Dataset, folder: Path) -> None:
    write_times(data, folder / "travel_time_min.parquet")
    tables = {"arcs": data.network.arcs, "nodes": data.network.nodes}
    kinds = {name: write_table(table, folder / f"{name}.csv") for name, table in tables.items()}
    write_manifest(data, kinds, folder)
    for path in folder.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def _keep_other_files(old: Path, new: Path) -> None:
    own = {path.name for part in own_files(old).values() for path in part}

    def link(source: str, target: str) -> None:
        try:
            os.link(source, target)
        except OSError:
            shutil.copy2(source, target)

    def ignored(inside: str, _: object) -> set[str]:
        return own if Path(inside) == old else set()

    shutil.copytree(old, new, symlinks=True, ignore=ignored, copy_function=link, dirs_exist_ok=True)


def _swap(draft: Path, folder: Path) -> None:
    previous = _set_aside(folder)
    shutil.rmtree(previous, ignore_errors=True)
    try:
        folder.rename(previous)
        draft.rename(folder)
    finally:
        restore(folder)
    shutil.rmtree(previous, ignore_errors=True)


def _remove_abandoned_drafts(folder: Path) -> None:
    import psutil  # Loading does not need it.

    for path in folder.parent.iterdir():
        match = re.fullmatch(rf"\.{re.escape(folder.name)}\.draft-(\d{{1,9}})-[0-9a-f]{{8}}", path.name)
        if match and not psutil.pid_exists(int(match[1])):
            shutil.rmtree(path, ignore_errors=True)
