"""Which family the readings follow best, and whether that is well enough."""

import numpy as np

from analyses.errors import StudyError, invalid
from analyses.inputs.families import FAMILIES
from analyses.inputs.goodness import anderson_darling, p_value
from analyses.inputs.likelihood import Likelihood
from analyses.inputs.readings import Readings
from analyses.inputs.spec import Data
from analyses.log import Log

_AUTO = ("normal", "lognormal", "gumbel", "gumbel_min", "logistic", "weibull", "gamma", "frechet", "exponential")
_SURELY_FITS = 0.3  # no family's A² is significant below this


def candidates(spec: Data, readings: Readings) -> list[Likelihood]:
    """The families asked for. Of several, those that cannot have produced the readings are left out."""
    asked = spec.distribution
    names = _AUTO if asked == "auto" else [asked] if isinstance(asked, str) else dict.fromkeys(asked or ())
    families = [FAMILIES[name] for name in names]
    if readings.n < 3:
        raise invalid(f"A fit needs at least 3 readings, and there are {readings.n}.", "inference")
    if np.ptp(readings.points) == 0:
        raise invalid("The readings have no scatter, so no distribution fits. Use an interval input.", "inference")
    fixed = {key: value for key in ("loc", "min", "max") if (value := getattr(spec, key)) is not None}
    for key in sorted(fixed.keys() - {key for family in families for key in family.optional}):
        raise invalid(f"This fit has no fixed {key}. Remove it; to cut off values, use truncate.", key)
    if asked == "auto" and spec.prior:
        families = [family for family in families if family.accepts(spec.prior)] or families
    found, refusals = [], []
    for family in families:
        try:
            likelihood = Likelihood(family, readings, {key: fixed[key] for key in fixed if key in family.optional})
            if len(families) > 1:
                aic(likelihood)
            found.append(likelihood)
        except StudyError as refusal:
            refusals.append(refusal)
    if not found or (refusals and spec.inference == "robust_bayes" and asked != "auto"):
        raise refusals[0]
    return sorted(found, key=aic) if len(found) > 1 else found


def aic(likelihood: Likelihood) -> float:
    return 2 * len(likelihood.family.own) - 2 * float(likelihood.log(likelihood.maximum))


def doubt_the_choice(name: str, ranked: list[Likelihood], log: Log) -> None:
    best = ranked[0]
    statistic = anderson_darling(best)
    if statistic and statistic > _SURELY_FITS and (p := p_value(best, statistic)) < 0.05:
        log.warn(
            f"The {best.family.name} distribution does not fit the readings of {name} (Anderson-Darling "
            f"{statistic:.3g}, p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}), so bounds that rest on its tails may be "
            'unsafe. Compare families with distribution = "auto", or assume none with kolmogorov_smirnov.',
            caveat=f"the {best.family.name} distribution fits {name} poorly",
        )
    if rivals := [other.family.name for other in ranked[1:] if aic(other) < aic(best) + 2]:
        log.warn(
            f"The readings of {name} fit {', '.join(rivals)} about as well as {best.family.name}, which was taken. "
            "The families differ in their tails: try each, or let knowledge of the quantity decide."
        )
