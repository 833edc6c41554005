"""Which method draws the curve, and what a budget is spent on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from analyses.active.learnt import MOST_RUNS
from analyses.dynamics.stand_in import HistoryStandIn, can_stand_in, of_the_table
from analyses.emulation.runs import designed_runs
from analyses.emulation.stand_in import StandIn, fitted, of_the_study
from analyses.errors import AnalysisError, invalid
from analyses.formula import Node
from analyses.fragility.conclusion import conclude
from analyses.fragility.conditional import learn_curve, solve_curve
from analyses.fragility.counted import FIRST_NODES, count_curve
from analyses.fragility.event import demand_of, quantities, together
from analyses.fragility.fitted import check_outcomes, fit_curve
from analyses.fragility.histories import learn_narx, through_narx
from analyses.fragility.population import Population
from analyses.fragility.result import FragilityResult
from analyses.fragility.rows import Rows
from analyses.fragility.source import Found, Source, beside, through
from analyses.fragility.spec import MOST_DRAWS, Fragility
from analyses.fragility.swept import Swept, check_conditioning, span_of
from analyses.inputs.resolve import Inputs
from analyses.job import Analyse, Job
from analyses.log import UNDEFINED
from analyses.models.model import Model
from analyses.surrogates.options import SurrogateOptions

Method = Callable[[Job], Found]
"""Ready to answer at the α-level of the job."""

_FEW_VARIABLES, _FOR_NARX = 20, 10
_DRAWS, _WITH_FIELDS, _AT_EACH_WITH_FIELDS = 2**15, 10_000, 2**12
_FEWEST_AT_EACH, _ENOUGH_TO_COUNT, _BEFORE_COUNTING = 10, 5000, 150


def check_fragility(spec: Fragility, model: Model) -> Node:
    target = together(*quantities(spec, model))
    if spec.method == "conditional" and spec.intensity not in model.inputs:
        cure = "Use auto or kernel, which take it as it comes."
        raise invalid(f"conditional sets the intensity, and {spec.intensity} is an output. {cure}", "method")
    if spec.options.surrogate == "pc_narx":
        _check_narx(spec, model, target)
    if spec.options.surrogate == "none" and model.is_emulated and spec.method == "conditional":
        raise invalid("conditional needs a surrogate of this model. Use auto, or remove this.", "options", "surrogate")
    demand_of(spec, model)
    return target


def _check_narx(spec: Fragility, model: Model, target: Node) -> None:
    opaque = model.opaque()
    if not can_stand_in(opaque, opaque.outputs_of(target)):
        cause = "The intensity and the condition must follow from histories that an excitation drives."
    elif model.spec.table is None and not spec.budget:
        cause = "Give a budget for its runs."
    elif model.spec.table is not None and spec.method != "conditional":
        cause = "This method uses the rows of a table as they are. Use conditional."
    else:
        return
    raise invalid(f"pc_narx cannot stand in for the model. {cause}", "options", "surrogate")


def prepare_fragility(job: Job, spec: Fragility) -> Analyse:
    plan = _Plan(job, spec)
    method = plan.method()

    def analyse(job: Job, spec: Fragility) -> FragilityResult:
        job.note_data(plan.read)
        found = method(plan.job_of(job))
        if job.log.failed_runs:
            job.log.add_caveat(UNDEFINED)
        return conclude(job, spec, found, plan.demand)

    return analyse


class _Plan:
    def __init__(self, job: Job, spec: Fragility) -> None:
        name, inputs = spec.intensity, job.inputs.at_level(min(spec.levels))
        self._spec, self._model = spec, job.model.opaque() if spec.budget else job.model
        self._target = together(*quantities(spec, self._model))
        self._outputs, self.demand = self._model.outputs_of(self._target), demand_of(spec, job.model, inputs)
        self._uses_rows = self._model.spec.table is not None and spec.method != "conditional"
        self.read = () if self._uses_rows else self._model.inputs_of(self._target)
        is_input = name in self._model.inputs and not self._uses_rows
        self._is_conditional = is_input and spec.method in ("auto", "conditional")
        self._span = None
        if is_input:
            check_conditioning(inputs, name, spec.at)
            if self._is_conditional or not inputs.variable(name).is_random:
                self._span = span_of(inputs, name, spec.at if self._is_conditional else [])
        self._job = self.job_of(job, inputs)
        self._space = self._job.space(self.read)
        if self._space.untied:
            names = " and ".join(self._space.untied[0])
            raise invalid(f"A curve needs a known dependence of {names}. Name a copula, with a range.", "dependence")
        if self._is_conditional and not self._space.dimension:
            raise invalid(
                f"Nothing but {name} is random here, so at each intensity failure is sure or impossible. Add the "
                "scatter of the load or of the capacity.",
                "failure",
            )

    def job_of(self, job: Job, inputs: Inputs | None = None) -> Job:
        """The job with the model and the inputs as the methods see them."""
        inputs, own = inputs or job.inputs, job.with_model(self._model)
        own.inputs = Swept(inputs, self._spec.intensity, self._span) if self._span else inputs
        return own

    def method(self) -> Method:
        """Spend the runs that all α-levels share."""
        job, spec = self._job, self._spec
        if self._uses_rows:
            return partial(self._on_rows, Rows(job, spec, self._target))
        if self._model.is_emulated and self._outputs and self._model.spec.histories:
            return self._through_narx(of_the_table(job, self._outputs))
        if self._model.is_emulated and self._outputs:
            return self._through(of_the_study(job, self._outputs))
        if not spec.budget:
            return self._direct
        if not self._outputs:  # the question costs no runs
            return self._free
        return self._within(spec.budget)

    def _within(self, budget: int) -> Method:
        job, spec, population = self._job, self._spec, Population(self._job, self._spec)
        imprecise = [*population.box_inputs, *(unknown.owner for unknown in population.ranges())]
        is_ample = not imprecise and budget >= _WITH_FIELDS * (3 if self._is_conditional else 1)
        suits = spec.options.surrogate == "auto" and not is_ample and budget >= _FOR_NARX
        if spec.options.surrogate == "pc_narx" or (suits and can_stand_in(self._model, self._outputs)):
            return self._by_narx(population, budget, is_precise=not imprecise)
        may_learn = spec.options.surrogate == "auto" and not self._space.fields
        if imprecise and not may_learn:
            cure = "No surrogate stands in for the model here, so remove the budget."
            raise invalid(f"{imprecise[0]} is imprecise, and its bounds take more runs than a budget. {cure}", "budget")
        if not self._is_conditional:
            if not imprecise:
                return _ready(self._from(job, Source(population, min(budget, spec.options.samples or MOST_DRAWS))))
            runs = designed_runs(job, self._outputs, min(budget, MOST_RUNS), "lhs", job.log)
            return self._through(fitted(job, runs, "auto", SurrogateOptions())[0])
        can_count = not imprecise and budget >= _ENOUGH_TO_COUNT
        if may_learn and (self._is_small or not can_count):
            doubts = job.log.model_copy()
            stand_in, cloud = learn_curve(job, spec, _BEFORE_COUNTING if can_count else budget)
            if job.log.converged or not can_count or not doubts.converged:
                return lambda job: solve_curve(job, spec, stand_in, cloud)
            job.log.converged, job.log.warnings, job.log.caveats = True, doubts.warnings, doubts.caveats
            job.surrogates.clear()
        return _ready(self._on_the_model(population, budget - job.log.model_runs))

    def _by_narx(self, population: Population, budget: int, *, is_precise: bool) -> Method:
        """If it fails its test, the curve rests on the runs themselves, unless those cannot give it."""
        job, spec = self._job, self._spec
        stand_in, runs = learn_narx(job, spec, population, self._outputs, budget)
        error = min(max(stand_in.validation_error, stand_in.peak_error), 9.99)
        failed = f"PC-NARX failed its test, with an error of {error:.1%} of the variance or predictions that diverge"
        left = budget - runs.x.size
        can_do_without = is_precise and (spec.method != "conditional" or left >= _ENOUGH_TO_COUNT // 2)
        if not stand_in.validates and can_do_without and spec.options.surrogate == "auto":
            job.log.warn(f"{failed}. The curve rests on the model's own runs.")
            if self._is_conditional and left >= _ENOUGH_TO_COUNT // 2:
                return _ready(self._on_the_model(population, left))
            source = Source(population, min(budget, spec.options.samples or MOST_DRAWS))
            return _ready(fit_curve(job, spec, source, self.demand, runs))
        stand_in.note(job)
        cure = "Raise the budget, or fit a curve to the runs themselves."
        if not stand_in.validates:
            job.log.warn(f"{failed}. {cure}", caveat="the surrogate failed its test", converged=False)

        def method(job: Job) -> Found:
            try:
                return replace(self._through_narx(stand_in)(job), cloud=runs)
            except AnalysisError as error:
                if stand_in.validates:
                    raise
                check_outcomes(job, spec, runs)  # "No run fails" must be true of the model's own
                raise AnalysisError(f"{failed}, and gives no curve. {cure}") from error

        return method

    def _through_narx(self, stand_in: HistoryStandIn) -> Method:
        return lambda job: self._from(job, through_narx(job, self._spec, stand_in, self._draws))

    def _on_the_model(self, population: Population, budget: int) -> Found:
        """Runs that are too few to be counted at each intensity tell more when one curve is fitted to them all."""
        spec, least = self._spec, _FEWEST_AT_EACH * (FIRST_NODES + len(self._spec.at))
        source = Source(population, min(budget, spec.options.samples or MOST_DRAWS))
        if spec.method == "auto" and budget < _ENOUGH_TO_COUNT // 2:
            return fit_curve(self._job, spec, source, self.demand)
        if budget < least:
            raise invalid(f"Without a surrogate, conditional needs {least} runs. Raise this, or use auto.", "budget")
        return count_curve(self._job, spec, source, budget)

    @property
    def _is_small(self) -> bool:
        return self._space.dimension <= _FEW_VARIABLES and not self._space.fields

    @property
    def _draws(self) -> int:
        usual = _AT_EACH_WITH_FIELDS if self._is_conditional else _WITH_FIELDS
        return self._spec.options.samples or (usual if self._space.fields else _DRAWS)

    @property
    def _solves(self) -> bool:
        """Importance sampling reaches far into the tail, but loses its way among many variables."""
        return self._is_conditional and self._is_small and not self._spec.options.samples

    def _on_rows(self, rows: Rows, job: Job) -> Found:
        source = rows.source(job)
        found, own = self._from(job, source), source.population.job.log
        if not source.population.centre.size and own.failed_runs > job.log.failed_runs:  # in derived lines
            job.log.failed_runs, job.log.failure_cause = min(own.failed_runs, source.count), own.failure_cause
        return replace(found, facts={**found.facts, "checksum": rows.checksum})

    def _direct(self, job: Job) -> Found:
        if self._solves:
            return solve_curve(job, self._spec)
        return self._from(job, Source(Population(job, self._spec), self._draws))

    def _free(self, job: Job) -> Found:
        found = self._direct(free := beside(job, job.on(job.model)))
        job.adopt(free)
        return found

    def _through(self, stand_in: StandIn) -> Method:
        def method(job: Job) -> Found:
            if self._solves:
                return solve_curve(job, self._spec, stand_in)
            return self._from(job, through(job, self._spec, stand_in, self._draws))

        return method

    def _from(self, job: Job, source: Source) -> Found:
        if self._is_conditional:
            found = count_curve(job, self._spec, source)
        else:
            found = fit_curve(job, self._spec, source, self.demand)
        if (inner := source.population.job).log is not job.log:
            job.adopt(inner)
            if inner.log.failed_runs:
                job.log.add_caveat(UNDEFINED)
        return found


def _ready(found: Found) -> Method:
    """For inputs that are precise at every level."""
    return lambda _: found
