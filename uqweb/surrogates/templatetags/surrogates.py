from django import template

from frontend.summaries import accuracy
from frontend.summaries.numbers import number
from frontend.summaries.summary import capitalised
from uqweb.surrogates.models import SurrogateVersion

register = template.Library()


@register.filter
def two_digits(value: float) -> str:
    return number(value, 2)


@register.filter
def is_poor(version: SurrogateVersion) -> bool:
    return version.loo_error > accuracy.POOR


@register.filter
def method_name(method: str) -> str:
    return capitalised(accuracy.method_name(method))
