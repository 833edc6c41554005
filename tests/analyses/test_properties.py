"""What must hold of any study, tried on formulas and inputs that are drawn from a seed."""

from itertools import pairwise

import numpy as np
import pytest

from tests.engine import ask, interval

_TERMS = ["{}", "{}", "{}^2 / 3", "sin(2 * {})", "exp({} / 3)", "abs({} - 2)", "sqrt(1 + {}^2)", "tanh({} - 2)"]
_JOINS = ["{} + {}", "{} - {}", "{} * {}", "max({}, {})", "{} / (1 + ({})^2)"]


def seeds(*quick):
    marked = [pytest.param(seed, marks=[] if seed in quick else [pytest.mark.slow]) for seed in range(1, 9)]
    return pytest.mark.parametrize("seed", marked)


class Case:
    """Two random inputs whose moments are uncertain, and an interval."""

    def __init__(self, seed):
        self.seed, self.rng = seed, np.random.default_rng(seed)
        pick, uniform = self.rng.choice, self.rng.uniform
        a, b, k = (pick(_TERMS).format(name) for name in "abk")
        self.formula = f"y = {pick(_JOINS).format(f'({pick(_JOINS).format(a, b)})', k)} + {uniform(0.1, 0.5):.2f} * a"
        self.families = dict(zip("ab", pick(["normal", "lognormal", "gumbel", "uniform"], 2).tolist(), strict=True))
        self.middles = {name: {"mean": uniform(1.5, 3), "std": uniform(0.3, 0.5)} for name in "ab"}
        low, high = self.ask(self.inputs("random", lambda middle, _: middle), quantiles=[0.02, 0.6]).quantiles
        self.limit, self.question = low[0], {"cdf_at": [high[0]], "quantiles": [0.05]}

    def inputs(self, kind, spread, **more):
        """`spread` gives a parameter from its middle and its reach."""
        tables = {
            name: {"kind": kind, "distribution": self.families[name], **more}
            | {"mean": spread(middle["mean"], 0.3), "std": spread(middle["std"], 0.1 * (name == "a"))}
            for name, middle in self.middles.items()
        }
        k = spread(2.0, 0.5)
        if isinstance(k, dict):
            return tables | {"k": {"kind": "fuzzy", "shape": k["fuzzy"]}}
        return tables | {"k": interval(*k) if isinstance(k, list) else {"kind": "constant", "value": k}}

    def boxes(self, kind, width=1.0):
        return self.inputs(kind, lambda middle, reach: [middle - width * reach, middle + width * reach])

    def ask(self, inputs, **keys):
        return ask(inputs, self.formula, seed=self.seed, output="y", options={"samples": 2**13}, **keys)

    def results(self, inputs, **keys):
        failure = f"y <= {self.limit!r}"
        return [
            self.ask(inputs, **self.question, **keys),
            ask(inputs, self.formula, seed=self.seed, failure=failure, options={"cov": 0.05}, **keys),
        ]


def errors(result, field):
    """Each bound's 95 % interval at twice its width, since the seeds make some hundred comparisons."""
    error = np.reshape(getattr(result.error, field), (-1, 2, 2))
    return error + np.diff(error) * [-0.5, 0.5] + 1e-9 * np.array([-1, 1])


def fields(result):
    return ["pf"] if result.kind == "reliability" else ["mean", "std", "cdf", "quantiles"]


def assert_within(narrow, wide):
    for inner, outer in zip(narrow, wide, strict=True):
        for field in fields(inner):
            ours, theirs = errors(inner, field), errors(outer, field)
            assert np.all(theirs[:, 0, 0] <= ours[:, 0, 1]), (field, getattr(inner, field), getattr(outer, field))
            assert np.all(ours[:, 1, 0] <= theirs[:, 1, 1]), (field, getattr(inner, field), getattr(outer, field))


def assert_proven(searched, proven):
    """`searched` must be results without `outer`, which were not moved to fit it."""
    for inner, outer in zip(searched, proven, strict=True):
        for field in set(fields(inner)) - {"mean", "std"}:
            ours, theirs = errors(inner, field), np.reshape(getattr(outer.outer, field), (-1, 2))
            assert np.all((theirs[:, 0] <= ours[:, 0, 1]) & (ours[:, 1, 0] <= theirs[:, 1])), (field, ours, theirs)


@seeds(2)
def test_widening_an_input_never_narrows_a_bound(seed):
    case = Case(seed)
    kind = ("free_pbox", "parametric_pbox")[seed % 2]
    narrow, wide = case.boxes(kind, 0.5), case.boxes(kind, 1.5)
    name = case.rng.choice(list(narrow))
    assert_within(case.results(narrow), case.results(narrow | {name: wide[name]}))


@seeds()
def test_a_member_lies_within_the_parametric_the_free_and_the_outer_bounds(seed):
    case = Case(seed)
    member = case.results(case.inputs("random", lambda middle, reach: middle + reach * case.rng.uniform(-1, 1)))
    parametric, free = (case.results(case.boxes(kind)) for kind in ("parametric_pbox", "free_pbox"))
    assert_within(member, parametric)
    assert_within(parametric, free)
    kind, searched = [("parametric_pbox", parametric), ("free_pbox", free)][seed % 2]
    assert_proven(searched, case.results(case.boxes(kind), outer=True))


@seeds(1)
def test_any_copula_lies_within_the_bounds_of_an_unknown_one(seed):
    case = Case(seed)
    inputs = case.inputs("random", lambda middle, _: middle)
    copula, kendall = [("gaussian", -0.9), ("clayton", 0.7), ("gumbel", 0.95), ("frank", -0.4)][seed % 4]
    known = case.results(inputs, dependence=[{"inputs": ["a", "b"], "copula": copula, "kendall": kendall}])
    assert_within(known, case.results(inputs, dependence=[{"inputs": ["a", "b"], "copula": "unknown"}]))


@seeds()
def test_levels_nest_and_each_is_the_answer_for_its_cut(seed):
    case, free = Case(seed), bool(seed % 2)
    fuzzy = case.inputs("fuzzy_random", lambda mid, reach: {"fuzzy": [mid - reach, mid, mid + reach]}, free=free)
    results = case.results(fuzzy, levels=[0, 0.5, 1])
    for result in results:
        for wide, narrow in pairwise(result.levels):
            for field in fields(result):
                outer, inner = (np.reshape(getattr(level, field), (-1, 2)) for level in (wide, narrow))
                assert np.all((outer[:, 0] <= inner[:, 0]) & (inner[:, 1] <= outer[:, 1]))
    middle, cut = (
        [r.levels[1] for r in results],
        case.results(case.boxes("free_pbox" if free else "parametric_pbox", 0.5)),
    )
    assert_within(middle, cut)
    assert_within(cut, middle)


@seeds(1, 2, 3, 4)
def test_a_range_and_its_guarantee_hold_every_value_at_each_level(seed):
    case = Case(seed)
    shapes = {name: np.sort(case.rng.uniform(-2, 5, 3)) for name in "abk"}
    inputs = {name: {"kind": "fuzzy", "shape": shape.tolist()} for name, shape in shapes.items()}
    for level in ask(inputs, case.formula, seed=seed, output="y", levels=[0, 0.5]).levels:
        cuts = {name: shape[[0, 2]] + level.alpha * (shape[1] - shape[[0, 2]]) for name, shape in shapes.items()}
        points = {name: case.rng.uniform(*cut, 5000) for name, cut in cuts.items()}
        names = {name: getattr(np, name) for name in ("sin", "exp", "abs", "sqrt", "tanh")} | {"max": np.maximum}
        values = eval(case.formula.removeprefix("y = ").replace("^", "**"), names, points)
        low, high = level.outer.range
        assert low <= level.range[0] <= values.min() <= values.max() <= level.range[1] <= high
