"""What the editor says of a model that is a table of runs, a stored surrogate or built in."""

from dataclasses import dataclass
from typing import Any

from analyses.models.builtin.base import Builtin
from frontend.summaries import numbers
from uqweb.studies.editor import notation
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import label
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.vocabulary import Holdings, Vocabulary


@dataclass(frozen=True, slots=True)
class Need:
    """An input of a stored surrogate, beside what the study has under its name."""

    name: str
    unit: str
    domain: str
    missing: bool
    other_unit: str


@dataclass(frozen=True, slots=True)
class Parameter:
    """A parameter of a built-in model that has a fixed `value` or none yet, or else an input in another unit."""

    name: str
    title: str
    unit: str
    value: str
    other_unit: str
    dimensions: tuple[int, ...]


def add_source(draft: Draft, form: Node, holdings: Holdings) -> None:
    model = form["model"]
    vocabulary = Vocabulary.of(draft, holdings)
    source = model.extra["source"] = vocabulary.source
    units = {row.label: row.value.get("unit", "") for row in form["inputs"].children}
    if vocabulary.builtin:
        _add_builtin(model, vocabulary.builtin, units)
    model.extra["no_choice"] = not {"table": holdings.datasets, "surrogate": holdings.surrogates}.get(source, True)
    if source != "surrogate" or not (stored := holdings.surrogate(draft["model"])):
        return
    needs = []
    for entry in stored.inputs:
        name, unit = entry["name"], entry["unit"]
        domain = numbers.span((numbers.number(entry["low"]), numbers.number(entry["high"])))
        differs = unit and units.get(name, unit) != unit
        needs.append(Need(name, unit, domain, name not in units, units[name] if differs else ""))
    runs, error = numbers.count(stored.model_runs, "run"), numbers.number(stored.loo_error, 2)
    output = f"{stored.output} in {stored.unit}" if stored.unit else stored.output
    fit = f"Gives {output}. {label(stored.method)} from {runs}, with a leave-one-out error of {error}."
    model.extra |= {"stored": stored, "fit": fit, "needs": needs}


def _add_builtin(model: Node, builtin: Builtin[Any], units: dict[str, str]) -> None:
    settings, parameters = builtin.settings.model_construct(**model["settings"].value or {}), []
    for name, wanted in settings.parameters().items():
        value, other = getattr(settings, name), units[name] if wanted.differs_from(units.get(name)) else ""
        text = "" if name in units or value is None else value if isinstance(value, str) else notation.figure(value)
        if (name not in units or other) and name not in settings.idle():
            parameters.append(Parameter(name, wanted.title, wanted.unit or "", text, other, wanted.dimensions))
    for unit in model["units"].children:
        if output := builtin.outputs.get(unit.step):
            unit.help, unit.placeholder = output.title, output.unit or ""
    read = [name for name in settings.parameters() if name in units]
    model.extra |= {"builtin": builtin, "parameters": parameters, "inputs_read": read}
