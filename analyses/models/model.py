"""The model's outputs as nodes of the formula language, on top of a black box where there is one."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from analyses.errors import AnalysisError, invalid, suggest, under
from analyses.formula import TO_A_NUMBER, Node, Program, parse_expression, parse_lines
from analyses.models.external import Simulator
from analyses.models.spec import ModelSpec
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh


@dataclass(frozen=True, slots=True)
class Portrait:
    """How to draw the run with the greatest, or else the least, value of an output."""

    output: str
    greatest: bool
    draw: Callable[[Mapping[str, Array]], Mapping[str, Any]]


@dataclass(frozen=True, slots=True)
class BlackBox:
    outputs: tuple[str, ...]
    run: Callable[[Mapping[str, Array]], Mapping[str, Array]]
    """From a column for each input to a column for each output. That of a field has a row for each run."""
    inputs: tuple[str, ...] | None = None
    """The inputs that it reads; all of the study's unless given."""
    outside: Callable[[Mapping[str, Array]], Array] | None = None
    """For a surrogate, whether it extrapolates at each point."""
    natural_outside: float = 0.0
    """The share of draws that lies beyond its runs even if those came from the same distribution."""
    thrift: int = 1
    """Above 1 it is a smooth surrogate, on which searches take that many times fewer draws."""
    is_moved: bool = False
    """Whether it is a surrogate moved by its doubt, of which only the bounds are read."""
    simulator: Simulator | None = None
    """If it is an external one, some points cost no run."""
    meshes: Mapping[str, Mesh] = field(default_factory=dict)
    """Of the outputs that are fields, such as histories."""
    portrait: Portrait | None = None
    unwatched: "BlackBox | None" = None
    """If its runs are watched for a picture, itself for those that are not to be drawn."""


class Model:
    def __init__(
        self,
        spec: ModelSpec,
        units: Mapping[str, str | None],
        black_box: BlackBox | None = None,
        read_elsewhere: Collection[str] = (),
        meshes: Mapping[str, Mesh] | None = None,
    ) -> None:
        """`units` has an entry for each input, and `meshes` for each field among them.

        The rest of the study reads `read_elsewhere`.
        """
        self.spec, self.inputs, self.black_box, self.units = spec, tuple(units), black_box, {**units, **spec.units}
        self.read_elsewhere, self.meshes = read_elsewhere, dict(meshes or {})
        given = dict.fromkeys([*units, *(black_box.outputs if black_box else ())])
        every_mesh = {**self.meshes, **(black_box.meshes if black_box else {})}
        self.scope = {name: Node("name", name=name, mesh=every_mesh.get(name)) for name in given}
        with under("model", "formula"):
            self.scope |= parse_lines("" if black_box else spec.formula or "", self.scope, "formula")
        self.costly_outputs = [name for name in self.scope if name not in units]
        with under("model", "derived"):
            self.scope |= parse_lines(spec.derived or "", self.scope, "derived")
        self.outputs = [name for name in self.scope if name not in units]
        for name in spec.units:
            if name not in self.outputs and not black_box:
                raise invalid(f'"{name}" is not an output. {suggest(name, self.outputs)}', "model", "units", name)

    @property
    def is_emulated(self) -> bool:
        """Whether it can only be answered through a surrogate."""
        return self.spec.table is not None or self.spec.surrogate is not None

    @property
    def exchanged_fields(self) -> dict[str, Mesh]:
        """Those that the model itself takes or gives."""
        return {name: mesh for name in (*self.inputs, *self.costly_outputs) if (mesh := self.scope[name].mesh)}

    def with_black_box(self, black_box: BlackBox) -> "Model":
        """Outputs that are fields stay so."""
        meshes = {name: mesh for name in black_box.outputs if name in self.scope and (mesh := self.scope[name].mesh)}
        units, box = {name: self.units[name] for name in self.inputs}, replace(black_box, meshes=meshes)
        return Model(self.spec, units, black_box if black_box.meshes else box, self.read_elsewhere, self.meshes)

    def unwatched(self) -> "Model":
        return self.with_black_box(self.black_box.unwatched) if self.black_box and self.black_box.unwatched else self

    def opaque(self) -> "Model":
        """This model with its formula's structure hidden, as a budget demands."""
        if self.black_box:
            return self
        programs = {name: Program(self.scope[name]) for name in self.costly_outputs}
        return self.with_black_box(BlackBox(tuple(programs), lambda x: {name: p(x) for name, p in programs.items()}))

    def outputs_of(self, node: Node) -> list[str]:
        """The outputs of the black box that a quantity reads."""
        return [name for name in Program(node).names if name not in self.inputs]

    def output(self, name: str, *, may_be_field: bool = False) -> Node:
        if name not in self.scope:
            raise invalid(f'"{name}" is not an output of the model. {suggest(name, self.outputs)}')
        if self.scope[name].mesh and not may_be_field:
            raise invalid(f"{name} is a field, and this needs one number. {TO_A_NUMBER}")
        return self.scope[name]

    def inputs_of(self, node: Node) -> tuple[str, ...]:
        """The inputs that a quantity may depend on, directly or through the black box."""
        names = set(Program(node).names)
        if self.black_box and not names.issubset(self.inputs):
            names.update(self.black_box.inputs or self.inputs)
        return tuple(name for name in self.inputs if name in names)

    def expression(self, text: str, source: str) -> Node:
        if (node := parse_expression(text, self.scope, source)).mesh:
            raise invalid(f"This has a value at each point of a field, and must have one alone. {TO_A_NUMBER}")
        return node


def python_function(
    function: Callable[..., Any],
    inputs: Sequence[str],
    outputs: Sequence[str],
    meshes: Mapping[str, Mesh] = MappingProxyType({}),
) -> BlackBox:
    """A vectorised function as a model; `analyses.run` says how it is called. `meshes` are those of its histories."""
    signature = inspect.signature(function)
    parameters = signature.parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    named = [name for name in inputs if takes_all or name in parameters]
    try:
        signature.bind(**dict.fromkeys(named)) if named else signature.bind(None)
    except TypeError as error:
        raise invalid(f"The model function does not fit the inputs {', '.join(inputs)}: {error}.", "model") from None

    def run(columns: Mapping[str, Array]) -> dict[str, Array]:
        if named:
            returned = function(**{name: np.array(columns[name]) for name in named})
        else:
            returned = function(np.column_stack([columns[name] for name in inputs]))
        if not isinstance(returned, Mapping):
            returned = dict.fromkeys(outputs[:1], returned)
        count, values = len(columns[inputs[0]]), {}
        for name in outputs:
            if name not in returned:
                raise AnalysisError(f'The model function must return a dict with an array for "{name}".')
            array = np.asarray(returned[name]).ravel()
            if array.dtype.kind not in "biufc":
                raise AnalysisError(f'The model function must give numbers for "{name}".')
            values[name] = np.where(np.iscomplex(array), np.nan, array.real).astype(float)
            if name in meshes:
                if np.shape(returned[name]) != (shape := (count, meshes[name].size)):
                    raise AnalysisError(f'The model function must give the history "{name}" in the shape {shape}.')
                values[name] = values[name].reshape(shape)
            elif values[name].size != count:
                raise AnalysisError(f'The model function gave {values[name].size} "{name}" for {count} points.')
        return values

    return BlackBox(tuple(outputs), run, meshes=meshes)
