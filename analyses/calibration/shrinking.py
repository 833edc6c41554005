"""Shrinking the intervals of θ to the values that the observations do not reject (Schöbi 2019, §9.3.2)."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from analyses.calibration.acceptance import Test, descend, programme, push, slopes
from analyses.calibration.likelihood import Columns, Predict
from analyses.calibration.observations import Observations
from analyses.calibration.outputs import Outputs
from analyses.calibration.prior import name_of
from analyses.calibration.result import CalibrationError, CalibrationResult, Comparison, Learned, nest
from analyses.calibration.spec import Calibration
from analyses.calibration.views import unit_of
from analyses.errors import AnalysisError, invalid, suggest
from analyses.inputs.space import Draws
from analyses.inputs.variables import Unknown
from analyses.job import Job
from analyses.numerics.arrays import Array, between
from analyses.numerics.empirical import Empirical, curve
from analyses.numerics.minimise import screening_points
from analyses.numerics.scores import sobol, sobol_scores
from analyses.results import Envelope

_SCREENED, _SHOWN = 256, 150
_LEVELS = ndtr(np.linspace(-3, 3, 61))


class Shrinking:
    def __init__(self, job: Job, spec: Calibration, data: Observations, read: tuple[str, ...]) -> None:
        from scipy.stats import kstwo  # slow to import

        self.spec, self.space, self._inputs = spec, job.space(read), job.inputs
        self._observed = [np.sort(y[~np.isnan(y)]) for y in data.outputs.values()]
        self._critical = np.array(
            [kstwo.isf((1 - spec.confidence) / len(data.outputs), y.size) for y in self._observed]
        )
        self._check(job)
        groups = {" ~ ".join(group.inputs): f"dependence.{i}" for i, group in enumerate(job.inputs.dependence)}
        self._names = [name_of((groups.get(u.owner, u.owner), u.parameter)) for u in self.space.unknowns]
        for asked in spec.calibrate or ():
            if not any(f"{name}.".startswith(f"{asked}.") for name in self._names):
                cure = suggest(asked, self._names) if self._names else "They depend on none."
                raise invalid(f"{asked} is no interval that the observed outputs depend on. {cure}", "calibrate")
        self._replaced = [
            axis
            for axis, name in enumerate(self._names)
            if any(f"{name}.".startswith(f"{asked}.") for asked in spec.calibrate or [name])
        ]

    @property
    def cost(self) -> int:
        """About how many runs it takes on the model itself."""
        thetas = self.spec.options.theta_samples if self._samples else 400 + 60 * len(self._names)
        return self._draws(1) * (thetas if self._names else 1)

    @property
    def dimension(self) -> int:
        return self.space.dimension + len(self.space.unknowns)

    def spread(self, u: Array, rng: np.random.Generator) -> Columns:
        """The inputs at these scores: first the draws', then those of θ."""
        return self._columns(Draws(u[: self.space.dimension]), ndtr(u[self.space.dimension :]))

    def focus(self, doubtful: Predict, rng: np.random.Generator) -> tuple[Columns, Array]:
        """Draws at the θ that fit best, and for each output the error that would move its CDF by the band."""
        draws, count = Draws(sobol_scores(256, self.space.dimension, rng)), len(self._observed)
        test = Test(lambda t: doubtful(self._columns(draws, t), (256,))[:count], self._observed, self._critical)
        points = sorted(sobol(128, len(self._names), rng).T, key=test.excess)
        best = np.array(points[: max(16, sum(test.ratio(t) < 1.5 for t in points))]).T
        t = best[:, rng.integers(best.shape[1], size=512)]
        scales = [y.std() or np.nanstd(x) or 1 for y, x in zip(self._observed, test.draws(points[0]), strict=True)]
        return self._columns(Draws(sobol_scores(512, self.space.dimension, rng)), t), 2.5 * self._critical * scales

    def answer(self, job: Job, thrift: int = 1, *, sketch: bool = False) -> CalibrationResult:
        """`thrift` divides the size of the sample. Of a `sketch`, only the intervals are read."""
        outputs, size = Outputs(job, list(self.spec.observed)), len(self._names)
        new_test = partial(self._test, job, outputs, self._draws(thrift))
        test, count = new_test(), self.spec.options.theta_samples if self._samples else _SCREENED
        points = job.rng.random((size, count)) if self._samples else screening_points(size, count)[:, -count - 33 :]
        screened = list(points.T[: None if size else 1])
        before = []
        for done, t in enumerate(screened):
            if not done % 16:
                job.report("Testing the unknowns", 0.4 * done / len(screened))
            test.excess(t)
            before.append(_quantiles(test, t))
        if np.mean([np.isnan(one).all() for one in before]) > 0.5 or job.log.failed_runs > job.log.model_runs / 2:
            raise AnalysisError(
                f"Most runs gave no finite number; for one, {job.log.failure_cause}. Correct the model."
            )
        sampled = test.accepted
        best = self._best_fit(test, screened, sampled)
        ends = self._sampled_ends(job, sampled) if self._samples else self._ends(job, test, screened)
        result = self._intervals(ends, None if self._samples or sketch else self._reach(test, ends, new_test))
        if sketch:
            return result
        extremes = [t for pair in ends.values() for t in pair]
        after = [_quantiles(test, t) for t in [best, *extremes]]
        after += [one for one, t in zip(before, screened, strict=True) if test.excess(t) <= 0]
        draws = Draws(sobol_scores(256, self.space.dimension, job.rng))
        for t in [best, *extremes]:
            outputs.check_domain(self._columns(draws, t), (256,))
        return self._described(job, result, test, best, [*screened[:_SHOWN], best, *extremes], before + after, after)

    @property
    def _samples(self) -> bool:
        return self.spec.chosen == "kolmogorov_smirnov_sampling"

    def _draws(self, thrift: int) -> int:
        most = max(y.size for y in self._observed)
        return self.spec.options.draws or int(np.clip(2 ** np.ceil(np.log2(8 * most)), 8192 // thrift, 2**18))

    def _columns(self, draws: Draws, t: Array) -> Columns:
        return {name: ends[0] for name, ends in self.space.boxes(draws, t).items()}

    def _test(self, job: Job, outputs: Outputs, count: int) -> Test:
        draws = Draws(sobol_scores(count, self.space.dimension, job.rng))
        return Test(lambda t: outputs(self._columns(draws, t), (count,)), self._observed, self._critical)

    def _best_fit(self, test: Test, screened: list[Array], sampled: list[Array]) -> Array:
        for t in sorted(screened, key=test.excess)[:6]:
            if not test.accepted:
                descend(test, t, until_accepted=True)
        best = descend(test, min(test.accepted or map(np.array, test.tested), key=test.ratio), until_accepted=False)
        if not test.accepted:
            distances = test.tested[tuple(best.tolist())][1]
            worst = int(np.argmax(distances / self._critical))
            raise AnalysisError(
                f"The observations of {list(self.spec.observed)[worst]} are incompatible with the inputs and the "
                f"model. The least distance between the two distributions is {distances[worst]:.3g}, and the "
                f"test allows {self._critical[worst]:.3g}. Check the units, widen the intervals, or revise the model."
            )
        if self._samples and not sampled:
            raise AnalysisError("None of the sampled θ was accepted, although others are. Use kolmogorov_smirnov.")
        return min(test.accepted, key=test.ratio)

    def _sampled_ends(self, job: Job, accepted: list[Array]) -> dict[int, list[Array]]:
        job.log.warn(
            "Testing random values of the unknowns shrinks the intervals too far, which is on the unsafe side: far too "
            "far when there are many. Use kolmogorov_smirnov for intervals to rely on.",
            caveat="sampled intervals are too narrow",
            converged=False,
        )
        points = np.array(accepted)
        return {axis: [points[points[:, axis].argmin()], points[points[:, axis].argmax()]] for axis in self._replaced}

    def _ends(self, job: Job, test: Test, screened: list[Array]) -> dict[int, list[Array]]:
        """The search for each end goes on from a rejected θ beyond it too, since the accepted set may be in parts."""
        aims = [way * np.eye(len(self._names))[axis] for axis in self._replaced for way in (-1, 1)]
        for done, aim in enumerate(aims):
            job.report("Searching the accepted range", 0.5 + 0.45 * done / len(aims))
            t, settled = push(test, max(test.accepted, key=lambda t: (aim @ t, -test.excess(t))), aim)
            for gap in (0.02, 0.2):
                if beyond := [one for one in screened if aim @ (one - t) > gap]:
                    other = descend(test, min(beyond, key=test.excess), until_accepted=True)
                    if test.excess(other) <= 0 and aim @ (other := push(test, other, aim)[0]) > aim @ t:
                        t = other
            if not settled:
                job.log.warn(
                    "The search for an end of an interval was still gaining when it stopped, so the interval may be "
                    "too narrow. Raise the option draws, or fix unknowns that do not matter.",
                    caveat="an interval may be too narrow",
                    converged=False,
                )
        points = np.array(test.accepted)
        return {axis: [points[points[:, axis].argmin()], points[points[:, axis].argmax()]] for axis in self._replaced}

    def _reach(self, test: Test, ends: dict[int, list[Array]], new_test: "partial[Test]") -> dict[int, list[float]]:
        """How far each end may be off: by how much it moves under other samples, to first order."""
        others, reach = [new_test() for _ in range(4)], {axis: [0.0, 0.0] for axis in ends}
        for axis, pair in ends.items():
            for side, t in enumerate(pair):
                if t[axis] != side:
                    aim, jacobian = (2 * side - 1) * np.eye(t.size)[axis], slopes(test, t)
                    moved = [programme(t, other.limits(t), jacobian, 0.05, aim) for other in others]
                    shifts = [0.05 if one is None else one[axis] - t[axis] for one in moved]
                    reach[axis][side] = 2.8 * float(np.sqrt(np.mean(np.square(shifts)))) + 5e-4
        return reach

    def _intervals(self, ends: dict[int, list[Array]], reach: dict[int, list[float]] | None) -> CalibrationResult:
        unknowns, names = self.space.unknowns, self._names
        ranges = {axis: _at(unknowns[axis], low[axis], high[axis]) for axis, (low, high) in ends.items()}
        errors = (
            (
                names[axis],
                [_at(unknowns[axis], t[axis] - r, t[axis] + r) for t, r in zip(ends[axis], both, strict=True)],
            )
            for axis, both in (reach or {}).items()
        )
        result = CalibrationResult(
            method=self.spec.chosen,
            confidence=self.spec.confidence,
            parameters=nest((names[axis], pair) for axis, pair in ranges.items()),
            error=CalibrationError(parameters=nest(errors)),
        )
        earlier = self._inputs.calibrated
        result._inputs = replace(earlier, ranges={**earlier.ranges, **{unknowns[a].key: r for a, r in ranges.items()}})
        return result

    def _described(
        self,
        job: Job,
        result: CalibrationResult,
        test: Test,
        best: Array,
        shown: list[Array],
        before: list[Array],
        after: list[Array],
    ) -> CalibrationResult:
        distances = test.tested[tuple(best.tolist())][1]
        worst = int(np.argmax(distances / self._critical))
        if test.ratio(best) > 0.9:
            job.log.warn(
                "Even the best θ barely passes the test. Narrow intervals then show a poor fit rather than sharp "
                "knowledge. Check the model, and the intervals that went in.",
                caveat="the model barely fits the observations",
            )
        observed = {
            name: Comparison(
                n=y.size,
                unit=job.model.units.get(name),
                steps=Empirical(y).curve(),
                before=_envelope(before, row),
                after=_envelope(after, row),
                critical_distance=self._critical[row],
                distance=distances[row],
            )
            for row, (name, y) in enumerate(zip(self.spec.observed, self._observed, strict=True))
        }
        learned = [
            Learned(name=name, unit=unit_of(job.inputs, u.key), before=(u.low, u.high), tested=[t[axis] for t in shown])
            for axis, (name, u) in enumerate(zip(self._names, self.space.unknowns, strict=True))
        ]
        fields = {"critical_distance": float(self._critical[worst]), "distance": float(distances[worst])}
        views = {"observed": observed, "learned": learned, "accepted": [test.excess(t) <= 0 for t in shown]}
        return result.model_copy(update=fields | views | {"unknowns": self.space.ranges()})

    def _check(self, job: Job) -> None:
        space, inputs, method = self.space, job.inputs, self.spec.chosen
        for name, variable in space.variables.items():
            if inputs.is_fuzzy(name) or name in space.box_inputs:
                what = "fuzzy" if inputs.is_fuzzy(name) else "a free p-box or evidence"
                cure = "Make it a parametric p-box or an interval."
                raise invalid(f"{name} is {what}, which has no parameters to shrink. {cure}", "inputs", name)
            if variable.latents:
                cure = "Give the noise, for a Bayesian calibration."
                raise invalid(f"{name} has random parameters, which {method} cannot test. {cure}", "inputs", name)
        if space.untied:
            raise invalid(f"{method} needs a copula of {' and '.join(space.untied[0])}. Choose one.", "dependence")
        for name in self.spec.observed:
            if not set(job.model.inputs_of(job.model.output(name))) & set(space.random):
                cure = "Give the noise of the measurements, for a Bayesian calibration."
                raise invalid(f"{name} depends on no random input, so it has no distribution. {cure}", "observed", name)
        joint = inputs.calibrated.joint
        for unknown in (one for one in space.unknowns if joint and one in joint.unknowns):
            raise invalid(f"{unknown.owner} is part of an earlier prior. Shrink it before that one.", "calibration")


def _at(unknown: Unknown, low: float, high: float) -> tuple[float, float]:
    ends = between(unknown.low, unknown.high, np.clip([low, high], 0, 1))
    return float(ends[0]), float(ends[1])


def _quantiles(test: Test, t: Array) -> Array:
    draws = test.draws(t)
    return np.asarray(draws[:, (_LEVELS * draws.shape[1]).astype(int)])


def _envelope(quantiles: list[Array], row: int) -> Envelope:
    each = np.array(quantiles)[:, row]
    return Envelope(lower=curve(np.fmax.reduce(each), _LEVELS), upper=curve(np.fmin.reduce(each), _LEVELS))
