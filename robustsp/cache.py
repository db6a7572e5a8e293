"""Results that can be computed again, as JSON in diskcache or Redis. A fault here costs speed only."""

import hashlib
import json
import logging
import os
import re
import shutil
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import diskcache
import numpy as np
from diskcache.core import MODE_RAW

from robustsp._machine import has_cplex
from robustsp._paths import cache_folder
from robustsp.errors import OptionError

REDIS_HASH = "robustsp:cache"
_MOST_OF_MAXMEMORY = 0.7  # The rest is for the queue of tasks.
_REST_SECONDS = 10
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def to_json(value: Any, *, sort_keys: bool = False) -> str:
    """Write JSON, with numpy's numbers and arrays as plain ones."""
    return json.dumps(value, separators=(",", ":"), sort_keys=sort_keys, default=_plain)


@cache
def code_version() -> str:
    """Digest the package's source: the solvers, and all that turns their routes into results."""
    package = Path(__file__).resolve().parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def cache_key(*parts: Any) -> str:
    """Name a result by JSON-able parts. One of them must be the fingerprint of the data that it rests on."""
    # A result says which engine ran, so it must not outlive an installation of CPLEX.
    return hashlib.sha256(to_json([code_version(), has_cplex(), parts], sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be written as JSON.")


class Cache:
    """Remembers JSON values by key, and never raises."""

    def __init__(self, store: "_Disk | _Redis") -> None:
        self._store = store
        self._resting_until = 0.0

    def get(self, key: str) -> Any:
        """Look a value up. None stands for one that is absent or damaged."""
        with self._trying() as is_up, suppress(zlib.error, ValueError, TypeError):
            if is_up and (packed := self._store.get(key)):
                # zlib's checksum notices damage to the value, and the stored key damage to the index.
                stored_key, value = json.loads(zlib.decompress(packed))
                return value if stored_key == key else None
        return None

    def set(self, key: str, value: Any) -> None:
        """Keep a value, unless it would take over a quarter of the cache."""
        with self._trying() as is_up:
            packed = zlib.compress(to_json([key, value]).encode(), 1)
            if is_up and len(packed) <= self._store.limit / 4:
                self._store.set(key, packed)

    @contextmanager
    def _trying(self) -> Iterator[bool]:
        try:
            yield time.monotonic() >= self._resting_until
        except Exception as error:
            if not self._resting_until:
                logging.getLogger(__name__).warning("The cache cannot be used, which costs speed: %r", error)
            # A store that fails by timing out would otherwise slow every request.
            self._resting_until = time.monotonic() + _REST_SECONDS


def open_cache() -> Cache:
    """Open the cache: in Redis if REDIS_URL is set, else on disk, within ROBUSTSP_CACHE_MB megabytes."""
    code_version()  # Read now, while the files on disk are still the code that runs.
    text = os.environ.get("ROBUSTSP_CACHE_MB", "").strip() or "512"
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", text):
        raise OptionError(f"ROBUSTSP_CACHE_MB is {text[:40]!r}. Give megabytes, or 0 to cache nothing.")
    limit, url = int(float(text) * 2**20), os.environ.get("REDIS_URL", "").strip()
    return Cache(_Redis(url, limit) if url else _Disk(cache_folder() / "results", limit))


class _BytesOnly(diskcache.Disk):
    """diskcache's own Disk unpickles whatever it finds (CVE-2025-69872), and so does its JSONDisk."""

    def get(self, key: Any, raw: bool) -> Any:
        return key

    def store(self, value: bytes, read: bool, key: Any = None) -> tuple[int, int, None, bytes]:
        return 0, MODE_RAW, None, value

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> bytes | None:
        return value if mode == MODE_RAW and isinstance(value, bytes) else None

    def remove(self, file_path: str) -> None:
        """Values never go to files, so a row that names one is damaged."""


class _Closer:
    """Closes a thread's connection as the thread ends. diskcache leaves that to the garbage collector."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection

    def __del__(self) -> None:
        with suppress(sqlite3.Error):
            self.connection.close()


class _Disk:
    """One SQLite file that processes share. The oldest values go first, and a damaged file is begun again."""

    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self.limit = folder, limit
        self._thread = threading.local()

    def get(self, key: str) -> bytes | None:
        with self._mending():
            return self._open().get(key)
        return None

    def set(self, key: str, packed: bytes) -> None:
        with self._mending():
            self._open().set(key, packed)

    def _open(self) -> diskcache.Cache:
        if getattr(self._thread, "cache", None) is not self._cache:
            self._thread.cache, self._thread.closer = self._cache, _Closer(self._cache._con)
        return self._cache

    @cached_property
    def _cache(self) -> diskcache.Cache:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # No mapping, since a mapped file that is cut short kills its reader.
        return diskcache.Cache(self._folder, 2, _BytesOnly, size_limit=self.limit, sqlite_mmap_size=0)

    @contextmanager
    def _mending(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF not in _DAMAGED:
                raise  # Full, locked or read-only: what it holds is still good.
            vars(self).pop("_cache", None)
            shutil.rmtree(self._folder)


class _Redis:
    """One hash that machines share. Values go at random."""

    def __init__(self, url: str, limit: int) -> None:
        self._url, self.limit = url, limit

    def get(self, key: str) -> bytes | None:
        return self._redis.hget(REDIS_HASH, key)

    def set(self, key: str, packed: bytes) -> None:
        # Redis's own eviction would drop waiting tasks too.
        while self._is_full() and (keys := self._redis.hrandfield(REDIS_HASH, 5)):
            self._redis.hdel(REDIS_HASH, *keys)
        self._redis.hset(REDIS_HASH, key, packed)

    def _is_full(self) -> bool:
        from redis import ResponseError

        if (self._redis.memory_usage(REDIS_HASH, samples=200) or 0) > self.limit:
            return True
        with suppress(ResponseError):  # Some hosts do not allow INFO.
            memory = self._redis.info("memory")
            return 0 < _MOST_OF_MAXMEMORY * memory.get("maxmemory", 0) < memory["used_memory"]
        return False

    @cached_property
    def _redis(self) -> Any:
        return connect_to_redis(self._url)


def connect_to_redis(url: str) -> Any:
    """Make a client that gives up within seconds."""
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    # Celery writes CERT_NONE where this client wants none.
    url = re.sub(r"(?<=[?&]ssl_cert_reqs=)CERT_(\w+)", lambda word: word[1].lower(), url)
    return Redis.from_url(url, socket_connect_timeout=2, socket_timeout=5, retry=Retry(NoBackoff(), 1))
