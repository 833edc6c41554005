"""From a column to an input of a study."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from django.db import transaction

import analyses
from analyses.context import Context
from analyses.describe.result import DescribeResult
from analyses.errors import AnalysisError, StudyError, invalid
from analyses.formula import check_name
from analyses.inputs.spec import INFERENCES
from analyses.results import Envelope
from uqweb.accounts.models import User
from uqweb.datasets.models import Dataset
from uqweb.datasets.profile import Plots
from uqweb.datasets.services import project_tables
from uqweb.projects.models import Project
from uqweb.studies.models import Study
from uqweb.studies.services import create_study, save_study

LONGEST_PROPOSAL = 24


@dataclass(frozen=True, slots=True)
class Source:
    """A column of a dataset's latest version."""

    dataset: Dataset
    column: dict[str, Any]

    @property
    def key(self) -> str | int:
        """Its header, which survives a new order of the columns; without one of its own, its number."""
        name = self.column["name"]
        is_unique = sum(column["name"] == name for column in self.dataset.columns) == 1
        return name if is_unique and self.dataset.latest.read_in_force.get("header_row") else self.column["index"]

    @property
    def steps(self) -> Envelope:
        """The empirical CDF of the readings."""
        return Plots.model_validate_json(self.dataset.latest.column_views.get(index=self.column["index"]).plots).cdf

    def spec(self, inference: str, settings: dict[str, Any]) -> dict[str, Any]:
        """The `data` input with those of the settings that this inference reads."""
        own = {key: settings[key] for key in INFERENCES[inference] if key in settings}
        return {"kind": "data", "dataset": self.dataset.name, "column": self.key, "inference": inference, **own}

    def describe(self, inference: str, settings: dict[str, Any]) -> DescribeResult:
        name = propose_name(self.column)
        question = {"kind": "describe", "input": name, "quantiles": [0.05, 0.95]}
        study = {"inputs": {name: self.spec(inference, settings)}, "analyses": {name: question}}
        try:
            results = analyses.run(study, context=Context(tables=project_tables(self.dataset.project)))
        except AnalysisError as error:
            raise invalid(str(error)) from None
        return DescribeResult.model_validate(results["analyses"][name])

    def candidates(self, settings: dict[str, Any]) -> dict[str, DescribeResult | StudyError]:
        """What each inference makes of the readings, or why it refuses them."""
        found: dict[str, DescribeResult | StudyError] = {}
        for inference in INFERENCES:
            try:
                found[inference] = self.describe(inference, settings)
            except StudyError as error:
                found[inference] = error
        return found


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


def propose_family(column: dict[str, Any]) -> str:
    """Strengths, stiffnesses and loads cannot be negative, and a lognormal keeps them so."""
    return "lognormal" if column["statistics"]["min"] > 0 else "normal"


def add_input(*, project: Project, user: User, study: Study | None, title: str, name: str, spec: dict) -> Study:
    """Add the input to the study, or to a new one with this title. An input of that name is never replaced."""
    if study is None:
        return create_study(project=project, user=user, document={"title": title, "inputs": {name: spec}})
    with transaction.atomic():
        document = Study.objects.select_for_update().get(pk=study.pk).latest.document
        inputs = document.get("inputs", {})
        if name in inputs:
            raise invalid(f'"{study}" already has an input named {name}. Choose another name.', "inputs", name)
        return save_study(study=study, user=user, document=document | {"inputs": inputs | {name: spec}})
