import math
from dataclasses import replace

from analyses.fragility.result import FragilityCurve, FragilityResult
from analyses.results import PairError
from frontend.summaries import numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table

PARAMETRIC = ("lognormal", "regression")
_SAID, _LISTED = 3, 12  # intensities in the sentence, and in the table of the curve
_BOOTSTRAP = "Its error comes from resampling the runs"
_WORKINGS = {
    "lognormal": "A lognormal curve was fitted to the failures and survivals of {runs} by maximum likelihood. "
    f"{_BOOTSTRAP}, and does not cover a wrong shape.",
    "regression": "A straight line was fitted to the logarithms of demand and intensity in {runs}, and the scatter "
    f"about it taken as normal and constant. {_BOOTSTRAP}, and does not cover a bend or a changing scatter.",
    "kernel": "The curve is the weighted share of failures among those of {runs} that lie near each intensity, with a "
    f"bandwidth of {{width}} in its logarithm. It assumes no shape, but rounds off a step. {_BOOTSTRAP}.",
    "binned": "The curve is the share of failures among those of {runs} that lie within {width} of each intensity's "
    f"logarithm. It assumes no shape, but rounds off a step. {_BOOTSTRAP}.",
    "conditional": "The intensity was set to one value after another, and the probability of failure was {found}. "
    "The curve is drawn through those estimates, so a narrow feature between them can stay unseen.",
}


def summarise(result: FragilityResult) -> Summary:
    found = rows(result)
    notes = [trust.convergence(result)] if result.method == "conditional" or not result.converged else []
    if found:
        name = f"the median of {result.intensity}" if result.median else found[0].name
        notes = [_error(result, found[0], name), *notes, *trust.search(result, *found)]
    remark = "The median is the intensity at which half fail. The dispersion is " + (
        "the standard deviation of the lognormal curve, in ln intensity."
        if result.method in PARAMETRIC
        else "half the distance, in ln intensity, from a probability of 0.16 to one of 0.84."
    )
    if not (result.median and result.dispersion):
        remark += " Each is left out unless the curve rises through those probabilities."
    tables = [statistics.table(f"Failure when {result.failure}", found, remark)] if found else []
    return Summary(
        question="How does failure grow with the intensity?",
        answer=statistics.qualified(claim(result), result) + _asked(result),
        tables=[*tables, _along(result)],
        trust=trust.notes(result, *notes, _method(result), *_band(result)),
    )


def claim(result: FragilityResult) -> str:
    if not result.median:
        pf = result.curve.pf
        least, most = numbers.probabilities((min(low for low, _ in pf), max(high for _, high in pf)), digits=2)
        ends = (numbers.number(result.curve.intensity[end], 2) for end in (0, -1))
        reach = numbers.with_unit(" to ".join(ends), result.unit)
        return f"The failure probability stays between {least} and {most} for {result.intensity} from {reach}"
    median, *others = rows(result)
    spread = f", and the curve’s dispersion {others[0].phrase}" if result.dispersion else ""
    return f"The value of {result.intensity} at which failure is as likely as not {median.phrase}{spread}"


def rows(result: FragilityResult) -> list[Statistic]:
    found = [Statistic("Median", result.median, result.error.median, result.unit, digits=3)] if result.median else []
    if result.dispersion:
        found.append(Statistic("Dispersion", result.dispersion, result.error.dispersion, digits=3))
    return found + _probabilities(result)


def _probabilities(result: FragilityResult) -> list[Statistic]:
    return [
        Statistic(f"Pf at {result.intensity} = {_typed(result, at)}", pair, error, probability=True, digits=3)
        for at, pair, error in zip(result.at, result.pf, result.error.pf, strict=True)
    ]


def _typed(result: FragilityResult, intensity: float) -> str:
    return numbers.with_unit(numbers.exact(intensity), result.unit)


def _asked(result: FragilityResult) -> str:
    if not 0 < len(result.at) <= _SAID:
        return ""
    name = "" if result.unit else f"{result.intensity} = "
    said = [
        f"{_phrase(pf)} at {name}{_typed(result, at)}" for at, pf in zip(result.at, _probabilities(result), strict=True)
    ]
    return f" The failure probability {'; it '.join(said)}."


def _phrase(pf: Statistic) -> str:
    """An estimate of 0 or 1 proves nothing."""
    assert pf.error
    if pf.error[0][0] == pf.error[1][1]:
        return pf.phrase
    least, most = numbers.probabilities((pf.error[0][0], pf.error[1][1]), digits=2)
    return f"is below {most}" if not pf.pair[1] else f"is above {least}" if pf.pair[0] == 1 else pf.phrase


def _error(result: FragilityResult, main: Statistic, name: str) -> Note:
    note = trust.numerical_error(result, main, name)
    is_of_runs = result.method != "conditional" and not result.surrogates
    return replace(note, text=note.text.replace("More samples", "More runs")) if is_of_runs else note


def _method(result: FragilityResult) -> Note:
    found = "found at each by importance sampling"
    if result.samples:
        found = f"counted at each in {numbers.count(result.samples, 'draw')}"
    runs = numbers.count(result.samples or 0, "draw" if result.surrogates else "run")
    width = numbers.number(result.bandwidth, 2) if result.bandwidth else ""
    return Note("Method", _WORKINGS[result.method].format(runs=runs, width=width, found=found))


def _band(result: FragilityResult) -> list[Note]:
    if not result.unknowns:
        return []
    text = (
        "Each edge of the band is the bound at that intensity. The curves within it can cross, so an edge need not be "
        "a curve that the structure could have, and the dispersion is that of the steepest and the flattest of them."
    )
    return [Note("Band of curves", text)]


def _own_error(curve: FragilityCurve, index: int) -> PairError:
    (low, high), (least, most) = curve.pf[index], curve.reach[index]
    return (least, 2 * low - least), (2 * high - most, most)


def _along(result: FragilityResult) -> Table:
    curve = result.curve
    rising = [index for index, (low, high) in enumerate(curve.pf) if high > 1e-3 and low < 0.999]
    places = rising if len(rising) > 1 else list(range(len(curve.pf)))
    cells = [
        [
            numbers.number(curve.intensity[index], 4),
            numbers.span(numbers.probabilities(curve.pf[index], _own_error(curve, index), digits=2)),
            numbers.span(numbers.probabilities(curve.reach[index], (curve.reach[index],) * 2, digits=2)),
        ]
        for index in places[:: math.ceil(len(places) / _LISTED)]
    ]
    name = f"{result.intensity} [{result.unit}]" if result.unit else result.intensity
    return Table("Along the curve", [name, "Failure probability", "With numerical error (95 %)"], cells)
