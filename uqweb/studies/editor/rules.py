"""The layout of each table of a study, from what has been entered in it."""

from collections.abc import Collection

from pydantic import BaseModel

from analyses.calibration.spec import Calibration, Column, Observed
from analyses.design.dominance.spec import Dominance
from analyses.design.maps.spec import DesignMap
from analyses.design.optimization.spec import MeasureKeys, Optimization, OptimizationOptions
from analyses.design.prediction_error import PredictionError
from analyses.dynamics.spec import NewExcitations
from analyses.fitting.spec import Fitting
from analyses.fragility.spec import Fragility, FragilityOptions
from analyses.inputs.dependence import Dependence
from analyses.inputs.fields.spec import Grid, RandomField
from analyses.inputs.spec import Data, Design, FreePBox, FuzzyRandom, Parameters, RowTest
from analyses.models.builtin import BUILTINS
from analyses.models.builtin.base import Settings
from analyses.models.spec import SOURCES, HistoryKeys, ModelSpec
from analyses.pinching.spec import BY_AREA, BY_BETA, OF_FAILURE, Pinching
from analyses.propagation.spec import Propagation
from analyses.question import EVOLUTION, Question, SamplingOptions
from analyses.reliability.spec import Quantile, Reliability
from analyses.sensitivity.spec import Sobol
from analyses.surrogates.options import SurrogateOptions
from frontend.summaries import methods
from uqweb.studies.editor import advice, input_rules
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import Layout, label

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


def layout_of(schema: type[BaseModel], draft: Draft) -> Layout:
    layout = Layout(schema, draft)
    if issubclass(schema, FreePBox):
        input_rules.lay_out_free_pbox(layout)
    elif issubclass(schema, RandomField):
        input_rules.lay_out_random_field(layout)
    elif issubclass(schema, Grid):
        layout.shown.add("y")
    elif issubclass(schema, Parameters):
        input_rules.lay_out_family(layout)
    elif issubclass(schema, Data):
        input_rules.lay_out_data(layout)
    elif issubclass(schema, RowTest):
        input_rules.lay_out_row_test(layout)
    elif issubclass(schema, Dependence):
        input_rules.lay_out_dependence(layout)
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
