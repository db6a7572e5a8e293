"""Tasks' arguments and results as JSON that keeps their types.

A pickle would let whoever can write to Redis run code. This builds only our own records and errors, and names
a dataset in place of copying it.
"""

import base64
import dataclasses
import json
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel

from robustsp.dashboard.datasets import Datasets
from robustsp.dataset import Dataset
from robustsp.errors import Message, RobustSPError
from robustsp.sets import UncertaintySet, kind_named
from robustsp.workers.parallel import TASKS

_PLAIN = {str, int, float, bool, type(None)}
_MAKERS: dict[str, Callable[..., Any]] = {
    **{kind.__name__: kind for kind in (tuple, set, frozenset, dict, range, partial)},
    "task": TASKS.__getitem__,
    "message": Message,
    "own set": lambda name, size: kind_named(name)(size),
    "objects": partial(np.array, dtype=object),
    "array": lambda text, dtype, shape: np.frombuffer(bytearray(base64.b64decode(text)), dtype).reshape(
        shape
    ),
}


def write(value: Any, datasets: Datasets) -> str:
    def made(maker: str, /, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return {"$": [maker, list(map(plain, args)), plain(kwargs)]}

    def plain(value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if kind is list:
            return value if set(map(type, value)) <= _PLAIN else list(map(plain, value))
        if isinstance(value, Mapping) and "$" not in value and set(map(type, value)) <= {str}:
            return {key: plain(item) for key, item in value.items()}
        name = f"{kind.__module__}:{kind.__qualname__}"
        match value:
            case np.generic():
                return plain(value.item())
            case np.ndarray() if value.dtype == object:
                return made("objects", value.tolist())
            case np.ndarray():
                return made("array", base64.b64encode(value.tobytes()).decode(), value.dtype.str, value.shape)
            case Dataset():
                return made("dataset", *datasets.reference(value))
            case Message():
                return made("message", value.cause, *value.remedies)
            case RobustSPError():
                return made(name, **vars(value))
            case UncertaintySet() if not name.startswith("robustsp."):
                return made("own set", value.name, value.size)
            case BaseModel():
                return made(name, **dict(value))
            case tuple() if kind is not tuple:
                return made(name, *value)
            case tuple() | set() | frozenset():
                return made(kind.__name__, list(value))
            case Mapping():
                return made("dict", list(map(list, value.items())))
            case range():
                return made("range", value.start, value.stop, value.step)
            case partial():
                return made("partial", value.func, *value.args, **value.keywords)
            case _ if dataclasses.is_dataclass(kind):
                fields = (field.name for field in dataclasses.fields(kind))
                return made(name, **{field: getattr(value, field) for field in fields})
            case _ if value in TASKS.values():
                return made("task", f"{value.__module__}:{value.__qualname__}")
        raise TypeError(f"{value!r:.80} cannot be sent to a worker. If it is a function, mark it with @task.")

    return json.dumps(plain(value), separators=(",", ":"))


def read(text: str, datasets: Datasets) -> Any:
    makers = _MAKERS | {"dataset": datasets.referred}

    def typed(record: dict[str, Any]) -> Any:
        if "$" not in record:
            return record
        maker, args, kwargs = record["$"]
        return (makers.get(maker) or _own_record(maker))(*args, **kwargs)

    return json.loads(text, object_hook=typed)


def _own_record(name: str) -> Callable[..., Any]:
    module, _, attribute = name.partition(":")
    kind = getattr(sys.modules.get(module), attribute, None)
    if isinstance(kind, type) and kind.__module__.startswith("robustsp."):
        if issubclass(kind, BaseModel):
            return kind.model_construct
        if issubclass(kind, tuple):
            return kind
        if issubclass(kind, RobustSPError) or dataclasses.is_dataclass(kind):
            return partial(_filled, kind)
    raise TypeError(f"{name} is not one of robustsp's records.")


def _filled(kind: Any, /, **attributes: Any) -> Any:
    record = kind.__new__(kind)
    for name, value in attributes.items():
        object.__setattr__(record, name, value)
    return record
