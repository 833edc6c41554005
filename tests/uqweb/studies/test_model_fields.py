"""The fields of a model that is a table of runs or a stored surrogate, and of the questions about them."""

import pytest

from analyses.tables import read_table
from tests.studies import edited
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of, holds
from uqweb.studies.editor.renaming import offer_renames, rename
from uqweb.studies.editor.vocabulary import Holdings
from uqweb.studies.merging import merge

RUNS = read_table(b"E [GPa],Load (kN),sag,Max. stress (MPa)\n210,1,2,3\n200,2,4,6\n", "runs.csv")
COLUMNS = [{"index": column.index, "name": column.name, "unit": column.unit} for column in RUNS.columns]
HOLDINGS = Holdings({"runs.csv": COLUMNS}, tables=lambda *_: RUNS)
UNIFORM = {"kind": "random", "distribution": "uniform", "min": 1, "max": 2}
BEAM = {
    "inputs": {"E": UNIFORM, "P": UNIFORM},
    "model": {"table": "runs.csv", "outputs": ["sag"], "columns": {"P": "Load (kN)"}},
    "analyses": {"fast": {"kind": "surrogate", "output": "sag", "effects_at": {"P": [1, 2]}}},
}


def typed(changes):
    return Draft.from_fields([*draft_of(BEAM).fields(), *changes.items()])


def form_of(changes):
    form = bind(typed(changes), HOLDINGS)
    check(form)
    return form


def test_only_the_keys_of_the_chosen_source_count():
    formula = {"model.formula": "sag = P / E", "model._source": "formula"}
    assert form_of(formula).value["model"] == {"formula": "sag = P / E"}
    assert form_of(formula | {"model._source": ""}).value == BEAM


def test_an_input_shows_the_column_that_it_finds_by_name():
    columns = form_of({})["model"]["columns"]
    assert [node.choices[0][1] for node in columns.children] == ["E [GPa], by its name", "Choose…"]


def test_an_output_is_named_after_its_column_until_a_name_is_typed():
    second = {"model.outputs.1.column": "Max. stress (MPa)"}
    for changes, name in [(second, "Max_stress"), (second | {"model.outputs.1.name": "s"}, "s")]:
        form = form_of(changes)
        assert form.value["model"]["outputs"] == ["sag", name]
        assert form.value["model"]["columns"] == {"P": "Load (kN)", name: "Max. stress (MPa)"}
        assert (name, name) in form["analyses"]["0"]["output"].choices


def test_a_renamed_output_keeps_its_column():
    assert form_of({"model.outputs.0.name": "w"}).value["model"]["columns"]["w"] == "sag"


@pytest.mark.parametrize("name", ["sag", "two words"])
def test_a_bad_name_of_an_output_is_marked_at_its_field(name):
    form = form_of({"model.outputs.1.column": "E", "model.outputs.1.name": name})
    assert [node.name for node in form.walk() if node.faults] == ["model.outputs.1.name"]


def test_a_table_needs_neither_budget_nor_design():
    def keys(changes):
        return {node.step for node in form_of(changes)["analyses"].walk()} & {"budget", "sampling"}

    assert keys({}) == set()
    assert keys({"analyses.0.budget": "30"}) == {"budget"}
    assert keys({"model._source": "formula"}) == {"budget", "sampling"}


@pytest.mark.parametrize("model", [{"outputs": "y"}, {"table": "a", "outputs": [{}]}, {"table": "a", "formula": "y=1"}])
def test_a_model_that_the_form_cannot_hold_is_known(model):
    assert not holds({"model": model})


@pytest.mark.parametrize(
    ("row", "old", "columns", "effects"),
    [
        ("inputs.1", "P", {"new": "Load (kN)"}, {"new": [1, 2]}),
        ("inputs.0", "E", {"new": "E [GPa]", "P": "Load (kN)"}, {"P": [1, 2]}),
    ],
)
def test_a_renamed_input_takes_its_column_and_effects_along(row, old, columns, effects):
    draft = typed({f"{row}._was": old, f"{row}._name": "new"})
    form = bind(draft, HOLDINGS)
    offer_renames(draft, form, HOLDINGS)
    assert form["inputs"][row[-1]].extra["was"] == old

    rename(draft, row, HOLDINGS)

    document = bind(draft, HOLDINGS).value
    assert (document["model"]["columns"], document["analyses"]["fast"]["effects_at"]) == (columns, effects)


@pytest.mark.parametrize("table", ["model.columns", "analyses.fast.effects_at"])
def test_columns_and_effects_merge_by_input(table):
    one, two = ("a", "b") if table == "model.columns" else ([3], [4])
    mine = edited({f"{table}.P": one}, BEAM)
    merged = merge(BEAM, mine, edited({f"{table}.E": two}, BEAM), {})
    assert (merged.document, merged.clashes) == (edited({f"{table}.E": two}, mine), [])
    assert [clash.key for clash in merge(BEAM, mine, edited({f"{table}.P": two}, BEAM), {}).clashes] == [f"{table}.P"]


@pytest.mark.parametrize("change", [{"model.table": "other.csv"}, {"model": {"formula": "sag = P / E"}}])
def test_another_source_clashes_with_any_change_to_the_model(change):
    mine, theirs = edited({"model.columns.E": "Modulus"}, BEAM), edited(change, BEAM)
    assert [clash.key for clash in merge(BEAM, mine, theirs, {}).clashes] == ["model"]
    assert merge(BEAM, mine, theirs, {"model": "theirs"}).document == theirs
    assert merge(BEAM, edited({"title": "Beam"}, BEAM), theirs, {}).document == theirs | {"title": "Beam"}
