import tomllib
from pathlib import Path
from typing import Literal

import pytest

import analyses
from analyses.errors import Fault
from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES, Data, Parameters
from analyses.question import Question
from analyses.schema import Number, Range, Spec
from analyses.study import Study
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of, holds
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.slots import Slot
from uqweb.studies.editor.text import locate, to_toml
from uqweb.studies.editor.vocabulary import Holdings, Vocabulary
from uqweb.studies.editor.widgets import Table

SAMPLES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("every_key*.toml")}
EVERY_KEY = SAMPLES["every_key"]


def form_of(document):
    form = bind(draft_of(document), Holdings())
    check(form)
    return form


def keys_of_the_schema(schema):
    """Each key with the table that it is a key of. Parameters and options count once, wherever they stand."""
    for key, info in schema.model_fields.items():
        yield owner(schema, key), key
        shape = Shape.of(info.annotation)
        for table in shape.tables + shape.item.tables + shape.entry.tables:
            yield from keys_of_the_schema(table)


def keys_of_a_study(value):
    if isinstance(value, Spec):
        for key in value.model_fields_set:
            yield owner(type(value), key), key
            yield from keys_of_a_study(getattr(value, key))
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from keys_of_a_study(part)


def owner(schema, key):
    return [base for base in schema.__mro__ if key in getattr(base, "model_fields", ())][-1].__name__


def test_the_sample_has_every_key_of_the_schema():
    """A new key belongs in every_key.toml, where the next test shows whether the form can say it."""
    used = keys_of_a_study([analyses.load_study(sample) for sample in SAMPLES.values()])
    assert set(keys_of_the_schema(Study)) - set(used) == set()


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_every_key_survives_the_form_and_the_text(name):
    form = form_of(SAMPLES[name])
    again = form_of(tomllib.loads(to_toml(form.value)))

    assert form.valid
    assert {"format": 1} | again.value == SAMPLES[name]
    assert list(again.value["inputs"]) == list(SAMPLES[name]["inputs"])


@pytest.mark.parametrize("kind", ["random", "parametric_pbox", "free_pbox"])
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_family_shows_exactly_the_chosen_parameter_set(kind, family):
    for keys in family.parameter_sets:
        table = {"kind": kind, "distribution": family.name} | dict.fromkeys([*keys, *family.optional], 1)
        row = form_of({"inputs": {"x": table}})["inputs"]["0"]

        assert row.value == table
        assert {node.step for node in row.shown} & set(Parameters.model_fields) == set(keys)
        assert {node.step for node in row.fold} & set(Parameters.model_fields) == set(family.optional)


@pytest.mark.parametrize("inference", Shape.of(Data.model_fields["inference"].annotation).words)
def test_an_inference_shows_exactly_its_keys(inference):
    row = form_of({"inputs": {"x": {"kind": "data", "inference": inference}}})["inputs"]["0"]
    of_any = {key for keys in INFERENCES.values() for key in keys}
    assert {node.step for node in row.children} & of_any == set(INFERENCES[inference])


@pytest.mark.parametrize("kind", Shape.of(Study.model_fields["analyses"].annotation).entry.kinds.items())
def test_a_method_shows_exactly_its_options(kind):
    name, schema = kind
    assert issubclass(schema, Question)
    for method, options in schema.METHODS.items():
        question = {"kind": name, "method": method, "failure": "g <= 0"}
        row = form_of({"analyses": {"q": question | {"options": {"optimizer": "evolution_strategy"}}}})["analyses"]["0"]
        assert {node.step for node in row["options"].children} == set(options)
        assert {"method", "options", "seed"} <= {node.step for node in row.fold}


def test_keys_that_no_longer_apply_stay_out_of_the_document():
    draft = draft_of({"inputs": {"x": {"kind": "random", "distribution": "normal", "mean": 1, "std": 2}}})
    draft.at("inputs.0._parameters").text = "mean cov"
    draft.at("inputs.0.cov").text = "10%"
    assert bind(draft, Holdings()).value["inputs"]["x"] == {
        "kind": "random",
        "distribution": "normal",
        "mean": 1,
        "cov": 0.1,
    }


def test_a_folded_key_that_is_set_is_named():
    row = form_of(EVERY_KEY)["inputs"]["3"]
    assert row.fold_in_use == "Location, Maximum of"


def test_a_formula_is_checked_while_an_input_is_half_filled_in():
    form = form_of({"inputs": {"a": {"kind": "interval"}}, "model": {"formula": "y = a\nz = 2 * load + 1"}})
    formula = form["model"]["formula"]

    assert [(fault.line, fault.column) for fault in formula.faults] == [(2, 9)]
    assert formula.lines[1] == ("z = 2 * ", "load", " + 1")
    assert form.blanks == ["Bounds"]


def test_columns_of_one_name_are_chosen_by_number():
    columns = [{"index": index, "name": name} for index, name in enumerate(["a", "a", "7"])]
    form = bind(draft_of({"inputs": {"x": {"kind": "data", "dataset": "t.csv"}}}), Holdings({"t.csv": columns}))
    assert [value for value, _ in form["inputs"]["0"]["column"].choices] == ["", "0", "1", '"7"']


@pytest.mark.parametrize(
    "document",
    [
        {"titel": "x"},
        {"inputs": 3},
        {"inputs": {"x": {"kind": "guess"}}},
        {"inputs": {"x": {"kind": "random", "distribution": "normal", "mean": 1, "std": 1, "cov": 1}}},
        {"dependence": [[]], "model": {"formula": ["y = 1"]}},
    ],
)
def test_the_form_knows_what_it_cannot_hold(document):
    assert not holds(document)


class Fuzzy(Spec):
    fuzzy: tuple[Number, Number, Number] | tuple[Number, Number, Number, Number]


class Rule(Spec):
    column: str
    equals: Number | str | None = None


class Law(Spec):
    distribution: Literal["normal", "gumbel"] | list[Literal["normal", "gumbel"]]
    std: Number | None = None


class Nested(Spec):
    mean: Number | Range | Fuzzy | Law | None = None
    laws: dict[str, Law | list[Law]] = {}
    filter: list[Rule] = []
    censored: Rule | None = None
    limits: dict[str, Number] = {}
    kendall: Number | Literal["data"] | None = None


@pytest.mark.parametrize(
    "table",
    [
        {"mean": [1, 2], "kendall": "data", "limits": {"steps": 3}},
        {"mean": {"fuzzy": [1, 2, 3]}, "censored": {"column": "State", "equals": "RunOut"}},
        {"mean": {"distribution": ["gumbel", "normal"], "std": 2}},
        {"laws": {"mean": {"distribution": "normal"}, "std": [{"distribution": "gumbel"}]}},
        {"filter": [{"column": "Stress", "equals": 300}, {"column": "Lot", "equals": "7"}]},
    ],
)
def test_nested_types_need_no_form_code(table):
    posted = Draft.from_fields(Table(Nested).write(table).fields())
    node = Table(Nested).bind(posted, Slot(Vocabulary()))
    assert (node.value, node.valid) == (table, True)


@pytest.mark.parametrize(
    ("fault", "place"),
    [
        (Fault(("inputs", "b", "value"), ""), (6, 1)),
        (Fault(("model", "formula"), "", 2, 5), (10, 5)),
        (Fault(("analyses", "q", "failure"), "", 1, 3), (12, 19)),
        (Fault((), "Not valid (at line 3, column 2)"), (3, 2)),
    ],
)
def test_a_fault_is_found_in_the_text(fault, place):
    text = '[inputs.a]\nkind = "constant"\nvalue = 1\n[inputs.b]\nkind = "constant"\nvalue = "x"\n'
    text += '[model]\nformula = """\ny = a\nz = c"""\n[analyses]\nq = {failure = "y ? 0"}\n'
    found = locate(fault, text)
    assert (found.line, found.column) == place
