"""The guaranteed bounds of a propagation."""

from typing import Any

import numpy as np

from analyses.outer.goals import Chance, Goal
from analyses.outer.proof import Proof, proven_range, quantile_goals
from analyses.propagation.result import PropagationResult
from analyses.results import OuterBounds
from analyses.search.problem import Problem


def with_outer_range(problem: Problem, result: PropagationResult) -> PropagationResult:
    """When nothing is random. Without a formula the result stays as it is."""
    assert result.range
    if not (ends := proven_range(problem, result.range)):
        return result
    cdf = [(float(ends[1] <= x), float(ends[0] <= x)) for x in result.cdf_at]
    outer = OuterBounds(range=ends, cdf=cdf, quantiles=[ends] * len(result.probabilities))
    return result.model_copy(update={"outer": outer})


def with_outer_bounds(proof: Proof, result: PropagationResult) -> PropagationResult:
    envelope, count = proof.envelope(), len(result.cdf_at)
    goals: list[Goal] = [*map(Chance, result.cdf_at), *quantile_goals(result.probabilities, envelope)]
    errors = [*result.error.cdf, *result.error.quantiles]
    searched = [(low[0], high[1]) for low, high in errors] or [*result.cdf, *result.quantiles]
    proven = proof.bounds(goals, searched)
    outer = OuterBounds(cdf=proven[:count], quantiles=proven[count:])
    fields: dict[str, Any] = result.model_dump() | {"outer": outer, "outer_envelope": envelope}
    if result.method == "direct":  # an estimate may pass a proven bound by its sampling error; the truth cannot
        for name in ("cdf", "quantiles"):
            for index, ends in enumerate(getattr(outer, name)):
                for table in (fields, fields["error"]):
                    table[name][index] = np.clip(table[name][index], *ends).tolist()
    return PropagationResult.model_validate(fields)
