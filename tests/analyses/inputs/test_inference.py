import hashlib

import numpy as np
import pytest
from scipy import stats

from analyses import Context, StudyError
from analyses.context import tables_in
from tests.engine import describe

READINGS = stats.gumbel_r(30, 4).rvs(40, random_state=3).round(2).tolist()


def data(inference, distribution=None, values=READINGS, **more):
    family = {"distribution": distribution} if distribution else {}
    return {"kind": "data", "values": values, "inference": inference, **family, **more}


@pytest.mark.parametrize(
    ("family", "reference", "fixed"),
    [
        ("gumbel", stats.gumbel_r, {}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("logistic", stats.logistic, {}),
        ("rayleigh", stats.rayleigh, {"floc": 0}),
        ("uniform", stats.uniform, {}),
        ("gev", stats.genextreme, {"loc": 30, "scale": 4}),
    ],
)
def test_maximum_likelihood_agrees_with_scipy(family, reference, fixed):
    result = describe(data("maximum_likelihood", family), quantiles=[0.05, 0.95])
    fitted = reference(*reference.fit(READINGS, **fixed))
    assert np.array(result.quantiles)[:, 0] == pytest.approx(fitted.ppf([0.05, 0.95]), rel=1e-4)


def test_a_confidence_box_does_not_depend_on_the_unit():
    plain, tiny = (describe(data("confidence_box", "gumbel", [x * f for x in READINGS])) for f in (1, 1e-12))
    assert np.array(tiny.parameters["scale"]) * 1e12 == pytest.approx(plain.parameters["scale"], rel=1e-5)


def test_the_maximum_of_empirical_readings_is_their_cdf_to_a_power():
    result = describe(data("empirical", values=[1, 2, [2.5, 4], 5], maximum_of=3), cdf_at=[3])
    assert result.cdf[0] == pytest.approx((0.5**3, 0.75**3))


def test_an_interval_across_a_truncation_may_not_count_at_all():
    result = describe(data("empirical", values=[[0, 6], [0, 6], 7, 9], truncate=[5, 10]), cdf_at=[6.5, 8])
    assert result.cdf == [pytest.approx((0, 0.5)), pytest.approx((0.5, 0.75))]


def test_a_gamma_likelihood_keeps_its_digits_far_from_zero():
    fits = describe(data("maximum_likelihood", ["gamma", "normal"], [1e8 + x for x in READINGS])).fits
    assert fits["gamma"].log_likelihood == pytest.approx(fits["normal"].log_likelihood, abs=0.01)


def test_few_readings_are_warned_about():
    assert "only 4 readings" in describe(data("moments", "normal", [1, 2, 3, 5])).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (data("moments", "normal", [1, 2]), "at least 3"),
        (data("confidence_box", "normal", [2, 2, 2]), "no scatter"),
        (data("moments", "normal", [1, 2, [3, 4]]), "Use maximum_likelihood"),
        (data("confidence_box", "student_t", [1, 2, 3, 4, 5, 6]), "do not bound the dof"),
        (data("maximum_likelihood", "beta"), "between 0 and 1"),
        (data("maximum_likelihood", "normal", [9, 10, 11], tolerance=1.5), "One value would agree"),
        (data("maximum_likelihood", "auto", [[5, "inf"], [6, "inf"], [9, "inf"]]), "One value would agree"),
        (data("bayesian", "normal", [[1, 3], [2, 4], [2.5, 5]]), "with a prior"),
        (data("maximum_likelihood", "gev", [1, 2, 4]), "no most likely gev"),
        (data("maximum_likelihood", "student_t", [1, 1, 1, 1, 2, 3]), "no most likely student_t"),
        (data("confidence_box", "triangular", [1, 2, 4]), "form no box"),
        (data("bayesian", "uniform", [1, 2, 3, 4], truncate=[5, 9]), "within truncate"),
        (data("robust_bayes", "normal", prior={}), "x.prior"),
        (data("confidence_box"), "needs a distribution"),
        (data("empirical", confidence=0.9), "does not use this key"),
    ],
)
def test_what_cannot_be_inferred_is_refused(table, message):
    with pytest.raises(StudyError, match=message):
        describe(table)


def test_a_dataset_is_held_to_its_checksum_and_its_gaps_are_counted(tmp_path):
    content = b"id,fy\n1,350\n2,\n3,362\n4,341\n"
    (tmp_path / "coupons.csv").write_bytes(content)
    table, context = {"kind": "data", "dataset": "coupons.csv", "column": "fy"}, Context(tables=tables_in(tmp_path))
    table["inference"] = "empirical"

    result = describe(table, context=context)

    assert result.inferred["x"].checksum == hashlib.sha256(content).hexdigest()
    assert "1 empty cell was skipped" in result.warnings[0]
    with pytest.raises(StudyError, match=r"inputs\.x\.checksum: coupons\.csv has changed"):
        describe(table | {"checksum": "0" * 64}, context=context)
