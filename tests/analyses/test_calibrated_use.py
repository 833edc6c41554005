"""Later analyses in a posterior's tail, and calibrations through a stored surrogate or a simulator that is slow."""

import pytest

from analyses.context import Context
from analyses.ledger import Entry, Ledger, Waiting, key_of
from tests.analyses.test_calibration import assert_conjugate, conjugate, linear, normal, run

FAR = "it rests on the posterior's far tail, which is extrapolated"


def test_a_target_that_only_the_fitted_tail_meets_is_not_decided():
    """The gauge reads no less than 8, so the likelihood levels off there, and P(k < 5) is 1.7e-6."""
    later = {"low": {"kind": "reliability", "failure": "k < 5", "target_pf": 1e-7}}
    later["rare"] = {"kind": "quantile", "output": "k", "probability": 1e-6}
    found = run(linear(normal(10, 2), "y = max(k, 8)", later, observed={"y": {"values": [10.2], "noise": 0.5}}))
    assert found["low"]["pf"][1] < 1e-7
    assert (found["low"]["verdict"], found["low"]["converged"]) == ("undecided", False)
    assert FAR in found["low"]["caveats"]
    assert "the posterior's far tail is extrapolated" in found["rare"]["caveats"]


@pytest.mark.parametrize("more", [{}, pytest.param({"budget": 30}, marks=pytest.mark.slow)])
def test_a_rare_failure_that_the_load_decides_still_meets_its_target(more):
    later = {"safe": {"kind": "reliability", "failure": "g < 0", "target_pf": 7e-5, **more}}
    found = run(linear(model="y = 2 * k + 3\ng = k - F", later=later, more={"F": normal(-10, 4.5)}))["safe"]
    assert (found["verdict"], found["caveats"]) == ("met", [])
    assert found["model_runs"] <= more.get("budget", 10**9)


def test_a_stored_surrogate_serves_without_a_run():
    kept = {}
    fitting = linear(normal(10, 2)) | {"analyses": {"s": {"kind": "surrogate", "output": "y", "budget": 30}}}
    run(fitting, context=Context(keep=kept.__setitem__))
    later = {"y": {"kind": "propagation", "output": "y", "options": {"samples": 1024}}}
    found = run(linear(model={"surrogate": "s"}, later=later), context=Context(surrogates=lambda name, _: kept[name]))
    assert_conjugate(found["fit"])
    assert (found["fit"]["model_runs"], found["fit"]["converged"]) == (0, True)
    assert found["y"]["std"][0] == pytest.approx(2 * conjugate().std(), rel=0.02)


def test_waiting_for_a_simulator_and_resuming_changes_no_number():
    later = {"y": {"kind": "propagation", "output": "y", "budget": 8, "options": {"samples": 1024}}}
    document = linear(model={"external": True, "outputs": ["y"], "simulator": "rig"}, budget=14, later=later)

    def answered(*, at_once):
        done, states, waits = {}, {}, 0

        def ask(points):
            missing = [x for x in points if key_of(x) not in done]
            for x in missing:
                done[key_of(x)] = Entry(number=len(done) + 1, inputs=x, outputs={"y": 2 * x["k"] + 3})
            if missing and not at_once:
                raise Waiting(missing)
            return [done[key_of(x)] for x in points]

        context = Context(ledger=lambda _: Ledger([], ask), checkpoint=states.__setitem__, resume=states.get)
        while waits < 30:
            try:
                return run(document, only="y", context=context), len(done), waits
            except Waiting:
                waits += 1
        raise AssertionError("It asks for ever new runs.")

    (straight, runs, _), (resumed, resumed_runs, waits) = answered(at_once=True), answered(at_once=False)
    assert waits > 1
    assert (resumed, resumed_runs) == (straight, runs)
    assert_conjugate(resumed["fit"])
    assert resumed["y"]["mean"][0] == pytest.approx(2 * conjugate().mean() + 3, abs=0.02)
