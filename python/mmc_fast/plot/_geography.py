"""Coordinates as places on a flat page, with their true proportions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support._checks import Floats
from .._support._errors import InputError
from .._support._messages import Message, Remedy

# The Earth's mean radius, 6,371 km, times π / 180.
_KM_A_DEGREE = 111.195
# Over more degrees of latitude, the scale from east to west varies by a tenth or more in
# temperate places, so that no one scale bar is true.
_WIDEST_WITH_A_SCALE = 10.0


class Projection(NamedTuple):
    # A row for each node, NaN if it has no place; in km if `geographic`.
    places: Floats
    geographic: bool
    # Whether a km is of nearly one length all over the map.
    has_scale: bool


def has_place(coordinates: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(coordinates).all(axis=1))


def flattened(coordinates: Floats, geographic: bool | None) -> Projection:
    """Longitude and latitude by the equirectangular projection about the middle latitude φ.

    That is x = longitude · cos φ and y = latitude. Other coordinates stay as they are.
    """
    known = has_place(coordinates)
    places = np.where(known[:, None], coordinates, np.nan)
    if geographic is None:
        geographic = _look_geographic(places[known])
    if not geographic:
        return Projection(places, False, False)
    if not _on_the_globe(places[known]):
        raise InputError(
            Message(
                "the coordinates are not longitude (-180 to 360) and latitude (-90 to 90), in that "
                "order; correct them, or pass ",
                Remedy("geographic", False),
            )
        )
    latitudes = places[known, 1]
    middle = np.radians((latitudes.min() + latitudes.max()) / 2)
    places[known, 0] = _unwrapped(places[known, 0]) * np.cos(middle)
    return Projection(places * _KM_A_DEGREE, True, bool(np.ptp(latitudes) <= _WIDEST_WITH_A_SCALE))


def _on_the_globe(points: Floats) -> bool:
    return bool(np.all((points >= (-180, -90)) & (points <= (360, 90))))


def _look_geographic(points: Floats) -> bool:
    """Plane coordinates are often whole numbers, and usually start near the origin or surround it.

    A region of the Earth mostly lies further from (0°, 0°) than half its own size. One that does
    not is near the equator, where degrees have nearly true proportions as they are.
    """
    if not _on_the_globe(points) or np.all(points == points.round()):
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    return bool(np.any(np.maximum(low, -high) > (high - low) / 2))


def _unwrapped(longitudes: Floats) -> Floats:
    """A region that crosses the 180th meridian is kept in one piece."""
    eastward = longitudes % 360
    return eastward if np.ptp(eastward) < 180 < np.ptp(longitudes) else longitudes
