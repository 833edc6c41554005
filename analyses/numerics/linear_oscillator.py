"""y'' + damping y' + stiffness y = load from rest, stepped exactly for a load that is linear between its samples."""

from itertools import pairwise

import numpy as np

from analyses.numerics.arrays import Array

_FEW = 200  # runs; for more, one loop over time is quicker than one filter a run


def linear_response(stiffness: Array, damping: Array, load: Array, step: float) -> Array:
    """y and y', of shape (2, runs, samples). The load has a row for each run."""
    if not np.ptp(stiffness) and not np.ptp(damping):
        return _filtered(_transitions(stiffness[:1], damping[:1], step)[0], load)
    transitions = _transitions(stiffness, damping, step)
    if len(load) <= _FEW:
        return np.concatenate([_filtered(one, row[None]) for one, row in zip(transitions, load, strict=True)], axis=1)
    weights, samples = np.ascontiguousarray(transitions.transpose(1, 2, 0)), np.zeros((load.shape[1], 3, len(load)))
    samples[:, 2] = load.T
    for now, then in pairwise(samples):
        np.einsum("ijr,jr->ir", weights[:, :3], now, out=then[:2])
        then[:2] += weights[:, 3] * then[2]
    return samples[:, :2].transpose(1, 2, 0)


def _transitions(stiffness: Array, damping: Array, step: float) -> Array:
    """For each run, the next y and y' (rows) from y, y', this sample of the load and the next (columns).

    It is a matrix exponential, by scaling and squaring, with the step as the unit of time.
    """
    rates = np.zeros((stiffness.size, 4, 4))
    rates[:, 0, 1] = rates[:, 1, 2] = rates[:, 2, 3] = 1
    rates[:, 1, 0], rates[:, 1, 1] = -stiffness * step**2, -damping * step
    size = np.nan_to_num(np.sqrt(np.abs(rates[:, 1, 0])) + np.abs(rates[:, 1, 1]), posinf=0)
    halvings = np.ceil(np.log2(np.maximum(4 * size, 1)))
    rates /= 2 ** halvings[:, None, None]
    growth = np.broadcast_to(np.eye(4), rates.shape)
    for order in range(14, 0, -1):
        growth = np.eye(4) + rates @ growth / order
    for done in range(int(halvings.max())):
        growth = np.where((halvings > done)[:, None, None], growth @ growth, growth)
    growth[:, :, 2] -= growth[:, :, 3]
    return np.asarray(growth[:, :2] * np.outer([1, 1 / step], [1, step, step**2, step**2]))


def _filtered(transition: Array, load: Array) -> Array:
    """By Cayley and Hamilton, y and y' each obey a recursion with two lags."""
    from scipy.signal import lfilter  # slow to import

    (a, b), (c, d) = transition[:, :2]
    this, following, carried = transition[:, 2], transition[:, 3], np.array([[-d, b], [c, -a]])
    taps = np.transpose([following, this + carried @ following, carried @ this])
    at_rest = -np.transpose([following, carried @ following])
    poles = [1, -a - d, a * d - b * c]
    return np.array([lfilter(taps[i], poles, load, zi=load[:, :1] * at_rest[i])[0] for i in range(2)])
