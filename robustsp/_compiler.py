"""Compiles each kernel once, for the types in its annotations, and keeps the machine code on disk."""

import hashlib
import inspect
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

Indices: TypeAlias = Annotated[NDArray[np.int64], types.int64[::1]]
Floats: TypeAlias = Annotated[NDArray[np.float64], types.float64[::1]]
Flags: TypeAlias = Annotated[NDArray[np.bool_], types.boolean[::1]]
Table: TypeAlias = Annotated[NDArray[np.float64], types.float64[:, ::1]]
IndexTable: TypeAlias = Annotated[NDArray[np.int64], types.int64[:, ::1]]
FrozenTable: TypeAlias = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_jit: Any = partial(njit, error_model="numpy", no_cfunc_wrapper=True)
# Every file of compiled code must match one of these.
_PATTERNS = ("_compiler.py", "**/kernels/*.py", "**/*kernels.py")
_SOURCES = sorted(path for pattern in _PATTERNS for path in Path(__file__).parent.glob(pattern))
_VERSION = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]
_waiting: list[Any] = []
_lock = threading.Lock()


def kernel(function: _Function) -> _Function:
    """Mark a function that Python calls, after `warm_up`.

    It must not return a named tuple: Ctrl-C while numba builds one crashes the process.
    """
    # Numba files machine code under this name, and would miss a change to a kernel in another file.
    function.__qualname__ += f"_{_VERSION}"
    try:
        dispatcher = _jit(nogil=True, fastmath=False, cache=True)(function)
    except RuntimeError:  # No folder can be written, so every process compiles anew.
        dispatcher = _jit(nogil=True, fastmath=False)(function)
    _waiting.append(dispatcher)
    return dispatcher


def inner(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Mark a function that only compiled code calls.

    Pass it constants as numpy scalars: numba compiles it anew for each plain literal.
    """
    return _jit(no_cpython_wrapper=True, fastmath=False)(function)


def vectorised(function: _Function) -> _Function:
    """Mark an inner function that allocates nothing, meets no NaN, and may sum in any order."""
    return _jit(no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nnan", "nsz"})(function)


def warm_up() -> None:
    """Load the kernels, or compile them if this is the first time."""
    if not _waiting:
        return
    with _lock:
        while _waiting:
            dispatcher = _waiting[0]
            with suppress(OSError):  # On a full disk the kernel is compiled, and only not saved.
                dispatcher.compile(_argument_types(dispatcher.py_func))
            dispatcher.disable_compile()
            if dispatcher.stats.cache_misses:
                _announce_once()
            del _waiting[0]


@cache
def _announce_once() -> None:
    logging.getLogger("robustsp").warning("Compiling the solvers. This takes up to half a minute, once.")


def _argument_types(owner: Any) -> tuple[Any, ...]:
    hints = inspect.get_annotations(owner)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    return _SCALARS.get(hint) or types.BaseTuple.from_types(_argument_types(hint), hint)
