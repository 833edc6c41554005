import tomllib
from html import unescape
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analyses import load_study, run
from tests.studies import ROD
from uqweb.datasets.services import add_dataset
from uqweb.runs.services import start_run
from uqweb.studies.services import create_study, save_study

SAMPLES = sorted(Path(__file__).parent.glob("every_key*.toml"))


@pytest.fixture
def study(project, owner):
    return create_study(project=project, user=owner, document=ROD)


@pytest.fixture
def submit(owner_client, fields_of, study):
    """Presses a button on a page, by default the study's as it opens, after changing some fields."""

    def press(action, changes=None, page=None):
        fields = fields_of(page or owner_client.get(study.get_absolute_url()))
        return owner_client.post(study.get_absolute_url(), fields | (changes or {}) | {"_action": action})

    return press


def beside(response, name):
    """The messages beside a control."""
    return unescape(response.text.partition(f'id="{name}:faults" class="faults">')[2].partition("</div>")[0])


def test_the_page_shows_plots_and_central_values(owner_client, study):
    page = owner_client.get(study.get_absolute_url()).text
    assert page.count('<path class="band"') == 2
    assert '<td class="num">125</td>' in page
    assert "data-unsaved" not in page


def test_a_new_study_exists_from_its_first_save(owner_client, project, fields_of):
    url = reverse("studies:new", args=[project.pk])
    fields = fields_of(owner_client.get(url))
    fields = fields_of(owner_client.post(url, fields | {"_action": "add:inputs:constant"}))
    assert not project.studies.exists()

    response = owner_client.post(url, fields | {"_action": "save", "inputs.0.value": "28"})

    study = project.studies.get()
    assert response.url == study.get_absolute_url()
    assert study.latest.document == {"format": 1, "inputs": {"x": {"kind": "constant", "value": 28}}}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_every_key_survives_the_pages(submit, study, sample):
    page = submit("import", {"_file": SimpleUploadedFile("all.toml", sample.read_bytes())})
    for action in ("tab:text", "tab:form", "save"):
        page = submit(action, page=page)
        assert page.status_code == 200
    assert study.latest.document == load_study(tomllib.loads(sample.read_text("utf-8"))).document()


def test_saving_what_was_opened_adds_no_version(submit, study):
    submit("save")
    submit("save", page=submit("tab:text"))
    assert study.latest.number == 1


def test_saved_text_counts_as_saved_however_it_is_laid_out(submit, study):
    page = submit("save", {"_text": "# a comment\ninputs.E = {value = 210_000_000_000, kind = 'constant'}"})
    assert "data-unsaved" not in page.text
    assert 'value="2.1e11"' in submit("").text


@pytest.mark.parametrize(
    ("name", "typed", "message"),
    [
        ("inputs.0.mean", "1,5", "decimal point, as in 1.5"),
        ("inputs.0.mean", "", "Fill this in"),
        ("inputs.0.mean", "1 to 2", "single numbers"),
        ("inputs.0.std", "-1", "above 0"),
        ("inputs.1.bounds", "9 to 1", "above the upper end"),
        ("inputs.1.bounds", "1e999 to 1", "too large"),
        ("inputs.1._name", "strength", "used twice"),
        ("inputs.1._name", "2 x", "name"),
        ("model.formula", "g = strength -* 2", "Line 1, column 15"),
        ("analyses.0.failure", "gg <= 0", "Line 1, column 1"),
        ("analyses.0.seed", "0.5", "integer"),
        ("analyses.0.options.samples", "3", "16"),
        ("title", "x" * 300, "200"),
    ],
)
def test_a_fault_shows_beside_its_field_with_what_was_typed(submit, study, fields_of, name, typed, message):
    response = submit("save", {name: typed})

    assert response.status_code == 400
    assert message in beside(response, name)
    assert f'data-target="{name}"' in response.text
    assert fields_of(response)[name] == typed
    assert study.latest.number == 1


@pytest.mark.parametrize("typed", ["\0", '"\\ud800"', '""', "<script>", "[[[", "1e308", "-1e308 to 1e308", "∞"])
def test_odd_text_in_every_field_gets_a_page(submit, owner_client, study, fields_of, typed):
    page = owner_client.get(study.get_absolute_url())
    names = [name for name in fields_of(page) if name != "csrfmiddlewaretoken"]
    for changed in (names, ["inputs.0.mean", "inputs.1.bounds"], ["inputs.0.unit", "title", "analyses.0._name"]):
        response = submit("run:analyses.0", dict.fromkeys(changed, typed), page)
        assert response.status_code in (302, 400)
        assert "<script>" not in response.text


def test_trying_another_kind_loses_nothing(submit, study):
    page = submit("", {"inputs.0.kind": "constant"})
    page = submit("", {"inputs.0.kind": "parametric_pbox"}, page)
    submit("save", page=page)
    assert study.latest.document["inputs"]["strength"] == ROD["inputs"]["strength"] | {"kind": "parametric_pbox"}


def test_a_removed_input_leaves_nothing_to_the_next(submit, fields_of):
    page = submit("add:inputs:interval", page=submit("remove:inputs.1"))
    assert fields_of(page)["inputs.1.bounds"] == ""


@pytest.mark.parametrize("action", ["save", "tab:form"])
@pytest.mark.parametrize(
    ("text", "message"),
    [('title = "a"\n[inputs', "Line 2"), ("\ntitel = 1", 'Line 2, column 1: titel: "titel" is not a key'),
     ("inputs = 2020-01-01", "table"), ("title = " + "[" * 3000, "nested")],
)  # fmt: skip
def test_text_that_the_form_cannot_show_stays_text(submit, fields_of, action, text, message):
    response = submit(action, {"_text": text})
    assert response.status_code == 400
    assert message in beside(response, "_text")
    assert fields_of(response)["_text"] == text.replace("\n", "\r\n")


def test_a_half_filled_form_goes_to_text_and_back(submit, fields_of):
    page = submit("tab:text", {"inputs.0.mean": "1,5", "inputs.1.bounds": ""})
    fields = fields_of(submit("tab:form", page=page))
    assert (fields["inputs.0.mean"], fields["inputs.1.bounds"]) == ("1,5", "")


@pytest.mark.parametrize(("name", "content"), [("a.toml", b"\x89PNG\xff"), ("a.toml", b""), ("a.json", b"[1]")])
def test_a_file_that_is_no_study_leaves_the_form_alone(submit, fields_of, name, content):
    response = submit("import", {"title": "Mine", "_file": SimpleUploadedFile(name, content)})
    assert "Nothing was imported" in response.text
    assert fields_of(response)["title"] == "Mine"


def test_a_clash_is_never_settled_unasked(submit, owner_client, study, editor, fields_of):
    opened = owner_client.get(study.get_absolute_url())
    save_study(study=study, user=editor, document=ROD | {"title": "Theirs", "description": "Checked"})

    refused = submit("save", {"title": "Mine"}, opened)
    assert (refused.status_code, study.latest.document["title"]) == (409, "Theirs")
    assert "editor saved version 2" in refused.text
    assert "Title: was Tie rod, now Theirs" in refused.text
    assert submit("run:analyses.0", {"_choice:title": ""}, refused).status_code == 409

    typed_on = submit("", {"_choice:title": "mine"}, refused)
    assert 'value="mine" checked' in typed_on.text
    submit("save", {"_choice:title": "mine"}, typed_on)
    assert study.latest.document == {"format": 1, **ROD, "title": "Mine", "description": "Checked"}


def test_a_merged_study_is_shown_before_it_is_run(submit, owner_client, study, editor, fields_of):
    opened = owner_client.get(study.get_absolute_url())
    save_study(study=study, user=editor, document=ROD | {"model": {"formula": "g = strength - 2 * stress"}})

    merged = submit("run:analyses.0", {"inputs.0.mean": "360"}, opened)

    assert "Saved and merged, but not started" in merged.text
    assert (fields_of(merged)["model.formula"], study.runs.count()) == ("g = strength - 2 * stress", 0)
    assert submit("run:analyses.0", page=merged).url == study.runs.get(version__number=3).get_absolute_url()


def test_edits_that_do_not_fit_together_are_both_kept_in_the_editor(submit, owner_client, study, editor, fields_of):
    opened = owner_client.get(study.get_absolute_url())
    without = {"inputs": {"strength": ROD["inputs"]["strength"]}, "model": {"formula": "g = strength - 200"}}
    save_study(study=study, user=editor, document=ROD | without)

    refused = submit("save", {"analyses.0.failure": "g <= stress"}, opened)

    assert (refused.status_code, study.latest.number) == (409, 2)
    assert "stress" in beside(refused, "analyses.0.failure")
    assert fields_of(refused)["analyses.0.failure"] == "g <= stress"
    submit("save", {"analyses.0.failure": "g <= 1"}, refused)
    assert (study.latest.number, study.latest.document["model"]) == (3, without["model"])


def test_run_saves_and_starts_that_question(submit, study):
    response = submit("run:analyses.0", {"analyses.0._name": "collapse", "analyses.0.seed": "7"})
    started = study.runs.get()
    assert response.url == started.get_absolute_url()
    assert (started.analysis, started.seed, started.version.number) == ("collapse", 7, 2)


def test_a_fault_in_the_data_allows_saving_but_not_running(submit, study, project, owner):
    add_dataset(project=project, user=owner, name="t.csv", content=b"f\n1\n-2\n3\n4\n")
    changes = {"kind": "data", "dataset": "t.csv", "column": "f", "distribution": "lognormal"}
    response = submit("run:analyses.0", {f"inputs.0.{key}": text for key, text in changes.items()})

    assert "Saved, but not started" in response.text
    assert 'data-target="inputs.0' in response.text
    assert (study.latest.number, study.runs.count()) == (2, 0)


def test_a_result_says_when_the_study_has_changed_since(submit, study, owner):
    started = start_run(study=study, analysis="safety", user=owner)
    study.runs.update(status="done", result=run(ROD)["analyses"]["safety"])

    page = submit("").text
    assert started.get_absolute_url() in page
    assert "failure probability" in page
    assert "Study differs" not in page
    assert "Study differs" in submit("", {"inputs.0.mean": "300"}).text


def test_an_earlier_version_can_be_downloaded_and_restored(submit, owner_client, study):
    submit("save", {"title": "Second"})
    assert "Version 2" in owner_client.get(reverse("studies:versions", args=[study.pk])).text
    file = owner_client.get(reverse("studies:download", args=[study.pk]), {"version": 1})
    assert tomllib.loads(file.text) == {"format": 1} | ROD
    assert file["Content-Disposition"] == 'attachment; filename="tie-rod-v1.toml"'

    submit("save", page=owner_client.get(study.get_absolute_url(), {"version": 1}))
    assert (study.latest.number, study.latest.document["title"]) == (3, "Tie rod")
    assert owner_client.get(study.get_absolute_url(), {"version": "²"}).status_code == 404


def test_a_viewer_reads_and_changes_nothing(client_for, viewer, study, project):
    client = client_for(viewer)
    page = client.get(study.get_absolute_url()).text
    assert '<fieldset id="tab-form-fields" disabled>' in page
    assert 'name="_action"' not in page
    assert "[inputs.stress]" in client.get(study.get_absolute_url(), {"tab": "text"}).text
    assert client.post(study.get_absolute_url(), {"_action": "save", "_version": 1}).status_code == 403
    assert client.get(reverse("studies:new", args=[project.pk])).status_code == 403


@pytest.mark.parametrize("name", ["new", "edit", "versions", "difference", "download"])
def test_outsiders_learn_nothing(client, client_for, outsider, study, name):
    url = reverse(f"studies:{name}", args=[study.project.pk if name == "new" else study.pk])
    assert client.get(url).url.startswith(reverse("account_login"))
    assert client_for(outsider).get(url).status_code == 404
    assert client_for(outsider).post(url, {"_action": "save"}).status_code in (404, 405)


def test_a_new_name_is_carried_through_the_study_when_asked(submit, study, owner):
    def document(load, spread):
        return {
            "inputs": {
                load: {"kind": "random", "distribution": "normal", "mean": 200, "std": spread, "unit": "e"},
                spread: {"kind": "interval", "bounds": [20, 30], "description": "max"},
                "e2": {"kind": "random", "distribution": "normal", "mean": 350, "std": 30},
            },
            "dependence": [{"inputs": [load, "e2"], "kendall": 0.3}],
            "model": {"formula": f"g = max(e2, 1.e2) - {load} - {spread}"},
            "analyses": {
                "safety": {"kind": "reliability", "failure": f"g <= 0 or {load}>1e3"},
                "look": {"kind": "describe", "input": load},
            },
        }

    save_study(study=study, user=owner, document=document("e", "s"))
    emptied = submit("", {"inputs.0._name": ""})
    typed = submit("", {"inputs.0._name": "load", "inputs.1._name": "spread"}, emptied)
    assert "Change e to load everywhere" in typed.text
    assert "1.e2) - e - s" in typed.text

    renamed = submit("rename:inputs.1", page=submit("rename:inputs.0", page=typed))
    assert "everywhere" not in renamed.text
    submit("save", page=renamed)
    assert study.latest.document == load_study(document("load", "spread")).document()


def test_no_renaming_is_offered_onto_a_name_that_is_taken(submit):
    for taken in ("g", "strength"):
        assert "everywhere" not in submit("", {"inputs.1._name": taken}).text


def test_a_fault_is_placed_under_the_heading_that_the_page_shows(submit):
    assert "Questions › safety › Target β" in submit("save", {"analyses.0.target_beta": "high"}).text


def test_the_line_of_a_constant_shows_its_unit_and_description(submit):
    typed = {"inputs.1.kind": "constant", "inputs.1.value": "26", "inputs.1.unit": "mm", "inputs.1.description": "Rod"}
    line = submit("", typed).text.partition('id="inputs.1"')[2].partition("</summary>")[0]
    assert ">mm<" in line
    assert ">Rod<" in line
