"""Questions with nothing random, where runs are counted: one store of runs serves all α-levels and both bounds."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from analyses.emulation.earlier import earlier_points
from analyses.errors import AnalysisError, invalid
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Draws
from analyses.job import Analyse, Job
from analyses.models.margin import Condition
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.propagation.spec import Propagation
from analyses.question import AROUND_RANDOM
from analyses.ranges.answers import Range, answer
from analyses.ranges.guided import follow_kriging, follow_slopes
from analyses.ranges.methods import evolve, search_in_stages
from analyses.ranges.store import Box, Ends, Search, Store
from analyses.reliability.spec import Quantile, Reliability
from analyses.results import Result
from analyses.search.boxes import LOWER, UPPER
from analyses.search.evolution import latin_hypercube
from analyses.search.hints import opened

Question = Propagation | Reliability | Quantile
_NAMED = ("adaptive_surrogate", "evolution_strategy")
_USUAL_BUDGET = 1000


def search_ranges(job: Job, spec: Question, others: Sequence[Inputs] = ()) -> Analyse:
    """Spend the runs, on the boxes of every level and on those of the `others`."""
    if spec.method not in ("auto", "direct", *_NAMED):
        raise invalid(f"{spec.method} needs a random input, and there is none. Use auto.", "method")
    evolving = "evolution_strategy" in (spec.method, spec.options.optimizer)
    method = "evolution_strategy" if evolving else spec.method if spec.method in _NAMED else "range_search"
    fuzzy = any(map(job.inputs.is_fuzzy, job.model.inputs_of(_target(job.model, spec))))
    job.log.budget = spec.budget or (None if evolving else _USUAL_BUDGET)
    job = job.with_model(job.model.opaque()) if job.log.budget else job
    store = Store(job, _target(job.model, spec))
    if random := job.space(store.names).random:
        raise invalid(f"{spec.method} finds a range, and {random[0]} is random. {AROUND_RANDOM}", "method")

    def ends_of(inputs: Inputs) -> Ends:
        ends = opened(inputs.space(store.names), Draws(np.empty((0, 1))))
        return tuple((np.asarray(ends[n][0]).item(), np.asarray(ends[n][1]).item()) for n in store.names)

    alphas = sorted(spec.levels) if fuzzy else [job.inputs.alpha]
    widest = ends_of(job.inputs.at_level(alphas[0]))
    boxes = [Box(ends_of(inputs.at_level(alpha)), widest) for inputs in (job.inputs, *others) for alpha in alphas]
    pairs = {box: (Search(store, box, LOWER), Search(store, box, UPPER)) for box in boxes}
    job.report("Searching the intervals", 0.05)
    earlier = earlier_points(job)
    store.reuse(np.transpose([earlier[name] for name in store.names]))
    with store.allowing(np.inf):
        middle = boxes[len(alphas) - 1].centre
        store(np.vstack([middle, *(box.centre for box in pairs if not box.holds(middle).any())]))
        if searches := [search for box in pairs if box.dimension for search in pairs[box]]:
            _search(job, spec, searches, middle[0], evolving=evolving)

    def analyse(job: Job, spec: Question) -> Result:
        box = Box(ends_of(job.inputs), widest)
        if not np.isfinite(store.values[box.holds(store.points)]).any():
            where = f"at α = {job.inputs.alpha:g}" if fuzzy else "within these inputs"
            cause = f"; for one, {job.log.failure_cause}" if job.log.failure_cause else ". Raise the budget"
            raise AnalysisError(f"No run {where} gave a finite number{cause}.")
        both = pairs.get(box) or (Search(store, box, LOWER), Search(store, box, UPPER))
        return answer(job, spec, Range.of(method, both, job.space(store.names).ranges()))

    return analyse


def _search(job: Job, spec: Question, searches: list[Search], middle: Array, *, evolving: bool) -> None:
    store, whole = searches[0].store, searches[0].box
    if not evolving:
        follow_slopes(store, whole, searches, middle)
    if isinstance(spec, Reliability):
        if evolving:
            store(whole.place(latin_hypercube(8, whole.dimension, job.rng)))
        store.switch_to(Condition(job.model, spec.failure).margin(partial(_spread, store)))
    if evolving:
        evolve(job, store, searches, spec.options)
    else:
        if spec.method != "direct":
            follow_kriging(store, whole, searches, spec.options.batch, job.rng)
        if np.isnan(store.values).mean() > 0.8:
            raise AnalysisError(
                f"Most runs gave no finite number; for one, {job.log.failure_cause}. Correct the model."
            )
        search_in_stages(job, store, searches)


def _target(model: Model, spec: Question) -> Node:
    return Condition(model, spec.failure).margin() if isinstance(spec, Reliability) else model.output(spec.output)


def _spread(store: Store, gap: Node) -> float:
    values = store.of(gap)
    values = values[np.isfinite(values)]
    return float(np.ptp(values) or abs(values[0]) or 1) if values.size else 1.0
