"""PC-NARX in the place of a time-history model, so that any direct method runs on it unchanged."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analyses.dynamics.histories import Histories
from analyses.dynamics.runs import MOST_NUMBERS, as_histories, points, run_at
from analyses.dynamics.system import System, check_history
from analyses.dynamics.trial import MOST_RUNS, Trial
from analyses.dynamics.uploaded import table_histories
from analyses.errors import StudyError, invalid
from analyses.job import Job
from analyses.models.builtin.base import Columns
from analyses.models.builtin.binding import with_run
from analyses.models.builtin.oscillator import shaking, with_peaks
from analyses.models.model import BlackBox, Model
from analyses.numerics.arrays import Array, peaks

_HELD_OUT = 0.2  # of a budget
_VALIDATES = 0.02


@dataclass(frozen=True, slots=True)
class HistoryStandIn:
    model: Model
    surrogates: Mapping[str, Trial]
    """By the history that each predicts."""
    runs: Histories
    """All, the failed ones too."""
    checksum: str | None = None
    """Of the table that they come from, if any."""
    columns: Columns = field(default_factory=dict)
    """The inputs and outputs of the runs that a budget paid for. They serve even if PC-NARX does not."""

    @property
    def validation_error(self) -> float:
        """The worst among the histories, on held-out runs; without those, on runs left out in turn."""
        return max((trial.tests[-1].error for trial in self.surrogates.values()), default=0.0)

    @property
    def peak_error(self) -> float:
        return max((trial.tests[-1].peak_error for trial in self.surrogates.values()), default=0.0)

    @property
    def relative_error(self) -> float:
        """The typical error as a share of a response: the unit of the `shifts` below."""
        return max((test.relative_error for trial in self.surrogates.values() for test in trial.tests), default=0.0)

    @property
    def validates(self) -> bool:
        """Whether it is good enough to answer in the model's place."""
        tests = [test for trial in self.surrogates.values() for test in trial.tests]
        return all(max(test.error, test.peak_error) <= _VALIDATES and not test.unstable for test in tests)

    def note(self, job: Job) -> None:
        """Call it once the answer is to rest on the stand-in: it fills in `surrogates`, and warns of a poor one."""
        for trial in self.surrogates.values():
            trial.note(job, self.checksum)

    def job(self, job: Job, shifts: Mapping[str, float] | None = None) -> Job:
        """A job on the stand-in, whose runs cost nothing."""
        return job.on(job.model.with_black_box(self.black_box(shifts)))

    def black_box(self, shifts: Mapping[str, float] | None = None) -> BlackBox:
        """Each history is scaled by its `shifts` times `relative_error`. A prediction that diverges has no value,
        and nor has one whose nearest run failed."""
        system, failing, error = System.of(self.model), _nearest_failed(self.runs), self.relative_error
        scales = {name: max(0, 1 + error * (shifts or {}).get(name, 0)) for name in self.surrogates}

        def arguments(columns: Columns) -> tuple[Array, Array]:
            x = np.array(np.broadcast_arrays(*(columns[name] for name in system.excitations)))
            numbers = [np.broadcast_to(columns[name], x.shape[1]) for name in self.runs.numbers]
            return np.reshape(numbers, (len(numbers), x.shape[1])).T, x

        def predict(columns: Columns) -> dict[str, Array]:
            xi, x = arguments(columns)
            factor = np.where(failing(xi, x), np.nan, 1)[:, None]
            return {n: scales[n] * factor * t.narx.output(t.narx.states(xi, x)) for n, t in self.surrogates.items()}

        def outside(columns: Columns) -> Array:
            return next(iter(self.surrogates.values())).outside(*arguments(columns))

        if system.is_oscillator:
            return with_run(self.model, lambda given: _oscillator(predict, given, shaking(given)))
        box = BlackBox(tuple(self.model.costly_outputs), predict)
        if self.checksum is None or not self.surrogates:
            return box
        natural = (len(self.runs.numbers) + len(system.excitations)) / len(self.runs)
        return replace(box, inputs=(*self.runs.numbers, *system.excitations), outside=outside, natural_outside=natural)


def can_stand_in(model: Model, outputs: Sequence[str]) -> bool:
    """Whether these outputs of the model itself all follow from histories that PC-NARX can be fitted to."""
    try:
        return bool(_histories_behind(model, outputs))
    except StudyError:
        return False


def learn_histories(job: Job, outputs: Sequence[str], budget: int, at: Columns | None = None) -> HistoryStandIn:
    """Run the model on a design, or `at` these random points; fit PC-NARX to most runs, and validate on the rest.

    The stand-in gives `outputs`, which are the model's own. The job counts the runs, and hears nothing else until
    `note` is called.
    """
    histories, system = _histories_behind(job.model, outputs), System.of(job.model)
    samples = max(mesh.size for mesh in job.model.meshes.values())
    count = min(budget, round(MOST_RUNS / (1 - _HELD_OUT)), max(10, MOST_NUMBERS // samples))
    job.report("Running the model", 0.02)
    columns = run_at(job, at or points(job, count), list(dict.fromkeys([*outputs, *system.histories])), job.log)
    runs = as_histories(job, columns)
    held_out = np.arange(len(runs)) % round(1 / _HELD_OUT) == round(1 / _HELD_OUT) - 1
    trials = {n: Trial.of(job, n, runs.rows(~held_out), runs.rows(held_out), system.states(n)) for n in histories}
    return HistoryStandIn(job.model, trials, runs, columns=columns)


def of_the_table(job: Job, outputs: Sequence[str]) -> HistoryStandIn:
    """For uploaded histories. The new runs draw their excitations from the study's fields."""
    system = System.of(job.model)
    for name in (name for name in system.excitations if name not in job.model.inputs):
        raise invalid(f"New runs need an excitation. Add a random field named {name}, with the table's time step.")
    histories = _histories_behind(job.model, outputs)
    runs, checksum = table_histories(job, system.histories)
    trials = {name: Trial.of(job, name, runs, None, system.states(name)) for name in histories}
    stand_in = HistoryStandIn(job.model, trials, runs, checksum)
    stand_in.note(job)
    return stand_in


def _histories_behind(model: Model, outputs: Sequence[str]) -> list[str]:
    system, histories = System.of(model), dict[str, None]()
    for output in outputs:
        if (history := system.history_behind(output)) is None:
            raise invalid(f"PC-NARX predicts histories, and {output} is a number. Derive it from a history.")
        if history:
            check_history(model, history)
            histories[history] = None
    return list(histories)


def _oscillator(predict: Callable[[Columns], dict[str, Array]], given: Columns, ground: Array) -> Columns:
    return with_peaks(predict({**given, "excitation": ground}) | {"ground_acceleration": ground})


def _nearest_failed(runs: Histories) -> Callable[[Array, Array], Array]:
    """A solver often diverges just where the structure collapses. Near is by the numbers and the peak excitations."""
    if not runs.failures:
        return lambda xi, _: np.zeros(len(xi), dtype=bool)
    from scipy.spatial import KDTree  # slow to import

    known = np.nan_to_num(np.hstack([runs.xi, peaks(runs.x).T]))
    width, failed = np.where(np.ptp(known, axis=0) > 0, np.ptp(known, axis=0), np.inf), runs.failed
    tree = KDTree(known / width)
    return lambda xi, x: failed[tree.query(np.nan_to_num(np.hstack([xi, peaks(x).T]) / width).clip(-1e100, 1e100))[1]]
