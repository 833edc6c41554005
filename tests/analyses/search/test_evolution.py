import numpy as np
import pytest
from scipy.special import ndtr

from analyses import StudyError
from analyses.question import SamplingOptions
from analyses.search.evolution import Evolution
from tests.engine import ask, covers, interval, normal

SQUARE = {"a": interval(-1, 2), "b": interval(-1, 1)}
FUZZY = {"x": normal({"fuzzy": [2, 3, 4]}, kind="fuzzy_random"), "k": {"kind": "fuzzy", "shape": [-1, 0.5, 1]}}
AROUND = {"optimizer": "evolution_strategy", "starts": 2, "offspring": 8}


def moves(objective, start, generations=1, **options):
    """Each generation's offspring, as moves from the start."""
    batches = []

    def recording(points):
        batches.append(points - start)
        return objective(points)

    Evolution(recording, SamplingOptions(**options), [np.array(start)], np.random.default_rng(1)).run(generations)
    return batches[1:]


def rising(points):
    return points.sum(axis=1)


def test_opposite_corners_come_first_and_the_rest_lie_between_the_cuboids():
    (brood,) = moves(rising, [0.5] * 3, offspring=40, min_step=0.07)
    assert brood[:8:2] == pytest.approx(-brood[1:8:2])
    assert len({tuple(corner) for corner in brood[:8].round(9) if set(abs(corner)) == {0.1}}) == 8
    reach = np.abs(brood[8:]).max(axis=1)
    assert len(reach) == 32
    assert 0.07 <= reach.min() < reach.max() < 0.1


def test_the_ellipsoid_passes_through_the_corners_of_the_cuboid():
    (brood,) = moves(rising, [0.5] * 4, offspring=400, region="ellipsoid")
    radii = np.linalg.norm(brood[16:], axis=1) / 2
    assert (radii.min(), radii.max()) == pytest.approx((0.01, 0.1), abs=2e-3)
    assert np.abs(brood).max() > 0.15


def test_a_gain_is_followed_by_the_same_move():
    assert moves(rising, [0.5, 0.5], 2)[1][0] == pytest.approx([-0.2, -0.2])


def test_without_a_gain_the_steps_shrink():
    second = moves(lambda points: np.abs(points - 0.5).sum(axis=1), [0.5, 0.5], 2, offspring=400)[1]
    assert np.abs(second).max() == pytest.approx(0.07, abs=1e-3)


def test_a_directed_move_that_clipping_shortens_is_stretched_along_the_face():
    evolution = Evolution(rising, SamplingOptions(), [np.array([0.1, 0.502])], np.random.default_rng(1))
    evolution.chains[0].path.append(np.array([0.0, 0.5]))
    assert evolution._offspring(evolution.chains[0])[0] == pytest.approx([0, 0.5 - (0.01 + 0.1) / 2])


@pytest.mark.parametrize("region", ["cuboid", "ellipsoid"])
def test_a_range_with_its_paths_and_its_proof(region):
    question = {"method": "evolution_strategy", "options": {"region": region}, "outer": True}
    result = ask(SQUARE, "y = (a - 0.2)^2 + 3 * b^2", output="y", **question)
    assert (result.method, result.converged) == ("evolution_strategy", True)
    assert result.range == pytest.approx((0, 6.24), abs=1e-4)
    assert result.outer.range[0] <= 0 <= result.range[0]
    assert [(path["a"][-1], path["b"][-1]) for path in result.searches[0].paths] == [
        pytest.approx((0.2, 0), abs=0.01)
    ] * 4


def test_around_a_propagation_it_finds_a_bound_inside_a_cut():
    result = ask(FUZZY, "y = x + k^2", output="y", levels=[0], options=AROUND)
    assert result.mean == pytest.approx((2, 5), abs=0.01)


def test_around_a_reliability_analysis_it_finds_both_bounds():
    result = ask(FUZZY, "y = x + k^2", failure="y < 0", levels=[0], options=AROUND)
    assert covers(result.error.pf, ndtr([-5, -2]))


def test_other_methods_keep_their_own_option_starts():
    result = ask({"x": normal(3)}, "", failure="x < 0", method="form", options={"starts": 2})
    assert result.beta == pytest.approx((3, 3))


def test_too_few_generations_do_not_converge():
    options = AROUND | {"generations": 2, "max_step": 0.02}
    assert not ask(FUZZY, "y = x + k^2", output="y", levels=[0], options=options).converged


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"method": "evolution_strategy"}, 'x is random.*optimizer = "evolution_strategy"'),
        ({"options": {"region": "ellipsoid"}}, "options.region.*belongs to the evolution strategy"),
        ({"options": AROUND | {"min_step": 0.2}}, "options.min_step.*above max_step"),
        ({"options": AROUND, "budget": 100}, "options.optimizer.*budget"),
    ],
)
def test_refusals(question, words):
    with pytest.raises(StudyError, match=words):
        ask(FUZZY, "y = x + k^2", output="y", **question)
