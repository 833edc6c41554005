"""The highest resonance of a structure with a tuned mass damper (Medina 2014, Eq. 5.40).

With t = (ω / ω_s)² − 1 the squared amplification is N(t) / D(t), a quadratic over a quartic, so each peak is a root
of the quintic ND' − N'D.
"""

import numpy as np

from analyses.models.builtin.base import Builtin, Columns, Quantity, Settings, parameter
from analyses.numerics.arrays import Array, Values
from analyses.schema import Number

_BLOCK = 2**12  # stays in the cache


class DamperSettings(Settings):
    m_s: Number = parameter(17_500, "Mass of the structure", "kg", gt=0)
    k_s: Number = parameter(3e6, "Stiffness of the structure", "N/m", gt=0)
    zeta_s: Number = parameter(0.03, "Damping ratio of the structure", ge=0)
    m_d: Number = parameter(87.5, "Mass of the damper", "kg", gt=0)
    k_d: Number = parameter(14_000, "Stiffness of the damper", "N/m", ge=0)
    c_d: Number = parameter(250, "Damping of the damper", "N s/m", ge=0)


def _run(_: DamperSettings, given: Columns) -> Columns:
    squared_frequency = given["k_s"] / given["m_s"]
    ratios = np.array(
        [
            given["m_d"] / given["m_s"],
            given["k_d"] / given["m_d"] / squared_frequency,
            2 * given["zeta_s"],
            given["c_d"] / given["m_d"] / np.sqrt(squared_frequency),
        ]
    )
    squares = np.concatenate([_highest(ratios[:, at : at + _BLOCK]) for at in range(0, ratios.shape[1], _BLOCK)])
    undamped = (given["zeta_s"] == 0) & (given["c_d"] == 0)
    return {"amplification": np.where(undamped, np.inf, np.sqrt(squares))}


class _Curve:
    """N / D for the mass ratio, the squared tuning ratio, and each damping in units of its mass times ω_s."""

    def __init__(self, ratios: Array) -> None:
        mass, tuning, own, added = ratios
        detuning, coupling = tuning - 1, own * added + mass * tuning
        self._detuning, self._added = detuning, added * added
        self._real = e1, e0 = -detuning - coupling, -coupling
        self._imaginary = g1, g0 = -own - added * (1 + mass), own * detuning - added * mass
        n1, n0 = self._added - 2 * detuning, self._added + detuning * detuning
        g11, g01, g00 = g1 * g1, 2 * g0 * g1, g0 * g0
        self.d3, self.d2 = d3, d2 = 2 * e1 + g11, e1 * e1 + 2 * e0 + g11 + g01
        d1, d0 = 2 * e0 * e1 + g01 + g00, e0 * e0 + g00
        self.quintic = [
            (d3 + 3 * n1) / 2,
            n1 * d3 + 2 * n0,
            (n1 * d2 + 3 * n0 * d3 - d1) / 2,
            n0 * d2 - d0,
            (n0 * d1 - n1 * d0) / 2,
        ]
        """(ND' − N'D) / 2, without its leading coefficient of 1."""

    def parts(self, t: Values) -> tuple[Array, Array]:
        """N and D, as sums of squares, which lose no digits at a sharp peak."""
        real, imaginary = (t + self._real[0]) * t + self._real[1], self._imaginary[0] * t + self._imaginary[1]
        return (self._detuning - t) ** 2 + self._added * (1 + t), real**2 + (1 + t) * imaginary**2

    def slope(self, t: Array) -> tuple[Array, Array]:
        """The quintic and its derivative."""
        value, derivative = t + self.quintic[0], np.ones_like(t)
        for coefficient in self.quintic[1:]:
            derivative *= t
            derivative += value
            value *= t
            value += coefficient
        return value, derivative


def _highest(ratios: Array, start: Array | None = None, tries: int = 4) -> Array:
    """The greatest N / D. Newton's method finds a peak, which counts only once it is proved to be the highest."""
    curve = _Curve(ratios)
    t = _first_guess(ratios) if start is None else start
    for _ in range(5):
        value, derivative = curve.slope(t)
        t = t - value / derivative
    (value, derivative), (above, below) = curve.slope(t), curve.parts(t)
    gain = np.abs(value * value / derivative / (above * below))  # of one more step, as a share of the height
    height, settled = above / below, (gain < 1e-14) & (t >= -1)
    # D − N / height = (x − t)² (x² + b x + c). The curve is higher only between the roots of the last factor.
    b = curve.d3 + 2 * t
    c = curve.d2 - 1 / height + (2 * b - t) * t
    if (rest := np.flatnonzero(~(settled & (b * b <= 4 * c)))).size:
        start = np.where(settled, -b / 2, t)[rest]
        height[rest] = _highest(ratios[:, rest], start, tries - 1) if tries > 1 else _by_all_roots(ratios[:, rest])
    return height


def _first_guess(ratios: Array) -> Array:
    """The resonance of the structure, with the damper as the mass that it seems to add there."""
    mass, tuning, _, added = ratios
    detuning, friction = tuning - 1, added * added
    seeming = mass * (tuning * detuning + friction) / (detuning * detuning + friction + mass)
    guess: Array = -seeming / (1 + np.abs(seeming))
    return guess


def _by_all_roots(ratios: Array) -> Array:
    curve = _Curve(ratios)
    companions = np.tile(np.eye(5, k=-1), (ratios.shape[1], 1, 1))
    companions[:, 0] = -np.transpose(curve.quintic)
    finite = np.asarray(np.isfinite(companions).all(axis=(1, 2)))
    roots = np.linalg.eigvals(np.where(finite[:, None, None], companions, 0)).real.T
    above, below = curve.parts(np.where(roots > -1 + 1e-6, roots, np.nan))
    return np.where(finite, np.fmax.reduce(above / below, initial=1.0), np.nan)  # a static load gives 1


TUNED_MASS_DAMPER = Builtin(
    "Tuned mass damper",
    "A structure with one mode carries a small mass on a spring and a dashpot, and is shaken by a harmonic force.",
    DamperSettings,
    {"amplification": Quantity("Greatest amplitude over all frequencies, over the static deflection")},
    _run,
)
