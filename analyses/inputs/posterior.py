"""The posterior of a family's parameters, integrated on a grid around its mode.

A few thousand Markov samples would not reach the tails that decide a failure probability. The grid is stretched by
sinh, since the posterior of three readings has tails that are millions of times wider than its peak.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from analyses.errors import StudyError, invalid, under
from analyses.inputs.families import FAMILIES, Member
from analyses.inputs.likelihood import Likelihood
from analyses.inputs.parameters import ParameterBox
from analyses.inputs.pboxes import Parametric
from analyses.inputs.spec import KnownDistribution, check_parameter_set
from analyses.numerics.arrays import Array, Values
from analyses.numerics.peaks import LogDensity, downhill, frame, lattice
from analyses.numerics.scores import from_tails

_CELLS = {1: 2001, 2: 201, 3: 51}  # along each axis, by the number of parameters
_FARTHEST_SCORE = 40.0


class Posterior:
    """Without priors: flat in a location and in the logarithm of each positive parameter.

    With them, the coordinates are the priors' normal scores, in which even a uniform prior has no edge.
    """

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, KnownDistribution] | None) -> None:
        self.likelihood, family = likelihood, likelihood.family
        self._priors: dict[str, Member] = {}
        for key, prior in (priors or {}).items():
            with under("prior", key):
                self._priors[key] = known_member(prior)
        with under("prior"):
            if priors:
                check_parameter_set(family, list(priors))
            for key in self._priors.keys() & family.optional.keys():
                raise invalid(f"{key} is fixed, not fitted. Set it beside the distribution.", key)
            if not priors and family.name == "student_t":
                raise invalid("Readings alone cannot bound dof from above. Give a prior for loc, scale and dof.")
        if not priors and not likelihood.readings.are_exact:
            likelihood.maximum  # noqa: B018 (where it refuses, the posterior is improper)
        self.names = tuple(self._priors or family.own)

    @cached_property
    def mode(self) -> dict[str, float]:
        """Of the density in the named parameters."""
        peak = self._climb(lambda coordinates: self.log_density(self._parameters(coordinates)))
        return {key: float(value) for key, value in self._parameters(peak).items()}

    @np.errstate(all="ignore")
    def log_density(self, parameters: Mapping[str, Values]) -> Array:
        """Up to a constant."""
        total = self.likelihood.log(parameters)
        for key, value in parameters.items():
            if self._priors:
                total = total + self._priors[key].log_density(value)
            elif self.likelihood.family.must_be_positive(key):
                total = total - np.log(value)
        return np.where(np.isnan(total), -np.inf, total)

    def draw(self, latent: Array) -> dict[str, Values]:
        """The parameters that independent normal scores stand for: each grid axis given those before it."""
        peak, axes, edges, tables = self._grid
        row, stretched = np.zeros(latent.shape[1:], dtype=int), []
        for z, axis_edges, (scores, positions) in zip(latent, edges, tables, strict=True):
            position = np.interp(np.clip(z, -8.5, 8.5) + 3 * _FARTHEST_SCORE * row, scores, positions)
            stretched.append(axis_edges[0] + position * (axis_edges[1] - axis_edges[0]))
            row = row * (axis_edges.size - 1) + np.minimum(position.astype(int), axis_edges.size - 2)
        return self._parameters(peak[:, None] + axes @ np.sinh(stretched))

    def _parameters(self, coordinates: Array) -> dict[str, Values]:
        if not self._priors:
            return self.likelihood.parameters(coordinates)
        return {key: prior.value(z) for (key, prior), z in zip(self._priors.items(), coordinates, strict=True)}

    def _log_in_coordinates(self, coordinates: Array) -> Array:
        prior = -(coordinates**2).sum(axis=0) / 2 if self._priors else 0
        return np.asarray(self.likelihood.log(self._parameters(coordinates)) + prior)

    def _climb(self, log_density: LogDensity) -> Array:
        starts = np.zeros((len(self.names), 1))
        if self._priors:
            guess = self.likelihood.family.member(self.likelihood.fixed | self.likelihood.start[0]).every_parameter()
            near_data = [np.clip(prior.score(guess[key]), -8, 8) for key, prior in self._priors.items()]
            starts = np.column_stack([near_data, lattice([np.linspace(-3, 3, 7)] * len(self.names))])
        heights = log_density(starts)
        if heights.max() == -np.inf:
            raise invalid("Under this prior the readings are impossible. Check its ranges and units.", "prior")
        peak = starts[:, heights.argmax()]
        for _ in range(2):
            peak = downhill(lambda coordinates: min(-float(log_density(coordinates)), 1e300), peak, 1e-9)
        return np.asarray(peak)

    @cached_property
    def conflicts_with_prior(self) -> bool:
        """Whether the prior holds the parameters where the readings, on their own, rule them out at 99.9 %."""
        mode = self.mode
        try:
            loss = self.likelihood.log(self.likelihood.maximum) - self.likelihood.log(mode)
        except StudyError:  # the readings alone have no favourite
            return False
        return bool(self._priors) and bool(2 * loss > chdtri(len(self.names), 0.001))

    @cached_property
    def _grid(self) -> tuple[Array, Array, list[Array], list[tuple[Array, Array]]]:
        peak, size = self._climb(self._log_in_coordinates), len(self.names)
        axes = frame(self._log_in_coordinates, peak)

        @np.errstate(all="ignore")
        def masses(edges: list[Array]) -> Array:
            middles = lattice([(axis[1:] + axis[:-1]) / 2 for axis in edges])
            logs = self._log_in_coordinates(peak[:, None] + axes @ np.sinh(middles)) + np.log(np.cosh(middles)).sum(0)
            return np.asarray(np.exp(logs - logs.max())).reshape([axis.size - 1 for axis in edges])

        coarse = np.linspace(-20, 20, 42 if size > 2 else 82)
        rough, edges = masses([coarse] * size), []
        for axis in range(size):
            marginal = np.moveaxis(rough, axis, 0).reshape(len(rough), -1).sum(axis=1) / rough.sum()
            if max(marginal[0], marginal[-1]) > 1e-7:
                raise invalid("These readings alone leave a parameter unbounded. Give a prior.", "prior")
            first, last = np.flatnonzero(marginal > 1e-16)[[0, -1]]
            edges.append(np.linspace(coarse[max(first - 1, 0)], coarse[min(last + 2, marginal.size)], _CELLS[size] + 1))
        fine = masses(edges)
        return peak, axes, edges, [_score_table(fine.sum(axis=tuple(range(k + 1, size)))) for k in range(size)]


def _score_table(masses: Array) -> tuple[Array, Array]:
    """For each row of cells, the normal score at each cell edge; the rows follow one another on one rising scale."""
    rows = masses.reshape(-1, masses.shape[-1]) + 1e-300
    rows = rows / rows.sum(axis=1, keepdims=True)
    below = np.pad(np.cumsum(rows, axis=1), ((0, 0), (1, 0)))
    above = np.pad(np.cumsum(rows[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    scores = np.maximum.accumulate(np.clip(from_tails(below, above), -_FARTHEST_SCORE, _FARTHEST_SCORE), axis=1)
    offsets = 3 * _FARTHEST_SCORE * np.arange(len(rows))[:, None]
    return (scores + offsets).ravel(), np.tile(np.arange(scores.shape[1]), len(rows))


def known_member(spec: KnownDistribution) -> Member:
    box = ParameterBox("", spec.parameters, {})
    return Parametric(FAMILIES[spec.distribution], box, spec.truncate, spec.maximum_of).member({})
