"""Results side by side. Only numbers of the same meaning and unit share an axis.

A kind takes part through one entry in `_KINDS`. Without one, its results show their sentences alone.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any

import plotly.graph_objects as go

from analyses.fragility.result import FragilityCurve
from analyses.results import Envelope, Pair, Result
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import band, envelope_figure, is_traced
from frontend.figures.field import bands_chart, is_a_line
from frontend.figures.fragility import curves_chart
from frontend.figures.shares import MOST_ROWS, shares_chart
from frontend.summaries import (
    calibration,
    describe,
    fragility,
    history,
    numbers,
    pinching,
    propagation,
    quantile,
    reliability,
    sobol,
    surrogate,
)
from frontend.summaries.dominance import by_design
from frontend.summaries.optimization import compared
from frontend.summaries.shares import Share
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Table, listed

MOST = len(theme.SERIES)


@dataclass(frozen=True)
class Ranking:
    """The words for a kind of shares."""

    name: str
    title: str  # the quantity's name follows
    axis: str
    caption: str


_DRIVERS = Ranking(
    "Shares of the variance", "What drives", "Share of the variance", "Each input's total share, with its interactions."
)
_WINNERS = Ranking(
    "Probabilities of dominance", "Which design has the best", "Best of all", "Among the candidates of its own run."
)
_GAINS = {
    measure: Ranking(f"Gains in {gap}", "What to measure next for", "Gain", f"The share of {gap} that would go.")
    for measure, gap in pinching.WIDTHS.items()
}


@dataclass(frozen=True)
class Quantity:
    """What a result is about, and what it found."""

    name: str
    unit: str | None
    envelope: Envelope | None
    statistics: list[Statistic]  # the main one first
    failure: str = ""  # if it is a margin, the condition that it stands for
    shares: dict[str, Share] = field(default_factory=dict)  # by input, if these are the answer and no one statistic
    ranking: Ranking = _DRIVERS
    curve: FragilityCurve | None = None  # the probability of `failure` over the quantity


_KINDS: dict[str, Callable[[Any], Quantity]] = {
    "optimization": lambda r: Quantity(
        r.measure.output or "the margin", r.measure.unit, r.envelope, compared(r), r.measure.failure or ""
    ),
    "dominance": lambda r: Quantity(
        r.output, r.unit, None, list(by_design(r).values()), shares=by_design(r), ranking=_WINNERS
    ),
    "fragility": lambda r: Quantity(r.intensity, r.unit, None, fragility.rows(r), r.failure, curve=r.curve),
    "describe": lambda r: Quantity(r.input, r.unit, getattr(r, "envelope", None), describe.rows(r)),
    "calibration": lambda r: Quantity(
        next((one.name for one, _ in calibration.intervals(r)), ""),
        next((one.unit for one, _ in calibration.intervals(r)), None),
        None,
        calibration.rows(r),
    ),
    "propagation": lambda r: Quantity(r.output, r.unit, r.envelope, propagation.rows(r)),
    "reliability": lambda r: Quantity(r.margin, r.unit, r.envelope, reliability.rows(r), r.failure),
    "quantile": lambda r: Quantity(r.output, r.unit, r.envelope, quantile.rows(r)),
    "surrogate": lambda r: (
        Quantity(r.output, r.unit, None, history.errors(r))
        if r.method == "pc_narx"
        else Quantity(r.output, r.unit, r.envelope, [*surrogate.errors(r), *surrogate.rows(r)])
    ),
    "sobol": lambda r: Quantity(
        r.output, r.unit, None, sobol.rows(r), shares={d.name: d.total for d in sobol.drivers(r)}
    ),
    "pinching": lambda r: Quantity(
        r.output or r.margin, r.unit, None, pinching.rows(r), r.failure or "", pinching.gains(r), _GAINS[r.measure]
    ),
}


@dataclass(frozen=True)
class _Entry:
    index: int
    result: Result
    quantity: Quantity

    @property
    def letter(self) -> str:
        return ascii_uppercase[self.index]

    @property
    def main(self) -> Statistic:
        return self.quantity.statistics[0]

    @property
    def scale(self) -> Hashable:
        """Equal for quantities that may share an axis. Without a unit, only the name can tell."""
        return bool(self.quantity.failure), self.quantity.unit or ("", self.quantity.name)

    @property
    def measure(self) -> Hashable:
        """The same for the main statistic. The name of a probability holds its reference period."""
        if self.quantity.shares:
            return self.quantity.ranking
        return self.main.name, None if self.main.probability else self.scale


@dataclass(frozen=True)
class Comparison:
    charts: list[Chart]
    table: Table
    cautions: list[str]
    findings: dict[int, str]  # by the position of a result, how its main statistic stands to the first result's


def compare(results: Sequence[Result]) -> Comparison:
    """Up to `MOST` results, which go by the letters A, B, C and the colours of the series."""
    entries = [_Entry(i, r, _KINDS[r.kind](r)) for i, r in enumerate(results) if r.kind in _KINDS]
    entries = [entry for entry in entries if entry.quantity.statistics]
    measures = _grouped(entries, lambda entry: entry.measure)
    traced = [entry for entry in entries if entry.quantity.envelope and is_traced(entry.quantity.envelope)]
    scales = _grouped(traced, lambda entry: entry.scale)
    charts = [c for g in measures for c in (_shares_charts(g) if g[0].quantity.shares else _bounds_charts(g))]
    charts += [_envelopes_chart(group) for group in scales]
    charts += map(_curves_chart, _grouped([e for e in entries if e.quantity.curve], lambda entry: entry.scale))
    charts += map(_bands_chart, _grouped([e for e in entries if is_a_line(e.result)], lambda entry: entry.scale))
    without = sorted(set(range(len(results))) - {entry.index for entry in entries})
    cautions = [f"{ascii_uppercase[i]} has no figure to compare." for i in without]
    findings = {e.index: _finding(g[0], e) for g in measures if g[0].index == 0 for e in g[1:]}
    return Comparison(charts, _table(entries), [*cautions, *_cautions(measures, scales, entries)], findings)


def _grouped(entries: list[_Entry], key: Callable[[_Entry], Hashable]) -> list[list[_Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return list(groups.values())


def _letters(entries: Sequence[_Entry]) -> str:
    return listed([entry.letter for entry in entries])


def _names(entries: Sequence[_Entry]) -> str:
    return listed(list(dict.fromkeys(entry.quantity.name for entry in entries)))


def _about(entry: _Entry) -> str:
    quantity = entry.quantity
    return quantity.failure or quantity.name + (f" [{quantity.unit}]" if quantity.unit else "")


def _cautions(measures: list[list[_Entry]], scales: list[list[_Entry]], entries: list[_Entry]) -> list[str]:
    said = []
    if len(measures) > 1:
        parts = "; ".join(
            f"{_letters(g)}: {g[0].quantity.ranking.name if g[0].quantity.shares else g[0].main.label}"
            for g in measures
        )
        said.append(f"These runs do not measure the same thing, so each has an axis of its own ({parts}).")
    if len({group[0].quantity.unit for group in scales}) > 1:
        said.append("Their units differ, or are not all stated. Nothing is converted.")
    for group in measures:
        if len({_about(entry) for entry in group}) > 1:
            parts = "; ".join(f"{entry.letter}: {_about(entry)}" for entry in group)
            said.append(f"{_letters(group)} share an axis, but ask about different things ({parts}).")
    if fuzzy := [entry for entry in entries if entry.result.levels]:
        said.append(f"For {_letters(fuzzy)}, the figures and the table show the widest α-level that was computed.")
    if broken := [entry for entry in entries if not getattr(entry.result, "feasible", True)]:
        said.append(f"{_letters(broken)} found no feasible design, so the numbers are of one that breaks a constraint.")
    if unsure := [entry for entry in entries if not entry.result.converged]:
        said.append(f"{_letters(unsure)} did not converge, so a difference may be numerical.")
    return said


def _finding(first: _Entry, other: _Entry) -> str:
    a, b = first.main, other.main
    if ours := first.quantity.shares:
        if not (both := [(ours[name], share) for name, share in other.quantity.shares.items() if name in ours]):
            rows = "design" if first.quantity.ranking is _WINNERS else "input"
            return f"{first.letter} and {other.letter} have no {rows} in common."
        a, b = max(both, key=lambda two: max(abs(x - y) for x, y in zip(two[0].pair, two[1].pair, strict=True)))
    name = f"{a.label}, which differs most" if ours else a.name
    lead = f"{name}: {numbers.span(a.ends)} in {first.letter}, {numbers.span(b.ends)} in {other.letter}."
    if a.pair == b.pair:
        return f"{lead} They are equal."
    if not (a.error and b.error and first.result.converged and other.result.converged):
        return f"{lead} Without a trusted error for both, the difference is not tested against numerical error."
    if all(one[0] <= two[1] and two[0] <= one[1] for one, two in zip(a.error, b.error, strict=True)):
        return f"{lead} Their numerical errors overlap, so the difference may be sampling noise."
    return f"{lead} The difference is larger than their numerical errors."


def _table(entries: list[_Entry]) -> Table:
    rows: dict[str, dict[int, str]] = defaultdict(dict)
    for entry in entries:
        rows["About"][entry.index] = _about(entry)
        for statistic in entry.quantity.statistics:
            rows[statistic.label][entry.index] = numbers.span(statistic.ends)
            if isinstance(statistic, Share):
                rows[f"{statistic.label}, error range"][entry.index] = statistic.reach_cell
            elif statistic is entry.main and statistic.error:
                for side, cell in zip(("lower", "upper"), statistic.error_cells(), strict=True):
                    rows[f"{statistic.label}, error range of the {side} bound"][entry.index] = cell
            if statistic.credible:
                rows[f"{statistic.label}, {statistic.credible.name}"][entry.index] = statistic.credible_cell
    for entry in entries:
        rows["Model runs"][entry.index] = numbers.count(entry.result.model_runs)
    return Table(
        "Statistics",
        ["Quantity", *(entry.letter for entry in entries)],
        [[name, *(cells.get(entry.index, "–") for entry in entries)] for name, cells in rows.items()],
        "Bounds are rounded outwards. An error range is the 95 % interval of a bound's numerical error alone.",
    )


def _shares_charts(group: list[_Entry]) -> list[Chart]:
    """The inputs with the largest total in any of the runs."""
    every = sorted(
        (item for entry in group for item in entry.quantity.shares.items()), key=lambda item: -item[1].pair[1]
    )
    names = list(dict.fromkeys(name for name, _ in every))
    series = {entry.letter: entry.quantity.shares for entry in group}
    words, styles = group[0].quantity.ranking, [entry.index for entry in group]
    caption = words.caption + (" The table has the others." if names[MOST_ROWS:] else "")
    return [shares_chart(f"{words.title} {_names(group)}", names[:MOST_ROWS], series, caption, styles, words.axis)]


def _bounds_charts(group: list[_Entry]) -> list[Chart]:
    """A row for each run; none if the axis has nothing to show."""
    main, log = group[0].main, group[0].main.probability
    values = [value for entry in group for value in _values(entry.main)]
    placed = [
        math.log10(value) if log else value for value in values if math.isfinite(value) and (value > 0 or not log)
    ]
    if not placed:
        return []
    margin = max(0.12 * (max(placed) - min(placed)), 0.5 if log else 0) or 0.1 * abs(placed[0]) or 1
    left, right = min(placed) - margin, min(max(placed) + margin, 0.1 if log else math.inf)
    edges = (10**left, 10**right) if log else (left, right)
    decades = {"type": "log", "dtick": math.ceil((right - left) / 8), "minexponent": 0} if log else {}
    figure = theme.figure(
        xaxis={"title": {"text": theme.text(main.label)}, "range": [left, right], "fixedrange": True, **decades},
        yaxis={
            "tickvals": list(range(len(group))),
            "ticktext": [entry.letter for entry in group],
            "tickfont": {"color": theme.INK, "size": 13, "weight": 600},
            "range": [len(group) - 0.4, -0.5],
            "fixedrange": True,
            "showgrid": False,
        },
        showlegend=False,
    )
    for row, entry in enumerate(group):
        _add_row(figure, row, entry, edges)
    marks = {
        "Whiskers are the numerical error of each bound (95 %).": any(entry.main.error for entry in group),
        "A dotted line is a credible interval.": any(entry.main.credible for entry in group),
        "A cross is the run's target.": any(entry.main.target for entry in group),
        "An arrow stands for 0 or no limit.": len(placed) < len(values),
    }
    caption = " ".join(["A bar spans the bounds.", *(words for words, shown in marks.items() if shown)])
    title = main.name if log or main.name == _names(group) else f"{main.name} of {_names(group)}"
    description = " ".join(f"{entry.letter} {entry.main.phrase}." for entry in group)
    return [Chart(title, figure, caption, f"{title}. {description}", height=90 + 60 * len(group))]


def _values(statistic: Statistic) -> list[float]:
    pairs = [statistic.pair, *(statistic.error or ()), *([statistic.credible.pair] if statistic.credible else [])]
    return [end for pair in pairs for end in pair] + ([statistic.target] if statistic.target else [])


def _add_row(figure: go.Figure, row: int, entry: _Entry, edges: Pair) -> None:
    main, colour = entry.main, theme.SERIES[entry.index]

    def add(pair: Pair, offset: float, symbol: str, size: int, name: str, words: str, **line: Any) -> None:
        symbols = ["triangle-left" if x < edges[0] else "triangle-right" if x > edges[1] else symbol for x in pair]
        figure.add_scatter(
            x=[min(max(x, edges[0]), edges[1]) for x in pair],
            y=[row + offset] * 2,
            name=f"{entry.letter}: {name}",
            mode="lines+markers",
            line=line,
            marker={"symbol": symbols, "size": size, "color": line["color"]},
            hovertext=f"{entry.letter}: {name}<br>{theme.text(words)}",
            hoverinfo="text",
            cliponaxis=False,
        )

    add(main.pair, 0, "circle", 13, "bounds", numbers.span(main.ends), color=colour, width=6)
    for ends, words in dict(zip(main.error or (), main.error_cells(), strict=False)).items():
        if ends[0] < ends[1]:
            add(ends, 0.24, "line-ns-open", 8, "numerical error", words, color=theme.INK, width=1.5)
    if main.credible:
        add(main.credible.pair, -0.24, "diamond", 7, main.credible.name, main.credible_cell, color=colour, dash="dot")
    if main.target:
        add((main.target, main.target), 0, "x", 10, "target", numbers.number(main.target, 3), color=theme.INK)


def _bands_chart(group: list[_Entry]) -> Chart:
    return bands_chart({e.index: (f"{e.letter}: {e.quantity.name}", e.result) for e in group if is_a_line(e.result)})


def _curves_chart(group: list[_Entry]) -> Chart:
    curves = {e.index: (f"{e.letter}: {e.quantity.failure}", e.quantity.curve) for e in group if e.quantity.curve}
    return curves_chart(_names(group), group[0].quantity.unit, curves)


def _envelopes_chart(group: list[_Entry]) -> Chart:
    """Margins that rarely fail are drawn with a logarithmic lower tail, which is where they differ."""
    first, names = group[0].quantity, _names(group)
    tail = bool(first.failure) and all(0 < entry.main.pair[1] < 0.05 for entry in group)
    drawn = [(entry, envelope) for entry in group if (envelope := entry.quantity.envelope)]
    views = [envelope_figure(envelope, "").layout.xaxis.range for _, envelope in drawn]
    ends = [end for view in views for end in view or ()] + ([0] if first.failure else [])
    axis: dict[str, Any] = {"range": [-0.02, 1.02]}
    if tail:
        least = math.floor(math.log10(min(p for entry in group for p in entry.main.pair if p > 0))) - 1
        axis = {"type": "log", "range": [least, 0.1], "dtick": math.ceil(-least / 8), "minexponent": 0}
    view = [min(ends) - 0.05 * (max(ends) - min(ends)), max(ends)] if ends else None
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(names, first.unit)}, "range": view},
        yaxis={"title": {"text": "Cumulative probability"}, **axis},
        showlegend=True,
    )
    for entry, envelope in drawn:
        _add_envelope(figure, entry, envelope, floor=10.0 ** max(axis["range"][0] - 1, -320) if tail else 0)
    caption = "Each run's CDFs lie between its two curves; a precise run has one."
    if first.failure:
        figure.add_vline(x=0, line={"color": theme.LINE, "width": 1})
        caption += " Failure is at or below 0."
    title = f"Distribution of {names}"
    return Chart(title, figure, caption, f"{title} in {_letters(group)}.", height=380)


def _add_envelope(figure: go.Figure, entry: _Entry, envelope: Envelope, floor: float) -> None:
    colour = theme.SERIES[entry.index]
    curves = [envelope.upper]
    if envelope.lower != envelope.upper:
        curves.append(envelope.lower)
        shade = band(envelope)
        shade.update(y=[max(p, floor) for p in shade.y], fillcolor=colour, opacity=0.13, legendgroup=entry.letter)
        figure.add_trace(shade.update(meta=None))
    for curve in curves:
        figure.add_scatter(
            x=curve.x,
            y=curve.p,
            mode="lines",
            name=theme.text(f"{entry.letter}: {entry.quantity.name}"),
            legendgroup=entry.letter,
            showlegend=curve is curves[0],
            line={"color": colour, "width": 2, "dash": theme.DASHES[entry.index]},
            hovertemplate=f"<b>{entry.letter}</b><br>%{{x:.6~g}}<br>probability %{{y:.3~g}}<extra></extra>",
        )
