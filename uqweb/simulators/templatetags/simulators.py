from django import template

from analyses.ledger import Point
from uqweb.simulators.batches import batch_of
from uqweb.simulators.fields import brief

register = template.Library()
register.filter("batch", batch_of)


@register.filter
def six_digits(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}".replace("-", "−")


@register.filter
def pairs(values: Point) -> list[tuple[str, float]]:
    """In a template, `.items` would find an input of that name."""
    return list(brief(values).items())
