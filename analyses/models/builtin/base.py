"""What a built-in model declares: its settings and parameters, its outputs, and how to run it."""

import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh
from analyses.schema import Spec

Columns = Mapping[str, Array]


class Parameters(dict[str, Array]):
    """A column for each parameter that has a value. That of a field has a row for each run."""

    def __init__(self, columns: Columns, meshes: Mapping[str, Mesh]) -> None:
        super().__init__(columns)
        self.meshes = meshes


def parameter(
    default: float | None, title: str, unit: str | None = None, *, dimensions: tuple[int, ...] = (0,), **more: Any
) -> Any:
    """A setting that an input of the same name may replace. A run outside its limits (`gt`, `le`, …) fails.

    `dimensions` says what it may be: 0 for a number, 1 or 2 for a field.
    """
    return Field(default, title=title, json_schema_extra={"unit": unit, "dimensions": list(dimensions)}, **more)


class Quantity(NamedTuple):
    title: str
    unit: str | None = None
    dimensions: tuple[int, ...] = (0,)
    """An output with (1,) is a history, on the points of the model's first field."""

    def differs_from(self, unit: str | None) -> bool:
        """Whether both have a unit, and those differ in more than their spelling. A ratio is not in per cent."""
        spellings = {re.sub(r"[\s·⋅*^.]", "", unicodedata.normalize("NFKC", u or "")) for u in (self.unit, unit)}
        return len(spellings - {""}) == 2 or spellings == {"", "%"}


class Settings(Spec):
    """The `[model.settings]` table."""

    @classmethod
    def parameters(cls) -> dict[str, Quantity]:
        return {
            name: Quantity(field.title or name, extra["unit"], tuple(extra["dimensions"]))  # type: ignore[arg-type]
            for name, field in cls.model_fields.items()
            if isinstance(extra := field.json_schema_extra, dict) and "unit" in extra
        }

    def idle(self) -> Collection[str]:
        """The parameters that have no effect with these settings."""
        return ()

    def check(self, given: Collection[str], meshes: Mapping[str, Mesh]) -> None:
        """Refuse what cannot run. `given` are the parameters that have a value; by default, all must."""
        self.require(given, *self.parameters())

    def require(self, given: Collection[str], *names: str) -> None:
        for name in names:
            if name not in given:
                ways = "" if 0 not in self.parameters()[name].dimensions else ", or give it here"
                raise invalid(f"The model needs {name}. Add an input of that name{ways}.", name)

    def ground(self, name: str, inputs: Collection[str]) -> Sequence[tuple[float, float]]:
        """Along x and y, what a field of this parameter should cover, if the settings tell."""
        return ()

    def doubts(self, inputs: Mapping[str, Mapping[str, Any]], meshes: Mapping[str, Mesh]) -> Iterator[tuple[str, str]]:
        """A warning and its caveat for each way in which these inputs, as written, are not what the model assumes."""
        return iter(())

    def omission(self) -> str:
        """A warning, if a plain run leaves out something that these settings ask for."""
        return ""

    @classmethod
    def allows(cls, name: str, values: Array) -> Array:
        allowed: Array = np.isfinite(values)
        for limit in cls.model_fields[name].metadata:
            for test in ("gt", "ge", "lt", "le"):
                if hasattr(limit, test):
                    allowed &= getattr(operator, test)(values, getattr(limit, test))
        return np.asarray(allowed.all(axis=1)) if allowed.ndim > 1 else allowed


SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True, slots=True)
class Drawing(Generic[SettingsT]):
    """A result page shows the run with the greatest, or else the least, value of an output that is a number."""

    output: str
    draw: Callable[[SettingsT, Parameters], Mapping[str, Any]]
    """From the parameters of that one run to tables, lists and arrays of a few thousand numbers at most.

    A module of `frontend.figures.pictures` turns them into charts.
    """
    greatest: bool = True


@dataclass(frozen=True, slots=True)
class Builtin(Generic[SettingsT]):
    title: str
    description: str
    settings: type[SettingsT]
    outputs: Mapping[str, Quantity]
    run: Callable[[SettingsT, Parameters], Columns]
    """From a column for each parameter, all within their limits, to a column for each output."""
    is_slow: bool = False
    """Whether a run takes long enough to call for a budget."""
    picture: Drawing[SettingsT] | None = None
