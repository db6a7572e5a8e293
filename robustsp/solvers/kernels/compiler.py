"""The decorators and array types with which the solvers' kernels are written."""

from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray

from robustsp._compiler import Compiler
from robustsp._compiler import Floats as Floats
from robustsp._compiler import Indices as Indices

Flags: TypeAlias = Annotated[NDArray[np.bool_], types.boolean[::1]]
Table: TypeAlias = Annotated[NDArray[np.float64], types.float64[:, ::1]]
FrozenTable: TypeAlias = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]

_compiler = Compiler(
    Path(__file__).parent.glob("*.py"), "Compiling the solvers. This takes about ten seconds, once."
)
kernel, inner, vectorised = _compiler.kernel, _compiler.inner, _compiler.vectorised
warm_up = _compiler.warm_up
