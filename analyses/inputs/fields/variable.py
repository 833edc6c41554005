"""A random field as a variable: a draw is a whole row of values."""

import copy
from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import chdtrc, ndtr

from analyses.context import Tables
from analyses.errors import invalid, under
from analyses.inputs.families import FAMILIES, Member
from analyses.inputs.fields.conditioning import Conditioned
from analyses.inputs.fields.correlation import Correlation
from analyses.inputs.fields.observations import Observations, observations_of
from analyses.inputs.fields.series import Recipe, Series
from analyses.inputs.fields.spec import RandomField
from analyses.inputs.parameters import ParameterBox, centre, theta_at
from analyses.inputs.pboxes import Parametric
from analyses.inputs.variables import Ends, Fixed, Theta, Unknown, Variable
from analyses.log import Log
from analyses.numerics.arrays import Array, Values
from analyses.numerics.mesh import Mesh
from analyses.numerics.minimise import screening_points
from analyses.numerics.scores import FARTHEST
from analyses.results import FieldUse

_BLOCK = 2**20  # values
_STEP = np.log(1.1)
_SAFE_SHARE, _MISFIT, _NEAR = 0.99, 1e-3, 0.01
SURPRISING = 1e-4


class Field(Variable):
    """`ends` and `scores` are those of one point before any observation. Nothing is read or decomposed until needed."""

    mesh: Mesh

    def __init__(self, name: str, spec: RandomField, fixed: Mapping[str, Fixed], tables: Tables) -> None:
        self.name, self.spec, self.mesh, self._tables = name, spec, spec.mesh, tables
        box, self._lengths = ParameterBox(name, spec.parameters, fixed), ParameterBox(name, spec.lengths, fixed)
        self.marginal = Parametric(FAMILIES[spec.distribution], box, spec.truncate, spec.maximum_of)
        self.unknowns = tuple(dict.fromkeys([*self.marginal.unknowns, *self._lengths.own, *self._lengths.shared]))
        for key, lengths in self._lengths.probes().items():
            if not np.all((lengths > 0) & np.isfinite(lengths)):
                raise invalid(f"A correlation length must be above 0, but this can be {lengths.min():g}.", key)
        parts = tuple(map(Mesh.grid, self.mesh.axes or ())) if spec.factorises else (self.mesh,)
        recipe = Recipe(
            self.mesh,
            () if spec.correlation == "white" else parts,
            Correlation(spec.correlation, spec.smoothness, spec.combine),
            spec.expansion,
            spec.terms,
            spec.variance_share,
            lengths_vary=any(isinstance(length, str | tuple) for length in spec.lengths.values()),
        )
        self._gaussian = lru_cache(maxsize=2)(
            lambda noise, *lengths: Conditioned(Series(recipe, lengths), self.observations.places, noise)
        )
        if spec.dataset is None:
            self._check(self.observations)

    def centred(self) -> "Field":
        """With its own intervals at their midpoints."""
        field = copy.copy(self)
        field.marginal, field._lengths = self.marginal.centred(), self._lengths.centred()
        field.unknowns = tuple(unknown for unknown in self.unknowns if unknown.owner != self.name)
        return field

    def ends(self, z: Values, theta: Theta) -> Ends:
        return self.marginal.ends(z, theta)

    def scores(self, x: Values, theta: Theta) -> Ends:
        return self.marginal.scores(x, theta)

    @cached_property
    def observations(self) -> Observations:
        if self.spec.dataset is None:
            return observations_of(self.name, self.spec, self._tables)
        with under("inputs", self.name):
            self._check(found := observations_of(self.name, self.spec, self._tables))
        return found

    @cached_property
    def rows(self) -> int:
        """How many normal scores make a draw."""
        return self.gaussian(centre(self.unknowns)).rows

    def gaussian(self, theta: Theta) -> Conditioned:
        return self._gaussian(*map(float, self._shape(theta)))

    def row_shares(self) -> Array:
        """The share of the variance that each score moves."""
        series = self.gaussian(centre(self.unknowns)).series
        shares = np.full(self.rows, 1 / self.rows)
        if series.spectrum.size and not series.recipe.lengths_vary:
            shares[: series.terms] = series.spectrum[: series.terms]
        return shares

    def realisations(self, u: Array, theta: Theta) -> Array:
        """A row of values for each column of u.

        Where θ differs from draw to draw, lengths are rounded to steps of 10 %, so that draws share a decomposition.
        """
        count, shape = u.shape[1], self._shape(theta)
        if any(map(np.ndim, shape)):
            with np.errstate(divide="ignore"):
                rounded = [
                    np.exp(_STEP * np.round(np.log(x) / _STEP)) if np.ndim(x) and np.ptp(x) else x for x in shape
                ]
            shapes, which = np.unique(np.column_stack(np.broadcast_arrays(*rounded)), axis=0, return_inverse=True)
            groups = [(one, np.flatnonzero(which.ravel() == index)) for index, one in enumerate(shapes)]
        else:
            groups = [(shape, np.arange(count))]
        values, size = np.empty((count, self.mesh.size)), max(1, _BLOCK // self.mesh.size)
        for one, draws in groups:
            gaussian = self._gaussian(*map(float, one))
            for rows in (draws[start : start + size] for start in range(0, draws.size, size)):
                own = {key: theta[key][rows, None] if np.ndim(theta[key]) else theta[key] for key in self.unknowns}
                member = self.marginal.member(own)
                z = gaussian.draw(u[:, rows].T, member.score(self.observations.values))
                values[rows] = member.value(np.clip(z, -FARTHEST, FARTHEST))
        return values

    def scores_at_points(self, theta: Theta) -> tuple[Member, Array, Array]:
        """The distribution, and the mean and standard deviation of its normal score at each point."""
        member = self.marginal.member(theta)
        return member, *self.gaussian(theta).mean_and_std(member.score(self.observations.values))

    def examine(self, log: Log, *, for_rare_events: bool = False) -> FieldUse:
        """Refuse observations that it cannot meet, and warn of what is doubtful."""
        found = self.observations
        for note in found.notes:
            log.warn(note)
        some = self.unknowns if found.values.size or self.spec.terms or self.spec.variance_share else ()
        thetas = [{**centre(self.unknowns), **theta} for theta in screened(some)]
        series, shares, chances, idle = [], [], [], []
        for theta in thetas:
            gaussian, scores = self.gaussian(theta), self.marginal.member(theta).score(found.values)
            series.append(gaussian.series)
            shares.append(gaussian.share(scores))
            if scores.size:
                self._refuse_misfits(gaussian.misfits(scores))
                departures = gaussian.departures(scores)  # among many observations, a sum hides one that is wrong
                alone = 2 * scores.size * ndtr(-departures.max())
                chances.append(
                    (min(chdtrc(scores.size, gaussian.surprise(scores).item()), alone), int(departures.argmax()))
                )
                idle.append(np.count_nonzero(gaussian.nearness < _NEAR))
        if chances and (likeliest := max(chances))[0] < SURPRISING:
            log.warn(
                f"The observations of {self.name} are very unlikely under its distribution and correlation, so the "
                f"field between them may be far off. The least likely is {found.sources[likeliest[1]]}. Check that "
                "one and the field's mean, scatter and lengths, or give observation_std.",
                caveat=f"the observations of {self.name} contradict its description",
                converged=False,
            )
        if min(idle, default=0) > found.values.size / 2:
            useless = min(idle) == found.values.size
            log.warn(
                f"{'The' if useless else 'Most'} observations of {self.name} lie too far from its points to have an "
                "effect. Check their places and the unit of length. In a plane y points up, so a depth is −y.",
                caveat=f"the observations of {self.name} have no effect" if useless else "",
            )
        least = min(series, key=lambda one: one.share)
        if min(shares) < _SAFE_SHARE:
            whole = "the variance that its observations leave" if min(shares) < least.share else "its variance"
            log.warn(
                f"The series of {self.name} is cut short at {min(shares):.1%} of {whole}. That smooths its dips "
                "and peaks away, and makes failure look too rare. Remove terms or variance_share.",
                caveat=f"{self.name} lacks part of its variance",
                converged=not for_rare_events,
            )
        return FieldUse(
            points=self.mesh.size,
            terms=least.terms,
            variance_share=least.share,
            observations=found.values.size,
            checksum=found.checksum,
        )

    def _shape(self, theta: Theta) -> list[Values]:
        """The observations' error as a normal score, and the lengths."""
        noise, lengths = 0.0, self._lengths.at(theta)
        if self.spec.observation_std and self.spec.is_observed:
            member = self.marginal.member(theta)
            noise = self.spec.observation_std / (member.shapes[0] if member.shapes else member.scale)
        return [noise, *(lengths[key] for key in self.spec.lengths)]

    def _check(self, found: Observations) -> None:
        shares = screening_points(len(self.marginal.unknowns), 16)[:, :, None]
        scores = self.marginal.member(theta_at(self.marginal.unknowns, shares)).score(found.values)
        if (impossible := ~np.isfinite(np.atleast_2d(scores)).all(axis=0)).any():
            index = int(impossible.argmax())
            raise invalid(
                f"{found.sources[index]}: the field's {self.spec.distribution} distribution cannot give "
                f"{found.values[index]:g}. Correct the value, or the distribution.",
                self._key,
            )

    def _refuse_misfits(self, misfits: Array) -> None:
        if misfits.max() > _MISFIT:
            raise invalid(
                f"{self.observations.sources[int(misfits.argmax())]} contradicts an observation at or near its place: "
                "a field this smooth cannot meet both. Give observation_std, or a rougher correlation.",
                *("inputs", self.name, self._key),
            )

    @property
    def _key(self) -> str:
        return "observations" if self.spec.dataset is None else "dataset"


def screened(unknowns: tuple[Unknown, ...]) -> list[Theta]:
    """The few θ at which observations are judged."""
    return [theta_at(unknowns, t) for t in screening_points(len(unknowns), 4).T[:20]]
