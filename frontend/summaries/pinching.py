"""Which input to know better, and what more readings would bring."""

from itertools import pairwise, takewhile

from analyses.pinching.result import Narrowed, PinchingResult
from analyses.reliability.result import ReliabilityResult
from analyses.results import Pair
from frontend.summaries import methods, numbers, reliability, statistics, trust
from frontend.summaries.shares import Share
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, listed

WIDTHS = {"area": "the area between the CDFs", "beta": "the range of β", "pf": "the range of the failure probability"}
_VERDICTS = {"met": "met", "missed": "missed", "undecided": "not decided"}
_NAMED = 3


def summarise(result: PinchingResult) -> Summary:
    now, ranked = _unpinched(result), gains(result)
    state = f"{reliability.claim(now)}." if now else _area_sentence(result)
    title = f"Failure when {result.failure}" if now else f"What is unknown about {result.output}"
    notes = [trust.numerical_error(result, share, f"the gain from {name}") for name, share in list(ranked.items())[:1]]
    notes += [*_ranking(ranked), trust.convergence(result), *trust.search(result, *_as_it_is(result))]
    notes += [*_meaning(result), *_averaged(result), *_forecast_notes(result)]
    return Summary(
        question="What should we measure next?",
        answer=" ".join([statistics.qualified(claim(result), result), *_forecast_sentences(result), state]),
        verdict=result.verdict,
        judgement=reliability.summarise(now).judgement if now else "",
        tables=[*_pinched_tables(result), *_forecast_tables(result), statistics.table(title, _as_it_is(result))],
        trust=trust.notes(result, *methods.notes(result), *notes),
    )


def claim(result: PinchingResult) -> str:
    ranked, gap = gains(result), WIDTHS[result.measure]
    if not ranked:
        return "The inputs that count are all precise, so there is no gap between bounds for a measurement to close"
    if not any(share.pair[0] > 0 for share in ranked.values()):
        return f"The gain from any one input alone is nil: none would narrow {gap}"
    (top, most), *others = list(ranked.items())[:_NAMED]
    rivals = [name for name, _ in takewhile(lambda other: other[1].reach[1] > 0 and _overlap(most, other[1]), others)]
    said = (
        f"The most is gained by measuring {listed([subject(name) for name in (top, *rivals)], 'or')}: with nothing "
        f"unknown about {subject(top) if rivals else 'it'}, {gap} would shrink by {_unbroken(most)}"
    )
    against = listed([f"{_unbroken(share)} for {subject(name)}" for name, share in others])
    return f"{said}, against {against}" if others else said


def rows(result: PinchingResult) -> list[Statistic]:
    return [*_as_it_is(result), *gains(result).values()]


def gains(result: PinchingResult) -> dict[str, Share]:
    """The largest first."""
    ranked = sorted(result.pinched.items(), key=lambda item: -item[1].voi)
    return {name: gain(f"Gain from {subject(name)}", one) for name, one in ranked}


def gain(name: str, one: Narrowed) -> Share:
    return Share.of(name, (one.voi, one.voi), one.error.voi and (one.error.voi, one.error.voi))


def subject(name: str) -> str:
    return f"the dependence of {listed(name.split(' ~ '))}" if " ~ " in name else name


def main(result: PinchingResult, one: Narrowed | None = None) -> Statistic:
    """The failure probability or the area: as it is, or with one input known better."""
    if now := _unpinched(result, one):
        return reliability.failure_probability(now)
    source = one or result
    area, error = source.area or 0.0, source.error.area
    return Statistic("Area between the CDFs", (area, area), error and (error, error), result.unit, digits=3)


def outlook(result: PinchingResult, name: str) -> dict[int, Narrowed]:
    """The forecasts of one input by their count, rising."""
    return dict(sorted(zip(result.additional, result.outlook[name], strict=True), key=lambda item: item[0]))


def _unpinched(result: PinchingResult, one: Narrowed | None = None) -> ReliabilityResult | None:
    """The reliability analysis that a pinching by β holds, or the one with an input known better."""
    if result.failure is None:
        return None
    fields = {key: value for key, value in result if key in ReliabilityResult.model_fields.keys() - {"kind", "levels"}}
    if one:
        fields |= {"pf": one.pf, "beta": one.beta, "verdict": one.verdict, "credible": None}
    return ReliabilityResult(**fields | {"error": (one or result).error.model_dump(include={"pf", "beta"})})


def _as_it_is(result: PinchingResult) -> list[Statistic]:
    now = _unpinched(result)
    return reliability.rows(now) if now else [main(result)]


def _area_sentence(result: PinchingResult) -> str:
    return f"As things stand, the area between the CDFs of {result.output} {main(result).phrase}."


def _unbroken(share: Share) -> str:
    return share.text.replace(" ", "\N{NO-BREAK SPACE}")


def _overlap(one: Share, smaller: Share) -> bool:
    return smaller.reach[1] >= one.reach[0]


def _more(count: int, name: str) -> str:
    return f"{numbers.count(count, 'more reading')} of {name}"


def _forecast_sentences(result: PinchingResult) -> list[str]:
    """The input whose readings help most comes first."""
    series = {name: outlook(result, name) for name in result.outlook}
    names = sorted(series, key=lambda name: -series[name][max(series[name])].voi)
    if not names:
        return []
    if result.verdict and result.converged:
        turns = {name: found for name in names if (found := _turning_point(result, series[name]))}
        if turns or result.verdict == "undecided":
            return [_on_the_target(result, turns, [name for name in names if name not in turns])]
    count, clauses = max(result.additional), []
    for name in names[:_NAMED]:
        last = series[name][count]
        change = f"gain {_unbroken(gain('', last))}"
        if last.voi <= 0:
            now = _unpinched(result, last)
            change = f"put β at {numbers.span(reliability.reliability_index(now).ends)}" if now else "gain nothing"
        clauses.append(f"{_more(count, name)} would {change}")
    return [f"If their statistics hold, {'; '.join(clauses)}."]


def _turning_point(result: PinchingResult, series: dict[int, Narrowed]) -> tuple[int, str] | None:
    """The count from which on the verdict is another, and a decided one."""
    last = series[max(series)].verdict
    if last in (None, "undecided", result.verdict):
        return None
    return min(takewhile(lambda count: series[count].verdict == last, reversed(series))), str(last)


def _on_the_target(result: PinchingResult, turns: dict[str, tuple[int, str]], others: list[str]) -> str:
    count, verb = max(result.additional), "settle" if result.verdict == "undecided" else "turn"
    clauses = [
        f"about {_more(needed, name)} would {verb} the target, as {verdict}"
        for name, (needed, verdict) in sorted(turns.items(), key=lambda item: item[1])
    ]
    short = [name for name in others if _holds(outlook(result, name)[count].pf, result.target_pf)]
    if result.verdict != "undecided":
        short = others
    for names, outcome in ((short, "would not"), ([name for name in others if name not in short], "might")):
        if names:
            tail = "" if clauses else f" {verb} the target"
            tail += ", but the numerical error leaves that open" if outcome == "might" else ""
            alone = " alone" if len(names) > 1 else ""
            clauses.append(f"{_more(count, listed(names, 'or'))}{alone} {outcome}{tail}")
    return f"If their statistics hold, {'; '.join(clauses)}."


def _holds(pair: Pair | None, value: float | None) -> bool:
    return pair is not None and value is not None and pair[0] <= value < pair[1]


def _table(result: PinchingResult, title: str, first: str, entries: dict[str, Narrowed], note: str) -> Table:
    header = [first, "Gain [%]", "Error range", *(statistic.label for statistic in _as_it_is(result))]
    cells = []
    for name, one in entries.items():
        share, now = gain(name, one), _unpinched(result, one)
        found = reliability.rows(now) if now else [main(result, one)]
        cells.append([name, share.ends[0], share.reach_cell, *(numbers.span(statistic.ends) for statistic in found)])
        cells[-1] += [_VERDICTS[one.verdict or "undecided"]] if result.verdict else []
    note = f"The gain is the share of {WIDTHS[result.measure]} that would go. {note}"
    return Table(title, header + ["Target"] * bool(result.verdict), cells, note)


def _pinched_tables(result: PinchingResult) -> list[Table]:
    if not result.pinched:
        return []
    note = "An error range covers the numerical error (95 %)."
    if len(result.voi) > len(result.pinched):
        note += " The other inputs are precise or have no effect, so their gain is 0."
    entries = {name: result.pinched[name] for name in gains(result)}
    return [_table(result, "With nothing unknown about one input", "Input", entries, note)]


def _forecast_tables(result: PinchingResult) -> list[Table]:
    entries = {
        f"{name}, {numbers.count(count)} more": one
        for name in result.outlook
        for count, one in outlook(result, name).items()
    }
    note = "Each row adds readings of one input, with the same statistics as those so far."
    return [_table(result, "With more readings", "Readings", entries, note)] if entries else []


def _ranking(ranked: dict[str, Share]) -> list[Note]:
    close = [
        f"{subject(one)} and {subject(other)}"
        for one, other in pairwise(list(ranked)[: _NAMED + 1])
        if ranked[one].pair[0] > 0 and _overlap(ranked[one], ranked[other])
    ]
    text = f"The order is not certain where the error ranges of two gains overlap: {'; '.join(close)}."
    return [Note("Ranking", text)] if close else []


def _meaning(result: PinchingResult) -> list[Note]:
    if not result.pinched:
        return []
    place = "the middle of what it allows" if result.pinch == "midpoint" else "the average of its two CDFs"
    text = (
        f"Each input in turn is pinched to {place}, and keeps its natural scatter. Real measurements leave some doubt, "
        "and may land elsewhere, with another gain and another verdict. Gains need not add up to 100 %, and take no "
        "account of what a measurement costs."
    )
    if any(" ~ " in name for name in result.pinched):
        text += " A rough correlation is pinched to its middle, and an unknown dependence to independence."
    return [Note("What the gains mean", text)]


def _averaged(result: PinchingResult) -> list[Note]:
    if not result.credible and all(found.inference != "bayesian" for found in result.inferred.values()):
        return []
    text = (
        "Parameters with a distribution of their own count as scatter, and open no gap between bounds. Their inputs "
        "have no gain here, although more readings can still move the answer."
    )
    return [Note("Random parameters", text)]


def _forecast_notes(result: PinchingResult) -> list[Note]:
    if not result.additional:
        return []
    said = []
    if result.outlook:
        said.append(
            "It assumes that new readings have the same statistics as those so far, and follow the same family. Real "
            "ones will differ, the more so the fewer there are now. It helps to plan tests, and proves no design safe."
        )
    if exact := [name for name in result.forecast if name not in result.outlook and name in result.inferred]:
        said.append(
            f"The sample is taken as exact for {listed(exact)}, so its size changes no bound, and the worth of more "
            "readings cannot show. Choose a confidence box to see it."
        )
    return [
        Note("Forecast", " ".join(said) or "No input that counts comes from data, so there is nothing to forecast.")
    ]
