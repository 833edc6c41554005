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
    if not DesignBox(inputs).size:
        raise invalid('Candidates differ in their design inputs. Add an input of the kind "design".', "candidates")
    if not isinstance(spec.candidates, str):
        _listed(spec.candidates, inputs)
    elif len(analyses[spec.candidates].weights or ()) < 2:
        raise invalid(f'"{spec.candidates}" has no front of designs. Give it two or more weights.', "candidates")


def designs_of(job: Job, spec: Dominance) -> tuple[Designs, list[float]]:
    """The value of every design input in each candidate, and the weights that a front has them for."""
    if not isinstance(spec.candidates, str):
        return _listed(spec.candidates, job.inputs), []
    found = job.context.named[spec.candidates]
    assert isinstance(found, OptimizationResult)
    if broken := [f"{point.weight:g}" for point in found.front if not point.feasible]:
        job.log.warn(
            f"{spec.candidates} found no design within its constraints for the weight {', '.join(broken)}. "
            "Dominance knows no constraints, so such a candidate can win. Do not build it.",
            caveat="some candidates break a constraint",
            converged=False,
        )
    if not found.converged:
        job.log.warn(f"{spec.candidates} did not converge, so there may be better designs than these candidates.")
    designs = [{name: x for name, x in point.design.items() if isinstance(x, float)} for point in found.front]
    if designs[0].keys() != found.front[0].design.keys():
        raise invalid(f"The designs of {spec.candidates} are layouts, and candidates are numbers.", "candidates")
    return designs, [point.weight for point in found.front]


def _listed(candidates: Designs, inputs: Inputs) -> Designs:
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
