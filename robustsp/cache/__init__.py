"""Results that can be computed again, kept on disk or in Redis. Whatever goes wrong here costs speed only."""

from robustsp.cache.keys import cache_key, code_version, to_json
from robustsp.cache.results import Cache, open_cache

__all__ = ["Cache", "cache_key", "code_version", "open_cache", "to_json"]
