"""Text with {{name}} and {{name:format}} in the places of the inputs.

A line with a field's name is written once for each of its points. {{cu[3]}} is one value, and repeats nothing.
"""

import re
from dataclasses import dataclass
from typing import Any

from analyses.errors import suggest
from analyses.ledger import Point, flat
from uqweb.agent.outcome import Fields, SetupError

PLACEHOLDER = re.compile(r"\{\{[ \t]*([^{}:\n]*?)[ \t]*(?::([^{}\n]*?)[ \t]*)?\}\}")
_FORMAT = re.compile(r"[<>]?[-+ ]?#?(?P<width>\d{0,3})(?:\.\d{1,2})?(?P<type>[eEfFgGD]?)")


@dataclass(frozen=True, slots=True)
class Template:
    name: str
    text: str

    def __post_init__(self) -> None:
        for place in PLACEHOLDER.finditer(self.text):
            if not _FORMAT.fullmatch(place[2] or ""):
                raise self._fault(place, "has no number format. Write it like 12.5e, .3f, .0f or 12.5D.")

    def fill(self, point: Point, fields: Fields | None = None) -> str:
        known: dict[str, Any] = {**flat(point), **point}
        for name, axes in (fields or {}).items():
            known |= {f"{name}.{axis}": values for axis, values in axes.items()}
            known[f"{name}.number"] = list(range(1, len(axes["x"]) + 1))
        for place in PLACEHOLDER.finditer(self.text):
            if place[1] not in known:
                raise self._fault(place, f"is no input of the study. {suggest(place[1], point)}")
        return re.sub(r"[^\n]+", lambda line: self._line(line, known), self.text)

    def _line(self, line: re.Match[str], known: dict[str, Any]) -> str:
        places = list(PLACEHOLDER.finditer(self.text, *line.span()))
        counts = {len(known[place[1]]) for place in places if isinstance(known[place[1]], list)}
        if len(counts) > 1:
            raise self._fault(places[0], "shares its line with fields of different sizes. Give each a line.")
        ends = [line.start(), *(end for place in places for end in place.span()), line.end()]
        between = [self.text[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True)]

        def at(index: int) -> str:
            numbers = [self._number(place, known[place[1]], index) for place in places]
            return "".join(text + number for text, number in zip(between, [*numbers, ""], strict=True))

        return "\n".join(map(at, range(max(counts, default=1))))

    def _number(self, place: re.Match[str], value: Any, index: int) -> str:
        value, form = value[index] if isinstance(value, list) else float(value), place[2] or ""
        text = format(float(value) if "." in form else value, form.replace("D", "E"))
        parts = _FORMAT.fullmatch(form)
        if parts and 0 < int(parts["width"] or 0) < len(text):  # it would shift the columns of a fixed-format deck
            raise self._fault(place, f"is too narrow for {text}. Widen it, or ask for fewer digits.")
        return text.replace("E", "D") if form.endswith("D") else text

    def _fault(self, place: re.Match[str], message: str) -> SetupError:
        line = self.text.count("\n", 0, place.start()) + 1
        where = f"{self.name}, line {line}" if "\n" in self.text else self.name
        return SetupError(f"{where}: {place[0]} {message}")
