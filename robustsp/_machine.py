"""What this machine offers, or the container within it."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

# Workers fill the cores by themselves, so threads inside numpy would only contend. And a user's own
# `random.py` in the current folder must not stand in for Python's.
WORKER_ENVIRONMENT = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH"], "1"
)
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def core_count() -> int:
    """Count the cores that this process may use, within a container's limit."""
    import joblib

    return joblib.cpu_count()


def memory_bytes() -> int:
    """Give the memory that this process and its children may use."""
    import psutil

    return min([psutil.virtual_memory().total, *_memory_limits()])


def release_memory() -> None:
    """Give back to the system what is free after large work. The C library would keep it."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # Only glibc has this function.
        ctypes.CDLL(None).malloc_trim(0)


def _memory_limits() -> Iterator[int]:
    """Read the limits on this process's control group and on those above it, of version 1 or 2."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            own = Path(line.split(":", 2)[2].lstrip("/"))
            for group in (own, *own.parents):
                for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):  # No limit is "max".
                        yield int((_CGROUPS / file).read_text())


@cache
def has_cplex() -> bool:
    """Tell whether CPLEX can be found, without loading it."""
    try:
        return find_spec("cplex") is not None
    except (ImportError, ValueError):
        return False
