"""The picture of a run of a built-in model, one module a model."""

from collections.abc import Callable
from dataclasses import replace

from analyses.results import Picture
from frontend.figures.chart import Chart
from frontend.figures.multiples import Units
from frontend.figures.pictures import oscillator, slope, strip_foundation
from frontend.summaries import numbers
from frontend.summaries.summary import listed

_MODELS: dict[str, Callable[[Picture], list[Chart]]] = {
    "strip_foundation": strip_foundation.charts,
    "slope": slope.charts,
    "oscillator": oscillator.charts,
}
_MOST_INPUTS = 8


def charts(picture: Picture | None, units: Units) -> list[Chart]:
    """The first caption says which run they show."""
    if picture is None:
        return []
    first, *others = _MODELS[picture.model](picture)
    return [replace(first, caption=f"{_which(picture, units)} {first.caption}".strip()), *others]


def _which(picture: Picture, units: Units) -> str:
    def amount(value: float, unit: str | None) -> str:
        return f"{numbers.number(value, 3)} {unit or ''}".strip()

    given = [f"{name} = {amount(value, units.get(name))}" for name, value in picture.inputs.items()]
    at = f", at {listed(given)}" if 0 < len(given) <= _MOST_INPUTS else ""
    return (
        f"Of this analysis's runs, the one with the {'greatest' if picture.greatest else 'least'} {picture.output}: "
        f"{amount(picture.value, picture.unit)}{at}. It shows the mechanism, and may be a very unlikely case."
    )
