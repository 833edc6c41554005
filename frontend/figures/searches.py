"""How the searches for a range went: the best values against runs, and the evolution strategy's paths."""

from analyses.propagation.result import PropagationResult, Search
from frontend.figures import theme
from frontend.figures.chart import Chart

_LINES = {
    "lower": {"color": theme.ACCENT, "width": 2},
    "upper": {"color": theme.CONTRAST, "width": 2, "dash": "5px,3px"},
}
_ENDS = {"lower": "circle", "upper": "diamond"}


def search_charts(result: PropagationResult) -> list[Chart]:
    if not result.searches:
        return []
    planar = [search for search in result.searches if search.paths and len(search.paths[0]) == 2]
    return [_progress(result), *([_paths(result, planar)] if planar else [])]


def _progress(result: PropagationResult) -> Chart:
    runs = max(search.runs[-1] for search in result.searches)
    scale = {"type": "log", "dtick": 1} if runs > 200 else {"rangemode": "tozero"}
    figure = theme.figure(
        xaxis={"title": {"text": "Model runs"}, **scale},
        yaxis={"title": {"text": theme.label(result.output, result.unit)}},
        showlegend=True,
    )
    for search in result.searches:
        figure.add_scatter(
            x=search.runs,
            y=search.best,
            mode="lines",
            name=f"{search.bound.capitalize()} bound",
            line={**_LINES[search.bound], "shape": "hv"},
            hovertemplate="%{y:.6g} after %{x:,} runs<extra></extra>",
        )
    caption = "The least and the greatest value found so far. A long flat end is a good sign, but no proof."
    return Chart("The range as the search went on", figure, caption, wide=False, bounds=True)


def _paths(result: PropagationResult, searches: list[Search]) -> Chart:
    across, up = searches[0].paths[0]
    ends = {unknown.owner: unknown.bounds for unknown in result.unknowns}
    figure = theme.figure(
        xaxis={"title": {"text": theme.text(across)}}, yaxis={"title": {"text": theme.text(up)}}, showlegend=True
    )
    (x0, x1), (y0, y1) = ends[across], ends[up]
    edge = {"color": theme.LINE, "width": 1}
    figure.add_scatter(
        x=[x0, x1, x1, x0, x0], y=[y0, y0, y1, y1, y0], mode="lines", line=edge, hoverinfo="skip", showlegend=False
    )
    for search in searches:
        line, symbol = _LINES[search.bound], _ENDS[search.bound]
        for index, path in enumerate(search.paths):
            steps = len(path[across]) - 1
            figure.add_scatter(
                x=path[across],
                y=path[up],
                mode="lines+markers",
                name=f"To the {search.bound} bound",
                legendgroup=search.bound,
                showlegend=not index,
                line={**line, "width": 1.25},
                marker={"symbol": symbol, "size": [*[4] * steps, 11], "opacity": 1},
                hovertemplate="%{x:.6g}, %{y:.6g}<extra></extra>",
            )
    caption = "Each path ends at its large mark. Paths that end apart have found different local extremes."
    return Chart("The paths of the evolution strategy", figure, caption, wide=False, bounds=True)
