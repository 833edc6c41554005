"""What the editor shows beside the fields: plots of the inputs, central values, and the latest results."""

import json
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any
from uuid import UUID

import analyses
from analyses import preview
from analyses.context import Context
from analyses.describe.result import DescribeResult
from analyses.errors import AnalysisError, Fault, StudyError
from analyses.inputs.spec import FIXED_KINDS, Described
from frontend.summaries import numbers, summarise
from frontend.summaries.inputs import describe_spec
from uqweb.datasets.services import project_tables
from uqweb.projects.models import Project
from uqweb.runs.models import Run, Status
from uqweb.studies.editor.layout import label
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.sketch import choice, field, sketch
from uqweb.studies.editor.vocabulary import Holdings
from uqweb.studies.models import Study
from uqweb.surrogates.services import project_surrogates, surrogates_of

LATEST_RUNS = 3
logger = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Data:
    """A project's datasets and surrogates at one moment. Previews are remembered for as long as it stays the same."""

    project: Project
    state: str

    @classmethod
    def of(cls, project: Project) -> tuple["Data", Holdings]:
        datasets = list(project.datasets.filter(deleted=None).prefetch_related("versions"))
        state = [(dataset.latest.pk, dataset.status, dataset.read) for dataset in datasets]
        surrogates = {surrogate.name: surrogate for surrogate in surrogates_of(project)}
        versions = {name: surrogate.latest.pk for name, surrogate in surrogates.items()}
        columns = {dataset.name: dataset.columns for dataset in datasets}
        return cls(project, str([state, versions])), Holdings(columns, surrogates, project_tables(project))


def add_previews(form: Node, data: Data) -> None:
    """This reads the datasets, so it finds their faults too."""
    rows = [row for row in form["inputs"].children if row.valid]
    fixed = {row.label: row.value for row in rows if row.value["kind"] in FIXED_KINDS}
    for row in rows:
        # Formulas may name the fixed inputs. Leaving out the others keeps this plot while they are edited.
        inputs = {name: table for name, table in fixed.items() if name in str(row.value)} | {row.label: row.value}
        row.extra["description"] = describe_spec(row.value)
        row.extra["preview"], faults = _remembered(_input, json.dumps([_unlabelled(inputs), row.label]), data)
        for fault in faults:
            form.place(fault)
    _add_fitted(form, data)
    if form["model"].value and form["inputs"].valid and form["model"].valid:
        document = {key: form.value[key] for key in ("inputs", "model") if key in form.value}
        compute: Callable[..., Any] = _central
        if "table" in document["model"]:  # an input that a question reads needs no column
            questions = {row.label: row.value for row in form["analyses"].children if row.valid}
            compute, document = _check_runs, document | {"analyses": questions}
        values, faults = _remembered(compute, json.dumps([document]), data)
        for unit in form["model"]["units"].children:
            if values and unit.step in values:
                value = values[unit.step]
                unit.extra["central"] = numbers.number(value, 5) if math.isfinite(value) else "undefined"
        for fault in faults:
            form.place(fault)


def _unlabelled(inputs: dict[str, Any]) -> dict[str, Any]:
    """So that typing a unit or a description repeats no fit."""
    return {
        name: {key: value for key, value in table.items() if key not in Described.model_fields}
        for name, table in inputs.items()
    }


def _add_fitted(form: Node, data: Data) -> None:
    """Show what the readings say of each dependence that is taken from them."""
    inputs = {row.label: row.value for row in form["inputs"].children if row.valid}
    for row in form["dependence"].children:
        if row.valid and row.value.get("kendall") == "data" and inputs.keys() >= set(row.value["inputs"]):
            joined = {name: inputs[name] for name in row.value["inputs"]}
            row.extra["found"], faults = _remembered(_fitted, json.dumps([_unlabelled(joined), row.value]), data)
            for fault in faults:
                if fault.path[:1] == ("dependence",):
                    row.place(replace(fault, path=(*row.path, *fault.path[2:])))


def _fitted(inputs: dict[str, Any], dependence: dict[str, Any], context: Context) -> str:
    name = dependence["inputs"][0]
    study = {"inputs": inputs, "dependence": [dependence], "analyses": {"look": {"kind": "describe", "input": name}}}
    result = analyses.read_result(analyses.run(study, seed=0, context=context)["analyses"]["look"])
    if not (isinstance(result, DescribeResult) and (found := result.dependence)):
        return ""
    tau = numbers.span(numbers.bounds(found.kendall, digits=2))
    pairs = f"{numbers.count(found.n)} pairs of {name} and {found.partner}"
    return f"{pairs} give Kendall's τ = {tau}. The copula is {label(found.copula)}."


def _input(inputs: dict[str, Any], name: str, context: Context) -> dict[str, Any]:
    result = preview.describe_input(inputs, name, context)
    if not isinstance(result, DescribeResult):
        return {"sketch": field(result), "warnings": result.warnings}
    if inputs[name]["kind"] == "design":
        return {"sketch": choice(inputs[name]["bounds"], result.mean[0])}
    levels = [level.envelope for level in result.levels or () if level.alpha]
    compared = len(result.fits) > 1 and inputs[name]["inference"] != "robust_bayes"
    best = label(result.distribution) if compared and result.distribution else ""
    return {"sketch": sketch(result.envelope, levels), "best": best, "warnings": result.warnings}


def _central(document: dict[str, Any], context: Context) -> dict[str, float]:
    return preview.central_values(document, context)


def _check_runs(document: dict[str, Any], context: Context) -> None:
    preview.check_data(analyses.load_study(document), context)


@lru_cache(maxsize=2048)
def _remembered(compute: Callable[..., Any], arguments: str, data: Data) -> tuple[Any, tuple[Fault, ...]]:
    context = Context(tables=project_tables(data.project), surrogates=project_surrogates(data.project))
    try:
        return compute(*json.loads(arguments), context), ()
    except StudyError as error:
        return None, error.faults
    except AnalysisError:
        return None, ()
    except Exception:  # the study must stay open to editing, whatever becomes of its previews
        logger.exception("A preview failed.")
        return None, ()


def add_results(form: Node, study: Study) -> None:
    for row in form["analyses"].children:
        if row["_name"].valid and "\0" not in row.label:
            asked = study.runs.filter(analysis=row.label, deleted=None)
            runs = asked.values("pk", "status", "created", "version__number")[:LATEST_RUNS]
            answers = _answers(tuple(run["pk"] for run in runs if run["status"] == Status.DONE))
            row.extra["runs"] = [{**run, "answer": answers.get(run["pk"], "")} for run in runs]


@lru_cache(maxsize=1024)
def _answers(runs: tuple[UUID, ...]) -> dict[UUID, str]:
    results = Run.objects.filter(pk__in=runs).values_list("pk", "result")
    return {pk: summarise(analyses.read_result(result)).sentence for pk, result in results if result}
