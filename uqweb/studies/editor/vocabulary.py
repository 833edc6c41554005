"""The names that a key can choose from: the study's own inputs and outputs, and the project's datasets."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import BaseModel

from analyses.question import Question
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import Choices, label

Columns = Mapping[str, Sequence[Mapping[str, Any]]]
"""Each dataset's columns, with their `index`, `name` and `unit`."""
_USERS = {
    "levels": {"fuzzy", "fuzzy_random", "fuzzy_measurements", "fuzzy_confidence"},
    "confidence": {"hierarchical", "bayesian"},
}


@dataclass(frozen=True, slots=True)
class Vocabulary:
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    datasets: Columns = field(default_factory=dict)
    sorts: frozenset[str] = frozenset()
    """The kinds of the study's inputs; for those from data, their inferences."""
    columns: Choices | None = None
    """Of the dataset that the table around names."""

    @classmethod
    def of(cls, study: Draft, datasets: Columns) -> "Vocabulary":
        """Outputs are found by their look, so that they stay while a formula is half typed."""
        inputs = (row["_name"].text.strip() for row in study["inputs"].parts.values())
        code = f"{study['model']['formula'].text}\n{study['model']['derived'].text}"
        outputs = re.findall(r"^[^\S\n]*+([^\s=#<>!]++)[^\S\n]*+=(?!=)", code, re.MULTILINE)
        names = (list(dict.fromkeys(filter(str.isidentifier, found))) for found in (inputs, outputs))
        rows = study["inputs"].parts.values()
        sorts = frozenset(row["inference" if row["kind"].text == "data" else "kind"].text for row in rows)
        return cls(next(names), next(names), datasets, sorts)

    def within(self, schema: type[BaseModel], table: Draft) -> "Vocabulary":
        return replace(self, columns=self._columns(table)) if "dataset" in schema.model_fields else self

    def idle(self, schema: type[BaseModel]) -> list[str]:
        """The keys of a question that none of the study's inputs has a use for."""
        return [key for key, users in _USERS.items() if issubclass(schema, Question) and not users & self.sorts]

    def choices(self, schema: type[BaseModel], key: str) -> Choices | None:
        """None where the key is free text."""
        match key:
            case "method" if issubclass(schema, Question):
                return [(method, label(method)) for method in schema.METHODS]
            case "input" | "inputs":
                return [(name, name) for name in self.inputs]
            case "output":
                return [(name, name) for name in dict.fromkeys(self.outputs + self.inputs)]
            case "dataset" | "table":
                return [(name, name) for name in self.datasets]
            case "column" | "upper_column" | "count_column":
                return self.columns
        return None

    def _columns(self, table: Draft) -> Choices | None:
        if not table["dataset"].filled:
            return []
        columns = self.datasets.get(table["dataset"].text)
        if not columns or table["read"].filled or table["checksum"].filled:
            return None  # the file that is meant may have other columns than its latest reading
        names = [column["name"] for column in columns]
        return [
            (column["name"], column["name"])
            if names.count(column["name"]) == 1
            else (column["index"], f"{column['name']} (column {column['index'] + 1})")
            for column in columns
        ]
