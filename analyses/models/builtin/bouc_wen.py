"""The Bouc-Wen oscillator from rest, for a ground acceleration x that is linear between its samples.

y'' + 2 zeta omega y' + omega² (rho y + (1 − rho) z) = −x,   z' = gamma y' − alpha |y'| |z|^(n−1) z − beta y' |z|^n
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from analyses.models.builtin.base import Columns
from analyses.numerics.arrays import Array, Values, peaks
from analyses.numerics.linear_oscillator import linear_response

_TURN = 0.2  # omega × step, at most
_MOST_SUBSTEPS = 512
_REFINEMENTS = 3
_FEW = 12  # runs, which plain numbers step faster than arrays do
_BLOCK = 2048  # runs


def respond(given: Columns, ground: Array, step: float) -> Array:
    """y, y' and z, of shape (3, runs, samples); NaN for a run that no affordable step resolves."""
    squared, rho, gamma = given["omega"] ** 2, given["rho"], given["gamma"]
    damping, initial = 2 * given["zeta"] * given["omega"], squared * (rho + (1 - rho) * gamma)
    linear = (rho == 1) | ((given["alpha"] == 0) & (given["beta"] == 0))
    states = np.empty((3, *ground.shape))
    if linear.any():
        rows: Values = slice(None) if linear.all() else linear
        states[:2, rows] = linear_response(initial[rows], damping[rows], -ground[rows], step)
        states[2, rows] = gamma[rows, None] * states[0, rows]
    law = np.array([damping, squared * rho, squared * (1 - rho), gamma, given["alpha"], given["beta"], given["n"]])
    fastest = np.max([given["omega"], np.sqrt(np.abs(initial)), damping / 2], axis=0)
    substeps, pending = np.ceil(fastest * step / _TURN), ~linear
    for _ in range(1 + _REFINEMENTS):
        counts = np.unique(substeps[pending & (substeps <= _MOST_SUBSTEPS)]).tolist()
        for count, chosen in [(count, np.flatnonzero(pending & (substeps == count))) for count in counts]:
            for rows in np.array_split(chosen, chosen.size if chosen.size <= _FEW else -(-chosen.size // _BLOCK)):
                states[:, rows] = found = _stepped(law[:, rows], ground[rows], step, int(count))
                needed = _needed(law[:, rows], found, step)
                pending[rows] = ~(needed <= count)
                substeps[rows] = count * 2 ** np.ceil(np.log2(np.clip(np.fmin(needed / count, 8), 1, None)))
    states[:, pending] = np.nan
    return states


def _needed(law: Array, states: Array, step: float) -> Array:
    """A sharp yield makes z settle faster than the oscillator swings. The substeps must follow that too."""
    *_, alpha, beta, n = law
    velocity, z = peaks(states[1:])
    return np.asarray(step * n * (np.abs(alpha) + np.abs(beta)) * velocity * z ** (n - 1))


def _stepped(law: Array, ground: Array, step: float, substeps: int) -> Array:
    states = np.full((ground.shape[1], 3, len(ground)), np.nan)
    if len(ground) == 1:
        with suppress(OverflowError):
            states[:, :, 0] = list(_runge_kutta(law[:, 0].tolist(), ground[0].tolist(), step, substeps))
    else:
        shared = [row if np.ptp(row) else float(row[0]) for row in law]
        for sample, state in zip(states, _runge_kutta(shared, ground.T.copy(), step, substeps), strict=True):
            sample[0], sample[1], sample[2] = state
    return states.transpose(1, 2, 0)


def _runge_kutta(law: Sequence[Values], ground: Values, step: float, substeps: int) -> Iterator[tuple[Values, ...]]:
    """The state at each sample. It takes plain numbers for one run, or arrays for many."""
    damping, elastic, hysteretic, gamma, alpha, beta, n = law
    has_elastic, has_beta, has_power = bool(np.any(elastic)), bool(np.any(beta)), bool(np.any(n != 1))
    power, h = n - 1, step / substeps
    half, sixth = h / 2, h / 6

    def rates(y: Values, v: Values, z: Values, x: Values) -> tuple[Values, Values]:
        """−y'' and z'."""
        force, loss = x + damping * v + hysteretic * z, alpha * abs(v) * z
        if has_elastic:
            force += elastic * y
        if has_beta:
            loss += beta * v * abs(z)
        if has_power:
            loss *= abs(z) ** power
        return force, gamma * v - loss

    y = v = z = 0 * ground[0]
    yield y, v, z
    for x, following in pairwise(ground):
        rise = (following - x) / (2 * substeps)
        for _ in range(substeps):
            middle = x + rise
            f1, z1 = rates(y, v, z, x)
            v2, x = v - half * f1, middle + rise
            f2, z2 = rates(has_elastic and y + half * v, v2, z + half * z1, middle)
            v3 = v - half * f2
            f3, z3 = rates(has_elastic and y + half * v2, v3, z + half * z2, middle)
            v4 = v - h * f3
            f4, z4 = rates(has_elastic and y + h * v3, v4, z + h * z3, x)
            y = y + sixth * (v + v4 + 2 * (v2 + v3))
            v, z = v - sixth * (f1 + f4 + 2 * (f2 + f3)), z + sixth * (z1 + z4 + 2 * (z2 + z3))
        yield y, v, z
