"""The fields of inferred, fuzzy and hierarchical inputs."""

import pytest

from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of
from uqweb.studies.editor.vocabulary import Holdings

DATA = {"kind": "data", "values": [1, 2, 4], "inference": "bayesian", "distribution": "normal"}
FLAT = {"distribution": "uniform", "min": 1, "max": 5}
COLUMNS = {"t.csv": [{"index": 0, "name": "cycles"}, {"index": 1, "name": "state"}]}


def edited(document, changes=None):
    form = bind(Draft.from_fields([*draft_of(document).fields(), *(changes or {}).items()]), Holdings(COLUMNS))
    check(form)
    return form


def row_of(table, changes=None):
    return edited({"inputs": {"x": table}}, {f"inputs.0.{k}": v for k, v in (changes or {}).items()})["inputs"]["0"]


def at_fault(row):
    return [node.name.removeprefix("inputs.0.") for node in row.walk() if node.faults]


def test_priors_are_asked_for_by_the_parameters_that_the_families_share():
    row = row_of(DATA | {"distribution": ["gumbel", "weibull"]}, {"_prior": "mean cov"})
    assert [value for value, _ in row["_prior"].choices] == ["nothing", "mean std", "mean cov"]
    assert [node.path[-1] for node in row["prior"].children] == ["mean", "cov"]


@pytest.mark.parametrize(("family", "keys"), [("normal", set()), ("weibull", {"loc"}), ("beta", {"min", "max"})])
def test_a_fit_offers_only_the_fixed_ends_of_its_family(family, keys):
    assert {node.step for node in row_of(DATA | {"distribution": family}).children} & {"loc", "min", "max"} == keys


def test_priors_outlast_a_change_of_inference():
    table = DATA | {"prior": {"mean": FLAT, "std": FLAT}}
    more = {f"prior.mean.1.{key}": str(value) for key, value in FLAT.items()}
    assert row_of(table, more | {"inference": "robust_bayes"}).value["prior"]["mean"] == [FLAT, FLAT]
    assert row_of(table, more).value == table
    assert row_of(table, {"_prior": "nothing"}).value == DATA


def test_a_fault_of_a_prior_stands_beside_its_field():
    row = row_of(DATA | {"prior": {"mean": FLAT, "std": FLAT}}, {"prior.std.0.max": "five"})
    assert at_fault(row) == ["prior.std.0.max"]


@pytest.mark.parametrize(("part", "text"), [("least", "3"), ("greatest", "1.5"), ("peak", "2.5 to 2"), ("peak", "1,5")])
def test_a_fuzzy_number_is_at_fault_in_one_field(part, text):
    assert at_fault(row_of({"kind": "fuzzy", "shape": [1, 2, 3]}, {f"shape.{part}": text})) == [f"shape.{part}"]


def test_every_column_is_chosen_from_the_dataset():
    table = {"kind": "data", "dataset": "t.csv", "column": "cycles", "inference": "empirical"}
    row = row_of(table | {"filter": [{"column": "state", "equals": "ok"}]})
    for node in (row["upper_column"], row["count_column"], row["filter"]["0"]["column"], row["censored"]["column"]):
        assert [value for value, _ in node.choices if value] == ["cycles", "state"]
    assert row_of(table | {"censored": {"column": "state", "equals": "out"}}, {"censored.column": ""}).value == table


def test_a_dependence_takes_a_confidence_level_only_from_readings():
    fitted = {"inputs": ["x", "y"], "kendall": "data", "confidence": 0.9}
    document = {"inputs": {"x": DATA, "y": DATA}, "dependence": [fitted]}
    typed = edited(document, {"dependence.0.kendall": "0.3"})
    assert edited(document).value["dependence"] == [fitted]
    assert typed.value["dependence"] == [{"inputs": ["x", "y"], "kendall": 0.3}]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ({"kind": "constant", "value": 1}, set()),
        ({"kind": "fuzzy", "shape": [1, 2, 3]}, {"levels"}),
        (DATA | {"inference": "fuzzy_confidence"}, {"levels"}),
        (DATA, {"confidence"}),
    ],
)
def test_a_question_offers_levels_only_to_inputs_that_use_them(table, keys):
    row = edited({"inputs": {"x": table}, "analyses": {"q": {"kind": "describe", "input": "x"}}})["analyses"]["0"]
    assert {node.step for node in row.children} & {"levels", "confidence"} == keys
