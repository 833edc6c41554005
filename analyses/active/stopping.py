"""The fourth module: whether the estimate is good enough."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from analyses.results import Record


class Band(Record):
    """One step's failure probability, between those of the surrogate moved by two standard deviations each way."""

    runs: int
    low: float
    pf: float
    high: float
    least_distance: float
    """The least U among the candidates."""
    limit: tuple[float, float, float]
    """For a quantile, the same three of it. `low` and `high` are then the probabilities at the middle one."""


def _beta(pf: float) -> float:
    return float(-ndtri(np.clip(pf, 1e-300, 1 - 1e-16)))


def _pf_bounds(history: Sequence[Band], tolerance: float | None) -> bool:
    return len(history) >= 2 and all(b.high - b.low <= (tolerance or 0.05) * b.pf for b in history[-2:])


def _beta_bounds(history: Sequence[Band], tolerance: float | None) -> bool:
    widths = (_beta(b.low) - _beta(b.high) <= (tolerance or 0.01) * max(abs(_beta(b.pf)), 1) for b in history[-2:])
    return len(history) >= 2 and all(widths)


def _stability(measure: Callable[[float], float], default: float) -> Callable[[Sequence[Band], float | None], bool]:
    def rule(history: Sequence[Band], tolerance: float | None) -> bool:
        values = np.array([measure(band.pf) for band in history[-4:]])
        return values.size == 4 and bool(np.all(np.abs(np.diff(values)) <= (tolerance or default) * np.abs(values[1:])))

    return rule


RULES: dict[str, Callable[..., bool]] = {
    "pf_bounds": _pf_bounds,
    "beta_bounds": _beta_bounds,
    "pf_stability": _stability(float, 0.02),
    "beta_stability": _stability(_beta, 0.005),
    "combined": lambda history, tolerance: _beta_bounds(history, tolerance) and RULES["beta_stability"](history, None),
    "learning": lambda history, tolerance: history[-1].least_distance >= (tolerance or 2),
}
