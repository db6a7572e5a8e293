"""The datasets that a server offers, by name only, and the ones that it holds in memory."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from cachetools import LRUCache, cachedmethod

from robustsp._machine import release_memory
from robustsp._paths import datasets_folder
from robustsp.dataset import Dataset, Recipe, detached, from_recipe, recipe_of
from robustsp.errors import DataError, OptionError, RobustSPError
from robustsp.ingest import load
from robustsp.ingest.sources.paper import NAME as PAPERS_DATA
from robustsp.ingest.store.catalogue import stored
from robustsp.network import Network
from robustsp.trips.request import Split, split
from robustsp.workers import SharedFiles

SAMPLE = "sample"
_PLAIN_NAME = re.compile(r"\w([\w .-]{0,62}\w)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MOST_HELD = 64
_LEAST_HELD = 3  # One request uses a dataset, a window and its split, however large they are.
_LEAST_SHARED_BYTES = 1 << 20

_Parts = Sequence[Dataset]


class OtherDataError(RobustSPError):
    """A worker lacks a dataset, or holds another version of it than the server."""


class Datasets:
    """The sample, the stored datasets and the served folders. Safe from several threads.

    Asking twice gives the same objects, on which the solvers keep what they have prepared. A copy of this
    object in another process maps the same travel times. `given` datasets have no folder, and come first.
    """

    def __init__(
        self,
        folders: Sequence[Path],
        limit_bytes: int,
        given: Mapping[str, Dataset] | None = None,
        hides_paths: bool = False,
        files: SharedFiles | None = None,
    ) -> None:
        self._served = _by_name(folders)
        self._given = {name: detached(data) for name, data in (given or {}).items()}
        self._limit, self._hides_paths = limit_bytes, hides_paths
        self._files = files or SharedFiles(limit_bytes)
        self._sent = {name: self._files.portable(detached(data)) for name, data in self._given.items()}
        self._held = LRUCache[Hashable, _Parts](_MOST_HELD, self._places_for)
        self._parts = WeakValueDictionary[str, Dataset]()
        self._wholes = WeakKeyDictionary[Network, tuple[str, str]]()
        self._loading = threading.Condition()

    def __reduce__(self) -> tuple[Any, ...]:
        return Datasets, (
            list(self._served.values()),
            self._limit,
            self._sent,
            self._hides_paths,
            self._files,
        )

    def close(self) -> None:
        self._files.close()

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._given, *self._served, *stored(), SAMPLE]))

    def default(self) -> str:
        """Name the first given or served dataset, else the paper's data if it is stored, else the sample."""
        return next(iter([*self._given, *self._served]), PAPERS_DATA if PAPERS_DATA in stored() else SAMPLE)

    def get(self, name: str) -> Dataset:
        """Load a dataset, or load it again if its files have changed."""
        return self._hold(name, None, lambda: [self._load(name)])[0]

    def version(self, name: str) -> str:
        """Name a dataset as it is now. Unlike its fingerprint, this covers what was measured, and streets."""
        state = self._files.folder.name if name in self._given else _state_of(self._folder(name))
        return repr((name, state, self.get(name).fingerprint))

    def window(self, name: str, window: str) -> Dataset:
        if window == "all":
            return self.get(name)
        return self._hold(name, repr(window), lambda: [self._cut(name, self.get(name).window(window))])[0]

    def split(
        self,
        name: str,
        window: str = "all",
        share: float = 0.75,
        seed: int = 0,
        by: str | None = None,
        unmeasured: str = "estimate",
    ) -> Split:
        how: Any = share, seed, by, unmeasured

        def cut() -> _Parts:
            return [self._cut(name, part) for part in split(self.window(name, window), *how)]

        train, test = self._hold(name, repr((window, how)), cut)
        return train, test

    def reference(self, data: Dataset) -> tuple[str, str, Recipe | None]:
        """Name one of these datasets, or any part of one, for `referred` in another process."""
        name, fingerprint = self._wholes[data.network]
        return name, fingerprint, None if data is self.get(name) else recipe_of(data)

    def referred(self, name: str, fingerprint: str, recipe: Recipe | None) -> Dataset:
        if name not in self.names() or self.get(name).fingerprint != fingerprint:
            raise OtherDataError(f"The dataset {name} changed while the job ran. Try again.")
        if recipe is None:
            return self.get(name)
        return self._hold(
            name, _digest(recipe), lambda: [self._cut(name, from_recipe(self.get(name), recipe))]
        )[0]

    def folder_for(self, name: str) -> Path:
        """Say where to store a new dataset under a name that a user chose."""
        if not isinstance(name, str) or not _PLAIN_NAME.fullmatch(name) or _WINDOWS_DEVICE.fullmatch(name):
            raise OptionError(
                f"{str(name)[:70]!r} cannot name a dataset. Use up to 64 letters, digits, spaces, dots and "
                "dashes, with a letter or digit at each end."
            )
        if name.casefold() in {taken.casefold() for taken in (SAMPLE, *self._given, *self._served)}:
            raise OptionError(f"The name {name!r} belongs to a dataset that stays as it is. Choose another.")
        return datasets_folder() / name

    def _folder(self, name: str) -> Path | None:
        if name in (SAMPLE, *self._given):
            return None
        if isinstance(name, str) and (folder := self._served.get(name) or stored().get(name)):
            return folder
        raise DataError(
            f"There is no dataset {str(name)[:60]!r} here. Choose from {', '.join(self.names())}."
        )

    def _load(self, name: str) -> Dataset:
        folder = self._folder(name)
        try:
            key = repr((name, _state_of(folder)))
            data = (
                self._given[name]
                if name in self._given
                else self._files.get("whole", key, partial(_read, folder))
            )
        except RobustSPError as error:
            if not (self._hides_paths and folder):
                raise
            cause = error.cause.replace(str(folder.resolve()), name).replace(str(folder), name)
            raise DataError(cause) from None
        self._wholes[data.network] = name, data.fingerprint
        release_memory()
        return data

    def _cut(self, name: str, part: Dataset) -> Dataset:
        """Give the one object that stands for a part, however it was asked for."""
        recipe = recipe_of(part)
        key = self.version(name) + _digest(recipe)
        if (known := self._parts.get(key)) is not None:
            return known
        # Every process solves on a fitted part, which alone has one basis. They share its table.
        if len(recipe.bases) == 1 and _bytes(part) >= _LEAST_SHARED_BYTES:
            part.minutes = self._files.get("part", key, lambda: from_recipe(part, recipe).minutes)
        self._parts[key] = part
        return part

    # Thirty users who arrive together cause one load, and hold up nobody on another dataset.
    @cachedmethod(
        lambda self: self._held,
        key=lambda self, name, part, make: (name, _state_of(self._folder(name)), part),
        condition=lambda self: self._loading,
    )
    def _hold(self, name: str, part: Hashable, make: Callable[[], _Parts]) -> _Parts:
        return make()

    def _places_for(self, parts: _Parts) -> float:
        places = _MOST_HELD * sum(map(_bytes, parts)) // self._limit
        return min(max(1, places), _MOST_HELD // _LEAST_HELD)


def _digest(recipe: Recipe) -> str:
    rows, bases, *treatment = recipe
    return repr([*(hashlib.sha256(each.tobytes()).hexdigest() for each in (rows, *bases)), *treatment])


def _bytes(data: Dataset) -> int:
    return 8 * len(data) * data.network.arc_count


def _read(folder: Path | None) -> Dataset:
    data = load(folder or SAMPLE)
    _ = data.fingerprint  # It is kept with the data, so that no worker reads all of the times to check them.
    return data


def _by_name(folders: Sequence[Path]) -> dict[str, Path]:
    served: dict[str, Path] = {}
    for folder in folders:
        if not folder.is_dir():
            raise DataError(
                f"{folder} is not a folder. Give a dataset folder, or make one with 'robustsp import'."
            )
        if folder.name == SAMPLE or folder.name in served:
            other = served.get(folder.name, "the built-in sample")
            raise OptionError(
                f"{folder} and {other} would both be called {folder.name!r}. Rename the folder."
            )
        served[folder.name] = folder
    return served


def _state_of(folder: Path | None) -> Hashable:
    if folder is None:
        return None
    try:
        with os.scandir(folder) as entries:
            files = [(entry.name, entry.stat()) for entry in entries if entry.is_file()]
    except OSError:
        return None
    return tuple(sorted((name, s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for name, s in files))
