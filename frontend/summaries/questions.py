"""The keys of a design question or a calibration in words, for a run's record and for two studies' difference."""

from typing import Any

from frontend.summaries.inputs import column_name, rows_where, settings, value_text
from frontend.summaries.summary import listed

_LIMITS = {"min": "at least", "max": "at most", "max_width": "with a gap of at most"}


def design_text(key: str, value: Any) -> str | None:
    """None for a key that needs no words of its own."""
    match key, value:
        case "constraints", [*tables]:
            return "; ".join(map(_constraint, tables))
        case "at", [int() | float(), *_]:
            return value_text(value, ranges=False)
        case "candidates" | "at", [*designs]:
            return "; ".join(map(_design, designs))
        case "candidates", str():
            return f"the front of {value}"
        case "observed" | "conditions", dict():
            return "; ".join(f"{name} {_series(source)}" for name, source in value.items())
        case "weights" | "calibrate", [*_]:
            return value_text(value, ranges=False)
        case "statistic", "std":
            return "standard deviation"
        case "prediction_error", {"kind": kind, **rest}:
            return ", ".join([kind, settings({str(name): part for name, part in rest.items()})])
    return None


def _series(source: Any) -> str:
    """Observations or conditions. A link may have put a word in the place of their values."""
    if not isinstance(source, dict):
        return f"= {value_text(source, ranges=False)}"
    said = [_series(source["values"])] if "values" in source else []
    said += [f"from {column_name(source.get('column', ''))} of {source['dataset']}"] if "dataset" in source else []
    said += [rows_where(source["filter"])] if source.get("filter") else []
    return ", ".join(said) + (f", with the noise {value_text(source['noise'])}" if "noise" in source else "")


def _design(design: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in design.items()) or "the inputs’ own values"


def _constraint(table: dict[str, Any]) -> str:
    statistic = table.get("statistic", "mean")
    if table.get("probability"):
        statistic = f"{value_text(table['probability'])} quantile"
    measure = f"{design_text('statistic', statistic) or statistic} of {table.get('output')}"
    limits = [f"{words} {value_text(table[key])}" for key, words in _LIMITS.items() if table.get(key) is not None]
    return f"P({table['failure']}) {listed(limits)}" if table.get("failure") else f"{measure} {listed(limits)}"
