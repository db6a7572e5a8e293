"""Compiles each kernel once, for the types in its annotations, and keeps the machine code on disk."""

import hashlib
import inspect
import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numba import njit, types
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Indices: TypeAlias = Annotated[NDArray[np.int64], types.int64[::1]]
Floats: TypeAlias = Annotated[NDArray[np.float64], types.float64[::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


class Compiler:
    """For the kernels in `sources`, which are loaded together. `notice` is logged if they must be compiled.

    Kernels that are `bare` allocate nothing and raise nothing. They load without numba's runtime, which
    takes a tenth of a second to start.
    """

    def __init__(self, sources: Iterable[Path], notice: str, *, bare: bool = False) -> None:
        self.bare = bare
        self._sources = [Path(__file__), *sorted(sources)]
        self._notices = [notice]
        self._jit: Any = partial(njit, error_model="numpy", no_cfunc_wrapper=True, _nrt=not bare)
        self._waiting: list[Any] = []
        self._lock = threading.Lock()

    def kernel(self, function: _Function) -> _Function:
        """Mark a function that Python calls, after `warm_up`."""
        dispatcher = self._jit(nogil=True, fastmath=False)(function)
        with suppress(RuntimeError, OSError):  # With nowhere to write, every process compiles anew.
            dispatcher._cache = _ForgivingCache(function, self)
        self._waiting.append(dispatcher)
        return dispatcher

    def inner(self, function: Callable[..., _Result]) -> Callable[..., _Result]:
        """Mark a function that only compiled code calls.

        Pass it constants as numpy scalars: numba compiles it anew for each plain literal.
        """
        return self._jit(no_cpython_wrapper=True, fastmath=False)(function)

    def vectorised(self, function: _Function) -> _Function:
        """Mark an inner function that allocates nothing, meets no NaN, and may sum in any order."""
        freedoms = {"reassoc", "contract", "nnan", "nsz"}
        return self._jit(no_cpython_wrapper=True, fastmath=freedoms)(function)

    def warm_up(self) -> None:
        """Load the kernels, or compile them if this is the first time."""
        if not self._waiting:
            return
        with self._lock:
            while self._waiting:
                self._waiting[0].compile(_argument_types(self._waiting[0].py_func))
                self._waiting[0].disable_compile()
                del self._waiting[0]

    def announce(self) -> None:
        if self._notices:
            logging.getLogger("robustsp").warning(self._notices.pop())

    @cached_property
    def source_digest(self) -> str:
        return hashlib.sha256(b"".join(path.read_bytes() for path in self._sources)).hexdigest()


def _argument_types(owner: Any) -> tuple[Any, ...]:
    hints = inspect.get_annotations(owner)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    return _SCALARS.get(hint) or types.BaseTuple.from_types(_argument_types(hint), hint)


class _ForgivingCache(FunctionCache):
    """A damaged, full or read-only folder costs a compilation and nothing more."""

    def __init__(self, function: Callable[..., Any], compiler: Compiler) -> None:
        super().__init__(function)
        self._compiler = compiler

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            load = self._load_overload if self._compiler.bare else super().load_overload
            compiled = load(sig, target_context)
        except Exception:
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            self._compiler.announce()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        # Numba watches only a kernel's own file, and kernels call into other files.
        return (*super()._index_key(sig, codegen), self._compiler.source_digest)
