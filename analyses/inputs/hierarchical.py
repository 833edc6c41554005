"""A family whose parameters are themselves random."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtr

from analyses.errors import invalid, under
from analyses.inputs import spec as kinds
from analyses.inputs.families import FAMILIES, Family, Member, Parameters
from analyses.inputs.parameters import ParameterBox, centre, theta_at
from analyses.inputs.posterior import known_member
from analyses.inputs.variables import Ends, Fixed, Theta, Unknown, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.minimise import screening_points
from analyses.numerics.peaks import lattice
from analyses.numerics.scores import from_tails

_MOST_INVALID = 1e-6
_REACH = 8.0


class Hierarchical(Variable):
    """Analyses draw the parameters as part of u, through `given`. The methods here give the predictive law."""

    def __init__(
        self,
        family: Family,
        parameters: Callable[[Array, Theta], Parameters],
        latents: int,
        spec: kinds.Reshaped,
        unknowns: tuple[Unknown, ...] = (),
    ) -> None:
        self.family, self.parameters, self.latents, self.unknowns = family, parameters, latents, unknowns
        self._spec, self.truncate, self.maximum_of = spec, spec.truncate, spec.maximum_of
        self._table = lru_cache(maxsize=64)(self._tabulate)

    def member(self, latent: Array, theta: Theta) -> Member:
        return self.family.member(self.parameters(latent, theta), self._spec.truncate, self._spec.maximum_of)

    def check(self) -> None:
        nodes, weights = quadrature(self.latents)
        for shares in screening_points(len(self.unknowns), 4).T:
            if (mass := weights @ ~self.member(nodes, theta_at(self.unknowns, shares)).is_valid()) > _MOST_INVALID:
                needs = [self.family.requires, "it needs probability within truncate" if self._spec.truncate else ""]
                raise invalid(
                    f"With a probability of {mass:.2g} the parameters give no {self.family.name} distribution: "
                    f"{'; '.join(filter(None, needs)) or 'they are out of range'}. "
                    "Give their distributions a truncate."
                )

    def given(self, latent: Array) -> Variable:
        return _Given(self, latent)

    def ends(self, z: Values, theta: Theta) -> Ends:
        from scipy.interpolate import PchipInterpolator  # slow to import

        def quantiles(z: Array, key: tuple[float, ...]) -> Array:
            scores, values, support = self._table(key)
            inside = PchipInterpolator(scores, values)(np.clip(z, scores[0], scores[-1]))
            return np.where(np.isinf(z), np.where(z < 0, *support), inside)

        value = self._for_each_theta(quantiles, z, theta)
        return value, value

    def scores(self, x: Values, theta: Theta) -> Ends:
        score = self._for_each_theta(self._scores, x, theta)
        return score, score

    def moments(self, theta: Theta) -> tuple[Ends, Ends]:
        if self._spec.truncate or self._spec.maximum_of != 1:
            return super().moments(theta)
        mean, std = (self._for_each_theta(lambda _, key, i=i: self._moments(key)[i], 0.0, theta) for i in (0, 1))  # type: ignore[misc]
        return (np.where(np.isnan(mean), -np.inf, mean), np.where(np.isnan(mean), np.inf, mean)), (std, std)

    def _for_each_theta(
        self, function: Callable[[Array, tuple[float, ...]], Values], at: Values, theta: Theta
    ) -> Array:
        at, *columns = np.broadcast_arrays(at, *(theta[unknown] for unknown in self.unknowns))
        keys, result = np.reshape(columns, (len(columns), at.size)), np.empty(at.size)
        for key in set(map(tuple, keys.T.tolist())):
            rows = (keys == np.reshape(key, (-1, 1))).all(axis=0)
            result[rows] = function(at.ravel()[rows], key)
        return result.reshape(at.shape)

    def _members(self, key: tuple[float, ...]) -> tuple[Member, Array, Array]:
        """The valid members at the nodes of the quadrature, their weights, and the nodes."""
        theta, (nodes, weights) = dict(zip(self.unknowns, key, strict=True)), quadrature(self.latents)
        valid = self.member(nodes, theta).is_valid()
        return self.member(nodes[:, valid], theta), weights[valid] / weights[valid].sum(), nodes[:, valid]

    def _scores(self, x: Array, key: tuple[float, ...]) -> Array:
        members, weights, _ = self._members(key)
        tails = [[weights @ ndtr(sign * z) for sign in (1, -1)] for z in map(members.score, x)]
        return from_tails(*np.transpose(tails))

    def _tabulate(self, key: tuple[float, ...]) -> tuple[Array, Array, tuple[float, float]]:
        members, weights, _ = self._members(key)
        z = np.linspace(-_REACH, _REACH, 17)[:, None]
        values, mass = members.value(z).ravel(), (weights * np.exp(-(z**2) / 2)).ravel()
        order = np.argsort(values)
        cumulative = np.cumsum(mass[order]) / mass.sum()
        rough = np.searchsorted(cumulative, ndtr(np.linspace(-7.5, 7.5, 121)))
        x = np.unique(values[order][np.minimum(rough, order.size - 1)])
        x = x[np.isfinite(x)]
        scores = self._scores(x, key)
        x, scores = x[np.isfinite(scores)], scores[np.isfinite(scores)]
        rising = np.diff(np.maximum.accumulate(scores), prepend=-np.inf) > 1e-9
        return scores[rising], x[rising], (members.value(-np.inf).min(), members.value(np.inf).max())

    @np.errstate(all="ignore")
    def _moments(self, key: tuple[float, ...]) -> tuple[float, float]:
        """A moment to which the outermost parameters add much does not exist."""
        members, weights, nodes = self._members(key)
        means, stds = np.broadcast_arrays(*members.plain_moments(), weights)[:2]
        outermost, mean = (nodes**2).sum(axis=0) > 5.5**2, weights @ means
        sizes, variances = weights * np.abs(means), weights * (stds**2 + (means - mean) ** 2)
        if not sizes[outermost].sum() <= 0.01 * sizes.sum() < np.inf:
            return np.inf if np.all(means > 0) else np.nan, np.inf
        exists = variances[outermost].sum() <= 0.01 * variances.sum()
        return mean, np.sqrt(variances.sum()) if exists else np.inf


class _Given(Variable):
    def __init__(self, parent: Hierarchical, latent: Array) -> None:
        self._parent, self._latent, self.unknowns = parent, latent, parent.unknowns

    def ends(self, z: Values, theta: Theta) -> Ends:
        member = self._parent.member(self._latent, theta)
        value = np.where(member.is_valid(), member.value(z), np.nan)
        return value, value


@cache
def quadrature(dimension: int) -> tuple[Array, Array]:
    """An even lattice of normal scores within a ball, and its weights.

    It is turned off the axes, so that no two nodes share a parameter's value and a narrow family gives no stairs.
    """
    nodes = lattice([np.linspace(-_REACH, _REACH, {1: 2001, 2: 121, 3: 33}.get(dimension, 15))] * dimension)
    nodes = nodes[:, (nodes**2).sum(axis=0) <= _REACH**2]
    nodes = np.linalg.qr(np.sqrt(np.arange(2, 2 + dimension**2) % 11 + 0.5).reshape(dimension, -1) % 1)[0] @ nodes
    weights = np.exp(-(nodes**2).sum(axis=0) / 2)
    return nodes, weights / weights.sum()


def from_hyperparameters(name: str, spec: kinds.Hierarchical, fixed: Mapping[str, Fixed]) -> Hierarchical:
    family, laws = FAMILIES[spec.distribution], {}
    for key, value in spec.parameters.items():
        if isinstance(value, kinds.KnownDistribution):
            with under(key):
                laws[key] = _within_range(known_member(value), family.must_be_positive(key))
    box = ParameterBox(name, {key: value for key, value in spec.parameters.items() if key not in laws}, fixed)

    def parameters(latent: Array, theta: Theta) -> Parameters:
        return box.at(theta) | {key: law.value(z) for (key, law), z in zip(laws.items(), latent, strict=True)}

    variable = Hierarchical(family, parameters, len(laws), spec, box.shared)
    median = parameters(np.zeros(len(laws)), centre(box.shared))
    ParameterBox(name, {key: float(value) for key, value in median.items()}, {}).check(family, spec.truncate)
    with under(next(iter(laws))):
        variable.check()
    return variable


def _within_range(law: Member, positive: bool) -> Member:
    """A negligible probability of values at or below 0 is cut off; a larger one is refused."""
    if not positive or not (mass := float(ndtr(law.score(0.0)))):
        return law
    if mass > _MOST_INVALID:
        raise invalid(
            f'This parameter must be above 0, but has a probability of {mass:.2g} below. Add truncate = [0, "inf"].'
        )
    return replace(law, truncate=(np.finfo(float).tiny, law.truncate[1] if law.truncate else np.inf))
