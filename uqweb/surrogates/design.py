"""A design of experiments as CSV. The command line imports this at its start, so the engine loads only on use."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from uqweb.spreadsheets import csv_file

if TYPE_CHECKING:
    from analyses.context import Context
    from analyses.numerics.mesh import Mesh

SAMPLINGS = {
    "lhs": "Latin hypercube, optimised to fill the space",
    "sobol": "Sobol’ sequence",
    "halton": "Halton sequence",
    "random": "Random",
}


def design_csv(document: dict[str, Any], count: int, sampling: str, seed: int, context: "Context") -> bytes:
    """A column for each input, or for each point of a field. Raises `StudyError`.

    The model is not read: its table of runs may be yet to come.
    """
    from analyses.errors import invalid
    from analyses.preview import design_points
    from analyses.tables.fields import headings

    if not document.get("inputs"):
        raise invalid("The study has no inputs yet. Add those that the simulator takes.", "inputs")
    study = {key: value for key, value in document.items() if key not in ("model", "analyses")}
    points = design_points(study, count, sampling, seed, context)
    header = [one for name, x in points.items() for one in (headings(name, x.shape[1]) if x.ndim > 1 else [name])]
    return csv_file(header, [column for x in points.values() for column in x.reshape(count, -1).T.tolist()])


def design_coordinates(document: dict[str, Any]) -> bytes:
    """Those of the study's fields. Raises `StudyError`."""
    from analyses.assembly import simulator_fields
    from analyses.schema import validate
    from analyses.study import Study

    return coordinates_csv(simulator_fields(validate(Study, {"inputs": document.get("inputs", {})})))


def coordinates_csv(meshes: Mapping[str, "Mesh"]) -> bytes:
    """Where each column of a field lies."""
    from analyses.tables.fields import headings

    header = ["column", "x", "y"][: 1 + max((mesh.dimension for mesh in meshes.values()), default=1)]
    rows = [
        [heading, *place, ""]
        for name, mesh in meshes.items()
        for heading, place in zip(headings(name, mesh.size), mesh.coordinates.tolist(), strict=True)
    ]
    return csv_file(header, [[row[at] for row in rows] for at in range(len(header))])
