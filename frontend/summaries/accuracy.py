"""How good a surrogate is, in words. Errors are mean squares over the variance of the output."""

import math

from frontend.summaries import numbers

POOR = 0.1
_GRADES = {1e-4: "very accurate", 1e-2: "good", POOR: "rough"}
_METHODS = {
    "pce": "polynomial chaos",
    "kriging": "Kriging",
    "pc_kriging": "PC-Kriging",
    "optimal_pc_kriging": "optimal PC-Kriging",
    "pc_narx": "PC-NARX",
    "low_rank": "low-rank approximation",
    "svr": "support vector regression",
}


def method_name(method: str) -> str:
    return _METHODS.get(method, method.replace("_", " "))


def grade(error: float) -> str:
    return next((words for limit, words in _GRADES.items() if error <= limit), "poor")


def of_scatter(error: float) -> float:
    """The typical error, in per cent of the output's standard deviation."""
    return 100 * math.sqrt(error)


def scatter_share(error: float) -> str:
    share = of_scatter(error)
    return f"{numbers.number(share, 2)} %" if share >= 0.01 else "less than 0.01 %"
