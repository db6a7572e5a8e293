"""How good routes are: criteria, studies over many trips, and advice on which set to trust."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustsp.evaluation.advice import Advice, advise
    from robustsp.evaluation.studies import study

# Loaded on first use: planning one route needs this package, but neither the cache nor the processes.
_LAZY = {"Advice": "advice", "advise": "advice", "study": "studies"}

__all__ = ["Advice", "advise", "study"]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
