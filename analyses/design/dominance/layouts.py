"""The layouts of a front of the built-in plate as candidates.

Each is solved for the same few draws of the moduli. The compliance is then known for every load at no cost, so the
plate becomes a small model in which one input picks the layout and another the draw.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from analyses.design.dominance.bounds import Doubt
from analyses.design.dominance.contest import Contest, Sample
from analyses.design.dominance.spec import Dominance
from analyses.design.optimization.densities import FORCES
from analyses.design.optimization.result import OptimizationResult
from analyses.errors import invalid
from analyses.inputs.spec import Design, Random
from analyses.job import Job
from analyses.models.builtin.topology import Loaded, load_terms, plate
from analyses.models.model import BlackBox, Model
from analyses.models.spec import ModelSpec
from analyses.numerics.arrays import Array

_LAYOUT, _MODULI = "the layout", "the moduli"  # no input can have these names
_LEAST_DRAWS, _USUAL_DRAWS, _MOST_DRAWS = 8, 128, 4096


class Layouts:
    def __init__(self, job: Job, spec: Dominance, found: OptimizationResult) -> None:
        self._settings = settings = job.model.spec.builtin_settings
        densities = np.array([np.ravel(point.design["density"]) for point in found.front])
        self.x = densities / np.sqrt(densities.shape[1])
        """So that a distance is the root mean square of the differences in density."""
        self.designs = [{_LAYOUT: float(index)} for index in range(len(densities))]
        least, most = (_LEAST_DRAWS, _MOST_DRAWS) if settings.modulus_cov else (1, 1)
        if (draws := min(spec.budget // len(densities) if spec.budget else _USUAL_DRAWS, most)) < least:
            raise invalid(f"{len(densities)} layouts need {least * len(densities)} runs at the least.", "budget")
        elements, factors = plate(settings.elements, settings.poisson), []
        for done in range(draws):
            job.report("Solving the layouts", 0.7 * done / draws)
            moduli = job.rng.lognormal(0, np.sqrt(np.log1p(settings.modulus_cov**2)), densities.shape[1])
            factors.append([Loaded(elements, density**settings.penalty * moduli).factors for density in densities])
            job.log.model_runs += len(densities)
        self._factors: Array = np.array(factors)

    def job(self, job: Job) -> Job:
        draws, count = self._factors.shape[:2]
        specs = {**job.inputs.specs, _LAYOUT: Design(kind="design", bounds=(0, count - 1))}
        if draws > 1:
            specs[_MODULI] = Random(kind="random", distribution="uniform", min=0, max=draws)
        inner = job.afresh(job.inputs.with_specs(specs))
        inner.rng = job.rng
        read = tuple(name for name in specs if name in (*FORCES, _LAYOUT, _MODULI))
        units = {name: job.model.units.get(name) for name in specs}
        own = ModelSpec(derived=job.model.spec.derived, units=job.model.spec.units)
        inner.model = Model(own, units, BlackBox(("compliance",), self._run, read))
        return inner

    def doubt(self, contest: Contest) -> Doubt:
        """At each load, the 95 % reach of the mean gap over these few draws of the moduli."""
        draws = len(self._factors)

        def doubt(sample: Sample, t: Array) -> Array:
            if draws == 1:
                return np.zeros((contest.size, contest.size, sample.count))
            columns, count = contest.points(sample, t), contest.size * sample.count
            each = np.array([contest.response(columns | {_MODULI: draw}, count) for draw in range(min(draws, 64))])
            scores = contest.scores(each).reshape(len(each), contest.size, -1)
            scatter = np.array([(scores[:, [own]] - scores).std(axis=0, ddof=1) for own in range(contest.size)])
            return np.asarray(stdtrit(draws - 1, 0.975) * np.nan_to_num(scatter) / np.sqrt(draws))

        return doubt

    def _run(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        layout = columns[_LAYOUT].astype(int)
        draw = np.minimum(columns.get(_MODULI, 0), len(self._factors) - 1).astype(int)
        forces = (np.broadcast_to(columns.get(name, getattr(self._settings, name)), layout.shape) for name in FORCES)
        return {"compliance": np.einsum("pk,kp->p", self._factors[draw, layout], load_terms(*forces))}
