"""A built-in model joined to the inputs of a study."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from analyses.errors import invalid, suggest, under
from analyses.log import Log
from analyses.models.builtin import BUILTINS
from analyses.models.builtin.base import Builtin, Columns, Parameters, Settings
from analyses.models.model import BlackBox, Model, Portrait
from analyses.models.spec import ModelSpec
from analyses.numerics.mesh import Mesh, per_run
from analyses.schema import Spec

_SHAPES = {0: "a number", 1: "a 1-D field", 2: "a 2-D field"}


def builtin_model(
    spec: ModelSpec, units: Mapping[str, str | None], read_elsewhere: Collection[str], meshes: Mapping[str, Mesh]
) -> Model:
    """The arguments are those of a `Model`."""
    assert spec.builtin is not None
    builtin, settings = BUILTINS[spec.builtin], spec.builtin_settings
    parameters = [name for name in settings.parameters() if name not in settings.idle()]
    by_default = [name for name in parameters if name not in units and name not in settings.model_fields_set]
    for name in units:
        if name in builtin.outputs:
            raise invalid(f"{name} is an output of {spec.builtin}. Give the input another name.", "inputs", name)
        if name in settings.idle():
            raise invalid(f"{name} has no effect with the model's settings. Change them, or remove it.", "inputs", name)
        if name in builtin.settings.model_fields and name not in parameters:
            raise invalid(f"{name} cannot vary from run to run. Give it in the model's settings.", "inputs", name)
        unread = name not in parameters and name not in read_elsewhere
        if unread and (meant := get_close_matches(name.casefold(), by_default, n=1, cutoff=0.8)):
            raise invalid(f'Nothing reads this input. Did you mean "{meant[0]}"?', "inputs", name)
    inputs = tuple(name for name in units if name in parameters)
    if not inputs:
        raise invalid(f"Name an input after a parameter of this model: {', '.join(parameters)}.", "model", "builtin")
    fields = {name: meshes[name] for name in inputs if name in meshes}
    _check_parameters(settings, inputs, fields)
    histories = {name: next(iter(fields.values())) for name, one in builtin.outputs.items() if 0 not in one.dimensions}
    run = partial(_run, builtin, settings, inputs, fields | histories)
    portrait = None
    if shown := builtin.picture:
        portrait = Portrait(shown.output, shown.greatest, lambda x: shown.draw(settings, _filled(settings, x, fields)))
    black_box = BlackBox(tuple(builtin.outputs), run, inputs, meshes=histories, portrait=portrait)
    own = {name: output.unit for name, output in builtin.outputs.items() if output.unit}
    model = Model(spec.model_copy(update={"units": own | spec.units}), units, black_box, read_elsewhere, meshes)
    for name in spec.units:
        if name not in model.outputs:
            raise invalid(f'"{name}" is not an output. {suggest(name, model.outputs)}', "model", "units", name)
    return model


def with_run(model: Model, run: Callable[[Parameters], Columns]) -> BlackBox:
    """The built-in model with other code behind it. The outputs that this leaves out have no value."""
    box, settings = model.black_box, model.spec.builtin_settings
    assert box
    assert box.inputs
    builtin = replace(BUILTINS[model.spec.builtin or ""], run=lambda _, given: run(given))
    meshes = {name: mesh for name in (*box.inputs, *box.outputs) if (mesh := model.scope[name].mesh)}
    return BlackBox(box.outputs, partial(_run, builtin, settings, box.inputs, meshes), box.inputs, meshes=box.meshes)


def _check_parameters(settings: Settings, inputs: Collection[str], meshes: Mapping[str, Mesh]) -> None:
    wanted = settings.parameters()
    given = [name for name in wanted if name in inputs or getattr(settings, name) is not None]
    for name in given:
        if (found := meshes[name].dimension if name in meshes else 0) not in wanted[name].dimensions:
            takes = " or ".join(_SHAPES[dimension] for dimension in wanted[name].dimensions)
            place = ("inputs", name) if name in inputs else ("model", "settings", name)
            raise invalid(f"The model takes {name} as {takes}, and this is {_SHAPES[found]}.", *place)
    with under("model", "settings"):
        settings.check(given, meshes)


def note_doubts(model: Model, inputs: Mapping[str, Spec], log: Log, *, plain_runs: bool) -> None:
    """Warn of inputs in other units than the model's, of idle settings, and of what its plain runs leave out."""
    settings = model.spec.builtin_settings
    for name, wanted in settings.parameters().items():
        if name in model.inputs and wanted.differs_from(model.units[name]):
            log.warn(
                f"The model reads {name} in {wanted.unit or 'plain numbers'}, but the input is in "
                f"{model.units[name]}. Nothing is converted, so check its numbers.",
                caveat="an input has another unit than the model expects",
            )
        if name in model.meshes:
            _note_gaps(name, model.meshes[name], settings.ground(name, model.inputs), log)
    for text, caveat in settings.doubts({name: dict(spec) for name, spec in inputs.items()}, model.meshes):
        log.warn(text, caveat=caveat)
    for name in settings.idle():
        if name in settings.model_fields_set:
            log.warn(f"{name} has no effect with the model's other settings. Change them, or remove it.")
    if plain_runs and (omission := settings.omission()):
        log.warn(omission, caveat="some of the model's scatter is left out")


def _note_gaps(name: str, mesh: Mesh, ground: Sequence[tuple[float, float]], log: Log) -> None:
    """Points at the middles of cells leave a small gap, which is no mistake."""
    for axis, points, (low, high) in zip("xy", mesh.coordinates.T, ground, strict=False):
        slack = 0.1 * (high - low)
        if points.min() > low + slack or points.max() < high - slack:
            log.warn(
                f"The points of {name} run from {axis} = {points.min():g} to {points.max():g}, but the model needs "
                f"{low:g} to {high:g}. Beyond its edge a field keeps the value there. Check its points; y points up.",
                caveat=f"{name} covers only part of the ground",
            )


def _run(
    builtin: Builtin[Any], settings: Settings, inputs: tuple[str, ...], meshes: Mapping[str, Mesh], columns: Columns
) -> Columns:
    total = max(len(np.atleast_1d(columns[name])) for name in inputs)
    given = {name: per_run(columns[name], total) for name in inputs}
    allowed = np.logical_and.reduce([settings.allows(name, values) for name, values in given.items()])
    outputs = {
        name: np.full((total, meshes[name].size) if name in meshes else total, np.nan) for name in builtin.outputs
    }
    if allowed.any():
        parameters = _filled(settings, {name: values[allowed] for name, values in given.items()}, meshes)
        with np.errstate(all="ignore"):
            found = builtin.run(settings, parameters)
        for name, values in found.items():
            outputs[name][allowed] = values
    return outputs


def _filled(settings: Settings, given: Columns, meshes: Mapping[str, Mesh]) -> Parameters:
    """With a column for each parameter that the settings fix."""
    count = len(next(iter(given.values())))
    fixed = {name: value for name in settings.parameters() if (value := getattr(settings, name)) is not None}
    columns = {name: np.full(count, value, float) for name, value in fixed.items()}
    columns |= {name: values.astype(float, copy=False) for name, values in given.items()}
    return Parameters(columns, {name: meshes[name] for name in given if name in meshes})
