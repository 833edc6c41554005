import hashlib

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from analyses.errors import StudyError
from analyses.tables import ReadOptions, TableError
from uqweb.datasets import services
from uqweb.datasets.models import Dataset
from uqweb.datasets.services import add_dataset, dropped_options, pin_datasets, project_tables, set_read_options
from uqweb.projects.services import create_project


def study_of(name="coupons.csv", **keys):
    return {"inputs": {"x": {"kind": "data", "dataset": name, "column": 1, "inference": "empirical", **keys}}}


def readings(project, document):
    entry = document["inputs"]["x"]
    read = ReadOptions(**entry["read"]) if "read" in entry else None
    return project_tables(project)(entry["dataset"], read, entry.get("checksum")).column(1).readings()[0].tolist()


def test_a_small_file_is_kept_and_read_at_once(dataset, coupons):
    assert (dataset.status, dataset.latest.row_count) == ("ready", 12)
    assert [column["kind"] for column in dataset.columns] == ["text", "number"]
    assert dataset.latest.content() == coupons
    assert dataset.latest.checksum == hashlib.sha256(coupons).hexdigest()
    assert dataset.latest.profile["format"] == 1
    assert dataset.project.activities.filter(verb="uploaded", subject="coupons.csv").exists()


def test_a_pinned_study_outlives_a_new_version(add, project):
    first = add(b"id,x\na,1\nb,2\n")
    pinned, versions = pin_datasets(project, study_of())
    second = add(b"id,x\na,3\nb,4\n")

    assert (second.pk, second.latest.number, versions) == (first.pk, 2, [first.latest])
    assert readings(project, pinned) == [1, 2]
    assert readings(project, study_of()) == [3, 4]


def test_a_pinned_study_outlives_a_correction(add, project, owner):
    dataset = add(b"id,x\na,1\nb,2\nc,99\n")
    pinned, _ = pin_datasets(project, study_of())
    set_read_options(dataset=dataset, user=owner, read={"skip_rows": [4]})

    assert readings(project, pinned) == [1, 2, 99]
    assert pin_datasets(project, pinned)[0] == pinned
    assert readings(project, study_of()) == [1, 2]


def test_a_studys_options_lie_over_the_datasets(add, project, owner):
    dataset = add(b"id;x\na;1,250\nb;2,500\nc;3,750\n")
    set_read_options(dataset=dataset, user=owner, read={"decimal": ",", "skip_rows": [2]})
    study = study_of(read={"skip_rows": [4]})

    assert readings(project, study) == readings(project, pin_datasets(project, study)[0]) == [1.25, 2.5]


def test_pinning_leaves_the_document_alone(dataset, project):
    document = study_of()
    pin_datasets(project, document)
    assert document == study_of()


def test_row_numbers_are_not_carried_to_another_file(add, owner, coupons):
    read = {"skip_rows": [3], "missing": ["-999"]}
    set_read_options(dataset=add(coupons), user=owner, read=read)
    assert add(coupons).read == read

    changed = add(coupons + b"C13,-999\n")
    assert changed.read == {"missing": ["-999"]}
    assert dropped_options(changed) == ["skip_rows"]


@pytest.mark.parametrize(
    ("document", "words"),
    [(study_of("coupon.csv"), 'Did you mean "coupons.csv"'), (study_of(checksum="0" * 64), "No version of")],
)
def test_pinning_names_the_key_at_fault(dataset, project, document, words):
    with pytest.raises(StudyError, match=words) as caught:
        pin_datasets(project, document)
    assert caught.value.faults[0].key == "inputs.x.dataset"


def test_an_unreadable_file_cannot_be_pinned(add, project):
    assert add(b"\x89PNG\r\n\x1a\n" + bytes(range(256))).status == "failed"
    with pytest.raises(StudyError, match="dataset's page"):
        pin_datasets(project, study_of())


def test_tables_come_only_from_their_own_project(dataset, owner):
    other = project_tables(create_project(user=owner, name="Other"))
    with pytest.raises(TableError, match="no dataset named"):
        other("coupons.csv", None, dataset.latest.checksum)


@pytest.mark.parametrize(
    ("given", "kept"),
    [("../../a.csv", "a.csv"), ("C:\\tests\\a.csv", "a.csv"), (" a\r\n\0.csv", "a.csv"), ("e\u0301.csv", "é.csv")],
)
def test_a_name_is_only_a_name(add, coupons, given, kept):
    dataset = add(coupons, given)
    assert dataset.name == kept
    assert dataset.latest.file.name == f"datasets/{dataset.latest.pk}"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"1\n" * 51, "larger than"),
        ("..", b"1", "no name"),
        ("a" * 256, b"1", "255"),
    ],
)
def test_refusals_store_nothing(add, monkeypatch, settings, name, content, words):
    monkeypatch.setattr(services, "MAX_BYTES", 100)
    with pytest.raises(ValidationError, match=words):
        add(content, name)
    assert not Dataset.objects.exists()
    assert not list(settings.MEDIA_ROOT.glob("*/*"))


def test_a_failure_halfway_leaves_no_file(add, coupons, monkeypatch, settings):
    def fail(**keys):
        raise OSError("No space left on device")

    monkeypatch.setattr(services, "record", fail)
    with pytest.raises(OSError, match="No space"):
        add(coupons)
    assert not Dataset.objects.exists()
    assert not list(settings.MEDIA_ROOT.glob("*/*"))


def test_a_viewer_changes_nothing(dataset, viewer, coupons):
    with pytest.raises(PermissionDenied):
        add_dataset(project=dataset.project, user=viewer, name="b.csv", content=coupons)
    with pytest.raises(PermissionDenied):
        set_read_options(dataset=dataset, user=viewer, read={"header_row": 0})


@pytest.mark.parametrize("content", [b"id;x\na;1,250\nb;2,500\nc;3,750\n", b"id,x\na,1\nb,2\nc,-9999\n"])
def test_pinning_settles_no_doubt(add, project, content):
    add(content)
    with pytest.raises(TableError, match="row"):
        readings(project, pin_datasets(project, study_of())[0])
