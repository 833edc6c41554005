"""A small ensemble of tanh networks, trained by scikit-learn's L-BFGS with weight decay."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.base import Fitted, Scaling, Training, mean_square
from analyses.surrogates.options import SurrogateOptions

_DECAYS = (1e-4, 1e-2, 0.3)
_BLOCK = 2048


@dataclass(frozen=True, slots=True)
class Ensemble:
    scaling: Scaling
    weights: list[Array]
    """For each layer, of shape (members, in, out)."""
    biases: list[Array]

    def predict_each(self, x: Array) -> Array:
        values = self.scaling(x)
        for weights, biases in zip(self.weights[:-1], self.biases, strict=False):
            values = np.tanh(values @ weights + biases[:, None])
        return np.asarray(values @ self.weights[-1] + self.biases[-1][:, None])[..., 0]

    def predict(self, x: Array) -> Array:
        return np.concatenate([self.predict_each(x[at : at + _BLOCK]).mean(axis=0) for at in range(0, len(x), _BLOCK)])


def fit_network(training: Training, options: SurrogateOptions) -> Fitted:
    """The weight decay is chosen on a quarter of the runs that is held out."""
    from sklearn.exceptions import ConvergenceWarning  # slow to import
    from sklearn.neural_network import MLPRegressor

    scaling, hidden = Scaling.of(training), options.hidden or [int(np.clip(training.y.size // 10, 6, 40))]

    def fit(decay: float, members: int, other: Training) -> Ensemble:
        settings = {"activation": "tanh", "solver": "lbfgs", "alpha": decay, "max_iter": 1000, "tol": 1e-8}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the folds judge what it reached
            nets = [
                MLPRegressor(hidden_layer_sizes=hidden, random_state=seed, **settings).fit(scaling(other.x), other.y)
                for seed in range(members)
            ]
        layers = range(len(hidden) + 1)
        weights = [np.array([net.coefs_[layer] for net in nets]) for layer in layers]
        return Ensemble(scaling, weights, [np.array([net.intercepts_[layer] for net in nets]) for layer in layers])

    held = np.arange(training.y.size) % 4 == 0

    def error(decay: float) -> float:
        return mean_square(fit(decay, 2, training.rows(~held)).predict(training.x[held]) - training.y[held])

    decay = min(_DECAYS, key=error)
    return Fitted(fit(decay, options.members, training), partial(fit, decay, min(options.members, 2)))
