import html
import io
import re

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from uqweb.datasets.models import Dataset
from uqweb.datasets.reading import read_version


def url(name, *args):
    return reverse(f"datasets:{name}", args=args)


def text(response):
    return html.unescape(response.text)


def test_an_upload_lands_on_its_page(owner_client, project, coupons):
    file = SimpleUploadedFile("coupons.csv", b"Tensile tests\n" + coupons)
    page = text(owner_client.post(url("upload", project.pk), {"file": file}, follow=True))
    for words in ("12 rows", "Detected: Comma", "1 skipped row", "Tensile tests", "361.5", "Use as input"):
        assert words in page


def test_one_bad_file_does_not_stop_the_others(owner_client, project, coupons):
    files = [SimpleUploadedFile(*file) for file in (("a.csv", coupons), ("b.csv", b""), ("c.csv", coupons))]
    page = text(owner_client.post(url("upload", project.pk), {"file": files}, follow=True))
    assert "b.csv is empty" in page
    assert [dataset.name for dataset in project.datasets.all()] == ["a.csv", "c.csv"]


def test_no_file_is_a_clear_error(owner_client, project):
    response = owner_client.post(url("upload", project.pk))
    assert (response.status_code, "Choose a file" in response.text) == (400, True)


def test_pasted_cells_become_a_dataset_and_the_next_paste_another(owner_client, project):
    name = owner_client.get(url("upload", project.pk)).context["form"]["name"].value()
    owner_client.post(url("upload", project.pk), {"name": name, "cells": "b\th\r\n1,5\t20\r\n2,25\t30\r\n"})
    assert [column["statistics"]["mean"] for column in Dataset.objects.get(name=name).columns] == [1.875, 25]
    assert owner_client.get(url("upload", project.pk)).context["form"]["name"].value() != name


def test_pasted_cells_survive_a_bad_name(owner_client, project):
    response = owner_client.post(url("upload", project.pk), {"name": "..", "cells": "31.5\n33.25"})
    assert "name" in response.context["form"].errors
    assert "31.5\n33.25" in response.text


def test_a_correction_is_applied_shown_and_removed(owner_client, dataset):
    response = owner_client.post(dataset.get_absolute_url(), {"skip_rows": "2, 4 - 5", "missing": "366.0"}, follow=True)
    assert Dataset.objects.get().read == {"skip_rows": [2, 4, 5], "missing": ["366.0"]}
    assert Dataset.objects.get().columns[1]["statistics"]["n"] == 8
    assert response.context["form"]["skip_rows"].value() == "2, 4-5"

    owner_client.post(dataset.get_absolute_url(), {"choice": "{}", "skip_rows": "2"})
    assert Dataset.objects.get().read == {}


@pytest.mark.parametrize("rows", ["two", "0", "5-3", "1-999999999", "1-20000"])
def test_a_bad_correction_stays_in_the_form(owner_client, dataset, rows):
    response = owner_client.post(dataset.get_absolute_url(), {"skip_rows": rows})
    assert (response.status_code, list(response.context["form"].errors)) == (400, ["skip_rows"])
    assert f'value="{rows}"' in response.text


@pytest.mark.parametrize("choice", ["{", "[1]", '{"decimal": "x"}'])
def test_a_bad_choice_changes_nothing(owner_client, dataset, choice):
    assert owner_client.post(dataset.get_absolute_url(), {"choice": choice}).status_code == 400
    assert Dataset.objects.get().read == {}


def test_a_correction_that_breaks_the_reading_can_be_undone(owner_client, dataset):
    page = text(owner_client.post(dataset.get_absolute_url(), {"header_row": 500}, follow=True))
    assert Dataset.objects.get().status != "ready"
    assert "Remove all corrections" in page


def test_the_readers_choices_are_buttons(owner_client, add, ambiguous):
    page = add(ambiguous).get_absolute_url()
    assert "1 column needs a choice" in owner_client.get(page).text
    means = set()
    for choice in re.findall(r'name="choice" value="([^"]+)"', owner_client.get(page).text):
        owner_client.post(page, {"choice": html.unescape(choice)})
        means.add(Dataset.objects.get().columns[1]["statistics"]["mean"])
    assert means == {2.5, 2500}


def test_another_sheet_can_be_chosen(owner_client, add):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for sheet, header in ((book.active, "first"), (book.create_sheet("Cores"), "second")):
        for row in ([header], [1.5], [2.5]):
            sheet.append(row)
    book.save(content)
    page = add(content.getvalue(), "tests.xlsx").get_absolute_url()

    assert "separator" not in owner_client.get(page).context["form"].fields
    owner_client.post(page, {"sheet": "Cores"})
    assert Dataset.objects.get().columns[0]["name"] == "second"


def test_a_wide_table_is_paged_and_searched(owner_client, add):
    rows = [[f"c{i}" for i in range(2000)], *([str(i + row) for i in range(2000)] for row in range(3))]
    page = add("\n".join(map(",".join, rows)).encode()).get_absolute_url()

    assert len(owner_client.get(page).content) < 100_000
    found = owner_client.get(page, {"find": "C1999"}).context
    assert [column["index"] for column in found["columns"]] == [1999]
    assert found["rows"][0] == (2, [("1999", "number")])


def test_the_page_follows_a_reading_to_its_end(sent, owner_client, add, coupons):
    dataset = add(coupons)
    assert "Waiting for a worker" in owner_client.get(dataset.get_absolute_url()).text
    assert "HX-Refresh" not in owner_client.get(url("progress", dataset.pk))
    read_version(dataset.latest.pk)
    assert owner_client.get(url("progress", dataset.pk))["HX-Refresh"] == "true"


def test_users_text_stays_text(owner_client, add):
    dataset = add(b"<b>title\nid,<b>x\n<b>a,1\n<b>b,2\n<b>c,4\n", '<b>"é".html')
    for page in (dataset.get_absolute_url(), url("input", dataset.pk, 1), url("plots", dataset.pk, 1, 1)):
        response = owner_client.get(page)
        assert (response.status_code, "<b>" in response.text) == (200, False)
    for chart in response.context["charts"]:
        assert chart.figure.layout.xaxis.title.text == "&lt;b&gt;x"

    download = owner_client.get(url("download", dataset.pk, 1))
    assert download["Content-Disposition"] == "attachment; filename*=utf-8''%3Cb%3E%22%C3%A9%22.html"
    assert download["Content-Type"] == "application/octet-stream"
    assert download.getvalue() == dataset.latest.content()


@pytest.mark.parametrize(("role", "reads", "writes"), [("viewer", 200, 403), ("outsider", 404, 404), (None, 302, 302)])
def test_roles(request, client, dataset, role, reads, writes):
    if role:
        client.force_login(request.getfixturevalue(role))
    pk = dataset.pk
    changing = [url("detail", pk), url("input", pk, 1)]
    for page in (*changing, url("progress", pk), url("download", pk, 1), url("plots", pk, 1, 1), url("preview", pk, 1)):
        assert client.get(page).status_code == reads
    assert [client.get(url(name, pk)).status_code for name in ("scatter", "skipped")] == [reads, reads]
    for page in (*changing, url("pair", pk), url("upload", dataset.project_id)):
        assert client.post(page).status_code == writes


def test_the_form_keeps_the_choice_that_a_placeholder_is_a_reading(owner_client, add):
    page = add(b"id,x\na,1\nb,2\nc,-9999\nd,3\n").get_absolute_url()
    owner_client.post(page, {"choice": '{"missing": []}'})
    owner_client.post(page, {"skip_rows": "2"})
    assert Dataset.objects.get().read == {"skip_rows": [2], "missing": []}


def test_every_skipped_row_can_be_downloaded_as_text(owner_client, add):
    dataset = add(b"=1+1\nid,x\n" + b"a,1.5\n# checked\n" * 2100)
    response = owner_client.get(reverse("datasets:skipped", args=[dataset.pk]))
    lines = response.getvalue().decode("utf-8-sig").splitlines()
    assert len(lines) - 1 == dataset.latest.profile["skipped_count"] == 2101
    assert lines[1].endswith('"\'=1+1"')
