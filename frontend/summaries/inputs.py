"""The tables of a study in words. A table may be half filled in, as it is while somebody types."""

from typing import Any

from analyses.inputs.fields.spec import LENGTHS
from analyses.inputs.spec import Distribution
from frontend.summaries import accuracy, methods, numbers
from frontend.summaries.summary import capitalised, listed

_FAMILIES = {
    "gumbel": "Gumbel",
    "gumbel_min": "Gumbel (minima)",
    "weibull": "Weibull",
    "frechet": "Fréchet",
    "rayleigh": "Rayleigh",
    "laplace": "Laplace",
    "gev": "generalised extreme value",
    "student_t": "Student's t",
    "gaussian": "Gaussian",
    "clayton": "Clayton",
    "frank": "Frank",
    "auto": "best-fitting",
}
_PARAMETERS = {
    "std": "standard deviation",
    "cov": "c.o.v.",
    "log_mean": "mean of the logarithm",
    "log_std": "standard deviation of the logarithm",
    "loc": "location",
    "min": "minimum",
    "max": "maximum",
    "dof": "degrees of freedom",
    "kendall": "Kendall's τ",
    "spearman": "Spearman's ρ",
    "pearson": "Pearson's r",
    "truncate": "truncated to",
    "q_norm": "q-norm",
    "epsilon": "ε",
    "sampling": "design",
    "hidden": "hidden layers",
    "members": "networks",
    "combine": "combination of inputs",
    "fit": "lengths by",
    "theta_samples": "samples of the unknowns",
    "learning": "learning function",
    "stopping": "stopping rule",
    "initial_design": "first runs",
    "batch": "runs a step",
    "length_x": "length along x",
    "length_y": "length along y",
    "variance_share": "share of the variance",
    "observation_std": "error of an observation",
}
_INFERENCES = {
    "empirical": "Empirical distribution",
    "moments": "Fit by moments",
    "maximum_likelihood": "Fit by maximum likelihood",
    "confidence_box": "Confidence box",
    "kolmogorov_smirnov": "Kolmogorov-Smirnov band",
    "chebyshev": "Chebyshev bounds",
    "bayesian": "Bayesian fit",
    "robust_bayes": "Envelope of Bayesian fits",
    "fuzzy_measurements": "Fuzzy readings",
    "fuzzy_confidence": "Fuzzy confidence box",
}
_CHOICES = {
    "lhs": "Latin hypercube",
    "sobol": "Sobol’ sequence",
    "halton": "Halton sequence",
    "matern52": "Matérn 5/2",
    "matern32": "Matérn 3/2",
    "gaussian": "Gaussian",
    "lars": "least-angle regression",
    "omp": "orthogonal matching pursuit",
    "ols": "ordinary least squares",
    "cross_validation": "cross-validation",
    "hohenbichler": "Hohenbichler",
    "breitung": "Breitung",
    "monte_carlo": "Monte Carlo",
    "subset": "subset simulation",
    "importance": "importance sampling",
    "line": "line sampling",
    "directional": "directional sampling",
    "u": "deviation number U",
    "eff": "expected feasibility",
    "ei": "expected improvement",
    "ucb": "upper confidence bound",
    "fbr": "fraction of bootstrap replicates",
    "cmm": "constrained min-max",
    "sur": "stepwise uncertainty reduction",
    "pf_bounds": "estimate bounded",
    "beta_bounds": "β bounded",
    "pf_stability": "estimate stable",
    "beta_stability": "β stable",
    "combined": "β bounded and stable",
    "learning": "no sign in doubt",
    "fit": "fitted",
    "auto": "automatic",
}
_SHOWN_ELSEWHERE = {"kind", "unit", "description", "checksum", "read"}
LISTED_INTERVALS = 4


def describe_spec(input_table: dict[str, Any], role: str = "{held}") -> str:
    """One line for an input, such as `Gumbel p-box: mean 95 to 105, c.o.v. 0.1 to 0.15`. The unit is left out.

    `role` says what became of a design input, with `{held}` for the value that it is set to.
    """
    keys = {key: value for key, value in input_table.items() if key not in _SHOWN_ELSEWHERE and value is not None}
    distribution = keys.pop("distribution", "")
    family = family_name(distribution)
    match kind := str(input_table.get("kind", "input")):
        case "constant":
            head, details = "constant", [value_text(keys.pop("value", ""))]
        case "interval":
            head, details = "interval", [value_text(keys.pop("bounds", ""))]
        case "design":
            value = f"set to {value_text(keys.pop('value'))}" if "value" in keys else "set to the middle"
            head, details = "design variable", [value_text(keys.pop("bounds", "")), role.format(held=value)]
        case "random":
            head, details = f"{family} distribution", []
        case "parametric_pbox":
            head, details = f"{family} p-box", []
        case "free_pbox":
            members = [describe_spec({**member, "kind": "random"}) for member in keys.pop("envelope", [])]
            head = f"free p-box around the {family} family" if family else "free p-box"
            details = [f"the envelope of {listed([f'({member})' for member in members])}"] if members else []
        case "evidence":
            head, details = "evidence", [_evidence(keys.pop("intervals", []), keys.pop("masses", []))]
        case "fuzzy":
            head, details = "fuzzy number", [_membership(keys.pop("shape", []))]
        case "fuzzy_random":
            head, details = f"fuzzy {family}".strip() + " distribution", []
            if keys.pop("free", False):
                head = f"fuzzy free p-box around the {family} family" if family else "fuzzy free p-box"
        case "hierarchical":
            head, details = f"hierarchical {family}".strip() + " distribution", []
        case "random_field":
            head, (details, keys) = f"{family} random field", _field(keys)
        case "data":
            inference = str(keys.pop("inference", "data"))
            if distribution == "auto":
                family += " family"
            elif isinstance(distribution, list) and len(distribution) > 1:
                names = listed([family_name(one) for one in distribution])
                family = names if inference == "robust_bayes" else f"best fit among {names}"
            head = _INFERENCES.get(inference, inference.replace("_", " ")) + (f" ({family})" if family else "")
            details = _data(keys)
        case _:
            head, details = f"{kind.replace('_', ' ')} {family}", []
    head, rest = head.strip(), ", ".join(filter(None, [*details, settings(keys)]))
    return capitalised(head) + (f": {rest}" if rest else "")


def describe_dependence(table: dict[str, Any]) -> str:
    copula = table.get("copula", "gaussian")
    head = "any dependence at all" if copula == "unknown" else f"{family_name(copula)} copula"
    keys = {key: value for key, value in table.items() if key not in ("inputs", "copula") and value is not None}
    if keys.get("kendall") == "data":
        keys["kendall"] = "from the paired readings"
    level = _confidence(keys)
    rest = ", ".join(filter(None, [settings(keys), *level]))
    return f"{listed(table.get('inputs', []))}: {head}" + (f", {rest}" if rest else "")


def describe_model(model: dict[str, Any], *, as_they_are: bool = False) -> str:
    """Where the outputs come from, if not from a formula."""
    if model.get("surrogate"):
        return f"The stored surrogate “{model['surrogate']}”. Its inputs are matched by name."
    if model.get("external"):
        name = f" “{model['simulator']}”" if model.get("simulator") else ""
        version = f", version {model['version']}" if "version" in model else ""
        return f"The team’s own simulator{name}{version}, which gives {listed(model['outputs'])}.{_histories(model)}"
    if not model.get("table"):
        return ""
    use = "used as they are" if as_they_are else "answered through a surrogate"
    said = f"The finished runs in {model['table']}, {use}."
    if outputs := model.get("outputs"):
        said += f" {'Outputs' if len(outputs) > 1 else 'Output'}: {listed(outputs)}."
    if columns := model.get("columns"):
        said += f" Read from other headers: {listed([f'{name} from {column_name(c)}' for name, c in columns.items()])}."
    if rules := model.get("filter"):
        said += f" Only the {rows_where(rules)}."
    return said + _histories(model)


def _histories(model: dict[str, Any]) -> str:
    if not (keys := model.get("histories")):
        return ""
    said = f" Each run is a history, excited by {listed(keys['excitation'])}."
    if "run" in keys:
        said += f" The runs are told apart by {column_name(keys['run'])}, and the time is {column_name(keys['time'])}."
    return said + (f" One number a run: {listed(keys['numbers'])}." if keys.get("numbers") else "")


def option_text(key: str, value: Any) -> str:
    """The value of a method's option."""
    if isinstance(value, str):
        return accuracy.method_name(value) if key == "surrogate" and value != "auto" else _CHOICES.get(value, value)
    if key == "radius" and isinstance(value, dict):  # by the user's names
        return f"({', '.join(f'{name} {value_text(step)}' for name, step in value.items())})"
    return value_text(value, ranges=key not in ("lengths", "hidden", "support_points"))


def rows_where(rules: list[dict[str, Any]]) -> str:
    return f"rows where {listed([_rule(rule) for rule in rules])}"


def family_name(family: str | list[str]) -> str:
    if isinstance(family, list):
        return listed([family_name(one) for one in family], "or")
    return _FAMILIES.get(family, family)


def parameter_name(key: str) -> str:
    return _PARAMETERS.get(key, key.replace("_", " "))


def settings(table: dict[str, Any]) -> str:
    """Any keys and values, such as `mean 95 to 105, scale 2`."""
    return ", ".join(f"{parameter_name(key)} {value_text(value)}" for key, value in table.items())


def value_text(value: Any, *, ranges: bool = True) -> str:
    """A value of a study. Two numbers are a range, unless `ranges` is off."""
    match value:
        case bool():
            return "yes" if value else "no"
        case int() if abs(value) < 10**9:
            return numbers.count(value).replace("-", "−")
        case int() | float() | "inf" | "-inf":
            return numbers.exact(float(value))
        case {"fuzzy": shape}:
            return _membership(shape)
        case {"x": _, "value": _}:
            return observation_text(value)
        case {"distribution": _}:
            return f"drawn from {_distribution(value)}"
        case dict():
            return f"({settings(value)})"
        case [[*_], *_]:
            return "; ".join(f"({value_text(row, ranges=False)})" for row in value)
        case [low, high] if ranges:
            return f"{value_text(low)} to {value_text(high)}"
        case [*items]:
            return ", ".join(value_text(item) for item in items)
    return str(value)


def _membership(shape: Any) -> str:
    match shape:
        case [least, *top, greatest] if len(top) in (1, 2):
            likeliest = value_text(top[0] if top[0] == top[-1] else top)
            return f"{value_text([least, greatest])} (most plausibly {likeliest})"
    return value_text(shape, ranges=False)


def _distribution(table: Any) -> str:
    """A distribution within a line: `normal (mean 5, standard deviation 1)`."""
    if not isinstance(table, dict):
        return value_text(table)
    rest = settings({key: value for key, value in table.items() if key != "distribution" and value is not None})
    return family_name(table.get("distribution") or "a distribution") + (f" ({rest})" if rest else "")


def _evidence(intervals: list[Any], masses: list[Any]) -> str:
    if len(intervals) > LISTED_INTERVALS:
        return f"{numbers.count(len(intervals), 'interval')} with {'given' if masses else 'equal'} masses"
    if len(masses) != len(intervals):
        return f"{listed([value_text(ends) for ends in intervals])}, with equal masses"
    return ", ".join(f"{value_text(ends)} (mass {value_text(m)})" for ends, m in zip(intervals, masses, strict=True))


def _data(keys: dict[str, Any]) -> list[str]:
    """Where the readings come from and how they are taken. Removes from `keys` what it has said."""
    said = []
    if "values" in keys:
        said.append(numbers.count(len(keys.pop("values")), "typed reading"))
    if "dataset" in keys:
        said.append(f"{column_name(keys.pop('column', ''))} of {keys.pop('dataset')}")
    for key, role in (("upper_column", "upper ends"), ("count_column", "counts")):
        if key in keys:
            said.append(f"{role} in {column_name(keys.pop(key))}")
    if rules := keys.pop("filter", None):
        said.append(rows_where(rules))
    if rule := keys.pop("censored", None):
        said.append(f"{rule.get('side', 'lower')} limits where {_rule(rule)}")
    if "tolerance" in keys:
        said.append(f"each good to ±{value_text(keys.pop('tolerance'))}")
    said += _confidence(keys)
    flags = {"simultaneous": "for all parameters at once", "two_sided": "two-sided"}
    said += [words for key, words in flags.items() if keys.pop(key, False)]
    if isinstance(keys.get("prior"), dict):
        for key, priors in keys.pop("prior").items():
            options = [_distribution(prior) for prior in (priors if isinstance(priors, list) else [priors])]
            said.append(f"prior of the {parameter_name(key)} {listed(options, 'or')}")
    return said


def _field(keys: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """Its distribution, correlation, points and observations, and the keys that are left."""
    said = [settings({key: keys.pop(key) for key in list(keys) if key in Distribution.model_fields})]
    if correlation := keys.pop("correlation", ""):
        name = "Matérn" if correlation == "matern" else option_text("", correlation)
        said.append("white noise" if correlation == "white" else f"{name} correlation")
    said.append(settings({key: keys.pop(key) for key in ("smoothness", *LENGTHS) if key in keys}))
    said.append(keys.pop("combine", ""))
    if "grid" in keys:
        said.append(grid_text(keys.pop("grid")))
    if "points" in keys:
        said.append(numbers.count(len(keys.pop("points")), "listed point"))
    if typed := keys.pop("observations", None):
        said.append(
            numbers.count(len(typed), "typed observation") if isinstance(typed, list) else "observations withheld"
        )
    if "dataset" in keys:
        said.append(f"observed in {column_name(keys.pop('column', ''))} of {keys.pop('dataset')}")
    for key, role in (("x_column", "x"), ("y_column", "y"), ("depth_column", "depths")):
        if key in keys:
            said.append(f"{role} in {column_name(keys.pop(key))}")
    if "at_x" in keys:
        said.append(f"at x = {value_text(keys.pop('at_x'))}")
    if rules := keys.pop("filter", None):
        said.append(rows_where(rules))
    return said, keys | ({"expansion": methods.name(keys["expansion"])} if "expansion" in keys else {})


def grid_text(grid: dict[str, Any]) -> str:
    """`61 × 41 points over x 0 to 60 and y −10 to 10`."""
    axes = {name: axis for name, axis in grid.items() if axis}
    counts = " × ".join(value_text(axis[-1]) for axis in axes.values())
    return f"{counts} points over {listed([f'{name} {value_text(axis[:2])}' for name, axis in axes.items()])}"


def observation_text(observation: dict[str, Any]) -> str:
    """`22 at (3.3, −1.2)`."""
    place = ", ".join(value_text(observation[key]) for key in "xy" if observation.get(key) is not None)
    return f"{value_text(observation['value'])} at ({place})"


def _confidence(keys: dict[str, Any]) -> list[str]:
    """Removes from `keys` what it has said."""
    if not isinstance(keys.get("confidence"), float):
        return []
    return [f"{numbers.percent(keys.pop('confidence'))} confidence"]


def column_name(column: str | int) -> str:
    return f"column “{column}”" if isinstance(column, str) else f"column {column} (counted from 0)"


def _rule(rule: dict[str, Any]) -> str:
    words = {"equals": "is", "min": "is at least", "max": "is at most"}
    tests = [f"{word} {value_text(rule[key])}" for key, word in words.items() if key in rule]
    return f"{column_name(rule.get('column', ''))} {listed(tests)}"
