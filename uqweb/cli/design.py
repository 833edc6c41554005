"""`uqweb design`: the points at which to run a simulator, as CSV."""

from pathlib import Path
from typing import IO

import click

from uqweb.cli.run import explained_failures, parsed
from uqweb.surrogates.design import SAMPLINGS, design_coordinates, design_csv


@click.command()
@click.argument("study", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--count", metavar="N", type=click.IntRange(min=2), required=True, help="The number of points.")
@click.option("--sampling", type=click.Choice(list(SAMPLINGS)), default="lhs", show_default=True)
@click.option("--seed", metavar="N", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--coordinates", type=click.File("wb"), help="Write where each column of a field lies to this file.")
def design(study: Path, count: int, sampling: str, seed: int, coordinates: IO[bytes] | None) -> None:
    """Print a design of experiments for a study's inputs, as CSV.

    Exit status: 0 done, 2 the study or a dataset is invalid.
    """
    from analyses.context import Context, tables_in

    with explained_failures(str(study)):
        document = parsed(study.read_bytes(), study.suffix)
        content = design_csv(document, count, sampling, seed, Context(tables=tables_in(study.parent)))
        if coordinates:
            coordinates.write(design_coordinates(document))
    click.echo(content, nl=False)
