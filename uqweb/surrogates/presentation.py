"""A surrogate as its page shows it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from analyses.errors import StudyError
from frontend.summaries.numbers import bounds, span, with_unit
from uqweb.surrogates.downloads import file_name
from uqweb.surrogates.models import SurrogateVersion
from uqweb.surrogates.prediction import predict

BEYOND = 0.125  # of the domain's width, on each side of a slider; surrogates.css shades as much


def sliders(version: SurrogateVersion) -> list[dict[str, Any]]:
    return [entry | _slider(entry["low"], entry["high"]) for entry in version.inputs]


def _slider(low: float, high: float) -> dict[str, str]:
    """Round steps, some hundreds to the domain."""
    width = high - low or abs(low) or 1
    digits = 2 - math.floor(math.log10(width))
    places = {
        "min": low - BEYOND * width,
        "max": high + BEYOND * width,
        "value": (low + high) / 2,
        "step": 10.0**-digits,
    }
    texts = {key: _typed(round(value, digits)) for key, value in places.items()}
    return texts | {"range": span(bounds((low, high)))} | ({"value": repr(low)} if low == high else {})


def _typed(value: float) -> str:
    return np.format_float_scientific(value, trim="-") if abs(value) >= 1e6 else f"{value:.15g}"


def answer_at(version: SurrogateVersion, typed: Sequence[str]) -> dict[str, Any]:
    """The context of surrogates/_prediction.html, for the text in each input's box."""
    if version.field_sizes:
        return {"fault": "This surrogate reads a field. Give it a table."}
    if len(typed) != len(version.inputs):
        return {"fault": "The inputs are not those of this surrogate. Reload the page."}
    point = [_finite(text) for text in typed]
    if lacking := [name for name, x in zip(version.input_names, point, strict=True) if math.isnan(x)]:
        return {"fault": f"Enter a number for {', '.join(lacking)}."}
    try:
        found = predict(version, np.array([point]))
    except StudyError as error:
        return {"fault": str(error)}
    value, band = float(found.value[0]), (float(found.lower[0]), float(found.upper[0]))
    if math.isnan(value):
        return {"fault": "The surrogate gives no finite number here. Move the inputs towards the range of its runs."}
    beyond = [
        each["name"] for each, x in zip(version.inputs, point, strict=True) if not each["low"] <= x <= each["high"]
    ]
    middle, ends = _written(value, band)
    return {
        "value": with_unit(middle, version.unit),
        "band": with_unit(ends, version.unit),
        "outside": bool(found.outside[0]),
        "beyond": beyond,
    }


def _written(value: float, band: tuple[float, float]) -> tuple[str, str]:
    """Down to the second digit of the band's width, and to seven digits at most."""
    detail = max(band[1] - band[0], 1e-5 * abs(value))
    return bounds((value, value), digits=2, scale=detail)[0], span(bounds(band, digits=2, scale=detail))


def _finite(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan


def python_lines(version: SurrogateVersion) -> str:
    middle = ", ".join(f"*[{e['value']}] * {e['points']}" if "points" in e else e["value"] for e in sliders(version))
    return (
        "import analyses\n\n"
        f"surrogate = analyses.load_surrogate({file_name(version)!r})\n"
        f"X = [[{middle}]]  # columns: surrogate.inputs\n"
        "y, std = surrogate.predict(X, return_std=True)\n"
        "extrapolated = surrogate.outside(X)"
    )
