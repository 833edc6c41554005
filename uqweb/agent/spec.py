"""The keys of sim.toml."""

import re
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, JsonValue, model_validator

from analyses.errors import invalid, suggest
from analyses.formula import Name
from analyses.models.spec import Version
from analyses.schema import Number, Spec, expecting, validate
from analyses.study import parse_text
from analyses.tables import ReadOptions

Take = Literal["only", "first", "last", "min", "max", "max_abs"]


def _within_the_run(name: str) -> str:
    path = PurePath(name)
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(f'Found "{name}". Name a file within the folder of the run.')
    return path.as_posix()


def _one_group(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError) as error:
        raise ValueError(f"This is not a regular expression: {error}.") from None
    if groups != 1:
        raise ValueError(r"Put one pair of brackets around the number, as in 'stress = (\S+)'. Write others as (?:…).")
    return pattern


def _matching(pattern: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f'Found "{text}". Write it like "{example}".')
        return text

    return AfterValidator(check)


def _distinct(names: list[str]) -> list[str]:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f'"{name}" stands twice.')
    return names


Text = Annotated[str, Field(min_length=1)]
RunFile = Annotated[str, AfterValidator(_within_the_run)]


class Source(Spec):
    """Where an output stands in what the solver wrote."""

    file: RunFile | None = None
    pattern: Annotated[str, AfterValidator(_one_group)] | None = None
    column: Annotated[Text | Annotated[int, Field(strict=True, ge=0)], expecting("a header or a number")] | None = None
    take: Take = "only"
    read: ReadOptions | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.pattern is None) == (self.column is None):
            raise invalid("Give either a pattern or a column.")
        if self.read and self.column is None:
            raise invalid("This key goes with a column.", "read")
        return self


class Common(Spec):
    format: Literal[1] = 1
    version: Version | None = None
    time_limit: Annotated[Number, Field(gt=0)] | None = None
    files: list[Text] = []
    keep_failed: Text | None = None


class Command(Common):
    command: Annotated[list[str], Field(min_length=1), expecting('a list of words, such as ["solver", "deck.inp"]')]
    templates: dict[RunFile, Text] = {}
    outputs: dict[Name, Source] = {}


class Function(Common):
    python: Annotated[str, _matching(r"\w+(\.\w+)*(?<!\.py):\w+(\.\w+)*", "module:function")]


class UmBridge(Common):
    umbridge: Annotated[str, _matching(r"https?://\S+", "http://localhost:4242")]
    model: Text
    inputs: Annotated[list[Name], Field(min_length=1)]
    outputs: Annotated[list[Name], Field(min_length=1), AfterValidator(_distinct)]
    config: dict[str, JsonValue] = {}


class Fmu(Common):
    fmu: Text
    inputs: Annotated[dict[Name, Text], Field(min_length=1)] | None = None
    outputs: dict[Name, Text] = {}
    stop_time: Number | None = None
    step: Annotated[Number, Field(gt=0)] | None = None


SimulatorSpec = Command | Function | UmBridge | Fmu
_KINDS: dict[str, Any] = {"command": Command, "python": Function, "umbridge": UmBridge, "fmu": Fmu}


def read_spec(path: Path) -> SimulatorSpec:
    """Raises `StudyError`, with a fault for each key that is wrong."""
    try:
        document = parse_text(path.read_text(encoding="utf-8"), "toml")
    except OSError as error:
        raise invalid(f"It cannot be opened ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise invalid("It is not UTF-8 text. Save it with that encoding.") from None
    kinds = [key for key in _KINDS if key in document]
    if len(kinds) == 1:
        return validate(_KINDS[kinds[0]], document)
    known = {key: None for kind in _KINDS.values() for key in kind.model_fields}
    for key in document:
        if key not in known:
            raise invalid(f'"{key}" is not a key here. {suggest(key, known)}', key)
    raise invalid("Give exactly one of command, python, umbridge and fmu, above the first [table].", *kinds[1:2])
