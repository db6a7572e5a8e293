"""What this machine offers."""

import os
from functools import cache
from importlib.util import find_spec


def core_count() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def has_cplex() -> bool:
    """Tell whether CPLEX can be found, without loading it."""
    try:
        return find_spec("cplex") is not None
    except (ImportError, ValueError):
        return False
