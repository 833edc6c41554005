"""Ground acceleration from white noise: a filter whose frequency drifts, an envelope, and a high-pass filter.

The model is that of Rezaeian and Der Kiureghian (2010); docs/dynamics.md gives its equations.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincinv, gammaln, xlogy

from analyses.models.builtin.base import Columns
from analyses.numerics.arrays import Array, Values
from analyses.numerics.linear_oscillator import linear_response

GRAVITY = 9.81
LONGEST_DURATION = float(np.log(0.95 / 0.05) / -np.log(0.55))
"""Of the strong phase, over `t_mid`: that of a gamma density of shape 1."""
_FILTER = ("f_mid", "f_slope", "t_mid", "filter_damping")
_LOWEST_FREQUENCY = 0.3  # Hz
_FADED = 23.0  # a pulse counts until it has decayed to exp(−this)
_ROWS = 128
_LARGEST_MATRIX = 5000  # samples
_IN_CACHE = 2**14  # numbers


def ground_acceleration(given: Columns, noise: Array, time: Array) -> Array:
    """A row for each run, like the noise. It is NaN where the envelope or the time step cannot hold the motion."""
    step, filters = float(time[1] - time[0]), np.array([given[name] for name in _FILTER])
    filters[2, filters[1] == 0] = 0
    if np.ptp(filters, axis=1).any() or time.size > _LARGEST_MATRIX:
        size = max(1, _IN_CACHE // time.size)
        blocks = (slice(at, at + size) for at in range(0, len(noise), size))
        motion = np.vstack([_pulse_by_pulse(filters[:, rows], noise[rows], time) for rows in blocks])
    else:
        motion = np.empty(noise.shape)
        for samples, pulses, block in _matrix(tuple(filters[:, 0]), float(time[0]), step, time.size):
            motion[:, samples] = noise[:, pulses] @ block
    motion *= _envelope(given["strong_duration"], given["t_mid"], time)
    motion *= np.where(given["f_mid"] * step < 0.5, np.sqrt(2 * GRAVITY / np.pi * given["arias"]), np.nan)[:, None]
    corner = 2 * np.pi * given["corner_frequency"]
    drift, its_rate = linear_response(corner**2, 2 * corner, motion, step)
    motion -= corner[:, None] * (2 * its_rate + corner[:, None] * drift)
    return motion


def _pulses(filters: Any, time: Array) -> tuple[Array, Array, Array]:
    """The response to each pulse is amplitude × exp(−decay t) × sin(frequency t)."""
    f_mid, f_slope, t_mid, damping = filters
    omega = 2 * np.pi * np.maximum(f_mid + f_slope * (time - t_mid), _LOWEST_FREQUENCY)
    return omega / np.sqrt(1 - damping**2), damping * omega, omega * np.sqrt(1 - damping**2)


@lru_cache(maxsize=2)
def _matrix(filters: tuple[float, ...], start: float, step: float, count: int) -> list[tuple[slice, slice, Array]]:
    """The band of the matrix from pulses to samples of variance 1, in blocks."""
    time, blocks = start + step * np.arange(count), []
    amplitude, decay, frequency = (part[:, None] for part in _pulses(filters, time))
    for at in range(0, count, _ROWS):
        samples = slice(at, at + _ROWS)
        pulses = slice(int(np.argmax(decay[:, 0] * (time[at] - step - time) < _FADED)), samples.stop)
        age = np.maximum(time[samples] - time[pulses, None], 0)
        block = amplitude[pulses] * np.exp(-decay[pulses] * age) * np.sin(frequency[pulses] * age)
        blocks.append((samples, pulses, _normalised(block, np.sum(block**2, axis=0))))
    return blocks


def _pulse_by_pulse(filters: Array, noise: Array, time: Array) -> Array:
    """For a filter of its own in each run. All pulses age together, by the recursion of a damped sine."""
    step, count, noise = time[1] - time[0], time.size, np.ascontiguousarray(noise.T)
    amplitude, decay, frequency = _pulses(filters, time[:, None])
    fading = np.exp(-decay * step)
    first, second = 2 * fading * np.cos(frequency * step), -(fading**2)
    now, before = amplitude * fading * np.sin(frequency * step), np.zeros(noise.shape)
    total, squares, lasts = np.zeros(noise.shape), np.zeros(noise.shape), 1 + _FADED / (decay.min(axis=1) * step)
    for age in range(1, count):
        if not (alive := np.flatnonzero(lasts[: count - age] >= age)).size:
            break
        pulses, samples = slice(alive[0], alive[-1] + 1), slice(alive[0] + age, alive[-1] + 1 + age)
        total[samples] += now[pulses] * noise[pulses]
        squares[samples] += now[pulses] ** 2
        before[pulses] *= second[pulses]
        before[pulses] += first[pulses] * now[pulses]
        now, before = before, now
    return _normalised(total, squares).T


def _normalised(values: Array, squares: Array) -> Array:
    return np.asarray(values / np.sqrt(np.where(squares > 0, squares, 1)))


def _envelope(duration: Array, t_mid: Array, time: Array) -> Array:
    """The root of the gamma density that has these quantiles."""
    if not np.ptp(duration) and not np.ptp(t_mid):
        duration, t_mid = duration[:1], t_mid[:1]
    shape, scale = _gamma(duration[:, None], t_mid[:, None])
    scaled = np.maximum(time, 0) / scale
    return np.asarray(np.exp((xlogy(shape - 1, scaled) - scaled - gammaln(shape)) / 2) / np.sqrt(scale))


def energy_within(duration: float, t_mid: float, start: float, end: float) -> float:
    """The share of the motion's energy between two times."""
    shape, scale = _gamma(duration, t_mid)
    return float(np.ptp(gammainc(shape, np.maximum([start, end], 0) / scale)))


def _gamma(duration: Values, t_mid: Values) -> tuple[Array, Array]:
    """The shape and the scale."""
    shape = np.where(duration < LONGEST_DURATION * t_mid, np.exp(_log_shapes()(np.log(t_mid / duration))), np.nan)
    return shape, t_mid / gammaincinv(shape, 0.45)


@cache
def _log_shapes() -> Values:
    """The logarithm of the gamma shape, over that of t45 / (t95 − t5)."""
    from scipy.interpolate import CubicSpline  # slow to import

    logs = np.linspace(-0.1, 16, 800)
    early, middle, late = gammaincinv(np.exp(logs), [[0.05], [0.45], [0.95]])
    return CubicSpline(np.log(middle / (late - early)), logs, extrapolate=False)
