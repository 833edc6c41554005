"""Text with {{name}} and {{name:format}} in the places of the inputs."""

import re
from dataclasses import dataclass

from analyses.errors import suggest
from analyses.ledger import Point
from uqweb.agent.outcome import SetupError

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

    def fill(self, point: Point) -> str:
        return PLACEHOLDER.sub(lambda place: self._number(place, point), self.text)

    def _number(self, place: re.Match[str], point: Point) -> str:
        name, form = place[1], place[2] or ""
        if name not in point:
            raise self._fault(place, f"is no input of the study. {suggest(name, point)}")
        text = format(float(point[name]), form.replace("D", "E"))
        parts = _FORMAT.fullmatch(form)
        if parts and 0 < int(parts["width"] or 0) < len(text):  # it would shift the columns of a fixed-format deck
            raise self._fault(place, f"is too narrow for {text}. Widen it, or ask for fewer digits.")
        return text.replace("E", "D") if form.endswith("D") else text

    def _fault(self, place: re.Match[str], message: str) -> SetupError:
        line = self.text.count("\n", 0, place.start()) + 1
        where = f"{self.name}, line {line}" if "\n" in self.text else self.name
        return SetupError(f"{where}: {place[0]} {message}")
