"""From runs as they come to a surrogate: tidy them, fit one method, or let several compete on the same runs."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from analyses.errors import AnalysisError, invalid
from analyses.inputs.families import Member
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh
from analyses.surrogates import kriging, pce
from analyses.surrogates.base import Fitted, Training, centre_and_spread, cross_validate, mean_square
from analyses.surrogates.domain import Domain
from analyses.surrogates.low_rank import fit_low_rank
from analyses.surrogates.network import fit_network
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.surrogate import OnScale, Surrogate, by_input
from analyses.surrogates.svr import fit_svr

_METHODS: dict[str, tuple[Callable[[Training, SurrogateOptions], Fitted], int | None]] = {
    "pce": (pce.fit_pce, None),
    "kriging": (kriging.fit_kriging, 2000),
    "pc_kriging": (kriging.fit_pc_kriging, 2000),
    "optimal_pc_kriging": (kriging.fit_optimal_pc_kriging, 2000),
    "low_rank": (fit_low_rank, 50_000),
    "svr": (fit_svr, 2000),
    "neural_network": (fit_network, 5000),
}
"""Each method, and the most runs that it takes. The others only test it."""

_MOST_COMPARED = 500
_MOST_RUNS = 200_000
_SAME_POINT = 1e-3  # in standard deviations
_FEW_LEVELS = 4
_EXACT = 1e-20


@dataclass(frozen=True, slots=True)
class Runs:
    inputs: Sequence[str]
    laws: Sequence[Member | None]
    x: Array
    outputs: Mapping[str, Array]
    """NaN where a run failed."""
    may_be_noisy: bool = True
    units: Mapping[str, str] = field(default_factory=dict)
    logged: Collection[str] = ()
    """Positive inputs that enter by their logarithms."""
    straight: Collection[str] = ()
    """Inputs that have only a linear term in Kriging's quadratic trend."""
    meshes: Mapping[str, Mesh] = field(default_factory=dict)
    """The inputs that are fields. x has a column for each of their points, which only `fit_any` takes."""

    @property
    def columns(self) -> dict[str, Array]:
        return by_input(self.x, self.inputs, {name: mesh.size for name, mesh in self.meshes.items()})

    def rows(self, chosen: Array | slice) -> "Runs":
        return replace(self, x=self.x[chosen], outputs={name: y[chosen] for name, y in self.outputs.items()})


class _Scale:
    """The distinct runs, with the output or its logarithm standardised."""

    def __init__(self, runs: Runs, x: Array, y: Array, logarithmic: bool) -> None:
        self.runs, self.x, self.y, self.logarithmic = runs, x, y, logarithmic
        varying = np.ptp(x, axis=0) > 0
        self.used, target = np.flatnonzero(varying), np.log(y) if logarithmic else y
        self.centre, self.spread = map(float, centre_and_spread(target))
        laws, scaled = [runs.laws[index] for index in self.used.tolist()], (target - self.centre) / self.spread
        names = [runs.inputs[index] for index in self.used.tolist()]
        marked = ([at for at, name in enumerate(names) if name in some] for some in (runs.logged, runs.straight))
        self.training = Training(
            x[:, self.used], scaled * (np.ptp(y) > 0), laws, self.centre / self.spread, runs.may_be_noisy, *marked
        )

    @np.errstate(over="ignore")
    def restored(self, residuals: Array) -> Array:
        """The predictions that have these residuals."""
        residuals = residuals * (np.ptp(self.y) > 0)
        return self.y * np.exp(-self.spread * residuals) if self.logarithmic else self.y - self.spread * residuals

    def options(self, options: SurrogateOptions) -> SurrogateOptions:
        """With lengths for the varying inputs only, and a known trend on this scale."""
        update: dict[str, Any] = {}
        if options.lengths:
            if len(options.lengths) != self.x.shape[1]:
                raise invalid(f"Give one length for each of {', '.join(self.runs.inputs)}.", "options", "lengths")
            update["lengths"] = [options.lengths[index] for index in self.used]
        if not isinstance(options.trend, str):
            update["trend"] = (options.trend - self.centre) / self.spread
            if abs(update["trend"]) > 1e9:
                raise invalid(f"This is nowhere near the outputs, whose mean is {self.centre:g}.", "options", "trend")
        return options.model_copy(update=update)


@dataclass(frozen=True)
class Trial:
    """One method on the runs. Its errors refer to the output itself."""

    method: str
    options: SurrogateOptions
    scale: _Scale
    fitted: Fitted
    taken: Training

    @classmethod
    def of(cls, method: str, options: SurrogateOptions, scale: _Scale) -> "Trial":
        function, most = _METHODS[method]
        taken = scale.training.rows(slice(most))
        return cls(method, options, scale, function(taken, scale.options(options)), taken)

    @cached_property
    def residuals(self) -> Array:
        own = self.fold_residuals if self.fitted.residuals is None else self.fitted.residuals
        rest = self.scale.training.rows(slice(own.size, None))
        return np.append(own, rest.y - self.fitted.predictor.predict(rest.x)) if rest.y.size else own

    @cached_property
    def fold_residuals(self) -> Array:
        known = self.fitted.fold_residuals
        return cross_validate(self.fitted.refit, self.taken) if known is None else known

    @property
    def loo_error(self) -> float:
        return relative_error(self.scale.y, self.scale.restored(self.residuals))

    @cached_property
    def cv_error(self) -> float:
        if self.loo_error < _EXACT or self.scale.y.size > _MOST_COMPARED or self.scale.y.size < 6:
            return self.loo_error
        return relative_error(self.scale.y, self.scale.restored(self.fold_residuals))

    @property
    def rank(self) -> float:
        """What decides between trials. Leaving out an outermost run tests extrapolation, and one or two such errors
        would decide alone; so the error counts half with them and half without, on a log scale."""
        if self.cv_error == self.loo_error:
            return self.cv_error
        errors = np.abs(self.scale.y - self.scale.restored(self.fold_residuals))
        capped = np.minimum(errors, np.quantile(errors, 0.95, method="higher"))
        return float(np.sqrt(self.cv_error) * np.sqrt(relative_error(self.scale.y, self.scale.y + capped)))

    @property
    def label(self) -> str:
        variant = [self.options.kernel, self.options.combine] if self.method == "kriging" else []
        words = [*(word for word in variant if word != "ellipsoidal"), *["of the logarithm"] * self.scale.logarithmic]
        return ", ".join([self.method, *words])


@dataclass(frozen=True, slots=True)
class Report:
    surrogate: Surrogate
    best: Trial
    trials: Sequence[Trial]
    """All that competed."""
    tested: tuple[Array, Array] | None = None
    """With fields: each run's output, and its prediction by a surrogate whose coordinates were chosen without it."""


def relative_error(true: Array, predicted: Array) -> float:
    """The mean squared error over the variance; 0 for a constant that is met."""
    spread = centre_and_spread(true)[1] if np.ptp(true) else abs(true[0]) or 1
    return mean_square((true - predicted) / spread)


def fit(runs: Runs, output: str, method: str, options: SurrogateOptions, progress: Callable[[float], None]) -> Report:
    succeeded = np.isfinite(runs.outputs[output])
    if succeeded.sum() > _MOST_RUNS:
        raise invalid(f"A surrogate takes at most {_MOST_RUNS:,} runs. Use a part of them.", "model")
    x, y, noise = _distinct(runs.x[succeeded], runs.outputs[output][succeeded])
    if y.size < 3:
        raise AnalysisError(
            f"A surrogate of {output} needs at least 3 distinct runs that succeeded; there are {y.size}."
        )
    trials = []
    if method == "auto":
        for trial in _competitors(runs, x[:_MOST_COMPARED], y[:_MOST_COMPARED], bool(y.min() > 0)):
            trials.append(trial)
            progress(len(trials) / 9)
            if trial.cv_error < _EXACT:
                break
        trials.sort(key=lambda trial: trial.rank)
        if y.size > _MOST_COMPARED:  # more runs help some methods more than others
            finalists = {trial.method: trial for trial in trials[::-1] if trial.method == "pce" or trial in trials[:2]}
            trials = [
                Trial.of(t.method, t.options, _Scale(runs, x, y, t.scale.logarithmic)) for t in finalists.values()
            ]
            trials.sort(key=lambda trial: trial.loo_error)
    best = trials[0] if trials else Trial.of(method, options, _Scale(runs, x, y, False))
    validated = bool(trials) or best.fitted.fold_residuals is not None
    return Report(surrogate_of(best, output, noise, validated=validated), best, trials)


def surrogate_of(best: Trial, output: str, noise: float = 0.0, *, validated: bool = False) -> Surrogate:
    """`noise` is the scatter among repeated runs. If `validated`, its doubt heeds the error over folds too."""
    doubt, scale = max(best.loo_error, best.cv_error if validated else 0), best.scale
    runs, x, y = scale.runs, scale.x, scale.y
    scatter = np.sqrt(mean_square(best.residuals) * (doubt / best.loo_error if best.loo_error else 1))
    failed = runs.x[~np.isfinite(runs.outputs[output])]
    if noise:
        doubt += 1 / (1 + (centre_and_spread(y)[1] * (np.ptp(y) > 0) / noise) ** 2)
        noise /= scale.spread * (np.exp(scale.centre) if scale.logarithmic else 1)
    return Surrogate(
        inputs=list(runs.inputs),
        output=output,
        units={name: runs.units[name] for name in (*runs.inputs, output) if name in runs.units},
        method=best.method,
        runs=y.size,
        loo_error=best.loo_error,
        purpose="general",
        _on_scale=OnScale(
            best.fitted.predictor,
            scale.used,
            scale.centre,
            scale.spread * (np.ptp(y) > 0),
            scale.logarithmic,
            scatter,
            noise,
        ),
        _domain=Domain.of(x),
        _failed=failed,
        _succeeded=x if len(failed) else x[:0],
        _doubt=float(doubt),
        _caveats=_caveats(runs, x),
    )


def one_trial(runs: Runs, output: str, method: str, options: SurrogateOptions, logarithmic: bool = False) -> Trial:
    """A quick fit, whose errors are computed only if they are asked for."""
    succeeded = np.isfinite(runs.outputs[output])
    x, y, _ = _distinct(runs.x[succeeded], runs.outputs[output][succeeded])
    return Trial.of(method, options, _Scale(runs, x, y, logarithmic))


def _caveats(runs: Runs, x: Array) -> list[str]:
    """Where leaving a run out tests nothing. On a grid, the others at its level stay in."""
    levels = [np.unique(column).size for column in x.T]
    if len(x) < max(10, 3 + sum(count > 1 for count in levels)):
        return ["there are too few runs to judge the surrogate"]
    coarse = [name for name, count in zip(runs.inputs, levels, strict=True) if 1 < count <= _FEW_LEVELS]
    return [f"nothing tests the surrogate between the few levels of {', '.join(coarse)}"] if coarse else []


def _competitors(runs: Runs, x: Array, y: Array, positive: bool) -> Iterator[Trial]:
    """The two quickest methods decide between the output and its logarithm, for the rest."""
    plain, (n, dimension) = SurrogateOptions(), x.shape
    first, selections = [], {}
    for scale in [_Scale(runs, x, y, False), *([_Scale(runs, x, y, True)] if positive else [])]:
        selections[scale] = pce.select_terms(scale.training, plain)
        first.append(Trial("pce", plain, scale, pce.as_fitted(selections[scale]), scale.training))
        yield first[-1]
        first.append(Trial.of("kriging", plain, scale))
        yield first[-1]
    scale = min(first, key=lambda trial: trial.rank).scale
    yield Trial.of("kriging", SurrogateOptions(kernel="gaussian"), scale)
    if 1 < dimension <= 6:
        yield Trial.of("kriging", SurrogateOptions(combine="additive"), scale)
    optimal = kriging.fit_optimal_pc_kriging(scale.training, plain, selections[scale])
    yield Trial("optimal_pc_kriging", plain, scale, optimal, scale.training)
    if n > 4 * dimension:
        yield Trial.of("low_rank", plain, first[0].scale)


def _distinct(x: Array, y: Array) -> tuple[Array, Array, float]:
    """Runs at nearly the same point become their mean, or leaving one out would leave its twin in. The order is
    shuffled, so that any leading part is a fair sample. Last comes the scatter of y among such twins."""
    from scipy.sparse import coo_array, csgraph  # slow to import
    from scipy.spatial import KDTree

    if not y.size:
        return x, y, 0.0
    _, first, group = np.unique(x, axis=0, return_index=True, return_inverse=True)
    centre, spread = centre_and_spread(x)
    scaled = (x[first] - centre) / spread
    nearest, neighbour = KDTree(scaled).query(scaled, k=[2], distance_upper_bound=_SAME_POINT)
    crowded = np.mean(np.isfinite(nearest)) > 0.5 and first.size ** (-1 / x.shape[1]) < 30 * _SAME_POINT
    twins = np.flatnonzero(np.isfinite(nearest[:, 0]) & (not crowded))  # a fine grid is no row of twins
    links = coo_array((np.ones(twins.size), (twins, neighbour[twins, 0])), shape=(first.size,) * 2)
    group = csgraph.connected_components(links, directed=False)[1][group.ravel()]
    table, leader = np.column_stack([x, y]), np.unique(group, return_index=True)[1]
    offsets = table - table[leader][group]
    means = (
        table[leader] + np.transpose([np.bincount(group, column) for column in offsets.T]) / np.bincount(group)[:, None]
    )
    noise = centre_and_spread(left := y - means[group, -1])[1] * (np.ptp(left) > 0)
    noise *= np.sqrt(y.size / max(y.size - len(means), 1))
    means = means[np.random.default_rng(0).permutation(len(means))]
    return means[:, :-1], means[:, -1], float(noise)
