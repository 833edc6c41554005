"""Use as input."""

import html

import pytest
from django.urls import reverse

from uqweb.datasets.inputs import propose_name
from uqweb.projects.services import create_project
from uqweb.studies.models import Study
from uqweb.studies.services import create_study

SETTINGS = {"inference": "confidence_box", "distribution": "lognormal", "confidence": 95}


@pytest.fixture
def submit(owner_client):
    """Sends the form as the page proposes it, but for the changes."""

    def submit(dataset, index=1, **changes):
        page = reverse("datasets:input", args=[dataset.pk, index])
        proposed = {field.name: field.value() for field in owner_client.get(page).context["form"] if field.value()}
        return owner_client.post(page, proposed | changes)

    return submit


@pytest.fixture
def preview(owner_client):
    return lambda dataset, **changes: owner_client.get(
        reverse("datasets:preview", args=[dataset.pk, 1]), SETTINGS | changes
    )


@pytest.fixture
def study(project, owner):
    document = {"title": "Tie", "inputs": {"load": {"kind": "constant", "value": 1}}, "model": {"formula": "g = load"}}
    return create_study(project=project, user=owner, document=document)


def test_the_proposal_makes_a_new_study(submit, dataset):
    response = submit(dataset)
    study = Study.objects.get()
    assert response.url == study.get_absolute_url()
    assert study.latest.document["inputs"] == {
        "Yield_strength": {
            "kind": "data",
            "dataset": "coupons.csv",
            "column": dataset.columns[1]["name"],
            "inference": "confidence_box",
            "distribution": "lognormal",
            "confidence": 0.95,
            "unit": "MPa",
        }
    }


def test_an_input_joins_the_latest_study_with_only_its_own_keys(submit, dataset, study):
    submit(dataset, name="fy", inference="empirical")
    document = study.latest.document
    assert (list(document["inputs"]), document["model"]) == (["load", "fy"], {"formula": "g = load"})
    assert "distribution" not in document["inputs"]["fy"]


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"name": "load"}, "name", "already has an input named load"),
        ({"name": "g"}, "name", "already"),
        ({"name": "2 fy"}, "name", "cannot be a name"),
        ({"confidence": "0.95"}, "confidence", "percentage"),
        ({"distribution": "normal", "loc": "3"}, "loc", "does not take this"),
        ({"header": "Another column"}, "__all__", "has changed"),
    ],
)
def test_a_fault_stays_beside_its_field(submit, dataset, study, changes, field, words):
    response = submit(dataset, unit="N/mm²", **changes)
    assert words in response.context["form"].errors[field][0]
    assert 'value="N/mm²"' in response.text
    assert study.latest.number == 1


def test_readings_that_the_family_cannot_have_are_refused(submit, preview, add):
    dataset = add(b"id,t\na,-1.5\nb,2\nc,3\nd,5\n")
    assert "-1.5" in html.unescape(preview(dataset).text).replace("−", "-")
    assert submit(dataset, distribution="lognormal").status_code == 400

    submit(dataset)
    assert Study.objects.get().latest.document["inputs"]["t"]["distribution"] == "normal"


def test_a_study_of_another_project_is_no_choice(submit, dataset, owner):
    other = create_study(project=create_project(user=owner, name="Other"), user=owner, document={})
    assert "study" in submit(dataset, study=other.pk).context["form"].errors


@pytest.mark.parametrize("content", [b"x,x\n1,10\n2,20\n4,40\n", b"1;10\n2;20\n4;40\n"])
def test_a_column_without_a_header_of_its_own_is_still_the_right_one(preview, add, content):
    table = preview(add(content), inference="moments").context["table"]
    assert next(row.cells[0] for row in table.rows if row.inference == "moments") == "23.33"


@pytest.mark.parametrize("index", [0, 2])
def test_a_column_without_readings_leads_back(owner_client, dataset, index):
    assert owner_client.get(reverse("datasets:input", args=[dataset.pk, index])).url == dataset.get_absolute_url()


def test_the_preview_follows_the_confidence_level(preview, dataset):
    narrow, wide = (preview(dataset, confidence=level) for level in (80, 99))
    (low, high), (lower, higher) = (
        map(float, r.context["table"].rows[0].cells[0].split(" to ")) for r in (narrow, wide)
    )
    assert lower < low < high < higher
    assert "What 99 % confidence does not promise" in wide.text
    assert "no confidence level" in preview(dataset, inference="moments").text


@pytest.mark.parametrize("family", ["normal", "exponential", "beta"])
def test_a_family_gets_a_plot_or_a_reason(preview, dataset, family):
    context = preview(dataset, distribution=family).context
    assert set(context["views"]) == {"whole", "lower", "upper"}
    assert all(row.cells or row.refusal for row in context["table"].rows)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("MOR", "MOR"),
        ("σ_y [N/mm²]", "σ_y"),
        ("Concrete compressive strength(MPa, megapascals)", "Concrete_compressive"),
        ("28-day strength", "x_28_day_strength"),
        ("or", "x_or"),
        ("pi", "x_pi"),
        ("%", "x_3"),
    ],
)
def test_proposed_names_can_stand_in_a_formula(header, name):
    assert propose_name({"name": header, "index": 3}) == name
