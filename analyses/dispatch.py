"""Which code answers a question: the model itself, a surrogate of its table, or a method that counts its runs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from analyses.active.analysis import learn_rare, learn_spread, learns, spread_by_surrogate
from analyses.chaos.methods import expand
from analyses.describe.analysis import describe
from analyses.emulation.error import through
from analyses.emulation.stand_in import of_the_study
from analyses.errors import invalid
from analyses.fitting.analysis import fit_output
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.job import Analyse, Job
from analyses.pinching.analysis import pinch, variants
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
_CHAOS = ("two_level_pce", "augmented_pce")
_NEW_RUNS = (*_CHAOS, "adaptive_surrogate", "active", "two_level_kriging", "ego_ak_mcs", "multi_level_kriging")


def direct(job: Job, spec: Any) -> Result:
    return _DIRECT[spec.kind](job, spec)


def prepare_method(job: Job, spec: Any, target: Node, others: Sequence[Inputs] = ()) -> Analyse:
    """Spend the runs that all α-levels share. The method will be asked about the `others` too."""
    if isinstance(spec, Pinching):
        return partial(pinch, analyse=prepare_method(job, spec.question(), target, variants(job, spec)))
    if spec.kind in ("describe", "surrogate"):
        return direct
    if job.model.is_emulated and spec.method in _NEW_RUNS:
        raise invalid(f"{spec.method} asks for new runs, which a table or a surrogate cannot give. Use auto.", "method")
    if spec.method in _CHAOS:
        return expand(job, spec)
    if spec.kind == "sobol":
        return prepare_sobol(job, spec, lambda: learn_spread(job, spec))
    if job.model.is_emulated:
        return _on_the_table(job, target)
    if spec.method == "evolution_strategy":
        return search_ranges(job, spec)
    if spec.budget is None and spec.method not in _NEW_RUNS:
        return direct
    if not learns(job, spec):
        return lambda job, spec: direct(job, spec.model_copy(update={"budget": None, "method": "auto"}))
    if spec.kind != "propagation":
        return learn_rare(job, spec, others)
    if not job.space(job.model.inputs).dimension:
        return search_ranges(job, spec)
    return spread_by_surrogate(job, spec)


def _on_the_table(job: Job, target: Node) -> Analyse:
    """A table or a stored surrogate costs no runs, and ignores the budget."""
    outputs = job.model.outputs_of(target)
    stand_in = of_the_study(job, outputs) if outputs else None

    def analyse(job: Job, spec: Any) -> Result:
        free = partial(direct, spec=spec.model_copy(update={"budget": None}))
        return through(job, stand_in, target, free) if stand_in else free(job)

    return analyse
