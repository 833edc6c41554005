"""The designs of a result that can be taken into its study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from analyses.design.dominance.result import DominanceResult
from analyses.design.maps.result import DesignMapResult
from analyses.design.optimization.result import OptimizationResult
from analyses.results import Result
from frontend.summaries import levels, numbers
from frontend.summaries.measures import values_of

_BROKEN = "it breaks a constraint"


@dataclass(frozen=True)
class Offer:
    key: str  # its place in the result, such as `front.2`
    name: str
    values: dict[str, float]
    refusal: str = ""  # why it must not be used, as a clause
    proposed: bool = False


def offers(result: Result) -> list[Offer]:
    """Those of the widest α-level first. A layout has no design inputs to set."""
    if result.kind not in _KINDS:
        return []
    found = list(_KINDS[result.kind](result))
    if result.levels and result.kind != "dominance":  # its candidates are the same at every level
        widest, *others = sorted(enumerate(result.levels), key=lambda pair: pair[1].alpha or 0)
        found = [replace(one, name=f"{one.name}, at {levels.name(widest[1].alpha or 0)}") for one in found]
        for index, level in others:
            at = levels.name(level.alpha or 0)
            found += [
                replace(one, key=f"levels.{index}.{one.key}", name=f"{one.name}, at {at}", proposed=False)
                for one in _KINDS[result.kind](level)
            ]
    return [offer for offer in found if offer.values]


def _of_optimization(result: OptimizationResult) -> Iterator[Offer]:
    if not result.front:
        name = "The best design" if result.feasible else "The design that comes closest"
        yield Offer("design", name, values_of(result.design), "" if result.feasible else _BROKEN, proposed=True)
    for index, point in enumerate(result.front):
        best = index == result.closest
        name = f"Weight {numbers.exact(point.weight)}" + ", the best compromise" * (best and point.feasible)
        yield Offer(f"front.{index}", name, values_of(point.design), "" if point.feasible else _BROKEN, best)


def _of_dominance(result: DominanceResult) -> Iterator[Offer]:
    for index, design in enumerate(result.candidates):
        best = index == result.preferred
        name = f"Candidate {index + 1}" + ", preferred" * best
        yield Offer(f"candidates.{index}", name, design, _BROKEN if index in result.infeasible else "", best)


def _of_map(result: DesignMapResult) -> Iterator[Offer]:
    for key, chosen in (("cheapest", result.cheapest), ("safest", result.safest)):
        if chosen:
            misses = result.target is not None and chosen.pf[1] > result.target * (1 + 1e-6)
            is_first = key == "cheapest" or not result.cheapest
            yield Offer(key, f"The {key} design", chosen.design, "it misses the target" if misses else "", is_first)


_KINDS: dict[str, Callable[[Any], Iterator[Offer]]] = {
    "optimization": _of_optimization,
    "dominance": _of_dominance,
    "design_map": _of_map,
}
