"""Values as people type them: `1.5e3`, `95 to 105`, `100 ± 5 %`, `0.05, 0.95`.

Whatever could be read in two ways, such as `1,5`, is refused. Text in double quotes is taken to the letter.
"""

import json
import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

from uqweb.studies.editor.shapes import Shape

_DIGITS = r"(?:[0-9]++(?:\.(?!\.)[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?"
_NUMBER = rf"[+-]?(?:{_DIGITS}(?: ?%)?|inf\b|∞)"
_BETWEEN = rf"({_NUMBER})(?: *+(?:to|\.\.\.?|…|–) *+|-| ++- ++)({_NUMBER})"
_AROUND = rf"([+-]?{_DIGITS}) *+(?:±|\+/?-) *+({_DIGITS})( ?%)?"
_PAIR = rf"({_NUMBER})(?: *+; *+| *+, ++)({_NUMBER})"
_BRACKETED = rf"\[ *+({_NUMBER}) *+[,;] *+({_NUMBER}) *+\]"
_PIECE = rf"\[[^\[\]]*+\]|(?:{_AROUND}|{_BETWEEN})(?![^\s,;])|{_NUMBER}(?![^\s,;])|[^\s,;]++"
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_LONG = 10**7


class NotationError(ValueError):
    """A text is not a value of the shape asked for."""


def read(text: str, shape: Shape) -> Any:
    text = text.strip()
    if re.fullmatch(_QUOTED, text) and (shape.text or not shape.item.text):
        with suppress(ValueError):
            return json.loads(text).encode().decode()  # half a surrogate pair is no text
    for word in shape.words:
        if text == _plain(word):
            return word
    if not (shape.number or shape.interval or shape.item):
        return text
    figures = text.replace("−", "-").replace("\xa0", " ")
    if shape.number and re.fullmatch(_NUMBER, figures):
        number = _number(figures)
        counted = float not in shape.members and isinstance(number, float) and number.is_integer()
        return int(number) if counted else number
    if shape.interval and (ends := _interval(figures)):
        return ends
    if shape.text and not ((shape.interval or float in shape.members) and re.fullmatch(r"[-+0-9.,;\s\[\]]*", figures)):
        return text
    if shape.item.text or (shape.item and shape.item.only_words):
        return [read(piece, shape.item) for piece in re.findall(rf"\s*+({_QUOTED}|[^,;\n]++)", text)]
    _refuse_marks(figures, shape)
    if shape.item:
        return _items(figures, shape.item)
    raise NotationError(f'Found "{_short(text)}". Enter {expected(shape)}.')


def read_or_keep(text: str, shape: Shape) -> tuple[Any, str]:
    """The value, or else the text as it was typed with what is wrong with it."""
    try:
        return read(text, shape), ""
    except NotationError as error:
        return text.strip(), str(error)


def write(value: Any, shape: Shape) -> str:
    """The text that `read` turns into this value."""
    if isinstance(value, str):
        plain = value and value.isprintable() and read_or_keep(value, shape)[0] == value
        return value if plain else _quoted(value)
    if not isinstance(value, list):
        return _plain(value)
    if shape.interval and len(value) == 2 and not any(isinstance(end, list) for end in value):
        return " to ".join(map(_plain, value))
    texts = (
        _quoted(item) if isinstance(item, str) and re.search('[,;"]', item) else write(item, shape.item)
        for item in value
    )
    return ("; " if shape.item.item or shape.item.interval else ", ").join(texts)


def expected(shape: Shape) -> str:
    forms = [
        "a number" if float in shape.members else "a whole number" if shape.number else "",
        "an interval such as 95 to 105" if shape.interval else "",
        *map(_plain, shape.words),
    ]
    return " or ".join(filter(None, forms)) or "a list such as 1, 2, 3"


def figure(value: float) -> str:
    """All digits of a number, without a long row of zeros: 28, 0.05, 2.1e11."""
    if abs(value) < _LONG or not math.isfinite(value):
        return repr(value).removesuffix(".0").replace("e-0", "e-")
    return f"{Decimal(repr(value)).normalize():e}".replace("e+", "e")


def _plain(value: Any) -> str:
    if isinstance(value, float):
        return figure(value)
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _short(text: str) -> str:
    return text if len(text) <= 40 else f"{text[:39]}…"


def _number(text: str) -> int | float | str:
    if text.endswith(("inf", "∞")):
        return "-inf" if text.startswith("-") else "inf"
    return _finite(Decimal(text.rstrip(" %")).scaleb(-2) if text.endswith("%") else Decimal(text))


def _finite(number: Decimal) -> int | float:
    if not math.isfinite(number) or (number and not float(number)):
        raise NotationError("This number is too large or too small to compute with. Use another unit.")
    whole = number == int(number) and abs(number) < (2**63 if number.as_tuple().exponent == 0 else _LONG)
    return int(number) if whole else float(number)


def _interval(text: str) -> list[Any] | None:
    if match := re.fullmatch(_AROUND, text):
        middle, spread = Decimal(match[1]), Decimal(match[2])
        _finite(middle), _finite(spread)
        if match[3]:
            spread *= abs(middle) / 100
        return [_finite(middle - spread), _finite(middle + spread)]
    for pattern in (_BETWEEN, _PAIR, _BRACKETED):
        if match := re.fullmatch(pattern, text):
            return [_number(match[1]), _number(match[2])]
    return None


def _refuse_marks(text: str, shape: Shape) -> None:
    """A comma or a space within a number would otherwise make two numbers of it."""
    loose = re.sub(_BRACKETED, "", text)
    if match := re.search(r"(?<![0-9])[0-9]++,[0-9]++", loose):
        found = _short(match[0])
        other = " To separate numbers, put a space after the comma." if shape.item or shape.interval else ""
        raise NotationError(
            f'Found "{found}". Use a decimal point, as in {found.replace(",", ".")}, and no thousands mark.{other}'
        )
    if match := re.search(r"(?<![0-9])[0-9]++ 0[0-9]{2}\b", loose):
        raise NotationError(f'Found "{_short(match[0])}". Write numbers without a thousands mark.')


def _items(text: str, item: Shape) -> list[Any]:
    if text.startswith("[") and text.endswith("]") and not (item.interval and re.match(_BRACKETED, text)):
        text = text[1:-1].strip()
    if item.item or (item.interval and not item.number):
        pieces = re.findall(r"\[[^\[\]]*+\]" if "[" in text else r"[^;\n]++", text)
        if "[" in text and re.sub(r"\[[^\[\]]*+\]|[\s,;]", "", text):
            raise NotationError("Put brackets around every entry, or around none.")
        if item.item or all(_interval(piece.strip()) for piece in pieces):
            return [read(piece, item) for piece in pieces if piece.strip()]
    return [read(match[0], item) for match in re.finditer(_PIECE, text)]
