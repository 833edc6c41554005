"""ε-insensitive support vector regression with a Gaussian kernel, by scikit-learn."""

import warnings
from functools import cache, partial

import numpy as np

from analyses.surrogates.base import Fitted, Training, cross_validate, mean_square
from analyses.surrogates.kriging import fit_kriging
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.process import KernelSum, Process

_MOST_SEARCHED = 300


def fit_svr(training: Training, options: SurrogateOptions) -> Fitted:
    """Penalty, ε and the common width by folds. The inputs' relative widths are those that Kriging finds."""
    from sklearn.exceptions import ConvergenceWarning  # slow to import
    from sklearn.svm import SVR

    some = training.rows(slice(_MOST_SEARCHED))
    guide = fit_kriging(some, SurrogateOptions(kernel="gaussian", lengths=options.lengths)).predictor
    assert isinstance(guide, Process)
    scaling, kernel = guide.deviation.scaling, guide.deviation.kernel

    def fit(settings: tuple[float, ...], other: Training) -> KernelSum:
        penalty, epsilon, width = settings
        lengths = width * guide.deviation.lengths
        points = scaling(other.x) / lengths
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the folds judge what it reached
            machine = SVR(kernel="precomputed", C=penalty, epsilon=epsilon, tol=1e-5, max_iter=50_000)
            machine.fit(kernel(points, points), other.y)
        weights, constant = machine.dual_coef_[0], float(machine.intercept_[0])
        return KernelSum(scaling, kernel, lengths, points[machine.support_], weights, constant)

    @cache
    def error(settings: tuple[float, ...]) -> float:
        """The typical error counts as much as the mean square, which a few outlying runs decide."""
        residuals = cross_validate(partial(fit, settings), some)
        return mean_square(residuals) * float(np.median(residuals**2))

    grids = [
        [options.penalty] if options.penalty else [100.0, 1.0, 10.0, 1e3, 1e4],
        [0.003, 1e-4, 0.02, 0.1, 0.3] if options.epsilon is None else [options.epsilon],
        [1.0] if options.lengths else [0.5, 0.125, 0.25, 1.0, 2.0],
    ]
    best = tuple(grid[0] for grid in grids)
    for axis in [axis for axis in (2, 0, 1) * 2 if len(grids[axis]) > 1]:
        best = min(((*best[:axis], value, *best[axis + 1 :]) for value in grids[axis]), key=error)
    refit = partial(fit, best)
    machine = refit(training)
    lengths = (machine.lengths * scaling.units).tolist()
    return Fitted(machine, refit, details={"lengths": lengths, "penalty": best[0], "epsilon": best[1]})
