"""The search for the densities of a plate, by the method of moving asymptotes.

The compliance is linear in three terms of the load, so one solution of the plate gives its moments over all loads.
The scatter of the moduli enters to first order, which needs no draws and so cannot be fitted to them.
"""

from dataclasses import dataclass

import numpy as np

from analyses.design.optimization.aim import with_prediction_error
from analyses.design.optimization.result import Step
from analyses.design.prediction_error import PredictionError
from analyses.errors import AnalysisError, invalid
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.models.builtin.topology import Loaded, TopologySettings, load_terms, plate
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points
from analyses.numerics.moving_asymptotes import MovingAsymptotes
from analyses.numerics.scores import sobol_scores

FORCES = ("force_x", "force_y")
_DRAWS = 2**12
_THETAS = 48
_SHARPNESS = 50
"""The worst θ is a norm of this order over them all, so that two which tie both pull."""
_CALM_STEPS, _CALM = 10, 1e-3


class Loads:
    """The means and the covariances of the load terms, with a row for each θ of a grid over the unknowns."""

    def __init__(self, job: Job, settings: TopologySettings) -> None:
        space = job.space(FORCES)
        if space.untied:
            raise invalid("A topology needs a known dependence of the forces. Name a copula.", "dependence")
        if boxes := space.box_inputs:
            cure = "Give it a distribution, whose parameters may be intervals."
            raise invalid(f"A topology cannot be optimised for loads that are ranges. {cure}", "inputs", boxes[0])
        draws = Draws(sobol_scores(_DRAWS if space.dimension else 1, space.dimension, job.rng))
        means, covariances = [], []
        for t in screening_points(len(space.unknowns), _THETAS).T:
            given = {name: box[0] for name, box in space.boxes(draws, t).items()}
            forces = (np.broadcast_to(given.get(name, getattr(settings, name)), draws.count) for name in FORCES)
            with np.errstate(all="ignore"):
                terms = load_terms(*forces)
                means.append(terms.mean(axis=1))
                covariances.append(np.cov(terms - terms[:, :1], bias=True))
        self.means, self.covariances = np.array(means), np.array(covariances)
        self.squares = self.covariances + self.means[:, :, None] * self.means[:, None, :]
        if not np.isfinite(self.squares).all():
            raise AnalysisError("The forces are too large for the compliance to have a finite scatter. Truncate them.")
        if not self.means.any():
            raise invalid("Both forces are 0, so all designs are equally good.", "output")


@dataclass(frozen=True, slots=True)
class Layout:
    """A design, with the search's own values of its worst mean and worst standard deviation."""

    density: Array
    moments: Array
    history: list[Step]
    settled: bool
    is_softer: bool
    """Than the start, by more than half."""


class DensitySearch:
    def __init__(self, job: Job, settings: TopologySettings, loads: Loads, error: PredictionError | None) -> None:
        self._job, self._settings, self._loads, self._error = job, settings, loads, error
        self._plate = plate(settings.elements, settings.poisson)
        self._log_variance = np.log1p(settings.modulus_cov**2)
        offsets = np.arange(-int(settings.filter_radius), int(settings.filter_radius) + 1)
        self._cone = np.maximum(settings.filter_radius - np.hypot(offsets, offsets[:, None]), 0)
        self._cone_sums = self._blurred(np.ones(np.prod(settings.elements)))

    def least(self, factors: tuple[float, float], iterations: int, until: float) -> Layout:
        """Of `factors` × the mean and the standard deviation, within the volume."""
        job, settings, start = self._job, self._settings, self._job.fraction
        x, optimiser = self._start(), MovingAsymptotes(settings.min_density, 1)
        history: list[Step] = []
        best, first_mean = None, 0.0
        for done in range(iterations):
            job.report("Placing the material", start + (until - start) * done / iterations)
            moments, slopes = self.moments(x)
            value, first_mean = float(moments @ factors), first_mean or float(moments[0])
            history.append(Step(model_runs=job.log.model_runs, design={}, objective=value))
            if best is None or value < best[1] @ factors:
                best = x, moments
            recent = [step.objective for step in history[-_CALM_STEPS - 1 :]]
            if settled := not value or (done >= _CALM_STEPS and np.ptp(recent) <= _CALM * value):
                break
            # The filter of the slopes keeps out chequerboards (Sigmund 2001).
            slope = self._blurred(factors @ slopes) / (x * self._cone_sums) * x.size / value
            x = optimiser.step(x, slope, x.sum() - settings.volume_fraction * x.size, np.ones_like(x))
        assert best
        return Layout(*best, history, bool(settled), bool(best[1][0] > 1.5 * first_mean))

    def moments(self, x: Array) -> tuple[Array, Array]:
        """The worst mean and standard deviation, and their slopes by the logarithm of each density."""
        loads, loaded = self._loads, Loaded(self._plate, x**self._settings.penalty)
        self._job.log.model_runs += 1
        factors, shares = loaded.factors, loaded.shares
        means = loads.means @ factors
        by_moduli = self._log_variance * np.tensordot(loads.squares, shares @ shares.T)
        variances = np.maximum(loads.covariances @ factors @ factors + by_moduli, 0)
        stds = with_prediction_error(np.sqrt(variances), means, self._error)
        # With a prediction error the variance is a sum of the model's variance and its squared mean.
        of_variance, of_square = with_prediction_error(np.array([1, 0]), np.array([0, 1]), self._error) ** 2
        pulls = _pulls(stds) / np.where(stds > 0, stds, 1)
        of_factors = of_variance * pulls @ (loads.covariances @ factors) + of_square * (pulls * means) @ loads.means
        std_slope = -of_factors @ shares
        if self._log_variance:
            weights = of_variance * self._log_variance * np.tensordot(pulls, loads.squares, 1) @ shares
            std_slope += loaded.slope_of_shares(weights)
        slopes = np.array([-_pulls(means) @ loads.means @ shares, std_slope])
        return np.array([means.max(), stds.max()]), self._settings.penalty * slopes

    def _start(self) -> Array:
        """The design of the settings, thinned if it has too much material."""
        x, void = self._settings.densities(), self._settings.min_density
        room = self._settings.volume_fraction - void
        return np.asarray(void + (x - void) * room / max(room, x.mean() - void))

    def _blurred(self, values: Array) -> Array:
        from scipy.ndimage import correlate

        return np.ravel(correlate(values.reshape(self._settings.elements[::-1]), self._cone, mode="constant"))


def _pulls(values: Array) -> Array:
    """The part that each θ has in the worst value."""
    powers = (values / (values.max() or 1)) ** _SHARPNESS
    return np.asarray(powers / (powers.sum() or 1))
