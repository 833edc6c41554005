"""Which of some designs is best, on the model itself or through surrogates."""

from collections.abc import Callable
from functools import partial
from math import comb

import numpy as np

from analyses.active.learnt import MOST_RUNS
from analyses.design.box import designs_read
from analyses.design.dominance.bounds import Doubt, bounds_of
from analyses.design.dominance.candidates import Designs, designs_of
from analyses.design.dominance.contest import Contest
from analyses.design.dominance.result import DominanceError, DominanceResult, choice
from analyses.design.dominance.spec import Dominance
from analyses.design.dominance.surrogates import doubt_of, learn_duels
from analyses.design.dominance.tally import by_field
from analyses.emulation.stand_in import StandIn, of_the_study
from analyses.errors import invalid
from analyses.job import Analyse, Job

_SAMPLES = 2**16  # for a standard error of 0.002
_ON_A_SURROGATE = 2**14
_LEAST_SAMPLES, _PAYS_FOR_DIRECT = 16, 500
_USUAL_SIZE, _MOST_SUBSETS = 4, 6000
_NOTABLE = 0.03
"""From this error of a probability on, the runs were too few."""


def prepare_dominance(job: Job, spec: Dominance) -> Analyse:
    designs, weights = designs_of(job, spec)
    analyse = _method(job, spec, designs)
    return lambda job, spec: analyse(job, spec).model_copy(update={"weights": weights})


def _method(job: Job, spec: Dominance, designs: Designs) -> Analyse:
    model = job.model.opaque() if spec.budget else job.model
    target = model.output(spec.output)
    space, outputs = job.inputs.space(model.inputs_of(target)), model.outputs_of(target)
    if space.untied:
        names = " and ".join(space.untied[0])
        raise invalid(f"Designs need a known dependence of {names}. Name a copula, with a range.", "dependence")
    if not designs_read(job, job.model.output(spec.output)):
        raise invalid("This depends on no design input, so all designs are equally good.", "output")
    if spec.method == "conditional" and space.box_inputs:
        raise invalid(f"conditional needs numbers, and {space.box_inputs[0]} gives intervals. Use auto.", "method")
    if outputs and model.is_emulated:
        return partial(_through, designs=designs, stand_in=of_the_study(job, outputs))
    if not outputs or not spec.budget:
        return partial(_compare, designs=designs, count=spec.options.samples or _SAMPLES)
    levels = len(spec.levels) if any(map(job.inputs.is_fuzzy, model.inputs)) else 1
    imprecise, each = job.inputs.imprecise(model.inputs), spec.budget // (levels * len(designs))
    closed = bool(model.black_box and model.black_box.simulator and model.black_box.simulator.closed)
    pays = (each >= _PAYS_FOR_DIRECT and spec.budget > MOST_RUNS and not closed) or not space.dimension
    if spec.method == "auto" and (imprecise or not pays):
        if spec.budget < (least := 2 * len(designs)):
            raise invalid(f"{len(designs)} candidates need {least} runs at the very least.", "budget")
        return partial(_through, designs=designs, stand_in=learn_duels(job, spec, designs), learnt=True)
    if imprecise:
        cure = "Use auto, which learns a surrogate, or remove the budget."
        raise invalid(f"{spec.method} cannot keep to a budget, since {imprecise[0]} is imprecise. {cure}", "method")
    if each < (least := _LEAST_SAMPLES if space.dimension else 1):
        raise invalid(f"{len(designs)} candidates need {least * levels * len(designs)} runs at the least.", "budget")
    if each < (wanted := spec.options.samples or _SAMPLES) and space.dimension:
        warning = f"The budget pays for {each:,} draws of each candidate, not {wanted:,}. Raise it for a smaller error."
        job.log.warn(warning, converged=False)
    return lambda job, spec: _compare(job.with_model(model), spec, designs, min(each, wanted), is_costly=True)


def _through(job: Job, spec: Dominance, designs: Designs, stand_in: StandIn, learnt: bool = False) -> DominanceResult:
    inner = stand_in.job(job)
    inner.surrogates, target = job.surrogates, inner.model.output(spec.output)
    with job.relaying(inner, 1):
        count = spec.options.samples or _ON_A_SURROGATE * (1 if inner.inputs.imprecise(inner.model.inputs) else 4)
        result = _compare(inner, spec, designs, count, doubting=partial(doubt_of, job, stand_in, target))
    job.adopt(inner)
    return result.model_copy(update={"method": "adaptive_surrogate"}) if learnt else result


def _compare(
    job: Job,
    spec: Dominance,
    designs: Designs,
    count: int,
    *,
    is_costly: bool = False,
    doubting: Callable[[Contest], Doubt] | None = None,
) -> DominanceResult:
    contest = Contest(job, spec, designs)
    drawn, size = count if contest.space.dimension else 1, contest.size
    sample = contest.sample(drawn, 1 if contest.sides else max(1, (_SAMPLES if is_costly else count) // drawn))
    for problem in contest.problems:
        problem.check_unknowns()
    sizes = [d for d in range(2, size + 1) if comb(size, d) <= _MOST_SUBSETS]
    # Further sizes cost a search or many integrals, which are seldom needed. Where they cost runs, one pass must do.
    for tried in [sizes] if is_costly or size <= _USUAL_SIZE else [sizes[: _USUAL_SIZE - 1], sizes]:
        found = bounds_of(contest, sample, tried, doubting(contest) if doubting else None)
        if subset_size := choice(by_field(found.values, size, tried)["degree"], spec.threshold)[1]:
            break
    shown = [d for d in tried if d <= max(subset_size or size, _USUAL_SIZE)]
    result = DominanceResult(
        method="conditional" if contest.is_conditional else "monte_carlo",
        output=spec.output,
        unit=job.model.units.get(spec.output),
        goal=spec.goal,
        threshold=spec.threshold,
        candidates=designs,
        samples=drawn,
        error=DominanceError(**by_field(found.errors, size, shown)),
        error_correlation=contest.error.correlation(contest.x).tolist() if contest.error else [],
        envelopes=found.envelopes,
        unknowns=contest.space.ranges(),
        **by_field(found.values, size, shown),
    )
    _warn(job, result, contest, found.doubt)
    return result


def _warn(job: Job, result: DominanceResult, contest: Contest, doubt: float) -> None:
    if doubt > _NOTABLE:
        job.log.warn(
            f"The surrogate's doubt moves a probability by up to {doubt:.2f}. Add runs of the candidates.",
            caveat="the runs were too few",
            converged=False,
        )
    for one, other in np.argwhere(np.triu(contest.twins, 1))[:1] + 1:
        job.log.warn(f"Candidates {one} and {other} are the same design. They share its wins, so neither can lead.")
    if contest.error and not contest.is_logged and contest.error.scale == "std" and not contest.space.dimension:
        job.log.warn('Nothing is random, so an error that is a share of the scatter is 0. Use scale = "rms".')
    last = result.subset_size or contest.size
    if skipped := [str(size) for size in range(2, last) if str(size) not in result.degree]:
        job.log.warn(f"The subsets of {', '.join(skipped)} candidates are too many to try. Remove some weak ones.")
    for size, errors in result.error.degree.items():
        for own, ((low, high), _) in enumerate(errors if int(size) <= last else ()):
            if low <= result.threshold < high and contest.twins[own].sum() == 1:
                job.log.warn(
                    f"In subsets of {size}, the degree of candidate {own + 1} is within its numerical error of the "
                    f"threshold, {result.threshold:g}. With more {'runs' if doubt else 'draws'} the choice may differ.",
                    caveat="the choice is within numerical error",
                )
                return
