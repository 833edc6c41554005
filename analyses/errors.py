"""What can go wrong, in words for the person who wrote the study."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing wrong with a study. `line` and `column` count from 1 within a formula."""

    path: KeyPath
    message: str
    line: int | None = None
    column: int | None = None

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))

    def __str__(self) -> str:
        place = [self.key] if self.path else []
        if self.line is not None:
            place.append(f"line {self.line}, column {self.column}")
        return f"{', '.join(place)}: {self.message}" if place else self.message


class StudyError(ValueError):
    """The study, or a dataset that it names, is invalid."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class AnalysisError(RuntimeError):
    """A valid analysis could not give an answer."""


def invalid(message: str, *path: str | int) -> StudyError:
    return StudyError(Fault(path, message))


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Place the faults raised inside below `path`, so that each part names only its own keys."""
    try:
        yield
    except StudyError as error:
        raise StudyError(*(replace(fault, path=(*path, *fault.path)) for fault in error.faults)) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or else the known words."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    if nearest := get_close_matches(word.casefold(), folded, n=1):
        return f'Did you mean "{folded[nearest[0]]}"?'
    if not names:
        return "There is none yet."
    return f"Choose from: {', '.join(names[:30])}{', …' if len(names) > 30 else '.'}"
