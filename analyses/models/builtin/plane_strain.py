"""Linear plane strain on nine-node quadrilaterals with straight edges, two of them upright.

An element is given by its left and right x, and by the y of its corners as [left, right] × [bottom, top]. Its nodes are
numbered up each of three lines, from the left. Leading axes run over runs and elements. Shear is integrated at 3 × 3
Gauss points and the change of volume at 2 × 2, which keeps a nearly incompressible soil from locking.
"""

import numpy as np
from scipy.linalg.lapack import dpbsv

from analyses.numerics.arrays import Array


def _rule(order: int) -> tuple[Array, Array]:
    """The Gauss points as shares of the way across and up, and the weighted products of the shapes' gradients there."""
    at, weights = np.polynomial.legendre.leggauss(order)
    shape = np.stack([at * (at - 1) / 2, 1 - at**2, at * (at + 1) / 2], axis=1)
    slope = np.stack([at - 0.5, -2 * at, at + 0.5], axis=1)
    gradients = np.array([np.kron(slope, shape), np.kron(shape, slope)])
    products = np.einsum("g,rga,sgb->grsab", np.kron(weights, weights), gradients, gradients)
    return (np.array([np.repeat(at, order), np.tile(at, order)]).T + 1) / 2, products


_SHARES, _BY_POINT = map(np.concatenate, zip(_rule(3), _rule(2), strict=True))
_ACROSS, _UP = _SHARES.T
_PRODUCTS = np.moveaxis(_BY_POINT, 0, 2).reshape(-1, 81)
_FOR_SHEAR = np.arange(13) < 9


def gauss_points(x: Array, y: Array) -> tuple[Array, Array]:
    bottom, top = (y[..., 0, side, None] + _ACROSS * np.diff(y[..., side]) for side in (0, 1))
    return x[..., :1] + _ACROSS * np.diff(x), bottom + _UP * (top - bottom)


def stiffness(x: Array, y: Array, modulus: Array, poisson: Array) -> Array:
    """The blocks xx, xy and yy of each element's matrix, from the material at its Gauss points."""
    rise, height = y[..., 1, :] - y[..., 0, :], y[..., 1] - y[..., 0]
    width, rise = np.diff(x), rise[..., :1] + _UP * np.diff(rise)
    height = height[..., :1] + _ACROSS * np.diff(height)
    # With the local axes r and s, d/dx = (d/dr − lean d/ds) / width and d/dy = (d/ds) / height.
    lean, tall = rise / height, height / width
    shear = np.broadcast_to(modulus / (2 + 2 * poisson), tall.shape)
    lame, shear = shear * 2 * poisson / (1 - 2 * poisson) * ~_FOR_SHEAR, shear * _FOR_SHEAR
    normal, both = lame + 2 * shear, lame + shear

    def direct(along_x: Array, along_y: Array) -> list[Array]:
        mixed = -along_x * tall * lean
        return [along_x * tall, mixed, mixed, along_y / tall - mixed * lean]

    factors = [*direct(normal, shear), np.zeros_like(tall), lame, shear, -both * lean, *direct(shear, normal)]
    blocks: Array = np.stack(factors, axis=-2).reshape(-1, len(_PRODUCTS)) @ _PRODUCTS
    return blocks.reshape(*tall.shape[:-1], 3, 9, 9)


class Assembly:
    """Where each entry of the elements' matrices goes in the band of the whole one."""

    def __init__(self, nodes: Array, free: Array) -> None:
        """`nodes` has a row for each element. `free` says for each node whether it may move in x and in y."""
        self._free, self._size = free, int(free.sum())
        numbers = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)[nodes]
        rows, columns = np.broadcast_arrays(
            np.moveaxis(numbers[..., [0, 0, 1]], 2, 1)[..., None],
            np.moveaxis(numbers[..., [0, 1, 1]], 2, 1)[:, :, None],
        )
        first, offset = np.minimum(rows, columns), np.abs(rows - columns)
        kept = (first >= 0) & ((rows >= columns) | (np.arange(3) == 1)[:, None, None])
        self._band = int(offset[kept].max()) + 1
        self._entries, self._places = np.flatnonzero(kept), (first * self._band + offset)[kept]

    def solve(self, blocks: Array, forces: Array) -> Array:
        """The displacement of each node in one run; NaN if the matrix is singular to round-off."""
        band = np.bincount(self._places, blocks.ravel()[self._entries], self._size * self._band)
        _, solution, fault = dpbsv(band.reshape(self._size, -1).T, forces[self._free], lower=1, overwrite_ab=1)
        moved = np.zeros(self._free.shape)
        moved[self._free] = np.nan if fault else solution
        return moved
