"""Readings, and the ways from them to an input, in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analyses.describe.result import DescribeResult
from analyses.errors import StudyError
from analyses.results import Pair
from frontend.summaries.inputs import family_name
from frontend.summaries.numbers import bounds, count, percent, span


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
}


@dataclass(frozen=True, slots=True)
class Limits:
    title: str
    points: list[str]


def limits_of(inference: str, settings: Mapping[str, Any], n: int) -> Limits:
    """What an inference, with these keys of a `data` input, does not promise."""
    rarest = f"The readings say next to nothing about values rarer than 1 in {count(n)}"
    family = (
        f"The {family_name(settings['distribution'])} family is an assumption, and so are independent readings "
        f"from one population. {rarest}: there the family alone decides. Look at the tail that matters, and if the "
        "readings stray from the curves, try another family."
    )
    exact = "The readings are taken as exact: the result will not show that another test campaign gives other numbers."
    if inference == "empirical":
        tails = f"{rarest}. A failure that needs a value beyond them gets a probability of zero."
        return Limits("This choice carries no confidence level", [exact, tails])
    if inference != "confidence_box":
        return Limits("This choice carries no confidence level", [exact, family])
    level = percent(settings["confidence"])
    together = (
        "It holds for all parameters of this input at once, but several such inputs all hold less often."
        if settings.get("simultaneous")
        else "It holds for each parameter alone. Several parameters, or several such inputs, all hold less often."
    )
    meaning = (
        "It is the share of repeated test campaigns whose bounds would hold the truth. The bounds are not absolute, "
        f"and a failure probability computed from them is not “{level} safe”."
    )
    return Limits(f"What {level} confidence does not promise", [meaning, together, family])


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
