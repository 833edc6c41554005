"""Whether a result that was computed again agrees with the stated one, for every kind of result."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice, zip_longest
from typing import Any

from analyses.active.analysis import LEARNING
from analyses.describe.result import FieldResult
from analyses.results import Pair, Result
from uqweb.exports.searched import Searched, take_searched

ROUNDING = 1e-6  # relative. Searches and quadrature carry another machine's last digits this far
_OBSERVED = 1e-5  # of a field's standard deviation
WIDER = 2  # how far two honest estimates of one error may differ

# What tells how the answer was reached, or is drawn from the sample. It changes when other points are drawn.
_INCIDENTAL = {
    "method",
    "model_runs",
    "failed_runs",
    "reused_runs",
    "simulator",
    "warnings",
    "caveats",
    "attained_at",
    "history",
    "envelope",
    "area",
    "candidates",
    "loo_plot",
    "comparisons",
    "slices",
    "contour",
    "coefficients",
    "design_point",
    "importance",
    "modes",
    "thresholds",
    "conditional_probabilities",
    "acceptance_rates",
    "learning",
    "pinched",
    "outlook",
    "outer",
    "outer_envelope",
    "searches",
    "plane",
    "start_envelope",
    "envelopes",
    "samples",
    "map",
    "stages",
    "learned",
    "accepted",
    "observed",
    "effective_sample_size",
    "acceptance_rate",
    "r_hat",
    "runs",
    "picture",
    "curve",
    "companion",
    "cloud",
    "bandwidth",
    "unobserved",
    "realisations",
    "spectrum",
}
_ESTIMATES = {"voi", "forecast", "area"}  # no bounds that nest, but judged by their errors where they have them
_LEARNING = (*LEARNING, "conditional")
_APART = {"version", "error", "levels"}
_CAN_CANCEL = {"mean", "quantiles"}  # near 0, their rounding is that of the scatter
_SHARES = {"first", "total", "second"}  # of the variance: near 0, their rounding is that of 1


class Outcome(StrEnum):
    SAME = "agrees to rounding"
    WITHIN = "agrees within its error"
    DIFFERS = "DIFFERS"
    UNJUDGED = "differs, not judged"


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Outcome
    stated: Any = None
    found: Any = None
    error: Pair | None = None


def compare(stated: Result, found: Result) -> list[Check]:
    """A check for each bound, and one for everything else that differs."""
    checks = list(_level(stated, found, ""))
    ours, theirs = stated.levels or [], found.levels or []
    if (alphas := [level.alpha for level in ours]) != (others := [level.alpha for level in theirs]):
        return [*checks, Check("levels", Outcome.DIFFERS, alphas, others)]
    for one, other in zip(ours, theirs, strict=True):
        checks += _level(one, other, f"α = {one.alpha:g}: ")
    return checks


def _level(stated: Result, found: Result, prefix: str) -> Iterator[Check]:
    ours, theirs = stated.model_dump(exclude={"levels"}), found.model_dump(exclude={"levels"})
    yield from _searched(prefix, searched := take_searched(ours), take_searched(theirs))
    for side in (ours, theirs):
        _drop_round_off(side)
    for field in stated.BOUNDS:
        yield from (_by_point if isinstance(stated, FieldResult) else _bounds)(prefix + field, field, ours, theirs)
    incidental = _INCIDENTAL - {"observed"} if isinstance(stated, FieldResult) else _INCIDENTAL
    for field, value in ours.items():
        if field in stated.BOUNDS or field in _APART:
            continue
        if field in _ESTIMATES and (error := (ours.get("error") or {}).get(field)):
            yield from _estimates(prefix + field, value, theirs[field], error, theirs["error"].get(field))
            continue
        if not stated.BOUNDS and field.endswith("_error") and isinstance(value, float):  # a history's whole answer
            same = theirs[field] is not None and _close(value, theirs[field], ROUNDING**2)
            yield Check(prefix + field, Outcome.SAME if same else Outcome.DIFFERS, value, theirs[field])
            continue
        later = not value and field not in stated.model_fields_set and stated.version != found.version
        for name, one, other in _differences(prefix + field, value, theirs[field]):
            if field in incidental or later or (field == "surrogates" and (searched or stated.method in _LEARNING)):
                yield Check(prefix + field, Outcome.UNJUDGED, value, theirs[field])
                break
            yield Check(name, Outcome.DIFFERS, one, other)


def _searched(prefix: str, stated: dict[str, Searched], found: dict[str, Searched]) -> Iterator[Check]:
    """Of a grid, only the first of its worst cells."""
    for place in sorted(stated.keys() ^ found.keys())[:1]:
        ours, theirs = (side[place].value if place in side else None for side in (stated, found))
        yield Check(prefix + place, Outcome.DIFFERS, ours, theirs)
    checks: dict[str, Check] = {}
    for place, one, other in ((place, one, found[place]) for place, one in stated.items() if place in found):
        reach = one.reach(other.value)
        check = Check(prefix + place, _judge(one.value, other.value, reach, 0), one.value, other.value, reach)
        whole = re.sub(r"\[\d+\]\[\d+\]$", "", place)
        checks[whole] = max(checks.get(whole, check), check, key=lambda check: list(Outcome).index(check.outcome))
        if one.error and not _like_error(one.error, other.error, one.slack):
            yield Check(f"error of {prefix}{place}", Outcome.DIFFERS, one.error, other.error)
    yield from checks.values()


def pairs_in(name: str, value: Any) -> dict[str, Any]:
    """Each pair in a field of bounds or of their errors, by its place: `pf`, `cdf[0]`, `second.a.b`."""
    match value:
        case dict():
            parts = {f"{name}.{key}": inner for key, inner in value.items()}
        case list():
            parts = {f"{name}[{index}]": inner for index, inner in enumerate(value)}
        case _:
            return {name: value} if value else {}
    return {place: pair for part, inner in parts.items() for place, pair in pairs_in(part, inner).items()}


def _bounds(name: str, field: str, ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[Check]:
    stated, found = (pairs_in(name, side[field]) for side in (ours, theirs))
    if stated.keys() != found.keys():
        yield Check(name, Outcome.DIFFERS, ours[field], theirs[field])
        return
    errors, new_errors = (pairs_in(name, (side.get("error") or {}).get(field)) for side in (ours, theirs))
    scatter = theirs.get("std", (0, 0))[1] if field in _CAN_CANCEL else field in _SHARES
    floor = ROUNDING**2 * scatter if math.isfinite(scatter) else 0
    for place in stated:
        for end, word in enumerate(["lower", "upper"]):
            one, other = stated[place][end], found[place][end]
            error, new_error = (side[place][end] if place in side else None for side in (errors, new_errors))
            yield Check(f"{place} {word}", _judge(one, other, error, floor), one, other, error)
            if error and not _like_error(error, new_error, floor):
                yield Check(f"error of {place} {word}", Outcome.DIFFERS, error, new_error)


def _by_point(name: str, field: str, ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[Check]:
    """Of a random field, the first point that differs, or else the first of all. Near an observation digits cancel."""
    if not ours[field] or len(ours[field]) != len(theirs[field]):
        yield Check(name, Outcome.DIFFERS, ours[field], theirs[field])
        return
    floor = _OBSERVED * max((high for _, high in theirs["std"] if math.isfinite(high)), default=0)
    for end, word in enumerate(["lower", "upper"]):
        pairs = [(one[end], other[end]) for one, other in zip(ours[field], theirs[field], strict=True)]
        if off := [index for index, pair in enumerate(pairs) if not _close(*pair, floor)]:
            yield Check(f"{name}[{off[0]}] {word}", Outcome.DIFFERS, *pairs[off[0]])
        else:
            yield Check(f"{name} {word}, at all points", Outcome.SAME, *pairs[0])


def _drop_round_off(fields: dict[str, Any]) -> None:
    """A field's series that is not cut ends where round-off does, which differs between machines."""
    for series in (fields, *fields["random_fields"].values()):
        if series.get("variance_share", 0) > 1 - ROUNDING:
            series["terms"] = None


def _estimates(name: str, stated: Any, found: Any, error: Any, new_error: Any) -> Iterator[Check]:
    """Numbers in tables and lists, with errors of the same shape."""
    match stated, found:
        case float(), float():
            yield Check(name, _judge(stated, found, error, ROUNDING**2), stated, found, error)
            if error and not _like_error(error, new_error, ROUNDING**2):
                yield Check(f"error of {name}", Outcome.DIFFERS, error, new_error)
        case dict(), dict() if stated.keys() == found.keys():
            for key in stated:
                errors = ((side or {}).get(key) for side in (error, new_error))
                yield from _estimates(f"{name}.{key}", stated[key], found[key], *errors)
        case list() | tuple(), list() | tuple() if len(stated) == len(found):
            for index, parts in enumerate(zip_longest(stated, found, error or (), new_error or ())):
                yield from _estimates(f"{name}[{index}]", *parts)
        case _:
            yield Check(name, Outcome.DIFFERS, stated, found)


def _judge(stated: float, found: float, error: Pair | None, floor: float) -> Outcome:
    if _close(stated, found, floor):
        return Outcome.SAME
    return Outcome.WITHIN if error and all(error[0] <= x <= error[1] for x in (stated, found)) else Outcome.DIFFERS


def _like_error(stated: Pair, found: Pair | None, floor: float) -> bool:
    """A stated error that is too wide would let any number pass, and one too narrow claims too much."""
    if found is None:
        return False
    if all(_close(one, other, floor) for one, other in zip(stated, found, strict=True)):
        return True
    one, other = stated[1] - stated[0], found[1] - found[0]
    return stated[0] <= found[1] and found[0] <= stated[1] and one <= WIDER * other and other <= WIDER * one


def _close(one: float, other: float, floor: float = 0) -> bool:
    return math.isclose(one, other, rel_tol=ROUNDING, abs_tol=floor)


def _differences(name: str, stated: Any, found: Any) -> Iterator[tuple[str, Any, Any]]:
    """The places where two values differ by more than rounding; of a list, only the first."""
    match stated, found:
        case dict(), dict() if stated.keys() == found.keys():
            for key in stated:
                yield from _differences(f"{name}.{key}", stated[key], found[key])
        case list() | tuple(), list() | tuple() if len(stated) == len(found):
            pairs = enumerate(zip(stated, found, strict=True))
            yield from islice((one for i, pair in pairs for one in _differences(f"{name}[{i}]", *pair)), 1)
        case float(), float():
            if not _close(stated, found, ROUNDING**2 if name.endswith("_error") else 0):  # also such shares
                yield name, stated, found
        case _ if stated != found:
            yield name, stated, found
