"""Propagation when nothing is known of the dependence of two inputs."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from analyses.numerics.empirical import curve
from analyses.outer.goals import Chance, Goal, Quantile
from analyses.outer.untied.chances import Chances, Found, check_resolution, in_order
from analyses.outer.untied.moments import moment_bounds
from analyses.outer.untied.pair import UntiedPair
from analyses.propagation.result import PropagationError
from analyses.propagation.spec import Propagation
from analyses.results import Envelope
from analyses.search.boxes import LOWER, UPPER
from analyses.search.problem import Problem

_SCORES = np.linspace(-3.3, 3.3, 133)
_SHAPING = (0.1, 0.5, 0.9)


def over_all_copulas(problem: Problem, spec: Propagation) -> dict[str, Any]:
    job, pair = problem.job, UntiedPair(problem, spec.options.samples)
    job.report("Bounding the moments over every dependence", 0.05)
    moments, sides = moment_bounds(pair), []
    goals: list[Goal] = [*map(Chance, spec.cdf_at), *map(Quantile, spec.quantiles)]
    curves = []
    for done, side in enumerate((LOWER, UPPER)):
        chances, found = Chances(pair, side), list[Found]()
        for goal in goals:
            job.report("Bounding the output over every dependence", 0.3 + 0.35 * (done + len(found) / len(goals)))
            found.append(chances.bound(goal))
        thetas = [chances.worst_theta(Quantile(p)) for p in _SHAPING]
        curves.append(chances.quantiles([*thetas, *(bound.t for bound in found[:8])], _SCORES))
        sides.append(found)
    both, count = list(zip(*sides, strict=True)), len(spec.cdf_at)
    pairs = {
        "cdf": [in_order(lower, upper) for upper, lower in both[:count]],
        "quantiles": [in_order(*ends) for ends in both[count:]],
    }
    single = {"mean": in_order(*moments[:2]), "std": in_order(*moments[2:])}
    check_resolution(pair, [bound for ends in pairs["cdf"] for bound in ends], 0.2)
    check_resolution(pair, [bound for ends in pairs["quantiles"] for bound in ends], 2 * moments[3].value)
    pair.note_undefined()
    pair.problem.check_domain(pair.problem.random_draws(1024), moments[3].t)

    p, finite = ndtr(_SCORES), np.isfinite(curves).all(axis=0)
    weights = np.exp(-(_SCORES[finite] ** 2) / 2)
    area = np.average(curves[1][finite] - curves[0][finite], weights=weights) if finite.any() else np.inf
    return {
        **{name: (low.value, high.value) for name, (low, high) in single.items()},
        **{name: [(low.value, high.value) for low, high in rows] for name, rows in pairs.items()},
        "error": PropagationError(
            **{name: (low.error, high.error) for name, (low, high) in single.items()},
            **{name: [(low.error, high.error) for low, high in rows] for name, rows in pairs.items()},
        ),
        "area": max(float(area), 0.0),
        "envelope": Envelope(upper=curve(curves[0], p), lower=curve(curves[1], p)),
        "attained_at": {"mean": [pair.space.attained(bound.t) for bound in moments[:2]]},
        "untied": pair.names,
    }
