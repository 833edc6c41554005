from dataclasses import replace

from analyses.design.optimization.result import Design, FrontPoint, OptimizationResult
from frontend.summaries import levels, measures, methods, numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, listed

WEIGHTED = "Weighted sum"
_NAMED = 6
_LEARNT = Note(
    "Method",
    "One surrogate of the model, over the designs and the other inputs, was refined near the best design so far. "
    "It can miss an optimum, or a way to fail, that no run hints at.",
)


def summarise(result: OptimizationResult) -> Summary:
    found = objectives(result)
    notes = [
        trust.numerical_error(result, found[0], subject(result)),
        trust.convergence(result),
        *([_LEARNT] if result.method == "adaptive_surrogate" else methods.notes(result)),
        *_notes(result),
        *trust.search(result, *found, *constraints(result)),
    ]
    tables = [
        statistics.table("The objective" if result.feasible else "The objective, beyond the limits", found),
        *_design_tables(result),
        *_constraint_tables(result),
        *_front_tables(result),
    ]
    if result.importance:
        ranked = sorted(result.importance.items(), key=lambda item: -item[1])
        cells = [[name, numbers.number(value, 2)] for name, value in ranked]
        tables.append(Table("What the objective responds to", ["Input", "Relative entropy"], cells))
    answer = f"{statistics.qualified(claim(result), result)} {_limits(result)}".strip()
    return Summary("Which design is best?", answer, tables, trust.notes(result, *notes))


def rows(result: OptimizationResult) -> list[Statistic]:
    return [*objectives(result), *constraints(result)]


def compared(result: OptimizationResult) -> list[Statistic]:
    """The main one is named without its output, which a comparison adds."""
    main, *others = rows(result)
    kind = "compromise: mean" if result.front else measures.statistic_name(result.measure)
    design = [
        Statistic(f"Design: {name}", (value, value), unit=result.units.get(name))
        for name, value in measures.values_of(result.design).items()
    ]
    return [replace(main, name=f"Best {kind}"), *design, *others]


def claim(result: OptimizationResult) -> str:
    if not result.feasible:
        return "The search found no design that keeps every constraint"
    main, *others = objectives(result)
    best = "The best compromise of mean and scatter" if result.front else "The best design found"
    if main.pair[0] != main.pair[1]:
        best += ", judged by its worst case,"
    outcome = f"{subject(result)} {measures.phrase(main)}"
    if result.front:
        outcome += f", and its standard deviation {others[0].phrase}"
    return f"{best} {_described(result)}, where {outcome}"


def subject(result: OptimizationResult) -> str:
    """An output that does not scatter needs no statistic."""
    curves = (result.envelope.lower, result.envelope.upper) if result.envelope else ()
    is_certain = curves and all(curve.x and curve.x[0] == curve.x[-1] for curve in curves)
    if is_certain and result.measure.output and result.measure.statistic == "mean" and not result.front:
        return result.measure.output
    return f"the {measures.name(result.measure)}"


def objectives(result: OptimizationResult) -> list[Statistic]:
    if result.closest is None:
        steps = [step.objective for step in result.history] or [0]
        return [measures.statistic(result.measure, result.objective, result.error.objective, max(steps) - min(steps))]
    weighted = Statistic(WEIGHTED, result.objective, result.error.objective)
    return [*moments(result, result.front[result.closest]), weighted]


def moments(result: OptimizationResult, point: FrontPoint) -> list[Statistic]:
    both = statistics.moments(point.mean, point.std, result.measure.unit, (point.error.mean, point.error.std))
    return [replace(one, name=f"{one.name} of {result.measure.output}") for one in both]


def constraints(result: OptimizationResult) -> list[Statistic]:
    return [
        measures.statistic(
            one, one.value, one.error, measures.breach(one), f"Constraint {number}: {measures.name(one)}"
        )
        for number, one in enumerate(result.constraints, 1)
    ]


def _described(result: OptimizationResult) -> str:
    named = measures.settings(result.design, result)
    if not named:
        return "is the layout shown below"
    return f"has {listed(named)}" if len(named) <= _NAMED else f"has the {len(named)} values in the table below"


def _numbered(chosen: list[bool]) -> str:
    found = [str(number) for number, is_chosen in enumerate(chosen, 1) if is_chosen]
    return f"constraint{'s' * (len(found) > 1)} {listed(found)}" if found else ""


def _limits(result: OptimizationResult) -> str:
    """The second sentence."""
    if not result.feasible:
        broken = [
            f"the {measures.name(one)} {measures.phrase(found)} (allowed: {measures.limit(one)})"
            for one, found in zip(result.constraints, constraints(result), strict=True)
            if not one.met
        ]
        closest = f"The one that comes closest {_described(result)}"
        return f"{closest}, where {listed(broken)}. Do not use it." if broken else f"{closest}. Do not use it."
    if not (count := len(result.constraints)):
        return ""
    which = {1: "its constraint", 2: "both constraints"}.get(count, f"all {count} constraints")
    keeps = f"It {'keeps' if result.converged else 'seems to keep'} {which}"
    if borderline := _numbered([measures.is_borderline(one) for one in result.constraints]):
        return (
            f"{keeps}{f' ({borderline} only' if count > 1 else ', to'} within the numerical error{')' * (count > 1)}."
        )
    active = _numbered([one.active for one in result.constraints])
    return f"{keeps}, and lies at the limit{f' of {active}' if count > 1 else ''}." if active else f"{keeps}."


def _notes(result: OptimizationResult) -> list[Note]:
    notes = [
        Note(
            "Search for the design",
            "The numbers of this design were estimated again on fresh draws, since an optimiser’s own flatter it. "
            "Their error does not say how near the design is to the best one: a search can settle on a lesser optimum.",
        )
    ]
    if result.checking_runs:
        text = (
            f"The surrogate stayed in doubt, so {result.checking_runs:,} fresh runs at this design measured how far it "
            "is off. The objective and its error rest on those."
        )
        notes.append(Note("Check on the model", text))
    if borderline := _numbered([measures.is_borderline(one) for one in result.constraints]):
        text = (
            f"The error range of {borderline} reaches beyond the limit, so the true value may lie on either side. "
            "Where a limit must hold for certain, tighten it by that range and run again."
        )
        notes.append(Note("At a limit", text))
    ends = [
        name
        for name, value in measures.values_of(result.design).items()
        if (bounds := result.bounds.get(name))
        and min(value - bounds[0], bounds[1] - value) < 1e-3 * (bounds[1] - bounds[0])
    ]
    if ends:
        text = f"The design lies at a bound of {listed(ends)}. Wider bounds may hold a better one."
        notes.append(Note("At a bound", text))
    if any(one.pair[0] != one.pair[1] for one in rows(result)):
        text = (
            "The worse bound of the objective was optimised, and each limit binds the bound that lies nearer to it. "
            "Each has a worst case of its own, so more knowledge of the inputs may allow a better design."
        )
        notes.append(Note("Worst case", text))
    if result.levels:
        text = (
            "Each α-level has a design of its own, so the bounds of the levels need not nest. The design of a "
            "higher level may break a constraint for values that only a lower level holds."
        )
        notes.append(Note("A design for each level", text))
    return notes


def _labels(result: OptimizationResult) -> list[str]:
    return [Statistic(name, (0, 0), unit=result.units.get(name)).label for name in measures.values_of(result.design)]


def _cells(design: Design, result: OptimizationResult) -> list[str]:
    return [measures.setting(value, result.bounds.get(name)) for name, value in measures.values_of(design).items()]


def _kept(is_feasible: bool, result: OptimizationResult) -> list[str]:
    return ["kept" if is_feasible else "broken"] if result.constraints else []


def _design_tables(result: OptimizationResult) -> list[Table]:
    if not (names := list(measures.values_of(result.design))):
        return []
    cells = []
    for name, label, value in zip(names, _labels(result), _cells(result.design, result), strict=True):
        low, high = bounds = result.bounds[name]
        limits = numbers.span((numbers.exact(low), numbers.exact(high)))
        cells.append([label, value, limits, measures.setting(result.start[name], bounds)])
    title = "The design" if result.feasible else "The design that comes closest, and is not feasible"
    note = "The values are rounded. The CSV file has all their digits."
    tables = [Table(title, ["Design input", "Value", "Bounds", "Start"], cells, note)]
    if result.levels:
        by_level = sorted(result.levels, key=lambda level: level.alpha or 0)
        cells = [
            [levels.name(level.alpha or 0), *_cells(level.design, result), *_kept(level.feasible, result)]
            for level in by_level
        ]
        header = ["Level", *_labels(result), *["Constraints"] * bool(result.constraints)]
        tables.append(Table("The design at each α-level", header, cells))
    return tables


def _constraint_tables(result: OptimizationResult) -> list[Table]:
    if not result.constraints:
        return []
    found = constraints(result)
    cells = [
        [one.label, numbers.span(one.ends), _reach(one), measures.limit(keys), measures.standing(keys)]
        for one, keys in zip(found, result.constraints, strict=True)
    ]
    note = "Bounds are rounded outwards. The range with error spans the 95 % intervals of their numerical errors."
    return [Table("The constraints", ["Quantity", "Value", "With error", "Limit", "Standing"], cells, note)]


def _reach(found: Statistic) -> str:
    if not found.error:
        return "not estimated"
    ends = min(low for low, _ in found.error), max(high for _, high in found.error)
    return numbers.span(replace(found, pair=ends).ends)


def _front_tables(result: OptimizationResult) -> list[Table]:
    if result.closest is None:
        return []
    cells = [
        [
            numbers.exact(point.weight),
            *_cells(point.design, result),
            *(numbers.span(one.ends) for one in moments(result, point)),
            *_kept(point.feasible, result),
        ]
        for point in result.front
    ]
    header = ["Weight", *_labels(result), *(one.label for one in objectives(result)[:2])]
    note = (
        "Weight 0 heeds only the mean, and 1 only the scatter. The best compromise, nearest to the utopia point, "
        f"has the weight {numbers.exact(result.front[result.closest].weight)}."
    )
    if result.utopia:
        mean, std = (
            numbers.with_unit(numbers.number(value), result.measure.unit)
            for value in (result.utopia.mean, result.utopia.std)
        )
        note += f" That point has the best mean, {mean}, and the least standard deviation, {std}, each sought alone."
    return [Table("The front", header + ["Constraints"] * bool(result.constraints), cells, note)]
