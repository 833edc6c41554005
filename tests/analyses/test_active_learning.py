import json

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import analyses
from analyses import Context, StudyError
from analyses.active.learning import FUNCTIONS, Candidates
from tests.engine import ask, covers, normal

PAIR = {"x": normal(), "y": normal()}


def test_a_system_learns_each_output_and_counts_each_run_once():
    counts = []

    def model(x, y):
        counts.append(x.size)
        return {"metres": 1e-3 * np.exp(x / 3), "pascals": 1e8 * y}

    question = {"kind": "reliability", "failure": "metres > 1e-3 * exp(1) or pascals > 3.2e8", "budget": 40}
    question |= {"options": {"batch": 4}, "target_beta": 2.5}
    result = analyses.read_result(
        analyses.run({"inputs": PAIR, "analyses": {"q": question}}, model=model)["analyses"]["q"]
    )

    assert covers(result.error.pf, [1 - ndtr(3) * ndtr(3.2)] * 2)
    assert sum(counts) == result.model_runs == len(result.learning.outcomes) <= 40
    assert counts[:2] == [12, 4]
    assert (result.method, result.verdict) == ("active", "met")


def test_the_loop_goes_on_from_any_checkpoint_with_the_same_numbers():
    question, states = {"failure": "g < 0", "budget": 16}, []
    formula = "g = 3 - x + sin(y)"
    whole = ask(
        PAIR, formula, context=Context(checkpoint=lambda _, state: states.append(json.dumps(state))), **question
    )
    assert ask(PAIR, formula, context=Context(resume=lambda _: json.loads(states[2])), **question) == whole


def test_too_few_runs_say_so_and_decide_nothing():
    result = ask(PAIR, "g = 3 - x + sin(3 * y)", failure="g < 0", budget=5, target_beta=0.5)
    assert (result.model_runs, result.converged, result.verdict) == (5, False, "undecided")
    assert result.caveats


def test_a_clipped_output_decides_nothing():
    result = ask(PAIR, "g = max(2 - x, 0)", failure="g <= 0", budget=20, target_pf=0.02)
    assert result.verdict == "undecided"
    assert any("plateau" in caveat for caveat in result.caveats)


def test_an_upper_quantile_is_learnt():
    result = ask(PAIR, "s = exp((x + y) / 3)", kind="quantile", output="s", probability=0.999, budget=25)
    assert covers(result.error.quantile, [np.exp(2**0.5 * stats.norm.ppf(0.999) / 3)] * 2)


@pytest.mark.parametrize(("name", "gain"), [("eff", lambda g: 1.4 - abs(g)), ("ei", lambda g: 1.4**2 - g**2)])
def test_expected_gains_are_their_integrals(name, gain):
    one = Candidates(np.zeros((1, 1)), np.ones(1), np.array([-0.5]), np.array([0.7]), np.zeros((1, 1)), None, None)
    exact = integrate.quad(lambda g: gain(g) * stats.norm.pdf(g, -0.5, 0.7), -1.4, 1.4, points=[0])[0]
    assert FUNCTIONS[name](one) == pytest.approx([exact])


def test_a_learning_function_without_its_variance_names_one_that_works():
    with pytest.raises(StudyError, match=r"options\.learning: .*fbr or cmm"):
        ask(PAIR, "g = 3 - x", failure="g < 0", method="active", options={"surrogate": "pce", "learning": "u"})
