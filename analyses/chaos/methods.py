"""Which inputs suit each of the two methods, and how many runs it spends."""

from analyses.chaos.augmented import augmented
from analyses.chaos.two_level import two_level
from analyses.errors import invalid
from analyses.inputs.pboxes import Parametric
from analyses.inputs.space import Space
from analyses.job import Analyse, Job
from analyses.propagation.spec import Propagation
from analyses.sensitivity.analysis import refuse_without_indices
from analyses.sensitivity.spec import Sobol

_MOST_RUNS = 1000


def expand(job: Job, spec: Propagation | Sobol) -> Analyse:
    """Spend the runs on the job's inputs. The answer serves these, and any that lie within them."""
    space = job.space(job.model.inputs)
    if isinstance(spec, Sobol):
        refuse_without_indices(space)
    if reason := _unsuitable(job, spec, space) or _other_kind(spec.method, space):
        raise invalid(reason, "method")
    usual = min(max(100, 20 * sum(v.is_random or bool(v.unknowns) for v in space.variables.values())), 400)
    count = min(spec.budget or usual, _MOST_RUNS)
    if spec.method == "augmented_pce":
        return augmented(job, spec, count)
    assert isinstance(spec, Propagation)
    return two_level(job, spec, count)


def _unsuitable(job: Job, spec: Propagation | Sobol, space: Space) -> str | None:
    model, method = job.model.opaque(), spec.method
    if not model.outputs_of(model.output(spec.output)):
        return f"{spec.output} costs no model run, so {method} has nothing to expand. Use auto."
    if not space.dimension:
        return f"{method} needs a random input, and there is none. Use auto."
    for name, variable in space.variables.items():
        if variable.latents:
            return f"{name} has random parameters, which {method} does not take. Use auto."
        if isinstance(spec, Sobol) and variable.is_random and not isinstance(variable, Parametric):
            return f"{name} has no distribution family, which {method} needs for Sobol' indices. Use auto."
    for coupling in space.couplings:
        if coupling.is_unknown or coupling.unknowns:
            return f"{method} needs one copula, and that of {' and '.join(coupling.names)} is not known. Use auto."
    if isinstance(spec, Propagation):
        return f"{method} proves no outer bounds. Use auto without a budget." if spec.outer else None
    if spec.output not in model.costly_outputs:
        return f"{method} reads indices off an output of the model itself, and {spec.output} is derived. Use auto."
    return f"{method} gives no effects. Remove effects_at, or use auto." if spec.effects_at else None


def _other_kind(method: str, space: Space) -> str | None:
    free, parametric = space.box_inputs, [unknown.owner for unknown in space.unknowns if unknown.parameter]
    if method == "two_level_pce" and parametric:
        other = "auto" if free else "augmented_pce or auto"
        return f"{method} is for free p-boxes and evidence, and {parametric[0]} is a parametric p-box. Use {other}."
    if method == "augmented_pce" and free:
        other = "auto" if parametric else "two_level_pce or auto"
        return f"{method} is for parametric p-boxes, and {free[0]} is a free p-box or evidence. Use {other}."
    return None
