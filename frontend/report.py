"""The body of a result, for a page of the application or as a file that stands alone."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from django.template import Context, Engine
from plotly.offline import get_plotlyjs

import analyses
from analyses.results import Result
from frontend.figures import Chart, figures_for
from frontend.summaries import Summary, summarise
from frontend.summaries.record import Provenance, run_facts, study_record

__all__ = ["Cover", "Provenance", "render_report", "render_results", "result_context"]

_FOLDER = Path(__file__).parent
_STATIC = _FOLDER / "static"
_VERDICTS = {"met": "Target met", "missed": "Target missed", "undecided": "Not decided"}


@dataclass(frozen=True)
class Body:
    """One result, as the templates of results/ show it. They are given text alone, so they need no settings."""

    name: str
    summary: Summary
    charts: list[Chart]
    facts: list[tuple[str, str]]
    when: datetime | None

    @property
    def answer(self) -> list[str]:
        """The sentence in pieces. Every second one is a bracket with β, which stays on one line."""
        return re.split(r"(\(β [^()]{1,24}\))", self.summary.answer)

    @property
    def verdict(self) -> str:
        return _VERDICTS.get(self.summary.verdict or "", "")

    @property
    def doubts(self) -> int:
        return sum(note.tone == "warning" for note in self.summary.trust)

    @property
    def time(self) -> str:
        return f"{self.when.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if self.when else ""


@dataclass(frozen=True, slots=True)
class Cover:
    """What the author of a report wrote: its title, its notes, and those on single results under their names."""

    title: str
    notes: str
    result_notes: list[tuple[str, str]]


def result_context(result: dict[str, Any], document: dict[str, Any], provenance: Provenance) -> dict[str, Any]:
    """The context of results/result.html, for one analysis as `analyses.run` gave it and the study that was run."""
    read = analyses.read_result(result)
    return {
        "body": _body(read, document, provenance),
        "record": study_record(document, [read]),
        "description": document.get("description", ""),
    }


def render_report(results: dict[str, dict[str, Any]], document: dict[str, Any]) -> str:
    """The results, by name, as one HTML file that opens without a server or a network."""
    now = datetime.now(UTC)
    return render_results([(result, document, Provenance(analysis=name, when=now)) for name, result in results.items()])


def render_results(
    results: Sequence[tuple[dict[str, Any], dict[str, Any], Provenance]], cover: Cover | None = None
) -> str:
    """The same for results that each come with their study. Neighbours of one study share its record."""
    studies = []
    for document, group in groupby(results, key=lambda item: item[1]):
        read = [(analyses.read_result(result), provenance) for result, _, provenance in group]
        studies.append(
            {
                "title": document.get("title") or "Study",
                "description": document.get("description", ""),
                "bodies": [_body(result, document, provenance) for result, provenance in read],
                "record": study_record(document, [result for result, _ in read]),
            }
        )
    styles = "\n".join(_text(f"css/{name}.css") for name in ("uqweb", "result"))
    context = {
        "cover": cover,
        "studies": studies,
        "icon": _data_url("img/favicon.svg", "image/svg+xml"),
        "styles": styles.replace("../fonts/inter.woff2", _data_url("fonts/inter.woff2", "font/woff2")),
        "plotly": get_plotlyjs(),
        "modules": [_text(f"js/{name}.js") for name in ("app", "charts", "result")],
    }
    template = Engine(dirs=[str(_FOLDER / "templates")]).get_template("results/report.html")
    return template.render(Context(context, use_l10n=False, use_tz=False))


def _body(result: Result, document: dict[str, Any], provenance: Provenance) -> Body:
    facts = run_facts(result, document, provenance)
    units = {name: table.get("unit") for name, table in document.get("inputs", {}).items()}
    return Body(provenance.analysis, summarise(result), figures_for(result, units), facts, provenance.when)


def _text(path: str) -> str:
    return (_STATIC / path).read_text(encoding="utf-8")


def _data_url(path: str, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode((_STATIC / path).read_bytes()).decode()}"
