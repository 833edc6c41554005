"""The first module: a surrogate of each output, as a mean and a doubt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.fit import Runs, Trial, one_trial
from analyses.surrogates.network import Ensemble
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.surrogate import OnScale

WITH_VARIANCE = ("auto", "smooth", "kriging", "pc_kriging", "optimal_pc_kriging")
_BOOTSTRAPS = {"pce": 100}
_OTHER_BOOTSTRAPS = 20


@dataclass(frozen=True, slots=True)
class Variant:
    method: str
    options: SurrogateOptions
    log_inputs: bool = False
    log_output: bool = False


def variants(method: str, runs: Runs, output: str) -> dict[str, Variant]:
    """What `auto` chooses from, or else the one method. Polynomials are of low degree: runs that crowd along a limit
    state do not pin a high one down. Products and powers are simpler in logarithms, where there are any to take."""
    count, dimension = len(runs.x), np.count_nonzero(np.ptp(runs.x, axis=0))
    degree = 4 if dimension <= 3 or count >= 20 * dimension else 2
    chaos = SurrogateOptions(degree=(1, degree), q_norm=(0.5, 1) if dimension <= 25 else 0.5, solver="lars")
    linear = "linear" if np.isfinite(runs.outputs[output]).sum() >= 2 * dimension + 4 else "constant"
    smooth = Variant("kriging", SurrogateOptions(kernel="gaussian", trend=linear))
    if method == "smooth":
        return {method: smooth}
    if method == "lean":  # quick to compare and to predict with
        kernels = {"linear": smooth, "linear, matern": Variant("kriging", SurrogateOptions(trend=linear))}
        log_x, log_y = bool(runs.logged), bool(np.nanmin(runs.outputs[output]) > 0)
        logs = {f"{name}, logs": replace(one, log_inputs=log_x, log_output=log_y) for name, one in kernels.items()}
        return kernels | (logs if log_x or log_y else {})
    if method != "auto":
        own = {
            "kriging": SurrogateOptions(),
            "neural_network": SurrogateOptions(),
            "svr": SurrogateOptions(epsilon=1e-5),
        }
        return {method: Variant(method, own.get(method, chaos))}
    plain = {
        "matern": Variant("kriging", SurrogateOptions()),
        "gaussian": Variant("kriging", SurrogateOptions(kernel="gaussian")),
        "linear": smooth,
        "chaos": Variant("pc_kriging", chaos),
        "chaos, gaussian": Variant("pc_kriging", chaos.model_copy(update={"kernel": "gaussian"})),
    }
    scales = product({False, bool(runs.logged)}, {False, bool(np.nanmin(runs.outputs[output]) > 0)})
    return {
        name + ", log x" * x + ", log y" * y: replace(variant, log_inputs=x, log_output=y)
        for x, y in sorted(scales)
        for name, variant in plain.items()
        if not (x or y) or name in ("matern", "linear", "chaos")
    }


@dataclass(frozen=True, slots=True)
class Learner:
    trial: Trial
    on_scale: OnScale

    @classmethod
    def of(cls, runs: Runs, output: str, variant: Variant, settings: Mapping[str, Any]) -> "Learner":
        runs = runs if variant.log_inputs else replace(runs, logged=())
        trial = one_trial(runs, output, variant.method, variant.options.model_copy(update=settings), variant.log_output)
        scale = trial.scale
        on_scale = OnScale(trial.fitted.predictor, scale.used, scale.centre, scale.spread, scale.logarithmic, 0.0, 0.0)
        return cls(trial, on_scale)

    def mean(self, x: Array) -> Array:
        return self.on_scale.restored(self.on_scale.predictor.predict(x[:, self.on_scale.used]))

    def moved(self, x: Array) -> dict[int, Array]:
        """The prediction under 0, and under ±1 moved by two standard deviations, if the method has any."""
        mean, std = self.on_scale.mean_and_std(x, cautious=True)
        return {sign: self.on_scale.restored(mean + 2 * sign * std) for sign in (-1, 0, 1)}

    def replicates(self, rng: np.random.Generator) -> Callable[[Array], Array]:
        """The predictions of refits to bootstrap samples of the runs, or of a network's members; a row each."""
        predictor, training, used = self.on_scale.predictor, self.trial.taken, self.on_scale.used
        if isinstance(predictor, Ensemble):
            return lambda x: self.on_scale.restored(predictor.predict_each(x[:, used]))
        count = training.y.size
        samples = (
            rng.integers(count, size=count) for _ in range(_BOOTSTRAPS.get(self.trial.method, _OTHER_BOOTSTRAPS))
        )
        refits = [
            self.trial.fitted.refit(training.rows(np.union1d(rows, rng.permutation(count)[:3]))) for rows in samples
        ]
        return lambda x: self.on_scale.restored(np.array([refit.predict(x[:, used]) for refit in refits]))
