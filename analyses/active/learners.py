"""The first module: a surrogate of each output, as a mean and a doubt."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.fit import Runs, Trial, one_trial
from analyses.surrogates.network import Ensemble
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.surrogate import OnScale

WITH_VARIANCE = ("auto", "kriging", "pc_kriging", "optimal_pc_kriging")
_BOOTSTRAPS = {"pce": 100}
_OTHER_BOOTSTRAPS = 20


def variants(method: str, runs: Runs) -> dict[str, tuple[str, SurrogateOptions]]:
    """What `auto` chooses from, or else the one method. Polynomials are in the inputs themselves, and of low degree:
    runs that crowd along a limit state do not pin a high one down."""
    count, dimension = len(runs.x), np.count_nonzero(np.ptp(runs.x, axis=0))
    degree = 4 if dimension <= 3 or count >= 20 * dimension else 2
    chaos = SurrogateOptions(degree=(1, degree), q_norm=(0.5, 1) if dimension <= 25 else 0.5, solver="lars")
    if method != "auto":
        own = {
            "kriging": SurrogateOptions(),
            "neural_network": SurrogateOptions(),
            "svr": SurrogateOptions(epsilon=1e-5),
        }
        return {method: (method, own.get(method, chaos))}
    return {
        "matern": ("kriging", SurrogateOptions()),
        "gaussian": ("kriging", SurrogateOptions(kernel="gaussian")),
        "chaos": ("pc_kriging", chaos),
        "chaos, gaussian": ("pc_kriging", chaos.model_copy(update={"kernel": "gaussian"})),
    }


@dataclass(frozen=True, slots=True)
class Learner:
    trial: Trial
    on_scale: OnScale

    @classmethod
    def of(cls, runs: Runs, output: str, method: str, options: SurrogateOptions) -> "Learner":
        trial = one_trial(runs, output, method, options)
        scale = trial.scale
        return cls(trial, OnScale(trial.fitted.predictor, scale.used, scale.centre, scale.spread, False, 0.0, 0.0))

    def mean(self, x: Array) -> Array:
        return self.on_scale.restored(self.on_scale.predictor.predict(x[:, self.on_scale.used]))

    def mean_and_std(self, x: Array) -> tuple[Array, Array]:
        """The std is 0 for a method that has none of its own."""
        mean, std = self.on_scale.mean_and_std(x, cautious=True)
        return self.on_scale.restored(mean), std * self.on_scale.spread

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
