"""Use as input."""

import html

import pytest
from django.urls import reverse

from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES
from frontend.summaries.inputs import family_name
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


def test_the_proposal_makes_a_new_study_with_the_best_fit(submit, preview, dataset):
    best = preview(dataset, distribution="auto").context["families"][0]
    assert best.is_used
    response = submit(dataset)
    study = Study.objects.get()
    assert response.url == study.get_absolute_url()
    assert study.latest.document["inputs"] == {
        "Yield_strength": {
            "kind": "data",
            "dataset": "coupons.csv",
            "column": dataset.columns[1]["name"],
            "inference": "confidence_box",
            "distribution": next(name for name in FAMILIES if family_name(name) == best.title),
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
        ({"inference": "kolmogorov_smirnov", "min": "0"}, "max", "band is open"),
        ({"inference": "fuzzy_measurements"}, "tolerance", "needs a tolerance"),
        ({"filter": '"Specimen"'}, "filter", "must equal"),
        ({"filter": '"Yield strength [MPa]"', "filter_equals": "high"}, "filter_equals", "holds numbers"),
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
    assert Study.objects.get().latest.document["inputs"]["t"]["distribution"] in (
        "normal",
        "logistic",
        "gumbel",
        "gumbel_min",
    )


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


@pytest.mark.parametrize("inference", INFERENCES)
def test_every_inference_is_drawn_and_can_be_added(submit, preview, dataset, inference):
    settings = {"inference": inference, "distribution": "auto", "tolerance": 2, "min": 200, "max": 500}
    context = preview(dataset, **settings).context
    assert [row.inference for row in context["table"].rows if row.cells] == [inference]
    assert context["limits"].points

    submit(dataset, name="fy", **settings)
    assert Study.objects.get().latest.document["inputs"]["fy"]["inference"] == inference


def test_a_setting_that_the_choice_does_not_use_is_named(preview, dataset):
    assert "does not use the tolerance" in preview(dataset, inference="moments", tolerance=1).text


def test_rows_are_filtered_counted_and_censored(submit, preview, add):
    rows = ["300,11,2,broke", "300,14,3,broke", "300,17,1,broke", "300,20,4,RunOut", "250,90,7,broke"]
    dataset = add("\n".join(["stress,life,times,state", *rows]).encode())
    settings = {"filter": '"stress"', "filter_equals": "300", "count_column": '"times"'}
    settings |= {"censored": '"state"', "censored_equals": "RunOut"}
    assert "From 10 readings, 4 of them censored" in preview(dataset, **settings).text

    submit(dataset, **settings)
    added = Study.objects.get().latest.document["inputs"]["life"]
    assert (added["filter"], added["count_column"]) == ([{"column": "stress", "equals": 300}], "times")
    assert added["censored"] == {"column": "state", "equals": "RunOut", "side": "lower"}
    assert preview(dataset, **settings | {"filter_equals": "1"}).context["faults"]


def test_two_populations_are_flagged_as_a_poor_fit(preview, add):
    dataset = add(b"id,x\n" + "".join(f"r{i},{10 + i % 2 * 20 + i / 20}\n" for i in range(30)).encode())
    response = preview(dataset, distribution="auto")
    assert all(row.is_rejected for row in response.context["families"])
    assert "notice warning" in response.text


def test_the_preview_follows_a_new_version(preview, add):
    means = [
        preview(add(content), inference="moments").context["table"].rows[0].cells[0]
        for content in (b"id,x\na,1\nb,2\nc,6\n", b"id,x\na,1\nb,2\nc,9\n")
    ]
    assert list(map(float, means)) == [3, 4]
