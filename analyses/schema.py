"""What every part of the study schema shares: strict tables, number types and readable faults."""

import math
import re
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import ErrorDetails

from analyses.errors import Fault, KeyPath, StudyError, invalid, suggest

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class Spec(BaseModel):
    """A table of a study. An unknown key is a fault that names the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and (unknown := [str(key) for key in table if key not in cls.model_fields]):
            known = cls.model_fields
            raise StudyError(*(Fault((key,), f'"{key}" is not a key here. {suggest(key, known)}') for key in unknown))
        return table


class Options(Spec):
    """Settings of a method. Those left out take the method's own defaults."""


def expecting(what: str) -> WrapValidator:
    """Replace pydantic's complaint about each member of a union by one sentence."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError as error:
            raise _specific(error, value) or ValueError(f"Found {_shown(value)}. Enter {what}.") from None

    return WrapValidator(validate)


def _specific(error: ValidationError, value: Any) -> StudyError | None:
    """The faults of the member that the value was meant to be: a table's own, or those of a check on it."""
    faults = []
    for details in error.errors():
        location = details["loc"]
        if location and isinstance(location[0], str) and not (isinstance(value, dict) and location[0] in value):
            location = location[1:]  # the member's label
        within_table = any(isinstance(step, str) for step in location) and "[" not in str(location)
        if within_table or isinstance(details.get("ctx", {}).get("error"), StudyError):
            faults += _faults({**details, "loc": location}, value)
    return StudyError(*faults) if faults else None


def _shown(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"


def rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise invalid(f"The lower end {ends[0]:g} is above the upper end {ends[1]:g}. Write [lower, upper].")
    return ends


def _read_infinity(value: Any) -> Any:
    return float(value) if isinstance(value, str) and value in ("inf", "-inf") else value


def _write_infinity(value: float) -> float | str:
    return value if math.isfinite(value) else str(float(value))


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Extended = Annotated[
    float,
    Field(strict=True, ge=-math.inf),  # NaN fails the comparison
    BeforeValidator(_read_infinity),
    PlainSerializer(_write_infinity, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"enum": ["-inf", "inf"]}]}),
]
Range = Annotated[tuple[Number, Number], AfterValidator(rising), expecting("two numbers, [lower, upper]")]
OpenRange = Annotated[
    tuple[Extended, Extended],
    AfterValidator(rising),
    expecting('two numbers, [lower, upper], with "-inf" or "inf" for an open end'),
]

SpecT = TypeVar("SpecT", bound=BaseModel)


def validate(schema: type[SpecT], document: Any) -> SpecT:
    """Read plain data as `schema`, or raise a `StudyError` with one fault for each key that is wrong."""
    _refuse_unstorable_text(document)
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        faults = [fault for details in error.errors() for fault in _faults(details, document)]
        raise StudyError(*dict.fromkeys(faults)) from None


def _refuse_unstorable_text(document: Any) -> None:
    pending: list[tuple[KeyPath, Any]] = [((), document)]
    while pending:
        path, node = pending.pop()
        if isinstance(node, dict):
            pending += [(path, key) for key in node] + [((*path, key), value) for key, value in node.items()]
        elif isinstance(node, list):
            pending += [((*path, index), value) for index, value in enumerate(node)]
        elif isinstance(node, str) and (stray := _UNSTORABLE.search(node)):
            shown = (step.encode(errors="replace").decode() if isinstance(step, str) else step for step in path)
            raise invalid(f"The character U+{ord(stray.group()):04X} is not text. Remove it.", *shown)


def _faults(details: ErrorDetails, document: Any) -> list[Fault]:
    path, found, context = _path(details["loc"], document), details["input"], details.get("ctx", {})
    match details["type"]:
        case "value_error" if isinstance(context["error"], StudyError):
            return [Fault((*path, *f.path), f.message, f.line, f.column) for f in context["error"].faults]
        case "value_error":
            return [Fault(path, str(context["error"]))]
        case "missing":
            return [Fault(path, "This key is missing.")]
        case "union_tag_not_found":
            return [Fault((*path, "kind"), "This key is missing.")]
        case "union_tag_invalid":
            kinds = suggest(context["tag"], _choices(context["expected_tags"]))
            return [Fault((*path, "kind"), f"{_shown(context['tag'])} is not a known kind. {kinds}")]
        case "literal_error":
            return [Fault(path, f"{_shown(found)} is not known. {suggest(str(found), _choices(context['expected']))}")]
        case "model_type" | "model_attributes_type" | "dict_type":
            return [Fault(path, f"Found {_shown(found)}. This must be a table of keys and values.")]
    return [Fault(path, f"Found {_shown(found)}. {details['msg'].replace('Input should', 'It must')}.")]


def _choices(listing: str) -> list[str]:
    return [choice.strip("'") for choice in listing.replace(" or ", ", ").split(", ")]


def _path(location: KeyPath, node: Any) -> KeyPath:
    """Pydantic's location without the steps that name a member of a union and no key."""
    path: list[str | int] = []
    tagged = False
    for step in location:
        if step == "[key]" or (not tagged and isinstance(node, dict) and node.get("kind") == step):
            tagged = True
            continue
        path.append(step)
        node, tagged = (node.get(step) if isinstance(node, dict) else None), False
    return tuple(path)
