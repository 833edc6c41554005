"""Importance sampling that learns from the runs of earlier iterations (Medina 2014, §3.2 and §3.3.2).

The proposal is a kernel density over the inputs that matter most. All others keep their own law.
"""

import numpy as np
from scipy.special import logsumexp

from analyses.design.optimization.entropy import accepted, relative_entropy
from analyses.design.optimization.spec import OptimizationOptions
from analyses.numerics.arrays import Array
from analyses.reliability.mixture import Component, Mixture

NEW_KERNELS = 50
_OWN_LAW = 0.1
"""The share of the inputs' own law in a proposal, which keeps every weight below 10."""
_REMEMBERED = 1000
_MOST_TRIALS = 400
_PATIENCE = 2


class Proposals:
    def __init__(self, dimension: int, options: OptimizationOptions, rng: np.random.Generator) -> None:
        self._options, self._rng = options, rng
        self.samples = np.empty((dimension, 0))
        """Draws that follow |h|·p, the newest last."""

    def learn(self, u: Array, sizes: Array, weights: Array) -> None:
        """From draws with these values of |h|."""
        new = self._rng.permutation(accepted(sizes * weights, NEW_KERNELS, self._rng))
        self.samples = np.hstack([self.samples, u[:, new]])[:, -max(_REMEMBERED, self._options.kernels) :]

    def best(self, u: Array, sizes: Array, weights: Array) -> Mixture | None:
        """The proposal under which these draws promise the least variance. None if that is the inputs' own law."""
        options, kernels = self._options, self.samples[:, -self._options.kernels :]
        if kernels.shape[1] < 5 or not sizes.any():
            return None
        trial = Trial(u, sizes, weights, options.robustness, self._rng)
        entropies = relative_entropy(kernels)
        ranking, least, best = np.argsort(-entropies), trial.unbiased(), None
        if options.biased_inputs == "all":
            return trial.tuned(kernels, ranking)[1]
        misses = 0
        for count in range(1, 1 + np.count_nonzero(entropies >= options.entropy_cutoff * entropies.max())):
            target, proposal = trial.tuned(kernels, ranking[:count])
            least, best, misses = (target, proposal, 0) if target < least else (least, best, misses + 1)
            if misses > _PATIENCE:
                break
        return best


class Trial:
    """Foretells the moments of h·p/q under a proposal q from draws that were made under another (Eq. 3.16, 3.20)."""

    def __init__(self, u: Array, sizes: Array, weights: Array, robustness: float, rng: np.random.Generator) -> None:
        sizes = sizes / sizes.max()
        shares = weights * sizes**2
        chances = np.minimum(_MOST_TRIALS * shares / (shares.sum() or 1), 1)  # thinned without bias
        kept = rng.random(sizes.size) < chances
        self._u, self._robustness = u[:, kept], robustness
        self._log_sizes, self._log_weights = np.log(sizes[kept]), np.log(weights[kept] / chances[kept])

    def unbiased(self) -> float:
        return self._target(np.zeros(self._log_sizes.size))[0]

    def tuned(self, samples: Array, rows: Array) -> tuple[float, Mixture]:
        """The target and the proposal over these rows, at the best bandwidths and sensitivity factor (Eq. 3.17)."""
        from scipy.optimize import minimize  # slow to import

        kernels, points, count = samples[rows], self._u[rows], samples.shape[1]
        pilot = (4 / (count * (rows.size + 2))) ** (1 / (rows.size + 4)) * np.maximum(kernels.std(axis=1), 1e-3)
        sparseness = _sparseness(kernels / pilot[:, None])
        squares = ((points[:, :, None] - kernels[:, None, :]) / pilot[:, None, None]) ** 2
        others = squares.any(axis=0)  # a draw is never judged by its own kernel
        shift = (points**2).sum(axis=0) / 2 - np.log(pilot).sum() - np.log(np.maximum(others.sum(axis=1), 1))

        def target(z: Array) -> tuple[float, Array]:
            """Of the logarithms of the bandwidths over the pilot's, then the sensitivity factor."""
            narrow, local = np.exp(-2 * z[:-1]), np.exp(-2 * z[-1] * sparseness)
            distances = np.tensordot(narrow, squares, 1) * local
            terms = others * np.exp(np.maximum(-distances / 2 - rows.size * z[-1] * sparseness, -600))
            totals = terms.sum(axis=1) + 1e-280
            log_kernels = np.log((1 - _OWN_LAW) * totals) + shift - z[:-1].sum()
            log_ratios = np.logaddexp(log_kernels, np.log(_OWN_LAW))
            value, slopes = self._target(log_ratios)
            terms *= (slopes * np.exp(log_kernels - log_ratios) / totals)[:, None]
            by_width = narrow * np.tensordot(squares, terms * local, 2) - terms.sum()
            return value, np.append(by_width, (terms * (distances - rows.size)).sum(axis=0) @ sparseness)

        bounds = [(-1.0, 2.0)] * rows.size + [(0.0, 1.0)]
        start = np.append(np.full(rows.size, 0.3), 0.2)
        found = minimize(
            target, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-3, "maxfun": 20}
        )
        widths = np.outer(np.exp(found.x[-1] * sparseness), pilot * np.exp(found.x[:-1]))
        axes = np.eye(len(samples))[rows]
        components = [Component(mean, axes, stds, 1.0) for mean, stds in zip(kernels.T @ axes, widths, strict=True)]
        density = Mixture(components, np.full(count, 1 / count))
        return float(found.fun), Mixture.blend((_OWN_LAW, Mixture.centred(len(samples))), (1 - _OWN_LAW, density))

    def _target(self, log_ratios: Array) -> tuple[float, Array]:
        """The logarithm of Eq. 3.19, and its slopes, from log(q/p) at each draw."""
        seconds = self._log_weights + 2 * self._log_sizes - log_ratios
        fourths = self._log_weights + 4 * self._log_sizes - 3 * log_ratios
        second, fourth, weight = logsumexp(seconds), logsumexp(fourths), self._robustness
        kurtosis = np.exp(min(fourth - 2 * second, 600))
        scatter = np.sqrt(max(kurtosis - 1, 1e-6))
        factor = 1 - weight + weight * scatter
        of_second, of_fourth = -np.exp(seconds - second), -3 * np.exp(fourths - fourth)
        pull = weight * kurtosis / (2 * scatter * factor) if kurtosis - 1 > 1e-6 else 0
        return float(second + np.log(factor)), of_second + pull * (of_fourth - 2 * of_second)


def _sparseness(kernels: Array) -> Array:
    """log ω of Eq. 3.12: how far the pilot density at each kernel lies below its geometric mean."""
    squares = (kernels**2).sum(axis=0)
    logs = np.log(np.exp(kernels.T @ kernels - (squares + squares[:, None]) / 2).sum(axis=1))
    return np.asarray(logs.mean() - logs)
