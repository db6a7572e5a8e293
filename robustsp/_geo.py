"""Distances on the sphere."""

import numpy as np
from numpy.typing import ArrayLike

from robustsp._types import FloatArray

EARTH_RADIUS_M = 6_371_008.8
METRES_PER_MILE = 1609.344


def distance_m(lon_a: ArrayLike, lat_a: ArrayLike, lon_b: ArrayLike, lat_b: ArrayLike) -> FloatArray:
    """Measure great-circle distances between points given in degrees (the haversine formula)."""
    phi_a, phi_b = np.radians(lat_a), np.radians(lat_b)
    across = np.cos(phi_a) * np.cos(phi_b) * np.sin(np.radians(np.subtract(lon_b, lon_a)) / 2) ** 2
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.sin((phi_b - phi_a) / 2) ** 2 + across))
