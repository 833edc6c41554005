"""Numbers as an engineer writes them: only the digits that the error supports, and bounds rounded outwards."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from analyses.results import Pair, PairError

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CLEAN_DIGITS = 14  # later digits are floating-point noise, which must not push a bound outwards


class Written(str):
    """Text that keeps the unrounded numbers behind it, one or the two ends of a span, for the export of tables."""

    values: tuple[float, ...]

    def __new__(cls, text: str, *values: float) -> "Written":
        written = super().__new__(cls, text)
        written.values = values
        return written


def number(value: float, digits: int = 4) -> str:
    """The nearest number with at most `digits` significant digits: 31.42, 2.1×10¹¹, −∞."""
    return Written(_written(Decimal(f"{value:.{digits}g}").normalize()), value)


def exact(value: float) -> str:
    """A number that somebody typed, with all its digits."""
    return number(value, 15)


def count(n: int, noun: str = "") -> str:
    """412 000 model runs; 1 model run."""
    digits = f"{n:,}".replace(",", "\N{NARROW NO-BREAK SPACE}") if n > 9999 else str(n)
    return f"{digits} {noun}{'' if n == 1 else 's'}" if noun else Written(digits, n)


def percent(share: float) -> str:
    return f"{number(100 * share, 10)} %"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def bounds(pair: Pair, error: PairError | None = None, *, digits: int = 4, scale: float = 0) -> tuple[str, str]:
    """Both ends, rounded outwards; an equal pair is one value, rounded to the nearest.

    Each end has `digits` significant digits, or more if that is too coarse for `scale` (the scatter of the
    quantity; without one, the pair's width), but none beyond the first digit of its numerical error.
    """
    detail = next((size for size in (scale, pair[1] - pair[0]) if 0 < size < math.inf), 0)
    places = [_place(value, digits, detail, ends) for value, ends in zip(pair, error or (None, None), strict=True)]
    return _rounded(pair, places)


def probabilities(pair: Pair, error: PairError | None = None, *, digits: int = 3) -> tuple[str, str]:
    """As `bounds`, but a small probability never becomes 0, nor a single large one 1."""
    places = []
    for value, ends in zip(pair, error or (None, None), strict=True):
        place = _place(value, digits, 1 - value, ends)
        places.append(min(place, _magnitude(min(value, 1 - value))) if 0 < value < 1 else 0)
    return _rounded(pair, places)


def percentages(pair: Pair, error: PairError | None) -> tuple[str, str]:
    """As `bounds`, for per cent of a whole: to a tenth, or in whole numbers where the error is large or unknown."""
    return _rounded(pair, [-1 if ends and ends[1] - ends[0] < 2 else 0 for ends in error or (None, None)])


def span(ends: tuple[str, str]) -> str:
    """3.4 to 4.7, or the one value."""
    text = ends[0] if ends[0] == ends[1] else f"{ends[0]} to {ends[1]}"
    return Written(text, *(value for end in ends if isinstance(end, Written) for value in end.values))


def _magnitude(value: float) -> int:
    return _clean(value).adjusted()


def _clean(value: float) -> Decimal:
    return Decimal(f"{value:.{_CLEAN_DIGITS}g}")


def _place(value: float, digits: int, detail: float, error: Pair | None) -> int:
    """The power of ten of the last digit to show."""
    if value == 0 or math.isinf(value):
        return 0
    first = _magnitude(value)
    place = first - digits + 1
    if detail > 0:
        place = min(place, _magnitude(detail) - 1)
    if error and (reach := (error[1] - error[0]) / 2) > 0:
        place = max(place, _magnitude(reach) if math.isfinite(reach) else first)
    return max(place, first - _CLEAN_DIGITS + 1)


def _rounded(pair: Pair, places: list[int]) -> tuple[str, str]:
    lower, upper = _clean(pair[0]), _clean(pair[1])
    if lower == upper:
        low = high = _to_place(lower, max(places), ROUND_HALF_EVEN)
    else:
        low, high = _to_place(lower, places[0], ROUND_FLOOR), _to_place(upper, places[1], ROUND_CEILING)
    return Written(low, pair[0]), Written(high, pair[1])


def _to_place(value: Decimal, place: int, rounding: str) -> str:
    if not value.is_finite():
        return _written(value)
    rounded = value.quantize(Decimal(1).scaleb(place), rounding)
    return _written(rounded.normalize() if rounded == value else rounded)


def _written(value: Decimal) -> str:
    if value.is_infinite():
        return "∞" if value > 0 else "−∞"
    if not value:
        return "0"
    power = value.adjusted()
    if -3 < power < 6:
        return f"{value:f}".replace("-", "−")
    return f"{value.scaleb(-power):f}×10{str(power).translate(_SUPERSCRIPTS)}".replace("-", "−")
