"""Which keys of a table apply, in what order, and which are folded away."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from pydantic import BaseModel

from analyses.inputs.dependence import MEASURES, Dependence
from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES, Data, FreePBox, Parameters
from analyses.question import Question
from frontend.summaries import inference
from uqweb.studies.editor.draft import Draft

FIRST = ("_source", "dataset", "column", "values", "inference", "_outline", "distribution", "_parameters")
LAST = ("unit", "truncate", "maximum_of", "method", "seed", "options", "read", "checksum", "description")

COMMON = {
    *("title", "inputs", "dependence", "model", "analyses", "unit", "confidence", "masses", "copula", "formula"),
    *("units", "cdf_at", "quantiles", "target_pf", "target_beta", "reference_period"),
}
"""The optional keys that show at once. All others are folded away."""

PROPOSED = {"inference": "confidence_box"}
"""What a required key starts with."""

_WORDS = {
    "false": "No",
    "true": "Yes",
    ".": "Point",
    ",": "Comma",
    "auto": "Automatic",
    "gev": "Generalised extreme value",
    "gumbel_min": "Gumbel (minima)",
    "frechet": "Fréchet",
    "student_t": "Student's t",
    "moments": "Method of moments",
}


def label(word: str) -> str:
    return _WORDS.get(word) or re.sub("monte carlo", "Monte Carlo", word.replace("_", " ").capitalize(), flags=re.I)


def title(schema: type[BaseModel], key: str) -> str:
    return schema.model_fields[key].title or label(key)


@dataclass(frozen=True, slots=True)
class Switch:
    """A choice between sets of keys. It exists only in the form: a study shows it by the keys that it has."""

    title: str
    options: list[tuple[str, str]]
    chosen: str


@dataclass(slots=True)
class Layout:
    schema: type[BaseModel]
    draft: Draft
    hidden: set[str] = field(default_factory=lambda: {"format", "kind"})
    required: set[str] = field(default_factory=set)
    shown: set[str] = field(default_factory=lambda: set(COMMON))
    switches: dict[str, Switch] = field(default_factory=dict)
    help: dict[str, str] = field(default_factory=dict)
    inner: dict[str, Collection[str]] = field(default_factory=dict)
    """For a table within this one, its keys that apply."""

    @property
    def steps(self) -> list[str]:
        steps = [key for key in self.schema.model_fields if key not in self.hidden]
        for name, switch in self.switches.items():
            first = min((steps.index(key) for key in switch.chosen.split() if key in steps), default=0)
            steps.insert(first, name)
        return sorted(steps, key=_rank)

    def is_required(self, key: str) -> bool:
        return key in self.required or self.schema.model_fields[key].is_required()

    def is_folded(self, step: str) -> bool:
        return not (step in self.switches or step in self.shown or self.is_required(step))

    def text(self, key: str) -> str:
        """What was chosen for a key, or else what stands for it."""
        if key not in self.draft.parts and key in PROPOSED:
            return PROPOSED[key]
        default = self.schema.model_fields[key].default
        return self.draft[key].text or (default if isinstance(default, str) else "")

    def keep(self, used: Iterable[str], *, among: Iterable[str]) -> None:
        self.hidden |= set(among) - set(used)

    def switch(self, name: str, heading: str, options: Mapping[tuple[str, ...], str]) -> tuple[str, ...]:
        """Offer sets of keys, and keep the one that was chosen, or else the one that is most filled in."""
        by_value = {" ".join(keys): keys for keys in options}
        fullest = max(options, key=lambda keys: sum(self.draft[key].filled for key in keys))
        chosen = by_value.get(self.draft[name].text, fullest)
        if len(options) > 1:
            choices = [(value, options[keys]) for value, keys in by_value.items()]
            self.switches[name] = Switch(heading, choices, " ".join(chosen))
        self.keep(chosen, among=(key for keys in options for key in keys))
        return chosen


def _rank(step: str) -> int:
    return FIRST.index(step) - len(FIRST) if step in FIRST else LAST.index(step) + 1 if step in LAST else 0


def layout_of(schema: type[BaseModel], draft: Draft) -> Layout:
    layout = Layout(schema, draft)
    if issubclass(schema, FreePBox):
        _free_pbox(layout)
    elif issubclass(schema, Parameters):
        _family(layout)
    elif issubclass(schema, Data):
        _data(layout)
    elif issubclass(schema, Dependence):
        _dependence(layout)
    elif issubclass(schema, Question):
        layout.inner["options"] = schema.METHODS.get(layout.text("method"), ())
    return layout


def _family(layout: Layout) -> None:
    layout.required.add("distribution")
    keys: tuple[str, ...] = ()
    if family := FAMILIES.get(layout.text("distribution")):
        sets = {
            names: ", ".join(title(layout.schema, key).lower() for key in names).capitalize()
            for names in family.parameter_sets
        }
        keys = layout.switch("_parameters", "Given by", sets)
        layout.required.update(keys)
        keys += tuple(family.optional)
    layout.keep(keys, among=Parameters.model_fields)


def _free_pbox(layout: Layout) -> None:
    moments = ("min", "max", "mean", "std")
    outlines = {"distribution": "A family", "envelope": "Several distributions", "moments": "Range and moments"}
    given = [key for key in outlines if layout.draft[key].filled]
    if any(layout.draft[key].filled for key in moments):
        given.append("moments")
    chosen = next(key for key in (layout.draft["_outline"].text, *given, "distribution") if key in outlines)
    layout.switches["_outline"] = Switch("Outline of", list(outlines.items()), chosen)
    layout.keep([chosen], among=outlines)
    if chosen == "distribution":
        _family(layout)
    else:
        layout.keep(moments if chosen == "moments" else (), among=Parameters.model_fields)
        layout.shown.update(("envelope", *moments))


def _data(layout: Layout) -> None:
    in_file = ("dataset", "column", "read", "checksum")
    layout.switch("_source", "Readings", {in_file: "In a dataset", ("values",): "Typed here"})
    layout.keep(INFERENCES.get(layout.text("inference"), ()), among=(k for keys in INFERENCES.values() for k in keys))
    if words := inference.WORDS.get(layout.text("inference")):
        layout.help["inference"] = words.assumes
    layout.required.update(("dataset", "column", "values", "distribution"))


def _dependence(layout: Layout) -> None:
    layout.switch("_measure", "Measured by", {(key,): title(Dependence, key) for key in MEASURES})
    layout.keep(["dof"] if layout.text("copula") == "student_t" else [], among=["dof"])
    layout.required.update((*MEASURES, "dof"))
