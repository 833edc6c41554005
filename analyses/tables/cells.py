"""What one cell's text means: a number, a bound, an interval, a date, or nothing."""

import math
import re
from enum import Enum, auto
from functools import lru_cache

Reading = tuple[float, float]


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


_LONGEST = 120
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣", "-")
    | dict.fromkeys("\u00a0\u2007\u2008\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("’‘ʼ´٬", "'")
    | {"≤": "<", "⩽": "<", "≦": "<", "≥": ">", "⩾": ">", "≧": ">", "٫": ".", "…": "..", "∞": "inf"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
UNDETERMINED = re.compile(r"ND|nd|N/D|n/d|(?i:n\. ?d\.?)")
"""Missing values that may also mean "not detected", which is a bound."""
# Case matters: Na and Nd are elements, and N.m is a unit.
_MISSING = re.compile(
    rf"{UNDETERMINED.pattern}|NA|na|n\. ?[bcmrtv]\.|(?i:n/a|n\. ?a\.?|-?nan|<na>|nat|null|none|nil|missing|unknown"
    r"|no (data|value|reading|result)|not (available|measured|applicable|determined|tested|recorded|reported)|tbd|s/d"
    r"|k\. ?a\.?|-{1,3}|\.{1,3}|\?|\\N|#{3,}|#n/a( n/a)?|#n[./]?[abvd]|#[^\W\d][\w/ ¡¿]*[!?]|#[¡¿][\w/]+[!?]"
    r"|err:\d{3}|-?1\.#(ind|qnan)0*)"
)
_MONTH = r"(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|utc|[+-]\d\d:?\d\d)?"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d|\d{4})|(19|20)\d\d[-/](0\d|1[012])|(0\d|1[012])/\d{4}"
    rf"|0\d-\d\d(\d\d)?|(\d\d?[-. ]+)?{_MONTH}[- ]\d{{2,4}}|\d\d?[-. ]+{_MONTH}|{_MONTH} \d\d?,? \d{{4}})"
    rf"([ T]+{_TIME})?|{_TIME}",
    re.IGNORECASE,
)
_NUMBERS = {
    decimal: re.compile(
        r"(?P<sign>[+-]?) ?(?=[.,]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[ '{other}])(\d{{3}}(?P=group))*\d{{3}}"
        rf"|[1-9]\d?({other}\d\d)+{other}\d{{3}})"
        rf"({fraction})?(([eEdD]| ?[x×*·] ?10\^)(?P<exponent>[+-]?\d+))?"
    )
    for decimal, other, fraction in ((".", ",", r"\.(?P<fraction>\d*)"), (",", r"\.", r",(?P<fraction>\d+)"))
}
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d{3,})([+-]\d+)")
_RAISED = re.compile(r"(?<=[x×*·])( ?10)([⁺⁻]?[⁰¹²³⁴-⁹]+)")
_LOWERED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'(-?\d[\d.,]*)')
_BOUND = re.compile(r"([<>])=? ?(.+)")
_BRACKETS = re.compile(r"[\[(\]](.+)[\])\[]")
_RANGE_SIGN = re.compile(r"(?<=\d) ?(?:-|\.{2,3}|to|~) ?(?=[+-]?\.?\d)")


def tidy(text: str) -> str:
    """The text with typographic signs made plain, and without the marks that keep a spreadsheet's cell as text."""
    if not text.isascii():
        text = _RAISED.sub(lambda power: f"{power[1]}^{power[2].translate(_LOWERED)}", text.translate(_TYPOGRAPHY))
    text = text.strip()
    return (kept[1] or kept[2] or "") if (kept := _KEPT_AS_TEXT.fullmatch(text)) else text


def kind_of(text: str) -> Kind:
    return Kind.TEXT if len(text) > _LONGEST else _kind_of(text)


@lru_cache(maxsize=4096)
def _kind_of(text: str) -> Kind:
    text = tidy(text)
    if not text:
        return Kind.EMPTY
    if _MISSING.fullmatch(text):
        return Kind.MISSING
    if _DATE.fullmatch(text):
        return Kind.DATE
    return Kind.NUMBER if reading(text, ".") or reading(text, ",") else Kind.TEXT


def reading(text: str, decimal: str) -> Reading | None:
    """The lower and upper end that a cell states with this decimal mark, or None if it states none."""
    text = tidy(text)
    if len(text) > _LONGEST:
        return None
    if (value := _number(text, decimal)) is not None:
        return value, value
    if fortran := _BARE_EXPONENT.fullmatch(text):  # Fortran drops the E before an exponent of three digits
        value = _number("e".join(fortran.groups()), decimal) if len(fortran[2]) == 4 else None
        return None if value is None else (value, value)
    if bound := _BOUND.fullmatch(text):
        if (value := _number(bound[2], decimal)) is None:
            return None
        return (-math.inf, value) if bound[1] == "<" else (value, math.inf)
    return None if _DATE.fullmatch(text) else _interval(text, decimal)


def _interval(text: str, decimal: str) -> Reading | None:
    if brackets := _BRACKETS.fullmatch(text):
        inner = brackets[1]
        # Without a space, (1,204) is an accountant's negative number as likely as a pair.
        signs = [";", ", ", ","] if decimal == "." and text[0] == "[" else [";", ", "]
        ends = next((inner.split(sign) for sign in signs if sign in inner), None) or _RANGE_SIGN.split(inner)
    else:
        ends = _RANGE_SIGN.split(text)
    if len(ends) != 2:
        return None
    lower, upper = (float(end) if re.fullmatch(r" *[+-]?inf *", end) else _number(end.strip(), decimal) for end in ends)
    if lower is None or upper is None or lower > upper or (math.isinf(lower) and math.isinf(upper)):
        return None
    return lower, upper


def _number(text: str, decimal: str) -> float | None:
    if not (parts := _NUMBERS[decimal].fullmatch(text)):
        return None
    whole = re.sub(r"\D", "", parts["whole"])
    value = float(f"{parts['sign']}{whole or 0}.{parts['fraction'] or 0}e{parts['exponent'] or 0}")
    return value if math.isfinite(value) else None


def is_mistyped_number(text: str) -> bool:
    """Whether a text that is no number was probably meant as one, like 3O.1, 31..5, ~30 or 31.5 MPa."""
    text = tidy(text)
    if not re.match(r"[^\w#]{0,2}(\d|[OolI][\d.,]+\d)|[+-]?inf(inity)?$", text, re.ASCII):
        return False
    return sum(map(str.isalpha, text)) <= 3 or text.lstrip("+-") == "infinity"
