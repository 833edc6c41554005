"""The distribution families: their parameter sets, and how each set places a standard law."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr

from analyses.inputs import laws
from analyses.inputs.laws import Law
from analyses.numerics.arrays import Array, Values, bisect
from analyses.numerics.scores import into_range, log_mass, out_of_range, powered

Parameters = Mapping[str, Values]
Placement = tuple[Values, ...]  # location, scale, then the law's shapes

_MOMENTS = (("mean", "std"), ("mean", "cov"))
POSITIVE = frozenset({"std", "cov", "log_std", "scale", "rate", "a", "b", "dof", "shape"})


@dataclass(frozen=True, slots=True)
class Family:
    name: str
    law: Law
    own: tuple[str, ...]
    """The family's own parameters, which fits and confidence boxes use."""
    place: Callable[..., Placement]
    """From the own and optional parameters."""
    from_moments: Callable[..., tuple[Values, ...]] | None = None
    """The own parameters from `mean`, `std` (unless there is only one) and the optional ones."""
    optional: Mapping[str, float] = field(default_factory=dict)
    requires: str = ""
    """What the parameters must meet, besides being positive where they are scales or shapes."""

    @property
    def parameter_sets(self) -> tuple[tuple[str, ...], ...]:
        if self.from_moments is None or self.own == _MOMENTS[0]:
            return _MOMENTS if self.from_moments else (self.own,)
        return (*(_MOMENTS if len(self.own) > 1 else [("mean",)]), self.own)

    def must_be_positive(self, key: str) -> bool:
        return key in POSITIVE and (self.name, key) != ("gev", "shape")

    def accepts(self, keys: Collection[str]) -> bool:
        return any(set(keys) - set(self.optional) == set(names) for names in self.parameter_sets)

    @np.errstate(all="ignore")
    def member(self, given: Parameters, truncate: tuple[float, float] | None = None, maximum_of: float = 1) -> "Member":
        """The member with one of the parameter sets. The parameters may be arrays that broadcast."""
        given = {key: np.asarray(value, dtype=float) for key, value in given.items()}
        fixed = {key: given.get(key, default) for key, default in self.optional.items()}
        if self.from_moments is None or all(key in given for key in self.own):
            own = tuple(given[key] for key in self.own)
        elif len(self.own) == 1:
            own = self.from_moments(given["mean"], **fixed)
        else:
            std = given["std"] if "std" in given else given["cov"] * np.abs(given["mean"])
            own = self.from_moments(given["mean"], std, **fixed)
        loc, scale, *shapes = self.place(*own, **fixed)
        parameters = dict(zip(self.own, own, strict=True)) | fixed
        return Member(self, parameters, loc, scale, tuple(shapes), truncate, maximum_of)


@dataclass(frozen=True, slots=True)
class Member:
    """One distribution, or an array of them. Truncation comes first, then the maximum of several."""

    family: Family
    parameters: Parameters
    loc: Values
    scale: Values
    shapes: tuple[Values, ...]
    truncate: tuple[float, float] | None = None
    maximum_of: float = 1

    @property
    def is_plain(self) -> bool:
        return self.truncate is None and self.maximum_of == 1

    @np.errstate(all="ignore")
    def value(self, z: Values) -> Array:
        """The quantile at Φ(z)."""
        if self.maximum_of != 1:
            z = powered(z, 1 / self.maximum_of)
        if self.truncate:
            z = into_range(z, *map(self.plain_score, self.truncate))
        x = self.loc + self.scale * self.family.law.value(z, *self.shapes)
        return np.asarray(np.clip(x, *self.truncate) if self.truncate else x)

    @np.errstate(all="ignore")
    def score(self, x: Values) -> Array:
        """Φ⁻¹ of the CDF at x."""
        z = self.plain_score(x)
        if self.truncate:
            z = out_of_range(z, *map(self.plain_score, self.truncate))
        return z if self.maximum_of == 1 else powered(z, self.maximum_of)

    @np.errstate(all="ignore")
    def plain_score(self, x: Values) -> Array:
        return np.asarray(self.family.law.score((x - self.loc) / self.scale, *self.shapes))

    @np.errstate(all="ignore")
    def plain_log_density(self, x: Values) -> Array:
        law, standard = self.family.law, (x - self.loc) / self.scale
        low, high = (law.value(end, *self.shapes) for end in (-np.inf, np.inf))
        density = law.log_density(standard, *self.shapes) - np.log(self.scale)
        return np.where((standard >= low) & (standard <= high) & ~np.isnan(density), density, -np.inf)

    @np.errstate(all="ignore")
    def log_density(self, x: Values) -> Array:
        density = self.plain_log_density(x)
        if self.truncate:
            inside = (x >= self.truncate[0]) & (x <= self.truncate[1])
            density = np.where(inside, density - log_mass(*map(self.plain_score, self.truncate)), -np.inf)
        if self.maximum_of != 1:
            density = density + np.log(self.maximum_of) + (1 - 1 / self.maximum_of) * log_ndtr(self.score(x))
        return density

    @np.errstate(all="ignore")
    def plain_moments(self) -> tuple[Array, Array]:
        law = self.family.law
        mean, std = self.loc + self.scale * law.mean(*self.shapes), self.scale * law.std(*self.shapes)
        return np.asarray(mean), np.asarray(std)

    @np.errstate(all="ignore")
    def every_parameter(self) -> dict[str, Values]:
        """Each name of each parameter set."""
        mean, std = self.plain_moments()
        moments = {"mean": mean, "std": std, "cov": std / np.abs(mean)} if self.family.from_moments else {}
        return moments | dict(self.parameters)

    @np.errstate(all="ignore")
    def is_valid(self) -> Array:
        valid = np.isfinite(self.loc) & np.isfinite(self.scale) & (self.scale > 0)
        for key, value in self.parameters.items():
            valid = valid & np.isfinite(value) & ((value > 0) | (not self.family.must_be_positive(key)))
        for shape in self.shapes:
            valid = valid & np.isfinite(shape)
        if self.truncate:
            valid = valid & (self.plain_score(self.truncate[0]) < self.plain_score(self.truncate[1]))
        return np.asarray(valid)


def _located(name: str, law: Law) -> Family:
    def from_moments(mean: Values, std: Values) -> tuple[Values, Values]:
        return mean - law.mean() * std / law.std(), std / law.std()

    return Family(name, law, ("loc", "scale"), lambda loc, scale: (loc, scale), from_moments)


def _shaped(name: str, law: Law, shape_of_cov: Callable[[Values], Values]) -> Family:
    def from_moments(mean: Values, std: Values, loc: Values) -> tuple[Values, Values]:
        shape = shape_of_cov(np.abs(std / (mean - loc)))
        return shape, (mean - loc) / law.mean(shape)

    def place(shape: Values, scale: Values, loc: Values) -> Placement:
        return loc, scale, shape

    return Family(name, law, ("shape", "scale"), place, from_moments, {"loc": 0.0}, _ABOVE_LOC)


def _power_shape(sign: int, largest_power: float) -> Callable[[Values], Values]:
    def shape_of_cov(cov: Values) -> Values:
        log_power = bisect(lambda t: laws.power_cov(sign * np.exp(t)) - cov, -40.0, np.log(largest_power), 56)
        return np.where(cov > 0, np.exp(-log_power), np.nan)

    return shape_of_cov


def _lognormal_from_moments(mean: Values, std: Values, loc: Values) -> tuple[Values, Values]:
    variance = np.log1p((std / (mean - loc)) ** 2)
    return np.log(mean - loc) - variance / 2, np.sqrt(variance)


def _beta_from_moments(mean: Values, std: Values, min: Values, max: Values) -> tuple[Values, Values]:
    size = (mean - min) * (max - mean) / std**2 - 1
    return size * (mean - min) / (max - min), size * (max - mean) / (max - min)


def _place_triangular(min: Values, mode: Values, max: Values) -> Placement:
    return min, max - min, np.where((min <= mode) & (mode <= max), (mode - min) / (max - min), np.nan)


_ABOVE_LOC = "mean must be above loc, which is 0 unless given"

FAMILIES = {
    family.name: family
    for family in (
        Family("normal", laws.NORMAL, ("mean", "std"), lambda mean, std: (mean, std), lambda mean, std: (mean, std)),
        Family(
            "lognormal",
            laws.LOGNORMAL,
            ("log_mean", "log_std"),
            lambda log_mean, log_std, loc: (loc, np.exp(log_mean), log_std),
            _lognormal_from_moments,
            {"loc": 0.0},
            _ABOVE_LOC,
        ),
        Family(
            "uniform",
            laws.UNIFORM,
            ("min", "max"),
            lambda min, max: (min, max - min),
            lambda mean, std: (mean - np.sqrt(3) * std, mean + np.sqrt(3) * std),
            requires="min must be below max",
        ),
        _located("gumbel", laws.GUMBEL),
        _located("gumbel_min", laws.GUMBEL_MIN),
        _located("logistic", laws.LOGISTIC),
        _located("laplace", laws.LAPLACE),
        _shaped("weibull", laws.WEIBULL, _power_shape(1, 100)),
        _shaped("gamma", laws.GAMMA, lambda cov: cov**-2.0),
        _shaped("frechet", laws.FRECHET, _power_shape(-1, 0.5)),
        Family(
            "exponential",
            laws.EXPONENTIAL,
            ("rate",),
            lambda rate, loc: (loc, 1 / rate),
            lambda mean, loc: (1 / (mean - loc),),
            {"loc": 0.0},
            _ABOVE_LOC,
        ),
        Family(
            "rayleigh",
            laws.RAYLEIGH,
            ("scale",),
            lambda scale: (0.0, scale),
            lambda mean: (mean / laws.RAYLEIGH.mean(),),
            requires="mean must be above 0",
        ),
        Family(
            "beta",
            laws.BETA,
            ("a", "b"),
            lambda a, b, min, max: (min, max - min, a, b),
            _beta_from_moments,
            {"min": 0.0, "max": 1.0},
            "mean must lie between min and max (0 and 1 unless given), and std² be below (mean − min)(max − mean)",
        ),
        Family(
            "triangular",
            laws.TRIANGULAR,
            ("min", "mode", "max"),
            _place_triangular,
            requires="min ≤ mode ≤ max must hold, with min below max",
        ),
        Family("gev", laws.GEV, ("loc", "scale", "shape"), lambda loc, scale, shape: (loc, scale, shape)),
        Family("student_t", laws.STUDENT, ("loc", "scale", "dof"), lambda loc, scale, dof: (loc, scale, dof)),
    )
}
