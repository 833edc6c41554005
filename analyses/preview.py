"""Quick looks at a study that is still being written."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from analyses.context import Context
from analyses.describe.result import DescribeResult, FieldResult
from analyses.describe.spec import Describe
from analyses.dynamics.uploaded import table_histories, with_recorded_times
from analyses.emulation.runs import table_runs
from analyses.emulation.stand_in import of_the_study
from analyses.errors import StudyError, invalid
from analyses.inputs.fields.spec import RandomField
from analyses.inputs.parameters import centre
from analyses.inputs.resolve import Inputs
from analyses.inputs.spec import FIXED_KINDS
from analyses.job import Job
from analyses.ledger import MOST_IN_A_RUN, MOST_IN_ALL
from analyses.models.builtin import BUILTINS
from analyses.models.model import Model
from analyses.models.spec import ModelSpec
from analyses.numerics.arrays import Array
from analyses.runner import answer, prepare
from analyses.schema import validate
from analyses.study import Study
from analyses.surrogates.design import MOST_POINTS, design
from analyses.surrogates.options import SurrogateOptions

_COARSE = {1: (161,), 2: (31, 13)}
_QUICK = 1000  # points in one matrix


def describe_input(inputs: Mapping[str, Any], name: str, context: Context) -> DescribeResult | FieldResult:
    """Describe one entry of a study's `inputs` table. The others may be invalid. A field is described coarsely."""
    specs = validate(Study, {"inputs": {name: inputs[name]}}).inputs
    if isinstance(spec := specs[name], RandomField):
        specs[name] = _coarse(spec)
    for other, table in inputs.items():
        if isinstance(table, dict) and table.get("kind") in FIXED_KINDS:
            with suppress(StudyError):
                specs |= validate(Study, {"inputs": {other: table}}).inputs
    job = Job(name, Inputs(specs, [], context.tables), Model(ModelSpec(), dict.fromkeys(specs)), context, seed=0)
    result = answer(job, Describe(kind="describe", input=name))
    assert isinstance(result, DescribeResult | FieldResult)
    return result


def _coarse(spec: RandomField) -> RandomField:
    """On few points and with each length at its middle, so that its plot can follow typing."""
    changes: dict[str, Any] = {"terms": None, "variance_share": None}
    changes |= {key: sum(ends) / 2 for key, ends in spec.lengths.items() if isinstance(ends, tuple)}
    if spec.grid:
        axes = zip("xy", spec.grid.axes, _COARSE[spec.dimension], strict=False)
        changes["grid"] = spec.grid.model_copy(update={key: (a, b, min(n, most)) for key, (a, b, n), most in axes})
    elif spec.points:
        changes["points"] = spec.points[:: -(-len(spec.points) // math.prod(_COARSE[spec.dimension]))]
    return spec.model_copy(update=changes)


def _is_large(spec: RandomField) -> bool:
    """Whether it takes long to decompose."""
    side = max(axis[2] for axis in spec.grid.axes) if spec.grid and spec.factorises else spec.mesh.size
    return side > _QUICK and spec.correlation != "white"


def central_values(document: Mapping[str, Any], context: Context) -> dict[str, float]:
    """Each output with every input at the middle of its median; NaN where it has no value."""
    inputs, model = prepare(validate(Study, {**document, "analyses": {}}), context)
    job, values = Job("", inputs, model, context, seed=0), {}
    if model.spec.table is not None or model.spec.external:  # too slow to follow typing
        return {}
    if model.spec.builtin and BUILTINS[model.spec.builtin].is_slow:
        return {}
    if any(_is_large(field.spec) for field in inputs.fields(model.inputs).values()):
        return {}
    if model.spec.surrogate is not None:
        job = of_the_study(job, model.costly_outputs).job(job, with_failures=False)
    for output in (name for name in job.model.outputs if not job.model.scope[name].mesh):
        response = job.response(job.model.output(output))
        variables = {name: inputs.variable(name) for name in response.inputs}
        point: dict[str, Any] = {name: np.mean(v.curve_ends(0.0, centre(v.unknowns))) for name, v in variables.items()}
        for name, field in inputs.fields(variables).items():
            point[name] = field.realisations(np.zeros((field.rows, 1)), centre(field.unknowns))
        values[output] = float(response(point, 1)[0])
    return values


def check_data(study: Study, context: Context) -> None:
    """Read the study's datasets and run their inference, so that a fault shows before a run is queued."""
    inputs, model = prepare(study, context)
    job = Job("", inputs, model, context, seed=0)
    if model.spec.table is not None and model.spec.histories:
        job.model = with_recorded_times(job)
        table_histories(job, model.spec.outputs or ())
    elif model.spec.table is not None:
        table_runs(job, model.costly_outputs)
    elif model.spec.surrogate is not None:
        of_the_study(job, model.costly_outputs)
    for name in study.inputs:
        inputs.variable(name)
    for field in inputs.fields(study.inputs).values():
        _ = field.observations
    for index in range(len(study.dependence)):
        inputs.coupling(index)


def design_points(
    document: Mapping[str, Any], count: int, sampling: str, seed: int, context: Context
) -> dict[str, Array]:
    """A design of experiments over a study's inputs, at which to run a simulator.

    Fuzzy inputs are at their widest, and design inputs range over their bounds.
    """
    inputs, _ = prepare(validate(Study, {**document, "model": None, "analyses": {}}), context)
    if not 1 <= count <= MOST_POINTS:
        raise invalid(f"A design has from 1 to {MOST_POINTS:,} points.", "count")
    if not inputs.specs:
        raise invalid("The study has no inputs yet.", "inputs")
    sampling = validate(SurrogateOptions, {"sampling": sampling}).sampling
    space = inputs.opened().space(inputs.specs)
    values = sum(field.mesh.size for field in space.fields.values())
    if values > MOST_IN_A_RUN:
        raise invalid(
            f"The fields have {values:,} values, and a table's row holds at most {MOST_IN_A_RUN:,}.", "inputs"
        )
    if count * values > MOST_IN_ALL:
        raise invalid(
            f"With fields of {values:,} values, a design has at most {MOST_IN_ALL // values:,} points.", "count"
        )
    return design(space, count, sampling, np.random.default_rng(seed))
