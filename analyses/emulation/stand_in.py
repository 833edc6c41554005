"""Surrogates in the model's place. A surrogate is a model too, so every direct method runs on it unchanged."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analyses.emulation.reading import Reader
from analyses.emulation.runs import table_runs
from analyses.errors import invalid, under
from analyses.job import Job
from analyses.models.model import BlackBox
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh
from analyses.results import SurrogateUse
from analyses.surrogates.fit import Report, Runs
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.surrogate import Surrogate, load_surrogate, nearest_failed, on_coordinates, shifted
from analyses.surrogates.with_fields import fit_any

POOR = 0.1
"""From this share of the variance on, a surrogate's error is warned about."""


@dataclass(frozen=True, slots=True)
class StandIn:
    surrogates: Mapping[str, Surrogate]
    doubt: float
    """The largest error among them, as a share of the variance."""
    own_design: bool = False
    """Whether the runs were drawn from these very inputs, so that their error speaks for the draws too."""
    thrift: int = 1
    """See `BlackBox.thrift`. It is doubled for the moved surrogates."""

    def job(self, job: Job, shifts: Mapping[str, float] | None = None, *, with_failures: bool = True) -> Job:
        """A job on the surrogates, each moved by so many standard deviations. Its runs cost nothing.

        `with_failures`, a point whose nearest run failed has no value: a solver often diverges just where the
        structure collapses, and a surrogate must not smooth that over.
        """
        plain = {name: on_coordinates(one) for name, one in self.surrogates.items()}
        readers = {name: Reader(one) for name, one in self.surrogates.items()}
        failing = {name: nearest_failed(one) if with_failures else None for name, one in plain.items()}
        first = next(iter(self.surrogates.values()))

        def beyond(columns: Mapping[str, Array]) -> Array:
            """Each output has its own coordinates of a field."""
            x = np.column_stack([columns[name] for name in first.inputs])
            return np.any([one.outside(x) for one in (self.surrogates.values() if first.points else [first])], axis=0)

        def run(columns: Mapping[str, Array]) -> dict[str, Array]:
            values = {}
            for name, surrogate in plain.items():
                x = readers[name](columns)
                values[name] = shifted(surrogate, x, (shifts or {}).get(name, 0))
                if test := failing[name]:
                    values[name][test(x)] = np.nan
            return values

        outputs = dict.fromkeys([*job.model.costly_outputs, *self.surrogates])
        outside = None if self.own_design else beyond
        thrift, natural = (
            self.thrift * (2 if shifts and self.thrift > 1 else 1),
            len(plain[first.output].inputs) / first.runs,
        )
        box = BlackBox(tuple(outputs), run, tuple(first.inputs), outside, natural, thrift, bool(shifts))
        return job.on(job.model.with_black_box(box))


def of_the_study(job: Job, outputs: Sequence[str]) -> StandIn:
    """For a model that is a table of runs, or a stored surrogate."""
    if job.model.spec.surrogate is not None:
        return _stored(job, outputs)
    runs, checksum = table_runs(job, outputs)
    return fitted(job, runs, "auto", SurrogateOptions(), checksum)[0]


def fitted(
    job: Job, runs: Runs, method: str, options: SurrogateOptions, checksum: str | None = None
) -> tuple[StandIn, dict[str, Report]]:
    reports = {}
    for done, output in enumerate(runs.outputs):

        def progress(share: float, done: int = done, output: str = output) -> None:
            job.report(f"Fitting a surrogate of {output}", 0.05 + 0.45 * (done + min(share, 1)) / len(runs.outputs))

        progress(0)
        reports[output] = report = fit_any(runs, output, method, options, progress)
        _note(job, report.surrogate, checksum)
    surrogates = {output: report.surrogate for output, report in reports.items()}
    return StandIn(surrogates, max(one._doubt for one in surrogates.values()), checksum is None), reports


def _stored(job: Job, outputs: Sequence[str]) -> StandIn:
    spec = job.model.spec
    assert spec.surrogate is not None
    with under("model", "surrogate"):
        content = job.context.surrogates(spec.surrogate, spec.checksum and spec.checksum.lower())
        surrogate, checksum = load_surrogate(content), hashlib.sha256(content).hexdigest()
        if spec.checksum and checksum != spec.checksum.lower():
            raise invalid(f"{spec.surrogate} has changed: its checksum is now {checksum}. Use the original.")
        if missing := [name for name in surrogate.inputs if name not in job.model.inputs]:
            raise invalid(f"{spec.surrogate} needs the inputs {', '.join(missing)}. Add them to the study.")
        for name in surrogate.inputs:
            if not _same_points(job.model.meshes.get(name), points := surrogate.points.get(name)):
                what = "one number" if points is None else f"a field, at just the {len(points):,} points of its runs"
                raise invalid(f"{spec.surrogate} takes {name} as {what}. Describe it so, or fit another surrogate.")
        for name in set(outputs) - {surrogate.output}:
            raise invalid(
                f'"{name}" is neither an input nor the output of {spec.surrogate}, which is {surrogate.output}.'
            )
        for name, unit in surrogate.units.items():
            if (job.model.units.get(name) or unit) != unit:
                raise invalid(
                    f"{spec.surrogate} has {name} in {unit}, not in {job.model.units[name]}. Nothing is converted."
                )
    if surrogate.purpose != "general":
        job.log.warn(f"{spec.surrogate} was refined for one purpose ({surrogate.purpose}), and may be poor elsewhere.")
    job.note_data(surrogate.inputs)
    _note(job, surrogate, checksum)
    return StandIn({surrogate.output: surrogate}, surrogate._doubt)


def _same_points(mesh: Mesh | None, points: Array | None) -> bool:
    if mesh is None or points is None:
        return mesh is None and points is None
    return mesh.coordinates.shape == points.shape and bool((np.abs(mesh.coordinates - points) <= mesh.tolerance).all())


def _note(job: Job, surrogate: Surrogate, checksum: str | None) -> None:
    job.surrogates[surrogate.output] = SurrogateUse(
        method=surrogate.method, runs=surrogate.runs, loo_error=surrogate.loo_error, checksum=checksum
    )
    warn_if_poor(job, surrogate.output, surrogate._doubt)
    for caveat in surrogate._caveats:
        if caveat not in job.log.caveats:
            warning = f"The error of the surrogate of {surrogate.output} may be far too small, as {caveat}."
            job.log.warn(f"{warning} Fit it to runs that mend this.", caveat=caveat, converged=False)


def warn_if_poor(job: Job, output: str, error: float) -> None:
    if error > POOR:
        cause = (
            "depends on more of a field than a few coordinates hold"
            if job.model.meshes
            else "depends on an input that the study lacks"
        )
        job.log.warn(
            f"The surrogate of {output} is poor: its error is {min(error, 9.99):.0%} of the output's variance. "
            f"Add runs, and check whether the output is noisy, jumps, or {cause}.",
            caveat=f"the surrogate of {output} is poor",
            converged=False,
        )
