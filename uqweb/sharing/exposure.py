"""Which readings a result shows by its very answer, so that no link can withhold them.

An inference or a family that is not listed as safe counts as one that shows them.
"""

import re
from typing import Any

from analyses.study import in_turn
from uqweb.runs.models import Run

_BY_MOMENTS = {"moments", "chebyshev"}
_BY_LIKELIHOOD = {"confidence_box", "maximum_likelihood", "bayesian", "robust_bayes", "fuzzy_confidence"}
_SMOOTH_FAMILIES = {
    "auto", "normal", "lognormal", "gumbel", "gumbel_min", "logistic", "weibull", "gamma", "frechet", "exponential",
    "rayleigh", "beta", "gev", "student_t",
}  # fmt: skip
_READINGS_AS_PARAMETERS = {
    "uniform": "the ends of a uniform fit are the least and the greatest reading",
    "triangular": "the peak of a triangular fit is a reading, and its ends follow the extremes",
    "laplace": "the centre of a Laplace fit is the middle reading",
}
_ONE_POINT = re.compile(r"field_(at|min|max)\b")
_TOO_FEW = 3  # a fit and its test give as many numbers as that


def exposed_inputs(run: Run) -> dict[str, str]:
    """The inputs whose readings cannot be withheld, each with the reason."""
    return exposed_by(run.result or {}, run.document)


def exposed_by(result: dict[str, Any], document: dict[str, Any]) -> dict[str, str]:
    inferred = result.get("inferred", {})
    exposed = {name: why for name, found in inferred.items() if (why := _reason(found, document["inputs"][name]))}
    if result.get("kind") != "describe" and _ONE_POINT.search(str([document.get("model"), document.get("analyses")])):
        exposed |= dict.fromkeys(observed_fields(result), "a formula picks one of its points, which may be observed")
    return exposed | _observed_outputs(result, document)


def _observed_outputs(result: dict[str, Any], document: dict[str, Any]) -> dict[str, str]:
    """Of the result's own calibration, and of all that it rests on."""
    asked, used = document.get("analyses", {}), result.get("calibration") or {}
    found = []
    if result.get("kind") == "calibration":
        shrinks, unknowns = result["method"].startswith("kolmogorov"), len(result.get("learned", ()))
        found += [(name, shrinks, one["n"], unknowns) for name, one in result.get("observed", {}).items()]
    for earlier in (asked.get(name, {}) for name in (in_turn(asked, used["name"]) if used else ())):
        for name, source in (observed := earlier.get("observed", {})).items():
            count = used.get("fewest", {}).get(name, used["observations"] / len(observed))
            found.append((name, "noise" not in source, count, len(earlier.get("calibrate", ()))))
    reasons = {name: "an end of a shrunken interval follows from single readings" for name, ks, *_ in found if ks}
    few = [name for name, _, count, unknowns in found if count <= max(_TOO_FEW, unknowns)]
    return reasons | dict.fromkeys(few, "so few readings can be worked out from their statistics")


def observed_fields(result: dict[str, Any]) -> list[str]:
    return [name for name, use in result.get("random_fields", {}).items() if use["observations"]]


def exposure_warnings(run: Run) -> list[str]:
    return [f"The readings of {name} cannot be withheld: {why}." for name, why in exposed_inputs(run).items()]


def _reason(inferred: dict[str, Any], table: dict[str, Any]) -> str:
    if inferred["inference"] not in _BY_MOMENTS | _BY_LIKELIHOOD:
        return "the steps of its distribution are the readings themselves"
    if inferred["n"] <= _TOO_FEW:
        return "so few readings can be worked out from their statistics"
    limits = [table[key] for key in ("loc", "min", "max") if key in table] + list(table.get("truncate", []))
    if any(limit in table.get("values", []) for limit in limits):
        return "a limit that was typed for it is one of them"
    if inferred["inference"] in _BY_MOMENTS:
        return ""
    used = inferred.get("distribution") or table["distribution"]
    for family in [used] if isinstance(used, str) else used:
        if family not in _SMOOTH_FAMILIES:
            return _READINGS_AS_PARAMETERS.get(family, f"the parameters of a {family} fit may be readings")
    if used == "gev" and float(inferred.get("parameters", {}).get("shape", [0])[0]) < -0.5:
        return "with this shape, the upper end of a GEV fit follows the greatest reading"
    return ""
