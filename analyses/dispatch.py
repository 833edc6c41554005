"""Which code answers a question: the model itself, a surrogate of its table, or a method that counts its runs."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

from analyses.active.analysis import (
    LEARNING,
    by_reduced_surrogate,
    learn_rare,
    learn_spread,
    node_of,
    spread_by_surrogate,
    widest,
)
from analyses.calibration.analysis import calibrate
from analyses.chaos.methods import expand
from analyses.describe.analysis import describe
from analyses.design.dominance.analysis import prepare_dominance
from analyses.design.maps.analysis import prepare_design_map
from analyses.design.optimization.analysis import prepare_optimization
from analyses.dynamics.stand_in import of_the_table
from analyses.emulation.error import through
from analyses.emulation.stand_in import of_the_study
from analyses.errors import invalid
from analyses.fitting.analysis import fit_output
from analyses.formula import Node
from analyses.fragility.analysis import prepare_fragility
from analyses.inputs.resolve import Inputs
from analyses.job import Analyse, Job
from analyses.pinching.analysis import pinch, pinch_directly, variants
from analyses.pinching.spec import Pinching
from analyses.propagation.analysis import propagate
from analyses.ranges.analysis import search_ranges
from analyses.reliability.analysis import assess
from analyses.reliability.quantile import find_quantile
from analyses.results import Result
from analyses.sensitivity.analysis import prepare_sobol

_DIRECT: dict[str, Analyse] = {
    "describe": describe,
    "propagation": propagate,
    "reliability": assess,
    "quantile": find_quantile,
    "surrogate": fit_output,
}
_OWN_CHOICE: dict[str, Callable[[Job, Any], Analyse]] = {
    "calibration": lambda *_: calibrate,
    "optimization": prepare_optimization,
    "dominance": prepare_dominance,
    "design_map": prepare_design_map,
    "fragility": prepare_fragility,
}
_CHAOS = ("two_level_pce", "augmented_pce")
_NOT_FOR_FIELDS = (*_CHAOS, *LEARNING, "adaptive_kriging")
_PAYS_FOR_DIRECT = 10**6


def direct(job: Job, spec: Any) -> Result:
    return _DIRECT[spec.kind](job, spec)


def prepare_method(job: Job, spec: Any, target: Node, others: Sequence[Inputs] = ()) -> Analyse:
    """Spend the runs that all α-levels share. The method will be asked about the `others` too."""
    if job.model.meshes and (spec.method in _NOT_FOR_FIELDS or (spec.kind, spec.method) == ("sobol", "pce")):
        raise invalid(
            f"{spec.method} cannot take a field, and {next(iter(job.model.meshes))} is one. Use auto: with a budget, "
            "it samples the model or fits a surrogate to a few coordinates of the field.",
            "method",
        )
    if spec.kind in _OWN_CHOICE:
        return _OWN_CHOICE[spec.kind](job, spec)
    if isinstance(spec, Pinching):
        analyse = prepare_method(job, spec.question(), target, variants(job, spec))
        return pinch_directly if analyse is direct else partial(pinch, analyse=analyse)
    if spec.kind in ("describe", "surrogate"):
        return direct
    if job.model.is_emulated and spec.method in (*_CHAOS, *LEARNING):
        raise invalid(f"{spec.method} asks for new runs, which a table or a surrogate cannot give. Use auto.", "method")
    if spec.method in _CHAOS:
        return expand(job, spec)
    if spec.kind == "sobol":
        return prepare_sobol(job, spec, lambda: learn_spread(job, spec))
    if job.model.is_emulated:
        if _evolves_a_range(job, spec, target):
            raise invalid("The range of a table or a surrogate is searched thoroughly at no cost. Use auto.", "method")
        return _on_the_table(job, target)
    if _evolves_a_range(job, spec, target):
        return search_ranges(job, spec, others)
    if spec.budget is None and spec.method not in LEARNING:
        return direct
    return _within_budget(job, spec, others)


def _evolves_a_range(job: Job, spec: Any, target: Node) -> bool:
    asked = spec.options.optimizer == "evolution_strategy"
    return spec.method == "evolution_strategy" or (asked and not job.space(job.model.inputs_of(target)).dimension)


def _within_budget(job: Job, spec: Any, others: Sequence[Inputs]) -> Analyse:
    model = job.model.opaque()
    if not model.outputs_of(node_of(model, spec)(lambda _: 1.0)):
        return _free_of_charge
    space = widest(job, spec)
    if not space.dimension:
        return search_ranges(job, spec, others)
    if len(untied := [*chain(*space.untied)]) > 2:
        raise invalid(f"Only one pair can have an unknown dependence, not {', '.join(untied)}.", "dependence")
    imprecise = [*space.box_inputs, *(unknown.owner for unknown in space.unknowns), *untied]
    alone = not (imprecise or others) and spec.kind in ("propagation", "reliability")
    if space.fields and alone and spec.method in ("auto", "direct", "monte_carlo"):
        return lambda job, spec: direct(job.with_model(model), spec)
    if space.fields and spec.method == "auto":
        return by_reduced_surrogate(job, spec)
    pays = (spec.budget or 0) >= _PAYS_FOR_DIRECT and not (imprecise or space.latents or others)
    if spec.method in LEARNING or (spec.method == "auto" and not (pays and spec.kind == "reliability")):
        return spread_by_surrogate(job, spec) if spec.kind == "propagation" else learn_rare(job, spec, others)
    if imprecise:
        cure = "Use auto, which learns a surrogate, or remove the budget."
        raise invalid(f"{spec.method} cannot keep to a budget, since {imprecise[0]} is imprecise. {cure}", "method")
    if spec.kind != "reliability":
        raise invalid(f"{spec.method} has a size of its own, not a budget. Set its options, or use auto.", "budget")
    return lambda job, spec: direct(job.with_model(model), spec)


def _free_of_charge(job: Job, spec: Any) -> Result:
    """The question reads no output of the model, so it costs no runs."""
    with job.relaying(free := job.on(job.model), 1):
        result = direct(free, spec.model_copy(update={"budget": None, "method": "direct"}))
    job.adopt(free)
    return result


def _on_the_table(job: Job, target: Node) -> Analyse:
    """A table or a stored surrogate costs no runs, and ignores the budget."""
    outputs = job.model.outputs_of(target)
    stand_in = (of_the_table if job.model.spec.histories else of_the_study)(job, outputs) if outputs else None

    def analyse(job: Job, spec: Any) -> Result:
        free = partial(direct, spec=spec.model_copy(update={"budget": None}))
        return through(job, stand_in, target, free) if stand_in else free(job)

    return analyse
