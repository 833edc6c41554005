"""The layouts of the inputs and their dependence."""

from analyses.inputs.dependence import MEASURES, Dependence
from analyses.inputs.families import FAMILIES, Family
from analyses.inputs.fields.spec import LENGTHS
from analyses.inputs.spec import INFERENCES, Censoring, Parameters
from frontend.summaries import inference
from uqweb.studies.editor import advice
from uqweb.studies.editor.layout import SEVERAL, Layout, Switch, label, title
from uqweb.studies.editor.shapes import Shape


def _set_title(keys: tuple[str, ...]) -> str:
    return ", ".join(title(Parameters, key).lower() for key in keys).capitalize()


def lay_out_family(layout: Layout) -> None:
    layout.required.add("distribution")
    keys: tuple[str, ...] = ()
    if family := FAMILIES.get(layout.text("distribution")):
        sets = {names: _set_title(names) for names in family.parameter_sets}
        keys = layout.switch("_parameters", "Given by", sets)
        layout.required.update(keys)
        keys += tuple(family.optional)
    layout.keep(keys, among=Parameters.model_fields)


def lay_out_free_pbox(layout: Layout) -> None:
    moments = ("min", "max", "mean", "std")
    outlines = {"distribution": "A family", "envelope": "Several distributions", "moments": "Range and moments"}
    given = [key for key in outlines if layout.draft[key].filled]
    if any(layout.draft[key].filled for key in moments):
        given.append("moments")
    chosen = next(key for key in (layout.draft["_outline"].text, *given, "distribution") if key in outlines)
    layout.switches["_outline"] = Switch("Outline of", list(outlines.items()), chosen)
    layout.keep([chosen], among=outlines)
    if chosen == "distribution":
        lay_out_family(layout)
    else:
        layout.keep(moments if chosen == "moments" else (), among=Parameters.model_fields)
        layout.shown.update(("envelope", *moments))


def lay_out_random_field(layout: Layout) -> None:
    draft, correlation = layout.draft, layout.text("correlation")
    lay_out_family(layout)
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


def lay_out_data(layout: Layout) -> None:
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


def lay_out_row_test(layout: Layout) -> None:
    layout.shown.update(("column", "equals", "min", "max", "side"))
    if layout.schema is Censoring:  # its column alone turns it on and off
        layout.optional.add("column")
        layout.titles |= {"column": "Marked in column", "side": "The true value is"}
        layout.help |= {"equals": "The mark, such as RunOut.", "side": ""}
        layout.choices["side"] = [("lower", "Above the reading"), ("upper", "Below the reading")]
        if not layout.draft["column"].filled:
            layout.keep(["column"], among=Censoring.model_fields)


def lay_out_dependence(layout: Layout) -> None:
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
