"""Fields in a ledger. A run holds their values and a checksum of their points; the studies hold the points."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import analyses.study
from analyses.assembly import simulator_fields
from analyses.ledger import MARK, Point, marks, unmarked
from analyses.numerics.mesh import Mesh
from analyses.schema import validate
from uqweb.runs.models import Run
from uqweb.simulators.models import Simulator
from uqweb.studies.models import StudyVersion


@dataclass(frozen=True, slots=True)
class Fields:
    """Those among the inputs and the outputs of one study."""

    meshes: dict[str, Mesh]
    marks: dict[str, float]

    @classmethod
    def of(cls, document: Mapping[str, Any] | None) -> "Fields":
        inputs = document.get("inputs", {}) if document else {}
        if not document or all(given["kind"] != "random_field" for given in inputs.values()):
            return cls({}, {})
        meshes = simulator_fields(validate(analyses.study.Study, document))
        return cls(meshes, marks({name: mesh for name, mesh in meshes.items() if name in inputs}))

    @property
    def sizes(self) -> dict[str, int]:
        return {name: mesh.size for name, mesh in self.meshes.items()}

    def fit(self, inputs: Point) -> bool:
        """Whether a run has these very fields."""
        return marks_in(inputs) == self.marks

    def misshapen(self, outputs: Point, wanted: Iterable[str]) -> list[str]:
        """The outputs that are not a list of the right length for a field, and one number otherwise."""
        found = {name: len(value) if isinstance(value, list) else None for name, value in outputs.items()}
        return [name for name in wanted if name in found and found[name] != self.sizes.get(name)]


def marks_in(inputs: Point) -> Point:
    return {name: value for name, value in inputs.items() if name.endswith(MARK)}


def fields_at(simulator: Simulator, inputs: Point, wanted: Iterable[str]) -> Fields:
    """Of the study that asked for this point, which may be another one, or an earlier version."""
    found, left = Fields({}, {}), set(wanted)
    for document in _documents(simulator) if marks_in(inputs) else ():
        outputs = left.intersection(document.get("model", {}).get("outputs", ()))
        if outputs and (fields := Fields.of(document)).fit(inputs):
            own = {name: mesh for name, mesh in fields.meshes.items() if name in inputs or name in outputs}
            found, left = Fields(own | found.meshes, fields.marks), left - outputs
        if not left:
            break
    return found


def _documents(simulator: Simulator) -> Iterator[dict[str, Any]]:
    runs = Run.objects.filter(use__simulator=simulator).order_by("-created")
    versions = StudyVersion.objects.filter(study__simulators=simulator)
    return chain.from_iterable(some.values_list("document", flat=True).iterator(20) for some in (runs, versions))


def brief(values: Point) -> dict[str, float]:
    """For a page: a field by its least, mean and largest value."""
    shown: dict[str, float] = {}
    for name, value in unmarked(values).items():
        if isinstance(value, list):
            shown.update(zip(brief_names(name), (min(value), sum(value) / len(value), max(value)), strict=True))
        else:
            shown[name] = value
    return shown


def brief_names(field: str) -> list[str]:
    return [f"field_{what}({field})" for what in ("min", "mean", "max")]
