"""The cache that callers see: JSON values, checked on the way out, over a store that may fail."""

import json
import logging
import math
import os
import time
import zlib
from typing import Any

from robustsp._paths import cache_folder
from robustsp.cache.keys import code_version, to_json
from robustsp.cache.stores import DiskStore, MemoryStore, RedisStore, Store
from robustsp.errors import OptionError

MEGABYTE = 1 << 20
_SPARE_BYTES = 64 * MEGABYTE
_REST_SECONDS = 10

_log = logging.getLogger(__name__)


class Cache:
    """Remembers JSON values by key, and never raises. While its store fails, it keeps a few in memory."""

    def __init__(self, store: Store, limit_bytes: int) -> None:
        self._store = store
        self._largest = limit_bytes // 4
        self._spare = MemoryStore(min(limit_bytes, _SPARE_BYTES))
        self._resting_until = 0.0
        self._warned = False

    def get(self, key: str) -> Any:
        """Look a value up. None stands for one that is absent or damaged."""
        packed = self._spare.get(key)
        if packed is None and time.monotonic() >= self._resting_until:
            try:
                packed = self._store.get(key)
            except Exception as error:
                self._rest(error)
        if packed is None:
            return None
        try:
            # zlib's checksum notices damage to the value, and the stored key damage to the index.
            stored_key, value = json.loads(zlib.decompress(packed))
        except (zlib.error, ValueError, TypeError):
            return None
        return value if stored_key == key else None

    def set(self, key: str, value: Any) -> None:
        """Keep a value, unless it would take over a quarter of the cache."""
        try:
            packed = zlib.compress(to_json([key, value]).encode(), 1)
        except (TypeError, ValueError) as error:
            _log.warning("A result was not cached: %s", error)
            return
        if len(packed) > self._largest:
            return
        if time.monotonic() >= self._resting_until:
            try:
                self._store.set(key, packed)
                self._spare.discard(key)
                return
            except Exception as error:
                self._rest(error)
        self._spare.set(key, packed)

    def _rest(self, error: Exception) -> None:
        # A store that fails by timing out would otherwise slow every request.
        self._resting_until = time.monotonic() + _REST_SECONDS
        if not self._warned:
            self._warned = True
            _log.warning("The cache cannot be used, so results will be computed again: %r", error)


def open_cache() -> Cache:
    """Open the cache: in Redis if REDIS_URL is set, else on disk, within ROBUSTSP_CACHE_MB megabytes."""
    code_version()  # Read now, while the files on disk are still the code that runs.
    limit = _limit_bytes()
    if url := os.environ.get("REDIS_URL", "").strip():
        return Cache(RedisStore(url, limit), limit)
    return Cache(DiskStore(cache_folder() / "results", limit), limit)


def _limit_bytes() -> int:
    text = os.environ.get("ROBUSTSP_CACHE_MB", "").strip() or "512"
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not 0 <= megabytes <= 1e9:
        raise OptionError(f"ROBUSTSP_CACHE_MB is {text[:40]!r}. Give megabytes, or 0 to cache nothing.")
    return int(megabytes * MEGABYTE)
