import json

import pytest

from analyses import read_result
from analyses.context import Estimate
from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.figures.live import live_chart
from frontend.report import Provenance, render_report, result_context
from frontend.summaries import summarise
from frontend.summaries.difference import differences
from tests.designs import BEAM, BROKEN, FRONT, LIMIT, OPTIMUM
from tests.studies import edited

STEPS = [
    {"model_runs": 100 * n, "design": {"b": 150 - n, "h": 300}, "objective": 12 - n, "samples": 200 - n}
    | {"region": {"b": [140 - n, 160 - n]}}
    for n in (1, 2, 3)
]
SLICE = {"x": [100, 120, 160, 200], "objective": [None, [1, 2], [2, 3], [3, 4]], "feasible": [False, True, True, True]}
PLANE = {"names": ["b", "h"], "x": [100, 200], "y": [200, 400], "objective": [[None, 1], [2, 3]]}


def result(base=OPTIMUM, **fields):
    return read_result(base | fields)


def charts(found):
    return {chart.title: chart for chart in figures_for(found, {"b": "mm"})}


def table(found, title):
    return next(one for one in summarise(found).tables if one.title == title)


def test_the_sentence_gives_the_design_and_its_objective():
    assert summarise(result()).answer == (
        "The best design found has b = 120.1 mm and h = 310.5 mm, where the mean of g is about 9.27 MPa. "
        "It keeps its constraint."
    )
    assert table(result(), "The design").grid[1][:2] == ["b [mm]", 120.123456]


def test_the_first_sentence_says_that_nothing_is_feasible():
    first, rest = summarise(result(feasible=False, constraints=[LIMIT, BROKEN])).answer.split(". ", 1)
    assert first == "The search found no design that keeps every constraint"
    assert rest.endswith("the probability that g <= 0 is about 0.02 (allowed: at most 1×10⁻³). Do not use it.")


def test_the_first_sentence_says_that_it_did_not_converge():
    answer = summarise(result(converged=False)).answer
    assert answer.endswith("; note that the calculation did not converge. It seems to keep its constraint.")


@pytest.mark.parametrize(
    ("keys", "standing"),
    [
        ({}, "kept"),
        ({"active": True}, "kept, at its limit"),
        ({"max": 2.05e-4}, "kept within its error"),
        ({"min": 1.95e-4}, "kept within its error"),
        ({"max_width": 1e-5}, "kept within its error"),
        (BROKEN, "broken"),
    ],
)
def test_a_constraint_is_plainly_kept_only_beyond_its_error(keys, standing):
    found = result(constraints=[LIMIT | keys])
    assert table(found, "The constraints").rows[0][-1] == standing
    assert ("within the numerical error" in summarise(found).answer) == ("error" in standing)


def test_a_narrow_breach_is_not_rounded_away():
    limit = {"statistic": "mean", "output": "u", "max": 500, "value": [500.004] * 2, "active": True, "met": False}
    assert "500.004 (allowed: at most 500)" in summarise(result(feasible=False, constraints=[limit])).answer


def test_a_probability_without_a_failure_is_not_called_zero():
    measure = {"statistic": "probability", "failure": "g <= 0"}
    found = result(measure=measure, objective=[0, 0], error={"objective": [[0, 3e-5]] * 2})
    assert "the probability that g <= 0 is below 3×10⁻⁵." in summarise(found).answer


def test_a_design_at_a_bound_is_named():
    notes = {note.title: note.text for note in summarise(result(design={"b": 100.0, "h": 310.0})).trust}
    assert notes["At a bound"].startswith("The design lies at a bound of b.")


def test_each_point_of_a_front_leads_to_its_design():
    found = result(FRONT)
    chart = charts(found)["The mean of g against its scatter"]
    rows = {trace.name: trace.customdata for trace in chart.figure.data}
    assert rows == {"Front": (1, 2), "Not feasible": (0,), "Best compromise": (1,), "Utopia point": None}
    assert (chart.chosen, chart.rows[2].design) == (1, "b = 150 mm and h = 300 mm")
    assert table(found, "The front").rows[0] == ["0", "110", "300", "5", "3", "broken"]
    assert "the mean of g is 5.5 MPa, and its standard deviation is 2.5 MPa" in summarise(found).answer


def test_each_level_has_its_own_design_and_standing():
    wide = OPTIMUM | {"feasible": False, "constraints": [BROKEN]}
    found = result(wide, levels=[OPTIMUM | {"alpha": 1, "design": {"b": 105.0, "h": 300.0}}, wide | {"alpha": 0}])
    answer = summarise(found).answer.replace("\xa0", " ")
    assert answer.startswith("At the widest level (α = 0), the search found no design")
    assert "(α = 1), the best design found has b = 105 mm" in answer
    assert [row[1:] for row in table(found, "The design at each α-level").rows] == [
        ["120.1", "310.5", "broken"],
        ["105", "300", "kept"],
    ]
    assert "The design within its bounds, at α\xa0=\xa00" in charts(found)


def test_all_that_a_method_records_is_drawn(envelope):
    plane = PLANE | {"violation": [[1, -1], [-1, -1]]}
    more = {"history": STEPS, "slices": {"b": SLICE}, "plane": plane, "importance": {"f": 0.4}}
    drawn = charts(result(envelope=envelope, start_envelope=envelope, **more))
    assert list(drawn) == [
        "The design within its bounds",
        "The constraints against their limits",
        "The objective over b and h",
        "The objective along each design input",
        "Distribution of g",
        "Convergence",
        "Samples in each iteration",
        "What the objective responds to",
        "Trust regions",
    ]
    assert drawn["The design within its bounds"].figure.data[-1].x == pytest.approx([0.20123456, 0.5525])
    (broken,) = drawn["The objective along each design input"].figure.layout.shapes[:-1]
    assert (broken.x0, broken.x1) == (100, 120)
    assert drawn["Convergence"].figure.data[-1].y == (9.27, 9.27)
    assert "NaN" not in json.dumps([chart.data for chart in drawn.values()])


def test_infinite_bounds_and_zeros_have_a_place():
    limits = [LIMIT | {"value": [0, 0], "error": None}, LIMIT | {"statistic": "std", "value": [1, "inf"]}]
    found = result(objective=["-inf", "inf"], error={}, constraints=limits, history=STEPS)
    zero, endless = charts(found)["The constraints against their limits"].panels
    assert zero.figure.data[-1].marker.symbol == ("triangle-left",) * 2
    assert endless.figure.data[-1].marker.symbol == ("circle", "triangle-right")
    assert "has no finite bounds" in summarise(found).answer


def test_a_layout_is_an_image_with_its_top_row_first():
    found = result(design={"density": [[1, 0.123], [0, 1]]}, bounds={}, start={}, constraints=[])
    (chart,) = figures_for(found)
    assert (chart.figure.data[0].z, chart.figure.layout.yaxis.autorange) == (([1, 0.12], [0, 1]), "reversed")
    assert summarise(found).answer.startswith("The best design found is the layout shown below")


def test_a_unit_stays_text():
    unit = "<b>%{x}"
    found = FRONT | {"units": {"b": unit}, "measure": OPTIMUM["measure"] | {"unit": unit}, "plane": PLANE}
    found |= {"history": STEPS, "slices": {"b": SLICE}, "constraints": [LIMIT | {"unit": unit}]}
    every = [one for chart in figures_for(result(found), {"b": unit}) for one in getattr(chart, "panels", [chart])]
    assert unit not in json.dumps([chart.data for chart in every])
    assert unit not in render_report({"best": found}, BEAM)


def test_runs_are_compared_by_objective_and_design():
    other = result(objective=[8, 8], error={"objective": [[7.9, 8.1]] * 2}, feasible=False, constraints=[BROKEN])
    found = compare([result(), other])
    assert found.findings[1] == "Best mean: 9.27 in A, 8 in B. The difference is larger than their numerical errors."
    assert found.cautions == ["B found no feasible design, so the numbers are of one that breaks a constraint."]
    assert ["Design: b [mm]", "120.1", "120.1"] in found.table.rows


def test_the_live_plot_follows_the_objective():
    chart = live_chart([(10, Estimate(field="objective", value=3)), (20, Estimate(field="objective", value=2))])
    assert (chart.title, chart.figure.data[-1].y) == ("Objective so far", (3, 2))


def test_the_record_and_the_history_say_the_question_in_words():
    context = result_context(OPTIMUM, BEAM, Provenance(analysis="best"))
    assert dict(context["body"].facts)["Constraints"] == "P(g <= 0) at most 1×10⁻³"
    assert [row.spec for row in context["record"].inputs[:2]] == [
        "Design variable: 100 to 200, set to the middle",
        "Design variable: 200 to 400, set to 250",
    ]
    limits = [{"output": "area", "statistic": "std", "min": 1, "max": 2}, {"output": "g", "min": 0}]
    (change,) = differences(BEAM, edited({"analyses.best.constraints": limits}, BEAM))
    assert change.after == "standard deviation of area at least 1 and at most 2; mean of g at least 0"
