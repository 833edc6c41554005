"""Rejection sampling, relative entropy and kernel proposals, on integrands with known optimal densities."""

import numpy as np
import pytest
from scipy.special import ndtr

from analyses.design.optimization.entropy import accepted, relative_entropy
from analyses.design.optimization.proposals import Proposals
from analyses.design.optimization.spec import OptimizationOptions


def test_accepted_draws_follow_the_integrand():
    rng = np.random.default_rng(1)
    u = rng.standard_normal(100_000)
    kept = u[accepted(np.exp(-((u - 2) ** 2) / 2), 50, rng)]  # times the normal density: N(1, 1/2)

    assert (kept.mean(), kept.var()) == pytest.approx((1, 0.5), abs=0.02)


def test_the_ceiling_is_lowered_for_enough_draws_but_admits_none_of_size_0():
    rng = np.random.default_rng(1)

    assert accepted(np.append(np.full(99, 1e-9), 1), 20, rng).size == 20
    assert accepted(np.array([0, 1e-9, 0, 1]), 20, rng).tolist() == [1, 3]


def test_relative_entropy_of_normal_laws():
    means, stds = np.array([0, 2, 0]), np.array([1, 1, 0.3])
    u = means[:, None] + stds[:, None] * np.random.default_rng(1).standard_normal((3, 5000))

    assert relative_entropy(u) == pytest.approx((means**2 + stds**2 - 1) / 2 - np.log(stds), abs=0.05)


def learnt(**options):
    """For the event |u₁| > 2.5 in six dimensions."""
    rng = np.random.default_rng(1)
    u, proposals = rng.standard_normal((6, 20_000)), Proposals(6, OptimizationOptions(**options), rng)
    evidence = u, 1.0 * (np.abs(u[1]) > 2.5), np.full(20_000, 1 / 20_000)
    proposals.learn(*evidence)
    return proposals.best(*evidence), rng


@pytest.mark.parametrize("options", [{}, {"robustness": 0.75}, {"biased_inputs": "all"}])
def test_a_proposal_is_unbiased_bounded_and_far_better_than_plain_draws(options):
    proposal, rng = learnt(**options)
    draws, truth = proposal.weighted_draws(20_000, rng), 2 * ndtr(-2.5)
    terms = draws.count * draws.weights * (np.abs(draws.u[1]) > 2.5)

    assert terms.mean() == pytest.approx(truth, rel=0.03)
    assert terms.var() < truth / 10
    assert draws.count * draws.weights.max() <= 10 + 1e-9


def test_only_the_inputs_that_matter_are_biased_unless_all_are_asked_for():
    some, every = (learnt(biased_inputs=choice)[0].components[-1].axes for choice in ("auto", "all"))

    assert some.tolist() == [[0, 1, 0, 0, 0, 0]]
    assert len(every) == 6


def test_robust_proposals_have_a_lighter_fourth_moment():
    def fourth(robustness):
        proposal, _ = learnt(robustness=robustness, biased_inputs="all")
        u = np.random.default_rng(2).standard_normal((6, 400_000))
        return np.sum(proposal.weights(u[:, np.abs(u[1]) > 2.5]) ** 3)

    assert fourth(1) < fourth(0)
