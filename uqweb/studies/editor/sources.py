"""What the editor says of a model that is a table of runs or a stored surrogate."""

from dataclasses import dataclass

from frontend.summaries import numbers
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


def add_source(draft: Draft, form: Node, holdings: Holdings) -> None:
    model = form["model"]
    source = model.extra["source"] = Vocabulary.of(draft, holdings).source
    model.extra["no_choice"] = not {"table": holdings.datasets, "surrogate": holdings.surrogates}.get(source, True)
    if source != "surrogate" or not (stored := holdings.surrogate(draft["model"])):
        return
    units = {row.label: row.value.get("unit", "") for row in form["inputs"].children}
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
