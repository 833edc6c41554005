"""From a column to an input of a study."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from analyses.errors import invalid
from analyses.formula import check_name
from uqweb.accounts.models import User
from uqweb.datasets.models import Dataset
from uqweb.projects.models import Project
from uqweb.studies.models import Study
from uqweb.studies.services import create_study, save_study

LONGEST_PROPOSAL = 24


@dataclass(frozen=True, slots=True)
class Source:
    """A column of a dataset's latest version."""

    dataset: Dataset
    column: dict[str, Any]
    key: str | int


def sources_of(dataset: Dataset) -> list[Source]:
    """A column's key is its header, which survives a new order; without one of its own, its number."""
    names = Counter(column["name"] for column in dataset.columns)
    has_header = dataset.latest.read_in_force.get("header_row")
    return [
        Source(dataset, column, column["name"] if has_header and names[column["name"]] == 1 else column["index"])
        for column in dataset.columns
    ]


def propose_name(column: dict[str, Any]) -> str:
    """A name that a formula can use, from the first words of the header without its unit."""
    header = re.sub(r"[(\[].*?[)\]]", " ", unicodedata.normalize("NFKC", column["name"]))
    first, *words = "".join(c if f"x{c}".isidentifier() and c != "·" else " " for c in header).split() or [""]
    name = first[:LONGEST_PROPOSAL]
    for word in words:
        if len(name) + len(word) >= LONGEST_PROPOSAL:
            break
        name += f"_{word}"
    name = name or str(column["index"])
    try:
        return check_name(name) if name != "pi" else "x_pi"
    except ValueError:
        return f"x_{name}"


def add_inputs(
    *,
    project: Project,
    user: User,
    study: Study | None,
    title: str,
    inputs: dict[str, Any],
    dependence: list[dict[str, Any]] | None = None,
) -> Study:
    """Add the inputs to the study, or to a new one with this title. An input of the same name is never replaced."""

    def extended(document: dict[str, Any]) -> dict[str, Any]:
        present = document.get("inputs", {})
        for name in inputs.keys() & present.keys():
            raise invalid(f'"{study}" already has an input named {name}. Choose another name.', "inputs", name)
        groups = {"dependence": [*document.get("dependence", []), *dependence]} if dependence else {}
        return document | {"inputs": present | inputs} | groups

    if study is None:
        return create_study(project=project, user=user, document=extended({"title": title}))
    with transaction.atomic():
        document = Study.objects.select_for_update().get(pk=study.pk).latest.document
        return save_study(study=study, user=user, document=extended(document))
