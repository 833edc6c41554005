import numpy as np
import pytest

from analyses.numerics.minimise import Effort, minimise
from analyses.search.unknowns import UnknownSearch


def test_each_box_gets_its_own_interior_or_boundary_minimum():
    rng = np.random.default_rng(1)
    low = rng.uniform(-2, 1, (9, 500))
    high = low + rng.uniform(0, 2, low.shape) * (rng.random(low.shape) > 0.3)  # from no free side to nine
    weights = np.arange(1, 10) ** 2

    found = minimise(lambda rows, x: weights @ x**2, low, high, Effort().times(4))

    assert found.value == pytest.approx(weights @ np.clip(0, low, high) ** 2, abs=1e-4)


def test_a_curved_valley_is_followed():
    box = np.array([[-2.0], [-1.0]]), np.array([[2.0], [3.0]])
    found = minimise(lambda rows, x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, *box, Effort().times(4))
    assert found.point[:, 0] == pytest.approx([1, 1], abs=1e-2)


def test_a_box_with_an_undefined_part_is_flagged_and_keeps_its_finite_minimum():
    found = minimise(lambda rows, x: np.sqrt(x[0]) + 1, np.array([[-1.0, 1.0]]), np.array([[1.0, 4.0]]), Effort())
    assert found.failed.tolist() == [True, False]
    assert found.value == pytest.approx([1, 2])


def test_unknowns_are_found_inside_and_at_far_corners_in_many_dimensions():
    inside = np.linspace(0.1, 0.9, 12)
    search = UnknownSearch(lambda t: np.sum((t - inside) ** 2) * np.array([1, -1]), 12)

    search.explore([0, 1])

    assert search.best(0) == pytest.approx(inside, abs=0.01)
    assert search.best(1).tolist() == (inside < 0.5).tolist()


def test_a_ridge_across_the_axes_is_followed():
    search = UnknownSearch(lambda t: np.array(30 * abs(t[0] - 0.9 * t[1] - 0.03) + (t[1] - 0.83) ** 2), 2)
    search.explore()
    assert search.least_values[0] < 0.02
