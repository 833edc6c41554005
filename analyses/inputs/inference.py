"""From readings to one of the other input kinds."""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import product

import numpy as np

from analyses.errors import invalid
from analyses.inputs import steps
from analyses.inputs.choice import candidates, doubt_the_choice
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.likelihood import Likelihood
from analyses.inputs.parameters import ParameterBox
from analyses.inputs.pboxes import Parametric, Pooled, from_moments
from analyses.inputs.posterior import Posterior
from analyses.inputs.readings import Readings
from analyses.inputs.spec import Data, KnownDistribution
from analyses.inputs.variables import Variable
from analyses.log import Log
from analyses.numerics.peaks import lattice
from analyses.results import Inferred, Pair

_WIDEST_FUZZY_LEVEL = 0.999
_MOST_ROBUST_FITS = 200
HEED_THE_COUNT = ("confidence_box", "kolmogorov_smirnov", "bayesian", "robust_bayes", "fuzzy_confidence")
"""The inferences that change with more readings of the same statistics. The others take the sample as exact."""


class Inference:
    """`readings` are as measured; fits see them widened by their tolerance. Only fuzzy inferences heed `alpha`.

    With `chosen`, the families are those of earlier fits, and are neither compared nor tested again.
    """

    def __init__(self, name: str, spec: Data, readings: Readings, chosen: Sequence[Likelihood] = ()) -> None:
        self.name, self.spec, self.readings, self.log = name, spec, readings, Log(warnings=list(readings.notes))
        self._widened = readings.widened(spec.tolerance)
        self._parameters = cache(self._fit)
        if readings.n < 10:
            self.log.warn(
                f"{name} rests on only {readings.n} reading{'s' * (readings.n > 1)}, "
                "which say little about its scatter and nothing about its tails. Add measurements if you can."
            )
        if spec.inference in ("moments", "chebyshev") and not readings.are_exact:
            instead = "maximum_likelihood or confidence_box" if spec.distribution else "kolmogorov_smirnov"
            raise invalid(f"Interval readings have no exact moments. Use {instead}.", "inference")
        self.families = [Likelihood(fit.family, self._widened, fit.fixed) for fit in chosen]
        """The likelihood of each family that was tried, the best first."""
        if spec.distribution and not chosen:
            self.families = candidates(spec, self._widened)
            if spec.inference != "robust_bayes":
                doubt_the_choice(name, self.families, self.log)

    def with_more(self, count: int) -> "Inference":
        """A forecast: what that many more readings with the same statistics would give. It has no doubts of its own."""
        forecast = Inference(self.name, self.spec, self.readings.with_more(count), self.families)
        forecast.log = Log()
        return forecast

    def variable(self, alpha: float) -> Variable:
        spec = self.spec
        match spec.inference:
            case "empirical":
                return steps.reshaped(steps.empirical(self._widened), spec)
            case "fuzzy_measurements":
                return steps.reshaped(steps.empirical(self.readings.widened((spec.tolerance or 0) * (1 - alpha))), spec)
            case "kolmogorov_smirnov":
                return steps.reshaped(steps.band(self._widened, self.critical_distance, *self._support()), spec)
            case "chebyshev":
                return self._chebyshev()
            case "bayesian":
                posterior, fixed = self.posterior, self.families[0].fixed
                family, size = posterior.likelihood.family, len(posterior.names)
                variable = Hierarchical(family, lambda latent, _: fixed | posterior.draw(latent), size, spec)
                if spec.truncate:
                    variable.check()
                return variable
            case "robust_bayes":
                return Pooled([self._member(posterior.likelihood, posterior.mode) for posterior in self._posteriors])
        return self._member(self.families[0], self._parameters(self._confidence(alpha)))

    def summary(self, alpha: float) -> Inferred:
        spec, confidence, parameters = self.spec, self._confidence(alpha), {}
        if spec.inference == "robust_bayes":
            modes = [posterior.mode for posterior in self._posteriors]
            parameters = {key: (min(m[key] for m in modes), max(m[key] for m in modes)) for key in modes[0]}
        elif self.families and spec.inference != "bayesian":
            parameters = self._parameters(confidence) | {key: (v, v) for key, v in self.families[0].fixed.items()}
        several = spec.inference == "robust_bayes" and len(self.families) > 1
        return Inferred(
            inference=spec.inference,
            n=self.readings.n,
            distribution=self.families[0].family.name if self.families and not several else None,
            confidence=confidence,
            parameters=parameters,
            checksum=self.readings.checksum,
        )

    @cached_property
    def critical_distance(self) -> float:
        return steps.critical_distance(self.readings.n, self.spec.confidence)

    @cached_property
    def posterior(self) -> Posterior:
        priors = {key: prior for key, prior in (self.spec.prior or {}).items() if isinstance(prior, KnownDistribution)}
        posterior = Posterior(self.families[0], priors)
        if posterior.conflicts_with_prior:
            self.log.warn(
                f"The readings of {self.name} lie far out in its prior, so the result is a compromise that neither "
                "supports. Check the prior's ranges and units.",
                caveat=f"the prior of {self.name} contradicts its readings",
            )
        return posterior

    @cached_property
    def _posteriors(self) -> list[Posterior]:
        lists = {key: prior if isinstance(prior, list) else [prior] for key, prior in (self.spec.prior or {}).items()}
        combinations = [dict(zip(lists, priors, strict=True)) for priors in product(*lists.values())]
        if (count := len(combinations) * len(self.families)) > _MOST_ROBUST_FITS:
            raise invalid(f"These lists ask for {count} fits, and the limit is {_MOST_ROBUST_FITS}.", "prior")
        return [Posterior(likelihood, priors) for likelihood in self.families for priors in combinations]

    def _confidence(self, alpha: float) -> float | None:
        if self.spec.inference == "fuzzy_confidence":
            return min(1 - alpha, _WIDEST_FUZZY_LEVEL)
        return self.spec.confidence if self.spec.inference in ("confidence_box", "kolmogorov_smirnov") else None

    def _fit(self, confidence: float | None) -> dict[str, Pair]:
        likelihood, by_moments = self.families[0], self.spec.inference == "moments"
        family = likelihood.family
        if confidence is not None:
            return self._box(1 - (1 - confidence) / (len(family.own) if self.spec.simultaneous else 1))
        if by_moments and family.from_moments is None:
            raise invalid(f"Two moments do not fix a {family.name} distribution. Use maximum_likelihood.", "inference")
        fitted = likelihood.by_moments() if by_moments else likelihood.maximum
        if by_moments and np.isinf(family.member(fitted | likelihood.fixed).score(self.readings.lower)).any():
            self.log.warn(
                f"The {family.name} distribution with the moments of {self.name} rules out some of its readings. "
                "Use maximum_likelihood, or another family.",
                caveat=f"the {family.name} distribution fits {self.name} poorly",
            )
        return {key: (value, value) for key, value in fitted.items()}

    def _box(self, level: float) -> dict[str, Pair]:
        likelihood = self.families[0]
        box, name = likelihood.confidence_box(level), likelihood.family.name
        corners = likelihood.family.member(
            likelihood.fixed | dict(zip(box, lattice([*map(np.array, box.values())]), strict=True))
        )
        if not corners.is_valid().all():
            raise invalid(
                f"The confidence intervals of the {name} parameters overlap, so they form no box. "
                "Choose another family, or bayesian.",
                "distribution",
            )
        if name == "gamma" and np.ptp(corners.plain_moments()[0]) > 4 * self.readings.mean_and_std()[1]:
            self.log.warn(
                f"Shape and scale of a gamma distribution trade off, so their box is far wider than the readings of "
                f"{self.name} warrant. lognormal or bayesian gives tighter bounds."
            )
        return box

    def _member(self, likelihood: Likelihood, parameters: dict[str, Pair] | dict[str, float]) -> Parametric:
        box = ParameterBox(self.name, {**parameters, **likelihood.fixed}, {})
        return Parametric(likelihood.family, box, self.spec.truncate, self.spec.maximum_of)

    def _support(self) -> tuple[float, float]:
        least, most = (
            -np.inf if self.spec.min is None else self.spec.min,
            np.inf if self.spec.max is None else self.spec.max,
        )
        for key, outside in (("min", self._widened.upper < least), ("max", self._widened.lower > most)):
            if outside.any():
                raise invalid(f"The reading {self.readings.points[outside.argmax()]:.15g} lies beyond {key}.", key)
        return least, most

    def _chebyshev(self) -> Variable:
        (mean, std), (least, most) = self.readings.mean_and_std(), self._support()
        if self.readings.n < 3 or std == 0:
            raise invalid("chebyshev needs at least 3 readings that scatter.", "inference")
        if self.spec.truncate:
            raise invalid("With chebyshev, give the ends as min and max.", "truncate")
        if std**2 > (mean - least) * (most - mean):
            raise invalid("The readings scatter more than any distribution between min and max. Widen those.", "min")
        box = ParameterBox(self.name, {"mean": mean, "std": std, "min": least, "max": most}, {})
        return from_moments(box, self.spec.maximum_of, two_sided=self.spec.two_sided)
