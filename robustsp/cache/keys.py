"""Keys that change whenever the question or the code that answers it does."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from robustsp._machine import has_cplex


def to_json(value: Any, *, sort_keys: bool = False) -> str:
    """Write JSON, with numpy's numbers and arrays as plain ones."""
    return json.dumps(value, separators=(",", ":"), sort_keys=sort_keys, default=_plain)


@cache
def code_version() -> str:
    """Digest the package's source: the solvers, and all that turns their routes into results."""
    package = Path(__file__).resolve().parents[1]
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
