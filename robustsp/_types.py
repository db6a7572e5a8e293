"""Type aliases shared across the package."""

from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.integer]
BoolArray: TypeAlias = NDArray[np.bool_]
NodeId: TypeAlias = Hashable
ArcPositions: TypeAlias = Sequence[int] | IntArray
