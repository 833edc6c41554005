import numpy as np
import pytest
from scipy import stats

import analyses
from analyses import StudyError
from analyses.inputs.dependence import Dependence
from analyses.inputs.families import FAMILIES
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Draws
from analyses.levels import nested
from analyses.numerics.intervals import Span
from analyses.outer import proof
from analyses.outer.enclosure import Enclosure
from analyses.outer.laws import Bracket
from analyses.schema import validate
from analyses.sensitivity.result import SobolResult
from analyses.study import Study
from tests.engine import ask, interval, normal

Φ = stats.norm.cdf
FEW = {"samples": 4096}
BOXES = [
    ("normal", {"mean": (-3, -1), "cov": (0.1, 2)}),
    ("lognormal", {"mean": (1, 3), "std": (0.5, 6)}),
    ("lognormal", {"mean": (2, 3), "cov": (0.1, 2), "loc": (-9, 1)}),
    ("weibull", {"mean": (2, 3), "std": (0.5, 2)}),
    ("weibull", {"shape": (0.5, 4), "scale": (1, 2)}),
    ("gamma", {"mean": (2, 3), "cov": (0.2, 1.5)}),
    ("frechet", {"mean": (2, 3), "std": (0.5, 2), "loc": (0, 1)}),
    ("exponential", {"mean": (2, 3), "loc": (0, 1)}),
    ("beta", {"a": (0.5, 3), "b": (1, 4)}),
    ("triangular", {"min": (0, 1), "mode": (1, 2), "max": (2, 4)}),
    ("gev", {"loc": (0, 1), "scale": (1, 2), "shape": (-0.3, 0.3)}),
    ("student_t", {"loc": (0, 1), "scale": (1, 2), "dof": (2, 9)}),
]


def encloses(outer, truth, share):
    return (1 - share) * truth[0] <= outer[0] <= truth[0] and truth[1] <= outer[1] <= (1 + share) * truth[1]


@pytest.mark.parametrize("truncate", [None, (-2.5, 2.5)])
@pytest.mark.parametrize("pieces", [1, 16])
@pytest.mark.parametrize(("name", "box"), BOXES)
def test_a_bracket_holds_the_quantiles_of_every_member(name, box, pieces, truncate):
    rng, z = np.random.default_rng(1), np.linspace(-6, 6, 37)
    given = {
        key: np.clip(low + (high - low) * rng.uniform(-0.2, 1.2, (300, 1)), low, high)
        for key, (low, high) in box.items()
    }
    members = FAMILIES[name].member(given, truncate, 2)
    bracket = Bracket(FAMILIES[name], {key: Span(*ends) for key, ends in box.items()}, truncate, 2, pieces)
    least, greatest = bracket.spans(Span(z, z))
    values = members.value(z)[members.is_valid()[:, 0]]
    assert np.all((least.low <= values + 1e-12) & (values - 1e-12 <= greatest.high))
    assert np.isfinite([least.low, greatest.high]).all()


@pytest.mark.parametrize(
    ("copula", "kendall", "names"),
    [("gaussian", -0.2, "abc"), ("clayton", 0.6, "abc"), ("gumbel", 0.7, "ab"), ("frank", -0.6, "ab")],
)
def test_a_cell_holds_its_dependent_draws(copula, kendall, names):
    tables = {"a": normal(), "b": {"kind": "evidence", "intervals": [[0, 9], [2, 3], [5, 6], [1, 2]]}, "c": normal()}
    specs = validate(Study, {"inputs": tables}).inputs
    space = Inputs(specs, [Dependence(inputs=list(names), copula=copula, kendall=kendall)], None).space("abc")
    low, u, high = np.sort(np.random.default_rng(1).normal(0, 4, (3, 3, 2000)), axis=0)
    low[:, ::7], high[:, ::5] = -np.inf, np.inf
    sides = Enclosure(space, specs).sides(Span(low, high), {})
    ends = np.array(list(space.boxes(Draws(u), space.centre).values())).swapaxes(0, 1)
    assert np.all((sides[:, 0] <= ends) & (ends <= sides[:, 1]))


@pytest.mark.parametrize(
    ("x", "truth"),
    [
        (normal(), Φ([-3, -3])),
        (normal([0, 1], [0.8, 1], "free_pbox"), Φ([-5, -3])),
        (normal([0, 1], kind="parametric_pbox"), Φ([-4, -3])),
        (normal({"distribution": "normal", "mean": 0, "std": 0.6}, 0.8, "hierarchical"), Φ([-3, -3])),
        ({"kind": "evidence", "intervals": [[-5, -4], [-4, 9], [0, 1]], "masses": [0.1, 0.2, 0.7]}, [0.1, 0.3]),
        ({"kind": "free_pbox", "mean": [0, 1], "std": 1}, [0, 0.1]),
        (
            {"kind": "free_pbox", "envelope": [{"distribution": "normal", "mean": m, "std": 1} for m in (0, 1)]},
            Φ([-4, -3]),
        ),
        (interval(-4, 0), [0, 1]),
    ],
)
def test_the_outer_probability_is_guaranteed_and_close(x, truth):
    result = ask({"x": x}, "g = x + 3", failure="g <= 0", outer=True, options={"cov": 0.03})
    assert encloses(result.outer.pf, truth, 0.1)
    assert result.outer.pf[0] <= result.pf[0] <= result.pf[1] <= result.outer.pf[1]


@pytest.mark.slow
def test_an_unknown_is_one_number_for_all_draws():
    result = ask({"x": normal(), "k": interval(-1, 1)}, "y = x * k + 2", failure="y <= 0 or y >= 4.1", outer=True)
    assert encloses(result.outer.pf, (0, Φ(-2) + Φ(-2.1)), 0.1)
    result = ask({"x": normal([-1, 1], kind="parametric_pbox")}, "", failure="abs(x) >= 3", outer=True)
    assert encloses(result.outer.pf, (2 * Φ(-3), Φ(-2) + Φ(-4)), 0.1)  # the free p-box has 2 Φ(−2)


def test_quantiles_and_curves_are_guaranteed_at_each_level():
    x = normal({"fuzzy": [-1, 0, 1]}, kind="fuzzy_random")
    result = ask(
        {"x": x}, "y = 2 * x", output="y", quantiles=[0.99], cdf_at=[1], levels=[0, 1], outer=True, options=FEW
    )
    for level in result.levels:
        means = np.array([-1, 1]) * (1 - level.alpha)
        assert encloses(level.outer.quantiles[0], 2 * (means + stats.norm.ppf(0.99)), 0.1)
        assert encloses(level.outer.cdf[0], Φ(0.5 + means), 0.1)
        upper, lower = level.outer_envelope.upper, level.outer_envelope.lower
        assert np.all(upper.p >= Φ(np.array(upper.x) / 2 - means[0]))
        assert np.all(lower.p <= Φ(np.array(lower.x) / 2 - means[1]))


def test_points_without_a_value_count_both_ways():
    result = ask({"x": normal(2)}, "g = sqrt(x) - 1", failure="g <= 0", outer=True)
    assert encloses(result.outer.pf, (Φ(-1) - Φ(-2), Φ(-1)), 0.05)


def test_the_range_is_guaranteed_against_rounding_too():
    low, high = ask({"x": interval(0.1, 0.9)}, "y = (x + 1e17) - 1e17", output="y").outer.range
    assert low <= 0.1 < 0.9 <= high


def test_a_proof_exposes_what_sampling_missed():
    options = {"samples": 100}
    result = ask({"x": normal()}, "", failure="x > 4", outer=True, method="monte_carlo", options=options)
    assert result.pf == (0, 0)
    assert encloses(result.outer.pf, Φ([-4, -4]), 0.05)
    result = ask({"x": normal()}, "", failure="abs(x) > 3", outer=True, method="form")
    assert "only the guaranteed bounds can be relied on" in result.caveats


def test_capped_work_warns_and_still_holds(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_WORK", 300_000)
    result = ask(dict.fromkeys("abcd", normal()), "", failure="a + b + c + d > 4", outer=True)
    assert result.outer.pf[0] < Φ(-2) < result.outer.pf[1]
    assert any("limit of work" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("x", "keys", "words"),
    [
        (normal(), {"budget": 50}, "a budget hides it"),
        (normal(), {"method": "active"}, "works on a surrogate"),
        (normal(), {"dependence": [{"inputs": ["x", "y"], "kendall": [0, 0.5]}]}, "not known exactly"),
        (normal(), {"dependence": [{"inputs": ["x", "y"], "copula": "unknown"}]}, "not known exactly"),
        ({"kind": "data", "values": [1, 2, 4, 3], "inference": "bayesian", "distribution": "normal"}, {}, "Bayesian"),
    ],
)
def test_what_cannot_be_proven_is_refused(x, keys, words):
    with pytest.raises(StudyError, match=words):
        ask({"x": x, "y": normal()}, "g = x + y", failure="g > 9", outer=True, **keys)


def test_a_function_has_no_outer_bounds():
    study = {"inputs": {"x": interval(0, 1)}, "analyses": {"q": {"kind": "propagation", "output": "y"}}}
    assert "outer" not in analyses.run(study, model=lambda x: x**2)["analyses"]["q"]
    study["analyses"]["q"]["outer"] = True
    with pytest.raises(StudyError, match="need the model's formula"):
        analyses.run(study, model=lambda x: x**2)


def test_levels_nest_tables_of_bounds_with_their_errors():
    def level(alpha, pair):
        error = tuple((end - 0.01, end + 0.01) for end in pair)
        tables = {"first": {"a": pair}, "total": {"a": pair}, "second": {"a": {"b": pair}}}
        errors = {"first": {"a": error}, "second": {"a": {"b": error}}}
        return SobolResult(method="direct", output="y", alpha=alpha, error=errors, **tables)

    widest = nested([level(0, (0.2, 0.5)), level(1, (0.3, 0.6))])
    assert widest.first["a"] == widest.second["a"]["b"] == (0.2, 0.6)
    assert np.allclose(widest.error.second["a"]["b"], [[0.19, 0.21], [0.59, 0.61]])


def test_a_range_across_a_pole_is_not_taken_for_sure():
    result = ask({"a": interval(-1, 2)}, "y = 1 / a", output="y")
    assert (result.converged, result.caveats) == (False, ["the output may be unbounded"])
    assert (result.error.range[0][0], result.error.range[1][1]) == result.outer.range == (-np.inf, np.inf)


def test_a_root_that_only_seems_to_lack_a_value_is_no_pole():
    assert ask({"a": interval(-1, 2), "b": interval(-1, 2)}, "y = sqrt(a * a + b * b)", output="y").converged
