"""An external simulator answers every analysis, in as many instalments as it likes."""

import json

import numpy as np
import pytest
from scipy.special import ndtr

import analyses
from analyses import Context, StudyError
from analyses.active import learnt
from analyses.ledger import Entry, Ledger, Waiting, key_of
from analyses.models.external import Simulator
from tests.engine import covers, interval, normal

PRECISE = {"r": normal(4), "s": normal()}
FREE, PARAMETRIC = (PRECISE | {"r": normal([4, 5], 1, kind)} for kind in ("free_pbox", "parametric_pbox"))
INTERVALS = {"r": interval(4, 5), "s": interval(-1, 1)}


def margin(r, s):
    return r - s - 0.02 * s**2


class Team:
    """Runs what the engine waits for, and then starts it again."""

    def __init__(self, solver=margin):
        self.solver, self.runs, self.batches, self.steps = solver, {}, [], 0

    def answer(self, inputs, *, seed=1, closed=False, **question):
        study = {"inputs": inputs, "model": {"external": True, "outputs": ["g"]}, "analyses": {"q": question}}
        ledger, saved = Ledger(list(self.runs.values()), self._ask, closed), {}

        def checkpoint(name, state):
            saved[name], self.steps = json.loads(json.dumps(state)), self.steps + 1

        context = Context(ledger=lambda _: ledger, checkpoint=checkpoint, resume=saved.get)
        while True:
            try:
                return analyses.read_result(analyses.run(study, seed=seed, context=context)["analyses"]["q"])
            except Waiting as waiting:
                self._run(waiting.points)

    def _ask(self, points):
        if missing := [point for point in points if key_of(point) not in self.runs]:
            raise Waiting(missing)
        return [self.runs[key_of(point)] for point in points]

    def _run(self, points):
        self.batches.append(len(points))
        for point in points:
            g = self.solver(**point)
            outputs = {} if g is None else {"g": g}
            self.runs[key_of(point)] = Entry(number=len(self.runs) + 1, inputs=point, outputs=outputs, failed=g is None)


def test_instalments_give_the_numbers_of_the_formula_and_repeat_no_step():
    team, question = Team(), {"kind": "reliability", "failure": "g < 0", "budget": 20, "options": {"batch": 3}}
    result = team.answer(FREE, **question)
    whole = analyses.run({"inputs": FREE, "analyses": {"q": question}}, seed=1, model=margin)["analyses"]["q"]

    assert result.pf == pytest.approx(whole["pf"], rel=1e-3)
    assert result.model_runs == len(team.runs) == sum(team.batches)
    assert (team.batches[1], max(team.batches[1:]), team.steps) == (3, 3, len(team.batches))
    assert (result.reused_runs, result.simulator.new) == (0, list(range(1, len(team.runs) + 1)))


@pytest.mark.parametrize(
    ("inputs", "question"),
    [
        (PRECISE, {"kind": "reliability", "failure": "g < 0"}),
        (PRECISE, {"kind": "quantile", "output": "g", "probability": 0.01}),
        (PRECISE, {"kind": "sobol", "output": "g"}),
        (PRECISE, {"kind": "surrogate", "output": "g", "method": "kriging"}),
        (FREE, {"kind": "propagation", "output": "g"}),
        (FREE, {"kind": "pinching", "output": "g"}),
        (FREE, {"kind": "propagation", "output": "g", "method": "two_level_pce"}),
        (PARAMETRIC, {"kind": "propagation", "output": "g", "method": "augmented_pce"}),
        (INTERVALS, {"kind": "propagation", "output": "g"}),
    ],
    ids=lambda value: "-".join(map(str, value.values())) if "kind" in value else "",
)
def test_a_later_analysis_starts_from_the_earlier_runs(inputs, question):
    team = Team()
    team._run([{"r": 4 + step / 8, "s": np.sin(3 * step)} for step in range(8)])
    result = team.answer(inputs, budget=12, **question)
    assert (result.reused_runs, sorted(result.simulator.reused)) == (8, list(range(1, 9)))
    assert result.model_runs == len(result.simulator.new) == len(team.runs) - 8 <= 12


def test_the_same_analysis_again_runs_no_point_twice():
    team, question = Team(), {"kind": "reliability", "failure": "g < 0", "method": "form", "budget": 100}
    first, second = team.answer(PRECISE, **question), team.answer(PRECISE, **question)
    assert (second.pf, second.model_runs, second.reused_runs) == (first.pf, 0, first.model_runs)


def test_validation_runs_that_are_earlier_runs_stay_out_of_the_fit():
    team = Team(lambda r, s: np.sin(3 * r * s))
    question = {"kind": "surrogate", "output": "g", "method": "kriging", "budget": 10, "validate": 5}
    assert team.answer(PRECISE, **question).validation_error == team.answer(PRECISE, **question).validation_error


def test_runs_that_this_study_cannot_reach_are_not_used():
    team = Team()
    team._run([{"r": 4.0, "s": 0.5}, {"r": 3.0, "s": 0.5}])
    result = team.answer(
        {"r": {"kind": "constant", "value": 4}, "s": normal()}, kind="propagation", output="g", budget=5
    )
    assert result.simulator.reused == [1]


def test_a_closed_ledger_is_answered_from_its_runs_alone():
    team, question = Team(lambda r, s: r - s), {"kind": "reliability", "failure": "g < 0", "budget": 20}
    team.answer(PRECISE, **question)
    result = team.answer(PRECISE, closed=True, seed=2, **question)
    assert result.model_runs == 0
    assert covers(result.error.pf, [ndtr(-4 / 2**0.5)] * 2)


def test_a_failed_run_is_never_safe():
    team = Team(lambda r, s: None if s > 1.5 else r - s)
    result = team.answer(PRECISE, kind="reliability", failure="g < 0", budget=16, target_pf=0.01, options={"batch": 4})
    assert result.failed_runs == sum(run.failed for run in team.runs.values()) > 0
    assert (result.pf[1] > 0.02, result.verdict) == (True, "undecided")


def test_what_a_failed_run_wrote_is_not_used():
    simulator = Simulator(Ledger([Entry(number=1, inputs={"r": 4}, outputs={"g": 9}, failed=True)], list), "r", "g")
    assert np.isnan(simulator.run({"r": np.array([4.0])})["g"]).all()


def test_failed_runs_are_kept_when_the_earlier_runs_are_too_many(monkeypatch):
    monkeypatch.setattr(learnt, "MOST_RUNS", 12)
    team = Team(lambda r, s: None if 0 < s < 0.01 else r - s)
    team._run([{"r": 4 + np.cos(2 * step), "s": 2 * np.sin(3 * step)} for step in range(20)])
    team._run([{"r": 5.0, "s": s} for s in (0.001, 0.002)])
    result = team.answer(PRECISE, closed=True, kind="propagation", output="g", budget=5, options={"samples": 2000})
    assert (result.reused_runs, result.failed_runs) == (12, 2)


def test_failed_validation_runs_are_named():
    calls = iter(range(99))
    team = Team(lambda r, s: None if next(calls) == 12 else r - s)
    result = team.answer(PRECISE, kind="surrogate", output="g", method="pce", budget=10, validate=5)
    assert any("Of 5 validation runs, 1 gave no" in warning for warning in result.warnings)


def test_it_needs_a_budget_and_a_simulator():
    study = {"inputs": PRECISE, "model": {"external": True, "outputs": ["g"]}}
    with pytest.raises(StudyError, match=r"analyses\.q\.budget"):
        analyses.load_study(study | {"analyses": {"q": {"kind": "propagation", "output": "g"}}})
    with pytest.raises(StudyError, match="--simulator"):
        analyses.run(study | {"analyses": {"q": {"kind": "propagation", "output": "g", "budget": 9}}})
    assert analyses.run(study | {"analyses": {"q": {"kind": "describe", "input": "r"}}})["analyses"]["q"]["mean"] == [
        4,
        4,
    ]
