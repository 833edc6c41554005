"""The multistage choice among the candidates of a contest, and what is doubtful in it."""

from math import comb

import numpy as np

from analyses.design.dominance.bounds import Doubt, bounds_of
from analyses.design.dominance.contest import Contest
from analyses.design.dominance.result import DominanceError, DominanceResult, choice
from analyses.design.dominance.spec import Dominance
from analyses.design.dominance.tally import by_field
from analyses.log import UNDEFINED

SAMPLES = 2**16  # for a standard error of 0.002
NOTABLE = 0.03
"""If a surrogate's doubt moves a probability by more, the runs were too few."""

_USUAL_SIZE, _MOST_SUBSETS = 4, 6000


def compare(contest: Contest, spec: Dominance, count: int, doubt: Doubt | None = None) -> DominanceResult:
    space, size = contest.space, contest.size
    drawn = space.affordable(count) if space.dimension else 1
    sample = contest.sample(drawn, 1 if contest.sides else max(1, space.affordable(SAMPLES) // drawn))
    for problem in contest.problems:
        problem.check_unknowns()
    sizes = [d for d in range(2, size + 1) if comb(size, d) <= _MOST_SUBSETS]
    for tried in [sizes[: _USUAL_SIZE - 1], sizes] if size > _USUAL_SIZE else [sizes]:
        found = bounds_of(contest, sample, tried, doubt)
        if subset_size := choice(by_field(found.values, size, tried)["degree"], spec.threshold)[1]:
            break
    shown = [d for d in tried if d <= max(subset_size or size, _USUAL_SIZE)]
    result = DominanceResult(
        method="conditional" if contest.is_conditional else "monte_carlo",
        output=spec.output,
        unit=contest.job.model.units.get(spec.output),
        goal=spec.goal,
        threshold=spec.threshold,
        candidates=contest.designs,
        samples=drawn,
        error=DominanceError(**by_field(found.errors, size, shown)),
        error_correlation=contest.error.correlation(contest.x).tolist() if contest.error else [],
        envelopes=found.envelopes,
        unknowns=contest.space.ranges(),
        **by_field(found.values, size, shown),
    )
    _warn(contest, result, found.doubt)
    return result


def _warn(contest: Contest, result: DominanceResult, doubt: float) -> None:
    log = contest.job.log
    if doubt > NOTABLE:
        cure = "Add runs of the candidates, or use monte_carlo on the model itself."
        log.warn(
            f"What the runs leave in doubt moves a probability by up to {doubt:.2f}. "
            + (cure if contest.job.surrogates else "Give the analysis a larger budget."),
            caveat="the runs were too few",
            converged=False,
        )
    for one, other in np.argwhere(np.triu(contest.twins, 1))[:1] + 1:
        log.warn(
            f"Candidates {one} and {other} are the same design. They share its wins, so neither can lead, and a "
            "weaker design may be preferred. Remove one of them.",
            caveat="identical candidates split their wins",
        )
    if contest.job.surrogates and UNDEFINED in log.caveats:
        log.warn(
            "The region without a value is known only as well as the runs around it. Define the model there.",
            converged=False,
        )
    if contest.error and not contest.is_logged and contest.error.scale == "std" and not contest.space.dimension:
        log.warn('Nothing is random, so an error that is a share of the scatter is 0. Use scale = "rms".')
    last = result.subset_size or contest.size
    if skipped := [size for size in range(2, last) if str(size) not in result.degree]:
        log.warn(
            f"The subsets of {skipped[0]} to {skipped[-1]} candidates are too many to try. Remove some weak ones.",
            caveat="some sizes of group were not tried",
        )
    for size, errors in result.error.degree.items():
        for own, ((low, high), _) in enumerate(errors if int(size) <= last else ()):
            if low <= result.threshold < high and (own == result.preferred or contest.twins[own].sum() == 1):
                log.warn(
                    f"In subsets of {size}, the degree of candidate {own + 1} is within its numerical error of the "
                    f"threshold. With more {'runs' if doubt else 'draws'} the choice may differ.",
                    caveat="the choice is within numerical error",
                )
                return
