"""Histories in one long table, with a row for each run and time step. Its rows may stand in any order."""

import numpy as np

from analyses.dynamics.system import FEWEST_SAMPLES
from analyses.emulation.runs import run_numbers
from analyses.errors import StudyError, invalid
from analyses.numerics.arrays import Array
from analyses.tables import Column, Table

_ROUNDED = 0.15  # of a step: how far a printed time may lie from its place


class LongTable:
    def __init__(self, table: Table, keep: Array, run: Column, time: Column) -> None:
        self._table, self._keep = table, keep
        if run is time:
            raise invalid(f'The runs and the times would both be the column "{run.name}".', "table")
        names = np.array([text.strip() for text in run.texts()])[keep]
        if (unnamed := names == "").any():
            raise self._fault(int(unnamed.argmax()), run, "the run has no name. Repeat it in each of its rows")
        _, first, which, counts = np.unique(names, return_index=True, return_inverse=True, return_counts=True)
        times = run_numbers(table, time, keep, may_fail=False)
        self.labels, counts = names[np.sort(first)], counts[np.argsort(first)]
        groups = np.split(np.lexsort([times, first[which]]), np.cumsum(counts)[:-1])
        usual = int(np.argmax(counts == np.bincount(counts).argmax()))
        if counts[usual] < FEWEST_SAMPLES:
            problem = f"run {self.labels[usual]} has {counts[usual]} of the {FEWEST_SAMPLES} rows that a history needs"
            raise self._fault(groups[usual][0], run, f"{problem}. Check that this column names the runs")
        for label, rows in zip(self.labels, groups, strict=True):
            self._check_steps(label, rows, times[rows], time)
        self.time = _evenly(times[groups[usual]])
        for label, rows in zip(self.labels, groups, strict=True):
            if rows.size != self.time.size or np.abs(times[rows] - self.time).max() > _ROUNDED * step_of(self.time):
                spans = f"run {label} has {described(times[rows])}, and run {self.labels[usual]} {described(self.time)}"
                raise self._fault(rows[-1], time, f"{spans}. Give all runs the same times")
        self._rows = np.array(groups)

    def history(self, column: Column, *, may_fail: bool = False) -> Array:
        """With a row for each run."""
        return np.asarray(run_numbers(self._table, column, self._keep, may_fail=may_fail)[self._rows])

    def number(self, column: Column, *, may_fail: bool = False) -> Array:
        values = self.history(column, may_fail=may_fail)
        if (changed := ~np.isclose(values, values[:, :1], rtol=1e-9, atol=0, equal_nan=True)).any():
            run, sample = np.argwhere(changed)[0]
            problem = f"this changes within run {self.labels[run]}, where it must be one number, repeated in each row"
            raise self._fault(self._rows[run, sample], column, f"{problem}. If it is a load, list it as an excitation")
        return values[:, 0]

    def _check_steps(self, label: str, rows: Array, times: Array, column: Column) -> None:
        if (steps := np.diff(times)).size and not steps.all():
            again = int(steps.argmin()) + 1
            raise self._fault(rows[again], column, f"run {label} has the time {times[again]:g} twice. Remove one")
        if steps.size and np.abs(times - _evenly(times)).max() > _ROUNDED * steps.mean():
            odd = int(np.abs(steps - np.median(steps)).argmax())
            problem = f"run {label} takes a step of {steps[odd]:.6g} here, and mostly of {np.median(steps):.6g}"
            raise self._fault(rows[odd + 1], column, f"{problem}. Resample it at equal steps, with enough digits")

    def _fault(self, row: int, column: Column, problem: str) -> StudyError:
        place = f'{self._table.name}, row {self._table.rows[self._keep][row]}, column "{column.name}"'
        return invalid(f"{place}: {problem}.", "table")


def _evenly(times: Array) -> Array:
    return np.linspace(times[0], times[-1], times.size)


def step_of(time: Array) -> float:
    return float((time[-1] - time[0]) / (time.size - 1))


def same_step(one: Array, other: Array) -> bool:
    """As far as rounded times can tell."""
    return abs(step_of(one) / step_of(other) - 1) <= min(0.005, 2 * _ROUNDED / (min(one.size, other.size) - 1))


def described(time: Array) -> str:
    return f"{time.size:,} time{'s' * (time.size > 1)} from {time[0]:g} to {time[-1]:g}"
