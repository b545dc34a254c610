"""Whether two colours look different, with full colour vision and without."""

from functools import lru_cache

import numpy as np

from simlab.support.arrays import Array

APART = 25.0
"""A `difference` at which two thin lines are easily told apart."""

# What each kind of eye makes of linear red, green and blue: Machado, Oliveira and Fernandes (2009).
_EYES = np.array(
    [
        np.eye(3),
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],  # deuteranopia
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],  # protanopia
    ]
)
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


@lru_cache(maxsize=1024)
def difference(one: str, other: str) -> float:
    """The distance in CIELAB between two colours such as "#0072B2", for the eye that sees least."""
    return float(np.linalg.norm(_seen(one) - _seen(other), axis=1).min())


def _seen(colour: str) -> Array:
    """(eyes, 3): lightness, green to red, and blue to yellow."""
    coded = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(coded < 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    x, y, z = np.cbrt(np.clip(_EYES @ linear, 0, 1) @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])
