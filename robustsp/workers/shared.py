"""One copy of large arrays for all processes: files that each of them maps, read-only.

The files are a cache that lasts for one run. Whatever is missing is made again, and where nothing can be
written, each process keeps a copy of its own. `joblib.load` would map every array, or none, and the kernels
need the small ones writable.
"""

import hashlib
import logging
import mmap
import os
import pickle
import secrets
import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import psutil

_Value = TypeVar("_Value")

_LEAST_MAPPED_BYTES = 1 << 16
_ALIGNMENT = 64
_LEAST_KEPT = 6  # Three datasets, or the two parts of three splits.


class SharedFiles:
    """A folder of values. Send it to a worker, and `get` there maps what was made here, and the reverse."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit = limit_bytes
        temporary = Path(os.devnull)
        with suppress(OSError):
            temporary = Path(tempfile.gettempdir())
        self.folder = temporary / f"robustsp-shared-{os.getpid()}-{secrets.token_hex(8)}"
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        for folder in temporary.glob("robustsp-shared-*-*"):  # A process that was killed has left its own.
            if (pid := folder.name.split("-")[2]).isdecimal() and not psutil.pid_exists(int(pid)):
                shutil.rmtree(folder, ignore_errors=True)

    def get(self, kind: str, key: str, make: Callable[[], _Value]) -> _Value:
        """Give the value that any process has made for a key. Each kind keeps to the limit by itself."""
        path = self.folder / f"{kind}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
        with suppress(Exception):
            return _read(path)
        value = make()
        with suppress(Exception):
            _write(path, value)
            value = _read(path)
            self._trim(kind)
        return value

    def portable(self, value: Any) -> Any:
        """Wrap a value for pickling, so that it comes out mapped. The file is written when first needed."""
        return _Portable(self.folder / secrets.token_hex(8), value)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _trim(self, kind: str) -> None:
        total = 0
        files = [(path.stat(), path) for path in self.folder.glob(f"{kind}-*")]
        for rank, (state, path) in enumerate(sorted(files, key=lambda file: -file[0].st_mtime_ns)):
            total += state.st_size
            if total > self._limit and rank >= _LEAST_KEPT:
                path.unlink()  # Whoever has it mapped keeps it.


class _Portable:
    def __init__(self, path: Path, value: object) -> None:
        self._path, self._value = path, value

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            if not self._path.exists():
                _write(self._path, self._value)
        except OSError:
            return pickle.loads, (cloudpickle.dumps(self._value),)
        return _read, (self._path,)


def _write(path: Path, value: object) -> None:
    mapped: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if (raw := buffer.raw()).readonly and raw.nbytes >= _LEAST_MAPPED_BYTES:
            mapped.append(raw)
            return False
        return True

    rest = cloudpickle.dumps(value, protocol=5, buffer_callback=stays_inside)
    draft = path.with_name(f"draft.{secrets.token_hex(8)}")
    try:
        path.parent.mkdir(mode=0o700, exist_ok=True)
        _check_owner(path.parent)
        with draft.open("wb") as file:
            pickle.dump((rest, [raw.nbytes for raw in mapped]), file)
            for raw in mapped:
                file.writelines([bytes(-file.tell() % _ALIGNMENT), raw])
        draft.replace(path)
    except OSError as error:
        logging.getLogger(__name__).warning("Each process keeps its own copy of the data: %s", error)
        draft.unlink(missing_ok=True)
        raise


def _read(path: Path) -> Any:
    _check_owner(path.parent)
    with path.open("rb") as file:
        rest, sizes = pickle.load(file)
        end, whole = file.tell(), memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    buffers = []
    for size in sizes:
        end += -end % _ALIGNMENT + size
        buffers.append(whole[end - size : end])
    if end != len(whole):
        raise EOFError(f"{path} is cut short.")
    return pickle.loads(rest, buffers=buffers)


def _check_owner(folder: Path) -> None:
    # Once the folder is deleted, another user could make one of its name, with pickles of their own.
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
