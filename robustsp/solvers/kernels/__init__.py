"""Compiled loops. They take arrays, release the GIL, and return soon, so that Python can watch the clock."""

from robustsp._compiler import warm_up
from robustsp.solvers.kernels import contraction, cuts, depth_first, master, paths, worst_case
