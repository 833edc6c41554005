"""Kriging: the choice of lengths and noise, and of the trend's terms in PC-Kriging."""

from dataclasses import dataclass, replace

import numpy as np

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.surrogates.base import Fitted, Scaling, Training, mean_square
from analyses.surrogates.kernels import Kernel
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.pce import Chaos, Selection, select_terms
from analyses.surrogates.polynomials import Polynomials, hyperbolic
from analyses.surrogates.process import JITTER, Conditioning, Process

_LENGTHS = np.log([0.01, 1000])  # in standard deviations; a very long one is how Kriging ignores an input
_MOST_TUNED = 500
_NOISE_MUST_GAIN = 4.0  # in log-likelihood
_FORCED = 1.3  # growth of the inverse lengths' sum


@dataclass(frozen=True, slots=True)
class _Tuner:
    options: SurrogateOptions
    scaling: Scaling
    kernel: Kernel
    constant: float = 0.0

    @classmethod
    def of(cls, training: Training, options: SurrogateOptions, constant: float = 0.0) -> "_Tuner":
        if options.kernel == "linear" and options.combine == "ellipsoidal" and training.x.shape[1] > 1:
            raise invalid(
                'The linear kernel is no correlation over several inputs. Use "separable".', "options", "combine"
            )
        scaling = Scaling.of(training, logarithms=options.lengths is None)
        return cls(options, scaling, Kernel(options.kernel, options.combine), constant)

    def tune(self, training: Training, trend: Chaos) -> Array:
        """From several starts on some of the runs, then from the best of those on more."""
        options, (n, dimension) = self.options, training.x.shape
        few = max(150, 8 * dimension, 3 * len(trend.terms))
        some = self.conditioning(training.rows(slice(few if n > 1.5 * few else n)), trend)
        nugget = JITTER if options.nugget in (None, "fit") else max(float(options.nugget or 0), JITTER)
        starts = [np.log([*[length * dimension**0.5] * dimension, nugget]) for length in (0.15, 0.4, 1, 3, 10)]
        if options.lengths:
            starts = [np.log([*np.clip(options.lengths / self.scaling.units, 1e-6, 1e12), nugget])]
        starts.sort(key=lambda start: some.merit(start, options.fit, with_gradient=False)[0])
        value, best = min((self._descend(some, start, False, 100) for start in starts[:2]), key=lambda end: end[0])
        best = self._or_noisy(training, some, value, best, best, 100)
        if n <= 1.5 * few:
            return best
        more = self.conditioning(training.rows(slice(_MOST_TUNED)), trend)
        value, end = self._descend(more, best, self._is_noisy(best), 40)
        # Few runs can be met smoothly in spite of noise. More of them then force the lengths down.
        is_forced = not self._is_noisy(best) and np.exp(-end[:-1]).sum() > _FORCED * np.exp(-best[:-1]).sum()
        return self._or_noisy(training, more, value, end, best, 40) if is_forced else end

    def retune(self, training: Training, trend: Chaos, start: Array, steps: int = 12) -> Array:
        more = self.conditioning(training.rows(slice(_MOST_TUNED)), trend)
        return self._descend(more, start, self._is_noisy(start), steps)[1]

    def _is_noisy(self, settings: Array) -> bool:
        return not isinstance(self.options.nugget, float) and bool(settings[-1] > np.log(2 * JITTER))

    def _or_noisy(
        self, training: Training, conditioning: Conditioning, value: float, exact: Array, start: Array, steps: int
    ) -> Array:
        """`exact`, whose merit is `value`, or else settings with noise, if that is allowed and fits clearly better."""
        options = self.options
        if options.nugget != "fit" and (options.nugget is not None or not training.may_be_noisy or options.lengths):
            return exact
        smooth = start if options.lengths else np.maximum(start, np.log(training.x.shape[1] ** 0.5))
        noisy_value, noisy = self._descend(conditioning, np.append(smooth[:-1], np.log(0.01)), True, steps)
        return noisy if noisy_value < value - (0 if options.nugget else _NOISE_MUST_GAIN) else exact

    def conditioning(self, training: Training, trend: Chaos) -> Conditioning:
        return Conditioning(training, self.scaling, self.kernel, trend, self.constant)

    def _descend(self, conditioning: Conditioning, start: Array, noisy: bool, steps: int) -> tuple[float, Array]:
        from scipy.optimize import minimize  # slow to import

        bounds = np.array([start, start]).T
        if not self.options.lengths:
            bounds[:-1] = _LENGTHS
        if noisy:
            bounds[-1] = np.log([JITTER, 100])
        if not np.ptp(bounds, axis=1).any():
            return conditioning.merit(start, self.options.fit, with_gradient=False)[0], start
        limits = {"maxiter": steps, "maxfun": steps + steps // 2, "ftol": 1e-6, "gtol": 1e-2, "maxls": 8}
        found = minimize(
            conditioning.merit, start, (self.options.fit,), "L-BFGS-B", True, bounds=bounds, options=limits
        )
        return float(found.fun), found.x

    def details(self, process: Process) -> dict[str, object]:
        lengths = (process.deviation.lengths * self.scaling.units).tolist()
        return {"lengths": lengths, "nugget": process.nugget, "terms": len(process.trend.terms)}


def fit_kriging(training: Training, options: SurrogateOptions) -> Fitted:
    (n, dimension), known = training.x.shape, not isinstance(options.trend, str)
    terms = hyperbolic(dimension, 0 if known else ("constant", "linear", "quadratic").index(options.trend), 1.0)
    if terms is not None and training.straight:
        terms = terms[(terms.degrees.sum(axis=1) < 2) | ~terms.involves(dimension)[:, training.straight].any(axis=1)]
    if terms is None or len(terms) > n - 2:
        raise invalid(
            f"A {options.trend} trend has too many terms for {n} runs. Use a simpler one.", "options", "trend"
        )
    terms = terms[:0] if known else terms
    trend = Chaos(Polynomials.of(replace(training, laws=[None] * dimension), 2), terms, np.zeros(len(terms)))
    tuner = _Tuner.of(training, options, float(options.trend) if known else 0.0)
    settings = tuner.tune(training, trend)
    process, residuals = tuner.conditioning(training, trend).process(settings)

    def refit(other: Training) -> Process:
        return tuner.conditioning(other, trend).process(tuner.retune(other, trend, settings))[0]

    return Fitted(process, refit, residuals, details=tuner.details(process))


def fit_pc_kriging(training: Training, options: SurrogateOptions) -> Fitted:
    """The sparse chaos' terms are the trend."""
    selection = select_terms(training, options)
    return _with_terms(training, options, selection, [selection.path.size])


def fit_optimal_pc_kriging(training: Training, options: SurrogateOptions, selection: Selection | None = None) -> Fitted:
    """The first 1, 2, 4, … of those terms are tried as the trend, and the least leave-one-out error is kept."""
    selection = selection or select_terms(training, options)
    size = selection.path.size
    return _with_terms(training, options, selection, sorted({*(2 ** np.arange(size.bit_length())).tolist(), size}))


def _with_terms(training: Training, options: SurrogateOptions, selection: Selection, sizes: list[int]) -> Fitted:
    tuner, tried = _Tuner.of(training, options), []
    for size in sizes:
        trend = selection.chaos(size)
        if size in (sizes[0], sizes[-1]):
            settings = tuner.tune(training, trend)
        else:
            settings = tuner.retune(training, trend, settings, 25)
        tried.append((size, settings, *tuner.conditioning(training, trend).process(settings)))
    size, settings, process, residuals = min(tried, key=lambda trial: mean_square(trial[-1]))

    def refit(other: Training) -> Process:
        chosen = selection.on(other)
        trend = chosen.chaos(chosen.path.size if size == sizes[-1] else min(size, chosen.path.size))
        return tuner.conditioning(other, trend).process(tuner.retune(other, trend, settings))[0]

    return Fitted(process, refit, residuals, details=selection.details | tuner.details(process))
