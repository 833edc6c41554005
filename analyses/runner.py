"""The engine's one entry point: check a study, and hand each analysis to the code of its kind."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from analyses.active.analysis import check_rare
from analyses.assembly import Function, model_of
from analyses.calibration.analysis import check_calibration, check_unknowns, use_calibration
from analyses.calibration.result import CalibrationResult
from analyses.calibration.tails import heed_tails
from analyses.context import Context, in_place, surrogates_in, tables_in
from analyses.describe.analysis import check_describe
from analyses.describe.result import DescribeResult, FieldResult
from analyses.design.dominance.candidates import check_candidates, check_dominance
from analyses.design.dominance.result import DominanceResult
from analyses.design.maps.analysis import check_design_map, check_designs
from analyses.design.maps.result import DesignMapResult
from analyses.design.optimization.aim import check_optimization
from analyses.design.optimization.result import OptimizationResult
from analyses.dispatch import direct, prepare_method
from analyses.dynamics.result import HistoryResult
from analyses.dynamics.uploaded import with_recorded_times
from analyses.errors import AnalysisError, Fault, StudyError, invalid, suggest, under
from analyses.fitting.analysis import check_fitting
from analyses.fitting.result import SurrogateResult
from analyses.formula import Node
from analyses.fragility.analysis import check_fragility
from analyses.fragility.result import FragilityResult
from analyses.inputs.fields.dependence import examine_together
from analyses.inputs.resolve import Inputs
from analyses.job import Analyse, Job
from analyses.ledger import MOST_IN_A_RUN, MOST_IN_ALL, Entry
from analyses.levels import nested
from analyses.models.builtin.binding import note_doubts
from analyses.models.external import Simulator
from analyses.models.model import BlackBox, Model
from analyses.picture import Witness
from analyses.pinching.analysis import check_pinching, pinch_directly
from analyses.pinching.result import PinchingResult
from analyses.propagation.analysis import check_propagation
from analyses.propagation.result import PropagationResult
from analyses.reliability.result import QuantileResult, ReliabilityResult
from analyses.results import Result, SimulatorUse
from analyses.schema import validate
from analyses.sensitivity.analysis import check_sobol
from analyses.sensitivity.result import SobolResult
from analyses.study import NAMING, Analysis, Study, in_turn, named_by, parse_text
from analyses.version import __version__

_MOST_SIMULATOR_RUNS = 20_000


@dataclass(frozen=True, slots=True)
class _Kind:
    check: Callable[[Any, Model], Node]
    """Refuses what does not fit the model, and gives the quantity that the analysis is about."""
    result: type[Result]
    check_in_study: Callable[[Any, Inputs, Mapping[str, Any]], None] = lambda *_: None
    """Refuses what does not fit the inputs, or the other analyses."""


_KINDS = {
    "describe": _Kind(check_describe, DescribeResult),
    "propagation": _Kind(check_propagation, PropagationResult),
    "reliability": _Kind(check_rare, ReliabilityResult),
    "quantile": _Kind(check_rare, QuantileResult),
    "sobol": _Kind(check_sobol, SobolResult),
    "pinching": _Kind(check_pinching, PinchingResult),
    "surrogate": _Kind(check_fitting, SurrogateResult),
    "optimization": _Kind(check_optimization, OptimizationResult),
    "dominance": _Kind(check_dominance, DominanceResult, check_candidates),
    "design_map": _Kind(check_design_map, DesignMapResult, check_designs),
    "fragility": _Kind(check_fragility, FragilityResult),
    "calibration": _Kind(check_calibration, CalibrationResult, check_unknowns),
}


def load_study(document: Mapping[str, Any]) -> Study:
    """Validate a study's keys, parameters and formulas, without reading its data. Raises `StudyError`."""
    study = validate(Study, document)
    prepare(study, Context())
    return study


def run(
    study: Mapping[str, Any] | Study | str | PathLike[str],
    *,
    model: Function | None = None,
    only: str | None = None,
    seed: int | None = None,
    context: Context | None = None,
) -> dict[str, Any]:
    """Run the analyses of a study (a document, or the path of a TOML or JSON file), as `uqweb run --json` does.

    `model` takes the place of the study's formula. It gets an array for each input that it names as a parameter, or
    else one array with a row for each point and a column for each input. It returns a dict of arrays, or one array
    when the study reads one output. Raises `StudyError` for an invalid study, `AnalysisError` when one fails.
    """
    if isinstance(study, str | PathLike):
        context = context or Context(tables=tables_in(Path(study).parent), surrogates=surrogates_in(Path(study).parent))
        study = _read(Path(study))
    checked, context = study if isinstance(study, Study) else validate(Study, study), context or Context()
    inputs, compiled = prepare(checked, context, model)
    if not checked.analyses:
        raise invalid("The study asks no question. Add an analysis.", "analyses")
    if only is not None and only not in checked.analyses:
        raise invalid(f'There is no analysis "{only}". {suggest(only, checked.analyses)}', "analyses")
    if seed is not None and seed < 0:
        raise invalid("The seed is a whole number from 0.")
    results, new_runs = dict[str, Result](), dict[str, list[Entry]]()
    asked = checked.analyses if only is None else [only]
    for name in dict.fromkeys(one for last in asked for one in in_turn(checked.analyses, last)):
        spec, named = checked.analyses[name], {other: results[other] for other in in_turn(checked.analyses, name)[:-1]}
        job = Job(name, inputs, compiled, replace(context, named=named), (spec.seed or 0) if seed is None else seed)
        if checked.simulator and _asks_for_runs(spec, compiled):
            inherited = [entry for other in named for entry in new_runs.get(other, ())]
            results[name], new_runs[name] = _by_simulator(job, spec, inherited, *checked.simulator)
        else:
            results[name] = answer(job, spec)
    plain = {name: result.model_dump(mode="json", exclude_none=True) for name, result in results.items()}
    return {"format": 1, "analyses": plain}


def read_result(result: Mapping[str, Any]) -> Any:
    """One analysis of `run`'s answer as an object of its kind, with real infinities."""
    if result["kind"] == "surrogate" and result.get("method") == "pc_narx":
        return HistoryResult.model_validate(result)
    of_a_field = result["kind"] == "describe" and "points" in result
    return (FieldResult if of_a_field else _KINDS[result["kind"]].result).model_validate(result)


def answer(job: Job, spec: Any) -> Result:
    job.report("Reading the inputs", 0)
    calibration = use_calibration(job, spec.calibration) if spec.calibration is not None else None
    try:
        job.model = job.model if spec.kind == "describe" else with_recorded_times(job)
        target = _KINDS[spec.kind].check(spec, job.model)
        if job.model.spec.builtin and job.model.outputs_of(target):
            plain_runs = spec.kind not in ("optimization", "dominance")
            note_doubts(job.model, job.inputs.specs, job.log, plain_runs=plain_runs)
        rare = spec.kind not in ("describe", "propagation", "sobol", "surrogate")
        fields = job.inputs.fields(job.model.inputs_of(target))
        uses = {name: field.examine(job.log, for_rare_events=rare) for name, field in fields.items()}
        for coupling in job.inputs.space(fields).couplings if len(fields) > 1 else ():
            examine_together(coupling, fields, job.log)
        witness = Witness(job)
        analyse = _method(job, spec, target)
        # A surrogate takes fuzzy inputs at their widest.
        fuzzy = spec.kind not in ("surrogate", "calibration") and any(
            map(job.inputs.is_fuzzy, job.model.inputs_of(target))
        )
        result = _by_levels(job, spec, analyse) if fuzzy else _one_level(job, spec, analyse)
    except StudyError as error:  # one that names no section of the study is about a key of this analysis
        own = ("analyses", job.name)
        faults = (
            f if f.path and f.path[0] in Study.model_fields else Fault(own + f.path, f.message) for f in error.faults
        )
        raise StudyError(*faults) from None
    except AnalysisError as error:
        raise AnalysisError(f"analyses.{job.name}: {error}") from None
    job.report("Done", 1)
    return result.model_copy(update={"random_fields": uses, "picture": witness.picture(), "calibration": calibration})


def _method(job: Job, spec: Any, target: Node) -> Analyse:
    """Only a direct method's pieces go to the context. The others rest on what this process has learnt."""
    given, job.context = job.context, replace(job.context, map=in_place)
    analyse = prepare_method(job, spec, target)
    if analyse in (direct, pinch_directly):
        job.context = given
    return analyse


def _asks_for_runs(spec: Any, model: Model) -> bool:
    return bool(model.spec.external and model.outputs_of(_KINDS[spec.kind].check(spec, model)))


def _by_simulator(
    job: Job, spec: Any, inherited: Sequence[Entry], name: str, version: str
) -> tuple[Result, list[Entry]]:
    """The result and its new runs. It may use those of the analyses that it names, and rests on all of theirs."""
    if job.context.ledger is None:
        raise invalid("This model needs a simulator. Give its file with --simulator.", "model", "external")
    outputs = tuple(job.model.costly_outputs)
    ledger = job.context.ledger(job.name)
    ledger = replace(ledger, earlier=[*ledger.earlier, *inherited])
    simulator = Simulator(ledger, job.model.inputs, outputs, job.model.exchanged_fields)
    job.model = job.model.with_black_box(BlackBox(outputs, simulator.run, simulator=simulator))
    result = answer(job, spec)
    reused, new = simulator.numbers(reused=True), simulator.numbers(reused=False)
    theirs = [other.simulator for other in job.context.named.values() if other.simulator]
    asked = dict.fromkeys([*(entry.number for entry in inherited), *new])
    found = dict.fromkeys([*(number for other in theirs for number in other.reused), *reused])
    use = SimulatorUse(name=name, version=version, reused=[n for n in found if n not in asked], new=list(asked))
    levels = result.levels and [level.model_copy(update={"reused_runs": len(reused)}) for level in result.levels]
    update = {"reused_runs": len(reused), "simulator": use, "levels": levels}
    return result.model_copy(update=update), simulator.new_runs()


def _by_levels(job: Job, spec: Any, analyse: Analyse) -> Result:
    if analyse is direct:
        question = spec.model_dump(mode="json", exclude_unset=True)
        levels = job.map(answer_level, [{"question": question, "alpha": alpha} for alpha in spec.levels])
        return nested([read_result(level) for level in levels]).model_copy(update=_facts(job))
    shared, results = job.log.model_copy(), []
    for done, alpha in enumerate(spec.levels):
        level = job.at_level(alpha)
        level.log, level.surrogates = shared.model_copy(), dict(job.surrogates)
        with job.relaying(level, job.fraction + (1 - job.fraction) / (len(spec.levels) - done)):
            results.append(_one_level(level, spec, analyse).model_copy(update={"alpha": alpha}))
        job.log.absorb(level.log.since(shared))
    return nested(results).model_copy(update=_facts(job))


def answer_level(job: Job, question: dict[str, Any], alpha: float) -> dict[str, Any]:
    result = _one_level(job.at_level(alpha), TypeAdapter(Analysis).validate_python(question), direct)
    return result.model_dump(mode="json") | {"alpha": alpha}


def _one_level(job: Job, spec: Any, analyse: Analyse) -> Result:
    result = analyse(job, spec)
    if job.inputs.calibrated.joint:
        result = heed_tails(job, spec, analyse, result, job.model.inputs_of(_KINDS[spec.kind].check(spec, job.model)))
    if job.log.failed_runs:
        cure = (
            "Repeat those runs if you can."
            if job.model.is_emulated or job.model.spec.external
            else "Truncate the inputs, or define the model there."
        )
        runs = f"{job.log.failed_runs:,} run{'s' * (job.log.failed_runs > 1)}"
        job.log.warn(
            f"The model gave no finite number in {runs}; for one, {job.log.failure_cause}. "
            "Probabilities count such points both ways, and moments leave them out. " + cure
        )
    record = {"seed": job.seed, "version": __version__, "inferred": job.inferred, "surrogates": job.surrogates}
    return result.model_copy(update=_facts(job) | record)


def _facts(job: Job) -> dict[str, Any]:
    return job.log.model_dump(exclude={"failure_cause"})


def prepare(study: Study, context: Context, function: Function | None = None) -> tuple[Inputs, Model]:
    """Check all that needs no data, and report every fault at once."""
    faults: list[Fault] = []

    @contextmanager
    def collecting(*path: str) -> Iterator[None]:
        try:
            with under(*path):
                yield
        except StudyError as error:
            faults.extend(error.faults)

    inputs = Inputs(study.inputs, study.dependence, context.tables)
    for name in study.inputs:
        with collecting():
            if not inputs.is_data(name):
                inputs.variable(name)
    for index, group in enumerate(study.dependence):
        with collecting():
            inputs.check_names(index)
            if not any(map(inputs.needs_data, group.inputs)):
                inputs.coupling(index)
    with collecting():
        model = model_of(study, function)
        for name, spec in study.analyses.items():
            with collecting("analyses", name):
                _KINDS[spec.kind].check(spec, model)
                _check_names(spec, study)
                _KINDS[spec.kind].check_in_study(spec, inputs, study.analyses)
                if _asks_for_runs(spec, model):
                    _check_simulator_runs(spec, model)
    if faults:
        raise StudyError(*dict.fromkeys(faults))
    return inputs, model


def _check_simulator_runs(spec: Any, model: Model) -> None:
    values = sum(mesh.size for mesh in model.exchanged_fields.values())
    if values > MOST_IN_A_RUN:
        raise invalid(
            f"The fields have {values:,} values in all, and a run of a simulator holds at most {MOST_IN_A_RUN:,}. "
            "Use fewer points."
        )
    most = min(_MOST_SIMULATOR_RUNS, MOST_IN_ALL // max(values, 1))
    if not 0 < (spec.budget or 0) <= most:
        why = f" with fields of {values:,} values" * (most < _MOST_SIMULATOR_RUNS)
        raise invalid(f"Say how many runs of the simulator it may ask for, up to {most:,}{why}.", "budget")
    if values and spec.kind == "surrogate" and spec.budget + (spec.validate or 0) > most:
        raise invalid(f"With fields of {values:,} values, these and the budget make at most {most:,} runs.", "validate")


def _check_names(spec: Any, study: Study) -> None:
    for key, name in named_by(spec).items():
        if name not in (fitting := [other for other, asked in study.analyses.items() if asked.kind == NAMING[key]]):
            cure = suggest(name, fitting) if fitting else "Add one."
            raise invalid(f'The study has no {NAMING[key]} named "{name}". {cure}', key)
    earlier: list[str] = []
    while (name := spec.calibration) in study.analyses:
        if name in earlier:
            raise invalid(f"{name} would rest on itself. Name an earlier calibration, or none.", "calibration")
        earlier, spec = [*earlier, name], study.analyses[name]


def _read(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text(encoding="utf-8")
    except OSError as error:
        raise invalid(f"{path} cannot be opened: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise invalid(f"{path} is not UTF-8 text. Save it with that encoding.") from None
    return parse_text(text, "json" if path.suffix.lower() == ".json" else "toml")
