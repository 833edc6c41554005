"""Long histories at a size that a browser handles."""

import numpy as np

from analyses.numerics.arrays import Array


def extremes_of(*histories: Array, most: int = 2000) -> Array:
    """The samples to keep: all of a short history, else the ends and the extremes of each stretch."""
    size = histories[0].size
    if size <= most:
        return np.arange(size)
    width = -(-size * 2 * len(histories) // most)
    stretches = np.minimum(np.arange(0, size, width)[:, None] + np.arange(width), size - 1)
    kept = [stretches[:, 0] + pick(one[stretches], axis=1) for one in histories for pick in (np.argmin, np.argmax)]
    return np.union1d([0, size - 1], kept)
