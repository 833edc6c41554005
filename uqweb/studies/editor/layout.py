"""Which keys of a table apply, in what order, and which are folded away."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from analyses.calibration.spec import Calibration, Column, Observed
from analyses.design.dominance.spec import Dominance
from analyses.design.maps.spec import DesignMap
from analyses.design.optimization.spec import MeasureKeys, Optimization, OptimizationOptions
from analyses.design.prediction_error import PredictionError
from analyses.dynamics.spec import NewExcitations
from analyses.fitting.spec import Fitting
from analyses.fragility.spec import Fragility, FragilityOptions
from analyses.inputs.dependence import MEASURES, Dependence
from analyses.inputs.families import FAMILIES, Family
from analyses.inputs.fields.spec import LENGTHS, Grid, RandomField
from analyses.inputs.spec import INFERENCES, Censoring, Data, Design, FreePBox, FuzzyRandom, Parameters, RowTest
from analyses.models.builtin import BUILTINS
from analyses.models.builtin.base import Settings
from analyses.models.spec import SOURCES, HistoryKeys, ModelSpec
from analyses.pinching.spec import BY_AREA, BY_BETA, OF_FAILURE, Pinching
from analyses.propagation.spec import Propagation
from analyses.question import EVOLUTION, Question, SamplingOptions
from analyses.reliability.spec import Quantile, Reliability
from analyses.sensitivity.spec import Sobol
from analyses.surrogates.options import SurrogateOptions
from frontend.summaries import inference, methods
from frontend.summaries.inputs import option_text
from uqweb.studies.editor import advice
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.shapes import Shape

Choices = list[tuple[Any, str]]
SEVERAL = "several"
"""The choice that stands for a list of choices."""

FIRST = ("_source", "dataset", "column", "values", "inference", "_outline", "distribution", "_parameters")
LAST = (
    *("free", "unit", "_prior", "prior", "upper_column", "count_column", "truncate", "maximum_of", "filter"),
    *("censored", "derived", "constraints", "at", "outer", "method", "seed", "options", "effects_at"),
    *("prediction_error", "read", "checksum", "description"),
)

COMMON = {
    *("title", "inputs", "dependence", "model", "analyses", "unit", "confidence", "masses", "copula", "formula"),
    *("units", "cdf_at", "quantiles", "target_pf", "target_beta", "reference_period", "budget", "validate"),
    *("additional", "calibration"),
}
"""The optional keys that show at once. All others are folded away."""

PROPOSED = {"inference": "confidence_box"}
"""What a required key starts with."""

_WORDS = {
    "false": "No",
    "true": "Yes",
    ".": "Point",
    ",": "Comma",
    "auto": "Automatic",
    "lognormal": "Lognormal",  # also a method of fragility, whose name is longer
    "gev": "Generalised extreme value",
    "gumbel_min": "Gumbel (minima)",
    "frechet": "Fréchet",
    "student_t": "Student's t",
    "moments": "Method of moments",
    "kolmogorov_smirnov": "Kolmogorov–Smirnov band",
    "chebyshev": "Chebyshev bounds",
    "robust_bayes": "Robust Bayes",
    "direct": "Direct",
    "form": "FORM",
    "sorm": "SORM",
    "subset_fixed_levels": "Fixed-level subsets",
    "combined": "β bounded and stable",  # a capital β would read as B
    "beta_bounds": "β bounded",
    "beta_stability": "β stable",
    "average_cdf": "Average CDF",
    "unknown": "Unknown: any dependence",
    "two_level_pce": "Two-level chaos",
    "augmented_pce": "Augmented chaos",
    "two_level_kriging": "Two-level Kriging",
    "ego_ak_mcs": "EGO with AK-MCS",
    "multi_level_kriging": "Multi-level Kriging",
    "adaptive_surrogate": "Adaptive surrogate",
    "evolution_strategy": "Evolution strategy",
    "minimize": "As low as possible",
    "maximize": "As high as possible",
    "std": "Standard deviation",
    "rms": "Root mean square",
    "spsa": "SPSA",
    "latin_hypercube": "Latin hypercube",
    "matern": "Matérn of any smoothness",
    "white": "None (white noise)",
}
_SOURCES = {
    "formula": "A formula",
    "table": "A table of finished runs",
    "external": "Your own simulator",
    "surrogate": "A stored surrogate",
    "builtin": "A built-in model",
}
_OPTIONS_HELP = {
    "sampling": "Where the model is run.",
    "solver": "Automatic tries the two sparse ones. Least squares keeps every term.",
    "trend": "Type constant, linear, quadratic, or a known mean.",
    "nugget": "Noise as a share of the variance, or type fit.",
    "rank": "Left empty, it is searched.",
    "hidden": "The width of each, such as 32, 32.",
}


def label(word: str) -> str:
    return _WORDS.get(word) or methods.name(option_text("", word))


def title(schema: type[BaseModel], key: str) -> str:
    return schema.model_fields[key].title or label(key)


@dataclass(frozen=True, slots=True)
class Switch:
    """A choice between sets of keys. It exists only in the form: a study shows it by the keys that it has."""

    title: str
    options: list[tuple[str, str]]
    chosen: str


@dataclass(slots=True)
class Layout:
    schema: type[BaseModel]
    draft: Draft
    hidden: set[str] = field(default_factory=lambda: {"format", "kind"})
    required: set[str] = field(default_factory=set)
    optional: set[str] = field(default_factory=set)
    shown: set[str] = field(default_factory=lambda: set(COMMON))
    switches: dict[str, Switch] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    choices: dict[str, Choices] = field(default_factory=dict)
    fixed: dict[str, Any] = field(default_factory=dict)
    """Keys that a switch sets."""
    several: set[str] = field(default_factory=set)
    """The tables within this one whose keys take lists."""
    help: dict[str, str] = field(default_factory=dict)
    inner: dict[str, Collection[str]] = field(default_factory=dict)
    """For a table within this one, its keys that apply."""
    first: tuple[str, ...] = FIRST

    @property
    def steps(self) -> list[str]:
        steps = [key for key in self.schema.model_fields if key not in self.hidden]
        for name, switch in self.switches.items():
            first = min((steps.index(key) for key in switch.chosen.split() if key in steps), default=1)
            steps.insert(first, name)
        return sorted(steps, key=lambda step: _rank(step, self.first))

    def is_required(self, key: str) -> bool:
        return key in self.required or (key not in self.optional and self.schema.model_fields[key].is_required())

    def is_folded(self, step: str) -> bool:
        return not (step in self.switches or step in self.shown or self.is_required(step))

    def text(self, key: str) -> str:
        """What was chosen for a key, or else what stands for it."""
        if key not in self.draft.parts and key in PROPOSED:
            return PROPOSED[key]
        default = self.schema.model_fields[key].default
        return self.draft[key].text or (default if isinstance(default, str) else "")

    def keep(self, used: Iterable[str], *, among: Iterable[str]) -> None:
        self.hidden |= set(among) - set(used)

    def switch(self, name: str, heading: str, options: Mapping[tuple[str, ...], str]) -> tuple[str, ...]:
        """Offer sets of keys, and keep the one that was chosen."""
        chosen = self.offer(name, heading, options, filled_in=self.draft)
        self.keep(chosen, among=(key for keys in options for key in keys))
        return chosen

    def offer(
        self, name: str, heading: str, options: Mapping[tuple[str, ...], str], *, filled_in: Draft
    ) -> tuple[str, ...]:
        """The set of keys that was chosen, or else the one that is most filled in."""
        by_value = {" ".join(keys): keys for keys in options}
        fullest = max(options, key=lambda keys: sum(filled_in[key].filled for key in keys))
        chosen = by_value.get(self.draft[name].text, fullest)
        if len(options) > 1:
            choices = [(value, options[keys]) for value, keys in by_value.items()]
            self.switches[name] = Switch(heading, choices, " ".join(chosen))
        return chosen


def _rank(step: str, first: tuple[str, ...]) -> int:
    return first.index(step) - len(first) if step in first else LAST.index(step) + 1 if step in LAST else 0


def layout_of(schema: type[BaseModel], draft: Draft) -> Layout:
    layout = Layout(schema, draft)
    if issubclass(schema, FreePBox):
        _free_pbox(layout)
    elif issubclass(schema, RandomField):
        _random_field(layout)
    elif issubclass(schema, Grid):
        layout.shown.add("y")
    elif issubclass(schema, Parameters):
        _family(layout)
    elif issubclass(schema, Data):
        _data(layout)
    elif issubclass(schema, RowTest):
        _row_test(layout)
    elif issubclass(schema, Dependence):
        _dependence(layout)
    elif issubclass(schema, ModelSpec):
        _model(layout)
    elif issubclass(schema, Settings):
        _settings(layout, schema)
    elif issubclass(schema, SurrogateOptions):
        layout.help |= _OPTIONS_HELP
    elif issubclass(schema, SamplingOptions):
        layout.shown.update(schema.model_fields)
        chosen = {key: advice.OPTIONS[key].get(layout.text(key)) for key in advice.OPTIONS.keys() & schema.model_fields}
        layout.help |= {key: words for key, words in chosen.items() if words}
    elif issubclass(schema, Question):
        layout.inner["options"] = _options(layout, schema.METHODS.get(layout.text("method"), ()))
        layout.shown.remove("confidence")
        layout.help["levels"] = "Where fuzzy inputs are cut: 0 is all that is possible, 1 the most plausible."
        layout.help["confidence"] = "Of the interval that shows what the uncertain parameters leave open."
        layout.help["budget"] = "The most model runs to spend."
        layout.help["effects_at"] = "Values of an input at which to give the mean output. Left empty, a grid is used."
    if schema is Fitting:
        layout.required.add("budget")
        layout.help["validate"] = "Runs kept out of the fit, to test it: extra ones, or a table's last rows."
        layout.help["method"] = (advice.FITS | advice.OF_HISTORIES).get(layout.text("method"), "")
    if schema in (Propagation, Reliability, Quantile, Sobol, Pinching):
        layout.help["budget"] = "The most runs of a costly model."
        own = advice.TAIL_METHODS if schema in (Reliability, Quantile) else {}
        layout.help["method"] = (advice.METHODS | own).get(layout.text("method"), "")
    if schema is HistoryKeys:
        layout.shown.update(("run", "time"))
        layout.help["excitation"] = "Names of the loads over time, such as force, wind: columns or random fields."
    if schema is NewExcitations:  # its dataset alone turns it on and off
        layout.optional.add("table")
        layout.shown.add("table")
        layout.keep(schema.model_fields if draft["table"].filled else ["table"], among=schema.model_fields)
    if schema is Calibration:
        _calibration(layout)
    if issubclass(schema, Column):
        _measured(layout)
    if schema is Pinching:
        _pinching(layout)
    if schema in (Optimization, Dominance, DesignMap):
        layout.shown.update(("goal", "constraints", "weights", "at", "target", "cost"))
        layout.help["budget"] = "The most runs of a costly model."
        layout.help["method"] = advice.DESIGN_METHODS[schema].get(layout.text("method"), "")
    if schema is Fragility:
        layout.shown.add("at")
        layout.help["budget"] = "The most runs of a costly model."
        layout.help["method"] = advice.FRAGILITY_METHODS.get(layout.text("method"), "")
    if schema is FragilityOptions:
        layout.shown.update(schema.model_fields)
        layout.help["surrogate"] = advice.FRAGILITY_SURROGATES.get(layout.text("surrogate"), "")
    if issubclass(schema, MeasureKeys):
        _measure(layout)
    if schema is PredictionError:
        _prediction_error(layout)
    if schema is Design:
        layout.shown.add("value")
    if schema is OptimizationOptions:
        layout.help["support_points"] = "How many fill the region, and how many are targeted, such as 200, 400."
    if schema is FuzzyRandom:
        layout.titles["free"] = "Trust only the outline"
        layout.help["free"] = "Yes, if the family itself is in doubt. The bounds get wider."
    return layout


def _options(layout: Layout, keys: Collection[str]) -> list[str]:
    """Where the optimizer is a choice, the evolution strategy's options wait until it is chosen."""
    waiting = "optimizer" in keys and layout.draft["options"]["optimizer"].text != "evolution_strategy"
    return [key for key in keys if not (waiting and key in EVOLUTION)]


def _calibration(layout: Layout) -> None:
    layout.shown = layout.shown - {"calibration"} | {"calibrate", "observed", "conditions", "confidence"}
    layout.choices["method"] = [
        (name, label(name) if name == "auto" else methods.name(name)) for name in Calibration.METHODS
    ]
    layout.titles["calibration"] = "After the calibration"
    layout.help |= {
        "calibrate": "An input is one fixed value in all observations; with a parameter such as x.mean, x still varies "
        "between them. Without a measurement error, none need be chosen.",
        "observed": "With a measurement error, the unknowns get a posterior. Without, their intervals shrink.",
        "calibration": "Start from the inputs as another one leaves them.",
        "confidence": "Of the credible intervals, or of the test.",
        "budget": "The most runs of a costly model.",
        "method": advice.CALIBRATION_METHODS.get(layout.text("method"), ""),
    }


def _measured(layout: Layout) -> None:
    if layout.schema is Observed:
        layout.switch("_source", "Readings", {("values",): "Typed here", tuple(Column.model_fields): "In a dataset"})
        layout.help["values"] = "One for each observation."
    layout.required.update(("dataset", "column", "values"))
    layout.shown.add("noise")


def _pinching(layout: Layout) -> None:
    measures = {("failure", *OF_FAILURE): "The failure probability", ("output",): "The distribution of an output"}
    by_area = layout.switch("_narrow", "To narrow", measures) == ("output",)
    layout.required.update(("failure", "output"))
    unsuited = set(BY_BETA if by_area else BY_AREA) - {layout.text("method")}
    layout.choices["method"] = [(method, label(method)) for method in Pinching.METHODS if method not in unsuited]
    layout.inner["options"] = [key for key in layout.inner["options"] if not (by_area and key == "cov")]


def _measure(layout: Layout) -> None:
    of_output = tuple(
        key for key in ("output", "statistic", "probability", "weights") if key in layout.schema.model_fields
    )
    measures = {of_output: "A statistic of an output", ("failure",): "The probability of a condition"}
    layout.switch("_measure", "Objective" if layout.schema is Optimization else "Limit on", measures)
    layout.required.update(("output", "failure", "probability"))
    layout.shown.update(("statistic", "max", "min"))
    used = {"mean": ["weights"], "quantile": ["probability"]}.get(layout.text("statistic"), [])
    layout.keep(used, among=("weights", "probability"))


def _prediction_error(layout: Layout) -> None:
    """Its kind alone turns it on and off."""
    layout.hidden.remove("kind")
    layout.optional.add("kind")
    layout.shown.update(PredictionError.model_fields)
    layout.titles["kind"] = "Kind of error"
    layout.help["kind"] = "How the real system may differ from the model."
    if layout.text("kind") != "additive":
        layout.hidden.update(["scale"] if layout.text("kind") else PredictionError.model_fields.keys() - {"kind"})


def _set_title(keys: tuple[str, ...]) -> str:
    return ", ".join(title(Parameters, key).lower() for key in keys).capitalize()


def _family(layout: Layout) -> None:
    layout.required.add("distribution")
    keys: tuple[str, ...] = ()
    if family := FAMILIES.get(layout.text("distribution")):
        sets = {names: _set_title(names) for names in family.parameter_sets}
        keys = layout.switch("_parameters", "Given by", sets)
        layout.required.update(keys)
        keys += tuple(family.optional)
    layout.keep(keys, among=Parameters.model_fields)


def _free_pbox(layout: Layout) -> None:
    moments = ("min", "max", "mean", "std")
    outlines = {"distribution": "A family", "envelope": "Several distributions", "moments": "Range and moments"}
    given = [key for key in outlines if layout.draft[key].filled]
    if any(layout.draft[key].filled for key in moments):
        given.append("moments")
    chosen = next(key for key in (layout.draft["_outline"].text, *given, "distribution") if key in outlines)
    layout.switches["_outline"] = Switch("Outline of", list(outlines.items()), chosen)
    layout.keep([chosen], among=outlines)
    if chosen == "distribution":
        _family(layout)
    else:
        layout.keep(moments if chosen == "moments" else (), among=Parameters.model_fields)
        layout.shown.update(("envelope", *moments))


def _random_field(layout: Layout) -> None:
    draft, correlation = layout.draft, layout.text("correlation")
    _family(layout)
    on_grid = layout.switch("_points", "Points", {("grid",): "A regular grid", ("points",): "Listed"}) == ("grid",)
    plane = draft["grid"]["y"].filled if on_grid else draft["points"]["_as"].filled
    layout.first = ("distribution", "_parameters", *Parameters.model_fields, "unit", "_points", "grid", "points")
    layout.titles["points"] = "Listed points"
    layout.required.update(("grid", "points", "smoothness", *LENGTHS))
    layout.keep(() if correlation == "white" else LENGTHS[: 1 + plane], among=LENGTHS)
    layout.keep(["smoothness"] * (correlation == "matern"), among=["smoothness"])
    layout.keep(["combine"] * (plane or draft["combine"].filled), among=["combine"])
    layout.help["length_x"] = advice.CORRELATIONS.get(correlation, "")
    if correlation == "white" or layout.text("expansion") in ("cholesky", "sequential"):
        layout.hidden.update(("terms", "variance_share"))
    _observations(layout, plane=plane)


def _observations(layout: Layout, *, plane: bool) -> None:
    draft, places = layout.draft, ("x_column", "at_x", "y_column", "depth_column")
    ways = {"none": "None", "observations": "Typed here", "dataset": "In a dataset", "observations dataset": "Both"}
    given = " ".join(key for key in ("observations", "dataset") if draft[key].filled)
    chosen = next(way for way in (draft["_observed"].text, given, "none") if way in ways)
    layout.switches["_observed"] = Switch("Observations", list(ways.items()), chosen)
    layout.first += ("correlation", "smoothness", *LENGTHS, "_observed", "observations", "dataset", "column")
    layout.keep(chosen.split(), among=("observations", "dataset"))
    layout.required.update(("observations", "dataset", "column", *places))
    layout.titles["observations"] = "Observed values"
    layout.help["observations"] = f"One a line, as {'x, y, value' if plane else 'x, value'}. You can paste cells."
    if chosen != "none":
        layout.shown.add("observation_std")
    if "dataset" in layout.hidden:
        layout.hidden.update(("column", *places, "filter", "read", "checksum"))
    elif plane:
        layout.switch("_across", "Their x", {("x_column",): "In a column", ("at_x",): "One for all rows"})
        layout.switch("_down", "Their level", {("y_column",): "As y, upwards", ("depth_column",): "As a depth"})
    else:
        layout.keep(["x_column"], among=places)
    layout.first += ("_across", *places[:2], "_down", *places[2:], "observation_std")


def _data(layout: Layout) -> None:
    in_file = ("dataset", "column", "upper_column", "count_column", "filter", "censored", "read", "checksum")
    chosen = layout.text("inference")
    layout.switch("_source", "Readings", {in_file: "In a dataset", ("values",): "Typed here"})
    layout.keep(INFERENCES.get(chosen, ()), among=(key for keys in INFERENCES.values() for key in keys))
    if words := inference.WORDS.get(chosen):
        layout.help["inference"] = words.assumes
    layout.required.update(("dataset", "column", "values", "distribution"))
    several = "Each of several…" if chosen == "robust_bayes" else "Best fit of those I choose…"
    layout.choices["distribution"] = [
        *((name, label(name)) for name in FAMILIES),
        ("auto", "Each usual family" if chosen == "robust_bayes" else "Best fit of the usual families"),
        (SEVERAL, several),
    ]
    layout.help["distribution"] = ""
    layout.help["censored"] = "Rows whose reading is only a limit, such as the run-outs of a fatigue test."
    if "distribution" not in layout.hidden and (families := _families(layout)):
        layout.keep((key for family in families for key in family.optional), among=("loc", "min", "max"))
    if chosen == "fuzzy_measurements":
        layout.required.add("tolerance")
    elif chosen in ("kolmogorov_smirnov", "chebyshev"):
        layout.shown.update(("min", "max"))
        layout.help["min"] = "A physical limit, not the smallest reading."
        layout.help["max"] = "Without both limits, the tails are unbounded."
    elif chosen in ("bayesian", "robust_bayes"):
        _prior(layout, several=chosen == "robust_bayes")


def _families(layout: Layout) -> list[Family]:
    given = layout.draft["distribution"]
    names = [part.text for part in given["_list"].parts.values()] if given.text == SEVERAL else [given.text]
    return [FAMILIES[name] for name in names if name in FAMILIES]


def _prior(layout: Layout, *, several: bool) -> None:
    """Offer the parameter sets that the chosen families share."""
    of_each = [family.parameter_sets for family in _families(layout) or [FAMILIES["normal"]]]
    sets = [keys for keys in of_each[0] if all(keys in others for others in of_each)] or of_each[0]
    nothing = ("nothing",)
    options: dict[tuple[str, ...], str] = {} if several else {nothing: "None: the readings alone"}
    options |= {keys: _set_title(keys) for keys in sets}
    chosen = layout.offer("_prior", "Prior knowledge", options, filled_in=layout.draft["prior"])
    layout.help["_prior"] = "What you knew of the parameters before these readings."
    layout.inner["prior"] = () if chosen == nothing else chosen
    layout.shown.add("prior")
    if several:
        layout.several.add("prior")


def _row_test(layout: Layout) -> None:
    layout.shown.update(("column", "equals", "min", "max", "side"))
    if layout.schema is Censoring:  # its column alone turns it on and off
        layout.optional.add("column")
        layout.titles |= {"column": "Marked in column", "side": "The true value is"}
        layout.help |= {"equals": "The mark, such as RunOut.", "side": ""}
        layout.choices["side"] = [("lower", "Above the reading"), ("upper", "Below the reading")]
        if not layout.draft["column"].filled:
            layout.keep(["column"], among=Censoring.model_fields)


def _model(layout: Layout) -> None:
    options = {(source, *SOURCES[source]): words for source, words in _SOURCES.items()}
    if (source := layout.switch("_source", "Given as", options)[0]) != "formula":
        layout.shown.update(("columns", "filter", "derived", "simulator", "version"))
    if source == "external":
        layout.hidden.add("external")
        layout.fixed["external"] = True
    layout.required.update(("table", "outputs", "surrogate"))
    layout.titles |= {"table": "Dataset", "surrogate": "Surrogate", "columns": "The column of each input"}
    layout.help |= {"table": "One row for each run, or with histories for each run and time step.", "surrogate": ""}
    layout.help["columns"] = "A constant needs none, nor an input that only formulas of this study use."
    layout.required.add("builtin")
    layout.shown.add("settings")
    layout.choices["builtin"] = [(name, builtin.title) for name, builtin in BUILTINS.items()]
    layout.help["settings"] = ""


def _settings(layout: Layout, schema: type[Settings]) -> None:
    """Parameters are folded away, since they usually come from inputs. They go by their names, as inputs do."""
    layout.shown.update(schema.model_fields.keys() - {*schema.parameters(), "density"})
    layout.hidden.update(name for name, one in schema.parameters().items() if 0 not in one.dimensions)
    for name, (words, unit, _) in schema.parameters().items():
        if schema.model_fields[name].default is None:
            layout.shown.add(name)
        layout.titles[name], layout.help[name] = name, f"{words}, in {unit}." if unit else f"{words}."


def _dependence(layout: Layout) -> None:
    draft = layout.draft
    copulas = Shape.of(Dependence.model_fields["copula"].annotation).words
    layout.choices["copula"] = [(name, label(name)) for name in copulas if name != "auto"]
    if layout.text("copula") == "unknown":
        layout.hidden.update((*MEASURES, "dof", "confidence"))
        layout.help["copula"] = "The bounds hold whatever the dependence is. They can be much wider."
        return
    if draft["kendall"].text.strip() == "data":
        draft.at("_measure").text, draft["kendall"].text = "data", ""
    measures: dict[tuple[str, ...], str] = {(key,): title(Dependence, key) for key in MEASURES}
    fitted = layout.switch("_measure", "Measured by", measures | {("data",): "Their paired readings"}) == ("data",)
    layout.help["copula"] = "Clayton joins low values most closely, Gumbel high values, Student's t both."
    layout.help["kendall"] = "From −1 to 1: a number, an interval or a matrix."
    if fitted:
        layout.fixed["kendall"] = "data"
        layout.choices["copula"].append(("auto", "Best fit"))
        layout.help["_measure"] = "For inputs from data, whose readings belong together row by row."
        layout.help["confidence"] = "Such as 0.95, to allow for few pairs. Left empty, their τ is taken as exact."
    else:
        layout.hidden.add("confidence")
    layout.keep(["dof"] if layout.text("copula") == "student_t" else [], among=["dof"])
    layout.required.update((*MEASURES, "dof"))
