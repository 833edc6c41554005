"""Mostly on the distance to a random target, where the nearest candidate wins and the chances are normal masses."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import ndtr

import analyses
from analyses import AnalysisError, Context, StudyError
from analyses.context import tables_in
from analyses.design.dominance.chances import counted
from analyses.design.dominance.result import DominanceResult
from analyses.design.dominance.tally import Chances, Tally, by_field
from analyses.ledger import Entry, Ledger, Waiting, key_of
from analyses.levels import nested
from tests.engine import ask, covers, interval, normal

DESIGN = {"kind": "design", "bounds": [-1, 1]}
MISS = "y = (z - d)^2"
NEAREST = [ndtr(-0.5), ndtr(0.5) - ndtr(-0.5), ndtr(-0.5)]
SHIFTED = [(ndtr(-0.7), ndtr(-0.3)), (ndtr(0.3) - ndtr(-0.3), ndtr(0.7) - ndtr(-0.7)), (ndtr(-0.7), ndtr(-0.3))]
FEW = {"method": "monte_carlo", "options": {"samples": 4096}}
FRONT = {"kind": "optimization", "output": "y", "weights": [0, 1]}


def question(designs=(-1, 0, 1), **keys):
    return {"kind": "dominance", "output": "y", "candidates": [{"d": d} for d in designs], **keys}


def compared(z=None, formula=MISS, designs=(-1, 0, 1), more=None, **keys):
    return ask({"d": DESIGN, "z": z or normal(), **(more or {})}, formula, **question(designs, **keys))


def holds(result, truth):
    pairs = [(one, one) if np.isscalar(one) else one for one in truth]
    return all(covers(error, pair, slack=1) for error, pair in zip(result.error.dominance, pairs, strict=True))


def test_the_tally_agrees_with_counting_every_subset_by_hand():
    values = np.random.default_rng(1).integers(4, size=(5, 200)).astype(float)  # with many ties
    chances = [Chances(*[counted(values[own] - values)] * 3) for own in range(5)]
    found = by_field(Tally.of(chances, [2, 3, 4, 5]).bounds, 5, [2, 3, 4, 5])

    def shares(subset):
        best = values[list(subset)] == values[list(subset)].min(axis=0)
        return dict(zip(subset, (best / best.sum(axis=0)).mean(axis=1), strict=True))

    assert np.array(found["dominance"])[:, 0] == pytest.approx(list(shares(range(5)).values()))
    for size in range(2, 6):
        groups = [shares(subset) for subset in combinations(range(5), size)]
        least = [min(g[k] - max(p for m, p in g.items() if m != k) for g in groups if k in g) for k in range(5)]
        assert np.array(found["degree"][str(size)])[:, 1] == pytest.approx(least)


def test_the_winner_of_every_duel_is_preferred_to_the_winner_among_all():
    result = compared(designs=(-0.4, 0, 0.5))

    assert holds(result, [ndtr(-0.2), ndtr(0.25) - ndtr(-0.2), ndtr(-0.25)])
    assert (result.preferred, result.subset_size, result.model_runs) == (1, 2, 3 * 2**16)
    assert result.degree["2"][1] == pytest.approx([2 * ndtr(0.2) - 1] * 2, abs=1e-3)
    assert result.pairwise[0][2] == pytest.approx([ndtr(0.05)] * 2, abs=1e-3)
    assert np.ptp(result.error.dominance[0]) < 4 * 0.002
    assert not result.warnings


def test_maximising_turns_the_duels():
    assert holds(compared(goal="maximize", **FEW), [0.5, 0, 0.5])


def test_further_sizes_are_tried_without_further_runs_and_no_choice_is_written_as_null():
    asked = question(np.linspace(-1, 1, 6).tolist(), threshold=0.9, **FEW)
    study = {"inputs": {"d": DESIGN, "z": normal()}, "model": {"formula": MISS}, "analyses": {"q": asked}}
    result = analyses.run(study)["analyses"]["q"]

    assert (list(result["degree"]), result["model_runs"]) == (["2", "3", "4", "5", "6"], 6 * 4096)
    assert (result["preferred"], result["subset_size"]) == (None, 0)


def test_twins_share_their_wins_even_with_a_correlated_error():
    result = compared(designs=(0, 0, 1), prediction_error={"kind": "additive", "size": 0.2}, **FEW)

    assert (result.pairwise[0][1], result.degree["2"][0], result.preferred) == ((0.5, 0.5), (0, 0), None)
    assert "Candidates 1 and 2 are the same design" in result.warnings[0]


def test_a_lead_within_its_error_is_said_to_be_so():
    assert compared(designs=(-0.5, 0.505), **FEW).caveats == ["the choice is within numerical error"]


@pytest.mark.parametrize("method", ["monte_carlo", "conditional"])
@pytest.mark.parametrize(
    ("formula", "error", "variance"),
    [
        ("y = 2 + d + z", {"kind": "additive", "size": 0.5}, lambda rho: 0.25 * (2 - 2 * rho)),
        ("y = 2 + d + z", {"kind": "additive", "size": 0.2, "scale": "rms"},
         lambda rho: 0.04 * (5 + 7.25 - 2 * rho * np.sqrt(5 * 7.25))),
        ("y = exp(d + z)", {"kind": "multiplicative", "size": 0.8}, lambda rho: 2 * np.log(1.64 / (1 + 0.64 * rho))),
    ],
)  # fmt: skip
def test_a_prediction_error_blurs_a_sure_win(method, formula, error, variance):
    result = compared(None, formula, (0, 0.5), prediction_error=error, method=method, options={"samples": 4096})
    rho = np.exp(-((0.25 / 0.3165) ** 2))

    assert (result.method, result.error_correlation[0][1]) == (method, pytest.approx(rho))
    assert result.dominance[0][0] == pytest.approx(ndtr(0.5 / np.sqrt(variance(rho))), abs=0.005)


def test_integrating_and_counting_agree_among_five_close_designs():
    keys = {"prediction_error": {"kind": "additive", "size": 0.3}, "options": {"samples": 4096}}
    one, other = (
        compared(designs=(-0.5, 0, 1e-6, 0.1, 0.6), method=method, **keys) for method in ("monte_carlo", "conditional")
    )
    assert np.array(one.dominance) == pytest.approx(np.array(other.dominance), abs=0.01)
    assert np.array(one.degree["3"]) == pytest.approx(np.array(other.degree["3"]), abs=0.015)


def test_a_bound_of_a_parametric_pbox_may_lie_inside_its_interval():
    result = compared(normal([-0.9, 0.6], 0.5, "parametric_pbox"), **FEW)

    assert result.dominance[1] == pytest.approx([ndtr(2.8) - ndtr(0.8), ndtr(1) - ndtr(-1)], abs=0.005)
    assert result.preferred is None


def test_a_free_pbox_wins_surely_over_a_whole_box_and_possibly_anywhere_in_it():
    result = compared(normal([-0.2, 0.2], 1, "free_pbox"), **FEW)

    assert np.array(result.dominance) == pytest.approx(np.array(SHIFTED), abs=0.003)
    assert result.degree["2"][1] == pytest.approx([2 * ndtr(0.3) - 1, 2 * ndtr(0.7) - 1], abs=0.003)


def test_a_possible_win_needs_one_point_at_which_all_rivals_lose():
    anywhere = {"kind": "evidence", "intervals": [[-1, 2]]}
    narrowly = compared(anywhere, "y = d * z + 0.01 * d^2", **FEW)

    assert (narrowly.dominance[1], narrowly.pairwise[1][0]) == ((0, 1), (0, 1))
    assert compared(anywhere, "y = d * z - 0.01 * d^2", **FEW).dominance[1] == (0, 0)


def test_what_moves_all_candidates_alike_decides_no_duel():
    result = compared(None, MISS + " + 9 * w", more={"w": normal([-3, 3], 1, "free_pbox")}, **FEW)
    assert np.array(result.dominance) == pytest.approx(np.column_stack([NEAREST] * 2), abs=0.003)


def test_with_intervals_alone_a_narrow_region_of_wins_is_found():
    result = compared(interval(-1, 1), designs=(0.3, 0.301, 0.302))
    assert (result.dominance, result.preferred, result.samples) == ([(0, 1)] * 3, None, 1)


def test_a_design_that_moves_a_distribution_shares_the_draw():
    assert compared(normal("d"), "y = z", **FEW).dominance == [(1, 1), (0, 0), (0, 0)]


def test_each_level_has_its_choice_and_a_widened_degree_withdraws_one():
    fuzzy = normal({"fuzzy": [-0.8, 0, 0.8]}, 1, "fuzzy_random")
    result = compared(fuzzy, levels=[0, 1], **FEW)
    wide, sharp = result.levels

    assert (result.preferred, wide.preferred, sharp.preferred) == (None, None, 1)
    assert holds(sharp, NEAREST)
    assert nested([sharp.model_copy(update={"alpha": 0}), wide.model_copy(update={"alpha": 1})]).preferred is None
    assert DominanceResult.model_validate_json(result.model_dump_json()) == result


def test_a_draw_without_a_value_counts_both_ways():
    result = compared(formula=MISS + " + 0 * sqrt(z + 1.5 + 9 * (d + 1))", **FEW)
    lost = ndtr(-1.5)

    assert holds(result, [(NEAREST[0] - lost, NEAREST[0]), (NEAREST[1], NEAREST[1] + lost), NEAREST[2]])
    assert result.caveats == ["the model has no value at some points"]
    with pytest.raises(AnalysisError, match="For candidate 1 the model gives no finite number in 84%"):
        compared(formula="y = sqrt(z + d)", **FEW)


def test_counting_keeps_to_a_budget_with_an_error_to_match():
    result = compared(method="monte_carlo", budget=302)

    assert (result.model_runs, result.samples, result.converged) == (300, 100, False)
    assert np.ptp(result.error.dominance[1]) > 0.18


def test_a_small_budget_learns_one_surrogate_for_all_candidates():
    result = compared(budget=24)

    assert (result.method, result.converged, result.preferred) == ("adaptive_surrogate", True, 1)
    assert result.model_runs <= 24
    assert holds(result, NEAREST)


def test_a_surrogate_does_not_smooth_over_failed_runs():
    result = compared(formula=MISS + " + 0 * sqrt(z + 1)", budget=20)
    assert (result.dominance[0][1] - result.dominance[0][0] > 0.05, result.converged) == (True, False)


@pytest.mark.slow
def test_a_surrogate_bounds_a_free_pbox():
    assert holds(compared(normal([-0.2, 0.2], 1, "free_pbox"), budget=40), SHIFTED)


@pytest.mark.slow
def test_a_larger_budget_is_counted_once_the_model_proves_too_rough():
    result = compared(formula="y = sin(300 * z + 2 * d)", designs=(0, 1), budget=700)

    assert (result.method, result.surrogates, result.model_runs) == ("monte_carlo", {}, pytest.approx(700, abs=1))
    assert holds(result, [0.5, 0.5])


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_doubt_of_a_table_is_in_the_error(tmp_path, noise):
    rng = np.random.default_rng(0)
    d, z = rng.uniform(-1, 1, 40), rng.normal(0, 1.3, 40)
    runs = np.column_stack([d, z, (z - d) ** 2 + noise * rng.normal(size=40)])
    np.savetxt(tmp_path / "runs.csv", runs, delimiter=",", header="d,z,y", comments="")
    model = {"table": "runs.csv", "outputs": ["y"]}
    study = {"inputs": {"d": DESIGN, "z": normal()}, "model": model, "analyses": {"q": question(**FEW)}}
    result = analyses.read_result(analyses.run(study, context=Context(tables=tables_in(tmp_path)))["analyses"]["q"])

    assert holds(result, NEAREST)
    assert (result.model_runs, result.converged) == (40, not noise)
    assert (np.ptp(result.error.dominance[1]) > 0.1) == bool(noise)


def simulated(asked, runs):
    """The result, and the batches that it waited for."""

    def answer(points):
        if missing := [point for point in points if key_of(point) not in runs]:
            raise Waiting(missing)
        return [runs[key_of(point)] for point in points]

    model, ledger, batches = {"external": True, "outputs": ["y"]}, Ledger(list(runs.values()), answer), []
    study = {"inputs": {"d": DESIGN, "z": normal()}, "model": model, "analyses": {"q": asked}}
    while True:
        try:
            found = analyses.run(study, context=Context(ledger=lambda _: ledger))
            return analyses.read_result(found["analyses"]["q"]), batches
        except Waiting as waiting:
            batches.append(waiting.points)
            for p in waiting.points:
                runs[key_of(p)] = Entry(number=len(runs) + 1, inputs=p, outputs={"y": (p["z"] - p["d"]) ** 2})


def test_a_simulator_is_asked_only_for_the_candidates_and_its_runs_are_used_again():
    runs = {}
    counted_, (batch,) = simulated(question(method="monte_carlo", budget=48), runs)
    learnt, batches = simulated(question(budget=6), runs)

    assert (counted_.model_runs, len(batch), learnt.reused_runs) == (48, 48, 48)
    assert learnt.model_runs == sum(map(len, batches)) <= 6
    assert {run.inputs["d"] for run in runs.values()} == {-1, 0, 1}
    assert holds(learnt, NEAREST)


def test_a_named_optimization_runs_first_even_alone_and_its_broken_constraint_is_told():
    front = FRONT | {"method": "sample_average", "options": {"samples": 64}}
    front["constraints"] = [{"output": "y", "max": 0}]
    asked = {"q": question(candidates="front", **FEW), "front": front, "other": question()}
    study = {"inputs": {"d": DESIGN, "z": normal()}, "model": {"formula": "y = 3 + d + (2 - d) * z"}, "analyses": asked}
    found = analyses.run(study, only="q")["analyses"]

    assert list(found) == ["front", "q"]
    assert found["q"]["candidates"] == [point["design"] for point in found["front"]["front"]]
    assert (found["q"]["weights"], found["q"]["infeasible"], found["q"]["model_runs"]) == ([0, 1], [0, 1], 2 * 4096)
    assert ("some candidates break a constraint" in found["q"]["caveats"], found["q"]["converged"]) == (True, False)


def test_the_layouts_of_a_plate_meet_the_same_loads_and_moduli():
    error = {"kind": "multiplicative", "size": 0.05}
    asked = {
        "front": FRONT | {"output": "compliance", "options": {}},
        "q": question(output="compliance", candidates="front", budget=32, prediction_error=error, **FEW),
    }
    model = {"builtin": "topology", "settings": {"elements": [20, 10]}}
    study = {"inputs": {"force_x": normal(0, 0.7), "force_y": normal(1, 0.1)}, "model": model, "analyses": asked}
    found = analyses.run(study)["analyses"]
    one, other = (np.array(point["design"]["density"]) for point in found["front"]["front"])
    distance, result = np.sqrt(np.mean((one - other) ** 2)), found["q"]

    assert result["error_correlation"][0][1] == pytest.approx(np.exp(-((distance / 0.3165) ** 2)))
    assert distance > 0.05
    assert (result["model_runs"], result["candidates"]) == (32, [{}, {}])
    assert sum(low for low, _ in result["dominance"]) == pytest.approx(1)
    assert np.ptp(result["error"]["dominance"][0]) > 0.04  # sixteen draws of the moduli are few


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"candidates": [{"d": 0}]}, "candidates: Give from 2 to 21"),
        ({"candidates": [{"d": 0}, {}]}, "candidates.1: This candidate has no d"),
        ({"candidates": [{"d": 0}, {"d": 1.5}]}, "candidates.1.d: 1.5 lies outside the bounds"),
        ({"candidates": [{"d": 0}, {"d": 1, "z": 2}]}, 'candidates.1.z: "z" is not a design input'),
        ({"candidates": "q"}, 'candidates: The study has no optimization named "q"'),
        ({"candidates": "best"}, "has no front"),
        ({"output": "z"}, "output: This depends on no design input"),
        ({"method": "conditional"}, "method: conditional integrates a prediction error"),
        ({"prediction_error": {"kind": "multiplicative", "size": 0.1}}, "prediction_error.kind: .* positive output"),
        ({"budget": 5}, "budget: 3 candidates need 6 runs"),
        ({"budget": 40, "method": "monte_carlo"}, "budget: 3 candidates need 48 runs"),
    ],
)
def test_a_fault_names_its_key(keys, said):
    asked = {"q": question() | keys, "best": {"kind": "optimization", "output": "y"}}
    study = {"inputs": {"d": DESIGN, "z": normal()}, "model": {"formula": "y = z + d"}, "analyses": asked}
    with pytest.raises(StudyError, match=said):
        analyses.run(study, only="q")


def test_what_cannot_be_bounded_is_refused():
    free, error = normal([0, 1], 1, "free_pbox"), {"kind": "additive", "size": 0.1}
    with pytest.raises(StudyError, match="z gives intervals"):
        compared(free, method="conditional", prediction_error=error)
    with pytest.raises(StudyError, match="cannot keep to a budget, since z is imprecise"):
        compared(free, method="monte_carlo", budget=1000)
    with pytest.raises(StudyError, match="known dependence of z and w"):
        compared(None, MISS + " + w", more={"w": normal()}, dependence=[{"inputs": ["z", "w"], "copula": "unknown"}])


def test_a_design_input_that_is_left_out_takes_its_value():
    result = compared(None, MISS + " + e", more={"e": DESIGN | {"value": 0.25, "unit": "m"}}, **FEW)
    assert (result.candidates[0], result.units) == ({"d": -1, "e": 0.25}, {"e": "m"})
