"""The items of "How far to trust this" that the kinds of result share."""

import math
from collections import defaultdict

from analyses.results import Attained, FieldUse, Inferred, Result, UnknownRange
from frontend.summaries import accuracy, methods, numbers
from frontend.summaries.inference import WORDS, limits_of
from frontend.summaries.inputs import family_name, parameter_name
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Table, listed

_TAKEN_AS_EXACT = ("moments", "maximum_likelihood", "empirical", "chebyshev")
_SHARED_NOTES = ("confidence_box", *_TAKEN_AS_EXACT)  # every other inference has a note of its own


def notes(result: Result, *own: Note) -> list[Note]:
    """Every item for a result, with those of its kind. What is doubtful comes first."""
    found = [Note("Warning", warning, "warning") for warning in result.warnings]
    found += [
        *own,
        *_calibration(result),
        *_untied(result),
        *_surrogates(result),
        *_failed_runs(result),
        *_credible(result),
        *_data(result.inferred),
        *(_field(name, use) for name, use in result.random_fields.items()),
    ]
    return sorted(found, key=lambda note: note.tone != "warning")


def effort(result: Result) -> str:
    """What narrows the numerical error."""
    return "model runs" if result.surrogates else "samples"


def numerical_error(result: Result, statistic: Statistic, name: str) -> Note:
    if statistic.error is None:
        text = (
            f"There is no estimate of the numerical error of {name}. Check it by another method before relying on it."
        )
        return Note("Numerical error", text, "warning")
    if all(low == high for low, high in statistic.error):
        return Note("Numerical error", f"There is no sampling error in {name}.")
    lower, upper = (
        "has no sampling error" if cell == "none" else f"lies in the range {numbers.with_unit(cell, statistic.unit)}"
        for cell in statistic.error_cells()
    )
    start = "With 95 % confidence," + (" and counting the surrogate’s error," if result.surrogates else "")
    more = f"More {effort(result)} narrow"
    if result.untied and not result.surrogates:  # mostly the error of a grid, which has a fixed size
        return Note("Numerical error", f"The lower bound of {name} {lower}, and the upper bound {upper}.")
    if not result.converged:
        more = f"Without convergence the true error may be larger. {more}"
    if statistic.pair[0] == statistic.pair[1]:
        return Note("Numerical error", f"{start} {name} {upper}. {more} this range.")
    return Note(
        "Numerical error",
        f"{start} the lower bound of {name} {lower}, and the upper bound {upper}. "
        f"{more} these two ranges; only more knowledge narrows the gap between the bounds.",
    )


def convergence(result: Result) -> Note:
    if result.surrogates and not methods.learnt(result):
        if result.converged:
            return Note("Convergence", "The calculation on the surrogate met its stopping rule.")
        text = "The result does not count as converged, for the reasons in the warnings. Treat it as provisional."
        return Note("Convergence", text, "warning")
    runs = numbers.count(result.model_runs, "model run")
    if result.reused_runs:
        runs += f" beside {numbers.count(result.reused_runs, 'earlier run')}"
    if result.converged:
        return Note("Convergence", f"The calculation met its stopping rule after {runs}.")
    text = f"The calculation stopped after {runs} without converging. Treat the numbers as provisional."
    return Note("Convergence", f"{text} Allow it more samples or runs, or try another method.", "warning")


def search(result: Result, *statistics: Statistic) -> list[Note]:
    if not result.unknowns and all(statistic.pair[0] == statistic.pair[1] for statistic in statistics):
        return []
    text = (
        "The bounds come from a search over what the inputs leave open. A search can miss an extreme, "
        "so these are inner bounds: the true ones may be wider."
    )
    if result.method == "slicing":
        text = "Slices widen the bounds, but the extremes within them come from a search, which can miss one."
    if any(statistic.outer for statistic in statistics):
        text += " They cannot be wider than the guaranteed ones."
    return [Note("Search for the bounds", text)]


def guarantee(*statistics: Statistic) -> list[Note]:
    if not (proven := [statistic.outer for statistic in statistics if statistic.outer]):
        return []
    text = (
        "Interval arithmetic on the formula proves the guaranteed bounds, with no sampling and no search. They are as "
        "right as the inputs and the formula are, and may be wider than they need be."
    )
    if statistics[0].outer and not statistics[0].probability and not all(map(math.isfinite, proven[0])):
        text += " It could not rule out a point where the formula has no finite value, so they are open."
    return [Note("Guaranteed bounds", text)]


def uniform_priors(names: list[str]) -> list[Note]:
    text = (
        f"For {listed(names)}, an interval was taken as a uniform prior. That is a new assumption: an interval alone "
        "does not say that all its values are equally likely."
    )
    return [Note("Uniform prior", text)] if names else []


def _calibration(result: Result) -> list[Note]:
    if not (used := result.calibration):
        return []
    ranges = [f"{name} {numbers.span(numbers.bounds(pair, digits=3))}" for name, pair in used.intervals.items()]
    count = numbers.count(used.observations, "observation")
    text = f"The inputs are as the calibration {used.name} left them, from {count}. "
    if used.method.startswith("kolmogorov"):
        text += f"At {numbers.percent(used.confidence)} confidence, the intervals are now: {listed(ranges) or 'none'}."
    else:
        text += (
            f"Its unknowns are drawn together from their posterior, whose {numbers.percent(used.confidence)} credible "
            f"intervals are: {listed(ranges)}. Beyond about one in ten thousand, its tails are extrapolated."
        )
    text += " The error ranges here leave out the calibration’s own."
    return [Note("Calibrated inputs", text), *uniform_priors(used.uniform)]


def _untied(result: Result) -> list[Note]:
    if not result.untied:
        return []
    text = (
        f"Nothing is assumed of how {listed(result.untied)} vary together: each bound is the worst over every "
        "dependence, and has a dependence of its own. That can be worse than perfect correlation. Paired readings, or "
        "an interval for their correlation, would narrow the bounds."
    )
    return [Note("Unknown dependence", text)]


def unknown_name(unknown: UnknownRange) -> str:
    return f"{unknown.owner}: {parameter_name(unknown.parameter)}" if unknown.parameter else unknown.owner


def attained_value(unknown: UnknownRange, attained: Attained) -> float | None:
    """The value of one unknown at a bound, if the result gives it."""
    entry = attained.get(unknown.owner)
    return entry.get(unknown.parameter or "") if isinstance(entry, dict) else entry


def attained(result: Result, at: tuple[Attained, Attained] | None, name: str) -> list[Table]:
    """The unknowns that give each bound of the statistic called `name`."""
    if not at or not result.unknowns:
        return []
    rows = []
    for unknown in result.unknowns:
        values = [attained_value(unknown, bound) for bound in at]
        cells = ["not given" if value is None else _within(value, unknown) for value in values]
        rows.append([unknown_name(unknown), numbers.span(numbers.bounds(unknown.bounds)), *cells])
    header = ["Unknown", "Its interval", "At the lower bound", "At the upper bound"]
    return [Table(f"The unknowns that give each bound of {name}", header, rows)]


def _within(value: float, unknown: UnknownRange) -> str:
    """A value at an end of its interval is written as that end is."""
    low, high = unknown.bounds
    for end, text in zip(unknown.bounds, numbers.bounds(unknown.bounds), strict=True):
        if math.isclose(value, end, rel_tol=0, abs_tol=1e-6 * (high - low)):
            return numbers.Written(text, value)
    return numbers.bounds((value, value), scale=high - low)[0]


def _surrogates(result: Result) -> list[Note]:
    """A result of the kind `surrogate` says all this of its own output at length."""
    own = getattr(result, "output", None) if result.kind == "surrogate" else None
    found = []
    for name, use in result.surrogates.items():
        if name == own:
            continue
        refined = methods.learnt(result) and getattr(result, "pf", getattr(result, "quantile", None)) is not None
        quality = (
            "It was refined near the limit alone, so its error elsewhere says little about this result, and it is "
            "not meant for other questions."
            if refined
            else "On runs left out in turn, a test that can be hopeful, it is typically off by "
            f"{accuracy.scatter_share(use.loo_error)} of their scatter."
        )
        text = (
            f"{name} comes from a surrogate, not from the model itself: {accuracy.method_name(use.method)}, fitted to "
            f"{numbers.count(use.runs, 'run')}. {quality} Error ranges include an estimate of its error, but not what "
            "the model may do where no run was made."
        )
        poor = use.loo_error > accuracy.POOR and not refined
        found.append(Note(f"Surrogate of {name}", text, "warning" if poor else "info"))
    return found


def _failed_runs(result: Result) -> list[Note]:
    if not result.failed_runs:
        return []
    text = (
        f"The model gave no finite number at {numbers.count(result.failed_runs)} of "
        f"{numbers.count(result.model_runs + result.reused_runs, 'point')}."
    )
    if result.kind == "calibration":
        text += " A posterior rules such points out, and a test counts them both ways."
    elif result.kind in ("surrogate", "sobol"):
        text += " This result rests on the others, and says nothing of what happens there."
    else:
        text += " No such point is taken as safe."
    return [Note("Failed model runs", text, "warning")]


def _credible(result: Result) -> list[Note]:
    if not result.credible:
        return []
    text = (
        "Some parameters of the inputs have a distribution of their own, and the result averages over it. The true "
        f"value lies in the credible interval with a probability of {numbers.percent(result.credible.level)}, if that "
        "distribution is right. It is no bound, and the numerical error of its ends is not estimated."
    )
    return [Note("Credible interval", text)]


def kept_share(share: float) -> str:
    """Rounded down, so that a series that is cut short never seems whole."""
    return numbers.percent(math.floor((share + 1e-9) * 1e4) / 1e4)


def _field(name: str, use: FieldUse) -> Note:
    text = (
        f"{name} is drawn at {numbers.count(use.points, 'point')}, from {numbers.count(use.terms, 'term')} that hold "
        f"{kept_share(use.variance_share)} of its variance. What happens between the points is left out."
    )
    if use.observations:
        text += (
            f" It is conditioned on {numbers.count(use.observations, 'observation')}. They pin it near their places, "
            "but its distribution and correlation are taken as stated, and not fitted to them."
        )
    return Note(f"Random field {name}", text)


def _with_count(name: str, inferred: Inferred) -> str:
    return f"{name} ({numbers.count(inferred.n, 'reading')})"


def _limits(name: str, inferred: Inferred) -> Note:
    """What the inference of one input assumes and does not promise."""
    words = WORDS[inferred.inference]
    limits = limits_of(inferred.inference, inferred.model_dump(include={"distribution", "confidence"}), inferred.n)
    return Note(words.title, f"For {_with_count(name, inferred)}. {limits.title}: {_joined(limits.points)}")


def _joined(points: list[str]) -> str:
    text = " ".join(points)
    return text[:1].lower() + text[1:]


def _data(inputs: dict[str, Inferred]) -> list[Note]:
    shared = {name: inferred for name, inferred in inputs.items() if inferred.inference in _SHARED_NOTES}
    by_level: defaultdict[float | None, list[str]] = defaultdict(list)
    for name, inferred in shared.items():
        by_level[None if inferred.inference in _TAKEN_AS_EXACT else inferred.confidence].append(
            _with_count(name, inferred)
        )
    exact = by_level.pop(None, [])
    found = [_limits(name, inferred) for name, inferred in inputs.items() if name not in shared]
    if by_level:
        levels = "; ".join(
            f"{numbers.percent(level)} for {listed(names)}" for level, names in by_level.items() if level
        )
        found += [
            Note(
                "Confidence level",
                f"The bounds rest on a confidence level: {levels}. It is the share of repeated test campaigns whose "
                "interval would hold the true value of a parameter. The bounds are not absolute, and the level is not "
                "the chance that a design is safe. Several intervals hold all together less often than each alone: "
                "two at 95 % about 90 % of the time.",
            )
        ]
    if exact:
        text = (
            f"The sample is taken as exact for {listed(exact)}, which carries no confidence at all. The result "
            "leaves out that other readings would give other numbers; a confidence box takes that in."
        )
        if steps := [name for name, inferred in shared.items() if inferred.inference == "empirical"]:
            text += f" Values beyond the readings of {listed(steps)} are taken as impossible."
        found.append(Note("Sample taken as exact", text))
    if families := [f"{family_name(i.distribution)} for {name}" for name, i in shared.items() if i.distribution]:
        text = (
            f"The result assumes independent readings from one population, and the right family: {listed(families)}. "
            "Beyond the readings the tails come from the family alone, and families that fit equally well can differ "
            "there by orders of magnitude."
        )
        found.append(Note("Assumed family", text))
    return found
