"""The mean and the standard deviation of a plate's compliance, from fresh draws of its moduli and its loads."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from analyses.design.optimization.densities import FORCES, Loads
from analyses.design.optimization.estimates import Estimated, Thorough
from analyses.design.optimization.front import Moments
from analyses.design.optimization.result import Measured
from analyses.design.prediction_error import PredictionError
from analyses.inputs.spec import Random
from analyses.job import Job
from analyses.models.builtin.base import Columns
from analyses.models.builtin.topology import Loaded, TopologySettings, load_terms, plate
from analyses.models.model import BlackBox, Model
from analyses.models.spec import ModelSpec
from analyses.numerics.arrays import Array

LEAST_PAIRS, MOST_PAIRS = 4, 128
_WANTED = np.array([0.002, 0.01])
"""Half the width of the errors of the mean and the standard deviation, as shares of them."""
_MODULI = "the moduli"  # no input can have this name


class Flexibility:
    """The mean and the covariance, over the moduli, of the three factors of the load terms.

    Moduli are drawn in opposite pairs. The part of the factors that is linear in their logarithms has a known
    covariance, so that the draws need only give the rest.
    """

    def __init__(self, job: Job, settings: TopologySettings, density: Array) -> None:
        self._job, self._plate = job, plate(settings.elements, settings.poisson)
        self._stiffness, self._log_std = density**settings.penalty, np.sqrt(np.log1p(settings.modulus_cov**2))
        self._median = self._run(0)
        self.pairs: list[Array] = []
        self.mean, self.covariance = self._median.factors, np.zeros((3, 3))

    def draw(self, count: int) -> None:
        for _ in range(count):
            self._job.report("Checking the design on fresh draws", self._job.fraction)
            logs = self._log_std * self._job.rng.standard_normal(self._stiffness.size)
            self.pairs.append(np.array([self._run(logs).factors, self._run(-logs).factors, self._median.shares @ logs]))
        pairs, shares = np.array(self.pairs), self._median.shares
        self._means = pairs[:, :2].mean(axis=1)
        self.mean = self._means.mean(axis=0)
        pairs[:, :2] -= self.mean
        rest = np.einsum("pki,pkj,k->pij", pairs, pairs, [0.5, 0.5, -1])
        self._covariances = self._log_std**2 * shares @ shares.T + rest
        self.covariance = self._covariances.mean(axis=0)

    def doubts(self, loads: Loads) -> Array:
        """What these few draws add to the errors of the mean and the standard deviation, as shares of them."""
        if not self.pairs:
            return np.zeros(2)
        means = loads.means @ self._means.T
        variances = np.einsum("tij,pi,pj->tp", loads.covariances, self._means, self._means)
        variances += np.einsum("tij,pij->tp", loads.squares, self._covariances)
        both = np.array([means, variances])
        scatter = (both.std(axis=2, ddof=1) / np.maximum(np.abs(both.mean(axis=2)), 1e-300)).max(axis=1) / [1, 2]
        return np.asarray(stdtrit(len(self.pairs) - 1, 0.975) * scatter / np.sqrt(len(self.pairs)))

    def _run(self, logs: Array | float) -> Loaded:
        self._job.log.model_runs += 1
        return Loaded(self._plate, self._stiffness * np.exp(logs))


def fresh_moments(
    job: Job, settings: TopologySettings, loads: Loads, density: Array, error: PredictionError | None, most_pairs: int
) -> Moments:
    """It takes one run, and two more for each pair of draws of the moduli. The loads cost none."""
    flexibility = Flexibility(job, settings, density)
    while settings.modulus_cov and (left := most_pairs - len(flexibility.pairs)):
        flexibility.draw(min(left, len(flexibility.pairs) or 16))
        if (flexibility.doubts(loads) <= _WANTED).all():
            break
    with job.relaying(inner := _over_the_loads(job, settings, flexibility), job.fraction, estimates=False):
        estimate = Thorough(inner, error)
        mean, std = (estimate(Measured(statistic=one, output="compliance"), {}) for one in ("mean", "std"))
    of_mean, of_std = flexibility.doubts(loads)
    return _widened(mean, of_mean), _widened(std, of_std)


def _over_the_loads(job: Job, settings: TopologySettings, flexibility: Flexibility) -> Job:
    """A job on a model with the plate's mean and variance at every load. One normal input stands for the moduli."""

    def run(columns: Columns) -> Columns:
        terms = load_terms(*np.broadcast_arrays(*(columns.get(name, getattr(settings, name)) for name in FORCES)))
        variance = np.maximum((terms * (flexibility.covariance @ terms)).sum(axis=0), 0)
        return {"compliance": flexibility.mean @ terms + columns.get(_MODULI, 0) * np.sqrt(variance)}

    inputs, names = job.inputs, [name for name in FORCES if name in job.model.inputs]
    if settings.modulus_cov:
        normal = Random(kind="random", distribution="normal", mean=0, std=1)
        inputs = inputs.with_specs({_MODULI: normal})
        names.append(_MODULI)
    inner = job.afresh(inputs)
    inner.model = Model(ModelSpec(), dict.fromkeys(inputs.specs), BlackBox(("compliance",), run, tuple(names)))
    return inner


def _widened(found: Estimated, share: float) -> Estimated:
    if not share:
        return found
    low, high = ((max(a * (1 - share), 0), b * (1 + share)) for a, b in found.ends)
    return replace(found, error=(low, high))
