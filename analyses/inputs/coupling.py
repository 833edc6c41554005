"""A group of dependent inputs: from the stated correlation to the copula's parameter."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from analyses.errors import invalid
from analyses.inputs.copulas import correlation, couple, log_density
from analyses.inputs.dependence import Dependence
from analyses.inputs.parameters import centre, theta_at
from analyses.inputs.pboxes import Parametric
from analyses.inputs.variables import Theta, Unknown, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.minimise import screening_points


class Coupling:
    def __init__(self, spec: Dependence, variables: Mapping[str, Variable]) -> None:
        self.spec, self.names = spec, tuple(spec.inputs)
        self._variables = [variables[name] for name in self.names]
        for name, variable in zip(self.names, self._variables, strict=True):
            if not variable.is_random:
                raise invalid(f"{name} is one fixed number, so it cannot vary with another input.", "inputs")
        self.is_unknown = spec.copula == "unknown"
        self.unknowns: tuple[Unknown, ...] = ()
        if self.is_unknown:
            return
        self._strength = getattr(spec, spec.measure)
        self._own: tuple[Unknown, ...] = ()
        if isinstance(self._strength, tuple):
            low, high = self._strength
            self._own = (Unknown(" ~ ".join(self.names), spec.measure, low, high),) if low < high else ()
            self._strength = low
        marginal = [unknown for v in self._variables for unknown in v.unknowns] if spec.measure == "pearson" else []
        self.unknowns = tuple(dict.fromkeys([*self._own, *marginal]))
        self._tau = lru_cache(maxsize=256)(self._solve)
        self._check()

    def scores(self, names: list[str], u: Array, theta: Theta) -> Array:
        """The dependent scores of some of the group. Where θ differs from draw to draw, its centre stands in."""
        if self.is_unknown:
            raise invalid(
                f"Nothing is known of the dependence of {' and '.join(names)}, and this method needs one. Use auto "
                "in a propagation (which gives far quantiles too) or a reliability analysis, or choose a copula.",
                "method",
            )
        if any(np.ndim(theta[unknown]) for unknown in self.unknowns):
            theta = centre(self.unknowns)
        members = [self.names.index(name) for name in names]
        tau = self._tau(tuple(float(theta[unknown]) for unknown in self.unknowns))
        rows = u.reshape(len(u), -1)  # fields are joined score by score
        return couple(self.spec.copula, rows, tau[np.ix_(members, members)], self.spec.dof).reshape(u.shape)

    def correlation(self, names: list[str], theta: Theta) -> Array:
        """Of the normal scores of some of the group, under a Gaussian copula."""
        members = [self.names.index(name) for name in names]
        return correlation(self._tau(tuple(float(theta[u]) for u in self.unknowns))[np.ix_(members, members)])

    def log_density(self, scores: Array, theta: Theta) -> Array:
        """Of the copula, at the dependent scores of the whole group."""
        tau = self._tau(tuple(float(theta[unknown]) for unknown in self.unknowns))
        variances, directions = np.linalg.eigh(correlation(tau))
        if self.spec.copula == "gaussian" and variances.min() > 1e-9:
            along = (directions.T @ scores) ** 2
            return np.asarray(((1 - 1 / variances) @ along - np.log(variances).sum()) / 2)
        if len(self.names) == 2 and abs(tau[0, 1]) <= 0.99:
            return log_density(self.spec.copula, ndtr(scores).clip(1e-300, 1 - 1e-16), tau[0, 1], self.spec.dof)
        raise invalid(
            f"This calibration needs the density of the copula of {', '.join(self.names)}. Use gaussian, with "
            "correlations just inside ±1.",
            "dependence",
        )

    def _check(self) -> None:
        for name, variable in zip(self.names, self._variables, strict=True):
            if self.spec.measure == "pearson" and not (
                isinstance(variable, Parametric) and np.isfinite(variable.moments(centre(variable.unknowns))[1][1])
            ):
                raise invalid(f"{name} has no single finite variance. Use kendall or spearman.", "pearson")
        for shares in screening_points(len(self.unknowns), 4).T:
            tau = self._tau(tuple(map(float, theta_at(self.unknowns, shares).values())))
            if self.spec.copula != "clayton" and np.linalg.eigvalsh(correlation(tau)).min() < -1e-10:
                raise invalid(
                    "These correlations contradict one another (their matrix is not positive definite). "
                    "Weaken the strongest of them.",
                    self.spec.measure,
                )

    def _solve(self, values: tuple[float, ...]) -> Array:
        theta, size = dict(zip(self.unknowns, values, strict=True)), len(self.names)
        strength = np.broadcast_to(theta[self._own[0]] if self._own else self._strength, (size, size))
        tau = np.eye(size)
        for i, j in combinations(range(size), 2):
            tau[i, j] = tau[j, i] = self._kendall(i, j, strength[i, j], theta)
        if self.spec.copula == "clayton" and np.ptp(tau[np.triu_indices(size, 1)]) > 1e-6:
            raise invalid("clayton joins all pairs alike, which this pearson does not. Use kendall.", "pearson")
        return tau

    def _kendall(self, i: int, j: int, strength: float, theta: Theta) -> float:
        from scipy.optimize import brentq  # slow to import

        spec = self.spec
        if spec.measure == "kendall":
            return strength
        if spec.measure == "spearman" and spec.copula == "gaussian":
            return float(2 / np.pi * np.arcsin(min(max(2 * np.sin(np.pi / 6 * strength), -1), 1)))
        nodes, weights = np.polynomial.hermite_e.hermegauss(48)
        u, weights = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1), np.outer(weights, weights).ravel()

        def value(index: int, z: Array) -> Values:
            return ndtr(z) if spec.measure == "spearman" else self._variables[index].ends(z, theta)[0]

        def measured(tau: float) -> float:
            first, second = couple(spec.copula, u, np.array([[1, tau], [tau, 1]]), spec.dof)
            covariance = np.cov(value(i, first), value(j, second), aweights=weights)
            return float(covariance[0, 1] / np.sqrt(covariance[0, 0]) / np.sqrt(covariance[1, 1]))

        ends = (0.0 if spec.copula in ("clayton", "gumbel") else -1.0), 1.0
        least, most = map(measured, ends)
        if not least - 1e-6 <= strength <= most + 1e-6:
            raise invalid(
                f"With their distributions, {self.names[i]} and {self.names[j]} can only have a correlation "
                f"between {least:.3f} and {most:.3f}.",
                spec.measure,
            )
        return float(brentq(lambda tau: measured(tau) - min(max(strength, least), most), *ends, xtol=1e-9))
