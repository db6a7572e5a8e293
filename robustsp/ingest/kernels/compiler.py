"""The decorators and array types with which the reader's kernels are written."""

from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray

from robustsp._compiler import Compiler

Text: TypeAlias = Annotated[NDArray[np.uint8], types.Array(types.uint8, 1, "C", readonly=True)]
Bytes: TypeAlias = Annotated[NDArray[np.uint8], types.uint8[::1]]
Numbers: TypeAlias = Annotated[NDArray[np.uint32], types.uint32[::1]]
FrozenNumbers: TypeAlias = Annotated[NDArray[np.uint32], types.Array(types.uint32, 1, "C", readonly=True)]
NumberRows: TypeAlias = Annotated[NDArray[np.uint32], types.uint32[:, ::1]]
Words: TypeAlias = Annotated[NDArray[np.uint64], types.uint64[::1]]
WordRows: TypeAlias = Annotated[NDArray[np.uint64], types.uint64[:, ::1]]

_compiler = Compiler(
    Path(__file__).parent.glob("*.py"),
    "Compiling the reader of long files. This takes a few seconds, once.",
    bare=True,
)
kernel, inner, warm_up = _compiler.kernel, _compiler.inner, _compiler.warm_up
