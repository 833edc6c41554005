"""PC-NARX fitted to the runs of one output, and how it fares on runs that it did not see."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyses.dynamics.fit import fit_narx
from analyses.dynamics.free_run import mean_error, run_errors
from analyses.dynamics.histories import Histories
from analyses.dynamics.narx import Narx
from analyses.errors import AnalysisError
from analyses.job import Job
from analyses.numerics.arrays import Array, peaks
from analyses.results import SurrogateUse
from analyses.surrogates.domain import Domain

FEWEST_RUNS, MOST_RUNS = 3, 1000
LAGS, DEGREE = (1, 2, 3, 4), 3
POOR = 0.1
_ENOUGH_TO_JUDGE = 10  # runs
_ALIKE = 1e-4  # peaks that scatter less than this share of their size are measured on it
_STRONGER = 1.25  # times the strongest excitation among the runs


@dataclass(frozen=True, slots=True)
class Test:
    """Free-run predictions beside the truth. A prediction that diverged is NaN."""

    labels: Array
    true: Array
    predicted: Array

    @property
    def errors(self) -> Array:
        return run_errors(self.true, self.predicted)

    @property
    def error(self) -> float:
        return mean_error(self.errors)

    @property
    def peak_error(self) -> float:
        true = peaks(self.true)
        scale = max(true.std(), _ALIKE * true.mean()) or 1
        return mean_error(((peaks(self.predicted) - true) / scale) ** 2)

    @property
    def unstable(self) -> int:
        return int(np.isnan(self.errors).sum())

    @property
    def relative_error(self) -> float:
        """The typical error of a stable prediction or of its peak, whichever is more, as a share of its size.

        A peak that is too low is measured on itself, since it is the prediction that is scaled to reach the truth.
        """
        true, predicted, stable = peaks(self.true), peaks(self.predicted), ~np.isnan(errors := self.errors)
        of_peaks = (predicted - true) / np.where(true > 0, np.clip(predicted, _ALIKE * true, true), np.inf)
        return float(np.sqrt(max(errors[stable].mean(), np.mean(of_peaks[stable] ** 2)))) if stable.any() else 1.0


@dataclass(frozen=True, slots=True)
class Trial:
    output: str
    narx: Narx
    runs: Histories
    """Those that it was fitted to."""
    left_out: Test
    validation: Test | None

    @classmethod
    def of(
        cls,
        job: Job,
        output: str,
        runs: Histories,
        held_out: Histories | None,
        states: Sequence[str],
        lags: Sequence[int] = LAGS,
        degree: int = DEGREE,
    ) -> "Trial":
        runs, start = runs.rows(~runs.failed), job.fraction
        if len(runs) < FEWEST_RUNS:
            raise AnalysisError(f"PC-NARX needs {FEWEST_RUNS} runs that succeeded, and there are {len(runs)}.")
        if not np.ptp(runs.outputs[output], axis=1).any():
            raise AnalysisError(f"{output} changes with time in no run, so there is no history to predict.")
        runs = runs.rows(slice(MOST_RUNS))
        narx = fit_narx(
            runs,
            output,
            states,
            [lag for lag in lags if lag <= runs.time.size // 3] or [runs.time.size // 3],
            degree,
            lambda share: job.report(f"Fitting PC-NARX to {output}", start + 0.4 * (1 - start) * share),
        )
        left_out, validation = (
            Test(runs.labels, runs.outputs[output], narx.predict(runs, narx.expansion.left_out)),
            None,
        )
        if held_out and (held_out := held_out.rows(~held_out.failed)):
            validation = Test(held_out.labels, held_out.outputs[output], narx.predict(held_out))
        return cls(output, narx, runs, left_out, validation)

    @property
    def tests(self) -> list[Test]:
        return [self.left_out, *([self.validation] if self.validation else [])]

    @property
    def doubt(self) -> float:
        return max(max(test.error, test.peak_error) for test in self.tests)

    def outside(self, xi: Array, x: Array) -> Array:
        """Whether it extrapolates: in the numbers, or to a stronger excitation."""
        stronger = np.any(_STRONGER * self.narx.reach[1:] < peaks(x).T, axis=1)
        return np.asarray(stronger | Domain.of(self.runs.xi).outside(xi) if xi.shape[1] else stronger)

    def note(self, job: Job, checksum: str | None = None) -> None:
        """Record that the result rests on this surrogate, and warn of its faults."""
        name, count = self.output, len(self.runs)
        job.surrogates[name] = SurrogateUse(
            method="pc_narx", runs=count, loo_error=self.left_out.error, checksum=checksum
        )
        if unstable := sum(test.unstable for test in self.tests):
            job.log.warn(
                f"PC-NARX is unstable in {unstable:,} of {sum(len(test.true) for test in self.tests):,} test runs: "
                f"its prediction of {name} grows without bound. Each counts as an error of 1 or more. Add runs, "
                "above all strong ones, lower the degree, or regress another state.",
                caveat="some predictions diverge",
                converged=False,
            )
        if self.doubt > POOR:
            job.log.warn(
                f"The surrogate of {name} is poor: its error is {min(self.doubt, 9.99):.0%} of the variance of the "
                "history or of its peak. If the response drifts or yields, regress its rate with the option state. "
                "Otherwise try more lags or runs, and check that no input or excitation is missing.",
                caveat=f"the surrogate of {name} is poor",
                converged=False,
            )
        if sum(len(test.true) for test in self.tests) < _ENOUGH_TO_JUDGE:
            job.log.warn(
                f"The error of the surrogate of {name} may be far too small, as few runs test it. Add runs.",
                caveat="there are too few runs to judge the surrogate",
                converged=False,
            )
