"""Finished runs as files to download. The caller has checked who may have them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django.http import Http404, HttpResponse

from analyses import read_result
from frontend.report import Cover, Provenance, render_results
from frontend.summaries import Table, builtin, summarise
from frontend.summaries.record import run_facts, study_record
from uqweb.downloads import attachment
from uqweb.exports import packing
from uqweb.exports.packing import Exported
from uqweb.exports.workbook import workbook
from uqweb.runs.models import Run, Status
from uqweb.simulators.services import entries_of

View = Callable[[Run], tuple[dict[str, Any], dict[str, Any]]]

MEDIA_TYPES = {
    "json": "application/json; charset=utf-8",
    "toml": "application/toml; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html; charset=utf-8",
    "bundle": "application/zip",
}


def export(
    kind: str,
    runs: list[Run],
    *,
    view: View | None = None,
    table: int | str = 0,
    with_data: bool = False,
    cover: Cover | None = None,
) -> HttpResponse:
    """The runs as one file of a kind in `MEDIA_TYPES`. Raises `Http404` for what does not exist.

    `toml` is the first run's study, and `csv` one of its tables, counted from 0 down the page. `view` gives the result
    and the study to export in place of a run's own; a bundle then holds no dataset or surrogate, unless `with_data`.
    `cover` is a report's title and notes, which open its `html` and `xlsx`.
    """
    if kind not in MEDIA_TYPES or not runs or (kind != "toml" and any(run.status != Status.DONE for run in runs)):
        raise Http404
    items = [_exported(run, view) for run in runs]
    title = items[0].document.get("title") or "Untitled study"
    name = f"{title} {runs[0].analysis}" if len(runs) == 1 and kind != "toml" else title
    if cover and len(runs) > 1:
        name = title = cover.title
    suffix = ""
    content: str | bytes
    match kind:
        case "json":
            content = packing.results_json(items)
        case "toml":
            content = packing.study_toml(items[0])
        case "csv":
            tables = {str(index): found for index, found in enumerate(_tables(items[0]))}
            if str(table) not in tables:
                raise Http404
            content, suffix = tables[str(table)].csv, f"-table-{table}"
        case "xlsx":
            content = workbook([*([("Report", _cover_table(cover))] if cover else []), *_sheets(items)])
        case "html":
            content = render_results([(item.result, item.document, item.provenance) for item in items], cover)
        case _:
            data = [run.files() if with_data or not view else [] for run in runs]
            if with_data or not view:
                items = [replace(item, runs=entries_of(run)) for item, run in zip(items, runs, strict=True)]
            content, suffix = packing.bundle(title, list(zip(items, data, strict=True))), "-bundle"
    response = attachment("", title=name, extension="zip" if kind == "bundle" else kind, suffix=suffix)
    response.content, response["Content-Type"] = content, MEDIA_TYPES[kind]
    return response


def _exported(run: Run, view: View | None) -> Exported:
    result, document = view(run) if view else (run.result, run.document)
    author = run.started_by.get_username() if run.started_by else ""
    provenance = Provenance(analysis=run.analysis, author=author, when=run.finished, study_version=run.version.number)
    return Exported(result, document, provenance)


def _tables(item: Exported) -> list[Table]:
    result = read_result(item.result)
    summary = summarise(result)
    return [
        *summary.tables,
        *summary.unknowns,
        study_record(item.document, [result]).table,
        *builtin.tables(item.document),
    ]


def _cover_table(cover: Cover) -> Table:
    rows = [["Title", cover.title], ["Notes", cover.notes], *map(list, cover.result_notes)]
    return Table("Notes", ["Item", "Text"], rows)


def _sheets(items: list[Exported]) -> list[tuple[str, Table]]:
    sheets = []
    for number, item in enumerate(items, 1):
        prefix, tables = f"{number}." if len(items) > 1 else "", _tables(item)
        sheets += [(f"{prefix}{index}", table) for index, table in enumerate([_about(item, tables), *tables])]
    return sheets


def _about(item: Exported, tables: list[Table]) -> Table:
    """The answer and its doubts, which must travel with the numbers, and the full title of every sheet."""
    result = read_result(item.result)
    summary = summarise(result)
    rows = [
        ["Study", item.document.get("title", "")],
        ["Answer", summary.sentence],
        *([note.title, note.text] for note in summary.trust),
        *map(list, run_facts(result, item.document, item.provenance)),
        *([f"Sheet {index}", table.title] for index, table in enumerate(tables, 1)),
    ]
    return Table("About", ["Item", "Text"], rows)
