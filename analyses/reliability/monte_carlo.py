"""Counting failures among draws from the inputs themselves."""

from collections.abc import Callable, Iterator
from itertools import starmap

import numpy as np

from analyses.numerics.arrays import Array
from analyses.reliability.estimate import Margin, Probability

_LARGEST_BATCH = 2**22  # scores


def count_failures(
    margin: Margin, draw: Callable[[int], Array], total: int, most: int = _LARGEST_BATCH
) -> Iterator[Probability]:
    """The estimate after each batch, up to `total` draws."""
    return starmap(Probability.counted, tallies(margin, draw, total, most))


def tallies(margin: Margin, draw: Callable[[int], Array], total: int, most: int) -> Iterator[tuple[int, int]]:
    """The failures and the draws so far, after each batch. Batches grow up to `most`, so that a history stays short."""
    hits, done, batch = 0, 0, min(2**15, most)
    while done < total:
        goal = min(total, max(done + batch, done * 5 // 4))
        while done < goal:
            u = draw(min(batch, goal - done))
            hits, done = hits + int(np.count_nonzero(margin(u, 0.0) <= 0)), done + u.shape[1]
            batch = min(max(batch, 2 ** int(np.log2(done / 4))), max(2**15, _LARGEST_BATCH // len(u)), most)
        yield hits, done
