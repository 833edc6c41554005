"""The rows of a table as the runs of a curve, with no surrogate."""

import numpy as np

from analyses.dynamics.uploaded import history_columns
from analyses.emulation.runs import table_columns
from analyses.errors import invalid
from analyses.formula import Node
from analyses.fragility.population import Population
from analyses.fragility.source import Source, beside
from analyses.fragility.spec import Fragility
from analyses.job import Job
from analyses.models.model import BlackBox
from analyses.numerics.arrays import Array

_ROW = "the row"  # no input can have this name


class Rows:
    """Inputs that the question reads and the table lacks, such as a capacity, are drawn once for each row."""

    def __init__(self, job: Job, spec: Fragility, target: Node) -> None:
        self._spec = spec
        read = history_columns if job.model.spec.histories else table_columns
        self._inputs, self._outputs, self.checksum = read(
            job, job.model.outputs_of(target) or job.model.costly_outputs[:1]
        )
        self._count = len(next(iter((self._inputs | self._outputs).values())))

    def source(self, job: Job) -> Source:
        def run(columns: dict[str, Array]) -> dict[str, Array]:
            return {name: column[columns[_ROW].astype(int)] for name, column in self._outputs.items()}

        box = BlackBox(tuple(job.model.costly_outputs), run, (_ROW,))  # type: ignore[arg-type]
        given = self._inputs | {_ROW: np.arange(self._count, dtype=float)}
        population = Population(beside(job, job.on(job.model.with_black_box(box))), self._spec, given)
        self._check(job, population)
        return Source(population, self._count)

    def _check(self, job: Job, population: Population) -> None:
        drawn = list(population.space.variables)
        if self._spec.intensity in drawn:
            raise invalid(
                f"The table has no column for {self._spec.intensity}. Say which holds it.", "model", "columns"
            )
        ties = [set(group.inputs) for group in job.inputs.dependence if set(group.inputs) & set(drawn)]
        ties.append({unknown.owner for unknown in job.inputs.opened().space(drawn).unknowns})
        if tied := [name for name in self._inputs if any(name in tie for tie in ties)]:
            raise invalid(
                f"An input that the table lacks depends on {tied[0]}, which it has. Add that input's column too.",
                "model",
                "columns",
            )
        if random := population.space.random:
            job.log.warn(f"The table has no column for {', '.join(random)}, so one value is drawn for each row.")
        if ignored := job.inputs.imprecise(name for name in self._inputs if name != self._spec.intensity):
            job.log.warn(
                f"The rows are used as they are, so what is unknown of {', '.join(ignored)} does not widen the curve. "
                "If the intensity is an input, conditional takes that in.",
                caveat="the imprecision of the table's inputs is left out",
            )
