"""A design of experiments as CSV. The command line imports this at its start, so the engine loads only on use."""

from typing import TYPE_CHECKING, Any

from uqweb.spreadsheets import csv_file

if TYPE_CHECKING:
    from analyses.context import Context

SAMPLINGS = {
    "lhs": "Latin hypercube, optimised to fill the space",
    "sobol": "Sobol’ sequence",
    "halton": "Halton sequence",
    "random": "Random",
}


def design_csv(document: dict[str, Any], count: int, sampling: str, seed: int, context: "Context") -> bytes:
    """A column for each input. The model is not read: its table of runs may be yet to come. Raises `StudyError`."""
    from analyses.errors import invalid
    from analyses.preview import design_points

    if not document.get("inputs"):
        raise invalid("The study has no inputs yet. Add those that the simulator takes.", "inputs")
    study = {key: value for key, value in document.items() if key not in ("model", "analyses")}
    points = design_points(study, count, sampling, seed, context)
    return csv_file(list(points), [values.tolist() for values in points.values()])
