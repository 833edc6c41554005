import numpy as np
import pytest
from scipy.special import ndtr

from analyses import StudyError
from tests.engine import ask, covers, interval, normal

PRECISE = {"x": normal(), "y": normal()}
FREE = {"x": normal([-0.25, 0.25], kind="free_pbox")}
DIE = {"d": {"kind": "evidence", "intervals": [[face, face] for face in range(1, 7)]}}


@pytest.mark.parametrize(
    ("failure", "exact"),
    [
        ("x + y > 6 * sqrt(2)", ndtr(-6)),
        ("abs(x * y) > 12.5", 8.035e-7),  # four regions, by quadrature
        ("where(x <= 3.5, 0.85 - 0.1 * x, 4 - x) <= 0 or where(y <= 2, 2.3 - y, 0.5 - 0.1 * y) <= 0", 3.196e-5),
        ("1e9 * x > 4.5e9 or 1e-9 * y > 4.4e-9", ndtr(-4.5) + ndtr(-4.4)),
        ("not (x < 3 or y < 3)", ndtr(-3) ** 2),
        ("abs(x - 1) < 1e-5", 2e-5 * np.exp(-0.5) / np.sqrt(2 * np.pi)),
        ("min(1, 6 - x) + 0 * y <= 0", ndtr(-6)),  # flat until the last 3e-7
        ("x < 2", ndtr(2)),
    ],
)
def test_auto_finds_the_probability_within_its_error(failure, exact):
    result = ask(PRECISE, "", failure=failure)
    assert covers(result.error.pf, (exact, exact))
    assert result.pf[0] == result.pf[1] == pytest.approx(exact, rel=0.05)
    assert result.converged


@pytest.mark.parametrize("method", ["direct", "monte_carlo", "subset", "interval_monte_carlo"])
def test_each_sampler_bounds_a_free_box(method):
    result = ask(FREE, "g = 2.5 - x", failure="g <= 0", method=method)
    assert result.method == method
    assert covers(result.error.pf, ndtr([-2.75, -2.25]))


def test_a_mode_that_governs_only_at_a_far_unknown_is_found():
    result = ask(PRECISE | {"k": interval(0, 1)}, "", failure="x > 4 or y < -3 - 400 * (k - 0.93)^2")
    assert result.pf == pytest.approx((ndtr(-4), ndtr(-4) + ndtr(-3)), rel=0.02)
    assert result.attained_at["pf"][1]["k"] == pytest.approx(0.93, abs=0.01)


@pytest.mark.parametrize(
    ("failure", "faces"), [("d <= 2", 2), ("d < 2", 1), ("not d >= 2", 1), ("d != 2", 5), ("d == 7", 0)]
)
def test_strictness_counts_at_an_atom(failure, faces):
    result = ask(DIE, "", failure=failure)
    assert result.pf == result.error.pf[0] == pytest.approx((faces / 6, faces / 6))


def test_no_failure_seen_comes_with_a_limit_and_decides_nothing_below_it():
    result = ask(PRECISE, "", failure="x > 7", method="monte_carlo", options={"samples": 1000}, target_pf=1e-4)
    assert result.pf == (0, 0)
    assert result.error.pf[1][1] == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert (result.verdict, result.caveats) == ("undecided", ["no failure was seen"])


def test_impossible_failure_is_proven():
    result = ask({"x": normal(truncate=[-3, 3])}, "", failure="x * x - x > 12.5", target_beta=8)
    assert (result.error.pf, result.verdict, result.warnings) == (((0, 0), (0, 0)), "met", [])


@pytest.mark.parametrize("method", ["nested_monte_carlo", "slicing"])
def test_a_method_without_a_real_error_in_the_tail_never_meets_a_target(method):
    inputs = {"x": normal([-0.5, 0.5], kind="parametric_pbox")}
    assert ask(inputs, "", failure="x > 9", method=method, target_pf=1e-4).verdict == "undecided"


def test_a_target_within_the_error_is_undecided():
    assert ask(PRECISE, "", failure="x > 3", target_beta=3).verdict == "undecided"


def test_a_rare_undefined_region_away_from_failure_is_not_counted_safe():
    result = ask(PRECISE, "g = 6 - x + 0 * sqrt(y + 4.5)", failure="g <= 0")
    assert result.pf == pytest.approx((ndtr(-6), ndtr(-6) + ndtr(-4.5)), rel=0.03)
    assert result.caveats == ["the model has no value at some points"]


@pytest.mark.parametrize(("limit", "pf"), [(-1, (0, 0)), (0.1, (0, 1)), (1, (1, 1))])
def test_with_nothing_random_failure_is_impossible_possible_or_certain(limit, pf):
    assert ask({"k": interval(0, 1)}, "", failure=f"k * (1 - k) < {limit}").pf == pf


def test_the_envelope_passes_through_the_bounds_and_is_right_elsewhere():
    result = ask({"x": normal(0, [0.8, 1], "parametric_pbox", unit="mm")}, "", failure="x >= 4")
    lower, upper = result.envelope.lower, result.envelope.upper
    assert (result.margin, result.unit) == ("4 − x", "mm")
    assert (np.interp(0, lower.x, lower.p), np.interp(0, upper.x, upper.p)) == pytest.approx(result.pf, rel=0.3)
    assert np.interp(5, upper.x, upper.p) == pytest.approx(ndtr(1 / 0.8), abs=0.02)  # the other end of std governs here


def test_a_number_is_no_failure_condition():
    with pytest.raises(StudyError, match=r"analyses\.q\.failure: .*g <= 0"):
        ask(PRECISE, "g = x", failure="g")
