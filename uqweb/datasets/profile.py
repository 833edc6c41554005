"""What the dataset page shows of a table: computed once per reading, and thinned to what a browser handles."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from analyses.results import Curve, Envelope, Record
from analyses.tables import Column, ReadOptions, Table, TableError

FIRST_ROWS = 8
MOST_SKIPPED = 2000
MOST_STEPS = 200
MOST_BINS = 60
LONGEST_TEXT = 200

Floats = NDArray[np.float64]


class Choice(Record):
    label: str
    read: Annotated[dict[str, Any], Field(description="The overrides to send as `read`.")]


class Problem(Record):
    """Why a file or a column cannot be read."""

    message: str
    option: Annotated[str | None, Field(description="The `read` option that settles it.")] = None
    choices: list[Choice] = []

    @classmethod
    def of(cls, error: TableError) -> Self:
        choices = [Choice(label=label, read=as_document(read)) for label, read in error.choices]
        return cls(message=str(error), option=error.option, choices=choices)


class Statistics(Record):
    """A column's readings. An interval counts as its midpoint and an open one as its finite end."""

    n: int
    missing: int
    intervals: int
    censored: int
    mean: float | None
    std: float | None
    min: float | None
    median: float | None
    max: float | None


class ColumnProfile(Record):
    index: int
    name: str
    unit: str | None
    kind: Annotated[str, Field(description="`number`, `text`, `date` or `empty`.")]
    statistics: Statistics | None = None
    problem: Problem | None = None


class SkippedRow(Record):
    row: int
    reason: str
    text: str


class Profile(Record):
    """What one reading found. After a failure it holds only `problem`."""

    format: Literal[1] = 1
    problem: Problem | None = None
    read: dict[str, Any] = {}
    sheets: list[str] = []
    unit_row: int | None = None
    row_count: int | None = None
    first_rows: list[int] = []
    skipped: list[SkippedRow] = []
    skipped_count: int = 0
    notes: list[str] = []
    columns: list[ColumnProfile] = []


class Plots(Record):
    format: Literal[1] = 1
    edges: list[float]
    counts: list[int]
    cdf: Envelope


def as_document(read: ReadOptions) -> dict[str, Any]:
    return read.model_dump(mode="json", exclude_none=True)


def profile_table(table: Table, columns: list[ColumnProfile]) -> Profile:
    skipped = table.skipped[:MOST_SKIPPED]
    return Profile(
        read=as_document(table.read),
        sheets=table.sheets,
        unit_row=table.unit_row,
        row_count=len(table.rows),
        first_rows=table.rows[:FIRST_ROWS].tolist(),
        skipped=[SkippedRow(row=row.row, reason=row.reason, text=_shortened(row.text)) for row in skipped],
        skipped_count=len(table.skipped),
        notes=table.notes,
        columns=columns,
    )


def first_cells(column: Column) -> list[str]:
    return [_shortened(text) for text in column.texts(0, FIRST_ROWS)]


def profile_column(column: Column) -> tuple[ColumnProfile, Plots | None]:
    found: dict[str, Any] = {"index": column.index, "name": column.name, "unit": column.unit, "kind": column.kind}
    if column.kind != "number":
        return ColumnProfile(**found), None
    try:
        lower, upper = column.readings()
    except TableError as error:
        return ColumnProfile(**found, problem=Problem.of(error)), None
    present = np.isfinite(lower) | np.isfinite(upper)
    if not present.any():
        return ColumnProfile(**found), None
    lower, upper = lower[present], upper[present]
    closed = np.isfinite(lower) & np.isfinite(upper)
    with np.errstate(all="ignore"):
        points = np.sort(np.where(closed, lower / 2 + upper / 2, np.where(np.isfinite(lower), lower, upper)))
        statistics = Statistics(
            n=len(points),
            missing=np.count_nonzero(~present),
            intervals=np.count_nonzero(closed & (lower < upper)),
            censored=np.count_nonzero(~closed),
            mean=_finite(points.mean()),
            std=_finite(points.std(ddof=1)) if len(points) > 1 else None,
            min=points[0],
            median=_finite(np.median(points)),
            max=points[-1],
        )
        edges, counts = _histogram(points)
        low, high = lower.min(initial=points[0], where=closed), upper.max(initial=points[-1], where=closed)
        room = 0 if closed.all() else high / 10 - low / 10  # shows that a limit leaves the band open
        span = (_finite(low - room) or low, _finite(high + room) or high)
    right = _steps(upper, span)
    cdf = Envelope(lower=right, upper=right if np.array_equal(lower, upper) else _steps(lower, span))
    return ColumnProfile(**found, statistics=statistics), Plots(edges=edges, counts=counts, cdf=cdf)


def _histogram(points: Floats) -> tuple[list[float], list[int]]:
    """Bins by the Rice rule, of a round width, so that rounded readings do not fall into them unevenly."""
    low, high = float(points[0]), float(points[-1])
    rough = (high - low) / min(MOST_BINS, math.ceil(2 * len(points) ** (1 / 3)))
    if not max(1e-300, 1e-12 * abs(high)) < rough < 1e300:
        return [low, high], [len(points)]
    decade = 10.0 ** math.floor(math.log10(rough))
    width = decade * min((1, 2, 5, 10), key=lambda step: abs(math.log(step * decade / rough)))
    bins = np.floor(points / width + 1e-9).astype(np.int64)  # 0.3 / 0.1 is a hair below 3
    return (np.arange(bins[0], bins[-1] + 2) * width).tolist(), np.bincount(bins - bins[0]).tolist()


def _steps(ends: Floats, span: tuple[float, float]) -> Curve:
    """The step CDF over `span`. Of many steps it keeps a few, densest in the tails; each point kept is exact."""
    values, counts = np.unique(ends, return_counts=True)
    after = np.cumsum(counts)
    finite = np.flatnonzero(np.isfinite(values))
    if len(finite) > MOST_STEPS:
        tail = np.geomspace(1, len(finite) / 10, MOST_STEPS // 4).astype(int) - 1
        body = np.searchsorted(after[finite], np.linspace(0, after[finite[-1]], MOST_STEPS // 2))
        finite = finite[np.unique([*tail, *body, *(len(finite) - 1 - tail)])]
    x = np.repeat(values[finite], 2)
    p = np.column_stack([(after - counts)[finite], after[finite]]).ravel() / len(ends)
    return Curve(x=[span[0], *x.tolist(), span[1]], p=[np.mean(ends < span[0]), *p.tolist(), np.mean(ends <= span[1])])


def _finite(value: float | np.floating) -> float | None:
    return float(value) if math.isfinite(value) else None


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 1]}…"
