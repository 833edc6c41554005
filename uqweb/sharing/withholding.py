"""A result and its study without the readings, and without the runs of a table, a stored surrogate or a simulator.

Only what is listed here is shown, so a field that is added later stays hidden until somebody lists it.
"""

import re
from typing import Any

from pydantic import BaseModel

from analyses import read_result, results
from analyses.calibration import result as calibration
from analyses.describe import result as describe
from analyses.design.dominance import result as dominance
from analyses.design.maps import result as maps
from analyses.design.optimization import result as optimization
from analyses.dynamics import result as dynamics
from analyses.fitting import result as fitting
from analyses.fragility import result as fragility
from analyses.inputs.spec import Distribution
from analyses.pinching import result as pinching
from analyses.propagation import result as propagation
from analyses.reliability import result as reliability
from analyses.sensitivity import result as sensitivity
from analyses.study import observation_tables
from uqweb.sharing.exposure import exposed_by, observed_fields

Plain = dict[str, Any]

_OF_EVERY_RESULT = (
    "format kind method converged model_runs failed_runs seed version warnings caveats unknowns inferred credible "
    "calibration reused_runs simulator surrogates alpha levels untied picture random_fields unit "
)
_SHARES = "output first total effects_at effects "
_MEASURED = "statistic output probability failure unit "
_STATISTICS = "envelope mean std cdf_at cdf probabilities quantiles "
RESULT_FIELDS: dict[type, set[str]] = {
    record: set(names.split())
    for record, names in {
        describe.DescribeResult: _OF_EVERY_RESULT
        + _STATISTICS
        + "input exceedance distribution parameters critical_distance posterior",
        describe.FieldResult: _OF_EVERY_RESULT
        + "input distribution terms variance_share points shape mean std band realisations spectrum",
        describe.Posterior: "mean std mode",
        propagation.PropagationResult: _OF_EVERY_RESULT
        + _STATISTICS
        + "output range area error attained_at outer outer_envelope searches unobserved",
        propagation.Search: "bound runs best paths",
        propagation.PropagationError: "range mean std cdf quantiles",
        reliability.ReliabilityResult: _OF_EVERY_RESULT
        + "failure reference_period pf beta target_pf target_beta verdict error attained_at history margin envelope "
        "design_point importance modes thresholds conditional_probabilities acceptance_rates learning outer",
        reliability.ReliabilityError: "pf beta",
        reliability.Step: "model_runs pf error",
        reliability.Mode: "condition share",
        reliability.Learning: "initial points outcomes plane",
        reliability.Plane: "names x y frames boxes",
        reliability.Frame: "runs mean std",
        reliability.QuantileResult: _OF_EVERY_RESULT
        + "output probability quantile error attained_at history envelope learning",
        reliability.QuantileError: "quantile",
        reliability.QuantileStep: "model_runs quantile error",
        fitting.SurrogateResult: _OF_EVERY_RESULT
        + _SHARES
        + "loo_error validation_error empirical_error mean std logarithmic "
        "degree q_norm terms rank lengths nugget candidates coefficients histogram envelope "
        "domain coordinates loo_plot slices contour",
        dynamics.HistoryResult: _OF_EVERY_RESULT
        + "output loo_error validation_error peak_error loo_peak_error validation_runs unstable_runs state lags terms "
        "degree joint domain comparisons peaks histogram predictions",
        dynamics.Predictions: "checksum time runs",
        dynamics.Prediction: "run peak extrapolates",
        dynamics.Comparison: "rank run error time true predicted",
        fitting.FieldReading: "scale labels",
        fitting.Candidate: "method label loo_error cv_error",
        fitting.Contour: "names x y values",
        fitting.Slice: "x y lower upper",
        sensitivity.SobolResult: _OF_EVERY_RESULT + _SHARES + "second error",
        sensitivity.SobolError: "first total second",
        pinching.PinchingResult: _OF_EVERY_RESULT
        + "output failure reference_period pinch measure voi area pf beta target_pf target_beta verdict additional "
        "forecast error margin envelope pinched outlook",
        pinching.PinchingError: "voi area pf beta forecast",
        pinching.Narrowed: "voi area pf beta verdict error envelope",
        pinching.NarrowedError: "voi area pf beta",
        optimization.OptimizationResult: _OF_EVERY_RESULT.removesuffix("unit ")
        + "measure goal bounds units start design objective error constraints feasible front utopia closest history "
        "importance slices plane envelope start_envelope checking_runs",
        optimization.OptimizationError: "objective",
        optimization.Measured: _MEASURED,
        optimization.ConstraintValue: _MEASURED + "max min max_width value error active met",
        optimization.FrontPoint: "weight design mean std error feasible",
        optimization.FrontError: "mean std",
        optimization.Utopia: "mean std",
        optimization.Step: "model_runs design objective error samples region",
        optimization.Slice: "x objective feasible",
        optimization.Plane: "names x y objective violation",
        dominance.DominanceResult: _OF_EVERY_RESULT
        + "output goal threshold candidates weights infeasible samples dominance pairwise degree preferred subset_size "
        "units error error_correlation envelopes",
        dominance.DominanceError: "dominance pairwise degree",
        maps.DesignMapResult: _OF_EVERY_RESULT.removesuffix("unit ")
        + "failure bounds at pf mean_pf error safest target feasible_share cost cheapest importance map slices stages "
        "runs",
        maps.DesignMapError: "pf mean_pf feasible_share",
        maps.Chosen: "design pf error",
        maps.Cheapest: "design pf error cost",
        maps.Plane: "axes pf reach held",
        maps.Stage: "threshold share samples weights designs map",
        maps.Weight: "mean interval",
        fragility.FragilityResult: _OF_EVERY_RESULT
        + "intensity failure demand demand_unit limit at pf median dispersion error curve companion bandwidth samples "
        "checksum cloud",
        fragility.FragilityError: "pf median dispersion",
        fragility.FragilityCurve: "intensity pf reach",
        fragility.Runs: "intensity outcomes demand",
        calibration.CalibrationResult: _OF_EVERY_RESULT.removesuffix("unit ")
        + "confidence parameters posterior log_evidence error correlation effective_sample_size acceptance_rate r_hat "
        "critical_distance distance learned observed accepted checksums",
        calibration.CalibrationError: "parameters posterior log_evidence",
        calibration.Learned: "name unit before uniform priors posteriors draws traces tested",
        calibration.Comparison: "n unit along outside before after critical_distance distance",
        results.CalibrationUse: "name method confidence intervals uniform observations fewest checksums",
        results.Credible: "level mean cdf quantiles pf",
        results.Curve: "x p",
        results.Envelope: "lower upper members",
        results.FieldUse: "points terms variance_share observations checksum",
        results.Histogram: "edges counts",
        results.Inferred: "inference n distribution confidence parameters checksum",
        results.OuterBounds: "range cdf quantiles pf beta",
        results.Picture: "model output unit greatest value inputs data",
        results.Points: "x y",
        results.SimulatorUse: "name version reused new",
        results.SurrogateUse: "method runs loo_error checksum",
        results.UnknownRange: "owner parameter bounds",
    }.items()
}
WITHOUT_RUNS: Plain = {"domain": {}, "loo_plot": {"x": [], "y": []}, "slices": {}, "contour": None}
WITHOUT_RUNS |= {"learning": None, "searches": [], "plane": None, "runs": {}, "stages": [], "cloud": None}
WITHOUT_RUNS |= {"comparisons": [], "peaks": {"x": [], "y": []}}
"""The fields that hold runs or end at them, emptied. Those of a formula are no data, and stay."""
WITHOUT_POINTS: Plain = {"design_point": {}, "learning": None, "outer_envelope": None, "start_envelope": None}
WITHOUT_POINTS |= {"picture": None, "cloud": None}
"""The fields that hold or step at values of the inputs, emptied. Those of an input with steps are its readings."""
WITHOUT_OBSERVATIONS: Plain = {"mean": [], "std": [], "band": [], "realisations": []}
"""What describes an observed field point by point, emptied. It passes through the observations."""

STUDY_KEYS = {"format", "title", "description", "inputs", "dependence", "model", "analyses"}
MODEL_KEYS = {
    "formula", "derived", "units", "table", "outputs", "columns", "surrogate", "checksum", "filter", "read",
    "external", "simulator", "version", "builtin", "settings", "histories",
}  # fmt: skip
STATED_KINDS = {
    "constant", "interval", "random", "parametric_pbox", "free_pbox", "evidence", "fuzzy", "fuzzy_random",
    "hierarchical", "design",
}  # fmt: skip
"""The kinds of input that hold what the author states, and no readings."""
DATA_KEYS = {
    "kind", "unit", "description", "dataset", "column", "upper_column", "count_column", "checksum", "inference",
    "distribution", "confidence", "simultaneous", "tolerance", "two_sided", "prior", "loc", "min", "max", "truncate",
    "maximum_of", "filter", "censored", "read",
}  # fmt: skip
FIELD_KEYS = {
    *Distribution.model_fields, "kind", "unit", "description", "correlation", "smoothness", "length_x", "length_y",
    "combine", "grid", "points", "expansion", "terms", "variance_share", "observation_std", "dataset", "column",
    "x_column", "y_column", "depth_column", "at_x", "filter", "read", "checksum",
}  # fmt: skip
OBSERVED_KEYS = {"dataset", "column", "filter", "read", "checksum", "noise"}
RULE_KEYS = {"column", "side", "sheet", "encoding", "separator", "decimal", "header_row", "skip_rows"}
"""Of `filter`, `censored` and `read`. Their other keys name cells, and lose their numbers."""

_NUMBER = re.compile(r"\d(?:[\d.,]*\d)?(?:[eE][-+]?\d+)?")
_HARMLESS_NUMBERS = re.compile(
    "|".join(
        [
            r"\w+ rests on only \d+ readings?,",
            r"The dependence of [\w ]+ rests on only \d+ pairs",
            r"The \w+ distribution does not fit the readings of \w+ \(Anderson-Darling [^()]+\)",
            r"The model gave no finite number in [\d,]+ runs?",
            r"The surrogate of \w+ is poor: its error is \d+%",
            r"the surrogate of \w+ is poor",
            r"The budget covers only the first [\d,]+ rows",
            r"PC-NARX is unstable in [\d,]+ of [\d,]+ \w+ runs: [^.]+\.(?: Each counts as an error of 1)?",
            r"A quantile lies further out than [\d,]+ draws",
            r"[^:]+: a wider search put it near \S+,",
            r"[^:]+: sampling ended with a coefficient of variation of \S+",
            r"No failure was seen, [^.]+\. It could be up to \S+",
            r"No draw was found that fails for certain, [^.]+\. It could be up to \S+",
            r"No feasible design was found\. [^.]+",
            r"The design breaks a constraint at the weight [\d., ]+",
            r"[Cc]onstraint \d+",
            r"In subsets of \d+, the degree of candidate \d+",
            r"Candidates \d+ and \d+ are the same",
            r"A constraint of [^.]+ is broken by candidate [\d, ]+",
            r"What the runs leave in doubt moves a probability by up to [\d.]+",
            r"The budget pays for [\d,]+ draws of each candidate, not [\d,]+",
            r"The series of \w+ is cut short at [\d.]+%",
            r"Learning ended after [\d,]+ runs",
            r"There are \d+ design points \(β [^()]+\)",
            r"The chains have not mixed: [^()]+\([^()]+\)[^()]+\([^()]+\)",
            r"Slicing needs [\d,]+ boxes",
            r"Slicing cut a probability of \S+",
        ]
    )
)


def withheld(result: Plain, document: Plain) -> tuple[Plain, Plain]:
    """What remains of the readings is what the answer itself shows: see `exposure`."""
    shown = _listed(read_result(result), result)
    runs, exposed = source_of_runs(document), exposed_by(result, document)
    observed = observed_fields(result)
    for level in [shown, *(shown.get("levels") or [])]:
        if runs:
            level.update(_only(WITHOUT_RUNS, set(level)))
            if level["kind"] == "optimization":  # its steps may be runs
                level["history"] = []
        if observed and "points" in level:
            level.update(WITHOUT_OBSERVATIONS)
        if exposed or observed:
            level.update(_only(WITHOUT_POINTS, set(level)))
            for narrowed in level.get("pinched", {}).values():  # less blurred, it shows more than the answer does
                narrowed.pop("envelope", None)
        if result["kind"] == "calibration":  # its runs are at the conditions of the observations
            level.pop("picture", None)
        if result["kind"] == "calibration" and result.get("inferred") and exposed:  # a prior's steps are its readings
            for one in level["learned"]:
                one.update(priors=[], posteriors=[], draws=[])
        if runs or observed or result.get("inferred") or result["kind"] == "calibration":
            for key in level.keys() & {"warnings", "caveats"}:
                level[key] = [_warning(text, document) for text in level[key]]
    return shown, _study(document)


def source_of_runs(document: Plain) -> str:
    """The name of the table, stored surrogate or simulator that is the study's model, if one is."""
    model = document.get("model") or {}
    return model.get("table") or model.get("surrogate") or ("the simulator" if model.get("external") else "")


def _listed(read: Any, plain: Any) -> Any:
    """`read` is `plain` as the engine's records, whose types say which fields may stay."""
    match read:
        case BaseModel():
            fields = _only(plain, RESULT_FIELDS.get(type(read), set()))
            return {name: _listed(getattr(read, name), value) for name, value in fields.items()}
        case dict():
            return {key: _listed(read[key], value) for key, value in plain.items()}
        case list() | tuple():
            return [_listed(*pair) for pair in zip(read, plain, strict=True)]
    return plain


def _warning(text: str, document: Plain) -> str:
    """A warning is never dropped, or the result would look surer than it is. It loses what may be a reading."""
    inputs, model = document["inputs"], document.get("model") or {}
    predicted = [asked["predict"]["table"] for asked in document.get("analyses", {}).values() if "predict" in asked]
    tables = [*inputs.values(), *(table for _, table in observation_tables(document))]
    for name in filter(None, [model.get("table"), *predicted, *(table.get("dataset") for table in tables)]):
        if text.startswith(f"{name}:"):
            return f"{name}: a doubt about how the file was read is withheld, as it may quote cells. Ask the author."
    start = found.end() if (found := _HARMLESS_NUMBERS.match(text)) else 0
    names = "|".join(map(re.escape, [*inputs, *(model.get("outputs") or [])]))
    rest = re.sub(rf"(\b(?:{names})\b)|{_NUMBER.pattern}", lambda found: found[1] or "[withheld]", text[start:])
    return text[:start] + rest


def _study(document: Plain) -> Plain:
    study = _only(document, STUDY_KEYS)
    study["inputs"] = {name: _input(table) for name, table in document.get("inputs", {}).items()}
    if "model" in study:
        study["model"] = _without_cells(study["model"], MODEL_KEYS)
    if "analyses" in study:
        study["analyses"] = {name: _question(table) for name, table in study["analyses"].items()}
    return study


def _question(table: Plain) -> Plain:
    if predict := table.get("predict"):
        return table | {"predict": _without_cells(predict, set(predict))}
    sections = table.keys() & {"observed", "conditions"}
    return table | {key: {name: _series(source) for name, source in table[key].items()} for key in sections}


def _series(source: Any) -> Any:
    if not isinstance(source, dict):
        return "[withheld]"
    return _without_cells(source, OBSERVED_KEYS) | ({"values": "[withheld]"} if "values" in source else {})


def _input(table: Plain) -> Plain:
    if table["kind"] == "random_field":  # without a trace of them, it would pass for a field that was never observed
        return _without_cells(table, FIELD_KEYS) | ({"observations": "[withheld]"} if table.get("observations") else {})
    return table if table["kind"] in STATED_KINDS else _without_cells(table, DATA_KEYS)


def _without_cells(table: Plain, keys: set[str]) -> Plain:
    return {
        key: _without_numbers(value) if key in ("filter", "censored", "read") else value
        for key, value in _only(table, keys).items()
    }


def _without_numbers(rule: Any) -> Any:
    match rule:
        case dict():
            return {key: value if key in RULE_KEYS else _without_numbers(value) for key, value in rule.items()}
        case list():
            return [_without_numbers(item) for item in rule]
    return "[withheld]" if _NUMBER.search(str(rule)) else rule


def _only(table: Plain, keys: set[str]) -> Plain:
    return {key: value for key, value in table.items() if key in keys}
