"""What every kind of result is summarised as. All of it is plain text, for pages and terminals alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import quote

from frontend.summaries import cells


@dataclass(frozen=True)
class Table:
    """The first cell of a row names it; the others are figures, which export in full if `numbers` wrote them."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    @property
    def labelled_rows(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """Each row's name, and its figures with their headings."""
        return [(name, list(zip(self.header[1:], figures, strict=True))) for name, *figures in self.rows]

    @property
    def grid(self) -> list[list[cells.Cell]]:
        return cells.unrounded(self.header, self.rows)

    @property
    def csv(self) -> str:
        return cells.as_csv(self.grid)

    @property
    def csv_url(self) -> str:
        """A link that holds the file, so that it needs no server."""
        return f"data:text/csv;charset=utf-8,{quote(self.csv)}"


@dataclass(frozen=True)
class Note:
    """One item of "How far to trust this"."""

    title: str
    text: str
    tone: Literal["info", "warning"] = "info"


@dataclass(frozen=True)
class Summary:
    question: str
    answer: str
    tables: list[Table]
    trust: list[Note]
    verdict: str | None = None  # met, missed or undecided
    judgement: str = ""  # the verdict as a sentence
    unknowns: list[Table] = field(default_factory=list)  # where each bound is reached

    @property
    def sentence(self) -> str:
        return f"{self.answer} {self.judgement}".strip()


def listed(items: Sequence[str], last: str = "and") -> str:
    """a, b and c."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def capitalised(words: str) -> str:
    """With a capital first letter, and the others as they are."""
    return words[:1].upper() + words[1:]
