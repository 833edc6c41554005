from collections.abc import Mapping

from analyses.design.maps.result import Chosen, DesignMapResult
from frontend.summaries import numbers, statistics, trust
from frontend.summaries.shares import Share
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, listed

_STAGES = "Designs and random inputs were sampled together, in stages that lead to the event."
_DRIFT = "The samples drift to the unsafe designs, so the safe part of the map is the least sure."
_WORKINGS = {
    "direct": "The model was sampled at many designs, and the map is drawn through those estimates. Each design that "
    "is named has an estimate of its own. A narrow feature between the designs can stay unseen.",
    "surrogate": "A surrogate over design and random inputs was sampled at many designs, and the map is drawn through "
    "those estimates. Each design that is named has an estimate of its own. A region that no run hints at is missed.",
    "subset": f"{_STAGES} Their thresholds follow the design, so that safe designs keep their samples. The map is a "
    "smooth fit, which flattens a narrow peak.",
    "probit": f"{_STAGES} A probit regression, linear in the design, gives the share that passes each. {_DRIFT}",
    "kernel_probit": f"{_STAGES} A probit regression on kernels gives the share that passes each. {_DRIFT}",
    "histogram": f"{_STAGES} The map counts the samples of the event in bins, so it is coarse. {_DRIFT}",
    "maximum_entropy": f"{_STAGES} The map is exponential in the design, and can have no peak or valley. {_DRIFT}",
}


def summarise(result: DesignMapResult) -> Summary:
    main, name = _main(result)
    notes = [
        trust.numerical_error(result, main, f"the failure probability of the {name} design"),
        trust.convergence(result),
        Note("Method", _WORKINGS[result.method]),
        *trust.search(result, main),
    ]
    remark = "" if result.target is None else f"The target is Pf ≤ {numbers.exact(result.target)}."
    return Summary(
        question="Which designs are safe?",
        answer=statistics.qualified(claim(result), result) + _extent(result),
        tables=[
            statistics.table(f"Failure when {result.failure}", rows(result), remark),
            _designs(result),
            *_stages(result),
        ],
        trust=trust.notes(result, *notes),
    )


def claim(result: DesignMapResult) -> str:
    phrase = _phrase(_main(result)[0])
    if result.cheapest and result.target:
        return (
            f"The cheapest design that meets the target Pf ≤ {numbers.exact(result.target)} is "
            f"{written(result, result.cheapest.design)}. It costs {numbers.number(result.cheapest.cost)}, and its "
            f"failure probability {phrase}"
        )
    return f"The safest design is {written(result, result.safest.design)}. Its failure probability {phrase}"


def rows(result: DesignMapResult) -> list[Statistic]:
    """The safest design comes first, since every α-level has one."""
    target, found = result.target, [_probability("Pf of the safest design", result.safest, result.target)]
    if result.cheapest:
        found.append(_probability("Pf of the cheapest design", result.cheapest, target))
    for design, pair, error in zip(result.at, result.pf, result.error.pf, strict=True):
        name = f"Pf at {', '.join(f'{key} = {numbers.exact(design[key])}' for key in result.bounds)}"
        found.append(Statistic(name, pair, error, probability=True, digits=3, target=target))
    found.append(
        Statistic("Pf averaged over the box", result.mean_pf, result.error.mean_pf, probability=True, digits=3)
    )
    return found + ([share] if (share := _feasible(result)) else [])


def importance(result: DesignMapResult) -> list[Share]:
    """The most important first."""
    ranked = sorted(result.importance.items(), key=lambda item: -item[1])
    return [Share.of(name, (index, index)) for name, index in ranked]


def value(result: DesignMapResult, name: str, number: float) -> str:
    """To a thousandth of the input's range, or finer."""
    low, high = result.bounds[name]
    return numbers.bounds((number, number), digits=4, scale=(high - low) / 100)[0]


def written(result: DesignMapResult, design: Mapping[str, float]) -> str:
    return listed([f"{name} = {value(result, name, number)}" for name, number in design.items()])


def _probability(name: str, chosen: Chosen, target: float | None) -> Statistic:
    return Statistic(name, chosen.pf, chosen.error, probability=True, digits=3, target=target)


def _main(result: DesignMapResult) -> tuple[Statistic, str]:
    return _probability(
        "", result.cheapest or result.safest, result.target
    ), "cheapest" if result.cheapest else "safest"


def _phrase(pf: Statistic) -> str:
    """An estimate of 0 proves nothing, and one with a wide error is not "about" anything."""
    assert pf.error
    (low, high), most = pf.error[1], numbers.probabilities((0, pf.error[1][1]), digits=2)[1]
    if not pf.pair[1]:
        return f"seems to be below {most}"
    return f"{pf.phrase}, but may be as high as {most}" if high > 4 * low else pf.phrase


def _feasible(result: DesignMapResult) -> Share | None:
    if result.feasible_share is None:
        return None
    return Share.of("Share of the box that meets the target", result.feasible_share, result.error.feasible_share)


def _extent(result: DesignMapResult) -> str:
    if not (share := _feasible(result)) or result.target is None:
        return ""
    target = "The target" + ("" if result.cheapest else f" Pf ≤ {numbers.exact(result.target)}")
    surely, possibly = share.ends
    if not share.pair[1] and result.safest.pf[0] > result.target:
        return f" {target} is met by no design that was found."
    loose = share.error and max(high - low for low, high in share.error) > 10
    end = f" ({numbers.span(numbers.percentages(share.reach, None))} % with the numerical error)." if loose else "."
    if surely == possibly:
        return f" {target} is met in about {surely} % of the design box{end}"
    return f" {target} is met in {surely} % of the design box whatever is unknown, and in {possibly} % at best{end}"


def _designs(result: DesignMapResult) -> Table:
    chosen = {"Safest": result.safest} | ({"Cheapest": result.cheapest} if result.cheapest else {})
    cells = [
        [
            share.name,
            numbers.span(numbers.bounds(result.bounds[share.name])),
            *(value(result, share.name, one.design[share.name]) for one in chosen.values()),
            share.ends[0],
        ]
        for share in importance(result)
    ]
    note = "Importance is the share of the variance of β over the box, with interactions."
    if result.cheapest:
        note += f" The cost is {result.cost} = {numbers.number(result.cheapest.cost)}."
    return Table("The designs", ["Design input", "Bounds", *chosen, "Importance [%]"], cells, note)


def _stages(result: DesignMapResult) -> list[Table]:
    cells = [
        [str(number), numbers.number(stage.threshold), numbers.count(stage.samples), numbers.number(stage.share, 3)]
        for number, stage in enumerate(result.stages, 1)
    ]
    note = "The thresholds follow the design, and are given at the middle of the box." * (result.method == "subset")
    return [Table("Stages", ["Stage", "Threshold", "Samples", "Share that reached it"], cells, note)] if cells else []
