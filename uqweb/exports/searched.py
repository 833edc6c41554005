"""The numbers of a result that a search ended at. Another machine may stop a little to one side."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from analyses.results import Pair

SLACK = 1e-3  # of a design input's range, or of the number itself
DENSITY_SLACK = 0.02
SAMPLED_SLACK = 0.02  # of the scale of a number that a calibration gives without an error

Fields = dict[str, Any]


class Searched(NamedTuple):
    value: float
    slack: float
    error: Pair | None = None

    def reach(self, other: float) -> Pair:
        """What the other value is judged by: the slack, where that is enough or there is no error."""
        is_near = abs(other - self.value) <= self.slack
        return self.error if self.error and not is_near else (self.value - self.slack, self.value + self.slack)


Places = Iterator[tuple[str, Searched]]


def take_searched(fields: Fields) -> dict[str, Searched]:
    """Move them out of a dumped result, by their place in it."""
    take = {
        "calibration": _calibration,
        "optimization": _optimization,
        "dominance": _dominance,
        "design_map": _map,
    }.get(fields["kind"])
    return dict(_calibrated(fields)) | (dict(take(fields)) if take else {})


def _calibrated(fields: Fields) -> Places:
    """The intervals that a named calibration gave, and so the ends of the unknowns."""
    if used := fields.get("calibration"):
        for name, (low, high) in used.pop("intervals").items():
            for word, value in (("lower", low), ("upper", high)):
                yield f"calibration.{name} {word}", Searched(value, SAMPLED_SLACK * (high - low))
        for index, unknown in enumerate(fields["unknowns"]):
            low, high = unknown.pop("bounds")
            for word, value in (("lower", low), ("upper", high)):
                yield f"unknowns[{index}] {word}", Searched(value, SAMPLED_SLACK * (high - low))


def _calibration(fields: Fields) -> Places:
    if (distance := fields.pop("distance")) is not None:
        yield "distance", Searched(distance, SAMPLED_SLACK * fields["critical_distance"])
    for row, cells in enumerate(fields.pop("correlation") or ()):
        yield from ((f"correlation[{row}][{i}]", Searched(x, SAMPLED_SLACK)) for i, x in enumerate(cells))


def _optimization(fields: Fields) -> Places:
    yield from _design("design", fields.pop("design"), fields["bounds"])
    yield from _pair("objective", fields.pop("objective"), fields["error"]["objective"])
    for index, one in enumerate(fields["constraints"]):
        yield from _pair(f"constraints[{index}]", one.pop("value"), one.pop("error"))
    for index, point in enumerate(fields["front"]):
        yield from _design(f"front[{index}].design", point.pop("design"), fields["bounds"])
        for name, error in point.pop("error").items():
            yield from _pair(f"front[{index}].{name}", point.pop(name), error)
    for name, value in (fields.pop("utopia") or {}).items():
        yield f"utopia.{name}", _number(value)


def _dominance(fields: Fields) -> Places:
    """Candidates that were typed must be the same."""
    for index, design in enumerate(fields.pop("candidates")):
        for name, value in design.items():
            yield f"candidates[{index}].{name}", _number(value) if fields["weights"] else Searched(value, 0)


def _map(fields: Fields) -> Places:
    for name in ("safest", "cheapest"):
        if chosen := fields.pop(name):
            yield from _design(f"{name}.design", chosen["design"], fields["bounds"])
            yield from _pair(f"{name}.pf", chosen["pf"], chosen["error"])
            if "cost" in chosen:
                yield f"{name}.cost", _number(chosen["cost"])


def _design(place: str, design: Fields, bounds: dict[str, Pair]) -> Places:
    for name, value in design.items():
        if isinstance(value, list):
            for row, cells in enumerate(value):
                yield from ((f"{place}.{name}[{row}][{i}]", Searched(x, DENSITY_SLACK)) for i, x in enumerate(cells))
        else:
            low, high = bounds.get(name, (0, 0))
            yield f"{place}.{name}", Searched(value, SLACK * (high - low))


def _pair(place: str, pair: Pair, error: tuple[Pair, Pair] | None) -> Places:
    for word, value, ends in zip(("lower", "upper"), pair, error or (None, None), strict=True):
        yield f"{place} {word}", _number(value, ends)


def _number(value: float, error: Pair | None = None) -> Searched:
    return Searched(value, SLACK * abs(value) if abs(value) < float("inf") else 0, error)
