"""Compiled loops for long files. Importing them loads numba, which a short file does not repay.

They allocate nothing, release the GIL and return within milliseconds. They index with unsigned numbers,
`u`, since numba checks a signed index for being negative.
"""

from robustsp.ingest.kernels import lines, readings, values
from robustsp.ingest.kernels.compiler import warm_up

__all__ = ["lines", "readings", "values", "warm_up"]
