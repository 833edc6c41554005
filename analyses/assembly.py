"""From a study to its model, whatever the source."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from analyses.errors import StudyError, invalid, suggest
from analyses.formula import names_in
from analyses.inputs.fields.spec import RandomField
from analyses.models.builtin.binding import builtin_model
from analyses.models.histories import history_meshes
from analyses.models.model import BlackBox, Model, python_function
from analyses.models.spec import ModelSpec
from analyses.numerics.mesh import Mesh
from analyses.study import Study

Function = Callable[..., Any]


def model_of(study: Study, function: Function | None) -> Model:
    spec, units = study.model or ModelSpec(), {name: given.unit for name, given in study.inputs.items()}
    meshes = {name: given.mesh for name, given in study.inputs.items() if isinstance(given, RandomField)}
    if function is None and spec.table is None and spec.surrogate is None and not (spec.external or spec.builtin):
        return Model(spec, units, meshes=meshes)
    read = _names_read(study)
    outputs = [name for name in read if name not in units]
    if function:
        histories = history_meshes(spec, units, meshes) if spec.external else {}
        black_box = python_function(function, list(units), list(dict.fromkeys([*histories, *outputs])), histories)
        own = ModelSpec(derived=spec.derived, units=spec.units)
        own = own.model_copy(update={"histories": spec.histories}) if histories else own
        return Model(own, units, black_box, meshes=meshes)
    if spec.builtin:
        return builtin_model(spec, units, read, meshes)
    for name in set(spec.outputs or ()) & set(units):
        cure = "Choose another name" + ("." if spec.external else ", and map it with columns.")
        raise invalid(f"{name} is an input already. {cure}", "model", "outputs")
    histories = history_meshes(spec, units, meshes)
    for name in (spec.columns or {}).keys() - {*units, *(spec.outputs or ()), *histories}:
        known = [*units, *(spec.outputs or ())]
        raise invalid(f'"{name}" is no input or output. {suggest(name, known)}', "model", "columns", name)
    # Surrogates or the simulator will run it.
    given = tuple(dict.fromkeys([*(spec.outputs or outputs), *histories]))
    return Model(spec, units, BlackBox(given, lambda _: {}, meshes=histories), read, meshes)


def simulator_fields(study: Study) -> dict[str, Mesh]:
    """The points of each field that the study's model takes or gives."""
    if not any(isinstance(given, RandomField) for given in study.inputs.values()):
        return {}
    return model_of(study, None).exchanged_fields


def _names_read(study: Study) -> list[str]:
    """What the study reads outside its model: in derived lines, questions and parameters."""
    asking = [part for a in study.analyses.values() for part in (a, *getattr(a, "constraints", ()))]
    keys = ("output", "failure", "intensity")
    texts = [
        (study.model and study.model.derived) or "",
        *(getattr(a, key, None) or "" for a in asking for key in keys),
    ]
    texts += [
        p
        for given in study.inputs.values()
        for p in (getattr(given, "parameters", {}) | getattr(given, "lengths", {})).values()
        if isinstance(p, str)
    ]
    texts += [
        name for a in study.analyses.values() if a.kind == "calibration" for name in (*a.observed, *a.noise_inputs)
    ]
    with suppress(StudyError):  # parsing says where
        return names_in("\n".join(texts))
    return []
