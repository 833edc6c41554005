"""The designs that are compared: those of a list, or the front of an optimization."""

from collections.abc import Mapping
from typing import Any

from analyses.design.box import DesignBox
from analyses.design.dominance.spec import Dominance
from analyses.design.optimization.result import OptimizationResult
from analyses.errors import invalid, suggest, under
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.inputs.spec import Design
from analyses.job import Job
from analyses.models.model import Model

Designs = list[dict[str, float]]


def check_dominance(spec: Dominance, model: Model) -> Node:
    with under("output"):
        return model.output(spec.output)


def check_candidates(spec: Dominance, inputs: Inputs, analyses: Mapping[str, Any]) -> None:
    if isinstance(spec.candidates, str):
        if len(analyses[spec.candidates].weights or ()) < 2:
            raise invalid(f'"{spec.candidates}" has no front of designs. Give it two or more weights.', "candidates")
    elif DesignBox(inputs).size:
        listed(spec.candidates, inputs)
    else:
        raise invalid('Candidates differ in their design inputs. Add an input of the kind "design".', "candidates")


def front_of(job: Job, name: str) -> OptimizationResult:
    """The result of the named optimization, whose doubts become this job's."""
    found = job.context.named[name]
    assert isinstance(found, OptimizationResult)
    if broken := [str(index) for index, point in enumerate(found.front, 1) if not point.feasible]:
        job.log.warn(
            f"A constraint of {name} is broken by candidate {', '.join(broken)}. Dominance knows no constraints, so "
            "such a candidate can win. Do not build it.",
            caveat="some candidates break a constraint",
            converged=False,
        )
    if not found.converged:
        job.log.warn(
            f"{name} did not converge, so there may be better designs than these, and its constraints may not hold. "
            "Run it alone to see why.",
            caveat="the candidates are provisional",
        )
    return found


def listed(candidates: Designs, inputs: Inputs) -> Designs:
    """With the value of every design input in each."""
    specs = {name: spec for name, spec in inputs.specs.items() if isinstance(spec, Design)}
    designs = []
    for index, candidate in enumerate(candidates):
        with under("candidates", index):
            for name in sorted(candidate.keys() - specs.keys()):
                raise invalid(f'"{name}" is not a design input. {suggest(name, specs)}', name)
            designs.append({name: _value(name, spec, candidate.get(name, spec.value)) for name, spec in specs.items()})
    return designs


def _value(name: str, spec: Design, value: float | None) -> float:
    low, high = spec.bounds
    if value is None:
        raise invalid(f"This candidate has no {name}. Enter it, or give the input {name} a value.")
    if not low <= value <= high:
        raise invalid(f"{value:g} lies outside the bounds of {name}, {low:g} to {high:g}.", name)
    return value
