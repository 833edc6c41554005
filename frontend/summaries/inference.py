"""Readings, and the ways from them to an input, in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analyses.describe.result import DescribeResult, Fit
from analyses.errors import StudyError
from analyses.inputs.spec import Data
from analyses.results import Pair
from frontend.summaries.inputs import family_name
from frontend.summaries.numbers import bounds, count, number, percent, span
from frontend.summaries.summary import listed


@dataclass(frozen=True, slots=True)
class Words:
    title: str
    assumes: str


WORDS = {
    "confidence_box": Words(
        "Confidence box",
        "Assumes the family, and keeps every member of it that the readings leave plausible. "
        "Fewer readings give wider bounds.",
    ),
    "maximum_likelihood": Words(
        "Maximum likelihood",
        "Assumes the family, and takes the member that best explains the readings as exact.",
    ),
    "moments": Words(
        "Fit by moments",
        "Assumes the family, and takes the mean and scatter of the readings as exact.",
    ),
    "empirical": Words(
        "Empirical distribution",
        "Assumes no family, but also that nothing beyond the smallest and the largest reading can occur.",
    ),
    "kolmogorov_smirnov": Words(
        "Kolmogorov-Smirnov band",
        "Assumes no family, and keeps every distribution that runs close enough to the readings. "
        "Needs the least and the greatest possible value.",
    ),
    "chebyshev": Words(
        "Chebyshev bounds",
        "Assumes no family, and keeps every distribution with the mean and scatter of the readings, taken as exact.",
    ),
    "bayesian": Words(
        "Bayesian",
        "Assumes the family, and averages its members by how well they agree with the readings and a prior. "
        "Gives one distribution with wider tails, not bounds.",
    ),
    "robust_bayes": Words(
        "Robust Bayes",
        "Assumes that one of several families and priors is right, and bounds the best fits of them all.",
    ),
    "fuzzy_measurements": Words(
        "Fuzzy measurements",
        "Assumes no family, and that each reading may be off by up to the tolerance, small errors being more "
        "plausible. Nothing beyond that can occur.",
    ),
    "fuzzy_confidence": Words(
        "Fuzzy confidence",
        "Assumes the family, and nests the confidence boxes of all levels up to 99.9 %, so that you need not pick one.",
    ),
}


@dataclass(frozen=True, slots=True)
class Limits:
    title: str
    points: list[str]


_NO_LEVEL = "This choice carries no confidence level"
_EXACT = "The readings are taken as exact: the result will not show that another test campaign gives other numbers."
_SEVERAL = "Several such inputs all hold less often: ten at 95 % each, about 60 % of the time."
_INDEPENDENT = "The readings must be independent and from one population."


def limits_of(inference: str, settings: Mapping[str, Any], n: int) -> Limits:
    """What an inference from n readings, with these keys of a `data` input, does not promise."""
    rarest = f"The readings say next to nothing about values rarer than 1 in {count(n)}"
    chosen = settings.get("distribution")
    named = f"The {family_name(chosen)} family" if isinstance(chosen, str) and chosen != "auto" else "The family"
    family = (
        f"{named} is an assumption, and so are independent readings from one population. {rarest}: there the family "
        "alone decides, and families that fit equally well can differ by orders of magnitude."
    )
    cut_off = f"{rarest}. A failure that needs a value beyond them gets a probability of zero."
    level = percent(settings.get("confidence") or 0.95)
    promise = f"What {level} confidence does not promise"
    meaning = (
        "It is the share of repeated test campaigns whose bounds would hold the truth. The bounds are not absolute, "
        f"and a failure probability computed from them is not “{level} safe”."
    )
    together = (
        "It holds for all parameters of this input at once, but several such inputs all hold less often."
        if settings.get("simultaneous")
        else "It holds for each parameter alone. Several parameters, or several such inputs, all hold less often."
    )
    match inference:
        case "confidence_box":
            return Limits(promise, [meaning, together, family])
        case "kolmogorov_smirnov":
            ends = (
                "The band leaves some probability at the least and the greatest possible value, so those two decide "
                "the tails, and the upper bound on a failure probability is seldom small."
            )
            return Limits(promise, [meaning, f"{_SEVERAL} {_INDEPENDENT}", ends])
        case "fuzzy_confidence":
            levels = (
                "The bounds at level α are the confidence box at 1 − α: the share of repeated test campaigns whose "
                "bounds would hold the truth. Even the widest, at 99.9 %, are not absolute."
            )
            return Limits("What the confidence levels do not promise", [levels, together, family])
        case "bayesian":
            average = (
                "A failure probability is an average over the parameters, not a bound: the true one may be well "
                "above it. Read its credible interval too."
            )
            prior = "With few readings the prior matters. Unless you give one, it is flat."
            return Limits(_NO_LEVEL, [average, prior, family])
        case "robust_bayes":
            models = (
                "The bounds show how far the families and priors disagree, not that another test campaign gives "
                "other numbers. They are often narrow, and the truth may well lie outside."
            )
            return Limits(_NO_LEVEL, [models, f"{rarest}: there the listed families alone decide."])
        case "chebyshev":
            moments = (
                "The bounds hold only if the mean and scatter of the readings are those of the population. "
                "Another test campaign gives other numbers, and the result will not show that."
            )
            return Limits(_NO_LEVEL, [moments, _INDEPENDENT])
        case "fuzzy_measurements":
            error = "The bounds show the error of measuring, not that another test campaign gives other numbers."
            return Limits(_NO_LEVEL, [error, cut_off])
    return Limits(_NO_LEVEL, [_EXACT, cut_off if inference == "empirical" else family])


@dataclass(frozen=True, slots=True)
class CandidateRow:
    inference: str
    title: str
    cells: list[str]
    refusal: str = ""


@dataclass(frozen=True, slots=True)
class CandidateTable:
    header: list[str]
    rows: list[CandidateRow]


def candidate_table(candidates: Mapping[str, DescribeResult | StudyError]) -> CandidateTable:
    asked = next((found.probabilities for found in candidates.values() if isinstance(found, DescribeResult)), [])
    rows = []
    for inference, found in candidates.items():
        title = WORDS[inference].title
        if isinstance(found, StudyError):
            rows.append(CandidateRow(inference, title, [], " ".join(fault.message for fault in found.faults)))
            continue
        pairs = [found.mean, found.std, *found.quantiles]
        scatter = found.sample.std if found.sample else None
        rows.append(CandidateRow(inference, title, [_range(pair, scatter) for pair in pairs]))
    return CandidateTable(["Mean", "Standard deviation", *(f"{percent(p)} quantile" for p in asked)], rows)


def candidate_remarks(spec: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    """What this `data` input leaves out of the settings, and what it adds to them."""
    left_out = (key for key in ("tolerance", "loc", "min", "max") if key in settings and key not in spec)
    remarks = []
    if unused := [f"the {str(Data.model_fields[key].title).lower()}" for key in left_out]:
        remarks.append(f"This choice does not use {listed(unused, 'or')} that you entered.")
    if spec["inference"] == "robust_bayes":
        families = listed([family_name(name) for name in spec["distribution"]])
        remarks.append(f"This starts from {families}, with wide, flat priors. Enter your own priors in the study.")
    if spec["inference"].startswith("fuzzy"):
        remarks.append("The plot and the table show the widest level, α = 0. A result gives every level.")
    return remarks


@dataclass(frozen=True, slots=True)
class FamilyRow:
    title: str
    cells: list[str]
    is_used: bool
    is_best: bool
    is_rejected: bool


def family_rows(fits: Mapping[str, Fit], used: str | list[str] | None) -> list[FamilyRow]:
    """The families from the best fit on: AIC, its excess over the least, Anderson-Darling and p-value."""
    least = min(fit.aic for fit in fits.values())
    rows: list[FamilyRow] = []
    for name, fit in sorted(fits.items(), key=lambda item: item[1].aic):
        distance = "–" if fit.anderson_darling is None else number(fit.anderson_darling, 3)
        p = "–" if fit.p_value is None else "< 0.001" if fit.p_value < 0.001 else number(fit.p_value, 2)
        rows.append(
            FamilyRow(
                title=family_name(name),
                cells=[f"{fit.aic:.1f}".replace("-", "−"), f"{fit.aic - least:.1f}", distance, p],
                is_used=name in used if isinstance(used, list) else name == used,
                is_best=not rows,
                is_rejected=fit.p_value is not None and fit.p_value < 0.05,
            )
        )
    return rows


def pair_remarks(n: int, drawn: int, incomplete: int, inexact: int) -> list[str]:
    """Which rows a scatter of two columns leaves out."""
    remarks = [
        (incomplete, f"Left out: {count(incomplete, 'row')} with a missing reading."),
        (inexact, f"Left out: {count(inexact, 'row')} with an interval or a limit, which can distort τ."),
        (drawn < n, f"The plot shows {count(drawn)} of the rows, chosen at random; τ is of all."),
    ]
    return [remark for applies, remark in remarks if applies]


def column_facts(statistics: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """A column's statistics as titles and values, without those that it lacks."""
    if statistics is None:
        return []
    counts = {"n": "Readings", "intervals": "Intervals", "censored": "Limits (<, >)", "missing": "Missing"}
    values = {"mean": "Mean", "std": "Standard deviation", "min": "Smallest", "median": "Median", "max": "Largest"}
    facts = [(title, count(statistics[key])) for key, title in counts.items() if statistics[key]]
    for key, title in values.items():
        if (value := statistics[key]) is not None:
            facts.append((title, _range((value, value), statistics["std"])))
    return facts


def _range(pair: Pair, scatter: float | None) -> str:
    """With the digits that it takes to see a hundredth of the scatter."""
    return span(bounds(pair, scale=(scatter or 0) / 10))
