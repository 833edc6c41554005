"""Progress and results on a terminal. Text from a study is never read as markup or as a control sequence."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

import analyses
from analyses.context import Progress


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """A listener that draws on standard error, if that is a terminal, and leaves nothing behind."""
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[runs]:,} model runs"),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("Reading the study", total=1, runs=0)

    def show(now: Progress) -> None:
        description = printable(f"{now.analysis}: {now.stage}")
        bar.update(task, description=description, completed=now.fraction, runs=now.model_runs)

    with bar:
        yield show


def print_summaries(results: dict[str, Any]) -> None:
    """Each result as on its page: the answer, the numbers, and how far to trust them."""
    from frontend.summaries import summarise

    console = Console()
    for name, result in results.items():
        summary = summarise(analyses.read_result(result))
        console.rule(_text(name, "bold"), align="left", style="dim")
        console.print(_text(summary.sentence, "bold"), soft_wrap=True)
        for table in [*summary.tables, *summary.unknowns]:
            columns = [Column(_text(title), overflow="fold") for title in table.header]
            grid = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for row in table.rows:
                grid.add_row(*map(_text, row))
            console.print("", _text(table.title, "underline"), grid, sep="\n")
            if table.note:
                console.print(_text(table.note, "dim"), soft_wrap=True)
        if summary.trust:
            console.print("", _text("How far to trust this", "underline"), sep="\n")
        for note in summary.trust:
            title = _text(f"{note.title}: ", "bold yellow" if note.tone == "warning" else "bold")
            console.print(Text.assemble(title, _text(note.text)), soft_wrap=True)
        console.print()
