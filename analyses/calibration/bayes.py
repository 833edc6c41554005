"""A Bayesian calibration, on the model or on whatever stands in for it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analyses.calibration import checks, tempering, views
from analyses.calibration.likelihood import Columns, Experiment, Likelihood, Predict
from analyses.calibration.metropolis import check_walk, walk
from analyses.calibration.observations import Observations
from analyses.calibration.outputs import Outputs
from analyses.calibration.prior import Prior, name_of
from analyses.calibration.result import CalibrationError, CalibrationResult, nest
from analyses.calibration.robust import Posteriors
from analyses.calibration.sample import Sample
from analyses.calibration.spec import Calibration
from analyses.errors import invalid
from analyses.inputs.joint import Joint
from analyses.inputs.parameters import theta_at
from analyses.inputs.spec import FIXED_KINDS, Constant, Interval
from analyses.inputs.support import support
from analyses.inputs.variables import Theta
from analyses.job import Job
from analyses.log import Log
from analyses.numerics.arrays import Array
from analyses.results import UnknownRange

_FEW_DRAWS = 5
_CANDIDATES = 512


class Bayes:
    def __init__(self, job: Job, spec: Calibration, data: Observations, read: tuple[str, ...]) -> None:
        self.spec, names = spec, list(dict.fromkeys([*read, *spec.noise_inputs]))
        given = {
            name: _spanning(x) for name, x in data.conditions.items() if job.inputs.specs[name].kind in FIXED_KINDS
        }
        self.prior = Prior(job.inputs.with_specs(given), spec, names)  # other inputs' parameters may read conditions
        self.experiment = Experiment(self.prior, spec, data, names)
        self._calibrated = job.inputs.calibrated
        job.note_data([*self.experiment.space.variables, *(owner for owner, _ in self.prior.keys)])
        if spec.chosen == "metropolis_hastings":
            check_walk(self.prior)
        self._check_noise(data)

    @property
    def cost(self) -> int:
        """About how many runs it takes on the model itself."""
        options, anchors = self.spec.options, 1 + 2 ** min(len(self.prior.unknowns), 3) * bool(self.prior.unknowns)
        likelihoods = anchors * tempering.usual_cost(self._particles(1), len(self.prior.keys))
        if self.spec.chosen == "metropolis_hastings":
            likelihoods = options.chains * options.samples
        return likelihoods * self.experiment.groups * self._draws(1)

    def answer(self, job: Job, thrift: int = 1, *, sketch: bool = False) -> CalibrationResult:
        """`thrift` divides the sizes of costly samples. Of a `sketch`, only the statistics are read."""
        spec, prior, count = self.spec, self.prior, len(self.prior.listed)
        outputs = Outputs(job, list(spec.observed))
        likelihood = Likelihood(self.experiment, outputs, self._draws(thrift), np.random.default_rng([job.seed, 1]))
        walks = spec.chosen == "metropolis_hastings" and not sketch
        particles = max(256, self._particles(thrift) // 4) if sketch else self._particles(thrift)

        def sample(theta: Theta) -> Sample:
            start, share = job.fraction, (0.9 - job.fraction) / (4 if theta else 1)

            def heard(done: float) -> None:
                job.report("Sampling the posterior", start + share * done)

            if walks:
                return walk(prior, likelihood, spec.options, job.rng, heard)
            return tempering.posterior(prior, theta, likelihood, particles, job.rng, heard)

        posteriors = Posteriors(prior, sample)
        places = posteriors.extremes(count, spec.confidence)
        fields, least = self._statistics(posteriors, places, with_evidence=spec.chosen == "bayesian")
        if sketch:
            return CalibrationResult(method=spec.chosen, confidence=spec.confidence, **fields)
        job.report("Checking the fit", 0.9)
        likeliest = posteriors.at(places[-1, 1])
        facts = likeliest.facts | ({"effective_sample_size": min(least, likeliest.facts["effective_sample_size"])})
        _warn_if_unsettled(job.log, facts)
        checks.warn_of_edges(job.log, prior, likeliest, theta_at(prior.unknowns, places[-1, 1]))
        self._warn_of_few_draws(job, likelihood, likeliest)
        drawn = [[(t, posteriors.at(t)) for t in np.unique(places[4 * row], axis=0)] for row in range(count)]
        result = CalibrationResult(
            method=spec.chosen,
            confidence=spec.confidence,
            correlation=None if prior.unknowns else _correlation(likeliest, count),
            observed=checks.compare(self.experiment, outputs, likeliest, spec.confidence, job.rng),
            learned=views.learned(prior, likeliest, drawn, spec.confidence, job.rng),
            unknowns=[
                UnknownRange(owner=u.owner, parameter=u.parameter, bounds=(u.low, u.high)) for u in prior.unknowns
            ],
            **fields,
            **facts,
        )
        result._inputs = replace(
            self._calibrated, joint=Joint(prior.laws, prior.unknowns, partial(_weighed, posteriors))
        )
        return result

    def spread(self, u: Array, rng: np.random.Generator) -> Columns:
        """The inputs at these scores: first the unknowns', then the varying inputs'. Conditions take turns."""
        prior, experiment, count = self.prior, self.experiment, u.shape[1]
        theta = theta_at(prior.unknowns, np.clip(1.5 * rng.random((len(prior.unknowns), count)) - 0.25, 0, 1))
        values = prior.values(prior.scores(u[: len(prior.keys)], theta), theta)
        groups = rng.permutation(np.linspace(0, experiment.groups, count, endpoint=False).astype(int))
        return experiment.columns(values, groups, dict(zip(experiment.space.random, u[len(prior.keys) :], strict=True)))

    @property
    def dimension(self) -> int:
        return len(self.prior.keys) + len(self.experiment.space.random)

    def focus(self, doubtful: Predict, rng: np.random.Generator) -> tuple[Columns, Array]:
        """Points where the posterior may lie, and for each output the error that would move it by its own width.

        `doubtful` gives the outputs and then their doubts, which widen the likelihood, so that no mode is lost early.
        """
        prior, experiment, outputs = self.prior, self.experiment, len(self.experiment.y)
        counts = np.count_nonzero(~np.isnan(experiment.y), axis=1)

        def predict(columns: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
            found = doubtful(columns, shape)  # all rows share a surrogate's error, so it does not average out
            return found * np.append(np.ones(outputs), 2 * np.sqrt(counts)).reshape(-1, 1, 1, 1)

        likelihood, parts = Likelihood(experiment, predict, 64, rng), []
        size = len(prior.unknowns)
        for t in [np.zeros(size), np.ones(size), *rng.integers(2, size=(3, size))] if size else [np.empty(0)]:
            values = partial(_values_at, prior, theta_at(prior.unknowns, t))
            swarm = tempering.temper(_composed(likelihood, values), len(prior.keys), 256, rng, lambda _: None)
            parts.append(values(swarm.u))
        chosen = np.hstack(parts)[:, rng.integers(256 * len(parts), size=_CANDIDATES)]
        groups = rng.choice(experiment.group, _CANDIDATES)
        columns = experiment.columns(chosen, groups, experiment.scores(_CANDIDATES, rng))
        scales = np.array([np.median(np.abs(std)) for std in experiment.stds(columns)])
        if experiment.space.random:
            other = experiment.columns(chosen, groups, _shuffled(experiment, rng))
            gaps = (doubtful(columns, (_CANDIDATES,)) - doubtful(other, (_CANDIDATES,)))[:outputs]
            scales = np.hypot(scales, np.nanstd(gaps, axis=1) / np.sqrt(2))
        return columns, scales / np.sqrt(counts)

    def _draws(self, thrift: int) -> int:
        return (self.spec.options.draws or 2048 // thrift) if self.experiment.space.random else 1

    def _particles(self, thrift: int) -> int:
        """Fewer where each likelihood is dear."""
        experiment = self.experiment
        work = thrift * (self._draws(1) * experiment.y.size if experiment.space.random else experiment.groups)
        usual = 2048 if work <= 500 else 1024 if work <= 5000 else 512 if work <= 100_000 else 256
        return self.spec.options.particles or max(
            usual // (2 if self.prior.unknowns else 1), 64 * len(self.prior.keys), 256
        )

    def _statistics(
        self, posteriors: Posteriors, places: Array, *, with_evidence: bool
    ) -> tuple[dict[str, Any], float]:
        """The fields with bounds, and the least effective sample size behind one."""
        count, level, found, least = len(self.prior.listed), self.spec.confidence, {}, np.inf
        for t in {tuple(t) for pair in places.tolist() for t in pair}:
            sample = posteriors.at(np.array(t))
            found[t] = sample.statistics(count, level), sample.reach(count, level)
            least = min(least, sample.size)
        bounds, reach = (
            np.array([[found[tuple(t)][part][row] for t in pair] for row, pair in enumerate(places.tolist())])
            for part in (0, 1)
        )
        order = np.argsort(bounds, axis=1)
        bounds, reach = np.take_along_axis(bounds, order, 1), np.take_along_axis(reach, order, 1)
        errors = np.stack([bounds - reach, bounds + reach], axis=-1)
        errors[1:-1:4] = errors[1:-1:4].clip(0)

        def fields(table: list[Any]) -> dict[str, Any]:
            rows = {name_of(key): table[4 * row : 4 * row + 4] for row, key in enumerate(self.prior.listed)}
            return {
                "parameters": nest((name, (low[0], high[1])) for name, (_, _, low, high) in rows.items()),
                "posterior": nest((name, {"mean": mean, "std": std}) for name, (mean, std, *_) in rows.items()),
                "log_evidence": table[-1] if with_evidence else None,
            }

        error = CalibrationError(**fields(errors.tolist()))
        return fields(bounds.tolist()) | {"error": error}, least

    def _check_noise(self, data: Observations) -> None:
        for output, one in self.spec.observed.items():
            if not isinstance(name := one.noise, str):
                continue
            variable = self.prior.inputs.variable(name)
            low, high = (data.conditions[name].min(),) * 2 if name in data.conditions else support(variable)
            if low < 0 or high <= 0:
                cure = "Give it bounds above 0, or a family such as the lognormal."
                raise invalid(
                    f"The noise must be above 0, but {name} can be {low:g}. {cure}", "observed", output, "noise"
                )

    def _warn_of_few_draws(self, job: Job, likelihood: Likelihood, sample: Sample) -> None:
        if likelihood.draws > 1 and likelihood.carrying(sample.resampled(16, job.rng)) < _FEW_DRAWS:
            job.log.warn(
                f"Very few draws of {', '.join(self.experiment.space.random)} come near one of the observations, so "
                "its likelihood is rough, which the error does not cover. Raise the option draws.",
                caveat="few draws carry an observation",
                converged=False,
            )


def _spanning(values: Array) -> Interval | Constant:
    low, high = float(values.min()), float(values.max())
    return Interval(kind="interval", bounds=(low, high)) if low < high else Constant(kind="constant", value=low)


def _values_at(prior: Prior, theta: Theta, u: Array) -> Array:
    return prior.values(prior.scores(u, theta), theta)


def _composed(outer: Callable[[Array], Array], inner: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda u: outer(inner(u))


def _shuffled(experiment: Experiment, rng: np.random.Generator) -> dict[str, Array]:
    order = rng.permutation(_CANDIDATES)
    return {name: z[order] for name, z in experiment.scores(_CANDIDATES, rng).items()}


def _weighed(posteriors: Posteriors, theta: Theta) -> tuple[Array, Array]:
    sample = posteriors.under(theta)
    return sample.scores, sample.weights


def _correlation(sample: Sample, count: int) -> list[list[float]]:
    covariance = np.atleast_2d(np.cov(sample.values[:count], aweights=sample.weights, ddof=0))
    stds = np.sqrt(np.diag(covariance)).clip(1e-150)
    matrix = np.where(np.eye(count), 1.0, covariance / stds / stds[:, None]).clip(-1, 1)
    return [list(row) for row in matrix.tolist()]


def _warn_if_unsettled(log: Log, facts: dict[str, float]) -> None:
    size = facts["effective_sample_size"]
    if "r_hat" in facts and (facts["r_hat"] > 1.05 or size < tempering.ENOUGH):
        cure = "Lengthen the steps" if facts["acceptance_rate"] > 0.6 else "Take more samples"
        cure = "Shorten the steps" if facts["acceptance_rate"] < 0.15 else cure
        log.warn(
            f"The chains have not mixed: split R̂ is {facts['r_hat']:.3g} (at most 1.05 will do), and the effective "
            f"sample size {size:.0f} (at least {tempering.ENOUGH}). {cure}, or use bayesian.",
            caveat="the chains have not mixed",
            converged=False,
        )
    elif size < tempering.ENOUGH:
        log.warn(
            "The posterior is too intricate for its sample, so the errors may be far too small. Raise the option "
            "particles, or calibrate fewer unknowns.",
            caveat="the sample of the posterior is thin",
            converged=False,
        )
