"""A rough road as a sum of harmonics with fixed phases (Medina 2014, Eq. 3.33 and 3.34)."""

from functools import lru_cache

import numpy as np

from analyses.numerics.arrays import Array

_POINTS_A_WAVE = 32  # of the shortest one
_KNEE = 1 / (2 * np.pi)  # rad/m


class Road:
    """The profile for a roughness of 1. It repeats after `length`."""

    def __init__(self, length: float, harmonics: int, seed: int) -> None:
        from scipy.fft import irfft, next_fast_len

        spacing, points = 2 * np.pi / length, next_fast_len(_POINTS_A_WAVE * harmonics, real=True)
        wavenumbers = spacing * np.arange(1, harmonics + 1)
        density = (wavenumbers / _KNEE) ** np.where(wavenumbers <= _KNEE, -2, -1.5)
        phases = 2 * np.pi * np.random.default_rng(seed).random(harmonics)
        waves = -1j * np.sqrt(2 * density * spacing) * np.exp(1j * phases) * points / 2
        height, slope = (irfft(np.append(0, part), points) for part in (waves, 1j * wavenumbers * waves))
        self._table, self._per_metre = np.append(height + 1j * slope, height[0] + 1j * slope[0]), points / length

    def __call__(self, distance: Array) -> tuple[Array, Array]:
        """The height and the slope."""
        place = distance * self._per_metre
        before = np.floor(place)
        index = before.astype(np.intp) % (self._table.size - 1)
        first = self._table.take(index)
        both = self._table[1:].take(index)
        both -= first
        both *= place - before
        both += first
        return both.real, both.imag


road = lru_cache(maxsize=2)(Road)
